"""Optima at which an imprecise bycatch stands in for deaths that nobody recorded."""

from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.simulator import Simulator
from gmacspy.estimation import die_offs
from gmacspy.estimation.fit import past_die_offs
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.results.results import run_of
from gmacspy.results.runner import Runner
from tests.support import records, reference_cases

DEVIATION = "Log_fdev_Trawl_Bycatch_year_1999_season_3"
TRUE_F = 2.0


def with_bycatch(case, rows, cv):
    bycatch = tuple(replace(row, cv=cv) for row in rows)
    return replace(case, data=replace(case.data, catches=(*case.data.catches[:2], bycatch)))


def found_in(results):
    return die_offs.die_offs(run_of(results).model, run_of(results).evaluation)


@pytest.fixture(scope="module")
def overlooked(example_fit):
    """Data drawn with a heavy trawl F in 1999, but the bycatch as recorded; fitted without it."""
    run, place = run_of(example_fit), example_fit.parameter_names.index(DEVIATION)
    (own,) = (r for r in die_offs.removals(run.model, run.evaluation) if r.deviation == place)
    truth = example_fit.parameters.value.copy()
    truth[place] += np.log(TRUE_F / own.f)
    drawn = Simulator(example_fit.case, truth).draw(1)
    runner = Runner(with_bycatch(drawn, example_fit.case.data.catches[2], cv=4.0))
    return runner.refit(example_fit.parameters.value, None, hessian=False)


@pytest.fixture(scope="module")
def searched(overlooked):
    return gmacspy.fit(overlooked.case, starts=2, jobs=1, hessian=False)


def test_the_search_finds_a_die_off_that_a_descent_overlooks(overlooked, searched):
    assert overlooked.status == "converged"
    assert not found_in(overlooked)
    assert not any("die-off" in warning for warning in overlooked.warnings)
    (found,) = found_in(searched)
    assert searched.parameter_names[found.deviation] == DEVIATION
    assert found.f == pytest.approx(TRUE_F, rel=0.3)
    assert searched.objective < overlooked.objective - 2


def test_a_die_off_is_warned_of_with_the_optimum_that_has_none(overlooked, searched, tmp_path):
    gmacspy.write_results(searched, tmp_path)
    best, *others = records(tmp_path / "optima.csv")
    without = next(row for row in others if not row["die_offs"])
    assert best["die_offs"] == "1999"
    assert float(without["objective"]) == pytest.approx(overlooked.objective, abs=1e-4)
    (warning,) = (each for each in searched.warnings if "die-off" in each)
    assert "eag.dat, line 196: catch 3 (Trawl_Bycatch) in 1999" in warning
    assert without["pin"] in warning


def test_the_safe_tables_of_a_die_off_come_with_a_warning(overlooked, searched):
    assert any("die-off" in each and "1999" in each for each in gmacspy.safe(searched).warnings)
    assert not any("die-off" in each for each in gmacspy.safe(overlooked).warnings)


def test_a_random_start_crosses_to_the_die_off_and_says_so(overlooked, searched):
    start = overlooked.parameters.value
    found = Runner(overlooked.case).fit(start, hessian=False, is_cold=True, first_phase=99)
    assert found.objective == pytest.approx(searched.objective, abs=1e-4)
    assert found.parameter_names.index(DEVIATION) in run_of(found).estimate.freed


def test_smaller_cvs_rule_a_die_off_out(overlooked):
    tight = with_bycatch(overlooked.case, overlooked.case.data.catches[2], cv=0.3)
    found = gmacspy.fit(tight, starts=2, jobs=1, hessian=False)
    assert found.status == "converged"
    assert not found_in(found)


def test_a_model_that_wants_no_die_off_spends_no_descent_on_one(example_fit):
    runner = Runner(example_fit.case)
    problem = Problem(runner.objective, runner.engine, example_fit.parameters.value, Meter())
    point = problem(problem.best.x)
    crossed = past_die_offs(problem, point, run_of(example_fit).estimate.hessian)
    assert (crossed.point.value, crossed.others, problem.meter.calls) == (point.value, [], 1)


@pytest.mark.parametrize("case", reference_cases("versions/2.01.M.10_aigkc_wag"))
def test_routes_that_all_agree_do_not_hide_a_lower_die_off(case):
    found = gmacspy.fit(gmacspy.load_case(case), starts=2, jobs=1, hessian=False)
    ends = [start["route_objective"] for start in found.search["by_start"]]
    assert ends == pytest.approx([3014.5067] * 2, abs=1e-3)
    assert found.objective == pytest.approx(3013.7181, abs=1e-3)
    assert found.search["ofl_range"] == pytest.approx([843.20, 900.23], abs=0.01)
