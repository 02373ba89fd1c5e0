"""The recursion and the equilibrium, against plain season-by-season bookkeeping."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import Model
from gmacspy.model.processes.population import equilibrium, through_year
from tests.support import EXAMPLE


@pytest.fixture(params=product([1, 4, 6], [1, 4, 6]), ids=str)
def model(request):
    case = gmacspy.load_case(EXAMPLE)
    growth, recruitment = request.param
    seasons = replace(case.data.dimensions, growth_season=growth, recruitment_season=recruitment)
    return Model(replace(case, data=replace(case.data, dimensions=seasons)))


@pytest.mark.slow
def test_numbers_at_every_time(model):
    axes, state = model.axes, model(PLAIN, model.parameters.start)
    census = Census(axes, model.recruitment.receives)
    census.rows(range(axes.times + 1))
    z = state.rates.z.reshape(axes.years, axes.seasons, 1, -1)
    expected = [state.initial]
    for year in range(axes.years):
        recruits = state.recruits.by_sex[year] * state.entering
        transition = state.growing.transitions[0]
        expected += through_year(PLAIN, axes, expected[-1], z[year], transition, recruits)[1:]
    assert census(PLAIN, state.history) == pytest.approx(np.concatenate(expected), rel=1e-11)


def test_the_equilibrium_after_few_years(model):
    axes, state = model.axes, model(PLAIN, model.parameters.start)
    z, transition = state.rates.z[-axes.seasons :, None], state.growing.transitions[0]
    numbers = np.zeros((1, axes.states))
    for _ in range(11):
        numbers = through_year(PLAIN, axes, numbers, z, transition, state.entering)[-1]
    assert equilibrium(PLAIN, axes, z, transition, state.entering, 11) == pytest.approx(numbers)
