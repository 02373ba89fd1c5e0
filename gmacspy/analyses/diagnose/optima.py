"""A model's other optima: which are implausible, and how each differs from the fit."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacspy.analyses.diagnose.curvature import Curvatures, Rows, series_names
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.formats.text import read_source
from gmacspy.management.derived import derive
from gmacspy.model.indexing.arrays import Floats
from gmacspy.results.optima import optima_of
from gmacspy.results.run import Run
from gmacspy.results.runner import Runner

_MOST_PLAUSIBLE, _MOST_DIE_OFFS = 11, 5
_MOST_SEPARATING = 4


@dataclass(frozen=True)
class Listed:
    """An optimum in the list of `optima.csv`, where the fit is number 1."""

    number: int
    values: Floats
    objective: float
    above_fit: float
    die_offs: list[int]  # the years; an optimum that has any is implausible
    terminal_mmb: float
    ofl: float | None

    @property
    def pin(self) -> str:
        return f"optima/optimum_{self.number}.pin"

    @property
    def row(self) -> dict[str, Any]:
        return {
            "optimum": self.number,
            "objective": self.objective,
            "above_fit": self.above_fit,
            "terminal_mmb": self.terminal_mmb,
            "ofl": self.ofl,
            "die_offs": " ".join(map(str, self.die_offs)),
            "pin": self.pin if self.number > 1 else "",
        }


def met_by_search(run: Run, runner: Runner) -> list[Floats]:
    """The values at each optimum that the fit's own search met."""
    if not run.folder:
        return [each.values for each in optima_of(run.estimate)]
    files = run.stored.get("files", ()) if run.stored else ()
    pins = [run.folder / name for name in files if re.fullmatch(r"optima/.*\.pin", name)]
    return [runner.start(read_source(pin, "pin file")) for pin in pins]


def list_optima(run: Run, runner: Runner, candidates: list[Floats]) -> list[Listed]:
    """The fit, then the lowest plausible optima among the candidates, then the lowest die-offs."""
    of_fit = float(run.evaluation.total)
    distinct = {of_fit: run.estimate.values}
    for values in candidates:
        objective = float(run.objective.evaluate(PLAIN, values).total)
        if all(abs(objective - other) >= SAME_OPTIMUM for other in distinct):
            distinct[objective] = values
    years = {key: die_off_years(run.objective, values) for key, values in distinct.items()}
    others = sorted(list(distinct)[1:])
    plausible = [each for each in others if not years[each]][:_MOST_PLAUSIBLE]
    die_offs = [each for each in others if years[each]][:_MOST_DIE_OFFS]
    listed = []
    for number, objective in enumerate([of_fit, *plausible, *die_offs], 1):
        values = distinct[objective]
        derived = run.derived if number == 1 else derive(run.objective, runner.engine, values, None)
        mmb = float(derived.values["ssb"][-1])
        ofl = float(derived.values["ofl"][0]) if "ofl" in derived else None
        listed.append(
            Listed(number, values, objective, objective - of_fit, years[objective], mmb, ofl)
        )
    return listed


def separating(run: Run, others: list[Listed], curvatures: Curvatures | None) -> Rows:
    """For each other optimum, the series and the parameters that differ most from the fit's.

    Parameters are compared in the fit's standard errors, or without one in tenths of their range.
    """
    own, parameters = run.evaluation, run.model.parameters
    errors = np.zeros(len(parameters))
    if curvatures:
        errors[parameters.estimated] = curvatures.errors
    scales = np.where(errors > 0, errors, 0.1 * (parameters.upper - parameters.lower))
    is_compared = parameters.estimated.copy()
    is_compared[run.estimate.without_effect] = False
    names, rows = series_names(run), []
    for optimum in others:
        head = {"optimum": optimum.number, "above_fit": optimum.above_fit}
        terms = run.objective.evaluate(PLAIN, optimum.values).terms
        for term in _largest(terms - own.terms):
            rows.append(
                {
                    **head,
                    "kind": "series",
                    "name": names[term],
                    "in_fit": float(own.terms[term]),
                    "in_optimum": float(terms[term]),
                    "standard_errors": None,
                }
            )
        change = optimum.values - run.estimate.values
        gaps = np.divide(change, scales, np.zeros_like(scales), where=is_compared)
        for index in _largest(gaps):
            rows.append(
                {
                    **head,
                    "kind": "parameter",
                    "name": parameters.entries[index].name,
                    "in_fit": float(run.estimate.values[index]),
                    "in_optimum": float(optimum.values[index]),
                    "standard_errors": float(gaps[index]) if errors[index] else None,
                }
            )
    return rows


def _largest(differences: Floats) -> list[int]:
    return [int(n) for n in np.argsort(-np.abs(differences), kind="stable")[:_MOST_SEPARATING]]
