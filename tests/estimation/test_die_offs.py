"""Optima at which an imprecise bycatch stands in for deaths that nobody recorded."""

from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.simulator import Simulator
from gmacspy.estimation import die_offs, fit, search
from gmacspy.results.optima import near_in_words
from gmacspy.results.results import run_of
from gmacspy.results.runner import Runner
from gmacspy.tables.folder import read_summary
from tests.support import copy_case, records, reference_cases, run

pytestmark = pytest.mark.slow

DEVIATION = "Log_fdev_Trawl_Bycatch_year_1999_season_3"
TRUE_F = 2.0


def with_bycatch(case, rows, cv):
    bycatch = tuple(replace(row, cv=cv) for row in rows)
    return replace(case, data=replace(case.data, catches=(*case.data.catches[:2], bycatch)))


def die_offs_in(results):
    return die_offs.die_offs(run_of(results).model, run_of(results).evaluation)


@pytest.fixture(scope="module")
def plausible(example_fit):
    """Data drawn with a heavy trawl F in 1999, but the bycatch as recorded; fitted without it."""
    own, place = run_of(example_fit), example_fit.parameter_names.index(DEVIATION)
    (removal,) = (r for r in die_offs.removals(own.model, own.evaluation) if r.deviation == place)
    truth = example_fit.parameters.value.copy()
    truth[place] += np.log(TRUE_F / removal.f)
    drawn = Simulator(example_fit.case, truth).draw(1)
    runner = Runner(with_bycatch(drawn, example_fit.case.data.catches[2], cv=4.0))
    return runner.refit(example_fit.parameters.value, None, hessian=False)


@pytest.fixture(scope="module")
def die_off(plausible):
    """The same data, fitted from a pin at their die-off."""
    runner = Runner(plausible.case)
    optimum = runner.die_off_optima(plausible.parameters.value)[0]
    return runner.fit(optimum.values, hessian=False)


def test_a_die_off_is_found_when_it_is_looked_for(plausible, die_off):
    assert plausible.status == die_off.status == "converged"
    assert not die_offs_in(plausible)
    (removal,) = die_offs_in(die_off)
    assert die_off.parameter_names[removal.deviation] == DEVIATION
    assert removal.f == pytest.approx(TRUE_F, rel=0.3)
    assert die_off.objective < plausible.objective - 2


def test_a_fit_from_a_pin_stays_at_a_die_off_and_warns(plausible, die_off):
    (warning,) = (each for each in die_off.warnings if "die-off" in each)
    assert "eag.dat, line 196: catch 3 (Trawl_Bycatch) in 1999" in warning
    assert not any("die-off" in each for each in plausible.warnings)
    (back,) = Runner(die_off.case).die_off_optima(die_off.parameters.value)
    assert back.objective == pytest.approx(plausible.objective, abs=1e-4)


@pytest.mark.parametrize("starts", [1, 2])
def test_a_cold_fit_that_lands_in_a_die_off_goes_back_and_lists_it(
    plausible, die_off, starts, tmp_path, monkeypatch
):
    """Where a descent lands depends on rounding, so here every one is sent to the die-off."""
    run_phases = fit.run_phases

    def landing(model, engine, _, meter, strategy):
        return run_phases(model, engine, die_off.parameters.value, meter, fit.PHASES)

    monkeypatch.setattr(fit, "run_phases", landing)
    monkeypatch.setattr(search, "run_phases", landing)
    results = gmacspy.fit(plausible.case, starts=starts, jobs=1, hessian=False)
    assert results.objective == pytest.approx(plausible.objective, abs=1e-4)
    assert not any("die-off" in each for each in results.warnings)
    ofl = results.management["ofl"].value
    assert results.search["ofl_range"] == [ofl, ofl]

    gmacspy.write_results(results, tmp_path)
    own, listed = records(tmp_path / "optima.csv")
    assert (own["die_offs"], listed["die_offs"]) == ("", "1999")
    at_pin = gmacspy.evaluate(plausible.case, pin=tmp_path / listed["pin"])
    assert at_pin.objective == pytest.approx(die_off.objective, abs=1e-4)
    assert "lower but implausible, with a die-off in 1999" in near_in_words(results.search)


