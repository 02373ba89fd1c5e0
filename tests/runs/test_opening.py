"""What is checked when a run is opened, and any run as a pin.

Where no source is named, an expected value is the program's own, from the run before its change.
"""

import re
import shutil

import numpy as np
import pytest
from pytest import approx

import gmacspy
from gmacspy.report.verdict import closing_notes
from gmacspy.results.runner import Runner
from gmacspy.runs.convergence import die_offs_in_report
from gmacspy.runs.pins import pin_for
from gmacspy.runs.reopen import open_run
from gmacspy.tables.folder import read_summary
from tests.runs.conftest import SMALL
from tests.support import EXAMPLE, copy_case, edit, records, reference_cases, run, set_value

pytestmark = pytest.mark.slow
SMBKC = reference_cases("assessments/smbkc")


def words(done):
    return " ".join(done.output.split())


def legal_error(safe):
    (row,) = (
        row
        for row in safe.tables["population"].rows
        if (row["year"], row["quantity"]) == (2011, "legal_males")
    )
    return row["standard_error"]


@pytest.mark.parametrize(
    ("marker", "value"),
    [("year of mean recruitment", 1996), ("ABC as a share", 0.5), ("gamma", 2), ("beta", 0.3)],
)
def test_an_edited_projection_file_is_named(among_inputs, tmp_path, marker, value):
    own = gmacspy.open_results(among_inputs).management
    set_value(among_inputs / "smbkc.prj", marker, 0, value)
    with pytest.raises(gmacspy.InputError, match=r"smbkc\.prj"):
        gmacspy.open_results(among_inputs)
    for command in (("per-recruit",), ("tac", "--strategy", "st-matthew")):
        done = run(*command, among_inputs, "--out", tmp_path / "out")
        assert (done.exit_code, "smbkc.prj" in done.output) == (2, True)
    opened = open_run(among_inputs)
    for name in ("ofl", "abc", "b_msy"):
        assert opened.advice[name].value == approx(own[name].value)
    assert ("smbkc.prj" in opened.cautions[0], opened.tier) == (True, "4a")


def test_another_projection_file_is_used_when_asked_for(among_inputs, tmp_path, monkeypatch):
    other = shutil.copy(among_inputs / "smbkc.prj", tmp_path / "other.prj")
    set_value(other, "gamma", 0, 2)
    monkeypatch.delattr(Runner, "fit")
    done = run("per-recruit", among_inputs, "--prj", other, "--out", tmp_path / "out")
    assert "the advice is not the run's own" in words(done)
    assert float(records(tmp_path / "out/reference_points.csv")[0]["f"]) == approx(2 * 0.18)


def test_edited_data_are_fitted_only_when_given_as_a_case(among_inputs, tmp_path):
    edit(among_inputs / "smbkc.dat", r"1\.667", "2.667")
    refused = run("per-recruit", among_inputs, "--out", tmp_path / "out")
    assert refused.exit_code == 2
    assert "Look for a change in smbkc.dat" in words(refused)
    fitted = run("per-recruit", among_inputs / "smbkc.ctl", "--out", tmp_path / "out")
    assert "is not a fit of this case" in words(fitted)
    assert read_summary(tmp_path / "out/base")["status"] == "converged"


def test_a_case_that_is_named_by_its_control_file_uses_the_run_beside_it(among_inputs):
    assert run("per-recruit", among_inputs / "smbkc.ctl").exit_code == 0
    written = {path.name for path in (among_inputs / "results/smbkc/per-recruit").iterdir()}
    assert "reference_points.csv" in written and "base" not in written


@pytest.mark.parametrize("layout", ["among its inputs", "results folder"])
def test_another_fit_s_covariance_is_not_used(among_inputs, small_results, tmp_path, layout):
    folder = among_inputs
    if layout == "results folder":
        folder = shutil.copytree(small_results, tmp_path / "results")
    right = legal_error(gmacspy.safe(folder))
    content = (folder / "admodel.cov").read_bytes()
    count = int.from_bytes(content[:4], "little")
    matrix = np.frombuffer(content, "<f8", count**2, offset=4) / 4
    (folder / "admodel.cov").write_bytes(
        content[:4] + matrix.tobytes() + content[4 + matrix.nbytes :]
    )
    safe = gmacspy.safe(folder)
    assert legal_error(safe) == approx(right, rel=1e-2) == approx(0.310, abs=0.005)
    assert any("admodel.cov" in warning for warning in safe.warnings)
    assert any("admodel.cov" in note.text for note in closing_notes([open_run(folder)], []))
    assert any("admodel.cov" in warning for warning in gmacspy.open_results(folder).warnings)


def test_another_run_s_par_file_is_not_used(among_inputs):
    own = gmacspy.open_results(among_inputs)
    edit(among_inputs / "gmacs.par", r"(# log_fbar\[1\]:\n)\S+", r"\g<1>-3.21")
    again = gmacspy.open_results(among_inputs)
    assert again.parameters.value == approx(own.parameters.value, abs=1e-7)


