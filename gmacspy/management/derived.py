"""The quantities that are derived from a fit, with their derivatives for standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.covariance import changes_along_flat
from gmacspy.management.advice import p_star_abc
from gmacspy.management.economics import EconomicYield
from gmacspy.management.reference_points import ReferencePoints, Root
from gmacspy.model.indexing.arrays import Array, Floats, Mask, Namespace
from gmacspy.model.model import Model, State
from gmacspy.model.objective import Objective

Series = Callable[[Namespace, State], dict[str, Array]]


class Quantity(NamedTuple):
    """An estimate and its standard error.

    Attributes
    ----------
    value
        The estimate: a number, or an array such as a value for each year.
    standard_error
        Of the same shape, and NaN where it was not computed or the data leave it open.
    """

    value: Array
    standard_error: Array


def abcs(ofl: Quantity, buffer: float, p_star: float) -> dict[str, Quantity]:
    """The ABC as the buffer times the OFL, and by P*. Each has the OFL's CV."""
    by_p_star = p_star_abc(*ofl, p_star) / ofl.value if ofl.value > 0 else 1.0
    shares = {"abc": buffer, "abc_p_star": by_p_star}
    return {name: Quantity(*(share * x for x in ofl)) for name, share in shares.items()}


@dataclass(frozen=True)
class Derived:
    """By name: flat values, and their derivatives by the estimated parameters."""

    values: dict[str, Floats]
    jacobians: dict[str, Floats]
    covariance: Floats | None
    flat: Floats | None = None  # (direction, parameter): where the covariance says nothing

    def __getitem__(self, name: str) -> Quantity:
        value = self.values[name]
        if self.covariance is None:
            return Quantity(value, np.full_like(value, np.nan))
        jacobian = self.jacobians[name]
        variance = np.sum(jacobian @ self.covariance * jacobian, axis=1)
        errors = np.sqrt(np.maximum(variance, 0.0))
        return Quantity(value, np.where(self.is_open(jacobian, errors), np.nan, errors))

    def is_open(self, jacobian: Floats, errors: Floats) -> Mask:
        """Which quantities the data leave open, as they change along a flat direction."""
        if self.flat is None:
            return np.zeros(len(errors), dtype=bool)
        return changes_along_flat(jacobian @ self.flat.T, errors)

    def __contains__(self, name: str) -> bool:
        return name in self.values


def _reference_series(points: ReferencePoints, roots: tuple[Root, Root]) -> Series:
    def series(xp: Namespace, state: State) -> dict[str, Array]:
        stock = points.stock(xp, state)
        target = points.target(xp, stock, roots[0])
        at_f_ofl = points.at_f_ofl(xp, stock, target, roots[1])
        return {
            "mean_recruits": stock.conditions.mean_recruits,
            "unfished_ssb": target.unfished_ssb,
            "b_msy": target.ssb,
            "mmb": at_f_ofl.year.ssb,
            "status": at_f_ofl.year.ssb / target.ssb,
            "rule_share": at_f_ofl.share,
            "ofl": xp.sum(at_f_ofl.year.dead),
            "retained_ofl": at_f_ofl.year.retained,
            "f_msy": target.f,
            "f_ofl": at_f_ofl.f,
            "ofl_by_fleet": at_f_ofl.year.dead,
            "directed_f_msy": xp.sum(target.f * points.is_directed),
            "directed_f_ofl": xp.sum(at_f_ofl.f * points.is_directed),
        }

    return series


def _mean_f(model: Model, xp: Namespace, state: State) -> Array:
    """By year: male fishing mortality, averaged over seasons and classes."""
    axes = model.axes
    killing = model.fishing.killing(xp, state.fully_selected_f, state.vulnerability)
    by_group = xp.reshape(killing, (axes.years, axes.seasons, axes.groups, axes.classes))
    return xp.mean(by_group[:, :, 0], axis=(1, 2))


def derive(
    objective: Objective, engine: Engine, values: Floats, covariance: Floats | None
) -> Derived:
    """Recruits, SSB, dynamic B0 and, where they are asked for and exist, reference points."""
    model, settings = objective.model, objective.model.case.settings
    state = model(PLAIN, values)
    # Separate groups keep each reverse pass to the part of the model that it needs.
    groups: list[Series] = [
        lambda xp, state: {"recruits": state.recruits.by_sex.T},
        lambda xp, state: {"ssb": model.ssb(xp, state.history)},
        lambda xp, state: {"dynamic_b0": model.dynamic_b0(xp, state)},
    ]
    if settings.variances.mean_f:
        groups.append(lambda xp, state: {"mean_f": _mean_f(model, xp, state)})
    with np.errstate(all="ignore"):
        if settings.reference_points:
            points = ReferencePoints(model)
            wanted = [_reference_series(points, points.solve(state))]
            if economics := model.case.projection.economics:
                profit = EconomicYield(points, economics)
                wanted.append(partial(profit.optimum, root=profit.solve(state)))
            for series in wanted:
                if all(np.isfinite(each).all() for each in series(PLAIN, state).values()):
                    groups.append(series)
        return derive_series(objective, engine, values, covariance, groups)


def reference_point(
    objective: Objective, engine: Engine, name: str, values: Floats
) -> tuple[float, Floats]:
    """One of the reference points, and its derivatives by the estimated parameters."""
    points, state = ReferencePoints(objective.model), objective.model(PLAIN, values)
    series = _reference_series(points, points.solve(state))
    jacobian = _jacobian(objective, engine, values, lambda xp, at: {name: series(xp, at)[name]})
    return float(np.ravel(series(PLAIN, state)[name])[0]), jacobian[0]


def derive_series(
    objective: Objective,
    engine: Engine,
    values: Floats,
    covariance: Floats | None,
    groups: list[Series],
) -> Derived:
    """Any functions of the state, with what the delta method needs if there is a covariance."""
    derived, state = Derived({}, {}, covariance), objective.model(PLAIN, values)
    for group in groups:
        quantities = {name: np.ravel(each) for name, each in group(PLAIN, state).items()}
        derived.values.update(quantities)
        if covariance is not None:
            jacobian = _jacobian(objective, engine, values, group)
            ends = np.cumsum([len(each) for each in quantities.values()])
            derived.jacobians.update(zip(quantities, np.split(jacobian, ends[:-1]), strict=True))
    return derived


def _jacobian(objective: Objective, engine: Engine, values: Floats, group: Series) -> Floats:
    held = objective.hold(PLAIN, values)

    def flat(xp: Namespace, parameters: Array) -> Array:
        state = objective.model(xp, objective.centre(xp, parameters), held)
        return xp.concatenate([xp.ravel(each) for each in group(xp, state).values()])

    return engine.jacobian(flat, values)[:, objective.active]
