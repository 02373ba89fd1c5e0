"""Growth data: molt increments, or releases and recaptures of tagged crab."""

from bisect import bisect_right

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Dimensions, GrowthDataType, Increment, Sex, Tag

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
