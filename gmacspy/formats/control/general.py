"""The general controls, and the parameters of recruitment and of the initial numbers."""

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.control.parameters import read_table
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.spec.control import General, InitialState, Recruitment
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Calendar


def read_general(cursor: Cursor, dimensions: Dimensions) -> General:
    where = cursor.ahead
    first = cursor.integer("the first year of recruitment deviations") or dimensions.first_year
    if first not in dimensions.years:
        raise cursor.wrong("the first year of recruitment deviations", "0 or a model year")
    last = cursor.integer("the last year of recruitment deviations", first, dimensions.last_year)
    terminal_molt = cursor.flag("the terminal molt flag")
    if terminal_molt and dimensions.maturities == 1:
        raise InputError("a terminal molt needs two maturity states", cursor.last)
    deviation_phase = cursor.integer("the phase of recruitment deviations", -9999, 9999)
    sex_ratio_phase = cursor.integer("the phase of the sex ratio", -9999, 9999)
    sex_ratio = cursor.number("the initial sex ratio", 0, 1)
    state = cursor.code("the initial conditions", InitialState)
    if state == InitialState.FISHED_EQUILIBRIUM:
        raise unsupported("initial condition 1 (fished equilibrium)", cursor.last)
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
        terminal_molt=terminal_molt,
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
        tanner_recruit_sizes=cursor.flag("the recruits' size distribution option"),
        shared_growth=cursor.flag("the flag that gives females the males' growth"),
    )


def _cells(dimensions: Dimensions) -> int:
    return dimensions.sexes * dimensions.maturities * dimensions.shells * dimensions.classes


def read_recruitment(
    cursor: Cursor, dimensions: Dimensions, calendar: Calendar, general: General
) -> Recruitment:
    state, cells = general.initial_state, _cells(dimensions)
    initial = {InitialState.FREE: cells, InitialState.FREE_SCALED: cells - 1}.get(state, 0)
    sizes_end = 3 + 2 * dimensions.sexes
    name = "recruitment or the initial numbers"
    table = read_table(cursor, calendar, name, sizes_end + 3 + initial)
    for parameter in table:
        if parameter.blocks or parameter.coefficients:
            raise unsupported(f"a time block or link on {name}", parameter.base.where)
    unused = {
        "log(R0)": state != InitialState.UNFISHED and table[0].base,
        "log(Rinitial)": state != InitialState.FREE_SCALED and table[1].base,
    }
    for label, base in unused.items():
        if base and base.phase > 0:
            raise InputError(
                f"{label} can't be estimated with initial conditions {state.value} "
                f"({describe(state)}); give it a negative phase",
                base.where,
            )
    return Recruitment(
        log_r0=table[0],
        log_initial=table[1],
        log_mean=table[2],
        sizes=table[3:sizes_end],
        log_sigma=table[sizes_end],
        steepness=table[sizes_end + 1],
        autocorrelation=table[sizes_end + 2],
        initial_numbers=table[sizes_end + 3 :],
    )
