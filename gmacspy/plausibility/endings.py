"""Years that were not moved on with the rest: deviations, blocks and averages that end early."""

from collections.abc import Iterator
from itertools import pairwise

from gmacspy.errors import InputError
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.plausibility.neighbours import doubt
from gmacspy.spec.case import Case
from gmacspy.spec.control import Control

AVERAGES = {
    "recruitment": "mean recruitment",
    "sex_ratio": "the sex ratio",
    "fishing": "mean F",
    "mortality": "natural mortality",
    "season_shares": "season shares",
    "growth": "growth",
    "selectivity": "selectivity",
}
USES = {"reference": "reference points", "future": "projections"}


def early_ends(case: Case, lines: Lines) -> Iterator[InputError]:
    for finder in (_deviations, _blocks, _gaps, _averages, _catches, _covariates):
        yield from finder(case, lines)


def _deviations(case: Case, lines: Lines) -> Iterator[InputError]:
    general, last = case.control.general, case.data.dimensions.last_year
    if last - 3 <= general.last_deviation_year < last and general.deviation_phase > 0:
        yield doubt(
            f"recruitment deviations end in {general.last_deviation_year}, before the last year, "
            "so later recruitment is not estimated",
            lines("control", "general", "last_deviation_year"),
            str(last),
        )
    if general.bias_ramp[2:] == (last - 1, last - 1):
        message = f"the bias correction ends in {last - 1}, one year before the last"
        yield doubt(message, lines("control", "general", "bias_ramp", 2), str(last))


def groups_in_use(control: Control) -> set[int]:
    """The numbers of the block groups that some process follows."""
    used = set()
    for variation in (each.variation for each in control.varying):
        used.add(variation.block_group)
        if variation.link or variation.walk:
            used.add(variation.link_group)
    for growth in control.growth:
        used |= {form.block_group for form in (growth, growth.molting, growth.maturing) if form}
    return used - {0}


def surveyed_groups(case: Case) -> set[int]:
    """The block groups that bear on a survey at the start of the year after the last."""
    data, control = case.data, case.control
    start = data.dimensions.last_year + 1, 1
    indices = [row for row in data.indices if (row.year, row.season) == start]
    sizes = [row for rows in data.compositions for row in rows if (row.year, row.season) == start]
    parameters = [control.indices[row.series - 1].catchability.parameter for row in indices]
    for fleet in {row.fleet for row in (*indices, *sizes)}:
        parameters += [
            p for curve in control.gears[fleet - 1].selectivity for p in curve.parameters
        ]
    return {each.variation.block_group for each in parameters if each}


def _blocks(case: Case, lines: Lines) -> Iterator[InputError]:
    """A block of one year is an event. After a longer one, the first period's values return."""
    groups, surveyed = case.control.calendar.block_groups, surveyed_groups(case)
    for number in sorted(groups_in_use(case.control)):
        blocks = groups[number - 1]
        if not blocks or not all(block.last_year for block in blocks):
            continue
        needed = case.data.dimensions.last_year + (number in surveyed)
        place, block = max(enumerate(blocks), key=lambda pair: pair[1].last_year)
        is_yearly = len(blocks) > 4 and blocks[-5].first_year == block.last_year - 4
        is_event = block.first_year == block.last_year and not is_yearly
        if not is_event and case.data.dimensions.last_year - 1 <= block.last_year < needed:
            year = f"{needed}, which has a survey," if number in surveyed else str(needed)
            yield doubt(
                f"the last block of group {number} ends in {block.last_year}, so {year}"
                " goes back to the base values",
                lines("control", "calendar", "block_groups", number - 1, place, "last_year"),
                str(needed),
            )


def _gaps(case: Case, lines: Lines) -> Iterator[InputError]:
    """One year left out between two periods. A random walk may skip a closure on purpose."""
    for number in sorted({each.variation.block_group for each in case.control.varying} - {0}):
        for place, (block, later) in enumerate(
            pairwise(case.control.calendar.block_groups[number - 1])
        ):
            if block.first_year < block.last_year == later.first_year - 2:
                year = block.last_year + 1
                yield doubt(
                    f"{year} falls between two blocks of group {number}, and has the base values",
                    lines("control", "calendar", "block_groups", number - 1, place, "last_year"),
                    f"a block that ends in {year}",
                )


def _averages(case: Case, lines: Lines) -> Iterator[InputError]:
    """Tier 3 stocks leave the last recruitment out of its mean on purpose: it is poorly known."""
    projection, last = case.projection, case.data.dimensions.last_year
    late = {}
    for field, name in AVERAGES.items():
        own, future = (getattr(getattr(projection, use), field).last for use in USES)
        is_of_recruits = field in ("recruitment", "sex_ratio")
        if field == "sex_ratio" and case.data.dimensions.sexes == 1:
            continue
        usual = last - (is_of_recruits and projection.rule.tier == 3)
        if own == usual - 1 or (is_of_recruits and own == future - 1):
            late["reference", field] = name, own
        if future == usual - 1 and own > future:
            late["future", field] = name, future
    for (use, field), (name, end) in late.items():
        if field == "recruitment" and use == "reference" and projection.rule.tier == 4:
            name = "mean MMB, which is B_MSY,"
        yield doubt(
            f"the years of {name} for {USES[use]} end in {end}, and the model's in {last}",
            lines("projection", use, field, "last"),
            f"{end + 1}, unless they are fixed",
        )


def _catches(case: Case, lines: Lines) -> Iterator[InputError]:
    """A series with a catch in each of the five years before the last, but not in the last."""
    last = case.data.dimensions.last_year
    for number, rows in enumerate(case.data.catches, 1):
        years = {row.year for row in rows}
        if last not in years and years.issuperset(range(last - 5, last)):
            yield doubt(
                f"catch {number} has a row each year until {last - 1}, but none for {last}",
                max(rows, key=lambda row: row.year).where,
                f"a row for {last}, unless the fishery was closed",
            )


def linked_covariates(control: Control) -> dict[int, int]:
    """By the number of each covariate that a link uses: the block group of the link's years."""
    return {
        term.covariate: each.variation.link_group
        for each in control.varying
        if each.variation.link
        for term in control.calendar.treatments[each.variation.treatment - 1]
    }


def _covariates(case: Case, lines: Lines) -> Iterator[InputError]:
    last, calendar = case.data.dimensions.last_year, case.control.calendar
    for number, group in linked_covariates(case.control).items():
        covariate = case.data.covariates[number - 1]
        end = covariate.first_year + len(covariate.values) - 1
        if end < last and calendar.block_of(group, end + 1, last) is not None:
            yield doubt(
                f"covariate {covariate.name} ends in {end}, so its link takes 0 after that",
                lines("data", "covariates", number - 1, "values", len(covariate.values) - 1),
                f"a value for {end + 1}",
            )
