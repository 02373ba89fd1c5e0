"""Growth data: molt increments, releases and recaptures of tagged crab, and maturity ogives."""

from bisect import bisect_right

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Dimensions, GrowthDataType, Increment, OgivePoint, Ogives, Sex, Tag

LONGEST_LIBERTY = 100


def read_growth_data(
    cursor: Cursor, dimensions: Dimensions
) -> tuple[GrowthDataType, tuple[Increment, ...], tuple[Tag, ...]]:
    kind = cursor.code("the type of growth data", GrowthDataType)
    count = cursor.count("the number of growth observations")
    if kind == GrowthDataType.NONE:
        cursor.matrix("a switched-off growth observation", count, 8)
        return kind, (), ()
    if kind in (GrowthDataType.TAGS_BY_SIZE, GrowthDataType.TAGS_BY_CLASS):
        by_size = kind == GrowthDataType.TAGS_BY_SIZE
        return kind, (), tuple(_read_tag(cursor, dimensions, by_size) for _ in range(count))
    needs_cv = kind == GrowthDataType.LOGNORMAL_INCREMENTS
    return kind, tuple(_read_increment(cursor, dimensions, needs_cv) for _ in range(count)), ()


def _read_increment(cursor: Cursor, dimensions: Dimensions, needs_cv: bool) -> Increment:
    with cursor.row("a molt increment row") as where:
        return Increment(
            where=where,
            size=cursor.positive("the size before the molt"),
            sex=Sex(cursor.integer("the sex", 1, dimensions.sexes)),
            increment=cursor.positive("the increment"),
            cv=cursor.positive("the CV") if needs_cv else cursor.number("the CV"),
        )


def _read_tag(cursor: Cursor, dimensions: Dimensions, by_size: bool) -> Tag:
    def size_class(event: str) -> int:
        if not by_size:
            return cursor.integer(f"the {event} class", 1, dimensions.classes)
        breaks = dimensions.size_breaks
        found = bisect_right(breaks, cursor.number(f"the {event} size"))
        if not 1 <= found <= dimensions.classes:
            raise cursor.wrong(f"the {event} size", f"from {breaks[0]:g} to under {breaks[-1]:g}")
        return found

    with cursor.row("a tag row") as where:
        return Tag(
            where=where,
            release_class=size_class("release"),
            sex=Sex(cursor.integer("the sex", 1, dimensions.sexes)),
            recapture_class=size_class("recapture"),
            years_at_liberty=cursor.integer("the years at liberty", 1, LONGEST_LIBERTY),
            growth_matrix=cursor.integer("the growth matrix's number", 1),
            fleet=cursor.integer("the fleet", 1, len(dimensions.fleets)),
            year=cursor.integer("the year", dimensions.first_year, dimensions.last_year + 1),
            count=cursor.integer("the number of crab", 0),
        )


def read_ogives(cursor: Cursor, dimensions: Dimensions, index_series: int) -> Ogives:
    where = cursor.last
    if dimensions.maturities == 1:
        raise InputError("maturity ogive data need two maturity states", where)
    cursor.keyword("the ogives' likelihood", {"binomial": None})
    emphasis = cursor.number("the ogives' emphasis", 0)
    bins = cursor.count("the number of the ogives' size bins", 1)
    breaks = cursor.vector("the ogives' size breaks", bins + 1, 0)

    def point() -> OgivePoint:
        with cursor.row("a maturity ogive row") as line:
            year = cursor.integer("the year", 1, 9999)
            season = cursor.integer("the season", 1, dimensions.seasons)
            fleet = cursor.integer("the fleet", 1, len(dimensions.fleets))
            series = cursor.integer("the index series", 1, index_series)
            cursor.integer("the catchability number")
            found = OgivePoint(
                where=line,
                year=year,
                season=season,
                fleet=fleet,
                series=series,
                size=cursor.number("the size"),
                bin=cursor.integer("the size bin", 1, bins),
                sample_size=cursor.number("the sample size", 0),
                observed=cursor.number("the share mature", 0, 1),
            )
            cursor.number("the uncertainty")
        return found

    points = tuple(point() for _ in range(cursor.count("the number of maturity ogive rows", 1)))
    return Ogives(where=where, emphasis=emphasis, size_breaks=breaks, points=points)
