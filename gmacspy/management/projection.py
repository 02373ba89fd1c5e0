"""Project the stock under the projection file's strategies, for many draws at once.

A path is one draw of the parameters, one replicate of recruitment and one strategy. The strategies
are the file's levels of F, then any that a `Additions` adds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import taping_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import joined, picked, root_between, stacked
from gmacspy.management.conditions import AverageYears, Conditions, Year
from gmacspy.management.future import MeanRecruitment, OwnYears
from gmacspy.management.history import FittedHistory, Historian
from gmacspy.management.msy import CURVES, Equilibria, RecruitCurve, recruits_from
from gmacspy.management.projection_defects import projection_warnings
from gmacspy.management.reference_points import CLOSED, AtFMsy, ReferencePoints, Stock
from gmacspy.management.state_strategy import STOCK, StateLimit, gmacs_limit
from gmacspy.model.indexing.arrays import Array, Floats, Integers, Mask, Namespace
from gmacspy.model.model import State
from gmacspy.model.objective import Objective
from gmacspy.spec.projection import FutureRecruitment

MOST_PATH_YEARS = 20_000_000
_PATHS_AT_ONCE = 500  # so that the arrays stay in cache
_DRAWS_FOR_A_TAPE = 30
_LEAST_CUT = 2.0**-20  # where GMACS's twenty halvings end, if bycatch alone is over the limit
_SLACK = 1e-5
_NO_LIMIT = 1e20  # GMACS's state limit for a stock that has none


@dataclass(frozen=True)
class Additions:
    """What is wanted beyond the projection file."""

    last_year: int | None = None
    state_limits: tuple[StateLimit, ...] = ()  # each a strategy: its TAC is taken, within the ABC
    with_closure: bool = False  # a last strategy without directed fishing, if the file has none


AS_IN_FILE = Additions()


class Paths(NamedTuple):
    """Each is (draw, replicate, strategy, year), with a last axis of fleets where marked."""

    ssb: Array
    recruits: Array
    retained: Array
    dead: Array  # by fleet
    f: Array  # by fleet
    ofl: Array
    retained_ofl: Array
    state_limit: Array  # the TAC; 0 where there is no state strategy
    uncut_retained: Array  # at the strategy's own F
    uncut_dead: Array  # by fleet
    male_recruits: Array


class Projected(NamedTuple):
    """Each has a first axis of draws."""

    past: FittedHistory
    target: AtFMsy
    status: Array
    ofl: Array
    f_ofl: Array  # by fleet
    curve: RecruitCurve
    msy: Array
    strategy_f: Array  # (draw, strategy, fleet)
    paths: Paths


class Projector:
    def __init__(
        self, objective: Objective, *, with_paths: bool = True, plan: Additions = AS_IN_FILE
    ) -> None:
        self._objective, self.model, self.plan = objective, objective.model, plan
        self.spec = spec = self.model.case.projection
        self.points = ReferencePoints(self.model)
        self.rule = ReferencePoints(self.model, spec.future)
        self._future: AverageYears = self.rule.averages
        self.gmacs_limit = gmacs_limit(self.model)
        self._limits = [*plan.state_limits, *filter(None, [self.gmacs_limit])]
        self._historian = Historian(self.points, self._future, self._limits)
        axes, last_year = self.model.axes, plan.last_year or spec.last_year
        is_asked = plan.state_limits or plan.last_year or (spec.replicates and spec.strategies)
        is_projected = with_paths and is_asked
        self.years = np.arange(axes.end_year + 1, last_year + 1 if is_projected else 0)
        self.replicates = max(spec.replicates, 1) if is_projected else 0
        self.adds_closure = plan.with_closure and 0 not in spec.strategies
        self.multiple_of = "F_MSY" if spec.shares_of_f_msy else "recent F" * spec.relative_f
        """What a strategy's level multiplies; empty if the level is F itself."""
        self.applies_rule = spec.apply_rule and not self.multiple_of
        self.own_years = None
        if self.years.size and (
            spec.yearly_mortality or spec.yearly_growth or spec.yearly_selectivity
        ):
            if last_year > spec.last_year:
                raise InputError(
                    f"each year's own M, growth or selectivity is known only to {spec.last_year}: "
                    "for a longer projection, change the last year in this file",
                    spec.where,
                )
            self.own_years = OwnYears(self.model, len(self.years))
        case, behaviour = self.model.case, self.model.case.version.behaviour
        is_resampled = spec.recruitment.type == FutureRecruitment.RESAMPLED
        rescales = is_resampled and behaviour.resampled_recruits_rescaled
        self._log_means = MeanRecruitment(self.model, len(self.years)) if rescales else None
        inflates = rescales and behaviour.resampled_females_inflated and axes.sexes == 2
        self._inflates_females = inflates and not case.is_repaired("projected-female-recruits")
        if spec.recruitment.type in CURVES and not 1 <= spec.recruitment.lag <= axes.years:
            need = f"an age at recruitment from 1 to {axes.years}"
            raise InputError(f"a stock-recruit curve needs {need}", spec.recruitment.where)

    @property
    def strategies(self) -> int:
        return len(self.spec.strategies) + len(self.plan.state_limits) + self.adds_closure

    def _states(self, draws: Floats) -> Iterator[State]:
        held, centre = self._objective.hold(PLAIN, draws[0]), self._objective.centre
        return (self.model(PLAIN, centre(PLAIN, x), held) for x in draws)

    def pasts(self, draws: Floats) -> FittedHistory:
        """`draws` is (draw, parameter), with the fixed parameters too."""
        return stacked([self._historian(PLAIN, state) for state in self._states(draws)])

    def fastest_pasts(self, draws: Floats, engine: str) -> Callable[[Floats], FittedHistory]:
        """`pasts` for parts of these draws, on a tape if they are enough to repay recording it."""
        if self._limits or len(draws) < _DRAWS_FOR_A_TAPE:
            return self.pasts
        held, centre = self._objective.hold(PLAIN, draws[0]), self._objective.centre

        def past(xp: Namespace, x: Array) -> FittedHistory:
            return self._historian(xp, self.model(xp, centre(xp, x), held))

        return taping_engine(engine).replayed(past, draws[0])

    def equilibria(self, past: FittedHistory) -> tuple[AtFMsy, Equilibria]:
        stock, kind = past.stock, self.spec.recruitment.type
        target = self.points.target(PLAIN, stock, self.points.find_target(stock))
        return target, Equilibria(self.points, kind, stock.conditions, target)

    def noise(self, draws: int, random: np.random.Generator) -> Floats:
        """(draw, replicate, year): uniform for resampling, else standard normal and correlated."""
        spec, shape = self.spec.recruitment, (draws, self.replicates, len(self.years))
        if spec.type == FutureRecruitment.RESAMPLED:
            return random.uniform(size=shape)
        noise = random.standard_normal(shape)
        if spec.first_deviation >= -998:
            noise[..., :1] = spec.first_deviation
        for year in range(1, shape[-1]):
            fresh = np.sqrt(1.0 - spec.autocorrelation**2) * noise[..., year]
            noise[..., year] = spec.autocorrelation * noise[..., year - 1] + fresh
        return noise

    def __call__(self, draws: Floats, past: FittedHistory, noise: Floats) -> Projected:
        spec = self.spec
        target, equilibria = self.equilibria(past)
        at_f_ofl = self.points.at_f_ofl_by_draw(past.stock, target)
        is_own_years = self.model.case.is_repaired("projected-mean-f")
        recent = past.future if is_own_years else past.stock.conditions
        mean_f, directed = recent.mean_f[:, None], self.points.is_directed
        levels = CLOSED + np.array(spec.strategies)[:, None]
        own = levels * {"F_MSY": target.f[:, None], "recent F": mean_f, "": 1.0}[self.multiple_of]
        by_state = np.repeat(target.f[:, None], len(self.plan.state_limits), axis=1)  # to be cut
        closed = np.full((len(draws), int(self.adds_closure), len(directed)), CLOSED)
        own = np.concatenate([own + 0.0 * mean_f, by_state, closed], axis=1)
        f = np.where(directed, own, mean_f if spec.bycatch else CLOSED + 0.0 * mean_f)
        yearly = None
        if self.own_years:
            yearly = stacked([self.own_years(state) for state in self._states(draws)])
        log_means = np.array([self._log_means(x) if self._log_means else [] for x in draws])
        return Projected(
            past=past,
            target=target,
            status=at_f_ofl.year.ssb / target.ssb,
            ofl=at_f_ofl.year.dead.sum(axis=-1),
            f_ofl=at_f_ofl.f,
            curve=equilibria.curve,
            msy=equilibria.at(1.0)[1],
            strategy_f=f,
            paths=self._paths(past, target, equilibria.curve, f, noise, yearly, log_means),
        )

    def _paths(
        self,
        past: FittedHistory,
        target: AtFMsy,
        curve: RecruitCurve,
        f: Floats,
        noise: Floats,
        yearly: Conditions | None,
        log_means: Floats,
    ) -> Paths:
        """`yearly` is (draw, year), if each year has conditions of its own. So is `log_means`."""
        shape = *noise.shape[:2], f.shape[1]
        draw, replicate, strategy = (each.ravel() for each in np.indices(shape))
        past, target, curve = picked(past, draw), picked(target, draw), picked(curve, draw)
        f, noise = f[draw, strategy], noise[draw, replicate]
        place = strategy - len(self.spec.strategies)  # among the plan's state limits
        is_repaired = self.model.case.is_repaired("projected-ofl-recruits")
        recruits_in_ofl = past.future if is_repaired else past.stock.conditions
        takes_tac = (place >= 0) & (place < len(self.plan.state_limits))
        numbers, ssb, by_year = past.stock.numbers, list(past.ssb.T), []
        for number, deviations in enumerate(noise.T):
            given = picked(yearly, (draw, number)) if yearly else past.future
            # GMACS tries F_MSY with the projection's mean recruits, and less with the reference's.
            given = given._replace(mean_recruits=recruits_in_ofl.mean_recruits)
            stock = Stock(given, numbers, past.stock.mean_ssb, past.stock.natural_mortality)
            ofl = self.rule.at_f_ofl_by_draw(stock, target, past.future.mean_recruits).year
            recruits = self._recruits(past, curve, ssb, deviations, log_means[draw])
            uncut = self._future.next_year(PLAIN, given, f, numbers, recruits)
            state = self._state_limits(numbers, past, place)
            most = self._most_catches(ofl, state, takes_tac)
            year, used = self._within_limits(given, f, numbers, recruits, uncut, *most)
            by_year.append(
                Paths(
                    *(year.ssb, recruits.sum(axis=-1), year.retained, year.dead, used),
                    *(ofl.dead.sum(axis=-1), ofl.retained, state, uncut.retained, uncut.dead),
                    recruits[:, 0],
                )
            )
            numbers = year.numbers
            ssb.append(year.ssb)
        if not by_year:
            one, by_fleet = np.zeros((*shape, 0)), np.zeros((*shape, 0, f.shape[-1]))
            return Paths(one, one, one, by_fleet, by_fleet, one, one, one, one, by_fleet, one)
        columns = (np.stack(each, axis=1) for each in zip(*by_year, strict=True))
        return Paths(*(each.reshape(*shape, *each.shape[1:]) for each in columns))

    def _recruits(
        self,
        past: FittedHistory,
        curve: RecruitCurve,
        ssb: list[Floats],
        noise: Floats,
        log_means: Floats,
    ) -> Floats:
        """(path, sex). As in GMACS, mean recruitment has no noise unless that is repaired.

        From 2.20.39, resampled recruits are multiplied by this year's Rbar over their own year's.
        """
        spec, axes = self.spec.recruitment, self.model.axes
        if spec.type == FutureRecruitment.RESAMPLED:
            span = spec.years.peeled(self.model.case.settings.peel, axes.first_year)
            years = self._future.years_of(span)
            drawn = np.arange(len(noise)), years[(noise * len(years)).astype(int)]
            if not self._log_means:
                return past.recruits[drawn]
            divides = np.array([True, not self._inflates_females])[: axes.sexes]
            change = log_means[:, len(ssb), None] - log_means[drawn][:, None] * divides
            return past.recruits[drawn] * np.exp(change)
        averaged = past.recruits[:, self._future.years_of(self._future.averaging.sex_ratio)]
        shares = (averaged / averaged.sum(axis=-1, keepdims=True)).mean(axis=1)
        if spec.type != FutureRecruitment.MEAN:
            total = recruits_from(spec.type, curve, ssb[-spec.lag])
        elif self.model.case.is_repaired("mean-recruitment-noise"):
            total = np.full(len(noise), spec.mean)
        else:
            return spec.mean * shares
        return (total * np.exp(spec.sigma * noise - 0.5 * spec.sigma**2))[:, None] * shares

    def _state_limits(self, numbers: Floats, past: FittedHistory, place: Integers) -> Floats:
        """By path: the TAC of its own state strategy, or else of the projection file's."""
        ends = np.cumsum([len(each.strategy.BASES) for each in self._limits], dtype=int)
        bases = np.split(past.state_bases, ends, axis=1)
        tacs = [
            limit.tac(numbers, past.state_counted[:, number], bases[number])
            for number, limit in enumerate(self._limits)
        ]
        by_path = np.zeros(len(numbers))
        if self.spec.apply_state_strategy:
            by_path += tacs[-1] if self.gmacs_limit else _NO_LIMIT
        for number in range(len(self.plan.state_limits)):
            by_path = np.where(place == number, tacs[number], by_path)
        return by_path

    def _most_catches(self, ofl: Year, state: Floats, takes_tac: Mask) -> tuple[Floats, Floats]:
        """By path: the limits on retained and on all dead catch.

        GMACS applies one or the other. A strategy that takes the TAC is held to both.
        """
        by_state = self.is_state_limited(ofl.retained, state)
        abc = self.spec.rule.buffer * ofl.dead.sum(axis=-1)
        return (
            np.where(takes_tac | (by_state & self.applies_rule), state, np.inf),
            np.where(takes_tac | (~by_state & self.applies_rule), abc, np.inf),
        )

    def is_state_limited(self, retained_ofl: Floats, state: Floats) -> Array:
        """Whether the state's limit on retained catch applies, in place of the ABC on all."""
        return self.spec.apply_state_strategy & (self.spec.rule.buffer * retained_ofl >= state)

    def _within_limits(
        self,
        given: Conditions,
        f: Floats,
        numbers: Floats,
        recruits: Floats,
        uncut: Year,
        most_retained: Floats,
        most_dead: Floats,
    ) -> tuple[Year, Floats]:
        """The year with directed F cut as far as the limits need, and that F."""

        def excess(year: Year, paths: Integers) -> Floats:
            dead = year.dead.sum(axis=-1)
            return np.maximum(year.retained - most_retained[paths], dead - most_dead[paths])

        def cut_by(share: Floats, paths: Integers) -> Year:
            cut = self.points.scaled(PLAIN, f[paths], share)
            return self._future.next_year(
                PLAIN, picked(given, paths), cut, numbers[paths], recruits[paths]
            )

        over = np.flatnonzero(excess(uncut, np.arange(len(f))) >= _SLACK)
        if not over.size:
            return uncut, f
        share = np.ones(len(f))
        root = root_between(
            lambda x, paths: excess(cut_by(x, paths), paths), over, _LEAST_CUT, 1.0, 1e-8
        )
        share[over] = np.nan_to_num(root, nan=_LEAST_CUT)
        year = Year(*(each.copy() for each in uncut))
        for whole, part in zip(year, cut_by(share[over], over), strict=True):
            whole[over] = part
        return year, self.points.scaled(PLAIN, f, share)


