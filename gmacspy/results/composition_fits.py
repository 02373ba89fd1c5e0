"""How well size compositions are fitted: residuals, their spread, and Francis weights."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.observations.compositions import JoinedRow, mean_size
from gmacspy.spec.data import Composition

if TYPE_CHECKING:
    from gmacspy.results.run import Run


def sdnr_and_mar(residuals: Floats) -> tuple[float, float]:
    """The standard deviation of standardised residuals, and the lower median of their sizes."""
    if not residuals.size:
        return 0.0, 0.0
    return float(residuals.std()), float(np.sort(np.abs(residuals))[(residuals.size - 1) // 2])


class InputRow(NamedTuple):
    """A row of the data file, and where it lies among the joined rows and their cells."""

    input_series: int
    series: int
    sample: int
    row: Composition
    start: int


class CompositionFits:
    """The fit to compositions. `rows` are by joined series; vectors are over all their cells."""

    def __init__(self, run: "Run") -> None:
        compositions, values = run.model.compositions, run.estimate.values
        self._sizes = run.model.axes.sizes
        self.observed, self.predicted = compositions.observed, run.evaluation.compositions.predicted
        self.dispersions = np.exp(values[compositions.inputs])
        series = range(len(self.dispersions))
        self.rows = [[row for row in compositions.rows if row.series == each] for each in series]
        self.residuals = np.zeros(len(self.observed))
        for likelihood, cells, dispersion in compositions.likelihoods:
            predicted, spread = self.predicted[cells.index], np.exp(values[dispersion.index])
            self.residuals[cells.index] = likelihood.residuals(predicted, spread)
        self.effective_sizes = np.concatenate(
            [
                likelihood.effective_sizes(np.exp(values[dispersion.index]))
                for likelihood, _, dispersion in compositions.likelihoods
            ]
        )
        self.parts = []
        """By input series, then by year."""
        for sample, row in enumerate(compositions.rows):
            start = row.cells.start
            for number, part in zip(row.inputs, row.parts, strict=True):
                self.parts.append(InputRow(number, row.series, sample, part, start))
                start += len(part.observed)
        self.parts.sort(key=lambda part: part.input_series)
        series_of = compositions.series_of[compositions.row_of]
        self.spread = np.array([sdnr_and_mar(self.residuals[series_of == each]) for each in series])
        """(series, 2): SDNR and MAR."""

    def mean_size(self, row: JoinedRow) -> tuple[float, float, float]:
        """The observed and the predicted mean size, and the predicted variance of size."""
        sizes = np.resize(self._sizes, row.cells.stop - row.cells.start)
        mean, variance = mean_size(self.predicted[row.cells], sizes)
        return float(mean_size(self.observed[row.cells], sizes)[0]), float(mean), float(variance)

    def francis_weight(self, series: int) -> float:
        """Method TA1.8 of Francis (2011) as GMACS has it: a multiplier of input sample sizes."""
        rows = self.rows[series]
        if len(rows) < 2:
            return np.inf if rows else np.nan
        observed, predicted, variance = np.transpose([self.mean_size(row) for row in rows])
        with np.errstate(all="ignore"):
            residuals = (observed - predicted) * np.sqrt([r.sample_size for r in rows] / variance)
            return float(len(rows) / (residuals.var() * (len(rows) - 1)))
