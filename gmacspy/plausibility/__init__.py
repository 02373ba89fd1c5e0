"""Input that GMACS lets pass, but that is seldom meant.

A finder looks for one kind of slip in every series of a case, and says what was probably meant.
Each is a function of the case and of `Lines`, which gives the line of any value.
"""

from collections.abc import Callable, Collection, Iterable, Iterator

from gmacspy.errors import InputError, Location
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.plausibility import biology, endings, erasures, magnitudes, rows, settings
from gmacspy.spec.case import Case

Finder = Callable[[Case, Lines], Iterator[InputError]]

FINDERS: tuple[Finder, ...] = (
    *erasures.FINDERS,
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
    return [slip for finder in FINDERS for slip in finder(case, lines)]


def erasure_warnings(case: Case) -> list[str]:
    """Those of `input_warnings` that name observations which the case's version does not fit."""
    return _warnings(case, erasures.FINDERS, ())


def input_warnings(case: Case, *, known: Collection[Location | None] = ()) -> list[str]:
    """One warning for each kind of slip. Lines that are `known` to be wrong are left out."""
    return _warnings(case, FINDERS, known)


def _warnings(
    case: Case, finders: Iterable[Finder], known: Collection[Location | None]
) -> list[str]:
    lines = Lines(case)
    by_kind = ([s for s in finder(case, lines) if s.where not in known] for finder in finders)
    return [_together(slips) for slips in by_kind if slips]


def _together(slips: list[InputError]) -> str:
    """One message for all the slips of a kind, with the first one's line quoted."""
    first, *others = slips
    said = [str(first)]
    for each in others[:_MOST_IN_FULL]:
        place = f"{each.where}: " if each.where else ""
        if each.where and first.where and each.where.file == first.where.file:
            place = f"line {each.where.line}: "
        said.append(f"Also {place}{each.message}. {each.cause}".rstrip())
    if rest := others[_MOST_IN_FULL:]:
        places = ", ".join(f"line {each.where.line}" for each in rest if each.where)
        said.append(f"And {len(rest)} more of this kind: {places}.")
    return "\n".join(said)
