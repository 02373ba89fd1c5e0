"""The scenario files in `cases/`, against the figures of their reports."""

import csv
from math import exp

import pytest

import gmacspy
from gmacspy.tables.folder import read_summary
from tests.support import ROOT, reference_cases, run

# Table 6 of the 2012 St. Matthew report: B_MSY, and the trawl survey's selectivity of stage 1
TABLE_6 = {
    "base": (7.93, 0.93),
    "A1": (7.86, 0.90),
    "A2": (7.90, 0.84),
    "A3": (8.72, 1.01),
    "B1": (8.81, 0.72),
    "B2": (14.57, 0.65),
}


def table(path):
    with path.open(encoding="utf-8") as file:
        head, *rows = csv.reader(file)
    return {
        name: {row[0]: float(row[column].replace("NA", "nan")) for row in rows}
        for column, name in enumerate(head[1:], 1)
    }


@pytest.fixture(scope="module")
def st_matthew(tmp_path_factory):
    out, file = tmp_path_factory.mktemp("smbkc"), ROOT / "cases" / "smbkc_2012" / "scenarios.yaml"
    done = run("scenarios", file, "--out", out, "--jobs", 1)
    assert done.exit_code == 0
    assert all(title in done.output for title in ("Parameters", "likelihoods", "Management"))
    return out


@pytest.mark.slow
def test_st_matthew_s_base_model(st_matthew):
    management = table(st_matthew / "management.csv")["base"]
    assert management["OFL (million_lb)"] == pytest.approx(2.24, rel=0.05)
    assert management["Retained OFL (million_lb)"] == pytest.approx(2.14, rel=0.05)
    parameters = table(st_matthew / "parameters.csv")
    for name, value, error in (
        ("M_male_mature_block_group_1_block_1", 1.03, 0.135),
        ("Survey_q_survey_2", 3.88, 0.359),
    ):
        found = parameters["base"][name], parameters["base SE"][name]
        assert found == pytest.approx((value, error), rel=0.05)


@pytest.mark.slow
def test_st_matthew_s_scenarios(st_matthew):
    management, parameters = (table(st_matthew / f"{n}.csv") for n in ("management", "parameters"))
    for name, expected in TABLE_6.items():
        selectivity = exp(parameters[name]["Sel_Trawl_survey_male_base_class_1"])
        found = management[name]["B_MSY (million_lb)"], selectivity
        assert found == pytest.approx(expected, rel=0.05)
    assert management["C"]["B_MSY (million_lb)"] == pytest.approx(6.81, rel=0.05)


@pytest.mark.slow
def test_st_matthew_s_ofl_is_two_differences_that_cancel(tmp_path):
    file = ROOT / "cases" / "smbkc_2012" / "differences.yaml"
    assert run("scenarios", file, "--out", tmp_path, "--jobs", 1, "--no-hessian").exit_code == 0
    found = table(tmp_path / "management.csv")
    names = "OFL (million_lb)", "MMB in the last year (million_lb)"
    assert [found["July"][name] for name in names] == pytest.approx([2.42, 11.86], abs=0.005)
    lowered = [found["July_low_survey"][name] for name in names]
    assert lowered == pytest.approx([2.24, 11.09], rel=0.015)


@pytest.mark.slow
def test_a_scenario_is_an_ordinary_results_folder(st_matthew, tmp_path):
    folder = st_matthew / "B1"
    again = gmacspy.evaluate(gmacspy.load_case(folder / "inputs"), pin=folder / "gmacs.par")
    assert again.objective == pytest.approx(read_summary(folder)["objective"], abs=1e-7)
    assert run("diff", folder, st_matthew / "base").exit_code == 1
    assert run("project", folder, "--out", tmp_path / "project").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_bristol_bay_s_scenarios(case, tmp_path):
    file, par = ROOT / "cases" / "bbrkc_scenarios" / "scenarios.yaml", case / "admb" / "gmacs.par"
    done = run("scenarios", file, "--case", case, "--out", tmp_path, "--jobs", 1, "--no-hessian")
    assert done.exit_code == 0
    base, free_q, variable_m = table(tmp_path / "likelihoods.csv").values()
    assert base["Total"] == pytest.approx(float(par.read_text("utf-8").split()[10]), abs=1e-3)
    assert free_q["Estimated parameters"] == base["Estimated parameters"] + 1
    assert variable_m["Estimated parameters"] == base["Estimated parameters"] + 49 - 1
    # As in Table 10 of the report, each fits the surveys better, and variable M does best.
    for component in ("Index data", "Total"):
        assert variable_m[component] < free_q[component] < base[component]
