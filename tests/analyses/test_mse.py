"""The closed loop. Expected values are the program's own unless a test says where they are from."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

import gmacspy
from gmacspy.analyses.mse import estimators, mse
from gmacspy.analyses.mse.chance import Chance, Stream
from gmacspy.analyses.mse.performance import performance_rows
from gmacspy.analyses.mse.plan import read_plan
from gmacspy.analyses.mse.sampling import Sample, with_samples
from gmacspy.analyses.mse.study import open_study
from gmacspy.cases.advance.next_year import NextYear
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.starts import carried_over
from gmacspy.formats.psv import psv_file
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.results import run_of
from tests.support import EXAMPLE, ROOT, records, reference_cases, run

pytestmark = pytest.mark.slow
PERFECT = {"estimator": "truth", "catch": "abc"}
CLOSED = {"estimator": "truth", "catch": "none"}
REFIT = {"estimator": "refit", "catch": "abc"}


def write_plan(folder, fit, procedures, *, truth=(), years=3, replicates=1, **more):
    plan = {"format_version": 1, "years": years, "replicates": replicates, **more}
    plan |= {"truths": {"base": {"run": str(fit), **dict(truth)}}, "procedures": procedures}
    text = yaml.safe_dump(yaml.safe_load(repr(plan)), sort_keys=False)  # repr, to have no aliases
    (folder / "plan.yaml").write_text(text, encoding="utf-8")
    return folder / "plan.yaml"


def paths_of(analysis, procedure):
    table = analysis.tables["paths"]
    return {name: column[table["procedure"] == procedure] for name, column in table.items()}


@pytest.fixture
def loop(tmp_path, example_results):
    """Runs a plan on the example, in this process."""

    def run_plan(procedures, **options):
        analysis = mse(write_plan(tmp_path, example_results, procedures, **options), jobs=1)
        assert not analysis.problems
        return analysis

    return run_plan


@pytest.fixture(scope="module")
def smbkc_fit(tmp_path_factory):
    """St. Matthew blue king crab, with surveys, instantaneous seasons and weights by year."""
    folder = tmp_path_factory.mktemp("smbkc")
    fit = gmacspy.fit(gmacspy.load_case(ROOT / "cases" / "smbkc_2012"), starts=1)
    gmacspy.write_results(fit, folder)
    return folder


@pytest.mark.parametrize("case", reference_cases("assessments/aigkc_eag"))
def test_known_answers_with_mean_recruitment(case, tmp_path):
    """From the specification, whose fit differs from ADMB's by about 1e-6."""
    procedures = {"fished": {"estimator": "truth", "catch": "f_ofl"}, "closed": CLOSED}
    plan = write_plan(tmp_path, case / "admb", procedures, truth={"recruitment": "mean"}, years=200)
    analysis = mse(plan, jobs=1)
    fished, closed = (paths_of(analysis, name) for name in procedures)
    for column, expected in (
        (fished["true_mmb"], [6878.838, 6515.673, 6728.578, 6729.562]),
        (fished["true_ofl"], [2394.353, 2017.964, 1963.557, 1964.732]),
        (closed["true_mmb"], [9143.275, 10421.932, 16952.645, 18748.092]),
    ):
        assert column[[0, 1, 9, 199]] == pytest.approx(expected, rel=3e-6)


def test_f_ofl_gives_the_fits_advice_and_leads_to_b_msy(loop, example_fit):
    procedure = {"estimator": "truth", "catch": "f_ofl"}
    paths = paths_of(loop({"f": procedure}, truth={"recruitment": "mean"}, years=80), "f")
    advice = {name: each.value for name, each in example_fit.management.items()}
    assert paths["true_mmb"][0] == pytest.approx(advice["mmb"], rel=1e-8)
    assert paths["true_ofl"][0] == pytest.approx(advice["ofl"], rel=1e-8)
    assert paths["true_mmb"][-1] == pytest.approx(advice["b_msy"], rel=1e-4)


