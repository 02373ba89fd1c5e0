"""Put each new row into its series, modelled on the row before it."""

from dataclasses import dataclass, replace
from typing import Any

from gmacspy.cases.advance.records import Record
from gmacspy.errors import InputError
from gmacspy.formats.cursor import describe
from gmacspy.spec.data import Data, Sex

Series = tuple[str, int]  # the kind, and the number within it from 1

_CRAB = "fleet", "sex", "type", "maturity", "shell"
_HINTS = "season", "units", "cv_series"
_INHERITED = "cv", "multiplier", "discard_mortality", "timing"


@dataclass(frozen=True)
class NewRow:
    """A row that was added to a series, or that revises one of its rows."""

    series: Series
    row: Any
    replaced: Any  # the row that it revises, if any
    inherited: dict[str, float]  # what the table left out, where that varies in the series


def all_series(data: Data) -> dict[Series, list[Any]]:
    indices = range(1, len(data.index_is_retained) + 1)
    return {
        **{("catch", number): list(rows) for number, rows in enumerate(data.catches, 1)},
        **{("index", n): [row for row in data.indices if row.series == n] for n in indices},
        **{("size", number): list(rows) for number, rows in enumerate(data.compositions, 1)},
    }


def series_name(data: Data, series: Series, row: Any = None) -> str:
    """As in `catch 2 (Pot_Fishery, discarded)`, with the codes of `row` or of all its rows."""
    rows = [row] if row else all_series(data)[series]
    words = list(dict.fromkeys(data.dimensions.fleets[each.fleet - 1] for each in rows))
    for field in _CRAB[1:] if data.dimensions.sexes > 1 else _CRAB[2:]:
        codes = {getattr(each, field, None) for each in rows}
        code = codes.pop() if len(codes) == 1 else None
        if code is not None and (code or field == "type"):
            words.append(describe(code))
    kind = series[0].replace("size", "composition")
    return f"{kind} {series[1]} ({', '.join(words)})"


def with_season_shares(data: Data, records: list[Record]) -> Data:
    """The data with these years' shares of natural mortality by season."""
    dimensions, seen = data.dimensions, dict[int, Record]()
    rows = list(dimensions.season_shares)
    for record in records:
        year, shares = record.fields["year"], record.fields["shares"]
        if (earlier := seen.setdefault(year, record)) is not record:
            message = f"this is a second row of season shares for {year}, after {earlier.where}"
            raise InputError(message, record.where)
        if len(rows) > 1:
            rows[year - dimensions.first_year] = shares
        elif shares != rows[0]:
            error = InputError("the case has one row of season shares for all years", record.where)
            error.cause = "To vary them, set their input type to 2 and give a row for each year."
            raise error
    return replace(data, dimensions=replace(dimensions, season_shares=tuple(rows)))


def with_records(data: Data, records: list[Record]) -> tuple[Data, list[NewRow]]:
    """The data with these catch, index and size rows. Any that they already hold is passed over."""
    added: list[NewRow] = []
    seen: dict[tuple[Any, ...], Record] = {}
    for record in sorted(records, key=lambda each: each.fields["year"]):
        series, strand = _strand(data, record)
        new = _new_row(data, series, strand, record)
        key = series, new.row.year, new.row.season, *(getattr(new.row, f, 0) for f in _CRAB)
        if (earlier := seen.setdefault(key, record)) is not record:
            name = series_name(data, series, new.row)
            message = f"this is a second row of {name} for {new.row.year}, after {earlier.where}"
            raise InputError(message, record.where)
        if new.row != new.replaced:
            data = _inserted(data, new, strand)
            added.append(new)
    return data, added


