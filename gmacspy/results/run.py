"""The workings of a run, which are no part of the public API."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.fit import Estimate
from gmacspy.formats.results import Outputs
from gmacspy.management.derived import Derived
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import Model
from gmacspy.model.objective import Evaluation, Objective
from gmacspy.results.composition_fits import CompositionFits
from gmacspy.results.labels import MATURITIES, SEXES, SHELLS
from gmacspy.results.optima import optima_rows
from gmacspy.results.rates_at_size import RatesAtSize
from gmacspy.spec.case import Source
from gmacspy.tables.table import NamedArray

if TYPE_CHECKING:
    from gmacspy.results.results import Results


@dataclass(frozen=True)
class Run:
    """The workings of a run, from which `Results` and the writers draw."""

    objective: Objective
    estimate: Estimate
    derived: Derived
    p_star: float
    pin: Source | None
    engine: str
    started: datetime
    finished: datetime
    penalised: "Results | None" = None  # the fit without random effects that this one started from
    stored: Mapping[str, Any] | None = None  # the summary of the folder that it was reopened from
    folder: Path | None = None  # that folder
    outputs: Outputs | None = None  # its files, if the run had no summary.yaml
    stale: Sequence[str] = ()  # why that folder may be out of date
    notes: Sequence[str] = ()  # any other warnings from reopening it

    @property
    def model(self) -> Model:
        return self.objective.model

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.objective.evaluate(PLAIN, self.estimate.values)

    @cached_property
    def numbers(self) -> Floats:
        """(time, group, class), to the start of the year after the last."""
        census = Census(self.model.axes, self.model.recruitment.receives)
        rows = census.rows(range(self.model.axes.times + 1))
        return census(PLAIN, self.evaluation.state.history)[rows.index]

    @cached_property
    def optima(self) -> list[dict[str, Any]]:
        """The rows of `optima.csv`."""
        return optima_rows(self.objective, self.estimate, self.derived)

    @cached_property
    def rates(self) -> RatesAtSize:
        return RatesAtSize(self)

    @cached_property
    def compositions(self) -> CompositionFits:
        return CompositionFits(self)

    def reported_numbers(self) -> tuple[range, Floats]:
        """The years, and (year, group, class), in the season that the data file names.

        Season 1 reaches into the year after the last.
        """
        axes, season = self.model.axes, self.model.case.data.dimensions.numbers_season
        table = self.numbers[season - 1 :: axes.seasons]
        return range(axes.first_year, axes.first_year + len(table)), table

    def growth_matrices(self) -> Iterator[tuple[str, int, Floats, Floats]]:
        """For each sex and growth period: the matrix of crab that molt, and that of all crab.

        Both are (class before, class after), and molting is as in the first year.
        """
        growth, growing = self.model.growth, self.evaluation.state.growing
        for sex, name in enumerate(self.labels["sex"]):
            molts = growing.molting[growth.molt_of[sex, 0]]
            for number, matrix in enumerate(growing.matrices[growth.matrices_by_sex[sex]], 1):
                yield name, number, matrix, np.diag(1.0 - molts) + molts[:, None] * matrix

    @cached_property
    def labels(self) -> dict[str, Sequence[Any]]:
        """What the places along each axis are called. Sizes are the classes' midpoints."""
        axes = self.model.axes
        return {
            "fleet": self.model.case.data.dimensions.fleets,
            "sex": SEXES[1 : axes.sexes + 1],
            "maturity": MATURITIES[1 : axes.maturities + 1],
            "shell": SHELLS[1 : axes.shells + 1],
            "year": range(axes.first_year, axes.end_year + 1),
            "season": range(1, axes.seasons + 1),
            "size": axes.sizes.tolist(),
            "size_after": axes.sizes.tolist(),
        }

    def named(self, values: Floats, *axes: str) -> NamedArray:
        return NamedArray(values, **{name: self.labels[name] for name in axes})
