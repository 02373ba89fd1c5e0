"""What is named after a fit."""

import re

import pytest

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.misfits import _compared, misfit_warnings, too_exact
from gmacspy.results.results import run_of
from tests.support import copy_case, edit, reference_cases, set_value


def refit(folder, example_results):
    case = gmacspy.load_case(folder)
    results = gmacspy.fit(case, pin=example_results / "gmacs.par", hessian=False)
    return results.warnings[len(results.input_warnings) :]


def change_index(folder, series, change):
    """Returns the lines of the series' rows."""
    rows = [row for row in gmacspy.load_case(folder).data.indices if row.series == series]
    lines = (folder / "eag.dat").read_text(encoding="utf-8").split("\n")
    for number, row in enumerate(rows):
        values = lines[row.where.line - 1].split()
        values[6] = str(change(number, row.observed))
        lines[row.where.line - 1] = " ".join(values)
    (folder / "eag.dat").write_text("\n".join(lines), encoding="utf-8")
    return [row.where.line for row in rows]


def test_a_sound_fit_has_given_up_on_nothing(example_fit):
    assert not [warning for warning in example_fit.warnings if "given up" in warning]


def test_a_far_index_comes_first_though_its_additional_cv_widens(case_folder, example_results):
    lines = change_index(case_folder, 2, lambda n, value: value * (30 if n == 9 else 1))
    (warning,) = (w for w in refit(case_folder, example_results) if "far from the fit" in w)
    assert int(re.search(r"line (\d+): index 2", warning.split("\n")[1])[1]) == lines[9]


def test_a_far_composition_is_named(case_folder, example_results):
    row = gmacspy.load_case(case_folder).data.compositions[0][20]
    line = set_value(case_folder / "eag.dat", row.where.text, -1, 9 * sum(row.observed))
    said = "\n".join(refit(case_folder, example_results))
    assert f"line {line}: composition 1 (Pot_Fishery) in {row.year} has" in said


@pytest.mark.parametrize("source", reference_cases("assessments/smbkc"))
def test_an_index_that_the_fit_bends_to_is_named(source, tmp_path):
    line = set_value(copy_case(source, tmp_path) / "sm24.dat", "1833.665", 6, 1833665)
    pin = source / "admb" / "gmacs.par"
    results = gmacspy.fit(gmacspy.load_case(tmp_path), pin=pin, hessian=False)
    assert results.management["ofl"].value == pytest.approx(416, abs=1)
    assert f"Check the indices of 2024 (line {line})" in "".join(results.warnings)


def test_a_cv_of_0_is_found_to_blame_for_a_failed_fit(case_folder):
    row = gmacspy.load_case(case_folder).data.indices[-1]
    set_value(case_folder / "eag.dat", row.where.text, 7, 0)
    edit(case_folder / "eag.ctl", r"0\.000244461.*", "1e-7 1e-9 1 0 0 1 -1")
    run = run_of(gmacspy.evaluate(gmacspy.load_case(case_folder)))
    assert f"line {row.where.line}: this index has a CV of 0" in too_exact(
        run.model, run.evaluation
    )


def test_a_series_that_the_fit_gives_up_on_is_named(case_folder, example_results):
    lines = change_index(case_folder, 3, lambda n, value: value * 3.0 ** (-1) ** n)
    (warning,) = (w for w in refit(case_folder, example_results) if "given up" in w)
    assert f"line {lines[0]}: index 3 (Pot_Fishery)" in warning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log_sigma", "finding"),
    [
        (-10, "collapsed to its lower bound"),
        (-3, "collapsed to 0.05."),
        (-1, "estimated, at 0.37."),
    ],
)
def test_an_estimated_sigma_r_is_a_warning(example_fit, log_sigma, finding):
    model = Model(gmacspy.edit(example_fit.case, free=["log(SigmaR)"]))
    values = example_fit.parameters.value.copy()
    values[model.positions.log_sigma] = log_sigma
    warnings = misfit_warnings(model, Objective(model).evaluate(PLAIN, values))
    assert finding in warnings[-1]
    assert not [each for each in example_fit.warnings if "sigma R" in each]


def test_a_miss_is_put_as_a_percentage_unless_it_is_severalfold():
    assert [_compared(ratio) for ratio in (0.77, 1.4, 3.6, 1 / 870)] == [
        "23% below",
        "40% above",
        "3.6 times",
        "1/870 of",
    ]