def test_the_catch_is_the_tac_which_is_the_lesser_limit(loop, example_fit):
    state = PERFECT | {"strategy": "golden-king-east", "figures": {"rate": 0.05}}
    procedures = {"abc": PERFECT | {"buffer": 0.6}, "state": state, "closed": CLOSED}
    analysis = loop(procedures)
    table = analysis.tables["paths"]
    assert table["retained_catch"] == pytest.approx(table["tac"], rel=1e-9)
    assert table["estimated_mmb"] == pytest.approx(table["true_mmb"], rel=1e-9)
    by_abc, by_state, closed = (paths_of(analysis, name) for name in procedures)
    assert by_abc["tac"][0] == pytest.approx(0.6 * example_fit.management["retained_ofl"].value)
    assert 0 < by_state["tac"][0] < 0.8 * by_abc["tac"][0]
    assert not closed["f"].any() and (closed["total_catch"] > 0).all()


def test_implementation_error_and_the_cap_on_f(loop):
    procedures = {"erring": PERFECT | {"implementation_error": 0.3, "buffer": 0.5}}
    paths = paths_of(loop(procedures), "erring")
    normals = np.array(
        list(Chance(1, 1).normals(range(2022, 2025), Stream.IMPLEMENTATION).values())
    )
    assert paths["retained_catch"] == pytest.approx(paths["tac"] * np.exp(0.3 * normals - 0.045))

    analysis = loop({"capped": PERFECT}, truth={"max_f": 0.1})
    paths = paths_of(analysis, "capped")
    assert paths["f"] == pytest.approx(0.1) and (paths["retained_catch"] < paths["tac"]).all()
    assert analysis.summary["assessments"][0]["years_with_f_capped"] == 3
    assert "in 3 of 3 years F reached" in analysis.warnings[-1]


def test_procedures_meet_the_same_random_numbers(loop):
    truth = {"mortality_events": [{"chance": 0.5, "multiplier": 2}]}
    procedures = {"one": REFIT, "closed": CLOSED, "same": REFIT}
    analysis = loop(procedures, truth=truth, years=2, replicates=2, implementation_error=0.1)
    one, closed, same = (paths_of(analysis, name) for name in procedures)
    for name in one.keys() - {"procedure"}:
        np.testing.assert_array_equal(one[name], same[name])
    assert list(one["fit_status"]) == ["converged"] * 4
    assert len(set(one["recruits"])) > 2 and set(one["m_multiplier"]) == {1, 2}
    for name in ("recruits", "m_multiplier"):
        np.testing.assert_array_equal(one[name], closed[name])


def test_a_saved_case_fitted_alone_gives_its_years_advice(tmp_path, example_results, example_fit):
    plan = write_plan(tmp_path, example_results, {"assessed": REFIT})
    done = run("mse", plan, "--out", tmp_path / "out", "--write-cases", "--jobs", 1)
    assert done.exit_code == 0, done.output
    last = records(tmp_path / "out" / "paths.csv")[-1]
    case = gmacspy.load_case(tmp_path / "out" / "cases" / "base" / "assessed" / last["year"])
    alone = gmacspy.fit(case, hessian=False).management
    for name in ("ofl", "b_msy", "status"):
        assert alone[name].value == pytest.approx(float(last[f"estimated_{name}"]), rel=1e-6)
    old, new = example_fit.case.data, case.data
    assert case.end_year == example_fit.case.end_year + 2
    for before, after in zip(
        old.catches + old.compositions, new.catches + new.compositions, strict=True
    ):
        assert after[:-2] == before
    assert [row for row in new.indices if row.year <= 2021] == list(old.indices)


def one_true_year(study, catch):
    truth = study.truths["base"]
    year = truth.shared.years[0]
    nature, recruits = truth.nature(year), truth.recruits(year)
    fished = truth.shared.fishery.retaining(nature.given, truth.numbers, recruits, catch, 5.0)
    return truth, recruits, fished, truth.step(year, nature, recruits, fished)


