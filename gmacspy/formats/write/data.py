"""Write the data file, with its observations in the table layout."""

from gmacspy.formats.cursor import describe
from gmacspy.formats.write.sheet import Sheet, Value, legend
from gmacspy.spec.case import Case
from gmacspy.spec.data import (
    Catch,
    CatchType,
    Data,
    Dimensions,
    GrowthDataType,
    Maturity,
    Observation,
    Ogives,
    SeasonType,
    Sex,
    Shell,
    Units,
)
from gmacspy.spec.versions import DataLayout


def data_sheet(case: Case) -> Sheet:
    sheet = Sheet(f"{case.settings.stock}: data file for GMACS {case.version.name}")
    data, layout = case.data, case.version.layout.data
    _dimensions(sheet, data.dimensions)
    _catches(sheet, data, layout)
    _indices(sheet, data, layout)
    _compositions(sheet, data)
    _growth(sheet, data)
    if layout.ogive_section:
        _ogives(sheet, data.ogives)
    _covariates(sheet, data)
    sheet.section("End")
    sheet.row([9999])
    return sheet


def _dimensions(sheet: Sheet, dimensions: Dimensions) -> None:
    sheet.section("Dimensions")
    sheet.value(dimensions.first_year, "first year")
    sheet.value(dimensions.last_year, "last year")
    sheet.value(dimensions.seasons, "seasons")
    sheet.value(len(dimensions.fleets), "fleets, with surveys")
    sheet.value(dimensions.sexes, "sexes")
    sheet.value(dimensions.shells, "shell conditions")
    sheet.value(dimensions.maturities, "maturity states")
    sheet.value(dimensions.classes, "size classes")
    sheet.value(dimensions.recruitment_season, "season of recruitment")
    sheet.value(dimensions.growth_season, "season of molting and growth")
    sheet.value(dimensions.ssb_season, "season of SSB")
    sheet.value(dimensions.numbers_season, "season of reported numbers")
    sheet.row(dimensions.classes_by_sex, "largest size class by sex")
    sheet.row(dimensions.size_breaks, "size breaks")
    by_year = len(dimensions.season_shares) > 1
    sheet.value(1 + by_year, "season shares of natural mortality: 1 one row, 2 a row a year")
    sheet.rows(dimensions.season_shares, dimensions.years if by_year else ())
    sheet.note("Fleet names")
    sheet.row(dimensions.fleets)
    sheet.row(dimensions.season_types, f"season types: {legend(SeasonType)}")


def _origin(row: Observation) -> tuple[Value, ...]:
    return row.year, row.season, row.fleet, row.sex


def _title(dimensions: Dimensions, row: Observation, kind: CatchType) -> str:
    fleet = dict(enumerate(dimensions.fleets, 1)).get(row.fleet)
    return f"{fleet}, {describe(kind)}, {describe(row.sex) if row.sex else 'both sexes'}"


def _labelled_catches(sheet: Sheet, dimensions: Dimensions, series: tuple[Catch, ...]) -> None:
    first = series[0]
    units = "biomass" if first.units == Units.BIOMASS else "abundance"
    kind = "discard" if first.type == CatchType.DISCARDED else describe(first.type)
    fleet = dict(enumerate(dimensions.fleets, 1)).get(first.fleet, first.fleet)
    sheet.columns("units type fleet sex maturity shell")
    sheet.row((units, kind, fleet, describe(first.sex), "undetermined", "undetermined"))
    sheet.value(len(series), "rows")
    sheet.columns("year season catch cv mult effort averaged discard_mortality")
    for row in series:
        measured = row.observed, row.cv, row.multiplier, row.effort, row.averaged
        sheet.row((row.year, row.season, *measured, row.discard_mortality))


def _catches(sheet: Sheet, data: Data, layout: DataLayout) -> None:
    """Only labelled series have the column that marks rows for the mean effort."""
    labelled = layout.effort_method and any(row.averaged for rows in data.catches for row in rows)
    sheet.section("Catches")
    sheet.value(labelled, "layout: 0 tables, 1 labelled series")
    if layout.effort_method:
        sheet.value(data.mean_effort, "effort without a catch: 0 F is fitted to it, 1 it sets F")
    sheet.value(len(data.catches), "series")
    if labelled:
        for series in filter(None, data.catches):
            _labelled_catches(sheet, data.dimensions, series)
        return
    sheet.row(map(len, data.catches), "rows in each series")
    sheet.note(f"sex: {legend(Sex)}; type: {legend(CatchType)}; units: {legend(Units)}")
    for series in filter(None, data.catches):
        sheet.note(_title(data.dimensions, series[0], series[0].type))
        sheet.columns("year season fleet sex catch cv type units mult effort discard_mortality")
        for row in series:
            measured = row.observed, row.cv, row.type, row.units, row.multiplier, row.effort
            sheet.row((*_origin(row), *measured, row.discard_mortality))


