"""Observations that stand in the data file, but that the rules of a GMACS version leave unfitted.

Rows of catch, index and size outside the model's years are in `rows.unmodelled_rows`.
"""

from collections.abc import Iterator, Sequence

from gmacspy.errors import InputError, Location
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.data import Composition, OgivePoint, Sex, Tag
from gmacspy.spec.versions import VERSIONS, IncrementData, Joining
from gmacspy.years import year_ranges

_LAST_JOINED_AS_GIVEN = VERSIONS["2.20.15"]


def _erased(message: str, where: Location | None, cause_and_cure: str) -> InputError:
    warning = InputError(message, where)
    warning.cause = cause_and_cure
    return warning


def parts_without_sample_size(case: Case, lines: Lines) -> Iterator[InputError]:
    """From 2.20.16, each part of a joined composition is weighted by its own sample size.

    Before that, authors gave the whole sample size to the males' row, and 0 to the females'.
    """
    if case.version.behaviour.joining == Joining.AS_GIVEN:
        return
    explanation = _how_parts_are_erased(case)
    for number, control in enumerate(case.control.compositions, 1):
        if control.unscaled or control.likelihood == CompositionLikelihood.NONE:
            continue
        rows = case.data.compositions[number - 1]
        if erased := [row for row in rows if any(row.observed) and not row.sample_size]:
            count = f"{len(erased)} rows" if len(erased) > 1 else "1 row"
            message = (
                f"a sample size of 0 erases the observations in {count} of composition {number} "
                f"({_fleet_and_sex(case, erased[0])}, {year_ranges([r.year for r in erased])})"
            )
            yield _erased(message, erased[0].where, explanation)
            explanation = ""  # it is the same for every series


def _fleet_and_sex(case: Case, row: Composition) -> str:
    fleet = case.data.dimensions.fleets[row.fleet - 1]
    return fleet if row.sex == Sex.UNDETERMINED else f"{fleet}, {row.sex.name.lower()}s"


def _how_parts_are_erased(case: Case) -> str:
    cause = (
        f"Cause: GMACS {case.version.name} weights each part of a joined composition by its own "
        "sample size, so the model is fitted as if none of these crab had been seen."
    )
    if case.version.behaviour.joining == Joining.SAMPLE_SIZE:
        cure = "share each year's sample size among its parts in proportion to their crab"
    else:
        cure = "share each year's sample size equally among its parts"
    if case.version.layout == _LAST_JOINED_AS_GIVEN.layout:
        cure += f", or use --gmacs-version {_LAST_JOINED_AS_GIVEN.name}, which joins them as given"
    return f"{cause}\nCure: {cure}."


def parts_without_emphasis(case: Case, lines: Lines) -> Iterator[InputError]:
    """A joined composition has the emphasis of its last part."""
    controls = case.control.compositions
    last_parts = {control.joined_series: number for number, control in enumerate(controls, 1)}
    for number, control in enumerate(controls, 1):
        last = last_parts[control.joined_series]
        is_fitted = control.emphasis and control.likelihood != CompositionLikelihood.NONE
        if is_fitted and not controls[last - 1].emphasis:
            yield _erased(
                f"composition {number} is not fitted, though its emphasis is {control.emphasis:g}",
                lines("control", "compositions", last - 1, "emphasis") or control.where,
                f"Cause: it is joined to composition {last}, whose emphasis of 0 holds for both.\n"
                "Cure: give the parts one emphasis, or do not join them.",
            )


def unfitted_increments(case: Case, lines: Lines) -> Iterator[InputError]:
    increments, version = case.data.increments, case.version
    if not increments:
        return
    rule = version.behaviour.increment_data
    if not case.fits_increments and not case.is_repaired("increments-skipped"):
        if case.control.growth[0].given:
            cause = "the growth matrix is given, so there is no increment to predict"
            cure = "estimate growth, or remove these rows"
        elif case.increments_fit_growth:
            cause = f"GMACS {version.name} reads them, but has no likelihood for them"
            cure = "use GMACS 2.20.24 or later, or --repair increments-skipped"
        else:
            cause = "GMACS has no likelihood for this type of growth data with this increment type"
            cure = "use a linear increment (type 1), or --repair increments-skipped"
    elif (
        rule == IncrementData.WEIGHTED_AS_TAGS
        and case.fits_increments
        and not case.control.emphasis.tags
        and not case.is_repaired("increments-as-tags")
    ):
        cause = f"GMACS {version.name} gives them the emphasis of tags, which is 0 here"
        cure = "set the emphasis of tags to 1 in the control file"
    else:
        return
    yield _erased(
        f"the {len(increments)} molt increments are not fitted",
        increments[0].where,
        f"Cause: {cause}.\nCure: {cure}.",
    )


def growth_data_outside_years(case: Case, lines: Lines) -> Iterator[InputError]:
    """Tags count up to the year after the last, and ogives up to that year's first season."""
    first, last = case.data.dimensions.first_year, case.data.dimensions.last_year
    points = case.data.ogives.points if case.data.ogives else ()
    outside: dict[str, Sequence[Tag | OgivePoint]] = {
        "tag recaptures": [tag for tag in case.data.tags if tag.year > last + 1],
        "maturity ogives": [
            point
            for point in points
            if point.year < first or (point.year, point.season) > (last + 1, 1)
        ],
    }
    for name, rows in outside.items():
        if rows:
            yield _erased(
                f"the {name} of {year_ranges([row.year for row in rows])} are not fitted",
                rows[0].where,
                f"Cause: GMACS leaves out what lies outside the model's years, {first}-{last}.\n"
                "Cure: correct these years or the model's, or remove the rows.",
            )


FINDERS = (
    parts_without_sample_size,
    parts_without_emphasis,
    unfitted_increments,
    growth_data_outside_years,
)
