"""The 2022 golden king crab model against its report, through the public API."""

import math

import numpy as np
import pytest

import gmacspy
from gmacspy.results.results import run_of


def test_data_components_are_those_of_table_d1(example_fit):
    parts = run_of(example_fit).evaluation
    assert parts.compositions.by_series == pytest.approx([278.4738, 494.6160], abs=1e-4)
    assert 4 * parts.catches.by_series[0] == pytest.approx(-411.6809, abs=1e-4)
    assert example_fit.likelihoods["tagging"] == pytest.approx(2700.9531, abs=1e-4)


def test_reference_points_are_those_of_table_d1(example_fit):
    management = example_fit.management
    assert management["b_msy"].value == pytest.approx(6713.2, abs=0.05)
    assert management["status"].value == pytest.approx(1.1442, abs=5e-5)
    assert management["f_ofl"].value == pytest.approx(0.5815, abs=5e-5)


def test_the_fit_converges(example_fit):
    assert (example_fit.status, example_fit.problems) == ("converged", [])
    assert abs(example_fit.largest_gradient) < 1e-4
    assert sum(example_fit.likelihoods.values()) == pytest.approx(example_fit.objective, abs=1e-9)


def test_abc_by_buffer_and_by_p_star(example_fit):
    ofl, error = example_fit.management["ofl"]
    sigma = math.sqrt(math.log(1 + (error / ofl) ** 2))
    assert example_fit.management["abc"].value == pytest.approx(0.75 * ofl)
    assert example_fit.management["abc_p_star"].value == pytest.approx(
        ofl * math.exp(-0.0250689 * sigma)
    )


def test_results_are_arrays_on_their_axes(example_fit):
    assert list(example_fit.years) == list(range(1960, 2022))
    assert example_fit.numbers.shape == (62, 6, 1, 1, 1, 17)
    assert example_fit.recruits.value.shape == example_fit.recruits.standard_error.shape == (62, 1)
    assert example_fit.covariance.shape == (156, 156)
    assert np.array_equal(np.isfinite(example_fit.parameters.standard_error), example_fit.estimated)


def test_dynamic_b0_parts_from_ssb_when_fishing_starts(example_fit):
    unfished = example_fit.years < 1981
    ssb, b0 = example_fit.ssb.value, example_fit.dynamic_b0.value
    assert b0[unfished] == pytest.approx(ssb[unfished])
    assert (b0[~unfished] > ssb[~unfished]).all()


def test_every_public_name_exists():
    assert all(getattr(gmacspy, name) is not None for name in gmacspy.__all__)
