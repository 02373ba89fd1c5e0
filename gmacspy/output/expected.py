"""The data as the model expects them, for simulations: `gmacs_out.dat` and `simdata.out`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from gmacspy.formats.sections import write_texts
from gmacspy.output.blocks import RULE, joined, render, spaced
from gmacspy.output.report import Report
from gmacspy.spec.data import Catch, Composition, Index

Row = TypeVar("Row", Catch, Index, Composition)


def _predictions(report: Report) -> dict[int, Any]:
    """By the identity of each row that is fitted. A composition's shares sum to 1."""
    model, fits = report.model, report.evaluation
    predictions: dict[int, Any] = {}
    for kind, fit in ((model.catches, fits.catches), (model.indices, fits.indices)):
        predictions |= zip(map(id, kind.rows), fit.predicted.tolist(), strict=True)
    for part in report.compositions.parts:
        shares = report.compositions.predicted[part.start :][: len(part.row.observed)]
        predictions[id(part.row)] = tuple((shares / (shares.sum() or 1.0)).tolist())
    return predictions


def expected_data(report: Report) -> str:
    """The data file, with predictions in place of the observations that are fitted.

    A predicted catch is in the model's units, so its multiplier becomes 1.
    """
    data, predicted = report.case.data, _predictions(report)

    def expected(rows: tuple[Row, ...], **others: Any) -> tuple[Row, ...]:
        return tuple(
            replace(row, observed=predicted[id(row)], **others) if id(row) in predicted else row
            for row in rows
        )

    data = replace(
        data,
        catches=tuple(expected(rows, multiplier=1.0) for rows in data.catches),
        indices=expected(data.indices),
        compositions=tuple(map(expected, data.compositions)),
    )
    return f"{report.title}\n{write_texts(replace(report.case, data=data))['data']}"


def _joined_rows(report: Report) -> Iterator[str]:
    """GMACS puts the whole part of the first class's observation after the sample size."""
    fits = report.compositions
    for row in sorted(report.model.compositions.rows, key=lambda row: row.inputs):
        first = row.parts[0]
        codes = first.year, first.season, first.fleet, first.sex, first.type, first.shell
        whole = map(int, (*codes, first.maturity, first.sample_size, first.observed[0]))
        shares = (spaced(each[row.cells], 10) for each in (fits.observed, fits.predicted))
        yield joined(*whole, float(row.sample_size), *shares, digits=10)


def simulation_data(report: Report) -> str:
    """Predictions alone, with 0 for a row that is not fitted."""
    data, predicted = report.case.data, _predictions(report)

    def line(rows: tuple[Row, ...]) -> str:
        return spaced([predicted.get(id(row), 0.0) for row in rows], 10)

    by_input = (
        spaced(predicted.get(id(row), (0.0,) * len(row.observed)), 10)
        for rows in data.compositions
        for row in rows
    )
    return render(
        [
            *("", "# pre_catch", *map(line, data.catches)),
            *("", "# pre_cpue", line(data.indices)),
            *(RULE, "# Size_data_summary1"),
            "#Year Season Fleet  Sex  Type  Shell  Maturity  Nsamp  DataVec_(obs) DataVec_(pred)",
            *_joined_rows(report),
            *(RULE, "# Size_data_summary2"),
            "#Year, Seas, Fleet,  Sex,  Type, Shell,  Maturity, Nsamp,  DataVec (obs), "
            "DataVec (pred)",
            *by_input,
        ]
    )