@dataclass(frozen=True)
class Outlook:
    """What `project_draws` found."""

    projector: Projector
    draws: Floats  # (draw, parameter), of those that could be projected
    numbers: Integers  # of those draws among all, from 1
    projected: Projected
    warnings: list[str]

    @property
    def b_msy(self) -> Floats:
        """By draw: the value that the projection file fixes, or else the draw's own."""
        own, fixed = self.projected.target.ssb, self.projector.spec.fixed_bmsy
        return own if fixed < 0 else np.full_like(own, fixed)

    def reference_points(self) -> dict[str, Floats]:
        """Each by draw."""
        found, spec = self.projected, self.projector.spec
        directed = self.projector.points.is_directed
        points = {
            "mmb": found.status * found.target.ssb,
            "b_msy": found.target.ssb,
            "status": found.status,
            "f_msy": found.target.f @ directed,
            "f_ofl": found.f_ofl @ directed,
            "ofl": found.ofl,
        }
        if spec.compute_msy:
            points["msy"] = found.msy
        if spec.recruitment.type in CURVES:
            points |= {"curve_alpha": found.curve.alpha, "curve_beta": found.curve.beta}
        return points


def project_draws(
    objective: Objective,
    draws: Floats,
    seed: int,
    *,
    with_paths: bool = True,
    plan: Additions = AS_IN_FILE,
    progress: Callable[[int], None] | None = None,
    engine: str = "auto",
) -> Outlook:
    """Reference points for every draw and, unless `with_paths` is off, its projections.

    `draws` is (draw, parameter). `progress` is told how many more draws are done.
    """
    projector = Projector(objective, with_paths=with_paths, plan=plan)
    paths = projector.replicates * (projector.strategies - projector.adds_closure)
    if len(draws) * paths * len(projector.years) > MOST_PATH_YEARS:
        raise InputError(
            f"{len(draws)} draws of {paths} paths and {len(projector.years)} years are over the "
            f"limit of {MOST_PATH_YEARS:,} projected years; ask for fewer",
            projector.spec.where,
        )
    noise = projector.noise(len(draws), np.random.default_rng([seed, 1]))
    step, parts = max(_PATHS_AT_ONCE // max(paths, 4), 1), []
    with threadpool_limits(1), np.errstate(all="ignore"):
        pasts = projector.fastest_pasts(draws, engine)
        for start in range(0, len(draws), step):
            own = draws[start : start + step]
            parts.append(projector(own, pasts(own), noise[start : start + step]))
            if progress:
                progress(len(parts[-1].ofl))
    projected = joined(parts)
    kept = np.flatnonzero(np.isfinite(projected.ofl + projected.paths.ssb.sum(axis=(1, 2, 3))))
    if not kept.size:
        raise InputError(
            "there are no reference points to project from: no directed F gives the target",
            projector.spec.rule.where,
        )
    warnings = _warnings(
        projector, picked(projected.past, kept[0]), picked(projected.target, kept[0])
    )
    if lost := len(draws) - len(kept):
        warnings.append(f"{lost} of {len(draws)} draws have no reference points and were left out.")
    return Outlook(projector, draws[kept], kept + 1, picked(projected, kept), warnings)


def _warnings(projector: Projector, past: FittedHistory, target: AtFMsy) -> list[str]:
    """What the projection file asks for that GMACS does otherwise, at one draw."""
    spec = projector.spec
    changed = " and ".join(projector.own_years.changed if projector.own_years else ())
    notes = {
        f"The first projected year's own {changed} is not that of the last modelled year. A block "
        "that should run on into the projection needs a last year of 0.": changed,
        f"As in GMACS, the control rule does not apply to multiples of {projector.multiple_of}.": (
            spec.apply_rule and not projector.applies_rule
        ),
        f"As in GMACS, only a stock named {STOCK} has a state strategy, so none limits this one's "
        "levels of F. --state-strategy adds one by name.": (
            spec.apply_state_strategy and not projector.gmacs_limit
        ),
        "As in GMACS, the state strategy limits no catch while the control rule is off.": (
            spec.apply_state_strategy and projector.gmacs_limit and not projector.applies_rule
        ),
    }
    if not projector.years.size:
        return []
    given = past.future._replace(mean_recruits=past.stock.conditions.mean_recruits)
    defects = projection_warnings(projector.rule, past.stock._replace(conditions=given), target)
    return [*defects, *(note for note, holds in notes.items() if holds)]
