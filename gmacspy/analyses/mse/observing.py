"""Draw a year's data from the true stock, by the assessment's own predictions and likelihoods.

The truth's case is advanced by one year, with a blank row for each series. For each simulated
year, that last year is given the true numbers, mortality and selectivity, and the model predicts
its rows as it does any others.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from gmacspy.analyses.mse.chance import Chance, Stream
from gmacspy.analyses.mse.sampling import Sample, Series, crab_codes, with_samples
from gmacspy.analyses.simulator import draw_shares, split_shares, unpooled
from gmacspy.cases.advance.next_year import NextYear
from gmacspy.engines.plain import PLAIN
from gmacspy.formats.trees import with_value
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.model.indexing.cohorts import History
from gmacspy.model.model import Model, State
from gmacspy.model.observations.kind import Given
from gmacspy.model.processes.mortality import Rates
from gmacspy.model.processes.population import through_year
from gmacspy.spec.case import Case


class TrueYear(NamedTuple):
    """All that a year's data depend on."""

    year: int
    numbers: Floats  # (sex, state) at its start
    recruits: Floats  # (sex, state)
    transition: Floats  # (sex, state, state)
    rates: Rates  # (season, sex, state)
    f: Floats  # by fleet
    is_open: bool
    size_shifts: Mapping[int, float]  # of selectivity in mm, by fleet from 0
    q_factors: Mapping[int, float]  # by the number of the index


def shifted(model: Model, state: State, shifts: Mapping[int, float]) -> State:
    """The state with each fleet's selectivity moved to larger crab: S(size - shift)."""
    if not shifts:
        return state
    table, sizes = state.curves.table.copy(), model.axes.sizes
    for fleet, shift in shifts.items():
        for row in np.unique(model.selectivity.capture[fleet]):
            table[row] = np.interp(sizes - shift, sizes, state.curves.table[row])
    return state._replace(curves=state.curves._replace(table=table))


def blank_year(case: Case, series: Sequence[Series], weight_year: int) -> Model:
    """The model of a case one year on, with a blank row in that year for each series.

    If weights are by year, those of `weight_year` hold from the new year on.
    """
    blanks = [Sample(each, each.blank_rows(case.end_year + 1)) for each in series]
    case = with_samples(NextYear(case, keep_lags=True).case, blanks)
    dimensions, biology = case.data.dimensions, case.control.biology
    if len(biology.weights) > (states := dimensions.sexes * dimensions.maturities):
        weights = np.reshape(biology.weights, (states, -1, dimensions.classes))
        weights[:, len(dimensions.years) - 1 :] = weights[:, [weight_year - dimensions.first_year]]
        rows = tuple(map(tuple, weights.reshape(-1, dimensions.classes).tolist()))
        case = with_value(case, ("control", "biology", "weights"), rows)
    return Model(unpooled(case))


def latest_catchabilities(model: Model, state: State) -> dict[int, float]:
    """By the number of the index: the q of its latest row."""
    given = Given(state, model.availability(PLAIN, state), {}, 0.0)
    by_row = zip(model.indices.rows, model.indices(PLAIN, given).catchability, strict=True)
    return {row.series: q for row, q in sorted(by_row, key=lambda pair: pair[0].year)}


