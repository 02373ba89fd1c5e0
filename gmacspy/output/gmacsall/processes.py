"""Weight, selectivity, mortality, numbers and growth at size."""

from collections.abc import Iterator

import numpy as np

from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.blocks import RULE, Block, DataFrame, Matrix, grid, spaced, trailing
from gmacspy.output.report import Report


def by_state(report: Report, table: Floats) -> Floats:
    """Moves a table's group axis, the last but one, to the front as sex and maturity."""
    return np.moveaxis(table[..., :: report.axes.shells, :], -2, 0)


def by_sex(report: Report, table: Floats) -> Floats:
    return by_state(report, table)[:: report.axes.maturities]


def weights(report: Report) -> Iterator[Block]:
    keys = report.sexes, range(1, report.axes.maturities + 1), report.years
    rows = [
        f"Sex Maturity Year {report.sizes}",
        f"#{' ' * 18}{trailing(report.classes)}",
        *grid(keys, by_state(report, report.axes.weights[:-1])),
    ]
    yield from ("", RULE, DataFrame("BiomassByXM", "", rows))
    yield Matrix.of("maturity", report.axes.mature)


def curves(report: Report) -> dict[str, Floats]:
    """(year, sex, fleet, class), to the year after the last."""
    tables = report.mortality
    return {
        "slx_capture": tables.selectivity.swapaxes(0, 2),
        "slx_retaind": tables.retention.swapaxes(0, 2),
        "slx_discard": tables.discarding.swapaxes(0, 2),
    }


def selectivity(report: Report) -> Iterator[Block]:
    keys = range(report.years.start, report.years.stop + 1), report.sexes, report.fleets
    yield from ("", RULE, "#--Selectivity")
    columns = "Selectivity", "Retention", "Discard"
    for (name, table), column in zip(curves(report).items(), columns, strict=True):
        rows = list(grid(keys, table, 12))
        if column == "Discard":
            rows.append("")
        yield DataFrame(name, f"Year Sex Fleet {column}", rows)


def natural_mortality_rows(report: Report, digits: int = 8) -> Iterator[str]:
    table = iter(by_state(report, report.mortality.natural))
    for sex in report.sexes:
        for maturity in report.maturities:
            yield from grid((report.years, [sex], [maturity]), next(table), digits=digits)


def mortality(report: Report) -> Iterator[Block]:
    tables, sexes, years, seasons = report.mortality, report.sexes, report.years, report.seasons
    classes, states = trailing(report.classes), range(1, report.axes.maturities + 1)
    yield from (
        "",
        RULE,
        "# Natural, Fishing and Total mortality",
        "",
        "# Proportion of M by season",
    )
    yield DataFrame("m_prop", f"Year {trailing(seasons)}", grid([years], report.axes.season_shares))
    header = f"Year Sex Maturity {classes}"
    yield from ("", DataFrame("Natural_mortality-by-class", header, natural_mortality_rows(report)))
    by_fleet = grid((sexes, years, seasons), np.moveaxis(tables.fully_selected_f, 0, -1))
    frames = {
        "Fully-selected fishing mortality-by-season by sex and fishery": DataFrame(
            "Fully-selected_FM_by_season_sex_and_fishery",
            f"Sex Fleet Year {trailing(seasons)}",
            grid((sexes, report.fleets, years), tables.fully_selected_f.swapaxes(0, 1)),
        ),
        "Fully-selected_fishing mortality by fleet": DataFrame(
            "Fully-selected_FM_by_fleet",
            f"Sex Year Season {trailing(report.fleets)}",
            (trailing(row.split()) for row in by_fleet),
        ),
        "Fishing mortality-at-size by sex and season (Continuous)": DataFrame(
            "FM-at-size_by_sex_and_season_(continuous)",
            f"Sex Year Season {report.sizes}",
            grid((sexes, years, seasons), by_sex(report, tables.killing)),
        ),
        "Fishing mortality-at-size by sex and season (Discrete)": DataFrame(
            "FM-at-size_by_sex_and_season_(discrete)",
            f"Sex Year Season {classes}",
            grid((sexes, years, seasons), by_sex(report, tables.capturing)),
        ),
        "Total mortality by size-class (continuous)": DataFrame(
            "TM-by-size-class_(continuous)",
            f"Sex Maturity Year Season Total_mortality {report.sizes}",
            grid((sexes, report.maturities, years, seasons), by_state(report, tables.total)),
        ),
        "Total mortality by size-class (discrete)": DataFrame(
            "TM-by-size-class_(discrete)",
            f"Sex Maturity Year Season Total_mortality {classes}",
            grid((sexes, states, years, seasons), by_state(report, tables.total_with_captures)),
        ),
    }
    for comment, axes in frames.items():
        yield from ("", f"# {comment}", axes)


