"""Checks that involve more than one value. Readers check each value's own range."""

from itertools import groupby

from gmacspy.errors import InputError, unsupported
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood, IncrementType
from gmacspy.spec.data import GrowthDataType, Maturity, SeasonType, Sex


def validate(case: Case) -> None:
    general = case.control.general
    most = general.last_deviation_year - general.first_deviation_year - 1
    if case.settings.peel > max(most, 0):
        raise InputError(
            f"a peel of {case.settings.peel} years leaves under two recruitment deviations",
            general.where,
        )
    _check_catches(case)
    _check_indices(case)
    _check_compositions(case)
    _check_joins(case)
    _check_increments(case)


def _check_catches(case: Case) -> None:
    dimensions = case.data.dimensions
    rates: dict[tuple[int, int], float] = {}
    for row in (row for series in case.data.catches for row in series):
        if not dimensions.first_year <= row.year <= case.end_year:
            continue
        shares = dimensions.season_shares
        share = shares[(row.year - dimensions.first_year) % len(shares)][row.season - 1]
        if share and dimensions.season_types[row.season - 1] == SeasonType.INSTANTANEOUS:
            raise InputError(
                f"season {row.season} is instantaneous, so it can't have both a catch and a share "
                "of natural mortality",
                row.where,
            )
        rate = rates.setdefault((row.year, row.fleet), row.discard_mortality)
        if rate != row.discard_mortality:
            raise InputError(
                f"the discard mortality is {row.discard_mortality:g} here, but {rate:g} in an "
                "earlier row of the same fleet and year",
                row.where,
            )


def _check_indices(case: Case) -> None:
    dimensions = case.data.dimensions
    for row in case.data.indices:
        if dimensions.maturities == 1 and row.maturity == Maturity.IMMATURE:
            raise InputError("an index of immature crab needs two maturity states", row.where)
        both_sexes = row.sex == Sex.UNDETERMINED
        if dimensions.maturities == 2 and row.maturity == Maturity.MATURE and both_sexes:
            raise unsupported("an index of mature crab of undetermined sex", row.where)
        if (row.year, row.season) == (dimensions.last_year + 1, 1) and row.timing > 0:
            raise InputError("an index after the last year must have a timing of 0", row.where)


def _check_compositions(case: Case) -> None:
    dimensions = case.data.dimensions
    for rows, control in zip(case.data.compositions, case.control.compositions, strict=True):
        if control.likelihood and not control.sample_multiplier:
            raise InputError("a fitted composition series needs a lambda above 0", control.where)
        for row in rows:
            if row.year < dimensions.first_year:
                raise InputError("this size composition is before the first year", row.where)
            if row.year <= dimensions.last_year + 1 and not any(row.observed):
                raise InputError("this size composition holds no crab", row.where)
            if row.shell > dimensions.shells and dimensions.maturities == 1:
                raise InputError("old-shell compositions need two shell conditions", row.where)
            if control.of_catch and (row.year, row.season) == (dimensions.last_year + 1, 1):
                raise InputError(
                    "a composition after the last year must be of the survey kind (2) in the "
                    "control file",
                    row.where,
                )


def _check_joins(case: Case) -> None:
    series = zip(case.control.compositions, case.data.compositions, strict=True)
    seen = set()
    for number, group in groupby(series, key=lambda pair: pair[0].joined_series):
        controls, tables = zip(*group, strict=True)
        where = controls[0].where
        if number in seen:
            raise InputError(f"the series spliced as {number} must be next to each other", where)
        seen.add(number)
        if len({(control.likelihood, control.compress_tails) for control in controls}) > 1:
            raise InputError(
                f"the series spliced as {number} need one likelihood and tail compression", where
            )
        if len({tuple(row.year for row in table) for table in tables}) > 1:
            raise InputError(f"the series spliced as {number} must have the same years", where)
        for rows in zip(*tables, strict=True):
            fitted = controls[0].likelihood != CompositionLikelihood.NONE
            if fitted and not any(row.sample_size for row in rows):
                raise InputError("this size composition has a sample size of 0", rows[0].where)


def _check_increments(case: Case) -> None:
    if not case.data.increments:
        return
    allowed = {IncrementType.LINEAR}
    if case.data.growth_type == GrowthDataType.GAMMA_INCREMENTS:
        allowed |= {IncrementType.POWER_LAW, IncrementType.TWO_POINT_POWER_LAW}
    males = case.control.growth[0]
    if males.increment not in allowed:
        option = f"growth data of type {case.data.growth_type.value} with this increment type"
        raise unsupported(option, males.where, "GMACS leaves such data out of the fit")
    for growth in case.control.growth:
        if growth.increment != males.increment:
            raise unsupported("growth data with a different increment type by sex", growth.where)
