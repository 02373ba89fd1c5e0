"""A run's results as plain tables, whichever program and version wrote them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class ReportTable:
    """Columns of equal length. Those in `keys` say which row it is.

    NaN in an `optional` column stands for a value that the run did not compute. The file showed
    the numbers to `decimals` places, or to `digits` significant ones.
    """

    keys: tuple[str, ...] = ()
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()
    decimals: int = 8
    digits: int = 15

    @classmethod
    def of(
        cls, keys: str, others: str, rows: Iterable[Sequence[Any]], optional: str = "", **shown: int
    ) -> "ReportTable":
        """Names are separated by spaces, and each row has the keys first."""
        names, listed = f"{keys} {others}".split(), list(rows)
        cells = zip(*listed, strict=True) if listed else ([] for _ in names)
        columns = {name: np.array(each) for name, each in zip(names, cells, strict=True)}
        return cls(tuple(keys.split()), columns, frozenset(optional.split()), **shown)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def where(self, **wanted: Any) -> "ReportTable":
        kept = np.ones(len(self), dtype=bool)
        for name, value in wanted.items():
            kept &= self[name] == value
        columns = {name: column[kept] for name, column in self.columns.items()}
        return ReportTable(self.keys, columns, self.optional, self.decimals, self.digits)

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self[name].tolist() for name in names), strict=True)

    def groups(self, *names: str) -> dict[tuple[Any, ...], "ReportTable"]:
        """The rows for each combination of these columns, in the order met."""
        keys = dict.fromkeys(self.rows(*names)) if len(self) else {}
        return {key: self.where(**dict(zip(names, key, strict=True))) for key in keys}


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """A table is empty where the files lack it. Each comment gives the keys; the other columns."""

    path: Path
    files: tuple[Path, ...] = ()
    program: str = ""  # "ADMB" or "gmacspy", where the files say
    version: str = ""
    failure: str = ""  # the status with which gmacspy marks a fit that failed
    repairs: tuple[str, ...] = ()  # the defects of GMACS that gmacspy did not match
    random_effects: tuple[str, ...] = ()  # those of a marginal fit, as they were stated
    stock: str = ""
    weight_unit: str = ""
    numbers_unit: str = ""
    fleets: tuple[str, ...] = ()
    sizes: tuple[float, ...] = ()  # the midpoint of each `size_class`, which counts from 1
    evaluations: int | None = None
    largest_gradient: float = np.nan
    peel: int | None = None  # the years of data that were left out; None where the files don't say

    likelihoods: ReportTable = field(default_factory=ReportTable)
    """component; raw, value. `value` is after emphasis, and the last component is `Total`."""
    series_likelihoods: ReportTable = field(default_factory=ReportTable)
    """component, series; raw, emphasis, value"""
    penalties: ReportTable = field(default_factory=ReportTable)
    """name; raw, emphasis, value"""
    parameters: ReportTable = field(default_factory=ReportTable)
    """name; value, phase, lower, upper, prior, gradient, standard_error"""
    reference_points: ReportTable = field(default_factory=ReportTable)
    """name, fleet; value, standard_error. `fleet` is empty for the whole stock."""
    forecast: ReportTable = field(default_factory=ReportTable)
    """name, element; value. Such as `retained_ofl`, and `mean_recruits` for each sex."""
    series: ReportTable = field(default_factory=ReportTable)
    """name, year; value, log_standard_error"""
    catches: ReportTable = field(default_factory=ReportTable)
    """series, fleet, year, season, sex; type, units, observed, cv, predicted, residual"""
    indices: ReportTable = field(default_factory=ReportTable)
    """series, fleet, year, season, sex; maturity, units, observed, cv, actual_cv, q, predicted"""
    compositions: ReportTable = field(default_factory=ReportTable)
    """series, fleet, year, season, bin; sex, type, sample_size, observed, predicted

    The bins of a joined series run on through its parts, and the labels are its first part's.
    """
    composition_statistics: ReportTable = field(default_factory=ReportTable)
    """series; sdnr, mar, francis_weight"""
    sample_sizes: ReportTable = field(default_factory=ReportTable)
    """series, row; multiplier, effective, input"""
    increments: ReportTable = field(default_factory=ReportTable)
    """row; sex, size, observed, predicted. The last two are sizes after the molt."""
    selectivity: ReportTable = field(default_factory=ReportTable)
    """curve, year, sex, fleet, size_class; value. Curves are capture, retention and discard."""
    natural_mortality: ReportTable = field(default_factory=ReportTable)
    """year, sex, maturity, size_class; value"""
    fishing_mortality: ReportTable = field(default_factory=ReportTable)
    """sex, fleet, year, season; value, when fully selected"""
    numbers: ReportTable = field(default_factory=ReportTable)
    """group, year, size_class; value. Groups are GMACS's: total, males, males_mature and so on."""
    molting: ReportTable = field(default_factory=ReportTable)
    """sex, year, size_class; value"""
    maturing: ReportTable = field(default_factory=ReportTable)
    """sex, year, size_class; value"""
    growth: ReportTable = field(default_factory=ReportTable)
    """sex, period, from_class, size_class; value, among crab that molt"""
    weights: ReportTable = field(default_factory=ReportTable)
    """sex, maturity, year, size_class; value"""
    par_file: ReportTable = field(default_factory=ReportTable)
    """admb_name; name, value"""
    std_file: ReportTable = field(default_factory=ReportTable)
    """admb_name; name, value, standard_error"""
    correlations: np.ndarray | None = None
    """Among the rows of `std_file`, of which the estimated parameters come first."""

    @property
    def folder(self) -> Path:
        return self.path if self.path.is_dir() else self.path.parent
