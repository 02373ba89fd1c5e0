"""What the Hessian says: the flattest directions, the strongest correlations, and which data pull
against each other.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.estimation.scaling import widest_scales
from gmacspy.model.indexing.arrays import Floats
from gmacspy.results.run import Run

Rows = list[dict[str, Any]]
_DIRECTIONS, _NAMED, _PAIRS, _PAIRS_EACH = 6, 5, 15, 2
_MORE_WEIGHT = 0.1


def series_names(run: Run) -> list[str]:
    """Of the objective's terms."""
    return [f"{kind}: {series}" if series else kind for kind, series in run.objective.term_names]


class Curvatures:
    """Of a run that has a covariance. Vectors are over the estimated parameters."""

    def __init__(self, run: Run, engine: Engine) -> None:
        assert run.estimate.curvature and run.derived.covariance is not None
        self._run, self._engine, self._covariance = run, engine, run.derived.covariance
        problem = Problem(run.objective, engine, run.estimate.values, Meter())
        self.indices, self.flat = problem.indices, run.estimate.curvature.flat
        self.names = run.model.parameters.named(self.indices)
        self.steps = widest_scales(problem, problem.best.x)
        """A large but sane change in each parameter: 1 for most logarithms."""
        self.errors = np.sqrt(np.maximum(self._covariance.diagonal(), 0.0))

    def _relative_slope(self, name: str) -> Floats | None:
        """The derivatives of the logarithm of the OFL, or of the last year's MMB (`ssb`)."""
        derived = self._run.derived
        if name not in derived or not derived.values[name][-1] > 0:
            return None
        return derived.jacobians[name][-1] / derived.values[name][-1]

    def flattest(self) -> Rows:
        """The covariance's longest axes, with parameters in units of their `steps`.

        Directions that are quite flat come first, with no standard error.
        """
        variances, axes = np.linalg.eigh(self._covariance / np.outer(self.steps, self.steps))
        open_axes = [each / self.steps / np.linalg.norm(each / self.steps) for each in self.flat]
        found = [(np.inf, axis) for axis in open_axes]
        found += zip(variances[::-1][:_DIRECTIONS], axes.T[::-1], strict=False)
        slope, rows = self._relative_slope("ofl"), []
        for number, (variance, axis) in enumerate(found, 1):
            loadings = sorted(self._loadings(axis), key=lambda pair: -abs(pair[1]))[:_NAMED]
            largest = loadings[0][1]
            share = None
            if slope is not None and np.isfinite(variance):
                whole = slope @ self._covariance @ slope
                share = (
                    float((slope @ (axis * self.steps)) ** 2 * variance / whole) if whole else 0.0
                )
            rows += [
                {
                    "direction": number,
                    "standard_error": float(np.sqrt(max(variance, 0.0))),
                    "share_of_ofl_variance": share,
                    "parameter": name,
                    "loading": float(loading * np.sign(largest)),
                }
                for name, loading in loadings
                if abs(loading) > 0.1 * abs(largest)
            ]
        return rows

    def _loadings(self, axis: Floats) -> Iterator[tuple[str, float]]:
        """By parameter, but as one for deviations that move together in most years."""
        families = np.array([re.sub(r"_(year_)?\d{4}(_season_\d+)?$", "_*", n) for n in self.names])
        for family in dict.fromkeys(families.tolist()):
            own = np.flatnonzero(families == family)
            size = float(np.linalg.norm(axis[own]))
            if len(own) > _NAMED and abs(axis[own].sum()) > 0.8 * size * np.sqrt(len(own)):
                yield family, size * np.sign(axis[own].sum())
            else:
                yield from ((self.names[place], axis[place]) for place in own)

    def correlations(self) -> Rows:
        """The strongest, with no parameter in more than two of them."""
        errors = np.where(self.errors > 0, self.errors, np.inf)
        table = np.triu(self._covariance / np.outer(errors, errors), 1)
        rows: Rows = []
        used: Counter[int] = Counter()
        for cell in np.argsort(-np.abs(table), axis=None, kind="stable"):
            first, second = divmod(int(cell), len(table))
            if len(rows) == _PAIRS or table[first, second] == 0:
                break
            if max(used[first], used[second]) < _PAIRS_EACH:
                used.update((first, second))
                pair = {"parameter": self.names[first], "other": self.names[second]}
                rows.append(pair | {"correlation": float(table[first, second])})
        return rows

    def pulls(self) -> tuple[Rows, Rows]:
        """What more weight on each series would do to the advice, and to each other series.

        A series with gradient g, given a share e more weight, moves the estimates by -e C g, where
        C is the covariance. Another with gradient h then fits worse by -e h C g. The figures are
        for a tenth more weight, to first order.
        """
        objective, values = self._run.objective, self._run.estimate.values
        held, names = objective.hold(PLAIN, values), series_names(self._run)
        gradients = self._engine.jacobian(lambda xp, x: objective.terms(xp, x, held), values)
        shifts = -_MORE_WEIGHT * gradients[:, self.indices] @ self._covariance
        losses = shifts @ gradients[:, self.indices].T
        gains = np.maximum(-losses.diagonal(), 0.0)
        slopes = {"terminal_mmb": self._relative_slope("ssb"), "ofl": self._relative_slope("ofl")}
        by_series: Rows = [
            {"series": names[term], "own_gain": float(gains[term])}
            | {
                f"{name}_change_percent": None
                if slope is None
                else 100 * float(slope @ shifts[term])
                for name, slope in slopes.items()
            }
            for term in np.flatnonzero(gains > 1e-7)
        ]
        by_series.sort(key=lambda row: -abs(row["terminal_mmb_change_percent"] or 0.0))
        upper = np.triu(losses, 1)
        cells = np.argsort(-upper, axis=None, kind="stable")[:_PAIRS]
        conflicts = [
            {"series": names[one], "other": names[other], "loss": float(upper[one, other])}
            | {"opposition": float(upper[one, other] / np.sqrt(gains[one] * gains[other]))}
            for one, other in (divmod(int(cell), len(upper)) for cell in cells)
            if upper[one, other] > 1e-3
        ]
        return by_series, conflicts
