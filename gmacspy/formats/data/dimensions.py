"""The head of the data file: years, seasons, fleets and size classes."""

from itertools import pairwise

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Dimensions, SeasonType
from gmacspy.spec.located import Vector

MOST_YEARS = 1000
MOST_SEASONS = 52
MOST_FLEETS = 100
MOST_CLASSES = 200


def read_dimensions(cursor: Cursor) -> Dimensions:
    first = cursor.integer("the first year", 1, 9999)
    last = cursor.integer("the last year", first + 1, first + MOST_YEARS - 1)
    seasons = cursor.integer("the number of seasons", 1, MOST_SEASONS)
    fleets = cursor.integer("the number of fleets", 1, MOST_FLEETS)
    sexes = cursor.integer("the number of sexes", 1, 2)
    shells = cursor.integer("the number of shell conditions", 1, 2)
    maturities = cursor.integer("the number of maturity states", 1, 2)
    classes = cursor.integer("the number of size classes", 2, MOST_CLASSES)
    recruitment = cursor.integer("the season of recruitment", 1, seasons)
    growth = cursor.integer("the season of growth", 1, seasons)
    ssb = cursor.integer("the season of SSB", 1, seasons)
    numbers = cursor.integer("the season of reported numbers", 1, seasons)
    classes_by_sex = cursor.integers("the largest size class by sex", sexes, 1, classes)
    if max(classes_by_sex) != classes:
        raise InputError(f"one sex must reach the last size class, {classes}", cursor.last)
    breaks = cursor.vector("the size breaks", classes + 1, 0)
    if any(low >= high for low, high in pairwise(breaks)):
        cursor.refuse(InputError("the size breaks must increase", cursor.last))
    by_year = cursor.integer("the input type of natural mortality's season shares", 1, 2) == 2
    shares = [_season_shares(cursor, seasons) for _ in range(last - first + 1 if by_year else 1)]
    return Dimensions(
        first_year=first,
        last_year=last,
        seasons=seasons,
        sexes=sexes,
        shells=shells,
        maturities=maturities,
        recruitment_season=recruitment,
        growth_season=growth,
        ssb_season=ssb,
        numbers_season=numbers,
        classes_by_sex=classes_by_sex,
        size_breaks=breaks,
        season_shares=tuple(shares),
        fleets=tuple(cursor.word("the fleet names") for _ in range(fleets)),
        season_types=tuple(cursor.code("the season type", SeasonType) for _ in range(seasons)),
    )


def _season_shares(cursor: Cursor, seasons: int) -> Vector:
    where = cursor.ahead
    shares = cursor.vector("the season shares of natural mortality", seasons, 0, 1)
    if not 0.999999 <= sum(shares) <= 1.0000001:
        cause = f"the season shares of natural mortality must sum to 1, not {sum(shares):.8g}"
        cursor.refuse(InputError(cause, where))
    return shares
