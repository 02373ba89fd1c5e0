"""A random data file. The observations are of a plausible size, and follow from no model."""

import math
from itertools import accumulate

from gmacspy.spec.data import (
    Catch,
    CatchType,
    Composition,
    Covariate,
    Data,
    Dimensions,
    GrowthDataType,
    Increment,
    Index,
    Maturity,
    SeasonType,
    Sex,
    Shell,
    Tag,
    Units,
)

FIRST_YEAR = 2001


def random_data(dice):
    """The data, and the joined series that each series of compositions is a part of."""
    dimensions = _dimensions(dice)
    fishing = range(1, len(dimensions.fleets))  # the last fleet is a survey
    catches = [series for fleet in fishing for series in _catches(dice, dimensions, fleet)]
    count = dice.count(1, 3)
    indices = [row for n in range(1, count + 1) for row in _index(dice, dimensions, n, count)]
    joins = [_compositions(dice, dimensions) for _ in range(dice.count(1, 3))]
    growth_type = dice.rarely(0.4, GrowthDataType, GrowthDataType.NONE)
    data = Data(
        dimensions=dimensions,
        catches=tuple(catches),
        index_is_retained=tuple(indices_of.fleet == 1 for indices_of in _firsts(indices)),
        indices=tuple(indices),
        compositions=tuple(part for parts in joins for part in parts),
        growth_type=growth_type,
        increments=_increments(dice, dimensions) if growth_type in (1, 4) else (),
        tags=_tags(dice, dimensions) if growth_type in (2, 3) else (),
        covariates=_covariates(dice, dimensions),
    )
    return data, [number for number, parts in enumerate(joins, 1) for _ in parts]


def _firsts(indices):
    return {row.series: row for row in indices}.values()


def _dimensions(dice):
    years, seasons, classes = dice.count(8, 12), dice.count(1, 5), dice.count(4, 8)
    sexes = dice.count(1, 2)
    types = [SeasonType(not dice.chance(0.3)) for _ in range(seasons)]
    types[dice.count(0, seasons - 1)] = SeasonType.CONTINUOUS
    if seasons > 1 and dice.chance(0.01):
        types[0] = SeasonType.EXPLOITATION

    def shares():
        weights = [dice.count(1, 9) * (kind != SeasonType.INSTANTANEOUS) for kind in types]
        return tuple(weight / sum(weights) for weight in weights)

    is_even = dice.chance(0.7)
    widths = [10 if is_even else dice.count(7, 13) for _ in range(classes)]
    return Dimensions(
        first_year=FIRST_YEAR,
        last_year=FIRST_YEAR + years - 1,
        seasons=seasons,
        fleets=(*("Pot", "Trawl", "Fixed")[: dice.count(1, 3)], "Survey"),
        sexes=sexes,
        shells=dice.rarely(0.35, [2], 1),
        maturities=dice.rarely(0.4, [2], 1),
        recruitment_season=dice.count(1, seasons),
        growth_season=dice.count(1, seasons),
        ssb_season=dice.count(1, seasons),
        numbers_season=dice.count(1, seasons),
        classes_by_sex=(classes, dice.rarely(0.25, [classes - 1], classes))[:sexes],
        size_breaks=tuple(round(70 + 60 * w / sum(widths), 2) for w in (0, *accumulate(widths))),
        season_shares=tuple(shares() for _ in range(dice.rarely(0.3, [years], 1))),
        season_types=tuple(types),
    )


def _sex(dice, dimensions):
    return Sex(dice.rarely(0.15, [0], dice.count(1, dimensions.sexes)))


def _catches(dice, dimensions, fleet):
    """A fleet's series. It may have closed years, a second season, and effort without a catch."""
    years = list(dimensions.years)
    if dice.chance(0.3):
        years = sorted({years[0], *dice.some(years, 0.85)})
    years += dice.rarely(0.1, [[dimensions.last_year + 1]], [])
    years = dice.rarely(0.05, [[FIRST_YEAR - 1]], []) + years
    usual, varies = dice.pick([0.2, 0.5, 1.0]), dice.chance(0.2)
    dying = {year: dice.between(0.1, 0.9) if varies else usual for year in years}
    season = dice.count(1, dimensions.seasons)
    for number in range(dice.count(1, 3 if fleet == 1 else 2)):
        kind = CatchType(dice.pick([0, 1, 2] if fleet == 1 else [0, 2]))
        sex = Sex.MALE if kind == CatchType.RETAINED else _sex(dice, dimensions)
        has_effort, units = dice.chance(0.2), dice.pick(Units)
        if number and dice.chance(0.15):
            season = dice.count(1, dimensions.seasons)
        yield tuple(
            Catch(
                year=year,
                season=season,
                fleet=fleet,
                sex=sex,
                observed=0.0 if n and dice.chance(0.2 if has_effort else 0.02) else dice.near(20),
                cv=dice.pick([0.1, 0.3]),
                type=kind,
                units=units,
                multiplier=dice.rarely(0.1, [2.0], 1.0),
                effort=dice.between(5, 15) if has_effort else 0.0,
                discard_mortality=dying[year],
            )
            for n, year in enumerate(dice.some(years, 0.8) if number else years)
        )


