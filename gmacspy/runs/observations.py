"""A run's indices and compositions as series, with their residuals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.formats.results import ReportTable
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.model.observations.compositions import mean_size
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.side_by_side import told_apart
from gmacspy.runs.statistics import count_residuals, dirichlet_residuals, whole_counts
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.data import Composition

_HALF_DIGIT = 5e-5
"""The most that a proportion can be when `Gmacsall.out` shows it as 0."""


def title(*words: str) -> str:
    return ", ".join(w.replace("_", " ") for w in words if w and w != "undetermined")


class IndexSeries(NamedTuple):
    series: int
    units: str
    years: Integers
    observed: Floats
    predicted: Floats
    input_sd: Floats  # of the log
    sd: Floats  # as the likelihood has it, with the weight and the additional CV

    @property
    def residuals(self) -> Floats:
        return np.log(self.observed / self.predicted) / self.sd


def indices(run: FinishedRun) -> dict[str, IndexSeries]:
    groups = run.outputs.indices.groups("series", "fleet", "sex", "maturity", "units")
    by_title = {}
    titles = told_apart([(title(*key[1:4]), rows["year"]) for key, rows in groups.items()])
    for name, ((series, *_, units), rows) in zip(titles, groups.items(), strict=True):
        kept = np.flatnonzero((rows["observed"] > 0) & (rows["predicted"] > 0))
        kept = kept[np.argsort(rows["year"][kept], kind="stable")]
        sds = np.sqrt([np.log1p(rows["cv"] ** 2), _index_variance(run, series, rows)])
        columns = (rows[column][kept] for column in ("year", "observed", "predicted"))
        if kept.size:
            by_title[name] = IndexSeries(series, units, *columns, *sds[:, kept])
    return by_title


def _index_variance(run: FinishedRun, series: int, rows: ReportTable) -> Floats:
    """The variance of an index's logarithm: log(1 + CV^2) / weight + log(1 + additional CV^2).

    GMACS's `actual_cv` is the sum of the two CVs, but only in a series with a weight of 1.
    """
    precision = run.case.control.indices[series - 1].precision if run.case else 1.0
    additional = np.maximum(rows["actual_cv"] - rows["cv"], 0.0)
    if run.case and precision != 1:
        own = {row.year: row.cv_series for row in run.case.data.indices if row.series == series}
        logs = dict(run.outputs.parameters.rows("name", "value"))
        names = (f"Log_add_cvt_survey_{own.get(year)}" for year in rows["year"])
        additional = np.exp([logs.get(name, -math.inf) for name in names])
    return np.log1p(rows["cv"] ** 2) / precision + np.log1p(additional**2)


class Part(NamedTuple):
    """One input series of a joined one."""

    label: str
    bins: slice


@dataclass(frozen=True)
class Samples:
    """A series of compositions. Matrices are (sample, bin)."""

    series: int
    years: Integers
    sizes: Floats  # by bin
    parts: list[Part]
    observed: Floats
    predicted: Floats
    stated: Floats  # the input sample sizes
    effective: Floats
    one_step: Floats
    sdnr: float  # these three are the run's own, as in `composition_series.csv`
    mar: float
    francis_weight: float

    @property
    def pearson(self) -> Floats:
        variance = self.predicted * (1.0 - self.predicted) / self.effective[:, None]
        return (self.observed - self.predicted) / np.sqrt(np.where(variance > 0, variance, np.nan))

    @property
    def implied(self) -> Floats:
        """The sample sizes that the residuals suggest: sum of p (1 - p) / sum of (o - p)^2."""
        p = self.predicted
        with np.errstate(divide="ignore", invalid="ignore"):
            return (p * (1.0 - p)).sum(axis=1) / ((self.observed - p) ** 2).sum(axis=1)

    @property
    def mean_sizes(self) -> tuple[Floats, Floats, Floats]:
        """By sample: the observed and predicted mean size, and the former's standard error."""
        mean, variance = mean_size(self.predicted, self.sizes)
        return mean_size(self.observed, self.sizes)[0], mean, np.sqrt(variance / self.effective)

    @property
    def mean_size_residuals(self) -> Floats:
        observed, predicted, error = self.mean_sizes
        return (observed - predicted) / error


def compositions(run: FinishedRun, seed: int | None) -> dict[str, Samples]:
    """The run's compositions by title. Without a seed, the slow one-step residuals are left out."""
    titled = [
        each
        for (series,), rows in run.outputs.compositions.groups("series").items()
        if (each := _samples(run, series, rows, seed))
    ]
    titles = told_apart([(name, samples.years) for name, samples in titled])
    return dict(zip(titles, (samples for _, samples in titled), strict=True))