def check_data_are_the_models_own(fit, folder):
    """The assessment, advanced a year and set at the true F and recruits, predicts the same."""
    study = open_study(write_plan(folder, fit, {"p": PERFECT}, truth={"conditions": "last_year"}))
    results = study.runs["base"]
    catch = 0.05 * results.ssb.value[-1]
    truth, recruits, fished, passed = one_true_year(study, catch)
    shared = truth.shared
    model = shared.ahead
    names = [entry.name for entry in shared.model.parameters.entries]
    values = carried_over(model.parameters, names, results.parameters.value)
    positions, last = model.positions, model.axes.years - 1
    for (fleet, sex, time), event in model.fishing.event_of.items():
        if time >= last * model.axes.seasons and not sex:
            terms = model.fishing.terms[event]
            values[terms[1]] = math.log(fished.f[fleet]) - values[terms[0]]
    log_mean = model(PLAIN, values).recruits.log_mean[last]
    values[positions.recruitment_deviations[last]] = math.log(recruits.mean()) - log_mean
    values[positions.sex_ratios[last]] = math.log(recruits[0] / recruits[-1])
    objective = Objective(model)
    objective.centred[:] = 0
    with np.errstate(all="ignore"):
        own = objective.evaluate(PLAIN, values)
    assert model.ssb(PLAIN, own.state.history)[-1] == pytest.approx(fished.year.ssb, rel=1e-7)
    for series, (predicted, _) in zip(shared.series, truth.observer.expected(passed), strict=True):
        blank = series.blank_rows(passed.year)[0]
        if series.kind == "composition":
            row = next(row for row in model.compositions.rows if row.parts[0] == blank)
            expected = own.compositions.predicted[row.cells]
        else:
            rows = model.data[series.kind].rows
            expected = own.fits[series.kind].predicted[rows.index(blank)]
        assert predicted == pytest.approx(expected, rel=1e-6, abs=1e-9), series.name(
            model.case.data
        )


def test_data_are_the_models_own(example_results, smbkc_fit, tmp_path):
    check_data_are_the_models_own(example_results, tmp_path)
    check_data_are_the_models_own(smbkc_fit, tmp_path)


@pytest.mark.parametrize(
    "case", reference_cases(*(f"assessments/{name}" for name in ("nsrkc", "bbrkc", "snow")))
)
def test_data_are_the_models_own_with_shells_sexes_and_a_terminal_molt(case, tmp_path):
    check_data_are_the_models_own(case / "admb", tmp_path)


def test_data_scatter_as_planned_and_stop_in_a_closure(example_results, tmp_path):
    sampling = {"catch 2": {"cv": 0.5}, "composition 1": {"sample_size": 40}}
    sampling["composition 2"] = {"every": 0}
    plan = write_plan(tmp_path, example_results, {"p": PERFECT}, sampling=sampling)
    truth, _, _, passed = one_true_year(open_study(plan), 1000.0)
    years = [list(truth.observer.samples(passed, Chance(1, n))) for n in range(150)]
    retained, total = (np.log([year[n].rows[0].observed for year in years]) for n in (0, 1))
    assert retained.mean() == pytest.approx(math.log(1000.0), abs=3 * 0.0316 / 150**0.5)
    assert total.std() == pytest.approx(math.sqrt(math.log1p(0.25)), rel=0.2)
    (sizes,) = (each.rows[0] for each in years[0] if each.series.kind == "composition")
    counts = 40 * np.array(sizes.observed)
    assert sizes.sample_size == pytest.approx(40) and counts.sum() == pytest.approx(40)

    truth, _, _, passed = one_true_year(open_study(plan), 0.0)
    (bycatch,) = truth.observer.samples(passed, Chance(1, 1))
    assert (bycatch.series.kind, bycatch.series.numbers) == ("catch", (3,))
    advanced = with_samples(NextYear(truth.shared.case).case, [Sample(*bycatch)])
    assert not Model(advanced).fishing.seasons_fished[-1, :, 0].any()