def _indices(sheet: Sheet, data: Data, layout: DataLayout) -> None:
    sheet.section("Indices of abundance")
    sheet.value(0, "layout: 0 one table, 1 labelled series")
    sheet.value(len(data.index_is_retained), "series")
    kinds = [1 + retained for retained in data.index_is_retained]
    sheet.row(kinds, "types: 1 selectivity, 2 selectivity and retention")
    sheet.value(len(data.indices), "rows")
    sheet.note(f"maturity: {legend(Maturity)}")
    numbered = layout.index_series_column
    columns = "year season fleet sex maturity index cv units timing"
    sheet.columns(f"cv_series {columns} series" if numbered else f"series {columns}")
    for row in data.indices:
        measured = row.observed, row.cv, row.units, row.timing, *[row.series] * numbered
        sheet.row((row.cv_series, *_origin(row), row.maturity, *measured))
    if layout.index_end_mark:
        sheet.value(999, "end of the indices")


def _compositions(sheet: Sheet, data: Data) -> None:
    sheet.section("Size compositions")
    sheet.value(0, "layout: 0 tables, 1 labelled series")
    sheet.value(len(data.compositions), "series")
    sheet.row(map(len, data.compositions), "rows in each series")
    filled = [series for series in data.compositions if series]
    sheet.row((len(series[0].observed) for series in filled), "size classes in each series")
    sheet.note(f"shell: {legend(Shell)}")
    for series in filled:
        sheet.note(_title(data.dimensions, series[0], series[0].type))
        sizes = [f"{size:g}" for size in data.dimensions.size_breaks[: len(series[0].observed)]]
        sheet.columns(["year", "season", "fleet", "sex", "type", "shell", "maturity", "n", *sizes])
        for row in series:
            state = row.type, row.shell, row.maturity
            sheet.row((*_origin(row), *state, row.sample_size, *row.observed))


def _growth(sheet: Sheet, data: Data) -> None:
    sheet.section("Growth data")
    sheet.value(data.growth_type, legend(GrowthDataType))
    sheet.value(len(data.increments) + len(data.tags), "rows")
    if data.increments:
        sheet.columns("size sex increment cv")
        sheet.rows((row.size, row.sex, row.increment, row.cv) for row in data.increments)
    if data.tags:
        sheet.columns("release sex recapture years_at_liberty matrix fleet year count")
    by_size = data.growth_type == GrowthDataType.TAGS_BY_SIZE
    breaks = data.dimensions.size_breaks if by_size else ()
    middles = {k: (breaks[k - 1] + breaks[k]) / 2 for k in range(1, len(breaks))}
    for tag in data.tags:
        release, recapture = (middles.get(k, k) for k in (tag.release_class, tag.recapture_class))
        found = tag.years_at_liberty, tag.growth_matrix, tag.fleet, tag.year, tag.count
        sheet.row((release, tag.sex, recapture, *found))


def _ogives(sheet: Sheet, ogives: Ogives | None) -> None:
    sheet.section("Maturity ogives")
    sheet.value(ogives is not None, "there are ogive data")
    if ogives is None:
        return
    sheet.value("binomial", "likelihood")
    sheet.value(ogives.emphasis, "emphasis")
    sheet.value(len(ogives.size_breaks) - 1, "size bins")
    sheet.row(ogives.size_breaks, "size breaks")
    sheet.value(len(ogives.points), "rows")
    sheet.columns("year season fleet series q size bin n mature uncertainty")
    for row in ogives.points:
        origin = row.year, row.season, row.fleet, row.series, row.series
        sheet.row((*origin, row.size, row.bin, row.sample_size, row.observed, 0))


def _covariates(sheet: Sheet, data: Data) -> None:
    sheet.section("Environmental covariates")
    numbered = list(enumerate(data.covariates, 1))
    named = any(covariate.name != str(number) for number, covariate in numbered)
    sheet.value(named, "layout: 0 by number, 1 by name")
    sheet.value(len(numbered), "covariates")
    for number, covariate in numbered:
        span = covariate.first_year, covariate.first_year + len(covariate.values) - 1
        sheet.row((number, *span, covariate.name) if named else span, "first and last year")
    for number, covariate in numbered:
        sheet.columns("covariate year value" + " name" * named)
        for year, value in enumerate(covariate.values, covariate.first_year):
            sheet.row((number, year, value, *[covariate.name] * named))
