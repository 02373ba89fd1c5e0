from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from tests.support import reference_cases, set_value


def test_a_parameter_on_its_bound_is_named_and_held_out(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    set_value(case_folder / "eag.ctl", "log R0", 2, 7.5)
    results = gmacspy.fit(gmacspy.load_case(case_folder))
    assert results.status == "converged"
    assert 7.5 - 1e-6 < results.parameters.value[0] < 7.5
    assert np.isnan(results.parameters.standard_error[0])
    assert np.isfinite(results.parameters.standard_error[results.estimated][1:]).all()


def test_a_parameter_without_effect_is_named(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    set_value(case_folder / "eag.ctl", "log mean recruitment", 6, 2)
    results = gmacspy.fit(gmacspy.load_case(case_folder))
    assert results.status == "converged"
    assert any("no effect" in each and "Log(Rbar)" in each for each in results.warnings)


def test_a_start_that_breaks_the_model_names_the_process(case_folder):
    set_value(case_folder / "eag.ctl", "normal increments", 0, 3)
    set_value(case_folder / "eag.ctl", "decline with size", 0, 5)
    with pytest.raises(gmacspy.InputError, match=r"eag.ctl, line \d+: .* growth"):
        gmacspy.fit(gmacspy.load_case(case_folder))


@pytest.mark.parametrize("case", reference_cases("assessments/snow"))
def test_from_admb_s_par_the_fit_finds_admb_s_optimum_and_errors(case):
    results = gmacspy.fit(gmacspy.load_case(case), pin=case / "admb" / "gmacs.par")
    assert results.objective == pytest.approx(-19169.1426, abs=1e-3)
    assert results.management["ofl"] == pytest.approx((43.9993, 4.5772), rel=1e-3)


def test_the_jitter_flag_moves_the_start_and_its_seed_repeats_it(case_folder):
    case = gmacspy.load_case(case_folder)
    plain = replace(case, settings=replace(case.settings, call_limit=2))
    moved = replace(plain, settings=replace(plain.settings, jitter=1, jitter_sd=0.01))
    first, again, other = (gmacspy.fit(moved, seed=seed).objective for seed in (1, 1, 2))
    assert first == again
    assert len({first, other, gmacspy.fit(plain).objective}) == 3
