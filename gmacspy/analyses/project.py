"""Project many draws of the parameters, a few at a time so that the arrays stay in cache."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.errors import InputError
from gmacspy.management.batch import joined, picked
from gmacspy.management.draws import truncated_normal_draws
from gmacspy.management.msy import CURVES
from gmacspy.management.projection import Projected, Projector
from gmacspy.management.state_strategy import STOCK
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.table import Parameters
from gmacspy.output.mcout import Mcout
from gmacspy.spec.projection import FutureRecruitment

MOST_PATH_YEARS = 20_000_000
_PATHS_AT_ONCE = 500


@dataclass(frozen=True)
class Projection:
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

    def mcout_files(self) -> dict[str, str]:
        return Mcout(self.projector, self.draws, self.numbers, self.projected, self.b_msy).files()


def with_fixed(parameters: Parameters, values: Floats, estimated: Floats) -> Floats:
    """Draws of the estimated parameters, filled out with the others from `values`."""
    draws = np.tile(values, (len(estimated), 1))
    draws[:, parameters.estimated] = estimated
    return draws


def normal_draws(
    parameters: Parameters, values: Floats, covariance: Floats, count: int, seed: int
) -> Floats:
    estimated, random = parameters.estimated, np.random.default_rng([seed, 0])
    bounds = parameters.lower[estimated], parameters.upper[estimated]
    with threadpool_limits(1):
        drawn = truncated_normal_draws(values[estimated], covariance, *bounds, count, random)
    return with_fixed(parameters, values, drawn)


def project(
    objective: Objective,
    draws: Floats,
    seed: int,
    *,
    with_paths: bool = True,
    progress: Callable[[int], None] | None = None,
) -> Projection:
    """Reference points for every draw and, unless `with_paths` is off, its projections.

    `draws` is (draw, parameter). `progress` is told how many more draws are done.
    """
    projector = Projector(objective, with_paths=with_paths)
    paths = projector.replicates * len(projector.spec.strategies)
    if len(draws) * paths * len(projector.years) > MOST_PATH_YEARS:
        raise InputError(
            f"{len(draws)} draws of {paths} paths and {len(projector.years)} years are over the "
            f"limit of {MOST_PATH_YEARS:,} projected years; ask for fewer",
            projector.spec.where,
        )
    noise = projector.noise(len(draws), np.random.default_rng([seed, 1]))
    step, parts = max(_PATHS_AT_ONCE // max(paths, 4), 1), []
    with threadpool_limits(1), np.errstate(all="ignore"):
        for start in range(0, len(draws), step):
            parts.append(projector(draws[start : start + step], noise[start : start + step]))
            if progress:
                progress(len(parts[-1].ofl))
    projected = joined(parts)
    kept = np.flatnonzero(np.isfinite(projected.ofl + projected.paths.ssb.sum(axis=(1, 2, 3))))
    if not kept.size:
        raise InputError(
            "there are no reference points to project from: no directed F gives the target",
            projector.spec.rule.where,
        )
    warnings = _warnings(projector)
    if lost := len(draws) - len(kept):
        warnings.append(f"{lost} of {len(draws)} draws have no reference points and were left out.")
    return Projection(projector, draws[kept], kept + 1, picked(projected, kept), warnings)


def yield_curve(projector: Projector, values: Floats) -> dict[str, Floats]:
    """Equilibria at one set of parameters, from no directed fishing to five times F_MSY."""
    multiples = np.linspace(0.0, 5.0, 101)
    with np.errstate(all="ignore"):
        target, equilibria = projector.equilibria(projector.pasts(values[None]))
        ssb, catch = equilibria.at(multiples)
    return {
        "multiple_of_f_msy": multiples,
        "directed_f": multiples * (target.f[0] * projector.points.is_directed).sum(),
        "ssb": ssb,
        "ssb_over_b_msy": ssb / target.ssb,
        "retained_catch": catch,
    }


def _warnings(projector: Projector) -> list[str]:
    """What the projection file asks for that GMACS, and so this, does otherwise."""
    spec, recruitment = projector.spec, projector.spec.recruitment
    is_flat = recruitment.type == FutureRecruitment.MEAN and recruitment.sigma > 0
    notes = {
        "GMACS defect matched, mean-recruitment-noise: mean recruitment ignores sigma R.": is_flat,
        "GMACS defect matched, projected-mean-f: recent F is averaged over the years for reference "
        "points, not those for projections.": spec.future.fishing != spec.reference.fishing,
        f"As in GMACS, the control rule does not apply to multiples of {projector.multiple_of}.": (
            spec.apply_rule and not projector.applies_rule
        ),
        f"As in GMACS, only a stock named {STOCK} has a state strategy, so none limits this one.": (
            spec.apply_state_strategy and not projector.state_strategy.applies
        ),
        "As in GMACS, the state strategy limits no catch while the control rule is off.": (
            spec.apply_state_strategy
            and projector.state_strategy.applies
            and not projector.applies_rule
        ),
        "The stock-recruit curve comes from the F_MSY proxy, although the MSY flag is off.": (
            recruitment.type in CURVES and not spec.compute_msy
        ),
    }
    if not projector.years.size:
        return []
    return [note for note, holds in notes.items() if holds]
