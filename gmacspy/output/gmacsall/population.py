"""Numbers at size, in the season that the data file names."""

from collections.abc import Iterator

from gmacspy.output.blocks import RULE, Block, DataFrame, grid, trailing
from gmacspy.output.report import Report


def numbers(report: Report) -> Iterator[Block]:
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
            yield from ("", f"# N({name})", *[""] * (name != "females_immature"))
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
