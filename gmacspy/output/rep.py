"""`gmacs.rep`, the oldest report, and `Gmacsall.std`."""

from collections.abc import Iterable, Iterator

import numpy as np

from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.output.blocks import Block, Matrix, Vector, grid, spaced
from gmacspy.output.gmacsall import estimates, fits, likelihoods, overview, processes
from gmacspy.output.report import Report

_PENALTIES = {
    Penalty.MEAN_F_DEVIATION: "MeanF_pen ",
    Penalty.MEAN_F: "MeanF_dev",
    Penalty.RECRUITMENT_SMOOTHNESS: "Rec_dev",
    Penalty.SEX_RATIO: "Sex_ratio",
    Penalty.MOLT_SMOOTHNESS: "Molt_prob_smooth",
    Penalty.SELECTIVITY_SMOOTHNESS: "Free_sel_smooth",
    Penalty.INITIAL_SMOOTHNESS: "Initial_estimated_numbers_at_length",
    Penalty.F_DEVIATIONS: "Fevs (flt)",
    Penalty.FEMALE_F_DEVIATIONS: "Fdovs (flt)",
}


def _unmarked(blocks: Iterable[Matrix | Vector]) -> Iterator[str]:
    """Here a block is its bare name, and its values."""
    for block in blocks:
        yield block.name
        yield from block.rows if isinstance(block, Matrix) else list(block)[1:]


def _selectivity(report: Report) -> Iterator[Block]:
    tables, years = report.mortality, report.years
    for name, table in processes.curves(report).items():
        yield name
        yield from grid((years, report.sexes, report.fleets), table[:-1], digits=4)
    yield from ("", "", "Selectivity")
    numbered = range(1, report.axes.sexes + 1), range(1, report.axes.fleets + 1)
    for label, year in ((years[0], 0), (report.case.data.dimensions.last_year, -2)):
        yield from grid(([label], *numbered), tables.selectivity[:, :, year].swapaxes(0, 1), 0, 4)
    yield "retained"
    yield from grid(((years[0], years[-1]), [1], [1]), tables.retention[0, 0, [0, -2]], digits=4)


def _weighted(report: Report) -> Iterator[Block]:
    objective = report.run.objective
    series: dict[str, Floats | float] = {
        "Catches_like": objective.catch_emphasis,
        "Index_like": objective.index_emphasis,
        "Size_comp_like": objective.composition_emphasis,
        "Recruit_pen": 1.0,
        "Tagging_like": 1.0,
        "Growth_like": 1.0,
    }
    if not report.layout.growth_apart:
        del series["Tagging_like"]
    raw = likelihoods.before_emphasis(report)
    for (name, emphasis), values in zip(series.items(), raw, strict=True):
        yield from (name, spaced(values * emphasis, 4))
    if report.layout.growth_apart:
        yield from ("Growth_posfun", f"{report.results.likelihoods['positive_growth']:.4f}")
    penalties = report.evaluation.penalties * objective.penalties.emphasis
    for number, name in _PENALTIES.items():
        yield from (name, f"{penalties[number]:.4f}")


def gmacs_rep(report: Report) -> Iterator[Block]:
    yield from _unmarked(
        [
            Matrix.of("maturity", report.axes.mature),
            Vector("log_q_catch", report.evaluation.catches.log_q),
            fits.index_statistics(report),
            *fits.composition_statistics(report),
        ]
    )
    yield from _selectivity(report)
    for sex, number, matrix, _ in report.run.growth_matrices():
        yield f"#growth_matrix_{sex}_{number}"
        yield from (spaced(row, 4) for row in np.transpose(matrix))
    yield from _unmarked(overview.forecast_blocks(report))
    yield from likelihoods.by_series_lines(report)
    yield from _unmarked(likelihoods.closing_vectors(report))
    yield from (*_weighted(report), "")


def gmacsall_std(report: Report) -> Iterator[Block]:
    gap = "_" if report.layout.captures else " "
    yield from (report.title, f"Par_No Est_No Paramter Estimate Standard{gap}Error")
    for number, label, _, value, estimated in estimates.parameter_rows(report):
        if estimated:
            yield f"{number} {estimated.number} {label} {value:g} {estimated.standard_error:g}"
