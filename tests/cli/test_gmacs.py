"""The `gmacs` command, run in a case's folder as scripts run ADMB's."""

import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from gmacspy.cli.gmacs import main
from gmacspy.formats.psv import psv_file, read_psv
from gmacspy.formats.results import read_outputs
from tests.model.small import Small
from tests.support import edit, pin_values, run, set_value

ONCE = "-noest", "-nohess"


@pytest.fixture
def here(case_folder, monkeypatch):
    monkeypatch.chdir(case_folder)
    return case_folder


@pytest.fixture
def pinned(here, example_results):
    shutil.copyfile(example_results / "gmacs.par", here / "gmacs.pin")
    return here


def gmacs(*flags, code=0):
    result = CliRunner().invoke(main, list(map(str, flags)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


@pytest.mark.slow
def test_a_fit_replaces_earlier_outputs_and_no_input(here, example_results):
    inputs = {path: path.read_bytes() for path in here.iterdir()}
    for name in ("Gmacsall.out", "gmacs.std"):
        (here / name).write_text("from ADMB", encoding="utf-8")
    gmacs("-rs", "-nox", "-nohess", "-gbs", "2e9", "-ams", 1000, "-verbose", 1)
    assert not (here / "gmacs.std").exists()
    assert run("diff", here, example_results).exit_code == 0
    assert inputs == {path: path.read_bytes() for path in inputs}


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["-noest"], ["-maxfn", 0], ["-phase", 20]])
def test_standard_errors_from_a_pin_that_gmacs_dat_does_not_ask_for(flags, pinned, example_results):
    assert "Starting from gmacs.pin" in gmacs(*flags)
    assert run("diff", pinned / "gmacs.std", example_results / "gmacs.std").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["-ainp", "-apin", "-pin"])
def test_a_named_pin(flag, here, example_results):
    par = example_results / "gmacs.par"
    gmacs(flag, par, "-stopAfterFnCall", 1)
    assert pin_values(here / "gmacs.par") == pytest.approx(pin_values(par))
    assert "can't read the pin file" in gmacs(flag, "absent.pin", code=2)


def test_inputs_with_the_names_of_outputs_are_kept(pinned):
    (pinned / "gmacs.pin").rename("gmacs.par")
    (pinned / "eag.ctl").rename("gmacs_out.ctl")
    edit(pinned / "gmacs.dat", "eag.ctl", "gmacs_out.ctl")
    par, control = ((pinned / name).read_bytes() for name in ("gmacs.par", "gmacs_out.ctl"))
    assert "Left gmacs_out.ctl as it is" in gmacs("-ainp", "gmacs.par", *ONCE)
    assert (pinned / "previous" / "gmacs.par").read_bytes() == par
    assert (pinned / "gmacs_out.ctl").read_bytes() == control


def test_peel_and_last_phase(here):
    gmacs("-retro", 2, "-maxph", 1, *ONCE)
    found = read_outputs(here)
    assert (found.series["year"].max(), found.parameters["phase"].max()) == (2019, 1)
    assert "# nyrRetro\n2\n" in (here / "gmacs_files_in.dat").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_jitter_is_repeated_from_its_seed(here):
    def start(*flags):
        gmacs(*flags, *ONCE)
        return pin_values(here / "gmacs.par")

    plain, first = start(), start("-jitter", 0)
    seed = (here / "jitter.txt").read_text(encoding="utf-8").strip()
    assert np.array_equal(start("-jitter", seed), first) and not np.allclose(first, plain)
    set_value(here / "gmacs.dat", "jitter the starting", 0, 1)
    assert not np.allclose(start(), first) and not np.allclose(start(), plain)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["-maxfn", 3], ["-stopAfterFnCall", 5]])
def test_a_fit_that_is_stopped_fails(flags, here):
    assert "was stopped" in gmacs(*flags, code=3)
    assert (here / "FIT_FAILED.txt").exists()
    gmacs(*ONCE)
    assert not (here / "FIT_FAILED.txt").exists()


def test_mceval_projects_the_saved_draws(pinned, example_fit):
    assert "can't read the draws" in gmacs("-mceval", code=2)
    draws = np.tile(example_fit.parameters.value[example_fit.estimated], (2, 1))
    (pinned / "gmacs.psv").write_bytes(psv_file(draws))
    gmacs("-mceval")
    table = np.loadtxt(pinned / "mcoutREF.rep", skiprows=1)
    assert np.isclose(table, example_fit.management["ofl"].value, 1e-5).any(axis=1).all()
    assert not (pinned / "Gmacsall.out").exists()