def test_drifts_and_events_change_what_they_should(example_results, tmp_path):
    def year_with(**truth):
        plan = write_plan(tmp_path, example_results, {"p": PERFECT}, truth=truth)
        true, _, fished, passed = one_true_year(open_study(plan), 1000.0)
        pairs = zip(true.shared.series, true.observer.expected(passed), strict=True)
        return fished, {(s.kind, s.numbers[0]): expected for s, (expected, _) in pairs}, passed

    fished, usual, passed = year_with()
    same, drifted, _ = year_with(catchability_drift={"index 2": 0.03})
    assert drifted["index", 2] == pytest.approx(1.03 * usual["index", 2])
    assert same.year.ssb == fished.year.ssb

    harder, larger, _ = year_with(selectivity_drift={"Pot_Fishery": 5})
    classes = np.arange(len(usual["composition", 2]))
    assert larger["composition", 2] @ classes > usual["composition", 2] @ classes + 0.1
    assert harder.f[0] > fished.f[0] and larger["catch", 1] == pytest.approx(1000.0)

    *_, dying = year_with(mortality_events=[{"year": 2022, "multiplier": 3}])
    unfished = passed.rates.z[1]  # a season without fishing
    assert dying.rates.z[1] == pytest.approx(3 * unfished) and unfished.min() > 0


@pytest.mark.parametrize("kind", ["ricker", "beverton-holt"])
def test_a_stock_recruit_curve_passes_through_b_msy(kind, loop):
    truth = {"recruitment": {"type": kind, "sigma": 0}}
    paths = paths_of(
        loop({"f": {"estimator": "truth", "catch": "f_ofl"}}, truth=truth, years=120), "f"
    )
    assert len(set(paths["recruits"])) > 50
    assert paths["true_mmb"][-1] == pytest.approx(paths["true_b_msy"][-1], rel=2e-3)


def test_ar1_errors_have_their_sd_and_correlation(loop):
    normals = np.array(list(Chance(1, 1).normals(range(3000), Stream.RECRUITS, 0.7).values()))
    assert normals.std() == pytest.approx(1, abs=0.08)
    assert np.corrcoef(normals[1:], normals[:-1])[0, 1] == pytest.approx(0.7, abs=0.04)

    truth = {"recruitment": {"type": "ar1", "sigma": 0.5, "autocorrelation": 0.7}}
    paths = paths_of(loop({"p": CLOSED | {"cv": 0.2, "autocorrelation": 0.5}}, truth=truth), "p")
    years, chance = range(2022, 2025), Chance(1, 1)
    of_recruits = np.array(list(chance.normals(years, Stream.RECRUITS, 0.7).values()))
    assert np.diff(np.log(paths["recruits"])) == pytest.approx(0.5 * np.diff(of_recruits))
    sd = math.sqrt(math.log1p(0.04))
    errors = sd * np.array(list(chance.normals(years, Stream.ESTIMATION, 0.5).values())) - sd**2 / 2
    assert paths["estimated_mmb"] == pytest.approx(paths["true_mmb"] * np.exp(errors))


def test_a_failed_refit_is_retried_and_then_the_tac_stands(loop, monkeypatch):
    warm_fit, cold_fit = estimators.warm_fit, estimators.cold_fit

    def failing_in(years, fit):
        return lambda model, *rest: None if model.case.end_year + 1 in years else fit(model, *rest)

    monkeypatch.setattr(estimators, "warm_fit", failing_in({2023, 2024}, warm_fit))
    monkeypatch.setattr(estimators, "cold_fit", failing_in({2024}, cold_fit))
    analysis = loop({"p": REFIT}, years=4)
    paths = paths_of(analysis, "p")
    assert list(paths["fit_status"]) == ["converged", "converged on retry", "failed", "converged"]
    assert paths["tac"][2] == paths["tac"][1] != paths["tac"][3]
    assert np.isnan(paths["estimated_ofl"][2]) and paths["retained_catch"][2] > 0
    counts = analysis.tables["assessments"].rows[0]
    assert (counts["assessments"], counts["converged_on_retry"], counts["failed"]) == (4, 1, 1)
    assert "1 of 4 assessments failed" in analysis.warnings[-1]


def test_another_case_is_refitted_every_other_year(loop, tmp_path, example_fit):
    case = gmacspy.edit(example_fit.case, fix={"M_base_male_mature": 0.15})
    other = gmacspy.fit(case, starts=1, hessian=False)
    gmacspy.write_results(other, tmp_path / "low_m")
    paths = paths_of(loop({"p": REFIT | {"case": "low_m", "assess_every": 2}}), "p")
    assert list(paths["fit_status"]) == ["converged", "not assessed", "converged"]
    assert paths["estimated_ofl"][0] == pytest.approx(other.management["ofl"].value, rel=1e-5)
    assert paths["tac"][0] == paths["tac"][1] != paths["tac"][2]
    assert (paths["estimated_ofl"][::2] < 0.9 * paths["true_ofl"][::2]).all()


