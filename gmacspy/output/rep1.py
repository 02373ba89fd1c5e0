"""`gmacs.rep1`, which wtsGMACS reads: nothing but marked blocks, mostly to four decimals."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

import numpy as np

from gmacspy.model.parameters.table import Kind
from gmacspy.output.blocks import RULE, Block, DataFrame, Matrix, Vector, grid, joined, trailing
from gmacspy.output.gmacsall import estimates, fits, likelihoods, overview, processes
from gmacspy.output.report import Report
from gmacspy.results import labels

_joined, _grid = partial(joined, digits=4), partial(grid, digits=4)
_POINTS = ("male_spr_rbar", "female_spr_rbar", "SSSB/R(F=0)", "BMSY", "Bcurr/BMSY", "OFL(tot)")


def _ruled(blocks: Iterable[Block], *after: str) -> Iterator[Block]:
    for block in blocks:
        yield from ("", RULE, block, *after)


def _parameter_lines(report: Report) -> Iterator[str]:
    for number, label, entry, value, estimated in estimates.parameter_rows(report):
        gap = "   " if entry.kind == Kind.DISPERSION else " "
        head = joined(number, label + gap, value, entry.phase, "")
        if estimated:
            yield head + joined(*estimated)
        else:
            yield from (head + "NA " * 7, "") if entry.phase else (head,)
    yield ""


def _estimates(report: Report) -> Iterator[Block]:
    header = "par_count par_type est phz lb ub status pen grd se est_par_cnt"
    yield from _ruled([DataFrame("Estimated parameters", header, _parameter_lines(report))])
    fleets = range(1, report.axes.fleets + 1)
    names = [*_POINTS, *(f"{name}({n})" for name in ("Fmsy", "Fofl", "OFL") for n in fleets)]
    rows = zip(names, estimates.reference_rows(report), strict=False)
    lines = [joined(name, *row) for name, row in rows]
    name = "Derived_quantities" if report.layout.quantities_spelt else "Derived quatities"
    yield from _ruled([DataFrame(name, "param est se qty_cnt", lines)], "")
    yield from (joined("SigmaR:", report.sigma_r), joined("Weight:", 0.5 / report.sigma_r**2))
    header = (
        "year SSB log(SSB) SD(log(SSB)) SSA DynB0 log(DynB0) SD(log(DynB0)) "
        + trailing(f"rec_{sex} log(rec_{sex}) SD(log(rec_{sex}))" for sex in report.sexes)
        + f"log(f)  SD(log(f)) ret_mortality  tot_mortality {trailing(report.fleets)}"
        + "rec_dev logit_rec_prop res_rec "
    )
    yield from _ruled([DataFrame("Summary", header, overview.summary_rows(report))])


def _recruits_and_weights(report: Report) -> Iterator[Block]:
    state, axes = report.evaluation.state, report.axes
    rows = [
        joined(sex, *pair)
        for sex, shares in zip(report.sexes, state.recruit_sizes, strict=True)
        for pair in zip(axes.sizes, shares, strict=True)
    ]
    yield from _ruled([DataFrame("R_z", "sex size est ", rows)])
    levels = zip(report.years, np.exp(state.recruits.log_level), strict=True)
    yield DataFrame("R_y", "year   est ", [joined(*each) for each in levels])
    rows = [
        joined(year, *pair)
        for year, by_sex in zip(report.years, state.recruits.by_sex, strict=True)
        for pair in zip(report.sexes, by_sex, strict=True)
    ]
    yield DataFrame("R_yx", "year  sex  est ", rows)
    weights = 1e6 * processes.by_state(report, axes.weights[:-1])
    lines = grid((report.sexes, report.maturities, report.years), weights)
    yield from _ruled(["#--the following individual crab weights are in kg"])
    yield DataFrame("IndivWeightByXM", f"Sex Maturity Year {report.sizes}", lines)
    yield from _ruled([Matrix.of("maturity", axes.mature)])


def _fishing_parameter_rows(report: Report) -> Iterator[str]:
    parameters, values = report.model.parameters, report.run.estimate.values
    means, offsets = (values[parameters.of_kind(kind)] for kind in (Kind.MEAN_F, Kind.FEMALE_F))
    deviations = {
        Kind.F_DEVIATION: "log_fdev {} {}  male",
        Kind.FEMALE_F_DEVIATION: "log_fdov {} {}  female",
    }
    for number, fleet in enumerate(report.fleets):
        yield _joined(f"log_fbar {fleet}  NA   male", means[number])
        yield _joined(f"log_foff {fleet}  NA   female", offsets[number])
        for kind, label in deviations.items():
            entries = ((parameters.entries[n], values[n]) for n in parameters.of_kind(kind))
            own = [value for each, value in entries if each.fleet == number]
            yield from (_joined(label.format(fleet, n), each) for n, each in enumerate(own, 1))


def _catch_rows(report: Report) -> Iterator[str]:
    fit, model = report.evaluation.catches, report.model.catches
    for n, row in enumerate(model.rows):
        yield _joined(
            *(model.series_of[n] + 1, row.year, report.fleets[row.fleet - 1], row.season),
            *(labels.SEXES[row.sex], row.observed, row.cv, labels.CATCH_TYPES[row.type]),
            *(report.units[row.units], row.multiplier, row.effort, row.discard_mortality),
            *(fit.predicted[n], fit.residuals[n]),
        )


def _composition_rows(report: Report) -> Iterator[str]:
    """By input series, then by size class, then by year."""
    fits, sizes = report.compositions, report.axes.sizes.tolist()
    cells = np.column_stack([fits.observed, fits.predicted, fits.residuals]).tolist()
    for _, parts in groupby(fits.parts, key=lambda each: each.input_series):
        by_year = []
        for series, joined_series, _, row, start in parts:
            head = _joined(
                *(series + 1, joined_series + 1, row.year, row.season),
                *(report.fleets[row.fleet - 1], labels.CATCH_TYPES[row.type]),
                *(labels.SEXES[row.sex], labels.MATURITIES[row.maturity], labels.SHELLS[row.shell]),
            )
            layout = f" %.4f {int(row.sample_size)}" + " %.4f" * 4 + " "
            by_year.append(
                [
                    head + layout % (sizes[n], share, *cells[start + n])
                    for n, share in enumerate(row.observed)
                ]
            )
        yield from (line for of_size in zip(*by_year, strict=True) for line in of_size)


def _fits(report: Report) -> Iterator[Block]:
    header = "series year fleet season sex obs cv type units mult effort HM prd rsd"
    yield from _ruled(
        [
            DataFrame(
                "logFM_parameters", "param fleet index sex est", _fishing_parameter_rows(report)
            ),
            DataFrame("Catch_fit_summary", header, _catch_rows(report)),
            Vector("log_q_catch", report.evaluation.catches.log_q),
        ]
    )
    fit = report.evaluation.indices
    pairs = zip(fits.index_fields(report), fit.residuals / np.sqrt(fit.variance), strict=True)
    header = "index  iq  " if report.layout.index_series else "series "
    header += "year  fleet  season sex maturity obs base_CV actual_CV units  q  time prd prsn_res"
    rows = [_joined(*fields, residual, "") for fields, residual in pairs]
    yield from (RULE, DataFrame("Index_fit_summary", header, rows))
    header = (
        "origID aggID year season fleet comp_type sex maturity "
        f"{'shell' if report.layout.growth_apart else 'shell_cond'} size inpSS inpN aggObs "
        "aggPrd aggRes"
    )
    compositions = DataFrame("Size_fit_summary", header, _composition_rows(report))
    yield from _ruled([fits.index_statistics(report), compositions])
    yield from _ruled(fits.composition_statistics(report))


def _mortality(report: Report) -> Iterator[Block]:
    tables, sizes = report.mortality, report.sizes
    sexes, fleets, years, seasons = report.sexes, report.fleets, report.years, report.seasons
    curves = zip(("capture", "retained", "discard"), processes.curves(report).values(), strict=True)
    by_kind = [_grid(([kind], years, sexes, fleets), table[:-1]) for kind, table in curves]
    rows = (row for three in zip(*by_kind, strict=True) for row in three)
    yield from _ruled([DataFrame("selfcns", f"type year sex fleet {sizes}", rows), ""])
    natural = processes.natural_mortality_rows(report, 4)
    yield from (DataFrame("Natural_mortality-by-class", f"year sex maturity {sizes}", natural), "")
    has_captures = report.layout.captures
    frames = [
        DataFrame(
            f"Fully-selected_{'capture_rate' if has_captures else 'FM'}_by_season_sex_and_fishery",
            f"sex fleet year {trailing(seasons)}",
            _grid((sexes, fleets, years), tables.fully_selected_f.swapaxes(0, 1)),
        ),
        *(
            DataFrame(
                f"Predicted_capture_{unit}-at-size",
                f"year fleet sex {sizes}",
                _grid((years, fleets, sexes), np.moveaxis(tables.captures(in_weight=heavy), 2, 0)),
            )
            for unit, heavy in (("abundance", False), ("biomass", True))
            if has_captures
        ),
        DataFrame(
            "FM-at-size_by_sex_and_season_(continuous)",
            f"sex year season {sizes}",
            _grid((sexes, years, seasons), processes.by_sex(report, tables.killing)),
        ),
    ]
    yield from _ruled(frames, "")
    total = _grid(
        (sexes, report.maturities, years, seasons), processes.by_state(report, tables.total)
    )
    header = f"sex maturity year season {sizes}"
    yield from _ruled([DataFrame("TM-by-size-class_(continuous)", header, total)])


def _population(report: Report) -> Iterator[Block]:
    years, numbers = report.run.reported_numbers()
    weights = report.axes.weights[: len(years)]
    for name, table in (("N_YXMSZ", numbers), ("B_YXMSZ", numbers * weights)):
        rows = [
            row
            for group, state in enumerate(report.groups)
            for row in _grid((years, [" ".join(state)]), table[:, group])
        ]
        shell = "shell" if report.layout.growth_apart else "shell_con"
        yield from _ruled([DataFrame(name, f"year sex maturity {shell} {report.sizes}", rows)])


def _growth(report: Report) -> Iterator[Block]:
    model, growing, sizes = report.model.growth, report.evaluation.state.growing, report.axes.sizes
    keys, by_year = (report.sexes, report.years), f"sex year {report.sizes}"
    means = [
        _joined(sex, period, size, increment, size + increment, "")
        for sex, rows in zip(report.sexes, model.increments_by_sex, strict=True)
        for period, increments in enumerate(growing.increments[rows], 1)
        for size, increment in zip(sizes, increments, strict=True)
    ]
    molted, transitions = [], []
    for sex, period, of_molting, of_all in report.run.growth_matrices():
        for before, size in enumerate(sizes):
            head = _joined(sex, period, size)
            molted.append(joined(head, *(f"{share:g}" for share in of_molting[before])))
            transitions.append(f"{head} {processes.size_matrix_row(of_all, before, 4)}")
    by_size = "sex block premolt_size"
    yield from _ruled(
        [
            DataFrame("Molt probability", by_year, _grid(keys, growing.molting[model.molt_of])),
            DataFrame(
                "mean_growth" if report.layout.growth_in_rep1 else "Mean growth",
                f"{by_size} mean_increment  mean_postmolt_size",
                means,
            ),
            DataFrame("growth_matrix", f"{by_size} {report.sizes}", molted),
            DataFrame("size_matrix", f"{by_size} {report.sizes}", transitions),
        ]
    )
    if report.axes.maturities == 2:
        yield DataFrame("prMature", by_year, _grid(keys, growing.maturing[model.maturing_of]))


def gmacs_rep1(report: Report) -> Iterator[Block]:
    yield from (report.title, "", "", *overview.general_information(report))
    for part in (_estimates, _recruits_and_weights, _fits, _mortality, _population, _growth):
        yield from part(report)
    yield from _ruled([*overview.forecast_blocks(report), *likelihoods.closing_vectors(report)])
    yield ""
    if report.layout.growth_in_rep1:
        yield from fits.increments(report)