def _index(dice, dimensions, number, count):
    fleet = dice.rarely(0.3, [1], len(dimensions.fleets))
    sex = Sex.MALE if fleet == 1 else _sex(dice, dimensions)
    maturity = Maturity(dice.count(0, dimensions.maturities))
    if (dimensions.maturities, maturity, sex) == (2, Maturity.MATURE, Sex.UNDETERMINED):
        maturity = Maturity.UNDETERMINED
    season, timing = dice.count(1, dimensions.seasons), dice.rarely(0.3, [0.3, 0.5], 0.0)
    years = [*dimensions.years, *[dimensions.last_year + 1] * (season == 1 and not timing)]
    years = dice.rarely(0.05, [[FIRST_YEAR - 1]], []) + years
    units, cv_series = dice.pick(Units), dice.rarely(0.1, range(1, count + 1), number)
    for year in dice.some(years, 0.8):
        yield Index(
            year=year,
            season=season,
            fleet=fleet,
            sex=sex,
            series=number,
            cv_series=cv_series,
            maturity=maturity,
            observed=dice.near(300, 0.4),
            cv=dice.between(0.1, 0.4),
            units=units,
            timing=timing,
        )


def _compositions(dice, dimensions):
    """The parts of one joined series."""
    years, parts = dice.some(dimensions.years, 0.5), []
    fleet, season = dice.count(1, len(dimensions.fleets)), dice.count(1, dimensions.seasons)
    years += [dimensions.last_year + 1] * (season == 1 and dice.chance(0.3))
    for _ in range(dice.rarely(0.3, [2, 3], 1)):
        kind = CatchType(dice.pick([0, 1, 2]) if fleet == 1 else 0)
        sex = _sex(dice, dimensions)
        shell = Shell(dice.count(0, 2) if dimensions.shells == 2 else 0)
        maturity = Maturity(dice.count(0, 2) if dimensions.maturities == 2 else 0)
        classes = dimensions.classes_by_sex[max(sex, 1) - 1]
        parts.append(
            tuple(
                Composition(
                    year=year,
                    season=season,
                    fleet=fleet,
                    sex=sex,
                    type=kind,
                    shell=shell,
                    maturity=maturity,
                    sample_size=dice.count(10, 60),
                    observed=_hump(dice, classes),
                )
                for year in years
            )
        )
    return parts


def _hump(dice, classes):
    mode, total = dice.between(1, classes - 2), dice.rarely(0.2, [40], 1)
    heights = [math.exp(-0.7 * (size - mode) ** 2) for size in range(classes)]
    return tuple(round(total * height / sum(heights) + 1e-3, 4) for height in heights)


def _increments(dice, dimensions):
    return tuple(
        Increment(
            size=dice.between(72, 115),
            sex=Sex(1 + n % dimensions.sexes),
            increment=dice.between(8, 14),
            cv=dice.between(0.1, 0.2),
        )
        for n in range(6)
    )


def _tags(dice, dimensions):
    def tag(sex):
        release = dice.count(1, dimensions.classes_by_sex[sex - 1] - 1)
        return Tag(
            release_class=release,
            sex=Sex(sex),
            recapture_class=release + dice.count(0, 1),
            years_at_liberty=dice.count(1, 3),
            growth_matrix=1,
            fleet=dice.count(1, len(dimensions.fleets)),
            year=dice.pick(dimensions.years[:6]),
            count=dice.count(1, 5),
        )

    return tuple(tag(dice.count(1, dimensions.sexes)) for _ in range(5))


def _covariates(dice, dimensions):
    names = dice.pick([("1", "2"), ("ice", "cod")])
    return tuple(
        Covariate(
            name=name,
            first_year=dimensions.first_year,
            values=tuple(dice.between(0.5, 1.5) for _ in dimensions.years),
        )
        for name in names
    )