@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_the_smoother_gives_the_advice_of_tier4(case, tmp_path):
    procedure = {"estimator": "tier4", "catch": "abc", "m": 0.18, "index": 1}
    procedure["retained_share"] = 0.9
    paths = paths_of(mse(write_plan(tmp_path, case / "admb", {"p": procedure}), jobs=1), "p")
    ofl = gmacspy.tier4(case / "admb", m=0.18, index=1).summary["management"]["ofl"]["value"]
    assert paths["estimated_ofl"][0] == pytest.approx(ofl)
    assert paths["tac"] == pytest.approx(0.9 * paths["abc"]) and len(set(paths["tac"])) == 3


def test_a_users_function_sees_the_data_and_may_fail(loop, tmp_path):
    (tmp_path / "rule.py").write_text(
        "def estimate(case):\n"
        "    last = case.data.catches[0][-1]\n"
        "    assert last.year != 2023, 'no advice'\n"
        "    return {'ofl': 5000, 'tac': last.year - 1000}\n",
        encoding="utf-8",
    )
    procedure = {"estimator": "function", "function": "rule.py:estimate", "catch": "abc"}
    analysis = loop({"p": procedure}, years=4)
    assert list(paths_of(analysis, "p")["tac"]) == [1021, 1022, 1022, 1024]
    assert "AssertionError: no advice" in analysis.warnings[-1]


def test_each_replicate_takes_one_of_the_draws(loop, tmp_path, example_fit):
    parameters = run_of(example_fit).model.parameters
    draws = np.tile(example_fit.parameters.value, (2, 1))
    draws[1, 0] += 0.1  # log R0
    (tmp_path / "draws.psv").write_bytes(psv_file(draws[:, parameters.estimated]))
    analysis = loop({"p": PERFECT}, truth={"draws": "draws.psv"}, years=1, replicates=3)
    b_msy = paths_of(analysis, "p")["true_b_msy"]
    estimate = example_fit.management["b_msy"].value
    assert sorted(b_msy[:2]) == pytest.approx([estimate, estimate * math.exp(0.1)])
    assert b_msy[2] == b_msy[0] and "2 draws for 3 replicates" in analysis.warnings[0]


def test_metrics_and_their_errors_by_hand():
    ones = np.ones((2, 3))
    paths = {
        "year": np.array([[2030, 2031, 2032]] * 2),
        "true_mmb": np.array([[40.0, 80, 120], [120, 120, 120]]),
        "estimated_mmb": np.array([[44.0, np.nan, 132], [120, 120, 120]]),
        "true_b_msy": 100 * ones,
        "true_ofl": 10 * ones,
        "estimated_ofl": 12 * ones,
        "retained_catch": np.array([[0.0, 10, 5], [4, 4, 4]]),
        "total_catch": np.array([[1.0, 11, 6], [5, 5, 5]]),
    }
    paths["tac"] = paths["f"] = paths["retained_catch"]
    rows = list(performance_rows(paths, [(1, 3), (3, 3)]))
    whole = {row["metric"]: row for row in rows if row["period"] == "2030-2032"}
    expected = {"p_below_msst": 1 / 6, "p_below_b_msy": 1 / 3, "p_overfishing": 1 / 6}
    expected |= {"p_closure": 1 / 6, "catch_variability": 0.5, "mmb_error": 0.05}
    expected |= {"mmb_median_error": 0.05, "mmb_absolute_error": 0.05}
    for metric, value in expected.items():  # each is 0 in the second replicate
        assert (whole[metric]["value"], whole[metric]["mc_error"]) == pytest.approx((value, value))
    assert whole["mean_retained_catch"]["value"] == 4.5
    assert whole["ofl_error"]["value"] == pytest.approx(0.2)
    last = {row["metric"]: row["value"] for row in rows if row["period"] == "2032-2032"}
    assert (last["p_below_b_msy"], last["catch_variability"]) == (0, 0.5)


