"""The control file: its calendar, recruitment, and how observations are fitted."""

from dataclasses import fields, replace
from typing import Any

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.formats.layout import (
    Scope,
    built,
    headings,
    read,
    read_values,
    reads,
    write,
    write_rows,
    writes,
)
from gmacspy.formats.sections import gears, processes, weights  # noqa: F401  (marked functions)
from gmacspy.formats.sections.parameters import (
    WALKS,
    read_fields,
    read_lines,
    read_phase_first,
    read_table,
    write_lines,
    write_table,
)
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.control import (
    CompositionControl,
    Control,
    General,
    IndexControl,
    InitialState,
    Mirrored,
    Recruitment,
)
from gmacspy.spec.data import Data, Dimensions
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Block, Link, Term, Variation, Varying
from gmacspy.spec.versions import ControlLayout

PENALTIES = (
    *("F deviations", "mean F", "unused", "unused", "unused", "smoothness of recruitment"),
    *("mean sex ratio", "smoothness of molting", "smoothness of selectivity by class"),
    *("smoothness of the initial numbers", "annual F deviations", "annual female F deviations"),
    "deviation parameters",
)


def control_scope(data: Data, layout: ControlLayout) -> Scope:
    """What the control file's layout needs to know beforehand."""
    dimensions = data.dimensions
    sexes = ("males", "females")[: dimensions.sexes]
    stages = ("mature ", "immature ") if dimensions.maturities == 2 else ("",)
    return Scope(
        data=data,
        dimensions=dimensions,
        layout=layout,
        sex_names=sexes,
        states=[stage + sex for sex in sexes for stage in stages],
        series=len(data.compositions),
        penalty_names=PENALTIES,
        walks=WALKS,
        of_index=False,
        outlined=False,
    )


def read_control(cursor: Cursor, data: Data, layout: ControlLayout) -> Control:
    return read("Control", cursor, control_scope(data, layout))


def read_outlined_control(
    cursor: Cursor, data: Data, layout: ControlLayout
) -> tuple[Control, Matrix]:
    """GMACS 3's control file, and the season shares that it holds."""
    values = read_values("Control", cursor, control_scope(data, layout).including(outlined=True))
    return built("Control", values), values["season_shares"]


@reads("block_groups")
def _read_blocks(cursor: Cursor, scope: Scope, group_sizes: Any) -> tuple[tuple[Block, ...], ...]:
    """A Block line for each block of each group."""
    return tuple(tuple(read("Block", cursor, scope) for _ in range(size)) for size in group_sizes)


@reads("block_is_in_order")
def _check_block(cursor: Cursor, first_year: int, last_year: int) -> None:
    if 0 < last_year < first_year:
        cursor.refuse(cursor.wrong("a block's last year", f"0, or {first_year} or later"))


@writes("Calendar")
def _sizes(block_groups: Any, treatments: Any) -> dict[str, Any]:
    return {"group_sizes": map(len, block_groups), "treatment_sizes": map(len, treatments)}


@writes("block_groups")
def _write_blocks(sheet: Sheet, scope: Scope, value: tuple[tuple[Block, ...], ...]) -> None:
    for number, group in enumerate(value, 1):
        write_rows("Block", sheet, scope, group, [f"group {number}"] * len(group), headed=False)


@reads("treatments")
def _read_treatments(cursor: Cursor, scope: Scope, data: Data) -> tuple[tuple[Term, ...], ...]:
    """From 2.20.32, a Term line for each link of each treatment."""
    if not scope["layout.treatments"]:  # a link then names a covariate, and takes it as it stands
        year, numbers = data.dimensions.first_year, range(1, len(data.covariates) + 1)
        terms = (Term(covariate=n, degree=1, first_year=year, last_year=year) for n in numbers)
        return tuple((term,) for term in terms)
    sizes = scope["treatment_sizes"]
    return tuple(tuple(read("Term", cursor, scope) for _ in range(size)) for size in sizes)


@writes("treatments")
def _write_treatments(sheet: Sheet, scope: Scope, value: tuple[tuple[Term, ...], ...]) -> None:
    for number, terms in enumerate(value if scope["layout.treatments"] else (), 1):
        write_rows("Term", sheet, scope, terms, [f"treatment {number}"] * len(terms))


@reads("model_year")
def _read_model_year(cursor: Cursor, label: str, years: range) -> int:
    """A year of the model, or 0 for its first."""
    if (year := cursor.integer(label) or years[0]) not in years:
        raise cursor.wrong(label, "0 or a model year")
    return year


@reads("molt_has_two_states")
def _check_molt(cursor: Cursor, terminal_molt: int, maturities: int) -> dict[str, Any]:
    if terminal_molt and maturities == 1:
        raise InputError("a terminal molt needs two maturity states", cursor.last)
    return {"terminal_molt": bool(terminal_molt), "maturity_before_molt": terminal_molt == 2}


