"""Input that GMACS lets pass, but that is seldom meant.

A finder looks for one kind of slip in every series of a case, and says what was probably meant.
Each is a function of the case and of `Lines`, which gives the line of any value.
"""

from collections.abc import Callable, Collection, Iterator

from gmacspy.errors import InputError, Location
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.plausibility import biology, endings, magnitudes, rows, settings
from gmacspy.spec.case import Case

Finder = Callable[[Case, Lines], Iterator[InputError]]

FINDERS: tuple[Finder, ...] = (
    rows.unmodelled_rows,
    rows.repeated_years,
    rows.years_out_of_order,
    rows.copied_values,
    rows.stray_codes,
    rows.compositions_without_catch,
    magnitudes.values_out_of_scale,
    magnitudes.retained_above_total,
    magnitudes.odd_cvs,
    magnitudes.odd_sample_sizes,
    magnitudes.odd_sums,
    biology.odd_growth_data,
    biology.odd_growth_matrices,
    biology.odd_weights,
    biology.odd_shares,
    biology.odd_natural_mortality,
    endings.early_ends,
    settings.odd_directed_fleets,
    settings.odd_control_rule,
    settings.unfinished_fit,
    settings.starts_outside_bounds,
)
_MOST_IN_FULL = 8


def doubts(case: Case) -> list[InputError]:
    """Every suspected slip, one by one."""
    lines = Lines(case)
    return [found for finder in FINDERS for found in finder(case, lines)]


def input_warnings(case: Case, *, known: Collection[Location | None] = ()) -> list[str]:
    """One warning for each kind of slip. Lines that are `known` to be wrong are left out."""
    lines = Lines(case)
    kinds = ([d for d in finder(case, lines) if d.where not in known] for finder in FINDERS)
    return [_together(found) for found in kinds if found]


def _together(found: list[InputError]) -> str:
    first, *others = found
    said = [str(first)]
    for each in others[:_MOST_IN_FULL]:
        place = f"{each.where}: " if each.where else ""
        said.append(f"Also {place}{each.message}. {each.cause}".rstrip())
    if rest := others[_MOST_IN_FULL:]:
        places = ", ".join(f"line {each.where.line}" for each in rest if each.where)
        said.append(f"And {len(rest)} more of this kind: {places}.")
    return "\n".join(said)
