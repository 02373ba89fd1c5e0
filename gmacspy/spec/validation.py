"""Checks that involve more than one value. Readers check each value's own range."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from gmacspy.errors import InputError, unsupported
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood, GrowthType
from gmacspy.spec.data import Maturity, SeasonType, Sex
from gmacspy.spec.options import lacking
from gmacspy.spec.parameters import EARLY_VECTORS, Prior

_LAST_GROWTH = GrowthType.GAMMA_INCREMENT_POOLED  # that GMACS's check of its input lets pass


def validate(case: Case) -> None:
    for problem in problems(case):
        raise problem


def problems(case: Case) -> Iterator[InputError]:
    yield from lacking(case, case.version)
    general = case.control.general
    most = general.last_deviation_year - general.first_deviation_year - 1
    if case.settings.peel > max(most, 0):
        yield InputError(
            f"a peel of {case.settings.peel} years leaves under two recruitment deviations",
            general.where,
        )
    for line in case.control.lines:
        if line.vector and line.vector not in EARLY_VECTORS:
            yield InputError(f"ADMB GMACS has no parameter vector {line.vector}", line.where)
    yield from _check_catches(case)
    yield from _check_effort(case)
    yield from _check_indices(case)
    yield from _check_analytic_catchability(case)
    yield from _check_compositions(case)
    yield from _check_joins(case)
    yield from _check_increments(case)


def misreadings(case: Case) -> Iterator[str]:
    """Where GMACS itself would not read these files as gmacspy does."""
    name, stated = f"GMACS {case.version.name}", case.control.biology.stated_years
    if case.version.layout.outlined and not case.settings.outline:
        yield (
            f"The files have the layout of GMACS 2, which {name} can't read; they are computed as "
            f"it would. `gmacspy convert --to {case.version.name}` writes its own layout."
        )
    if stated > 1 and stated != case.weight_years:
        last = case.data.dimensions.first_year + stated - 1
        note = (
            f"The control file has weights for {stated} years, where {name} reads "
            f"{case.weight_years}, so ADMB would misread it; `gmacspy convert` mends that."
        )
        if last <= case.end_year:
            note += f" Those of {last} stand for later years."
        yield note
    yield from miscounted_periods(case)
    yield from stopping_growth(case)


def stopping_growth(case: Case) -> Iterator[str]:
    for kind in {each.type for each in case.control.growth if each.type > _LAST_GROWTH}:
        yield f"ADMB GMACS stops at growth matrix type {kind.value}, though it has code for it."


def miscounted_periods(case: Case) -> Iterator[str]:
    """From 2.20.39, given values are read for each period that the projected years reach, too."""
    if not case.version.layout.control.open_blocks_continue:
        return
    calendar, years = case.control.calendar, case.data.dimensions.years
    forms = [each for g in case.control.growth for each in (g, g.molting, g.maturing) if each]
    for group, stated in sorted({(f.block_group, len(f.given)) for f in forms if f.given}):
        reached = range(years[0], case.open_block_end + 2)
        count = len({calendar.block_of(group, year, case.open_block_end) for year in reached})
        if count != stated:
            yield (
                f"Block group {group} has given values for {stated} periods, where GMACS "
                f"{case.version.name} reads {count}, as it counts to {reached[-1]}. Let the "
                "group's last block end in that year."
            )


def _check_catches(case: Case) -> Iterator[InputError]:
    dimensions = case.data.dimensions
    rates: dict[tuple[int, int], float] = {}
    for row in (row for series in case.data.catches for row in series):
        if not dimensions.first_year <= row.year <= case.end_year:
            continue
        shares = dimensions.season_shares
        share = shares[(row.year - dimensions.first_year) % len(shares)][row.season - 1]
        if share and dimensions.season_types[row.season - 1] == SeasonType.INSTANTANEOUS:
            yield InputError(
                f"season {row.season} is instantaneous, so it can't have both a catch and a share "
                "of natural mortality",
                row.where,
            )
        rate = rates.setdefault((row.year, row.fleet), row.discard_mortality)
        if rate != row.discard_mortality:
            yield InputError(
                f"the discard mortality is {row.discard_mortality:g} here, but {rate:g} in an "
                "earlier row of the same fleet and year",
                row.where,
            )


def _check_effort(case: Case) -> Iterator[InputError]:
    for rows in case.data.catches if case.data.mean_effort else ():
        needs = [row for row in rows if row.effort and not row.observed]
        years = range(case.data.dimensions.first_year, case.end_year + 1)
        if needs and not any(row.averaged and row.effort and row.year in years for row in rows):
            yield InputError(
                "effort extrapolation 1 needs rows of this series with effort that are marked for "
                "averaging, which only the labelled layout can do",
                needs[0].where,
            )


def _check_analytic_catchability(case: Case) -> Iterator[InputError]:
    for number, series in enumerate(case.control.indices, 1):
        if not (series.analytic and (q := series.catchability.parameter)):
            continue
        scales = any(each.catchability_series == number for each in case.control.compositions)
        mirrored = any(each.catchability.mirror == number for each in case.control.indices)
        if q.varies or scales or mirrored:
            option = "analytic catchability that varies, is mirrored or scales a composition"
            yield unsupported(option, q.base.where)
        if q.base.prior not in (Prior.NONE, Prior.UNIFORM, Prior.LOGNORMAL):
            yield InputError(
                "analytic catchability needs a uniform or lognormal prior", q.base.where
            )


def _check_indices(case: Case) -> Iterator[InputError]:
    dimensions = case.data.dimensions
    for row in case.data.indices:
        if dimensions.maturities == 1 and row.maturity == Maturity.IMMATURE:
            yield InputError("an index of immature crab needs two maturity states", row.where)
        both_sexes = row.sex == Sex.UNDETERMINED
        if dimensions.maturities == 2 and row.maturity == Maturity.MATURE and both_sexes:
            yield unsupported("an index of mature crab of undetermined sex", row.where)
        if (row.year, row.season) == (dimensions.last_year + 1, 1) and row.timing > 0:
            yield InputError("an index after the last year must have a timing of 0", row.where)


def _check_compositions(case: Case) -> Iterator[InputError]:
    dimensions = case.data.dimensions
    parts = Counter(control.joined_series for control in case.control.compositions)
    for rows, control in zip(case.data.compositions, case.control.compositions, strict=True):
        if control.likelihood and not control.sample_multiplier:
            yield InputError("a fitted composition series needs a lambda above 0", control.where)
        for row in rows:
            if row.year < dimensions.first_year:
                yield InputError("this size composition is before the first year", row.where)
            if (
                row.year <= dimensions.last_year + 1
                and not any(row.observed)
                and parts[control.joined_series] == 1
            ):
                yield InputError("this size composition holds no crab", row.where)
            if row.shell > dimensions.shells and dimensions.maturities == 1:
                yield InputError("old-shell compositions need two shell conditions", row.where)
            if control.of_catch and (row.year, row.season) == (dimensions.last_year + 1, 1):
                yield InputError(
                    "a composition after the last year must be of the survey kind (2) in the "
                    "control file",
                    row.where,
                )


def _check_joins(case: Case) -> Iterator[InputError]:
    series = zip(case.control.compositions, case.data.compositions, strict=True)
    seen = set()
    for number, group in groupby(series, key=lambda pair: pair[0].joined_series):
        controls, tables = zip(*group, strict=True)
        where = controls[0].where
        if number in seen:
            yield InputError(f"the series spliced as {number} must be next to each other", where)
        seen.add(number)
        if len({(control.likelihood, control.compress_tails) for control in controls}) > 1:
            yield InputError(
                f"the series spliced as {number} need one likelihood and tail compression", where
            )
        if len({tuple(row.year for row in table) for table in tables}) > 1:
            yield InputError(f"the series spliced as {number} must have the same years", where)
            continue
        for rows in zip(*tables, strict=True):
            fitted = controls[0].likelihood != CompositionLikelihood.NONE
            if fitted and not any(row.sample_size for row in rows):
                yield InputError("this size composition has a sample size of 0", rows[0].where)
            seen_by = case.data.dimensions.last_year + 1
            if len(rows) > 1 and rows[0].year <= seen_by and not any(any(r.observed) for r in rows):
                yield InputError("this size composition holds no crab", rows[0].where)


def _check_increments(case: Case) -> Iterator[InputError]:
    males = case.control.growth[0]
    for growth in case.control.growth:
        if case.fits_increments and growth.increment != males.increment:
            yield unsupported("growth data with a different increment type by sex", growth.where)