def _samples(
    run: FinishedRun, series: int, rows: ReportTable, seed: int | None
) -> tuple[str, Samples] | None:
    width = int(rows["bin"].max())
    observed, predicted = (rows[name].reshape(-1, width) for name in ("observed", "predicted"))
    firsts = rows.where(bin=1)
    likelihood, given, dispersion = _weighting(run, series, firsts["sample_size"])
    kept = np.flatnonzero((observed.sum(axis=1) > 0) & (predicted.sum(axis=1) > 0) & (given > 0))
    if not kept.size:
        return None
    kept = kept[np.argsort(firsts["year"][kept], kind="stable")]
    predicted = np.where((predicted == 0) & (observed > 0), _HALF_DIGIT, predicted)
    observed, predicted = (x[kept] / x[kept].sum(axis=1)[:, None] for x in (observed, predicted))
    given, random = given[kept], np.random.default_rng([seed or 0, series])
    effective = given * dispersion
    if seed is None:
        one_step = np.full_like(observed, np.nan)
    elif likelihood == CompositionLikelihood.DIRICHLET:
        one_step = dirichlet_residuals(observed, predicted, effective)
    elif likelihood == CompositionLikelihood.DIRICHLET_MULTINOMIAL:
        counts = whole_counts(observed, given, random)
        one_step = count_residuals(counts, predicted, random, concentration=effective)
    else:
        one_step = count_residuals(whole_counts(observed, effective, random), predicted, random)
    if likelihood == CompositionLikelihood.DIRICHLET_MULTINOMIAL:
        effective = (1.0 + effective) / (1.0 + dispersion)
    name, parts = _parts(run, series, firsts, width)
    sizes = np.concatenate([run.outputs.sizes[: p.bins.stop - p.bins.start] for p in parts])
    years, stated = firsts["year"][kept], firsts["sample_size"][kept]
    shares, statistics = (observed, predicted), _own_statistics(run, series)
    return name, Samples(
        series, years, sizes, parts, *shares, stated, effective, one_step, *statistics
    )


def _own_statistics(run: FinishedRun, series: int) -> tuple[float, float, float]:
    """The SDNR, MAR and Francis weight that the run reported for a series."""
    table = run.outputs.composition_statistics.where(series=series)
    return next(table.rows("sdnr", "mar", "francis_weight"), (math.nan, math.nan, math.nan))


def _weighting(run: FinishedRun, series: int, sizes: Floats) -> tuple[int | None, Floats, float]:
    """The likelihood, the input sample sizes after their multiplier, and the dispersion."""
    controls = run.case.control.compositions if run.case else ()
    if own := [control for control in controls if control.joined_series == series]:
        logs = dict(run.outputs.parameters.rows("name", "value"))
        dispersion = math.exp(logs.get(f"Log_vn_size_comp_{series}", 0.0))
        return own[-1].likelihood, sizes * own[-1].sample_multiplier, dispersion
    stated = run.outputs.sample_sizes.where(series=series)
    return None, stated["effective"] if len(stated) == len(sizes) else sizes, 1.0


def _words(row: Composition) -> list[str]:
    states = (row.sex, ""), (row.maturity, ""), (row.shell, " shell")
    return [state.name.lower() + ending if state else "" for state, ending in states]


def _parts(
    run: FinishedRun, series: int, firsts: ReportTable, width: int
) -> tuple[str, list[Part]]:
    """The series' title and its parts. Without the inputs, each but the last spans all classes."""
    fleet, sex, kind = next(firsts.rows("fleet", "sex", "type"))
    inputs = []
    if run.case:
        pairs = zip(run.case.control.compositions, run.case.data.compositions, strict=True)
        inputs = [rows[0] for control, rows in pairs if rows and control.joined_series == series]
    if sum(widths := [len(row.observed) for row in inputs]) == width:
        words = [_words(row) for row in inputs]
        shared = [each[0] if len(set(each)) == 1 else "" for each in zip(*words, strict=True)]
        labels = [title(*(word for word in each if word not in shared)) for each in words]
    else:
        classes = len(run.outputs.sizes)
        widths = [min(classes, width - start) for start in range(0, width, classes)]
        shared, labels = [sex], [""] * len(widths)
    ends = np.cumsum(widths).tolist()
    parts = [
        Part(label or (f"part {number}" if len(ends) > 1 else ""), slice(end - own, end))
        for number, (label, own, end) in enumerate(zip(labels, widths, ends, strict=True), 1)
    ]
    is_fishery = fleet in run.outputs.catches["fleet"]
    return title(fleet, *shared, kind if is_fishery else ""), parts