def test_the_command_resumes(tmp_path, example_results):
    procedures = {"closed": CLOSED, "erring": PERFECT | {"cv": 0.2}}
    out = tmp_path / "out"
    plan = write_plan(tmp_path, example_results, procedures)
    assert run("mse", plan, "--out", out, "--jobs", 1).exit_code == 0
    first = records(out / "paths.csv")
    write_plan(tmp_path, example_results, procedures, replicates=2)
    done = run("mse", plan, "--out", out, "--jobs", 1)
    assert "Resuming: 2 of 4" in done.output and "P(MMB < MSST)" in done.output
    assert [row for row in records(out / "paths.csv") if row["replicate"] == "1"] == first
    assert all(row["mc_error"] != "NA" for row in records(out / "performance.csv"))
    assert {path.name for path in out.glob("*.png")} == {"paths.png", "errors.png", "trade_off.png"}

    write_plan(tmp_path, example_results, procedures, seed=2)
    assert "have changed" in run("mse", plan, "--out", out, "--jobs", 1).output


def test_a_replicate_that_breaks_leaves_no_metrics(tmp_path, example_results, monkeypatch):
    monkeypatch.setattr(estimators.Refit, "assess", lambda *_: 1 / 0)
    plan = write_plan(tmp_path, example_results, {"broken": REFIT, "closed": CLOSED}, years=1)
    analysis = mse(plan, jobs=1)
    assert "1 of 1 replicates of broken" in analysis.problems[0]
    assert set(analysis.tables["performance"]["procedure"]) == {"closed"}