def size_matrix_row(matrix: Floats, before: int, digits: int = 8) -> str:
    return "0 " * before + spaced(matrix[before, before:], digits)[1:] + " "


def growth(report: Report) -> Iterator[Block]:
    model, keys = report.model.growth, (report.sexes, report.years)
    header = f"Sex Year {report.sizes}"
    molting = report.evaluation.state.growing.molting[model.molt_of]
    yield from (RULE, "#Molting and growth", "")
    yield DataFrame("Molt probability", header, grid(keys, molting))
    yield from ("", "# Growth_transition_matrix")
    for sex, number, matrix, _ in report.run.growth_matrices():
        yield f"#growth_matrix for (sex, increment_no): {sex} {number}"
        yield Matrix.of(f"growth_matrix_{sex}_{number}", matrix.T, 8, 0)
    yield from ("", "# Size_transition_matrices")
    for sex, number, _, matrix in report.run.growth_matrices():
        basis = f"using molt_probability in year {report.years[0]}" * report.layout.captures
        yield f"#size_matrix for (sex, increment_no): {sex} {number}{basis}"
        rows = [size_matrix_row(matrix, before) for before in range(len(matrix))]
        yield Matrix(f"size_matrix_{sex}_{number}", rows)
    if report.axes.maturities == 2:
        yield from ("", "# Mature probability")
        maturing = report.evaluation.state.growing.maturing[model.maturing_of]
        yield DataFrame("mature_probability", header, grid(keys, maturing))


def numbers(report: Report) -> Iterator[Block]:
    """Numbers at size, in the season that the data file names."""
    axes, (years, table) = report.axes, report.run.reported_numbers()
    male, new, mature = axes.sex_of == 0, axes.shell_of == 0, axes.maturity_of == 0
    all_females = report.case.version.behaviour.mature_females_include_immature
    all_females &= not report.case.is_repaired("female-maturity-tables")
    subsets = {
        "total": male | ~male,
        "males": male,
        "females": ~male,
        "males_new": male & new,
        "females_new": ~male & new,
        "males_old": male & ~new,
        "females_old": ~male & ~new,
        "males_mature": male & mature,
        "females_mature": ~male & (mature | all_females),
        "males_immature": male & ~mature,
        "females_immature": ~male & ~(mature | all_females),
    }
    yield from ("", RULE, "# Numbers-at-size")
    for name, groups in subsets.items():
        if axes.sexes == 2 or not name.startswith("females"):
            yield from ("", f"# N({name})")
            if name != "females_immature":
                yield ""
            rows = grid([years], table[:, groups].sum(axis=1))
            yield DataFrame(f"N({name})", f"Year {trailing(report.classes)}", rows)

    lines: list[str] = []
    for sex, of_sex in (("male", male), ("female", ~male)):
        for maturity, of_maturity in (("immature", ~mature), ("mature", mature)):
            for shell, of_shell in (("new", new), ("old", ~new)):
                state = of_maturity & of_shell
                # Mature females are listed even in a model without females.
                if (state if maturity == "mature" else state & of_sex).any():
                    lines += ["", f"# N({sex}s_{maturity.replace('imm', 'im')}_{shell})"]
                    keys = years, [sex], [maturity], [f"{shell}_shell"]
                    lines += grid(keys, table[:, state & of_sex].sum(axis=1))
    header = f"year sex maturity shell_con {report.sizes}"
    yield DataFrame("N(sex_maturity_shell_con)", header, lines)
