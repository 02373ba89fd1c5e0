"""Read the control file of GMACS 2.01, in which each process lists its own periods.

The periods become block groups. Each parameter keeps its place in ADMB's vectors, for pin files.
"""

import math
from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01.gears import read_gears
from gmacspy.formats.gmacs_2_01.listing import PrintedListing
from gmacspy.formats.gmacs_2_01.processes import (
    read_biology,
    read_deviations,
    read_growth,
    read_mortality,
)
from gmacspy.formats.layout import Scope, read
from gmacspy.formats.sections.control import (
    control_scope,
    read_joins,
    recruitment_from,
    recruitment_lines,
)
from gmacspy.formats.sections.parameters import read_phase_first
from gmacspy.spec.control import (
    CompositionControl,
    Control,
    Emphasis,
    FishingControl,
    General,
    IndexControl,
    InitialState,
    Mirrored,
)
from gmacspy.spec.data import Data, Dimensions, Shell
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Parameter, Prior, Varying
from gmacspy.spec.versions import ControlLayout

_ALWAYS = (0, 0, 9999, 9999)  # as a bias ramp
_WIDE = 1e9  # for the bounds of a multiplier that has none


def read_period_control(
    cursor: Cursor, data: Data, layout: ControlLayout, *, maturing: bool = False
) -> tuple[Control, dict[str, Any]]:
    """The control file, and any run settings that it holds.

    `maturing` passes over the table that 2.10.01 added, which serves only to know that layout.
    """
    dimensions, listing, sexes = data.dimensions, PrintedListing(cursor), data.dimensions.sexes
    count, counted_at = cursor.count("the number of leading parameters", 9), cursor.last
    leading = [listing.line("theta", "a leading parameter") for _ in range(count)]
    biology = read_biology(cursor, dimensions, layout)
    growth, recruit_classes = read_growth(cursor, dimensions, listing, layout, maturing)
    gears = read_gears(cursor, dimensions, listing, layout)
    indices = _read_indices(cursor, len(data.index_is_retained), listing)
    fishing = tuple(_read_fishing(cursor, fleet) for fleet in dimensions.fleets)
    compositions, dispersions = _read_compositions(cursor, data, listing, layout)
    deviations = read_deviations(cursor, dimensions, listing)
    tags = cursor.number("the emphasis on tags", 0)
    mortality = read_mortality(cursor, dimensions, listing, leading[:sexes], deviations, layout)
    listing.fill("rec_ini", 14.0, dimensions.classes)
    general, settings = _read_general(cursor, dimensions, layout)
    expected = sexes + recruitment_lines(dimensions, general.initial_state)
    if count != expected:
        raise InputError(f"this model has {expected} leading parameters, not {count}", counted_at)
    table = tuple(Varying(base=each) for each in leading[sexes:])
    emphasis = _read_emphasis(cursor, data, tags, layout)
    cursor.end_mark()
    control = Control(
        calendar=listing.calendar,
        general=general,
        recruitment=recruitment_from(cursor, table, dimensions, general.initial_state),
        biology=replace(biology, recruit_classes=recruit_classes),
        growth=growth,
        mortality=mortality,
        gears=gears,
        indices=indices,
        fishing=fishing,
        compositions=compositions,
        dispersions=dispersions,
        emphasis=replace(emphasis, mortality_sd=deviations.sd),
        unused=tuple(listing.unused),
    )
    return control, settings


def _read_fishing(cursor: Cursor, fleet: str) -> FishingControl:
    """The female offset starts midway between its bounds."""
    control = read("FishingControl", cursor, Scope(), f"the fishing mortality controls of {fleet}")
    return replace(control, female_ratio=math.exp(min(0.5 * sum(control.female_bounds), 700)))


def _read_emphasis(cursor: Cursor, data: Data, tags: float, layout: ControlLayout) -> Emphasis:
    catches = cursor.vector("the emphasis on catches", len(data.catches), 0)
    fleets = len(data.dimensions.fleets)
    deviations: Matrix = ((1.0, 1.0, 0.0, 0.0),) * fleets
    if layout.fishing_emphasis:
        deviations = cursor.matrix("the emphasis on F deviations", fleets, 4, 0)
    groups = (7, True), (3, layout.maturity_options), (2, layout.fishing_emphasis)
    penalties = tuple(
        cursor.number("the emphasis on a penalty", 0) if is_listed else 0.0
        for count, is_listed in (*groups, (1, layout.curve_variation))
        for _ in range(count)
    )
    return Emphasis(tags=tags, catches=catches, fishing_deviations=deviations, penalties=penalties)