PLAN = """format_version: 1
years: 5
replicates: 2
truths:
  base:
    run: RUN
    recruitment: mean
procedures:
  closed: {estimator: truth, catch: none}
  open:
    estimator: refit
    catch: abc
"""
TRUTH, PROCEDURE = "    recruitment: mean", "    catch: abc"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("format_version: 1", "format_version: 2", 1, "format_version 1 only"),
        ("years: 5", "years: 2.5", 2, "whole number"),
        ("replicates: 2", "replicates: 0", 3, "from 1 to"),
        ("replicates: 2", "replicats: 2", 3, "misspelling of replicates"),
        ("years: 5", "years: 5\nperiods: [[1, 9]]", 3, "from 1 to 5"),
        ("years: 5", "years: 5\nsampling: {index 9: {cv: 0.1}}", 3, "no index 9"),
        ("years: 5", "years: 5\nsampling: {index 1: {cv: 0.1}}", 3, "ended in 2004"),
        ("years: 5", "years: 5\nsampling: {catch 1: {every: 2}}", 3, "no field every"),
        ("RUN", "nowhere", 6, "no file or folder"),
        ("RUN", EXAMPLE.as_posix(), 6, "not a fitted run"),
        (TRUTH, "    recruitment: resampled", 7, "misspelling of resample"),
        (TRUTH, "    recruitment: {type: mean, sigma: 1}", 7, "sigma does not apply"),
        (TRUTH, "    recruitment: {type: mean, years: [1900, 2000]}", 7, "must lie within"),
        (TRUTH, "    mortality_events: {year: 2000, multiplier: 2}", 7, "2022 to 2026"),
        (TRUTH, "    catchability_drift: {index 1: 0.01}", 7, "index 1 is not sampled"),
        (TRUTH, "    selectivity_drift: {Pots: 1}", 7, "no fleet Pots"),
        (TRUTH, "    draws: plan.yaml", 7, "is not for this case"),
        ("catch: none", "catch: none, buffer: 0.5", 9, "only to catch: abc"),
        ("catch: none", "catch: none, strategy: snow", 9, "no effect"),
        ("truth, catch: none", "tier4, m: 0.2, catch: abc, index: 2", 9, "not a survey of biomass"),
        ("truth, catch: none", "function, function: a.py:f, catch: abc", 9, "no file or folder"),
        ("estimator: refit", "estimator: refitt", 11, "misspelling of refit"),
        (PROCEDURE, "", 10, "needs the field catch"),
        (PROCEDURE, f"{PROCEDURE}\n    buffer: 25", 13, "from 0 to 1"),
        (PROCEDURE, f"{PROCEDURE}\n    cv: 0.2", 13, "does not apply to the estimator refit"),
        (PROCEDURE, f"{PROCEDURE}\n    strategy: golden", 13, "not a state strategy"),
        (PROCEDURE, f"{PROCEDURE}\n    strategy: bristol-bay", 13, "needs females"),
        (PROCEDURE, f"{PROCEDURE}\n    strategy: st-matthew\n    figures: {{r: 1}}", 14, "figure"),
        (
            PROCEDURE,
            f"{PROCEDURE}\n    case: {(ROOT / 'cases/smbkc_2012').as_posix()}",
            13,
            "differ",
        ),
    ],
    ids=lambda value: str(value).strip()[-25:],
)
def test_a_bad_plan_is_refused_at_its_line(old, new, line, words, tmp_path, example_results):
    plan = tmp_path / "plan.yaml"
    text = PLAN.replace(old, new).replace("RUN", example_results.as_posix())
    plan.write_text(text, encoding="utf-8")
    done = run("mse", plan, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert f"plan.yaml, line {line}: " in done.output and words in done.output
    assert not (tmp_path / "out").exists()


def test_a_peeled_truth_is_refused_by_name(tmp_path, example_fit):
    case = replace(example_fit.case, settings=replace(example_fit.case.settings, peel=1))
    gmacspy.write_results(gmacspy.evaluate(case, pin=example_fit), tmp_path / "peel")
    with pytest.raises(InputError, match="a peeled run as a truth is not supported"):
        mse(write_plan(tmp_path, tmp_path / "peel", {"p": PERFECT}))


def test_a_refit_with_random_effects_is_refused_by_name(tmp_path, example_results, case_folder):
    case = gmacspy.edit(gmacspy.load_case(case_folder), random=["recruitment"])
    (tmp_path / "marginal.yaml").write_text(yaml_text(case), encoding="utf-8")
    plan = write_plan(tmp_path, example_results, {"p": REFIT | {"case": "marginal.yaml"}})
    with pytest.raises(InputError, match="a yearly refit is not supported for a case with random"):
        mse(plan)


def test_a_case_that_cannot_follow_new_data_is_warned_of(tmp_path, example_results, example_fit):
    control = example_fit.case.control
    fishing = (replace(control.fishing[0], phase=-1), *control.fishing[1:])
    general = replace(control.general, last_deviation_year=2019)
    case = replace(example_fit.case, control=replace(control, fishing=fishing, general=general))
    (tmp_path / "stiff.yaml").write_text(yaml_text(case), encoding="utf-8")
    procedures = {"stiff": REFIT | {"case": "stiff.yaml"}, "usual": REFIT}
    of_f, of_recruits = open_study(write_plan(tmp_path, example_results, procedures)).warnings
    assert of_f.startswith(
        "Procedure stiff: Its case does not estimate the yearly F of Pot_Fishery,"
    )
    assert "no new recruitment deviations. keep_lags" in of_recruits


def test_workers_change_no_result(tmp_path, example_results):
    plan = write_plan(tmp_path, example_results, {"p": REFIT}, years=2, replicates=2)
    alone, shared = (mse(plan, jobs=jobs).tables["paths"].csv() for jobs in (1, 2))
    assert alone == shared


def test_the_examples_plan_reads(case_folder):
    (case_folder / "results" / "eag").mkdir(parents=True)
    plan = read_plan(case_folder / "plan.yaml")
    assert [each.buffer for each in plan.procedures] == [None, 0.75, 0.9]


@pytest.mark.parametrize(
    "case", reference_cases(*(f"assessments/{name}" for name in ("smbkc", "nsrkc", "bbrkc")))
)
def test_other_stocks_are_refitted(case, tmp_path):
    analysis = mse(write_plan(tmp_path, case / "admb", {"p": REFIT}, years=2), jobs=1)
    paths, advice = paths_of(analysis, "p"), gmacspy.open_results(case / "admb").management
    assert list(paths["fit_status"]) == ["converged"] * 2
    assert paths["true_ofl"][0] == pytest.approx(advice["ofl"].value, rel=1e-5)
    assert paths["retained_catch"] == pytest.approx(paths["tac"], rel=1e-9)
    assert paths["estimated_mmb"] == pytest.approx(paths["true_mmb"], rel=0.25)
