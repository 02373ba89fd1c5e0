"""The data file: its checks, and the series of observations in their two layouts."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.formats.layout import Scope, read, reads, write_rows, writes
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.data import (
    Catch,
    CatchType,
    Composition,
    Covariate,
    Data,
    Dimensions,
    GrowthDataType,
    Maturity,
    Ogives,
    Sex,
    Shell,
    Units,
)
from gmacspy.spec.located import Matrix, Vector
from gmacspy.spec.versions import DataLayout

_KEYWORDS: dict[str, dict[str, Any]] = {
    "units": {"biomass": Units.BIOMASS, "abundance": Units.NUMBERS},
    "type": {
        "total": CatchType.TOTAL,
        "retained": CatchType.RETAINED,
        "discard": CatchType.DISCARDED,
        "discarded": CatchType.DISCARDED,
    },
    "index_type": {"sel": 1, "sel+ret": 2},
    "maturity": {state.name.lower(): state for state in Maturity},
    "shell": {"undetermined": Shell.UNDETERMINED, "new_shell": Shell.NEW, "old_shell": Shell.OLD},
    "likelihood": {"binomial": None},
}


def read_data(cursor: Cursor, layout: DataLayout, outline: Dimensions | None = None) -> Data:
    """`outline` is what a `gmacs.dat` of GMACS 3 states in place of this file."""
    scope = Scope(layout=layout, outlined=bool(outline))
    return read("Data", cursor, scope, dimensions=outline, increments=(), tags=(), covariates=())


@writes("Data")
def _has_ogives(ogives: Ogives | None) -> dict[str, Any]:
    return {"has_ogives": ogives is not None}


@reads("last_class_is_reached")
def _check_last_class(cursor: Cursor, classes_by_sex: tuple[int, ...], classes: int) -> None:
    if max(classes_by_sex) != classes:
        raise InputError(f"one sex must reach the last size class, {classes}", cursor.last)


@reads("breaks_increase")
def _check_breaks(cursor: Cursor, size_breaks: Vector) -> None:
    if any(low >= high for low, high in pairwise(size_breaks)):
        cursor.refuse(InputError("the size breaks must increase", cursor.last))


def shares_sum_to_one(shares: tuple[float, ...]) -> bool:
    """Within the limits that GMACS allows."""
    return 0.999999 <= sum(shares) <= 1.0000001


@reads("season_shares")
def _read_shares(cursor: Cursor, label: str, share_type: int, scope: Scope) -> Matrix:
    """A row with a share for each season, summing to 1; for type 2, a row for each year."""
    rows = []
    for _ in range(scope["last_year"] - scope["first_year"] + 1 if share_type == 2 else 1):
        where = cursor.ahead
        rows.append(shares := cursor.vector(label, scope["seasons"], 0, 1))
        if not shares_sum_to_one(shares):
            cursor.refuse(InputError(f"{label} must sum to 1, not {sum(shares):.8g}", where))
    return tuple(rows)


@writes("SeasonShares")
def _share_type(season_shares: Matrix) -> dict[str, Any]:
    return {"share_type": 1 + (len(season_shares) > 1)}


@writes("season_shares")
def _write_shares(sheet: Sheet, value: Matrix, years: range) -> None:
    sheet.rows(value, years if len(value) > 1 else ())


@reads("label")
def _read_label(cursor: Cursor, field: str, label: str, dimensions: Dimensions) -> Any:
    """A word, as listed above."""
    sexes = {sex.name.lower(): sex for sex in Sex if sex <= dimensions.sexes}
    keywords: dict[str, dict[str, Any]] = _KEYWORDS | {
        "fleet": {name: number for number, name in enumerate(dimensions.fleets, 1)},
        "sex": sexes | {f"{name}s": sex for name, sex in sexes.items() if sex},
    }
    return cursor.keyword(label, keywords[field])


def _read_labels(name: str, cursor: Cursor, scope: Scope) -> dict[str, Any]:
    """What a labelled series states once for all of its rows."""
    labels = read(name, cursor, scope) if scope["labelled"] else {}
    return {field: value for field, value in labels.items() if field != "where"}


def _fleet_name(dimensions: Dimensions, fleet: int) -> Any:
    return dict(enumerate(dimensions.fleets, 1)).get(fleet, fleet)


def _title(dimensions: Dimensions, row: Catch | Composition) -> str:
    sex = describe(row.sex) if row.sex else "both sexes"
    return f"{_fleet_name(dimensions, row.fleet)}, {describe(row.type)}, {sex}"


@reads("catch_series")
def _read_catches(cursor: Cursor, scope: Scope, labelled: bool) -> tuple[tuple[Catch, ...], ...]:
    """For each series: if labelled, CatchLabels and its number of rows; then its Catch rows."""
    series = []
    for number in range(scope["len(catches)"]):
        labels = _read_labels("CatchLabels", cursor, scope)
        length = cursor.count("a catch series' rows", 1) if labelled else scope["lengths"][number]
        series.append(tuple(read("Catch", cursor, scope, **labels) for _ in range(length)))
    return tuple(series)


@writes("Catches")
def _catch_layout(catches: tuple[tuple[Catch, ...], ...], effort_method: bool) -> dict[str, Any]:
    """Only labelled series have the column that marks rows for the mean effort."""
    labelled = effort_method and any(row.averaged for rows in catches for row in rows)
    return {"labelled": labelled, "lengths": tuple(map(len, catches))}


@writes("catch_series")
def _write_catches(sheet: Sheet, scope: Scope, dimensions: Dimensions, labelled: bool) -> None:
    for series in filter(None, scope["catches"]):
        first = series[0]
        if labelled:
            labels = {
                "units": "biomass" if first.units == Units.BIOMASS else "abundance",
                "type": "discard" if first.type == CatchType.DISCARDED else describe(first.type),
                "fleet": _fleet_name(dimensions, first.fleet),
                "sex": describe(first.sex),
                **dict.fromkeys(("maturity", "shell"), "undetermined"),
            }
            write_rows("CatchLabels", sheet, scope, [labels])
            sheet.value(len(series), "rows")
        else:
            sheet.note(_title(dimensions, first))
        write_rows("Catch", sheet, scope, series)


@reads("labelled_indices")
def _read_labelled_indices(cursor: Cursor, scope: Scope, index_count: int) -> dict[str, Any]:
    """For each series: IndexLabels, its number of rows, and its Index rows."""
    types, rows = [], []
    for series in range(1, index_count + 1):
        labels = _read_labels("IndexLabels", cursor, scope)
        types.append(labels["index_type"])
        length = cursor.count("an index series' rows", 1)
        rows += [read("Index", cursor, scope, series=series, **labels) for _ in range(length)]
    return {"index_types": types, "indices": tuple(rows)}


@reads("Index")
def _series_of_index(scope: Scope, index_series_column: bool) -> dict[str, Any]:
    return {} if index_series_column else {"series": scope["cv_series"]}


@reads("Indices")
def _retained(index_types: list[int]) -> dict[str, Any]:
    return {"index_is_retained": tuple(kind == 2 for kind in index_types)}


@writes("Indices")
def _index_layout(index_is_retained: tuple[bool, ...]) -> dict[str, Any]:
    types = tuple(1 + retained for retained in index_is_retained)
    return {"labelled": False, "index_count": len(types), "index_types": types}


@reads("composition_series")
def _read_compositions(cursor: Cursor, scope: Scope) -> tuple[tuple[Composition, ...], ...]:
    """For each series: if labelled, CompositionLabels and its numbers of rows and of size classes;
    then its Composition rows."""
    series = []
    for number in range(scope["len(compositions)"]):
        if labels := _read_labels("CompositionLabels", cursor, scope):
            length = cursor.count("a composition series' rows", 1)
            width = cursor.count("a composition series' size classes", 1)
        else:
            length, width = scope["lengths"][number], scope["widths"][number]
        rows = (read("Composition", cursor, scope, width=width, **labels) for _ in range(length))
        series.append(tuple(rows))
    return tuple(series)


@reads("Composition")
def _classes_of_sex(scope: Scope, width: int, sex: Sex, observed: Vector) -> dict[str, Any]:
    classes = (scope["classes"], *scope["classes_by_sex"])[sex]
    if width < classes or (width > classes and not scope["labelled"]):
        message = f"this series has {width} size classes; its sex has {classes}"
        raise InputError(message, scope["where"])
    return {"observed": observed[:classes]}


@writes("Compositions")
def _composition_layout(compositions: tuple[tuple[Composition, ...], ...]) -> dict[str, Any]:
    widths = tuple(len(series[0].observed) for series in compositions if series)
    return {"labelled": False, "lengths": tuple(map(len, compositions)), "widths": widths}


@writes("composition_series")
def _write_compositions(sheet: Sheet, scope: Scope, dimensions: Dimensions) -> None:
    for series in filter(None, scope["compositions"]):
        sheet.note(_title(dimensions, series[0]))
        sizes = [f"{size:g}" for size in dimensions.size_breaks[: len(series[0].observed)]]
        write_rows("Composition", sheet, scope.including(sizes=sizes), series)


def _growth_scope(scope: Scope) -> Scope:
    kind = scope["growth_type"]
    by_size = kind == GrowthDataType.TAGS_BY_SIZE
    return scope.including(by_size=by_size, needs_cv=kind == GrowthDataType.LOGNORMAL_INCREMENTS)


@reads("growth_rows")
def _read_growth(cursor: Cursor, scope: Scope, growth_type: int, growth_rows: int) -> Any:
    """Increment rows for types 1 and 4, and Tag rows for 2 and 3. Type 0 skips 8 values a row."""
    if growth_type == GrowthDataType.NONE:
        cursor.matrix("a switched-off growth observation", growth_rows, 8)
        return None
    are_tags = growth_type in (GrowthDataType.TAGS_BY_SIZE, GrowthDataType.TAGS_BY_CLASS)
    field, record = ("tags", "Tag") if are_tags else ("increments", "Increment")
    scope = _growth_scope(scope)
    return {field: tuple(read(record, cursor, scope) for _ in range(growth_rows))}


@writes("GrowthData")
def _growth_count(scope: Scope) -> dict[str, Any]:
    return {"growth_rows": len(scope["increments"]) + len(scope["tags"])}


@writes("growth_rows")
def _write_growth(sheet: Sheet, scope: Scope) -> None:
    for field, record in (("increments", "Increment"), ("tags", "Tag")):
        if scope[field]:
            write_rows(record, sheet, _growth_scope(scope), scope[field])


@reads("size_class")
def _read_class(cursor: Cursor, label: str, by_size: bool, dimensions: Dimensions) -> int:
    """A size for growth data of type 2, and the number of a size class for type 3."""
    if not by_size:
        return cursor.integer(f"{label} class", 1, dimensions.classes)
    breaks = dimensions.size_breaks
    size_class = bisect_right(breaks, cursor.number(f"{label} size"))
    if not 1 <= size_class <= dimensions.classes:
        raise cursor.wrong(f"{label} size", f"from {breaks[0]:g} to under {breaks[-1]:g}")
    return size_class


@writes("Tag")
def _middle_sizes(scope: Scope, by_size: bool, size_breaks: Vector) -> dict[str, Any]:
    classes = {name: scope[name] for name in ("release_class", "recapture_class")}
    return {
        name: (size_breaks[k - 1] + size_breaks[k]) / 2
        for name, k in classes.items()
        if by_size and 1 <= k < len(size_breaks)
    }


@reads("two_maturity_states")
def _check_ogives(cursor: Cursor, maturities: int) -> dict[str, Any]:
    if maturities == 1:
        raise InputError("maturity ogive data need two maturity states", cursor.last)
    return {"where": cursor.last}


@writes("Ogives")
def _ogive_head(size_breaks: Vector) -> dict[str, Any]:
    return {"likelihood": "binomial", "bins": len(size_breaks) - 1}


@writes("OgivePoint")
def _unused_columns(series: int) -> dict[str, Any]:
    return {"q": series, "uncertainty": 0}


@reads("covariate_rows")
def _read_covariates(cursor: Cursor, scope: Scope, spans: Any) -> tuple[Covariate, ...]:
    """A CovariateValue row for each year of each covariate, in any order."""
    values: list[dict[int, float]] = [{} for _ in spans]
    for _ in range(sum(span["last"] - span["first"] + 1 for span in spans)):
        row = read("CovariateValue", cursor, scope)
        values[row["covariate"] - 1][row["year"]] = row["value"]

    def covariates() -> Iterator[Covariate]:
        for number, (span, by_year) in enumerate(zip(spans, values, strict=True), 1):
            given = by_year or (span["first"], span["last"])
            series = tuple(by_year.get(year, 0.0) for year in range(min(given), max(given) + 1))
            name = span.get("name", str(number))
            yield Covariate(name=name, first_year=min(given), values=series)

    return tuple(covariates())


@reads("covariate_name")
def _read_name(cursor: Cursor, label: str, spans: Any, covariate: int) -> None:
    """The name that this covariate was given above."""
    cursor.keyword(label, {spans[covariate - 1]["name"]: None})


@writes("Covariates")
def _covariate_spans(covariates: tuple[Covariate, ...]) -> dict[str, Any]:
    spans = [
        dict(number=n, first=c.first_year, last=c.first_year + len(c.values) - 1, name=c.name)
        for n, c in enumerate(covariates, 1)
    ]
    return {"spans": spans, "named": any(span["name"] != str(span["number"]) for span in spans)}


@writes("covariate_rows")
def _write_covariates(sheet: Sheet, scope: Scope, value: tuple[Covariate, ...]) -> None:
    for number, each in enumerate(value, 1):
        years = enumerate(each.values, each.first_year)
        rows = (dict(covariate=number, year=year, value=v, name=each.name) for year, v in years)
        write_rows("CovariateValue", sheet, scope, rows)
