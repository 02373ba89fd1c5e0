"""What GMACS's files draw on: a run's tables, their labels, and the estimates that have errors."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from gmacspy.about import __version__
from gmacspy.estimation.covariance import changes_along_flat
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.layouts import report_layout
from gmacspy.results import labels
from gmacspy.results.results import Results, run_of
from gmacspy.results.run import Run

BARRIER = 1e-6
"""ADMB adds -BARRIER / range * log(distance) to the objective for each bound."""
_REFERENCE = ("unfished_ssb", "b_msy", "status", "ofl", "f_msy", "f_ofl", "ofl_by_fleet")


def barrier_variance(ranges: Floats) -> Floats:
    """What ADMB reports for a parameter that has no effect."""
    return ranges**3 / (8.0 * BARRIER)


@dataclass(frozen=True, eq=False)
class Rows:
    """Values, and their derivatives by the estimated parameters (zeros without a Hessian).

    For a long history such matrices are large. So the parameters themselves have None in place of
    an identity matrix, and logarithms share the matrix of what they are of, with `divisors`.
    """

    values: Floats
    jacobian: Floats | None
    divisors: Floats | None = None  # of each row of the Jacobian

    def times(self, matrix: Floats, part: slice = slice(None)) -> Floats:
        """The derivatives of some rows, times a matrix."""
        return (
            matrix[part]
            if self.jacobian is None
            else self._divided(self.jacobian[part] @ matrix, part)
        )

    def variances(self, covariance: Floats) -> Floats:
        """By the delta method."""
        if self.jacobian is None:
            return covariance.diagonal()
        variances = np.einsum("ij,ij->i", self.times(covariance), self.jacobian)
        return self._divided(variances[:, None], slice(None))[:, 0]

    def _divided(self, rows: Floats, part: slice) -> Floats:
        if self.divisors is not None:
            with np.errstate(all="ignore"):
                rows /= self.divisors[part, None]
        return rows


class Reported:
    """The estimates that ADMB lists with errors, in its order; 0 for what was not computed."""

    def __init__(self, run: Run, admb_names: list[str]) -> None:
        self._admb_names, self._errors = admb_names, dict[Rows, Floats]()
        self._run, axes = run, run.model.axes
        parameters, variances = run.model.parameters, run.model.case.settings.variances
        self.count = int(parameters.estimated.sum())
        self.parameters = Rows(run.estimate.values[parameters.estimated], None)
        self.covariance = self._covariance()
        if "ofl" in run.derived:
            parts = [self._rows("mean_recruits"), self._zeros(2 - axes.sexes)]
            parts += [self._rows(name) for name in _REFERENCE]
            values = np.concatenate([part.values for part in parts])
            jacobians = [part.jacobian for part in parts if part.jacobian is not None]
            self.reference = Rows(values, np.concatenate(jacobians))
            self.mmb = self._rows("mmb")
        else:
            self.reference, self.mmb = self._zeros(6 + 3 * axes.fleets), self._zeros(1)
        self.log_recruits, self.log_ssb = self._logs("recruits"), self._logs("ssb")
        self.series = {
            "recruits": self.log_recruits,
            "ssb": self.log_ssb,
            "mean_f": self._rows("mean_f") if variances.mean_f else self._zeros(axes.years),
            "dynamic_b0": self._logs("dynamic_b0"),
        }
        asked = [self.reference] if variances.reference_points else []
        asked += [rows for name, rows in self.series.items() if getattr(variances, name)]
        self.pars_out = [self.parameters, *asked]

    def _covariance(self) -> Floats:
        """A parameter without effect gets the variance that ADMB's barrier at the bounds gives."""
        run = self._run
        if run.derived.covariance is None:
            return np.zeros((self.count, self.count))
        parameters, idle = run.model.parameters, run.estimate.without_effect
        if not len(idle):
            return run.derived.covariance
        added = np.zeros(len(parameters))
        added[idle] = barrier_variance((parameters.upper - parameters.lower)[idle])
        return run.derived.covariance + np.diag(added[parameters.estimated])

    def _zeros(self, count: int) -> Rows:
        return Rows(np.zeros(count), np.zeros((count, self.count)))

    def _rows(self, name: str) -> Rows:
        values, run = self._run.derived.values[name], self._run
        jacobian = run.derived.jacobians.get(name, np.zeros((len(values), self.count)))
        idle = np.isin(np.flatnonzero(run.model.parameters.estimated), run.estimate.without_effect)
        return Rows(values, np.where(idle, 0.0, jacobian) if idle.any() else jacobian)

    def _logs(self, name: str) -> Rows:
        rows = self._rows(name)
        with np.errstate(all="ignore"):
            return Rows(np.log(rows.values), rows.jacobian, divisors=rows.values)

    def errors(self, rows: Rows) -> Floats:
        """Standard errors by the delta method, or 0 where the data leave a quantity open."""
        if rows not in self._errors:
            errors = np.sqrt(np.maximum(rows.variances(self.covariance), 0.0))
            flat = self._run.derived.flat
            if flat is not None:
                errors[changes_along_flat(rows.times(flat.T), errors)] = 0.0
            self._errors[rows] = errors
        return self._errors[rows].copy()

    @cached_property
    def listed(self) -> tuple[list[str], list[Rows]]:
        """The name of each line of `gmacs.std` and `gmacs.cor`, and those lines in parts."""
        parameters = self._run.model.parameters
        names = [n for n, on in zip(self._admb_names, parameters.estimated, strict=True) if on]
        derived = [
            ("sd_log_recruits", self.log_recruits),
            *(("ParsOut", rows) for rows in self.pars_out),
            ("sd_log_ssb", self.log_ssb),
            ("sd_last_ssb", self.mmb),
        ]
        names += [name for name, rows in derived for _ in rows.values]
        return names, [self.parameters, *(rows for _, rows in derived)]


