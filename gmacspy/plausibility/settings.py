"""Slips in what is estimated, and in how the OFL is set."""

from collections.abc import Iterator
from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.model.axes import Axes
from gmacspy.model.parameters.positions import Positions
from gmacspy.plausibility.neighbours import doubt
from gmacspy.spec.case import Case
from gmacspy.spec.data import CatchType

_FEW_CALLS = 1000


def odd_directed_fleets(case: Case, lines: Lines) -> Iterator[InputError]:
    """The OFL is what the directed fleets take at F_OFL, with bycatch at its recent F."""
    if not case.settings.reference_points:
        return
    names = dict(enumerate(case.data.dimensions.fleets, 1))
    rows = [row for series in case.data.catches for row in series]
    fishing = {row.fleet for row in rows}
    landing = {row.fleet for row in rows if row.type == CatchType.RETAINED}
    directed = {k for k, is_fixed in enumerate(case.projection.is_bycatch, 1) if not is_fixed}

    def listed(fleets: set[int]) -> str:
        return " and ".join(names[fleet] for fleet in sorted(fleets))

    if not directed:
        message = "no fleet is directed"
    elif not directed & fishing:
        message = f"only {listed(directed)}, which has no catch, is directed"
    elif landing and directed - landing:
        message = f"{listed(directed - landing)} is directed, but has no retained catch"
    elif landing - directed:
        message = f"{listed(landing - directed)} has a retained catch, but is not directed"
    else:
        return
    meant = landing or fishing
    flags = " ".join(str(int(fleet not in meant)) for fleet in names)
    where = lines.of_row("projection", "whose F is fixed", "is_bycatch")
    yield doubt(message, where, f"{flags}, where 0 marks {listed(meant)} as directed")


def odd_control_rule(case: Case, lines: Lines) -> Iterator[InputError]:
    rule = case.projection.rule
    tests = {
        "buffer": (
            rule.buffer < 0.5,
            f"the ABC is {rule.buffer:g} of the OFL",
            f"{1 - rule.buffer:g}: this value is the ABC's share, not the buffer",
        ),
        "target_spr": (
            rule.tier == 3 and not 0.2 <= rule.target_spr <= 0.6,
            f"the target SPR is {rule.target_spr:g}",
            "0.35",
        ),
        "gamma": (
            rule.tier == 4 and not 0.3 <= rule.gamma <= 3,
            f"F_MSY is {rule.gamma:g} times M",
            "a gamma of 1",
        ),
        "alpha": (
            rule.alpha > rule.beta > 0,
            f"alpha, {rule.alpha:g}, is above beta, {rule.beta:g}",
            "an alpha of 0.1 and a beta of 0.25",
        ),
    }
    for field, (is_odd, message, meant) in tests.items():
        if is_odd and case.settings.reference_points:
            yield doubt(message, lines("projection", "rule", field), meant)


def unfinished_fit(case: Case, lines: Lines) -> Iterator[InputError]:
    """Settings for a trial run, left in."""
    settings = case.settings
    if later := _later_phases(case):
        yield doubt(
            f"a last phase of {settings.last_phase} leaves {len(later)} "
            f"parameter{'s at their starts' if len(later) > 1 else ' at its start'}",
            lines("settings", "last_phase"),
            f"{max(later)} or more",
        )
    if 1 < settings.call_limit < _FEW_CALLS:
        message = f"the fit stops after {settings.call_limit} calls"
        yield doubt(message, lines("settings", "call_limit"), "-1, for no limit")
    if settings.peel and lines.states(settings.peel, "settings", "peel"):
        message = f"a peel of {settings.peel} leaves out the data after {case.end_year}"
        yield doubt(message, lines("settings", "peel"), "0, unless this is a retrospective run")


def _later_phases(case: Case) -> list[int]:
    """The phase of each parameter that would be estimated but for the last phase."""
    control, last = case.control, case.settings.last_phase
    general = control.general
    phases = [line.phase for line in control.lines]
    phases += [phase for fleet in control.fishing for phase in (fleet.phase, fleet.female_phase)]
    phases += [general.deviation_phase, general.sex_ratio_phase, general.random_walk_phase]
    if max(phases) <= last:
        return []
    unlimited = replace(case, settings=replace(case.settings, last_phase=max(phases)))
    try:
        entries = Positions(unlimited, Axes(unlimited)).parameters.entries
    except InputError:
        return [phase for phase in phases if phase > last]
    return [entry.phase for entry in entries if entry.phase > last]


def starts_outside_bounds(case: Case, lines: Lines) -> Iterator[InputError]:
    """Fixed parameters are left to the list of defects."""
    for line in case.control.lines:
        is_estimated = 0 < line.phase <= case.settings.last_phase
        if is_estimated and not line.lower <= line.initial <= line.upper:
            yield doubt(
                f"the initial value {line.initial:g} is outside its bounds of {line.lower:g} to "
                f"{line.upper:g}; as in ADMB, the parameter starts midway between them",
                line.where,
            )