class Observer:
    """Samples one true stock, whose `model` is from `blank_year`.

    The fishing fleets have their mean selectivity and retention over `years`, as the truth does.
    """

    def __init__(
        self,
        model: Model,
        state: State,
        series: Sequence[Series],
        catchabilities: Mapping[int, float],
        years: Integers,
    ) -> None:
        self._model, self._series, self._q = model, series, catchabilities
        table = state.curves.table.copy()
        for fleet in np.unique(model.fishing.fleet_of):
            for rows in (model.selectivity.capture[fleet], model.selectivity.retention[fleet]):
                table[rows[:, model.axes.years - 1]] = state.curves.table[rows[:, years]].mean(1)
        self._state = state._replace(curves=state.curves._replace(table=table))
        self._places = [self._place_of(each) for each in series]

    def _place_of(self, series: Series) -> int:
        """Where a series' blank row is among the model's rows of its kind."""
        model, blank = self._model, series.blank_rows(self._model.axes.end_year)[0]
        listed: list[tuple[int, Any]]
        if series.kind == "composition":
            listed = [(row.inputs[0] + 1, row.parts[0]) for row in model.compositions.rows]
        elif series.kind == "catch":
            listed = list(zip(model.catches.series_of + 1, model.catches.rows, strict=True))
        else:
            listed = [(row.series, row) for row in model.indices.rows]
        return listed.index((series.numbers[0], blank))

    def _state_in(self, true: TrueYear) -> State:
        """The model's state, with the true year in place of its last."""
        model, axes = self._model, self._model.axes
        state = shifted(model, self._state, true.size_shifts)
        by_group, last = (axes.groups, axes.classes), axes.years - 1
        by_season = through_year(
            PLAIN, axes, true.numbers, true.rates.z, true.transition, true.recruits
        )
        grown = by_season[axes.growth_season + 1]
        if axes.recruitment_season == axes.growth_season:
            grown = grown - true.recruits
        # The year before hands the true numbers on unchanged: it has no deaths and no recruits.
        cohorts = state.history.cohorts.reshape(-1, *by_group).copy()
        recruits_by_year, grown_by_year = cohorts[1 : 1 + axes.years], cohorts[1 + axes.years :]
        recruits_by_year[last - 1], recruits_by_year[last] = 0.0, true.recruits.reshape(by_group)
        grown_by_year[last - 1 :] = np.reshape([true.numbers, grown], (2, *by_group))
        z, z_in_catch = (each.reshape(axes.years, -1).copy() for each in state.rates)
        z[last - 1], z[last], z_in_catch[last] = 0.0, *(each.ravel() for each in true.rates)
        z, z_in_catch = z.reshape(-1, axes.classes), z_in_catch.reshape(-1, axes.classes)

        fishing = model.fishing
        female_ratio = np.exp(state.parameters[model.positions.female_f])[fishing.fleet_of]
        true_f = true.f[fishing.fleet_of] * np.where(fishing.sex_of, female_ratio, 1.0)
        is_last = fishing.time_of >= last * axes.seasons
        return state._replace(
            vulnerability=model.vulnerability(PLAIN, state.curves.table),
            fully_selected_f=np.where(is_last, true_f, state.fully_selected_f),
            rates=Rates(z, z_in_catch),
            history=History(cohorts.reshape(-1, axes.classes), z),
        )

    @np.errstate(divide="ignore", invalid="ignore")  # a closed fishery predicts no catch
    def expected(self, true: TrueYear) -> list[tuple[Any, float]]:
        """For each series, its prediction and the SD of the log of that; 0 for a composition."""
        model, state = self._model, self._state_in(true)
        given = Given(state, model.availability(PLAIN, state), {}, 0.0)
        catches, indices = model.catches(PLAIN, given), model.indices(PLAIN, given)
        shares = model.compositions(PLAIN, given).predicted
        predictions = []
        for series, place in zip(self._series, self._places, strict=True):
            if series.kind == "catch":
                predictions.append((catches.predicted[place], model.catches.sd[place]))
            elif series.kind == "index":
                number = series.numbers[0]
                q = self._q[number] * true.q_factors.get(number, 1.0)
                index = q * indices.predicted[place] / indices.catchability[place]
                predictions.append((index, math.sqrt(indices.variance[place])))
            else:
                predictions.append((shares[model.compositions.rows[place].cells], 0.0))
        return predictions

    def samples(self, true: TrueYear, chance: Chance) -> Iterator[Sample]:
        """The year's new rows. Catches and indices are lognormal about their predictions."""
        listed = zip(self._series, self._places, self.expected(true), strict=True)
        for series, place, (predicted, sd) in listed:
            if not series.is_due(true.year) or (series.is_directed and not true.is_open):
                continue
            if not np.sum(predicted) > 0:
                continue
            blanks, latest = series.blank_rows(true.year), series.rows[0]
            codes = series.numbers[0], latest.season, *crab_codes(latest)
            random = chance(true.year, Stream[series.kind.upper()], *codes)
            if series.kind == "composition":
                drawn = zip(self._drawn_sizes(place, predicted, random), blanks, strict=True)
                yield Sample(series, tuple(replace(row, year=blank.year) for row, blank in drawn))
            else:
                observed = float(predicted * math.exp(random.normal(0.0, sd)))
                yield Sample(series, (replace(blanks[0], observed=observed),))

    def _drawn_sizes(self, place: int, predicted: Floats, random: Generator) -> list[Any]:
        compositions = self._model.compositions
        row, size = compositions.rows[place], compositions.sample_sizes[place]
        dispersion = math.exp(self._state.parameters[compositions.inputs[row.series]])
        likelihood = compositions.controls[row.series].likelihood
        shares = draw_shares(random, likelihood, predicted, size, dispersion)
        return [new for _, new in split_shares(self._model.case, row, shares)]