class Report:
    def __init__(self, results: Results, layout: str | None = None) -> None:
        """`layout` is a version, or `input`. Without it, `GMACS_REPORT_LAYOUT` decides."""
        self.layout = report_layout(results.case.version, layout)
        self.results, self.run, self.case = results, run_of(results), results.case
        self.model, self.evaluation = self.run.model, self.run.evaluation
        self.axes = axes = self.model.axes
        vector = "T_pars_est" if self.layout.numbered_recruitment else "theta"
        names = labels.admb_names(self.model.parameters)
        self.admb_names = [name.replace("T_pars_est", vector) for name in names]
        self.reported = Reported(self.run, self.admb_names)
        self.mortality = self.run.rates
        self.compositions = self.run.compositions

        self.years = range(axes.first_year, axes.end_year + 1)
        self.seasons, self.classes = range(1, axes.seasons + 1), range(1, axes.classes + 1)
        self.fleets = self.case.data.dimensions.fleets
        self.sexes = labels.SEXES[1 : axes.sexes + 1]
        self.maturities = labels.MATURITIES[1 : axes.maturities + 1]
        self.shells = labels.SHELLS[1 : axes.shells + 1]
        self.groups = list(product(self.sexes, self.maturities, self.shells))
        self.units = ("", "biomass", "numbers") if self.layout.biomass_spelt else labels.UNITS
        self.sigma_r = math.exp(self.run.estimate.values[self.model.positions.log_sigma])
        self.sizes = " ".join(f"{size:g}" for size in axes.sizes)

    @property
    def title(self) -> str:
        """A report's first line, which also marks repairs, random effects and a failed fit."""
        verdict = f"; {self.results.status.upper()}" if self.results.problems else ""
        if effects := self.case.random_effects:
            verdict = f"; Marginal, random effects {','.join(map(str, effects))}{verdict}"
        if self.case.repairs:
            verdict = f"; Repairs {','.join(self.case.repairs)}{verdict}"
        day = self.run.finished.date().isoformat()
        version = self.case.version.name
        return f"## GMACS Version {version}; ** gmacspy-{__version__} **; Run {day}{verdict}"
