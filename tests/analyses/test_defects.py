"""The price of each defect, the warnings that give it, and repairs through the commands."""

import csv

import pytest
import yaml

import gmacspy
from gmacspy.analyses.defects import defects
from gmacspy.report.verdict import closing_notes
from gmacspy.runs.reopen import open_run
from tests.support import EXAMPLE, reference_cases, run, set_value

OFL = "ofl-catch-equation"
approx = pytest.approx


def summary_of(folder):
    return yaml.safe_load((folder / "summary.yaml").read_text(encoding="utf-8"))


@pytest.fixture
def pin(example_results):
    return example_results / "gmacs.par"


def test_a_warning_gives_the_size(example_fit, pin):
    repaired = gmacspy.evaluate(gmacspy.load_case(EXAMPLE, repairs=OFL), pin=pin)
    change = repaired.management["ofl"].value / example_fit.management["ofl"].value - 1
    (warning,) = [each for each in example_fit.warnings if OFL in each]
    assert warning.endswith(f"; repaired, the OFL would be {change:.1%} higher.")
    assert OFL not in str(repaired.warnings)


@pytest.mark.parametrize("folder", reference_cases("assessments/smbkc"))
def test_the_report_sizes_the_defects_of_an_admb_run(folder):
    _, sized, idle = closing_notes([open_run(folder / "admb")], [])
    assert sized.level and sized.text.endswith("repaired, the OFL would be 9.0% higher.")
    assert not idle.level and idle.text.endswith(f"without effect on this case: {OFL}.")


def test_each_row_is_what_the_repair_gives(case_folder, pin, tmp_path):
    """M, fixed on its bound, goes midway to 0.23. Its repair is the example as it stands."""
    set_value(case_folder / "eag.ctl", "M (per year)", 1, 0.22)
    set_value(case_folder / "eag.ctl", "M (per year)", 2, 0.24)
    start = tmp_path / "start.pin"
    start.write_text(pin.read_text("utf-8").replace("\n0.22000000000", "\n0.23000000000"), "utf-8")
    result = run("defects", case_folder, "--pin", start, "--out", tmp_path / "out", "--jobs", 1)
    assert result.exit_code == 0 and "fixed-on-bound (refit)" in result.output
    with (tmp_path / "out" / "defects.csv").open(encoding="utf-8") as file:
        rows = {row["repair"]: row for row in csv.DictReader(file)}
    assert (rows[OFL]["from"], float(rows[OFL]["objective_change"])) == ("same estimates", 0.0)
    for name, repairs in (("fixed-on-bound", ()), ("all", "all")):
        expected = gmacspy.evaluate(gmacspy.load_case(EXAMPLE, repairs=repairs), pin=pin)
        assert float(rows[name]["objective"]) == approx(expected.objective, abs=1e-5)
        for key in ("mmb", "b_msy", "f_ofl", "ofl"):
            value, base = expected.management[key].value, float(rows["none"][key])
            assert float(rows[name][f"{key}_change_percent"]) == approx(
                100 * (value / base - 1), abs=1e-2
            )
    assert (tmp_path / "out" / "defects.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_left_once_all_are_repaired(pin):
    analysis = defects(gmacspy.evaluate(gmacspy.load_case(EXAMPLE, repairs="all"), pin=pin))
    assert [row["repair"] for row in analysis.summary["defects"]] == ["none", "all"]


def test_results_keep_their_repairs(case_folder, pin):
    usual = case_folder / "results" / "eag"
    run("fit", case_folder, "--pin", pin, "--no-hessian", "--repair", OFL)
    assert summary_of(usual)["repairs"] == [OFL]
    assert gmacspy.open_results(usual).case.repairs == (OFL,)

    def project(*arguments):
        return run("project", *arguments, "--draws", 0, "--out", case_folder / "p")

    assert "Using the fit of these" in project(case_folder, "--pin", pin, "--repair", OFL).output
    assert project(usual).exit_code == 0 and summary_of(case_folder / "p")["repairs"] == [OFL]
    assert "--repair would need a new fit" in project(usual, "--repair", "all").output
    assert "Fitting the case first" in project(case_folder, "--pin", pin).output


def test_a_batch_is_not_resumed_under_other_repairs(example_fit, pin, tmp_path):
    repaired = gmacspy.evaluate(example_fit.case.repaired(OFL), pin=pin)
    runs = [
        gmacspy.jitter(each, runs=1, sd=0.0, jobs=1, save_in=tmp_path).tables["jitter"].rows[-1]
        for each in (example_fit, repaired)
    ]
    assert runs[1]["ofl"] == approx(repaired.management["ofl"].value, rel=1e-4)
    assert runs[0]["ofl"] == approx(example_fit.management["ofl"].value, rel=1e-4)


def test_scenarios_add_repairs_to_their_parents(example_fit, pin, tmp_path):
    file = tmp_path / "s.yaml"
    text = (
        f"format_version: 1\nscenarios:\n  a: {{repair: [{OFL}]}}\n  b: {{from: a, repair: NAME}}"
    )
    file.write_text(text.replace("NAME", "bias-ramp"), encoding="utf-8")
    options = "--case", EXAMPLE, "--pin", pin, "--no-hessian", "--jobs", 1, "--out", tmp_path / "o"
    run("scenarios", file, *options)
    summaries = {name: summary_of(tmp_path / "o" / name) for name in ("base", "a", "b")}
    assert [each["repairs"] for each in summaries.values()] == [[], [OFL], ["bias-ramp", OFL]]
    assert (
        summaries["a"]["management"]["ofl"]["value"] > 1.005 * example_fit.management["ofl"].value
    )
    file.write_text(text.replace("NAME", "bias-rmp"), encoding="utf-8")
    refused = run("scenarios", file, *options)
    assert refused.exit_code == 2 and "line 4" in refused.output and "bias-ramp" in refused.output


def test_yaml_keeps_repairs_and_gmacs_files_lose_them(tmp_path):
    run("convert", EXAMPLE, "--repair", OFL, "--to", "yaml", "--out", tmp_path)
    assert gmacspy.load_case(tmp_path / "eag.yaml").repairs == (OFL,)
    said = run("convert", tmp_path / "eag.yaml", "--to", "2.20.34", "--out", tmp_path / "t").output
    assert f"the loss of repairs, which its files can't ask for ({OFL})" in said and "OFL " in said


def test_a_misspelt_repair_is_refused_before_any_result_is_moved(case_folder):
    run("eval", case_folder)
    result = run("eval", case_folder, "--repair", "ofl-catch")
    assert result.exit_code == 2 and f"a misspelling of {OFL}" in result.output
    assert (case_folder / "results" / "eag" / "Gmacsall.out").exists()
