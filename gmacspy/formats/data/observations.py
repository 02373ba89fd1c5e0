"""Catches, indices and size compositions, in the table layout and in the labelled layout.

A table's row carries its own fleet, sex and type as codes. A labelled series states them once, in
words, above shorter rows.
"""

from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import (
    Catch,
    CatchType,
    Composition,
    Dimensions,
    Index,
    Maturity,
    Sex,
    Shell,
    Units,
)
from gmacspy.spec.versions import DataLayout

_KEYWORDS: dict[str, dict[str, Any]] = {
    "units": {"biomass": Units.BIOMASS, "abundance": Units.NUMBERS},
    "type": {
        "total": CatchType.TOTAL,
        "retained": CatchType.RETAINED,
        "discard": CatchType.DISCARDED,
        "discarded": CatchType.DISCARDED,
    },
    "index type": {"sel": False, "sel+ret": True},
    "maturity": {state.name.lower(): state for state in Maturity},
    "shell": {"undetermined": Shell.UNDETERMINED, "new_shell": Shell.NEW, "old_shell": Shell.OLD},
}


def _read_labels(cursor: Cursor, dimensions: Dimensions, *names: str) -> dict[str, Any]:
    sexes = {sex.name.lower(): sex for sex in Sex if sex <= dimensions.sexes}
    keywords: dict[str, dict[str, Any]] = _KEYWORDS | {
        "fleet": {name: number for number, name in enumerate(dimensions.fleets, 1)},
        "sex": sexes | {f"{name}s": sex for name, sex in sexes.items() if sex},
    }
    return {name: cursor.keyword(f"the series' {name}", keywords[name]) for name in names}


def _read_origin(cursor: Cursor, dimensions: Dimensions, labels: dict[str, Any]) -> dict[str, Any]:
    """The fields that every observation has."""
    return {
        "where": cursor.ahead,
        "year": cursor.integer("the year", 1, 9999),
        "season": cursor.integer("the season", 1, dimensions.seasons),
        "fleet": labels.get("fleet") or cursor.integer("the fleet", 1, len(dimensions.fleets)),
        "sex": labels["sex"] if labels else Sex(cursor.integer("the sex", 0, dimensions.sexes)),
    }


def _read_catch(
    cursor: Cursor, dimensions: Dimensions, labels: dict[str, Any], marked: bool
) -> Catch:
    with cursor.row("a catch row"):
        return Catch(
            **_read_origin(cursor, dimensions, labels),
            observed=cursor.number("the catch", 0),
            cv=cursor.positive("the CV"),
            type=labels["type"] if labels else cursor.code("the catch type", CatchType),
            units=labels["units"] if labels else cursor.code("the units", Units),
            multiplier=cursor.number("the multiplier", 0),
            effort=cursor.number("the effort", 0),
            averaged=marked and cursor.flag("the flag for averaging effort"),
            discard_mortality=cursor.number("the discard mortality", 0, 1),
        )


def read_catches(
    cursor: Cursor, dimensions: Dimensions, layout: DataLayout
) -> tuple[bool, tuple[tuple[Catch, ...], ...]]:
    """Whether effort is extrapolated by its mean, and the series."""
    labelled = layout.format_flags and cursor.flag("the layout of the catch data")
    mean_effort = layout.effort_method and cursor.flag("the method of effort extrapolation")
    marked = labelled and layout.effort_method
    count = cursor.count("the number of catch series", 1)
    lengths = [] if labelled else [cursor.count("a catch series' rows", 1) for _ in range(count)]
    series = []
    for number in range(count):
        labels = {}
        if labelled:
            names = ("units", "type", "fleet", "sex", "maturity", "shell")
            labels = _read_labels(cursor, dimensions, *names)
            lengths.append(cursor.count("a catch series' rows", 1))
        series.append(
            tuple(_read_catch(cursor, dimensions, labels, marked) for _ in range(lengths[number]))
        )
    return mean_effort, tuple(series)


def _read_index(
    cursor: Cursor, dimensions: Dimensions, labels: dict[str, Any], count: int, numbered: bool
) -> Index:
    with cursor.row("an index row"):
        first = cursor.integer("the catchability number", 1, count)
        return Index(
            cv_series=first,
            **_read_origin(cursor, dimensions, labels),
            maturity=labels["maturity"] if labels else cursor.code("the maturity", Maturity),
            observed=cursor.positive("the index"),
            cv=cursor.number("the CV", 0),
            units=cursor.code("the units", Units),
            timing=cursor.number("the timing within the season"),
            series=(labels.get("series") or cursor.integer("the series number", 1, count))
            if numbered
            else first,
        )


def read_indices(
    cursor: Cursor, dimensions: Dimensions, layout: DataLayout
) -> tuple[tuple[bool, ...], tuple[Index, ...]]:
    """Whether each series is of retained crab, and the rows of all series."""
    labelled = layout.format_flags and cursor.flag("the layout of the index data")
    count, numbered = cursor.count("the number of index series", 1), layout.index_series_column
    if not labelled:
        retained = [kind == 2 for kind in cursor.integers("the index types", count, 1, 2)]
        length = cursor.count("the number of index rows", 1)
        rows = [_read_index(cursor, dimensions, {}, count, numbered) for _ in range(length)]
        if layout.index_end_mark:
            cursor.end_mark(999)
        return tuple(retained), tuple(rows)
    retained, rows = [], []
    heads = ("units", "index type") if layout.index_units_first else ("index type", "units")
    for series in range(1, count + 1):
        labels = _read_labels(cursor, dimensions, *heads, "fleet", "sex", "maturity", "shell")
        labels["series"] = series
        retained.append(labels["index type"])
        length = cursor.count("an index series' rows", 1)
        rows += [_read_index(cursor, dimensions, labels, count, numbered) for _ in range(length)]
    return tuple(retained), tuple(rows)


def _read_composition(
    cursor: Cursor, dimensions: Dimensions, labels: dict[str, Any], columns: int
) -> Composition:
    with cursor.row("a size composition row") as where:
        origin = _read_origin(cursor, dimensions, labels)
        classes = (dimensions.classes, *dimensions.classes_by_sex)[origin["sex"]]
        row = Composition(
            **origin,
            type=labels["type"] if labels else cursor.code("the catch type", CatchType),
            shell=labels["shell"] if labels else cursor.code("the shell condition", Shell),
            maturity=labels["maturity"] if labels else cursor.code("the maturity", Maturity),
            sample_size=cursor.number("the sample size", 0),
            observed=cursor.numbers("each proportion", columns, 0)[:classes],
        )
    if columns < classes or (columns > classes and not labels):
        raise InputError(f"this series has {columns} size classes; its sex has {classes}", where)
    return row


def read_compositions(
    cursor: Cursor, dimensions: Dimensions, layout: DataLayout
) -> tuple[tuple[Composition, ...], ...]:
    labelled = layout.format_flags and cursor.flag("the layout of the size compositions")
    count = cursor.count("the number of size composition series", 1)
    rows, columns = "a composition series' rows", "a composition series' size classes"
    lengths = [] if labelled else [cursor.count(rows, 1) for _ in range(count)]
    widths = [] if labelled else [cursor.count(columns, 1) for _ in range(count)]
    series = []
    for number in range(count):
        labels = {}
        if labelled:
            labels = _read_labels(cursor, dimensions, "type", "fleet", "sex", "maturity", "shell")
            lengths.append(cursor.count(rows, 1))
            widths.append(cursor.count(columns, 1))
        series.append(
            tuple(
                _read_composition(cursor, dimensions, labels, widths[number])
                for _ in range(lengths[number])
            )
        )
    return tuple(series)