def _strand(data: Data, record: Record) -> tuple[Series, list[Any]]:
    """The one series that the record fits, and its rows of that fleet and those crab."""
    given = record.fields

    def agrees(row: Any, fields: tuple[str, ...]) -> bool:
        stated = [field for field in fields if field in given]
        if data.dimensions.sexes == 1 and given.get("sex") != Sex.FEMALE:
            stated = [field for field in stated if field != "sex"]
        return all(getattr(row, field) == given[field] for field in stated)

    strands: dict[tuple[Series, tuple[Any, ...]], list[Any]] = {}
    for series, rows in all_series(data).items():
        for row in rows if series[0] == record.kind else ():
            codes = tuple(getattr(row, field, None) for field in _CRAB)
            strands.setdefault((series, codes), []).append(row)
    fitting = [
        key
        for key, rows in strands.items()
        if given.get("series", key[0][1]) == key[0][1] and agrees(rows[0], _CRAB)
    ]
    if len(fitting) > 1:
        fitting = [key for key in fitting if agrees(strands[key][-1], _HINTS)] or fitting
    if len(fitting) == 1:
        return fitting[0][0], strands[fitting[0]]
    listed = "".join(
        f"\n  {series_name(data, key[0], strands[key][0])}, to {max(r.year for r in strands[key])}"
        for key in fitting or strands
    )
    if fitting:
        error = InputError("this row fits more than one series", record.where)
        error.cause = f"Add a series, fleet, sex or type column to pick one of:{listed}"
    else:
        error = InputError("this row fits none of the case's series", record.where)
        error.cause = f"A new series needs its own lines in the control file. There are:{listed}"
    raise error


def _neighbour(strand: list[Any], year: int, season: int | None) -> Any:
    """The latest row up to that time, or else the first."""
    earlier = [row for row in strand if (row.year, row.season) <= (year, season or row.season)]
    return max(reversed(earlier), key=lambda row: row.year) if earlier else strand[0]


def _new_row(data: Data, series: Series, strand: list[Any], record: Record) -> NewRow:
    given = {field: value for field, value in record.fields.items() if field not in _CRAB}
    given.pop("series", None)
    model = _neighbour(strand, given["year"], given.get("season"))
    name = series_name(data, series, model)
    if given.get("units", getattr(model, "units", None)) != getattr(model, "units", None):
        raise InputError(
            f"this row is in {describe(given['units'])}, but {name} is in {describe(model.units)} "
            f"in {model.year}. Convert it; or, if the series does change its units, add it by hand",
            record.where,
        )
    if record.kind == "size":
        classes, values = len(model.observed), given["observed"]
        if len(values) < classes or any(values[classes:]):
            message = f"this row fills {len(values)} size classes, but {name} has {classes}"
            raise InputError(message, record.where)
        given["observed"] = values[:classes]
    if (model.year, model.season) == (given["year"], given.get("season", model.season)):
        changed = {field: value for field, value in given.items() if value != getattr(model, field)}
        return NewRow(series, replace(model, **changed), model, {})
    inherited = {
        field: getattr(model, field)
        for field in _INHERITED
        if field not in given and len({getattr(row, field, 0) for row in strand[-5:]}) > 1
    }
    if getattr(model, "effort", 0) and "effort" not in given:
        given["effort"] = inherited["effort"] = 0.0
    changed = {field: value for field, value in given.items() if value != getattr(model, field)}
    return NewRow(series, replace(model, where=record.where, **changed), None, inherited)


def _inserted(data: Data, new: NewRow, strand: list[Any]) -> Data:
    (kind, number), model = new.series, _neighbour(strand, new.row.year, new.row.season)

    def into(rows: tuple[Any, ...]) -> tuple[Any, ...]:
        at = next(place for place, row in enumerate(rows) if row is model)
        pair = [new.row] if new.replaced else [model, new.row]
        return (*rows[:at], *sorted(pair, key=lambda row: (row.year, row.season)), *rows[at + 1 :])

    if kind == "index":
        return replace(data, indices=into(data.indices))
    field = "catches" if kind == "catch" else "compositions"
    tables = (into(rows) if n == number else rows for n, rows in enumerate(getattr(data, field), 1))
    changed: dict[str, Any] = {field: tuple(tables)}
    return replace(data, **changed)