def test_a_search_from_a_pin_at_a_die_off_leaves_it(plausible, die_off):
    results = gmacspy.fit(plausible.case, pin=die_off, starts=2, jobs=1, hessian=False)
    assert results.objective == pytest.approx(plausible.objective, abs=1e-4)
    assert [each["die_offs"] for each in results.search["implausible"]] == ["1999"]


def test_the_safe_tables_of_a_die_off_come_with_a_warning(plausible, die_off):
    assert any("die-off" in each and "1999" in each for each in gmacspy.safe(die_off).warnings)
    assert not any("die-off" in each for each in gmacspy.safe(plausible).warnings)


def test_jitters_stay_in_their_basins(plausible, die_off):
    for base, years in ((plausible, []), (die_off, [1999])):
        jitters = gmacspy.jitter(base, runs=1, sd=0.005, jobs=1)
        (optimum,) = jitters.summary["optima"]
        assert (optimum["share"], optimum["is_base"], optimum["die_offs"]) == (1, True, years)


def test_a_jitter_at_a_die_off_is_marked_and_never_advised(plausible, die_off, monkeypatch):
    monkeypatch.setattr("gmacspy.analyses.jitter.jittered", lambda *_: die_off.parameters.value)
    monkeypatch.setattr("gmacspy.analyses.jitter.run_batch", in_this_process)
    jitters = gmacspy.jitter(plausible, runs=1)
    lower, base = jitters.tables["optima"].rows
    assert (lower["die_offs"], lower["share"], base["is_base"]) == ("1999", 1, True)
    assert lower["catch"] == pytest.approx(die_off.likelihoods["catch"], abs=1e-3)
    assert base["catch"] == pytest.approx(plausible.likelihoods["catch"])
    assert list(jitters.tables["jitter"]["die_offs"]) == ["1999"]
    assert (jitters.summary["best_pin"], jitters.files) == (None, {})
    assert jitters.summary["best_objective"] == plausible.objective


def in_this_process(work, tasks, **_):
    return dict(work(name, task) for name, task in tasks.items())


def test_smaller_cvs_rule_a_die_off_out(plausible):
    runner = Runner(with_bycatch(plausible.case, plausible.case.data.catches[2], cv=0.3))
    tight = runner.refit(plausible.parameters.value, None, hessian=False)
    assert runner.die_off_optima(tight.parameters.value) == []


@pytest.mark.search
@pytest.mark.parametrize(
    "case", reference_cases("versions/2.01.M.10_aigkc_wag", "field/aigkc_wag_2.20.16")
)
def test_the_default_fit_is_the_accepted_western_aleutian_model(case, tmp_path):
    version = (case / "version").read_text(encoding="utf-8").strip()
    objective, ofl = (3014.50670, 900.23) if version < "2.2" else (5144.46661, 849.2655)
    inputs = copy_case(case, tmp_path / "case")
    done = run("fit", inputs, "--gmacs-version", version, "--no-hessian", "--out", tmp_path / "fit")
    summary = read_summary(tmp_path / "fit")
    assert (done.exit_code, summary["search"]["confirmed"]) == (0, True)
    assert summary["objective"] == pytest.approx(objective, abs=1e-4)
    assert summary["management"]["ofl"]["value"] == pytest.approx(ofl, abs=0.005)


@pytest.mark.parametrize("case", reference_cases("field/aigkc_wag_2.20.16"))
def test_jitters_of_the_accepted_model_end_where_their_descents_do(case, tmp_path):
    options = "--gmacs-version", "2.20.16", "--pin", case / "admb/gmacs.par", "--no-hessian"
    run("fit", copy_case(case, tmp_path / "case"), *options, "--out", tmp_path / "fit")
    done = run("jitter", tmp_path / "fit", "--runs", 3, "--sd", 0.1, "--jobs", 1)
    summary = read_summary(tmp_path / "fit/jitter")
    (base,) = (each for each in summary["optima"] if each["is_base"])
    assert base["objective"] == pytest.approx(5144.46661, abs=1e-4)
    assert base["share"] > 0
    assert (summary["freed_runs"], summary["best_pin"]) == (0, None)
    assert {row["freed"] for row in records(tmp_path / "fit/jitter/jitter.csv")} == {""}
    assert "--pin" not in done.output
