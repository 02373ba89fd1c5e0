"""What each defect of GMACS does to a run, as far as can be told without a new fit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, Location
from gmacspy.management.derived import Derived, derive
from gmacspy.management.searches import search_warnings
from gmacspy.model.defects.registry import Changes, Defect, matched_defects
from gmacspy.model.defects.unmatched import failures_met, not_matched
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model, State
from gmacspy.model.objective import Objective
from gmacspy.spec.control import CurveType

ADVICE = {"mmb": "MMB", "b_msy": "B_MSY", "f_ofl": "F_OFL", "ofl": "OFL"}
NO_EFFECT = 5e-4
"""A relative change in the advice under this would be printed as 0.0%."""
WITHOUT_EFFECT = "GMACS defects matched, without effect on this case"
_SAME_OBJECTIVE = 1e-4

Headlines = dict[str, float]  # the objective, and each of ADVICE; NaN for one that is missing


@dataclass(frozen=True)
class Price:
    """A defect that the case meets, and the headlines at the same estimates with it repaired."""

    defect: Defect
    where: Location | None
    matched: Headlines
    repaired: Headlines
    needs_refit: bool  # the repair moves the optimum, so `repaired` is not the whole of its effect
    obstacle: str = ""  # why the case can't be run with the repair

    @property
    def has_effect(self) -> bool:
        return bool(self.needs_refit or self.obstacle or self._size())

    def _size(self) -> str:
        """The change in the OFL, and in whatever else moves by more."""
        changes = {
            name: relative_change(self.matched[name], self.repaired[name]) for name in ADVICE
        }
        if any(math.isnan(self.matched[n]) != math.isnan(self.repaired[n]) for n in ADVICE):
            if math.isnan(self.repaired["ofl"]):
                return "there would be no reference points"
            return "there would be reference points"
        least = max(abs(changes["ofl"]), NO_EFFECT)
        shown = [name for name in reversed(ADVICE) if abs(changes[name]) >= least]
        return ", ".join(
            f"{'the ' if name == 'ofl' else ''}{ADVICE[name]} would be {in_words(changes[name])}"
            for name in shown
        )

    def warning(self) -> str:
        if self.obstacle:
            size = f"it can't be repaired in this case, as then {self.obstacle}"
        elif self.needs_refit:
            size = "a repair would move the estimates, and `gmacspy defects` says how far"
        else:
            size = f"repaired, {self._size()}"
        return f"{self.defect.warning(self.where)}; {size}."


def relative_change(before: float, after: float) -> float:
    """0 between two values that stand for no fishing, or where either is missing."""
    if not abs(after - before) > 1e-8:
        return 0.0
    return (after - before) / abs(before) if before else math.inf


def in_words(change: float) -> str:
    if change > 9:
        return "over ten times as high"
    return f"{abs(change):.1%} {'higher' if change > 0 else 'lower'}"


def headlines(objective: float, derived: Derived) -> Headlines:
    """Without reference points, MMB is the last year's."""
    values, names = derived.values, {"f_ofl": "directed_f_ofl"}
    advice = {name: float(values.get(names.get(name, name), [math.nan])[0]) for name in ADVICE}
    if "mmb" not in values:
        advice["mmb"] = float(values["ssb"][-1])
    return {"objective": objective} | advice


def with_repairs(model: Model, values: Floats, names: Iterable[str]) -> tuple[Model, Floats]:
    """The model with these defects repaired too, and the same parameters within its bounds."""
    repaired = Model(model.case.repaired(names))
    return repaired, _carried(repaired, values)


def _carried(repaired: Model, values: Floats) -> Floats:
    table, values = repaired.parameters, repaired.positions.with_repairs(values)
    return np.where(table.estimated, np.clip(values, table.lower, table.upper), values)


def prices(objective: Objective, values: Floats, derived: Derived) -> list[Price]:
    """What each defect that the case meets would change if it were repaired.

    A repair that changes the objective by the same amount at two nearby points leaves the optimum
    where it is. Any other needs a refit.
    """
    model, table = objective.model, objective.model.parameters
    step = 0.02 * np.clip(abs(values), 0.05, 1.0) * np.sin(1.0 + 2.4 * np.arange(len(values)))
    inward = np.where((table.lower < values + step) & (values + step < table.upper), step, -step)
    nearby = values + table.estimated * inward
    priced = []
    with np.errstate(all="ignore"):
        here, there = (float(objective(PLAIN, each, {})) for each in (values, nearby))
        matched = headlines(here, derived)
        for defect, where in matched_defects(model):
            if defect.changes == Changes.REPORT:
                priced.append(Price(defect, where, matched, matched, False))
                continue
            try:
                other, carried = with_repairs(model, values, [defect.name])
            except InputError as error:
                missing = dict.fromkeys(matched, math.nan)
                priced.append(Price(defect, where, matched, missing, False, error.message))
                continue
            own = Objective(other)
            total = float(own(PLAIN, carried, {}))
            moved = float(own(PLAIN, _carried(other, nearby), {})) - total
            needs_refit = not abs(moved - (there - here)) <= _SAME_OBJECTIVE
            repaired = headlines(total, derive(own, NumpyEngine(), carried, None))
            priced.append(Price(defect, where, matched, repaired, needs_refit))
    return priced


def defect_warnings(
    objective: Objective, values: Floats, derived: Derived, *, is_fitted: bool
) -> list[str]:
    """Where ADMB will differ; each defect that matters, with its size; and a line for the rest."""
    model, priced = objective.model, prices(objective, values, derived)
    state = model(PLAIN, values)
    warnings = [*failures_met(model), *search_warnings(model, state, derived.values)]
    warnings += _retention_above_one(model, state)
    warnings += _stuck_parameters(model) if is_fitted else ()
    warnings += [each.warning() for each in priced if each.has_effect]
    if idle := [each.defect for each in priced if not each.has_effect]:
        names = (
            each.name + (" (Gmacsall.out's tables only)" if each.changes == Changes.REPORT else "")
            for each in idle
        )
        warnings.append(f"{WITHOUT_EFFECT}: {', '.join(names)}.")
    return warnings


def _retention_above_one(model: Model, state: State) -> list[str]:
    """Warnings of negative discards, which ADMB can't hold as it keeps their logarithm."""
    highest = state.curves.table[model.selectivity.retention].max(axis=(1, 2, 3))
    pairs = zip(model.case.data.dimensions.fleets, highest, strict=True)
    return [
        f"Retention in {fleet} reaches {most:.4g}, so its discards are negative at some sizes. "
        "ADMB has no number for those, nor an objective if a composition of discards needs them."
        for fleet, most in pairs
        if most > 1.0 + 1e-6
    ]


def _stuck_parameters(model: Model) -> list[str]:
    """A warning of parameters that ADMB can't move, so that its fit differs from this one."""
    admb = "has no derivative for the start of this curve's flat top, and leaves it where it starts"
    flat_topped = CurveType.FLAT_TOPPED_DOUBLE_NORMAL
    curves = (c for c in model.case.control.curves if c.type == flat_topped and c.parameters)
    lines = [curve.parameters[1].base for curve in curves]
    estimated = [line for line in lines if 0 < line.phase <= model.case.settings.last_phase]
    return [not_matched("flat-top-start", line.where, admb) for line in estimated[:1]]
