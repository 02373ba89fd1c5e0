import re
import shutil

import pytest

import gmacspy
from tests.model.early import EARLY
from tests.model.small import Small, curve
from tests.support import EXAMPLE, run, set_value


def convert(case, to, out, *options):
    return run("convert", case, "--to", to, "--out", out, *options)


@pytest.mark.slow
@pytest.mark.parametrize("to", ["2.20.34", "2.20.45b", "yaml"])
def test_the_converted_case_has_the_same_objective_from_its_pin(
    case_folder, tmp_path, example_results, example_fit, to
):
    shutil.copyfile(example_results / "gmacs.par", case_folder / "gmacs.pin")
    set_value(case_folder / "gmacs.dat", "start from a pin", 0, 1)
    done = convert(case_folder, to, tmp_path / "out")
    assert (done.exit_code, "The model is unchanged." in done.output) == (0, True)
    case = gmacspy.load_case(tmp_path / "out", gmacs_version=None if to == "yaml" else to)
    assert gmacspy.evaluate(case).objective == pytest.approx(example_fit.objective, abs=1e-8)


def test_old_codes_are_restated(tmp_path):
    old = Small(version="2.20.22").write(tmp_path / "old")
    assert convert(old, "2.20.34", tmp_path / "new").exit_code == 0
    new = gmacspy.load_case(tmp_path / "new")
    assert [gear.retention[0].type for gear in new.control.gears] == [2, 5, 6]


@pytest.mark.slow
def test_a_change_of_result_is_given_at_the_fitted_estimates(
    tmp_path, example_fit, example_results
):
    """GMACS 3 repairs the OFL's catch equation, which no input can bring back."""
    done = convert(EXAMPLE, "3.00.02", tmp_path, "--pin", example_results / "gmacs.par")
    assert done.exit_code == 0
    assert "would change the result through:\n  the OFL's catch equation" in done.output
    new = gmacspy.evaluate(gmacspy.load_case(tmp_path), pin=tmp_path / "gmacs.pin")
    before, after = (each.management["ofl"].value for each in (example_fit, new))
    shown = re.search(r"^ OFL +(\S+) +(\S+) +(\S+) +(\S+)%", done.output, re.M).groups()
    expected = before, after, after, round(100 * (after / before - 1), 2)
    assert list(map(float, shown)) == pytest.approx(expected, rel=1e-4)
    assert abs(after / before - 1) > 0.005


def test_the_converted_case_is_read_as_its_target(tmp_path):
    assert convert(Small().write(tmp_path / "old"), "2.20.34", tmp_path / "new").exit_code == 0
    assert gmacspy.load_case(tmp_path / "new").version.name == "2.20.34"


@pytest.mark.parametrize(
    ("stock", "to", "said"),
    [
        (Small(version="2.20.45b", likelihood=7), "2.20.34", "composition likelihood 7"),
        (
            Small(version="2.20.45b", selectivity=[curve(15, 12.0, 90.0, 8.0, 0.5, 120.0)]),
            "2.20.34",
            "selectivity type 15",
        ),
        (EARLY["2.01.M.10"], "2.20.34", "asymptotic retention by year"),
        (EARLY["2.01.M.10: M by size"], "2.20.34", "a size break that multiplies M"),
        (Small(), "2.01", "convert writes yaml, or GMACS"),
    ],
)
def test_what_the_target_lacks_is_refused_and_nothing_is_written(tmp_path, stock, to, said):
    done = convert(stock.write(tmp_path / "old"), to, tmp_path / "new")
    assert (done.exit_code, said in done.stderr) == (2, True)
    assert not (tmp_path / "new").exists()


def test_files_are_replaced_only_when_asked_and_inputs_never(case_folder, tmp_path):
    assert convert(case_folder, "2.20.34", case_folder, "--overwrite").exit_code == 2
    assert (case_folder / "eag.ctl").read_bytes() == (EXAMPLE / "eag.ctl").read_bytes()
    (mine := tmp_path / "eag.yaml").write_text("mine", encoding="utf-8")
    assert convert(case_folder, "yaml", tmp_path).exit_code == 2
    assert mine.read_text(encoding="utf-8") == "mine"
    assert convert(case_folder, "yaml", tmp_path, "--overwrite").exit_code == 0
    assert gmacspy.load_case(mine).data == gmacspy.load_case(EXAMPLE).data
