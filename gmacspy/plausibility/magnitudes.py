"""Slips in the sizes of observations: other units, a lost decimal point, a CV in percent."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import median

from gmacspy.errors import InputError
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.plausibility.neighbours import (
    doubt,
    rescaled,
    series_of,
    strands_of,
)
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, CatchType, Composition, Index, Units
from gmacspy.tables.slips import out_of_scale, times

_LARGEST_CV = 2.5


def values_out_of_scale(case: Case, lines: Lines) -> Iterator[InputError]:
    for name, strand in strands_of(case.data):
        if isinstance(strand[0], Composition):
            continue
        is_index = isinstance(strand[0], Index)
        labels = {"observed": "index"} if is_index else {"observed": "catch", "effort": "effort"}
        least = 5.5 if is_index else 25 if strand[0].type == CatchType.DISCARDED else 8
        for units, field in product(Units, labels):
            rows = [row for row in strand if row.units == units and getattr(row, field) > 0]
            values = [getattr(row, field) for row in rows]
            for place, usual in out_of_scale(values, least):
                if not is_index and _follows_a_closure(rows, values, place, usual):
                    continue
                value = values[place]
                yield doubt(
                    f"the {labels[field]} of {value:.10g} is {times(value, usual)} those beside "
                    f"it in {name}",
                    rows[place].where,
                    f"{rescaled(value, usual):.10g}, if it is in other units",
                )


def _follows_a_closure(rows: list[Catch], values: list[float], place: int, usual: float) -> bool:
    """Whether a fishery's closing or reopening explains a far value as well as a slip would.

    A dip is doubted in the newest row, or where it is by about 1,000 and no round placeholder.
    """
    value = values[place]
    if value > usual:
        return value < 2 * median(values) and value < 300 * usual
    if place == len(rows) - 1:
        return rows[-1].year - rows[-2].year > 2
    return not 300 < usual / value < 3000 or float(f"{value:.1g}") == value


def retained_above_total(case: Case, lines: Lines) -> Iterator[InputError]:
    """The total is estimated from a sample of pots, so it may fall somewhat short."""

    def event(row: Catch) -> tuple[int, ...]:
        return row.year, row.season, row.fleet, row.sex, row.units

    rows = [row for series in case.data.catches for row in series if row.observed * row.multiplier]
    totals = {event(row): row for row in rows if row.type == CatchType.TOTAL}
    for row in rows:
        if row.type == CatchType.RETAINED and (total := totals.get(event(row))):
            kept, caught = (each.observed * each.multiplier for each in (row, total))
            line = f" at line {total.where.line}" if total.where else ""
            if kept > 1.5 * caught:
                message = f"the retained catch is {times(kept, caught)} the total catch{line}"
                yield doubt(message, row.where, "the same units in both")


def odd_cvs(case: Case, lines: Lines) -> Iterator[InputError]:
    for name, rows in series_of(case.data).items():
        if isinstance(rows[0], Composition):
            continue
        cvs = [row.cv for row in rows]
        usual = median(cvs)
        if usual > _LARGEST_CV and min(cvs) >= 0.5:
            message = f"the CVs of {name} are about {usual:.3g}"
            yield doubt(
                message, rows[0].where, f"{usual / 100:.3g}: a CV is a share, not a percent"
            )
            continue
        least = 6 if isinstance(rows[0], Index) else 9.5
        positive = [row for row in rows if row.cv]
        for row in (row for row in rows if not row.cv) if positive else rows[:1]:
            if positive or not _has_additional_cv(case, row):
                message = f"the CV is 0 in {name}, so the fit must match this index exactly"
                yield doubt(message, row.where, f"a CV such as {usual or 0.2:.2g}")
        for place, beside in out_of_scale([row.cv for row in positive], least):
            row = positive[place]
            if isinstance(row, Catch) and _is_small(row, rows) and row.cv > beside:
                continue  # a catch of almost nothing is given a wide CV on purpose
            meant = f"{rescaled(row.cv, beside):.6g}"
            if row.cv > 30 * beside:
                meant = f"{row.cv / 100:.6g}, if it is in percent"
            message = f"the CV of {row.cv:g} is {times(row.cv, beside)} those beside it in {name}"
            yield doubt(message, row.where, meant)


def _has_additional_cv(case: Case, row: Index) -> bool:
    series = case.control.indices[row.cv_series - 1].additional_cv
    own = series.parameter
    return bool(series.mirror or (own and (own.base.phase > 0 or own.base.initial > 0.01)))


def _is_small(row: Catch, rows: Sequence[Catch]) -> bool:
    """Whether the CV only holds the catch's standard deviation at that of a usual catch."""
    is_varied = len({each.cv for each in rows}) > 4
    return is_varied and row.cv * row.observed <= 2 * median(
        each.cv * each.observed for each in rows
    )


def odd_sample_sizes(case: Case, lines: Lines) -> Iterator[InputError]:
    """A small sample is common, and does no harm. One far above all the others rules the fit."""
    for name, rows in series_of(case.data).items():
        if isinstance(rows[0], Composition) and len(rows) > 2:
            *_, second, row = sorted(rows, key=lambda row: row.sample_size)
            if row.sample_size > max(4 * second.sample_size, 30) and second.sample_size:
                yield doubt(
                    f"the sample size of {row.sample_size:g} is "
                    f"{times(row.sample_size, second.sample_size)} the next largest of {name}",
                    row.where,
                    "an effective sample size like the others, not the number of crab measured",
                )


def odd_sums(case: Case, lines: Lines) -> Iterator[InputError]:
    """Where a series' rows, or the rows that are joined, all sum to one total such as 1."""
    joined = defaultdict(list)
    for number, control in enumerate(case.control.compositions):
        joined[control.joined_series].append(number)
    for numbers in joined.values():
        alone = [list(_sum_doubts(case, [number])) for number in numbers]
        slips = [each for own in alone for each in own]
        yield from slips or (_sum_doubts(case, numbers) if len(numbers) > 1 else ())


def _sum_doubts(case: Case, numbers: list[int]) -> Iterator[InputError]:
    years = list(zip(*(case.data.compositions[number] for number in numbers), strict=False))
    sums = [sum(sum(part.observed) for part in parts) for parts in years]
    usual = median(sums)
    if len(sums) < 3 or not usual:
        return
    gaps = sorted(abs(each / usual - 1) for each in sums)
    if gaps[2 * (len(gaps) - 1) // 3] > 0.03:
        return
    tolerance = max(0.1, 5 * gaps[3 * (len(gaps) - 1) // 4])
    for parts, total in zip(years, sums, strict=True):
        if not total or abs(total / usual - 1) <= tolerance:
            continue
        row = max(parts, key=lambda part: sum(part.observed)) if total > usual else parts[0]
        others = "".join(f" with line {p.where.line}" for p in parts if p.where and p is not row)
        largest, meant = max(row.observed), "a proportion that is mistyped or left out"
        if abs(total - 0.9 * largest - usual) < 0.03 * usual:
            meant = f"{largest / 10:.6g} for {largest:g}"
        elif total > 20 * usual:
            meant = "proportions, not counts or percents"
        yield doubt(
            f"this composition{others} sums to {total:.3g}, where its neighbours sum to "
            f"{usual:.3g}",
            row.where,
            meant,
        )
