"""Environmental covariates, by number or by name."""

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Covariate
from gmacspy.spec.versions import DataLayout


def read_covariates(cursor: Cursor, layout: DataLayout) -> tuple[Covariate, ...]:
    named = layout.covariate_format_flag and cursor.flag("the layout of the environmental data")
    count = cursor.count("the number of environmental covariates")
    names, spans = [], []
    for number in range(1, count + 1):
        if named:
            cursor.integer("the covariate's number")
        first = cursor.integer("the covariate's first year", 1, 9999)
        spans.append(range(first, cursor.integer("the covariate's last year", first, 9999) + 1))
        names.append(cursor.word("the covariate's name") if named else str(number))
    values: list[dict[int, float]] = [{} for _ in spans]
    for _ in range(sum(map(len, spans))):
        with cursor.row("a covariate row"):
            index = cursor.integer("the covariate's number", 1, count) - 1
            year = cursor.integer("the year", 1, 9999)
            values[index][year] = cursor.number("the value")
            if named:
                cursor.keyword("the covariate's name", {names[index]: None})
    covariates = []
    for name, span, by_year in zip(names, spans, values, strict=True):
        years = range(min(by_year), max(by_year) + 1) if by_year else span
        series = tuple(by_year.get(year, 0.0) for year in years)
        covariates.append(Covariate(name=name, first_year=years[0], values=series))
    return tuple(covariates)
