"""The objective by data series, and the names by which the diagnostics know those series."""

from collections.abc import Sequence

from gmacspy.results.results import Results, run_of
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, Composition, Observation


def series_name(case: Case, number: int, rows: Sequence[Observation]) -> str:
    """The series' number from 1, with its fleets, and the kind of catch if it has but one."""
    fleets = dict.fromkeys(case.data.dimensions.fleets[row.fleet - 1] for row in rows)
    kinds = {row.type for row in rows if isinstance(row, Catch | Composition)}
    kind = kinds.pop().name.lower() if len(kinds) == 1 else ""
    return f"{number} {'+'.join(fleets)} {kind}".strip()


def composition_name(case: Case, joined: int) -> str:
    """Of a joined series, by its number from 1."""
    pairs = zip(case.control.compositions, case.data.compositions, strict=True)
    rows = [row for control, own in pairs if control.joined_series == joined for row in own]
    return series_name(case, joined, rows)


def by_series(results: Results) -> list[tuple[str, str, float]]:
    """Component, series and value after emphasis. They sum to the objective.

    A component that has no series is one row, whose series is empty.
    """
    case, run = results.case, run_of(results)
    parts, objective, data = run.evaluation, run.objective, case.data
    split = {
        "catch": (
            [series_name(case, n, rows) for n, rows in enumerate(data.catches, 1)],
            parts.catches.by_series * objective.catch_emphasis,
        ),
        "index": (
            [
                series_name(case, n, [row for row in data.indices if row.series == n])
                for n in range(1, len(case.control.indices) + 1)
            ],
            parts.indices.by_series * objective.index_emphasis,
        ),
        "size": (
            [composition_name(case, n) for n in range(1, len(case.control.dispersions) + 1)],
            parts.compositions.by_series * objective.composition_emphasis,
        ),
    }
    rows = [
        (component, name, float(value))
        for component, total in results.likelihoods.items()
        for name, value in zip(*split.get(component, ([""], [total])), strict=True)
    ]
    if data.ogives and not any("ogive" in name for name in results.likelihoods):
        rows.append(("ogives", "", float(data.ogives.emphasis * parts.ogives.by_sex.sum())))
    return rows