@writes("General")
def _molt_code(terminal_molt: bool, maturity_before_molt: bool) -> dict[str, Any]:
    return {"terminal_molt": 2 if maturity_before_molt else terminal_molt}


@reads("reference_class_exists")
def _check_reference(
    cursor: Cursor, dimensions: Dimensions, initial_state: InitialState, reference_class: int
) -> None:
    if initial_state == InitialState.FREE_SCALED and not 1 <= reference_class <= _cells(dimensions):
        raise cursor.wrong("the reference size class", f"from 1 to {_cells(dimensions)}")


@reads("curve_has_one_state")
def _check_curve(cursor: Cursor, beverton_holt: bool, maturities: int) -> None:
    if beverton_holt and maturities == 2:
        raise unsupported("Beverton-Holt recruitment with two maturity states", cursor.last)


def _cells(dimensions: Dimensions) -> int:
    return dimensions.sexes * dimensions.maturities * dimensions.shells * dimensions.classes


def recruitment_lines(dimensions: Dimensions, state: InitialState) -> int:
    initial = {
        InitialState.FISHED_EQUILIBRIUM: len(dimensions.fleets),
        InitialState.FREE: _cells(dimensions),
        InitialState.FREE_SCALED: _cells(dimensions) - 1,
    }
    return 6 + 2 * dimensions.sexes + initial.get(state, 0)


@reads("recruitment")
def _read_recruitment(
    cursor: Cursor, scope: Scope, dimensions: Dimensions, general: General
) -> Recruitment:
    """A table of parameters, or before 2.20.32 PhaseFirst lines: log R0, log initial and log mean
    recruitment; the mean size of recruits and its scale, and the females' log offsets; log sigma R,
    steepness and autocorrelation; then the initial numbers, or the initial F of each fleet."""
    name = "recruitment or the initial numbers"
    count = recruitment_lines(dimensions, general.initial_state)
    if scope["layout.treatments"]:
        table = read_table(cursor, scope, name, count)
    else:
        lines = (read_phase_first(cursor, f"a parameter of {name}") for _ in range(count))
        table = tuple(Varying(base=line) for line in lines)
    return recruitment_from(cursor, table, dimensions, general.initial_state)


def recruitment_from(
    cursor: Cursor, table: tuple[Varying, ...], dimensions: Dimensions, state: InitialState
) -> Recruitment:
    sizes_end = 3 + 2 * dimensions.sexes
    for parameter in table[:2] + table[3:]:
        if parameter.varies:
            option = "a block, link or walk on a recruitment parameter other than log(Rbar)"
            raise unsupported(option, parameter.base.where, "GMACS reads it but does not apply it")
    fished, rest = state == InitialState.FISHED_EQUILIBRIUM, table[sizes_end + 3 :]
    unused = {
        "log(R0)": state != InitialState.UNFISHED and table[0].base,
        "log(Rinitial)": state != InitialState.FREE_SCALED and not fished and table[1].base,
    }
    for label, base in unused.items():
        if base and base.phase > 0:
            cause = (
                f"{label} can't be estimated with initial conditions {state.value} "
                f"({describe(state)}); give it a negative phase"
            )
            cursor.refuse(InputError(cause, base.where))
    return Recruitment(
        log_r0=table[0],
        log_initial=table[1],
        log_mean=table[2],
        sizes=table[3:sizes_end],
        log_sigma=table[sizes_end],
        steepness=table[sizes_end + 1],
        autocorrelation=table[sizes_end + 2],
        initial_numbers=() if fished else rest,
        initial_f=rest if fished else (),
    )


@writes("recruitment")
def _write_recruitment(sheet: Sheet, scope: Scope, value: Recruitment) -> None:
    sizes = (
        *("mean size of recruits", "scale of recruits' sizes"),
        *("females' log offset of the mean size", "females' log offset of the scale"),
    )
    table, names = zip(
        (value.log_r0, "log R0"),
        (value.log_initial, "log initial recruitment"),
        (value.log_mean, "log mean recruitment"),
        *zip(value.sizes, sizes, strict=False),
        (value.log_sigma, "log sigma R"),
        (value.steepness, "steepness"),
        (value.autocorrelation, "autocorrelation"),
        *((each, f"initial numbers {k}") for k, each in enumerate(value.initial_numbers, 1)),
        *((each, f"initial F of fleet {k}") for k, each in enumerate(value.initial_f, 1)),
        strict=True,
    )
    if scope["layout.treatments"]:
        write_table(sheet, scope, table, names)
    else:
        write_rows("PhaseFirst", sheet, scope, (each.base for each in table), names)


