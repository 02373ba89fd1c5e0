"""What a report takes from a run, without drawing it."""

import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gmacspy.report.data import observed_catch
from gmacspy.report.residuals import residual_tables
from gmacspy.report.verdict import verdict
from gmacspy.results.units import units_of
from gmacspy.runs import observations, side_by_side
from gmacspy.runs.convergence import convergence, verdict_from_files
from gmacspy.runs.finding import find_analyses, find_runs, short_names
from gmacspy.runs.reopen import open_run
from gmacspy.units import POUND, tonnes_in
from tests.support import EXAMPLE, copy_case, reference_cases


@pytest.fixture(scope="module")
def example(example_results):
    return open_run(example_results)


@pytest.mark.parametrize(
    ("unit", "tonnes"),
    [
        *[("t", 1), ("Tonnes", 1), ("1000_mt", 1e3), ("thousands_of_t", 1e3), ("kg", 1e-3)],
        *[("lbs", POUND), ("1000_lb", 0.45359237), ("Million_pounds", 453.59237)],
        *[(unit, None) for unit in ("", "weight_units", "tons", "Mlb", "100_t", "1000s")],
    ],
)
def test_only_unambiguous_units_are_converted(unit, tonnes):
    assert tonnes_in(unit) == pytest.approx(tonnes)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/*"))
def test_admb_runs_are_read_as_the_model_fitted_them(case):
    run = open_run(case / "admb")
    outputs, terms = run.outputs, Counter()
    for index in observations.indices(run).values():
        terms[index.series] += np.sum(np.log(index.sd) + 0.5 * index.residuals**2)
    for series, raw in outputs.series_likelihoods.where(component="Index").rows("series", "raw"):
        assert terms[series] == pytest.approx(raw, abs=0.02)
    given = [row.observed * row.multiplier for rows in run.case.data.catches for row in rows]
    shown = observed_catch(outputs.catches)
    assert np.isclose(shown[shown > 0, None], given, rtol=1e-3, atol=2e-4).any(axis=1).all()
    assert run.advice["abc"].value == run.rule.buffer * run.advice["ofl"].value
    assert run.units.seems_pounds == units_of(outputs).seems_pounds == (case.name == "nsrkc")
    assert not any("aggregated" in name for name in outputs.parameters["name"])
    counts_otherwise = case.name in ("smbkc", "bbrkc", "snow", "snow31")
    assert run.units.numbers_label == ("model's units" if counts_otherwise else "1000s")
    parts = {tuple(p.label for p in s.parts) for s in observations.compositions(run, 1).values()}
    assert (("male", "female") in parts) == (case.name == "bbrkc")


def test_the_report_s_residual_statistics_are_those_of_the_fit_s_table(example, example_fit):
    compositions = {"fit": observations.compositions(example, 1)}
    _, sizes, means = residual_tables({"fit": observations.indices(example)}, compositions)
    table = example_fit.tables["composition_series"]
    for page_table, heading, column in (
        (sizes, "Pearson SDNR", "sdnr"),
        (sizes, "Pearson MAR", "mar"),
        (means, "Francis weight", "francis_weight"),
    ):
        place = page_table.sheet.columns.index(heading)
        shown = [row[place] for row in page_table.sheet.rows]
        assert shown == pytest.approx(table[column], abs=1e-4)


def test_one_step_residuals_follow_the_seed(example):
    first, again, other = (
        next(iter(observations.compositions(example, seed).values())).one_step for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other, equal_nan=True)


def test_advice_from_admbs_files_alone_is_the_fits(example_fit, example_results, tmp_path):
    folder = copy_case(EXAMPLE, tmp_path)
    for name in ("Gmacsall.out", "gmacs.std"):
        shutil.copy(example_results / name, folder)
    advice = open_run(folder).advice
    for name, expected in example_fit.management.items():
        assert advice[name].value == pytest.approx(expected.value, rel=1e-6)
    (folder / "gmacs_in.prj").write_text("# ABCBuffer\n0.5\n")
    changed = open_run(folder)
    assert changed.advice["abc"].value == 0.5 * advice["ofl"].value
    assert "the control rule's buffer is" in changed.stale[0]


def test_verdict_converts_the_ofl_from_the_unit_given(example_fit, example_results):
    ofl = example_fit.management["ofl"].value
    tile = verdict(open_run(example_results, weight_unit="1000_lb")).tiles[2]
    assert (tile.value, tile.detail) == (
        f"{ofl * 0.45359237:,.0f} t",
        f"{ofl / 1e3:.4g} million lb",
    )


@pytest.mark.parametrize(
    ("gradient", "failure", "level"),
    [(1e-5, "", "good"), (1e-3, "", "caution"), (1.0, "", "bad"), (1e-5, "not converged", "bad")],
)
def test_convergence_without_a_summary(example, gradient, failure, level):
    outputs = replace(example.outputs, largest_gradient=gradient, failure=failure)
    words = convergence(verdict_from_files(outputs), has_errors=True, die_off_years=[])
    assert (words.level, bool(words.doubts)) == (level, level != "good")
    without = convergence(verdict_from_files(outputs), has_errors=False, die_off_years=[])
    assert ("has no Hessian" in without.doubts[-1]) == (level != "bad")


def test_side_by_side_matches_series_by_label(example):
    outputs = example.outputs
    later = outputs.indices["series"] > 1
    indices = replace(
        outputs.indices, columns={n: c[later] for n, c in outputs.indices.columns.items()}
    )
    less = replace(outputs, catches=outputs.catches.where(series=3), indices=indices)
    runs = {"all": outputs, "less": less}
    rows = {row[0].strip(): row[1:] for row in side_by_side.likelihood_table(runs).rows}
    assert rows["Total"] == [outputs.likelihoods["value"][-1]] * 2
    assert len(set(rows["Trawl_Bycatch, male, discarded"])) == 1
    assert np.isnan(side_by_side.likelihood_table(runs).rows[1][2])
    assert len(set(rows["Pot_Fishery, male, from 2005"])) == 1
    assert np.isnan(rows["Pot_Fishery, male, from 1995"][1])
    names = [row[0] for row in side_by_side.parameter_table(runs).rows]
    assert "Log_fbar_Trawl_Bycatch" in names
    assert not any("fdev" in name or name == "Steepness" for name in names)


def test_an_analysis_or_a_folder_above_stands_for_its_fit(overlay):
    top, fit = overlay.parent, overlay.parent / "fit"
    assert find_runs([fit / "retro"]) == [fit.resolve()]
    assert find_runs([top, fit]) == [top / "elsewhere" / "bare", fit]
    assert [each.command for each in find_analyses([top, fit])] == ["mcmc", "retro"]


def test_runs_are_named_by_what_tells_their_folders_apart():
    assert short_names([Path("a/one/admb"), Path("a/two/admb")]) == ["one", "two"]
    assert short_names([Path("a/one"), Path("b/c/two")]) == ["one", "two"]
