"""Random effects: yearly deviations with a normal density whose SD is a parameter.

With u(y) a year's effect on recruitment, M, selectivity or catchability:

    iid     u(y) ~ N(0, sigma^2)
    ar1     u(y) ~ N(rho u(y - 1), sigma^2), and u(1) ~ N(0, sigma^2 / (1 - rho^2))
    walk    u(y) ~ N(u(y - 1), sigma^2), and u(1) ~ N(0, sigma^2)

The density takes the place of the control file's penalties on those deviations. It has no bias
correction and no emphasis, and sigma and rho have no priors.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.errors import InputError, unsupported
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.model.parameters.walks import Walk, Walks
from gmacspy.model.special import HALF_LOG_2PI
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Prior
from gmacspy.spec.random_effects import AR1, IID, RECRUITMENT, WALK, RandomEffect

if TYPE_CHECKING:
    from gmacspy.model.parameters.positions import Positions

_KINDS_OF_WALK = {
    "m": "M_*",
    "mortality": "M_*",
    "selectivity": "Sel_*",
    "retention": "Ret_*",
    "catchability": "Survey_q_*",
}
"""The names of the walks that each word stands for."""
_LARGEST_RHO = 0.999


@dataclass(frozen=True)
class RandomProcess:
    """One series of random effects, and the positions of its parameters."""

    name: str
    form: str
    years: list[int]
    deviations: list[int]  # by year
    effects: Floats  # (year, deviation): u, which is a sum of deviations where they accumulate
    before: Floats  # (year, deviation): the u of the year before, and 0 where a series starts
    log_sigma: int
    rho: int | None  # only ar1 has one
    walk: Walk | None  # None for recruitment

    def negative_log_density(self, xp: Namespace, parameters: Array) -> Array:
        deviations = xp.gather(parameters, Gather(self.deviations))
        u, last_u = (xp.apply(Linear(each), deviations) for each in (self.effects, self.before))
        log_sigma = xp.gather(parameters, Gather(self.log_sigma))
        constant = len(self.years) * (log_sigma + HALF_LOG_2PI)
        if self.rho is None:
            squares = xp.square(u - last_u if self.form == WALK else u)
        else:
            rho, is_first = xp.gather(parameters, Gather(self.rho)), self._is_first
            squares = xp.square(u - rho * last_u) * (1.0 - xp.square(rho) * is_first)
            constant = constant - 0.5 * is_first.sum() * xp.log1p(-xp.square(rho))
        return 0.5 * xp.sum(squares) * xp.exp(-2.0 * log_sigma) + constant

    def covariance(self, parameters: Floats) -> Floats:
        """Of the deviations, before any data are seen."""
        if self.rho is None:
            innovations = self.effects - self.before if self.form == WALK else self.effects
        else:
            rho = parameters[self.rho]
            shrinking = np.sqrt(1.0 - rho**2 * self._is_first)
            innovations = (self.effects - rho * self.before) * shrinking[:, None]
        precision = innovations.T @ innovations / math.exp(2.0 * parameters[self.log_sigma])
        return np.linalg.inv(precision)

    @property
    def _is_first(self) -> Floats:
        """1 for each year that starts a series."""
        return np.where(self.before.any(axis=1), 0.0, 1.0)


class RandomEffects:
    """A case's random processes. Building this puts their sigma and rho among the parameters.

    Recruitment's are the control file's own log(SigmaR) and Rho, without their bounds and priors.
    Those of walks are added at the end, after all that ADMB reads from a pin file.
    """

    def __init__(self, case: Case, positions: "Positions") -> None:
        self._parameters = parameters = positions.parameters
        self._last_phase = max(entry.phase for entry in parameters.entries)
        self.processes: list[RandomProcess] = []
        asked: dict[int, RandomEffect] = {}  # by the walk's number
        for effect in case.random_effects:
            if effect.process.lower() == RECRUITMENT:
                self.processes.append(self._recruitment(case, positions, effect))
            else:
                asked |= dict.fromkeys(_walks_named(positions.walks, effect), effect)
        for number, effect in sorted(asked.items()):
            _check_walks(case, positions.walks, effect)
            self.processes.append(self._walk(positions.walks.listed[number], effect))
        self.deviations = np.array([i for p in self.processes for i in p.deviations], dtype=np.intp)
        """The positions of all the parameters that are integrated out."""
        self.variances = [i for p in self.processes for i in (p.log_sigma, p.rho) if i is not None]
        """The positions of each log sigma and rho, estimated or held."""
        self.has_recruitment = any(each.walk is None for each in self.processes)
        if self.has_recruitment and positions.autocorrelation not in self.variances:
            self.variances.append(positions.autocorrelation)

    def __bool__(self) -> bool:
        return bool(self.processes)

    def __call__(self, xp: Namespace, parameters: Array) -> Array:
        """The negative log density of each process."""
        densities = (each.negative_log_density(xp, parameters) for each in self.processes)
        return xp.concatenate([xp.reshape(each, (1,)) for each in densities])

    def _recruitment(
        self, case: Case, positions: "Positions", effect: RandomEffect
    ) -> RandomProcess:
        general, entries = case.control.general, self._parameters.entries
        if general.beverton_holt:
            raise unsupported("random recruitment about a Beverton-Holt curve", general.where)
        first_year = case.data.dimensions.first_year
        by_year = {first_year + y: index for y, index in positions.recruitment_deviations.items()}
        _check_estimated(self._parameters, [by_year], "the recruitment deviations", effect)
        form, log_sigma, rho = effect.form or IID, positions.log_sigma, positions.autocorrelation
        held_rho = {IID: 0.0, WALK: 1.0}.get(form, effect.rho)
        entries[log_sigma] = self._as_log_sigma(entries[log_sigma], effect.sigma)
        entries[rho] = self._as_rho(entries[rho], held_rho)
        return _process(RECRUITMENT, form, [by_year], log_sigma, rho if form == AR1 else None, None)

    def _walk(self, walk: Walk, effect: RandomEffect) -> RandomProcess:
        parameters = self._parameters
        _check_estimated(parameters, walk.blocks, f"the deviations of {walk.name}", effect)
        form = effect.form or (WALK if walk.accumulates else IID)

        def entry(ending: str, initial: float) -> Entry:
            name = f"{walk.name}_{ending}"
            return Entry(Kind.WALK_VARIANCE, name, initial, -math.inf, math.inf, phase=-1)

        stated = entry("log_sigma", math.log(walk.variation.walk_sd))
        log_sigma = parameters.add(self._as_log_sigma(replace(stated, stays=True), effect.sigma))
        rho = parameters.add(self._as_rho(entry("rho", 0.0), effect.rho)) if form == AR1 else None
        return _process(walk.name, form, walk.blocks, log_sigma, rho, walk)

    def _as_log_sigma(self, entry: Entry, held: float | None) -> Entry:
        """It starts at the control file's SD, but at 1 at the most, and can fall a thousandfold."""
        start = min(entry.start, 0.0)
        bounds = start - math.log(1000.0), max(entry.start, 0.0) + math.log(10.0)
        return self._as_variance(entry, start, bounds, None if held is None else math.log(held))

    def _as_rho(self, entry: Entry, held: float | None) -> Entry:
        return self._as_variance(entry, 0.0, (-_LARGEST_RHO, _LARGEST_RHO), held)

    def _as_variance(
        self, entry: Entry, start: float, bounds: tuple[float, float], held: float | None
    ) -> Entry:
        return replace(
            entry,
            initial=start if held is None else held,
            lower=bounds[0],
            upper=bounds[1],
            phase=self._last_phase if held is None else -1,
            line=entry.line and replace(entry.line, prior=Prior.NONE),
            stays=True,
        )


