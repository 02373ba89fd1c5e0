"""What the covariance of the estimates says: what the data leave open, and which data conflict.

Two things would otherwise fill every list. A fleet's log F in a year is a mean plus a deviation,
and only a weak penalty tells the two apart, so each has a huge standard error that means nothing.
And yearly deviations outnumber all other parameters. The lists here are therefore of the others:
q, R0, M, growth, selectivity and so on. Their errors still allow for the deviations'.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacspy.analyses.diagnose.groups import BY_YEAR, Group, estimated_groups
from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.estimation.scaling import widest_scales
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.output.summary import plain
from gmacspy.results.run import Run

Rows = list[dict[str, Any]]
_MOST_DIRECTIONS = 6
_MOST_IN_DIRECTION = 5
_MOST_CORRELATIONS = 10  # between groups, and as many within them
_MOST_CORRELATIONS_EACH = 2
_MOST_CONFLICTS = 15
_MORE_WEIGHT = 0.1
_TRADE_OFF = -0.9  # a correlation


def series_names(run: Run) -> list[str]:
    """The name of each term of the objective, such as `index: 2 Pot_Fishery`."""
    return [f"{kind}: {series}" if series else kind for kind, series in run.objective.term_names]


class Curvatures:
    """The covariance of a run that has one. Vectors are over the estimated parameters.

    Attributes
    ----------
    indices, names
        The estimated parameters' places among all parameters, and their names.
    steps
        A large but sensible change in each parameter, which is 1 for most logarithms.
    errors
        Standard errors, without the trade-off between a mean F and its deviations.
    f_trade_offs
        The names of the mean Fs that have that trade-off.
    """

    def __init__(self, run: Run, engine: Engine) -> None:
        assert run.estimate.curvature and run.derived.covariance is not None
        self._run, self._engine, self._covariance = run, engine, run.derived.covariance
        problem = Problem(run.objective, engine, run.estimate.values, Meter())
        self.indices, self._flat = problem.indices, run.estimate.curvature.flat
        self.names = run.model.parameters.named(self.indices)
        self.steps = widest_scales(problem, problem.best.x)
        self._groups = {
            group: np.searchsorted(self.indices, members)
            for group, members in estimated_groups(run.model).items()
        }
        self._listed = np.array(
            sorted(n for group, own in self._groups.items() if group not in BY_YEAR for n in own),
            dtype=int,
        )
        self.errors = np.sqrt(np.maximum(self._covariance.diagonal(), 0.0))
        self.f_trade_offs: list[str] = []
        for mean, deviations in self._f_means_and_deviations():
            self._remove_trade_off(mean, deviations)

    def _f_means_and_deviations(self) -> Iterator[tuple[int, Integers]]:
        """For each fleet and sex that estimates both: the places of its mean and deviations."""
        positions, estimated = self._run.model.positions, self._run.model.parameters.estimated
        means = [*positions.mean_f, *positions.female_f]
        by_time = [*positions.f_deviations, *positions.female_f_deviations]
        for mean, own in zip(means, by_time, strict=True):
            members = [mean, *own.values()]
            if own and estimated[members].all():
                places = np.searchsorted(self.indices, members)
                yield int(places[0]), places[1:]

    def _remove_trade_off(self, mean: int, deviations: Integers) -> None:
        """With a the average deviation, take the errors of mean + a and of each deviation - a."""
        covariance = self._covariance
        with_average = covariance[:, deviations].mean(axis=1)
        of_average = max(float(with_average[deviations].mean()), 0.0)
        if not with_average[mean] < _TRADE_OFF * self.errors[mean] * np.sqrt(of_average):
            return
        self.f_trade_offs.append(self.names[mean])
        for places, sign in ((mean, 1.0), (deviations, -1.0)):
            variance = covariance.diagonal()[places] + 2 * sign * with_average[places] + of_average
            self.errors[places] = np.sqrt(np.maximum(variance, 0.0))

    def _relative_slope(self, name: str) -> Floats | None:
        """The derivatives of the logarithm of the OFL, or of the last year's MMB (`ssb`)."""
        derived = self._run.derived
        if name not in derived or not derived.values[name][-1] > 0:
            return None
        return derived.jacobians[name][-1] / derived.values[name][-1]

    def _explained(self, name: str, places: Integers) -> float | None:
        """The share of a quantity's variance that would go if these parameters were known.

        It is c' V^-1 c / the variance, where V is their covariance and c theirs with the quantity.
        """
        slope = self._relative_slope(name)
        if slope is None or not np.isfinite(self._run.derived[name].standard_error[-1]):
            return None
        with_quantity = self._covariance @ slope
        if not (variance := float(slope @ with_quantity)) > 0:
            return None
        places = places[self._covariance.diagonal()[places] > 0]
        errors = np.sqrt(self._covariance.diagonal()[places])
        correlations = self._covariance[np.ix_(places, places)] / np.outer(errors, errors)
        scaled = with_quantity[places] / errors
        inverse = np.linalg.pinv(correlations, 1e-10, hermitian=True)
        return float(np.clip(scaled @ inverse @ scaled / variance, 0.0, 1.0))

    def groups(self) -> Rows:
        """How far the uncertainty in MMB and the OFL goes with that in each group of parameters.

        F is left out: with the catch it gives the biomass, so it would explain nearly everything.
        """
        on_bounds = np.isin(self.indices, self._run.estimate.on_bounds)
        return [
            {
                "group": group.value,
                "parameters": len(places),
                "on_bounds": int(on_bounds[places].sum()),
                "share_of_terminal_mmb_variance": self._explained("ssb", places),
                "share_of_ofl_variance": self._explained("ofl", places),
            }
            for group, places in self._groups.items()
            if group != Group.FISHING
        ]

    def uncertainty(self) -> Rows:
        """Each parameter that is not yearly, on the control file's scale.

        Within a group, the least determined comes first. One that is on a bound, has no effect or
        lies along a flat direction has no standard error.
        """
        run, values = self._run, self._run.estimate.values
        is_open = run.derived.is_open(np.eye(len(self.errors)), self.errors)
        errors = np.where(is_open | (self.errors == 0), np.nan, self.errors)
        prior_shares = np.clip(errors**2 * self._prior_curvatures(), 0.0, 1.0)
        rows = []
        for group, places in self._groups.items():
            if group in BY_YEAR:
                continue
            for place in places[np.argsort(-(errors / self.steps)[places], kind="stable")]:
                index = self.indices[place]
                estimate, error = values[index], errors[place]
                if run.model.parameters.entries[index].logged:
                    estimate, error = np.exp(estimate), np.exp(estimate) * error
                rows.append(
                    {
                        "group": group.value,
                        "parameter": self.names[place],
                        "estimate": float(estimate),
                        "standard_error": plain(error),
                        "share_from_prior": plain(prior_shares[place]),
                    }
                )
        return rows

    def _prior_curvatures(self) -> Floats:
        """The second derivative of each parameter's prior: 1 / SD^2 for a normal one."""
        priors, values = self._run.model.priors, self._run.estimate.values
        step = np.zeros_like(values)
        step[self.indices] = 1e-3 * self.errors
        below, at, above = (priors(PLAIN, values + sign * step) for sign in (-1, 0, 1))
        curvatures = np.divide(below - 2 * at + above, step**2, np.zeros_like(step), where=step > 0)
        return curvatures[self.indices]

    def flattest(self) -> Rows:
        """The directions that the data determine least, with parameters in units of their `steps`.

        Any that is wholly flat comes first, with an infinite standard error, and may involve any
        parameter. The others are the longest axes of the listed parameters' covariance.
        """
        rows: Rows = []
        for number, flat in enumerate(self._flat, 1):
            axis = flat / self.steps
            rows += self._direction(number, np.inf, None, axis / np.linalg.norm(axis))
        listed, slope = self._listed, self._relative_slope("ofl")
        scaled = (self._covariance / np.outer(self.steps, self.steps))[np.ix_(listed, listed)]
        variances, axes = np.linalg.eigh(scaled)
        longest = [n for n in np.argsort(-variances)[:_MOST_DIRECTIONS] if variances[n] > 1e-14]
        for number, place in enumerate(longest, len(self._flat) + 1):
            axis = np.zeros(len(self.indices))
            axis[listed] = axes[:, place]
            share = None
            if slope is not None and (of_ofl := slope @ self._covariance @ slope) > 0:
                with_ofl = slope @ self._covariance @ (axis / self.steps)
                share = float(with_ofl**2 / (variances[place] * of_ofl))
            rows += self._direction(number, float(np.sqrt(variances[place])), share, axis)
        return rows

    def _direction(self, number: int, error: float, share: float | None, axis: Floats) -> Rows:
        """A row for each of the parameters that weigh most in a direction."""
        loadings = sorted(self._loadings(axis), key=lambda pair: -abs(pair[1]))
        largest = loadings[0][1]
        return [
            {
                "direction": number,
                "standard_error": error,
                "share_of_ofl_variance": share,
                "parameter": name,
                "loading": float(loading * np.sign(largest)),
            }
            for name, loading in loadings[:_MOST_IN_DIRECTION]
            if abs(loading) > 0.1 * abs(largest)
        ]

    def _loadings(self, axis: Floats) -> Iterator[tuple[str, float]]:
        """Each parameter's weight in a direction. Deviations that move together count as one."""
        families = np.array([re.sub(r"_(year_)?\d{4}(_season_\d+)?$", "_*", n) for n in self.names])
        for family in dict.fromkeys(families.tolist()):
            own = np.flatnonzero(families == family)
            size, total = float(np.linalg.norm(axis[own])), axis[own].sum()
            if len(own) > _MOST_IN_DIRECTION and abs(total) > 0.8 * size * np.sqrt(len(own)):
                yield family, size * np.sign(total)
            else:
                yield from ((self.names[place], axis[place]) for place in own)

    def correlations(self) -> Rows:
        """The strongest among the listed parameters, with no parameter in more than two.

        Pairs from two groups, such as q and M, come first. Those within a group, such as the
        intercept and the slope of growth, are often strong in a sound model.
        """
        listed = self._listed[self.errors[self._listed] > 0]
        errors = self.errors[listed]
        table = np.triu(self._covariance[np.ix_(listed, listed)] / np.outer(errors, errors), 1)
        group_of = {place: group for group, own in self._groups.items() for place in own}
        groups = np.array([group_of[place].value for place in listed], dtype=str)
        is_within = groups[:, None] == groups
        rows: Rows = []
        for within in (False, True):
            for first, second in _strongest_pairs(np.where(is_within == within, table, 0.0)):
                rows.append(
                    {
                        "parameter": self.names[listed[first]],
                        "other": self.names[listed[second]],
                        "correlation": float(table[first, second]),
                        "same_group": within,
                    }
                )
        return rows

    def pulls(self) -> tuple[Rows, Rows]:
        """What 10% more weight on each series would do: to the advice, and to each other series.

        A series with gradient g, given a share e more weight, moves the estimates by -e C g, where
        C is the covariance. Another with gradient h then fits worse by -e h C g. Both are to first
        order.
        """
        objective, values = self._run.objective, self._run.estimate.values
        held, names = objective.hold(PLAIN, values), series_names(self._run)
        gradients = self._engine.jacobian(lambda xp, x: objective.terms(xp, x, held), values)
        shifts = -_MORE_WEIGHT * gradients[:, self.indices] @ self._covariance
        losses = shifts @ gradients[:, self.indices].T
        gains = np.maximum(-losses.diagonal(), 0.0)
        slopes = {"terminal_mmb": self._relative_slope("ssb"), "ofl": self._relative_slope("ofl")}

        by_series: Rows = []
        for term in np.flatnonzero(gains > 1e-7):
            row: dict[str, Any] = {"series": names[term], "own_gain": float(gains[term])}
            for name, slope in slopes.items():
                change = None if slope is None else 100 * float(slope @ shifts[term])
                row[f"{name}_change_percent"] = change
            by_series.append(row)
        by_series.sort(key=lambda row: -abs(row["terminal_mmb_change_percent"] or 0.0))

        conflicts: Rows = []
        pairs = np.triu(losses, 1)
        for cell in np.argsort(-pairs, axis=None, kind="stable")[:_MOST_CONFLICTS]:
            one, other = divmod(int(cell), len(pairs))
            if (loss := float(pairs[one, other])) > 1e-3:
                conflicts.append(
                    {
                        "series": names[one],
                        "other": names[other],
                        "loss": loss,
                        "opposition": float(loss / np.sqrt(gains[one] * gains[other])),
                    }
                )
        return by_series, conflicts


def _strongest_pairs(correlations: Floats) -> list[tuple[int, int]]:
    """The row and the column of the cells that are farthest from 0."""
    pairs: list[tuple[int, int]] = []
    used: Counter[int] = Counter()
    for cell in np.argsort(-np.abs(correlations), axis=None, kind="stable"):
        first, second = divmod(int(cell), len(correlations))
        if len(pairs) == _MOST_CORRELATIONS or correlations[first, second] == 0:
            break
        if max(used[first], used[second]) < _MOST_CORRELATIONS_EACH:
            used.update((first, second))
            pairs.append((first, second))
    return pairs
