"""The lists that `advance` prints: its changes, the author's choices, and what has no new data."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from gmacspy.cases.advance.new_rows import NewRow, Series, all_series, series_name
from gmacspy.cases.advance.next_year import NextYear, Note
from gmacspy.errors import Location
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.formats.text import tokens_of
from gmacspy.spec.case import Case
from gmacspy.years import year_ranges

_SHARES = "data", "dimensions", "season_shares"


def at_line(where: Location | None, text: str) -> str:
    return f"{Path(where.file).name}, line {where.line}: {text}" if where else text


def last_line(case: Case, text: str) -> tuple[Location, str]:
    """A change that stands on the control file's last line."""
    control = case.sources["control"]
    written = [number for number, line in enumerate(tokens_of(control).text, 1) if line.strip()]
    return Location(str(control.path), written[-1]), text


def of_plan(case: Case, plan: NextYear, share_years: set[int]) -> tuple[list[str], list[str]]:
    """The changes and the choices of one more year. The user gave shares for `share_years`."""
    lines, dimensions = Lines(case), case.data.dimensions
    changes, choices = list(plan.changes), plan.choices
    repeated = plan.case.data.dimensions.season_shares
    by_year = zip(dimensions.years, repeated, dimensions.season_shares, strict=False)
    revised = [
        year for year, before, now in by_year if before != now and year < dimensions.last_year
    ]
    if dimensions.last_year in share_years and len(repeated) > 1:
        last_row = *_SHARES, len(repeated) - 1
        changes = [note for note in changes if note.path != last_row]
        choices = [note for note in choices if note.path != last_row]
        changes.append(Note(last_row, f"a row of season shares for {dimensions.last_year}"))
    if revised:
        text = f"the season shares for {year_ranges(revised)} are revised"
        changes.append(Note((*_SHARES, revised[0] - dimensions.first_year), text))
    # A last year that is given as 0 stands on no line, and follows the model's by itself.
    return (
        [at_line(where, note.text) for note in changes if (where := lines(*note.path))],
        [at_line(lines(*note.path), note.text) for note in choices],
    )


def of_rows(case: Case, added: list[NewRow]) -> tuple[list[str], list[str]]:
    """The changes and the choices of the new data: a line for each series' new or revised rows."""
    series = all_series(case.data)
    changes, choices = [], []

    def line_of(new: NewRow) -> Location | None:
        return next(row.where for row in series[new.series] if row == new.row)

    def group_of(new: NewRow) -> tuple[int, str, bool]:
        name = series_name(case.data, new.series, new.row)
        return list(series).index(new.series), name, new.replaced is None

    for (_, name, is_new), members in groupby(sorted(added, key=group_of), key=group_of):
        rows = list(members)
        if is_new:
            text = f"{'a row' if len(rows) == 1 else 'rows'} of {name} for {_years(rows)}"
        else:
            text = f"{name} for {_years(rows)} is revised: {_revision(rows)}"
        changes.append(at_line(line_of(rows[0]), text))
        for inherited, run in groupby(rows, key=lambda row: row.inherited):
            if inherited:
                alike = list(run)
                values = ", ".join(f"{_label(key)} {value:g}" for key, value in inherited.items())
                text = f"{name} for {_years(alike)} has {values}, as the table gave none"
                choices.append(at_line(line_of(alike[0]), text))
    return changes, choices


def _years(rows: list[NewRow]) -> str:
    return year_ranges(new.row.year for new in rows)


def _label(field: str) -> str:
    return {"cv": "CV", "cv_series": "CV series"}.get(field, field.replace("_", " "))


def _revision(rows: list[NewRow]) -> str:
    """How each field of a series' revised rows changed."""
    phrases = []
    for field in vars(rows[0].row):
        pairs = [
            (new.row.year, getattr(new.replaced, field), getattr(new.row, field)) for new in rows
        ]
        if changed := [(year, was, now) for year, was, now in pairs if was != now]:
            phrases.append(_change_of(_label(field), changed))
    return "; ".join(phrases)


def _change_of(label: str, changed: list[tuple[int, Any, Any]]) -> str:
    """From the year, the old value and the new value of each row in which a field changed."""
    _, was, now = changed[0]
    if isinstance(was, tuple):
        return "other proportions"
    if all(row[1:] == (was, now) for row in changed):
        return f"{label} changed from {was:.10g} to {now:.10g}"
    phrases = []
    if shares := [(now / was - 1, year) for year, was, now in changed if was]:
        (least, least_year), (most, most_year) = min(shares), max(shares)
        phrase = f"by {100 * least:+.3g}% ({least_year})"
        phrases.append(f"{phrase} to {100 * most:+.3g}% ({most_year})" if shares[1:] else phrase)
    if zeros := [year for year, was, _ in changed if not was]:
        phrases.append(f"from 0 in {year_ranges(zeros)}")
    return f"{label} changed {', and '.join(phrases)}"


def without_data(case: Case, renewed: set[Series]) -> Iterator[str]:
    """Each series that is not among those `renewed`, with its last year."""
    data = case.data
    for series, rows in all_series(data).items():
        if rows and series not in renewed:
            yield f"{series_name(data, series)}, which ends in {max(row.year for row in rows)}"
    points = data.ogives.points if data.ogives else ()
    for name, held in (("tag recaptures", data.tags), ("maturity ogives", points)):
        if held:
            yield f"{name}, which end in {max(row.year for row in held)}"
    if data.increments:
        yield "molt increments"