def _read_indices(cursor: Cursor, count: int, listing: PrintedListing) -> tuple[IndexControl, ...]:
    series, none = [], Mirrored(mirror=0, parameter=None)
    for _ in range(count):
        with cursor.row("the catchability of an index"):
            q = listing.place("survey_q", read_phase_first(cursor))
            series.append(
                IndexControl(
                    analytic=cursor.flag("the analytic flag"),
                    precision=cursor.positive("lambda"),
                    emphasis=cursor.number("the emphasis", 0),
                    catchability=Mirrored(mirror=0, parameter=Varying(base=q)),
                    additional_cv=none,
                )
            )
    lines = [listing.line("log_add_cv", "an additional CV") for _ in range(count)]
    links = cursor.integers("the additional CV that each index uses", count, 0, count)
    for number, (line, link) in enumerate(zip(lines, links, strict=True), 1):
        if link > number or (link and links[link - 1] != link):
            raise unsupported("an additional CV of a later or a linked series", cursor.last)
        cv = Mirrored(mirror=0, parameter=Varying(base=line))
        if link != number:
            listing.unused.append(line if link else replace(line, phase=-1))
            cv = Mirrored(mirror=link, parameter=None)
        series[number - 1] = replace(series[number - 1], additional_cv=cv)
    return tuple(series)


def _read_compositions(
    cursor: Cursor, data: Data, listing: PrintedListing, layout: ControlLayout
) -> tuple[tuple[CompositionControl, ...], tuple[Parameter, ...]]:
    count = len(data.compositions)
    scope = control_scope(data, layout)
    heads, where = read("Likelihoods", cursor, scope), cursor.ahead
    values = cursor.vector("the sample size multipliers", count, 1 / _WIDE, _WIDE)
    phases = cursor.integers("the phases of the sample size multipliers", count, -9999, 9999)
    series = read_joins(cursor, scope, heads)
    if layout.mirrors_last and data.dimensions.shells == 2:
        _refuse_doubled_shells(series, data)
    last_part = {each.joined_series: index for index, each in enumerate(series)}
    free = Parameter(
        where=where, initial=1.0, lower=0.5 / _WIDE, upper=2 * _WIDE, prior=Prior.NONE, phase=-1
    )
    parts = (last_part.get(number) for number in range(1, max(last_part) + 1))
    lines = (
        free if i is None else replace(free, initial=values[i], phase=phases[i]) for i in parts
    )
    return series, tuple(listing.place("log_vn", line) for line in lines)


def _refuse_doubled_shells(series: tuple[CompositionControl, ...], data: Data) -> None:
    """The versions that copy mirrors last count new-shell crab twice, which only a join shows."""
    is_new: dict[int, set[bool]] = {}
    for control, rows in zip(series, data.compositions, strict=True):
        parts = is_new.setdefault(control.joined_series, set())
        parts.add(rows[0].shell == Shell.NEW)
        if len(parts) > 1:
            option = "joining a composition of new-shell crab to another kind before GMACS 2.01.J"
            raise unsupported(option, control.where, "GMACS counts those crab twice")


def _read_general(
    cursor: Cursor, dimensions: Dimensions, layout: ControlLayout
) -> tuple[General, dict[str, Any]]:
    where, runs = cursor.ahead, layout.run_settings
    years = read("DeviationYears", cursor, Scope(dimensions=dimensions))
    if layout.terminal_molt_flag:
        cursor.integer("the terminal molt flag", *[dimensions.maturities - 1] * 2)
    deviation_phase = cursor.integer("the phase of recruitment deviations", -9999, 9999)
    sex_ratio_phase = cursor.integer("the phase of the sex ratio", -9999, 9999)
    sex_ratio = cursor.number("the initial sex ratio", 0, 1)
    if cursor.integer("the phase of initial recruitment") > 0:
        reason = "it acts on nothing but its own penalty"
        raise unsupported("estimating initial recruitment", cursor.last, reason)
    if runs:
        cursor.integer("the verbose level")
    state = InitialState(cursor.integer("the initial conditions", 0, 3))
    male_share = cursor.number("lambda, the males' share of SSB", 0, 1)
    beverton_holt = cursor.flag("the stock-recruit relationship")
    settings = {}
    if runs:
        settings = {
            "last_phase": cursor.integer("the last phase", 0),
            "call_limit": cursor.integer("the number of calls to stop after"),
            "reference_points": cursor.flag("the flag for reference points"),
        }
    general = General(
        where=where,
        first_deviation_year=years["first_deviation_year"],
        last_deviation_year=years["last_deviation_year"],
        terminal_molt=dimensions.maturities == 2,
        deviation_phase=deviation_phase,
        sex_ratio_phase=sex_ratio_phase,
        sex_ratio=sex_ratio,
        initial_state=state,
        reference_class=1,
        male_ssb_share=male_share,
        beverton_holt=beverton_holt,
        average_sex_ratio=not layout.sex_ratio_flag
        or cursor.flag("the flag for the average sex ratio"),
        equilibrium_years=cursor.integer("the years to reach equilibrium", 2, 100_000),
        random_walk_phase=-1,
        bias_ramp=_ALWAYS,
        tanner_recruit_sizes=False,
        shared_growth=False,
    )
    return general, settings
