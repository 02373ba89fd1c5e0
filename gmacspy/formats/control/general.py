"""The general controls, and the parameters of recruitment and of the initial numbers."""

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.control.parameters import WALKS, read_phase_first, read_table
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.spec.control import General, InitialState, Recruitment
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Calendar, Varying
from gmacspy.spec.versions import ControlLayout


def read_deviation_years(cursor: Cursor, dimensions: Dimensions) -> tuple[int, int]:
    first = cursor.integer("the first year of recruitment deviations") or dimensions.first_year
    if first not in dimensions.years:
        raise cursor.wrong("the first year of recruitment deviations", "0 or a model year")
    name = "the last year of recruitment deviations"
    return first, cursor.integer(name, first, dimensions.last_year)


def read_general(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> General:
    where = cursor.ahead
    first, last = read_deviation_years(cursor, dimensions)
    terminal_molt = cursor.integer("the terminal molt option", 0, 2)
    if terminal_molt and dimensions.maturities == 1:
        raise InputError("a terminal molt needs two maturity states", cursor.last)
    deviation_phase = cursor.integer("the phase of recruitment deviations", -9999, 9999)
    sex_ratio_phase = cursor.integer("the phase of the sex ratio", -9999, 9999)
    sex_ratio = cursor.number("the initial sex ratio", 0, 1)
    state = cursor.code("the initial conditions", InitialState)
    reference = cursor.integer("the reference size class")
    if state == InitialState.FREE_SCALED and not 1 <= reference <= _cells(dimensions):
        raise cursor.wrong("the reference size class", f"from 1 to {_cells(dimensions)}")
    male_share = cursor.number("lambda, the males' share of SSB")
    beverton_holt = cursor.flag("the stock-recruit relationship")
    if beverton_holt and dimensions.maturities == 2:
        raise unsupported("Beverton-Holt recruitment with two maturity states", cursor.last)
    return General(
        where=where,
        first_deviation_year=first,
        last_deviation_year=last,
        terminal_molt=bool(terminal_molt),
        maturity_before_molt=terminal_molt == 2,
        deviation_phase=deviation_phase,
        sex_ratio_phase=sex_ratio_phase,
        sex_ratio=sex_ratio,
        initial_state=state,
        reference_class=reference,
        male_ssb_share=male_share,
        beverton_holt=beverton_holt,
        average_sex_ratio=cursor.flag("the flag for the average sex ratio"),
        equilibrium_years=cursor.integer("the years to reach equilibrium", 2, 100_000),
        random_walk_phase=cursor.integer("the phase of deviation parameters", -9999, 9999),
        bias_ramp=tuple(cursor.integer("a year of the bias ramp") for _ in range(4)),
        tanner_recruit_sizes=layout.recruit_size_flag
        and cursor.flag("the recruits' size distribution option"),
        shared_growth=layout.shared_growth_flag
        and cursor.flag("the flag that gives females the males' growth"),
    )


def _cells(dimensions: Dimensions) -> int:
    return dimensions.sexes * dimensions.maturities * dimensions.shells * dimensions.classes


def recruitment_lines(dimensions: Dimensions, state: InitialState) -> int:
    initial = {
        InitialState.FISHED_EQUILIBRIUM: len(dimensions.fleets),
        InitialState.FREE: _cells(dimensions),
        InitialState.FREE_SCALED: _cells(dimensions) - 1,
    }
    return 6 + 2 * dimensions.sexes + initial.get(state, 0)


def read_recruitment(
    cursor: Cursor,
    dimensions: Dimensions,
    calendar: Calendar,
    general: General,
    layout: ControlLayout,
) -> Recruitment:
    name = "recruitment or the initial numbers"
    count = recruitment_lines(dimensions, general.initial_state)
    if layout.treatments:
        table = list(read_table(cursor, calendar, name, count, WALKS))
    else:
        table = []
        for _ in range(count):
            with cursor.row(f"a parameter of {name}"):
                table.append(Varying(base=read_phase_first(cursor)))
    return recruitment_from(cursor, tuple(table), dimensions, general.initial_state)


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