def test_a_report_alone_keeps_its_own_figures_and_states_its_peel(gmacs, tmp_path):
    whole = gmacs(copy_case(SMALL, tmp_path / "whole"), "-retro", 1)
    (alone := tmp_path / "away" / "alone").mkdir(parents=True)
    shutil.copy(whole / "Gmacsall.out", alone)
    with pytest.raises(gmacspy.InputError, match="were not found"):
        gmacspy.open_results(alone)
    bare, full = open_run(alone), open_run(whole)
    assert bare.advice["ofl"] == full.advice["ofl"]
    assert (bare.peel, bare.cautions, bare.status) == (1, full.cautions, full.status)
    assert (bare.tier, bare.tier_level, "abc" in bare.advice) == (None, "a", False)
    assert (bare.units.weight, bare.units.crab) == (full.units.weight, full.units.crab)


def test_a_die_off_is_the_same_in_the_model_and_in_the_report(small_results):
    fit = gmacspy.open_results(small_results)
    assert die_offs_in_report(open_run(fit).outputs) == []
    values = fit.parameters.value.copy()
    (place,) = (
        place
        for place, name in enumerate(fit.parameter_names)
        if re.match("Log_fdev_Groundfish_trawl_year_2000", name)
    )
    values[place] += 11
    killed = Runner(fit.case).evaluate(values)
    assert die_offs_in_report(open_run(killed).outputs) == [2000]
    assert open_run(killed).convergence.doubts[-1].startswith("In 2000 a fleet kills far more")


@pytest.mark.parametrize("form", ["Gmacsall.out", "folder", "Results"])
def test_any_run_serves_as_a_pin(small_results, form):
    fit = gmacspy.open_results(small_results)
    pins = {"Gmacsall.out": small_results / "Gmacsall.out", "folder": small_results, "Results": fit}
    again = gmacspy.evaluate(gmacspy.load_case(SMALL), pin=pins[form])
    assert again.objective == approx(fit.objective, abs=1e-6)
    assert again.input_warnings == fit.input_warnings


def test_a_report_pins_a_related_model_by_name_and_no_other(small_results, tmp_path):
    fit, folder = gmacspy.open_results(small_results), copy_case(SMALL, tmp_path / "peel")
    set_value(folder / "gmacs.dat", "years to peel", 0, 1)
    peel = gmacspy.evaluate(gmacspy.load_case(folder), pin=small_results / "Gmacsall.out")
    own = dict(zip(fit.parameter_names, fit.parameters.value, strict=True))
    names = np.array(peel.parameter_names)[peel.estimated]
    assert peel.parameters.value[peel.estimated] == approx([own[n] for n in names], abs=1e-7)
    assert any("was matched by name" in warning for warning in peel.input_warnings)
    with pytest.raises(gmacspy.InputError, match="A pin must be of the same model"):
        pin_for(gmacspy.load_case(EXAMPLE), small_results / "Gmacsall.out")


def test_numpy_numbers_and_results_are_taken(small_results, tmp_path):
    fit = gmacspy.open_results(small_results)
    numbers = {"buffer": np.float32(0.75), "p_star": np.float64(0.4), "legal_size": np.int64(120)}
    gmacspy.safe(fit, **numbers).write(tmp_path / "safe")
    assert read_summary(tmp_path / "safe")["legal_size"] == 120
    gmacspy.tier4(small_results, m=np.float64(0.2), index=1).write(tmp_path / "tier4")
    assert read_summary(tmp_path / "tier4")["m"] == 0.2
    by_folder = gmacspy.tier5(small_results).summary["management"]
    assert gmacspy.tier5(fit).summary["management"] == by_folder
    with pytest.raises(gmacspy.InputError, match="not Case"):
        gmacspy.safe(fit.case)


@pytest.mark.parametrize("case", SMBKC)
def test_admb_s_report_serves_as_a_pin(case, tmp_path):
    """The OFL is ADMB's."""
    done = run("eval", case, "--pin", case / "admb/Gmacsall.out", "--out", tmp_path)
    assert done.exit_code == 0, done.output
    assert read_summary(tmp_path)["management"]["ofl"]["value"] == approx(129.45547588, rel=1e-6)
    assert (tmp_path / "inputs/gmacs.pin").read_text("utf-8").startswith("# Number of parameters")


@pytest.mark.parametrize("case", SMBKC)
def test_admb_s_run_is_refused_beside_other_reference_years(case, tmp_path):
    """The OFL is ADMB's."""
    copy_case(case / "admb", copy_case(case, tmp_path) / "admb")
    edit(tmp_path / "sm24.prj", r"^1978 2023 +# First and last year for average rec", "1996 2023 #")
    with pytest.raises(gmacspy.InputError, match=r"sm24\.prj"):
        gmacspy.open_results(tmp_path / "admb")
    safe = gmacspy.safe(tmp_path / "admb")
    assert safe.tables["basis"]["ofl"][0] == approx(129.45547588)
    assert "sm24.prj" in safe.warnings[0]


@pytest.mark.parametrize("case", reference_cases("assessments/nsrkc"))
def test_weights_in_pounds_are_doubted_in_every_command(case):
    admb = open_run(case / "admb")
    assert "If weight at size is in pounds" in admb.units.doubt
    analyses = gmacspy.tier5(admb), gmacspy.tier4(admb, m=0.18, index=1), gmacspy.per_recruit(admb)
    for analysis in analyses:
        assert admb.units.doubt in " ".join(analysis.warnings), analysis.command
    assert not open_run(case / "admb", weight_unit="1000_lb").units.doubt