def test_mcmc_saves_one_draw_in_each_k(pinned, example_fit, monkeypatch):
    """The sampler has its own tests, and is slow."""

    def draws(objective, values, count, seed):
        return np.tile(values[objective.model.parameters.estimated], (count, 1)) + seed, False

    monkeypatch.setattr("gmacspy.cli.in_place.require_sampler", lambda: None)
    monkeypatch.setattr("gmacspy.cli.in_place.draws_for_admb", draws)
    assert "saves no draw" in gmacs("-mcmc", 5, "-mcsave", 10, code=2)
    gmacs("-mcmc", 1000, "-mcsave", 250, "-mcscale", 500, "-mcseed", 1, *ONCE)
    expected = example_fit.parameters.value[example_fit.estimated] + 1
    saved = read_psv(pinned / "gmacs.psv", len(expected))
    assert saved == pytest.approx(np.tile(expected, (4, 1)))


def test_bad_input_never_exits_with_0(here):
    assert "-sim is not supported" in gmacs("-sim", 1, code=2)
    gmacs("stray", code=2)
    gmacs("-retro", "two", code=2)
    (here / "Gmacsall.out").write_text("earlier", encoding="utf-8")
    set_value(here / "gmacs.dat", "peel", 0, "x")
    assert "gmacs.dat, line" in gmacs(code=2)
    assert (here / "Gmacsall.out").read_text(encoding="utf-8") == "earlier"
    assert "wrote no results" in (here / "FIT_FAILED.txt").read_text(encoding="utf-8")
    (here / "gmacs.dat").unlink()
    assert "there is no gmacs.dat" in gmacs(code=2)


def test_flags_without_effect_are_accepted(pinned):
    idle = "-crit 1e-4 -iprint 10 -display 2 -hbf -hbf 1 -nosdmcmc -hess_step -hess_step 5"
    assert "evaluated" in gmacs(*idle.split(), "-noest", "-est")
    assert not (pinned / "gmacs.std").exists()


@pytest.mark.slow
def test_a_binary_pin_restores_the_last_run(pinned):
    gmacs(*ONCE)
    (pinned / "gmacs.pin").unlink()
    values = np.fromfile("gmacs.bar")
    assert values == pytest.approx(pin_values(pinned / "gmacs.par"))
    gmacs("-binp", "gmacs.bar", *ONCE)
    assert np.array_equal(np.fromfile("gmacs.bar"), values)
    (pinned / "text.bar").write_text("1 2 3", encoding="utf-8")
    assert "is not a .bar file" in gmacs("-binp", "text.bar", code=2)


def test_ind_names_another_gmacs_dat(here):
    (here / "gmacs.dat").rename("run 2.dat")
    gmacs("-ind", "run 2.dat", *ONCE)
    assert (here / "Gmacsall.out").exists()


def test_iseed_seeds_a_jitter_whose_row_is_written(pinned):
    gmacs("-jitter", 7, *ONCE)
    first = (pinned / "jitter.csv").read_text(encoding="utf-8")
    gmacs("-jitter", "-iseed", 7, *ONCE)
    assert (pinned / "jitter.csv").read_text(encoding="utf-8") == first
    row = dict(zip(*(line.split(", ") for line in first.strip().splitlines()), strict=True))
    parts = [float(value) for value in list(row.values())[7:]]
    assert (row["rseed"], float(row["objFun"])) == ("7", pytest.approx(sum(parts)))


def test_mcmc_saves_draws_only_with_mcsave_or_nuts(pinned):
    assert "saves no draws" in gmacs("-hbf", "-mcmc", 10, *ONCE)
    assert "-nuts needs -mcmc" in gmacs("-nuts", code=2)


@pytest.mark.slow
def test_the_expected_data_fit_without_residuals(pinned):
    gmacs(*ONCE)
    listed = read_outputs(pinned).catches["predicted"]
    rows = (pinned / "simdata.out").read_text(encoding="utf-8").split("#")[1].split()[1:]
    assert np.array(rows, dtype=float) == pytest.approx(listed, abs=1e-4)
    shutil.copyfile("gmacs_out.dat", "eag.dat")
    gmacs(*ONCE)
    again = read_outputs(pinned)
    assert np.abs(again.catches["residual"]).max() == 0
    for table in (again.indices, again.compositions):
        assert table["observed"] == pytest.approx(table["predicted"], abs=2e-4)


def test_the_files_of_newer_versions(pinned):
    gmacs(*ONCE)
    assert not (pinned / "gmacs_rep.par").exists()
    gmacs("--report-layout", "2.20.37", *ONCE)
    for name in ("gmacs_rep.par", "gmacs_rep_last.par"):
        assert pin_values(pinned / name) == pytest.approx(pin_values(pinned / "gmacs.par"))
    first = (pinned / "gmacs_popprog.csv").read_text(encoding="utf-8").splitlines()[1].split(", ")
    assert first[:5] == ["1960", "1", "male", "mature", "new"]


def test_rseed_prj_seeds_the_projection_of_gmacs_3(tmp_path, monkeypatch):
    Small(version="3.00.02").write(tmp_path)
    monkeypatch.chdir(tmp_path)

    def projected(seed):
        gmacs("--gmacs-version", "3.00.02", "-rseed_prj", seed, "-jitter", 1, *ONCE)
        return (tmp_path / "projections_output.dat").read_text(encoding="utf-8")

    assert projected(2) == projected(2) != projected(3)
