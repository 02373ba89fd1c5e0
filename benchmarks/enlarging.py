"""Larger cases, made by repeating a real one's data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.results.inputs import file_names, naming
from gmacspy.spec.case import Case


def with_more_years(case: Case, times: int) -> Case:
    """The whole history, repeated back into the past."""
    data, general, years = case.data, case.control.general, case.data.dimensions.years
    shifts = range((1 - times) * len(years), 1, len(years))

    def repeated(rows: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            replace(row, year=row.year + shift)
            for shift in shifts
            for row in rows
            if row.year in years or not shift
        )

    shares = data.dimensions.season_shares
    dimensions = replace(
        data.dimensions,
        first_year=years[0] + shifts[0],
        season_shares=shares * times if len(shares) > 1 else shares,
    )
    longer = replace(
        data,
        dimensions=dimensions,
        catches=tuple(map(repeated, data.catches)),
        indices=repeated(data.indices),
        compositions=tuple(map(repeated, data.compositions)),
    )
    general = replace(general, first_deviation_year=general.first_deviation_year + shifts[0])
    return replace(case, data=longer, control=replace(case.control, general=general))


def write_out(case: Case, folder: Path) -> None:
    names = file_names(case)
    texts = {names[role]: text for role, text in write_texts(case).items()}
    texts |= {"gmacs.dat": write_settings(naming(case.settings, names))}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
