from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.results.results import run_of
from tests.support import copy_case, edit, reference_cases, set_value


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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-6, 1e4])
def test_an_index_in_any_units_converges_to_the_same_advice(example_fit, factor):
    case, names = example_fit.case, example_fit.parameter_names
    rows = tuple(replace(row, observed=row.observed * factor) for row in case.data.indices)
    starts = run_of(example_fit).model.parameters.start
    free = {
        name: {"initial": start * factor, "lower": 0.0, "upper": 1e3}
        for name, start in zip(names, starts.tolist(), strict=True)
        if name.startswith("Survey_q")
    }
    scaled = gmacspy.edit(replace(case, data=replace(case.data, indices=rows)), free=free)
    results = gmacspy.fit(scaled, starts=1)
    assert results.status == "converged"
    assert results.management["ofl"] == pytest.approx(example_fit.management["ofl"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/snow"))
def test_a_parameter_on_a_plateau_does_not_keep_the_rest_from_converging(case, tmp_path):
    folder = copy_case(case, tmp_path)
    edit(folder / "snow.dat", r"^26\.3\t1\t73\t", r"26.3\t1\t7.3\t")
    results = gmacspy.fit(gmacspy.load_case(folder), pin=case / "admb" / "gmacs.par", hessian=False)
    assert results.status == "converged"


@pytest.mark.slow
def test_beside_a_flat_direction_all_else_has_its_standard_error(case_folder):
    """A penalty on the mean of the F deviations only says how they share with their mean F."""
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    case, path = gmacspy.load_case(case_folder), "control.emphasis.fishing_deviations[2]"
    flat, held = (
        gmacspy.fit(
            gmacspy.edit(case, set={path: [on_mean, 0, 0, 0], "control.emphasis.penalties[1]": 1}),
            starts=1,
        )
        for on_mean in (0, 100)
    )
    assert (flat.status, held.status) == ("hessian not positive definite", "converged")
    assert "So has the OFL" in flat.problems[0]
    assert flat.management["ofl"] == pytest.approx(held.management["ofl"], rel=1e-4)
    assert flat.ssb.standard_error == pytest.approx(held.ssb.standard_error, rel=1e-4)
    errors = zip(flat.parameter_names, flat.estimated, flat.parameters.standard_error, strict=True)
    for name, is_estimated, error in errors:
        if is_estimated and name.startswith(("Log_f", "Rec_dev")):
            assert np.isnan(error) == ("Bycatch" in name), name


def test_a_refit_from_results_reuses_their_hessian(example_fit):
    case = example_fit.case
    rows = tuple(
        replace(r, observed=r.observed * (1 + 0.05 * (r.year % 2))) for r in case.data.indices
    )
    changed = replace(case, data=replace(case.data, indices=rows))
    warm, cold = (
        gmacspy.fit(changed, pin=pin, starts=1, hessian=False) for pin in (example_fit, None)
    )
    assert (warm.status, warm.objective) == ("converged", pytest.approx(cold.objective, abs=1e-6))
    assert run_of(warm).estimate.calls < 0.5 * warm.estimated.sum()
