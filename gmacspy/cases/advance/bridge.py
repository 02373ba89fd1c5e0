"""From last year's fit to this year's, one new series at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gmacspy.cases.advance.new_rows import Series, all_series, series_name
from gmacspy.cases.advance.next_year import NextYear
from gmacspy.estimation.starts import carried_over
from gmacspy.plausibility import input_warnings
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import Listener
from gmacspy.spec.case import Case, Source
from gmacspy.spec.data import Data
from gmacspy.tables.table import Table
from gmacspy.years import year_ranges

_PLACE_OR_NUMBER = re.compile(r"\([^()]*, line \d+\)|\d[\d,.]*")


@dataclass(frozen=True)
class Bridge:
    table: Table  # a row for each step
    problems: list[str]  # why a step is not to be trusted
    warnings: list[str]  # of its fits
    last_fit: Results


def bridge_fits(
    old: Case, new: Case, pin: Source | None, engine: str, progress: Listener
) -> Bridge:
    """Each fit starts from the one before, so that a step shows its data, not another optimum."""
    steps = [("last year's case", old), *_steps(old, new)]
    rows: list[dict[str, Any]] = []
    problems, warnings, results = [], [], None
    with progress.counting("Bridging", len(steps)) as step_on:
        for name, case in steps:
            case = replace(case, settings=replace(case.settings, reference_points=True))
            runner = Runner(case, engine=engine)
            parameters = runner.model.parameters
            if results is None:
                results = runner.fit(
                    runner.start(pin), pin=pin, hessian=False, starts=None, jobs=None
                )
            else:
                start = carried_over(parameters, results.parameter_names, results.parameters.value)
                results = runner.fit(start, hessian=False, first_phase=parameters.last_phase)
            of_inputs = input_warnings(case)  # `advance` has given those of the new case
            warnings.append([each for each in results.warnings if each not in of_inputs])
            advice = {key: quantity.value for key, quantity in results.management.items()}
            before = rows[-1]["ofl"] if rows else None
            change = advice["ofl"] - before if advice and before is not None else None
            rows.append(
                {"step": name, "year": case.end_year + 1, "objective": results.objective}
                | {key: advice.get(key) for key in ("mmb", "b_msy", "ofl")}
                | {"ofl_change": change, "status": results.status}
                | {"warnings": " ".join(" ".join(warnings[-1]).split())}
            )
            problems += [f"{name}: {problem}" for problem in results.problems]
            step_on(1, name)
    assert results
    return Bridge(Table(rows), problems, _each_once(warnings), results)


def _each_once(by_step: list[list[str]]) -> list[str]:
    """Warnings that differ only in their figures are given once, as the latest step has them."""
    alike: dict[str, list[tuple[int, str]]] = {}
    for step, warnings in enumerate(by_step, 1):
        for warning in warnings:
            alike.setdefault(_PLACE_OR_NUMBER.sub("", warning), []).append((step, warning))
    messages = []
    for group in alike.values():
        steps, last = {step for step, _ in group}, group[-1][0]
        where = f"steps {year_ranges(steps)}" if len(steps) > 1 else f"step {last}"
        messages += [f"Bridge {where}: {warning}" for step, warning in group if step == last]
    return messages


def _steps(old: Case, new: Case) -> Iterator[tuple[str, Case]]:
    """Season shares, catches, indices, then sizes. Compositions that are joined go in together."""
    data = NextYear(old).case.data
    yield "one more year, no new data", replace(new, data=data)
    if data.dimensions != new.data.dimensions:
        yield "+ season shares", replace(new, data=replace(data, dimensions=new.data.dimensions))
    before, groups = all_series(data), dict[tuple[str, int], list[Series]]()
    for (kind, number), rows in all_series(new.data).items():
        if rows != before[kind, number]:
            joined = (
                new.control.compositions[number - 1].joined_series if kind == "size" else number
            )
            groups.setdefault((kind, joined), []).append((kind, number))
    added: set[Series] = set()
    for group in groups.values():
        added.update(group)
        name = " and ".join(series_name(new.data, series) for series in group)
        yield f"+ {name}", replace(new, data=_mixed(data, new.data, added))


def _mixed(old: Data, new: Data, added: set[Series]) -> Data:
    """The new rows of the series that have been added, and the old of the others."""
    before, after = all_series(old), all_series(new)

    def tables(kind: str) -> tuple[Any, ...]:
        return tuple(tuple((after if s in added else before)[s]) for s in before if s[0] == kind)

    indices = tuple(row for rows in tables("index") for row in rows)
    return replace(new, catches=tables("catch"), indices=indices, compositions=tables("size"))