def _with_sd(series: Mirrored, kept: bool) -> Mirrored:
    """Drops the SD of a walk that is not there. That of q also serves the additional CV's walk."""
    own = series.parameter
    if kept or not own or own.variation.walk:
        return series
    return replace(series, parameter=replace(own, variation=replace(own.variation, walk_sd=0.0)))


@reads("index_controls")
def _read_index_controls(cursor: Cursor, scope: Scope, data: Data) -> tuple[IndexControl, ...]:
    """A CatchabilityForm for each index series. Then, for each that is no mirror, a Parameter line
    for q, for each block and for each link term. The same for the additional CV, with IndexForm."""

    def parameter(name: str, form: dict[str, Any]) -> Mirrored:
        if form["mirror"]:
            return Mirrored(mirror=form["mirror"], parameter=None)
        base = read_fields(cursor, name)
        lines = read_lines(cursor, scope["calendar"], name, base, form["variation"])
        return Mirrored(mirror=0, parameter=lines)

    series, scope = range(len(data.index_is_retained)), scope.including(of_index=True)
    q_forms = [read("CatchabilityForm", cursor, scope, earlier=earlier) for earlier in series]
    catchability = [parameter("catchability", form) for form in q_forms]
    cv_forms = []
    for earlier in series:
        cv_forms.append(form := read("IndexForm", cursor, scope, earlier=earlier))
        if form["variation"].link == Link.EXPONENTIAL:
            raise InputError("a link on the additional CV must be of type 1 or 2", form["where"])
    return tuple(
        IndexControl(
            **{name: q_form[name] for name in ("precision", "emphasis", "analytic")},
            catchability=_with_sd(q, bool(cv_form["variation"].walk)),
            additional_cv=_with_sd(parameter("the additional CV", cv_form), False),
        )
        for q_form, q, cv_form in zip(q_forms, catchability, cv_forms, strict=True)
    )


@writes("index_controls")
def _write_index_controls(sheet: Sheet, scope: Scope, value: tuple[IndexControl, ...]) -> None:
    names = [f"series {number}" for number in range(1, len(value) + 1)]
    for title, record, series in (
        ("Catchability", "CatchabilityForm", [each.catchability for each in value]),
        ("Additional CV", "IndexForm", [each.additional_cv for each in value]),
    ):
        variations = (
            each.parameter.variation if each.parameter else Variation() for each in series
        )
        forms = (
            vars(control) | {"mirror": each.mirror, "variation": variation}
            for control, each, variation in zip(value, series, variations, strict=True)
        )
        sheet.section(title)
        write_rows(record, sheet, scope.including(of_index=True), forms, names)
        sheet.columns(headings("Parameter", scope))
        for name, each in zip(names, series, strict=True):
            if each.parameter:
                write_lines(sheet, each.parameter, name)


@reads("bounds")
def _read_bounds(cursor: Cursor, label: str) -> tuple[float, float]:
    """A lower and an upper bound."""
    lower = cursor.number(f"the lower bound of {label}")
    return lower, cursor.number(f"the upper bound of {label}", lower)


@reads("composition_controls")
def _read_compositions(cursor: Cursor, scope: Scope) -> tuple[CompositionControl, ...]:
    """Likelihoods, then Joins: rows with a column for each series."""
    return read_joins(cursor, scope, read("Likelihoods", cursor, scope))


def read_joins(cursor: Cursor, scope: Scope, rows: Any) -> tuple[CompositionControl, ...]:
    """`rows` are those of `Likelihoods`, which 2.01 has further above."""
    rows = rows | read("Joins", cursor, scope)
    where, timing = rows.pop("where"), rows.pop("timing")
    return tuple(
        CompositionControl(
            where=where,
            of_catch=abs(kind) == 1,
            unscaled=kind < 0,
            **{name: row[series] for name, row in rows.items()},
        )
        for series, kind in enumerate(timing)
    )


@reads("joins_start")
def _splicer_line(cursor: Cursor) -> dict[str, Any]:
    return {"where": cursor.ahead}


@reads("timing_is_given")
def _check_timing(cursor: Cursor, timing: tuple[int, ...]) -> None:
    if not all(timing):
        message = "a composition must be of a catch (1, -1) or a survey (2, -2)"
        raise InputError(message, cursor.last)


@reads("spliced_series")
def _spliced_series(compositions: tuple[CompositionControl, ...]) -> dict[str, Any]:
    return {"len(dispersions)": max(series.joined_series for series in compositions)}


@writes("composition_controls")
def _write_compositions(sheet: Sheet, scope: Scope, value: tuple[CompositionControl, ...]) -> None:
    names = (field.name for field in fields(CompositionControl))
    rows = {name: [getattr(each, name) for each in value] for name in names}
    rows["timing"] = [(2 - each.of_catch) * (-1 if each.unscaled else 1) for each in value]
    write("Likelihoods", sheet, scope, rows)
    write("Joins", sheet, scope, rows)