def _process(
    name: str,
    form: str,
    blocks: list[dict[int, int]],
    log_sigma: int,
    rho: int | None,
    walk: Walk | None,
) -> RandomProcess:
    """A series starts afresh after a gap in its years, and in each block if they accumulate."""
    years = [year for block in blocks for year in block]
    deviations = [index for block in blocks for index in block.values()]
    effects, follows = np.eye(len(years)), np.diff(years) == 1
    if walk and walk.accumulates:
        block_of = np.repeat(range(len(blocks)), [len(block) for block in blocks])
        effects = np.tril(block_of[:, None] == block_of) * 1.0
        follows &= np.diff(block_of) == 0
    before = np.diag(follows * 1.0, k=-1) @ effects
    return RandomProcess(name, form, years, deviations, effects, before, log_sigma, rho, walk)


def _walks_named(walks: Walks, effect: RandomEffect) -> list[int]:
    """Their numbers. A * in the name stands for any text."""
    name = _KINDS_OF_WALK.get(effect.process.lower(), effect.process)
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", name))), re.IGNORECASE)
    if numbers := [n for n, walk in enumerate(walks.listed) if pattern.fullmatch(walk.name)]:
        return numbers
    message = f"there is no walk on {effect.process[:60]} in the control file to make random"
    error = InputError(message, effect.where)
    names = ", ".join([RECRUITMENT, *(walk.name for walk in walks.listed)])
    error.cause = (
        f"The processes of this case that can be random are: {names}. To vary M, selectivity or "
        "catchability, first give it a walk in the control file: a type, a block group and an SD."
    )
    raise error


def _check_estimated(
    parameters: Parameters, blocks: list[dict[int, int]], name: str, effect: RandomEffect
) -> None:
    phases = [parameters.entries[index].phase for block in blocks for index in block.values()]
    if not phases or min(phases) <= 0:
        raise InputError(
            f"{name} are not estimated, so they can't be random effects. Give them some years, "
            "and a phase above 0 in the control file's general controls.",
            effect.where,
        )


def _check_walks(case: Case, walks: Walks, effect: RandomEffect) -> None:
    """Where GMACS gives a year the deviation of another, an SD of the deviations means nothing."""
    met = {"walk-misread": walks.misread, "walk-number": walks.misnumbered}
    if defects := [name for name, lines in met.items() if lines and name not in case.repairs]:
        repairs = " ".join(f"--repair {name}" for name in defects)
        raise InputError(
            f"GMACS {case.version.name} gives this walk the wrong deviations, so {effect.process} "
            f"can't be a random effect until that is repaired. Add {repairs}.",
            met[defects[0]][0].where,
        )
