import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gmacspy
from gmacspy.analyses.project import yield_curve
from gmacspy.formats.trees import with_value
from gmacspy.management.draws import truncated_normal_draws
from gmacspy.management.projection import project_draws
from gmacspy.management.rebuilding import Rebuilding
from gmacspy.management.state_strategy import STOCK
from gmacspy.output import mcout
from gmacspy.results.runner import Runner
from gmacspy.spec.parameters import Block
from gmacspy.spec.projection import FutureRecruitment, Span
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, ROOT, reference_cases, run, set_value


def projected(results, stock="crab", recruitment=(), **changes):
    """From the estimate, with changes to the projection file."""
    case = results.case
    future = replace(case.projection.recruitment, **dict(recruitment))
    projection = replace(case.projection, recruitment=future, **changes)
    case = replace(case, projection=projection, settings=replace(case.settings, stock=stock))
    return project_draws(Runner(case).objective, results.parameters.value[None], seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("projections/*"))
def test_admb_s_draws_give_admb_s_files(case, tmp_path):
    assert run("project", case, "--psv", case / "gmacs.psv", "--out", tmp_path).exit_code == 0
    for name in mcout.NAMES:
        ours, theirs = (
            (each / name).read_text("utf-8").split(" ") for each in (tmp_path, case / "admb")
        )
        for our, their in zip(ours, theirs, strict=True):
            for a, b in zip(our.split("\n"), their.split("\n"), strict=True):
                assert a == b or float(a) == pytest.approx(float(b), rel=1e-4), name


def test_draws_follow_the_truncated_normal_and_keep_correlations():
    covariance = np.array([[1.0, 0.0, 1.8], [0.0, 0.0, 0.0], [1.8, 0.0, 4.0]])
    bounds = np.array([-0.5, 0.0, -99.0]), np.array([2.0, 9.0, 99.0])
    mean = np.array([0.0, 9.0, 1.0])
    draws = truncated_normal_draws(mean, covariance, *bounds, 20_000, np.random.default_rng(0))
    assert stats.kstest(draws[:, 0], stats.truncnorm(-0.5, 2.0).cdf).pvalue > 0.01
    assert (draws[:, 1] == 9.0).all()
    assert stats.kstest(draws[:, 2] - 1.8 * draws[:, 0], stats.norm(1, 0.76**0.5).cdf).pvalue > 0.01


def test_resampled_recruits_are_past_ones_and_shared_by_strategies(example_fit):
    recruits = projected(example_fit, replicates=30).projected.paths.recruits
    assert np.isin(recruits.round(6), example_fit.recruits.value.round(6)).all()
    assert np.array_equal(recruits[:, :, 0], recruits[:, :, 1])
    assert len(np.unique(recruits)) > 50


@pytest.mark.parametrize("kind", [FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT])
def test_a_curve_has_its_msy_at_the_proxy_and_settles_at_b_msy(example_fit, kind):
    f_msy, b_msy = (example_fit.management[name].value for name in ("f_msy", "b_msy"))
    projection = projected(
        example_fit,
        "crab",
        {"type": kind, "sigma": 0},
        strategies=(f_msy,),
        last_year=2400,
        replicates=1,
    )
    curve = yield_curve(projection.projector, example_fit.parameters.value)
    peak = curve["retained_catch"].argmax()
    assert (curve["multiple_of_f_msy"][peak], curve["ssb"][peak]) == pytest.approx((1.0, b_msy))
    paths = projection.projected.paths
    assert paths.ssb[..., -1].item() == pytest.approx(b_msy, rel=1e-5)
    assert paths.retained[..., -1].item() == pytest.approx(
        projection.projected.msy.item(), rel=1e-5
    )


def test_recruits_lag_their_parents_with_correlated_noise(example_fit):
    recruitment = {"type": FutureRecruitment.RICKER, "autocorrelation": 0.6}
    analysis = projected(
        example_fit, "crab", recruitment, strategies=(0.5,), replicates=3000
    ).projected
    parents = example_fit.ssb.value[-8:]
    expected = analysis.curve.alpha * parents * np.exp(-analysis.curve.beta * parents)
    noise = np.log(analysis.paths.recruits[0, :, 0, :8] / expected)
    assert (noise.mean(), noise.std()) == pytest.approx((-0.5 * 0.35**2, 0.35), abs=0.01)
    assert np.corrcoef(noise[:, 3], noise[:, 4])[0, 1] == pytest.approx(0.6, abs=0.04)


def test_multiples_of_f_msy(example_fit):
    analysis = projected(
        example_fit, shares_of_f_msy=True, strategies=(0.5,), replicates=1
    ).projected
    f_msy = example_fit.management["f_msy"].value
    assert analysis.paths.f[0, 0, 0, :, 0] == pytest.approx(0.5 * f_msy)


def test_multiples_of_recent_f_without_bycatch(example_fit):
    analysis = projected(
        example_fit, relative_f=True, strategies=(1.0, 2.0), bycatch=False
    ).projected
    recent = analysis.past.stock.conditions.mean_f[0, 0]
    assert analysis.strategy_f[0, :, 0] == pytest.approx([recent, 2 * recent])
    assert analysis.paths.dead[..., 1].max() < 1e-5


def test_the_rule_holds_catch_to_the_abc(example_fit):
    paths = projected(example_fit, apply_rule=True, strategies=(0.05, 3.0)).projected.paths
    share = paths.dead.sum(axis=-1) / paths.ofl
    assert (share[:, :, 0] < 0.75).all()
    assert share[:, :, 1] == pytest.approx(0.75)


def test_the_state_strategy_limits_retained_catch(example_fit):
    options = {"apply_rule": True, "apply_state_strategy": True, "strategies": (3.0,)}
    paths = projected(example_fit, STOCK, state_parameters=(1.0, 0.4), **options).projected.paths
    assert (paths.state_limit > 0).all()
    assert paths.retained == pytest.approx(paths.state_limit)
    assert any("none limits" in each for each in projected(example_fit, **options).warnings)


@pytest.mark.slow
def test_the_command_on_a_results_folder(example_results, tmp_path):
    results = shutil.copytree(example_results, tmp_path / "results")
    tables = []
    for _ in range(2):
        assert run("project", results, "--draws", 40, "--seed", 5).exit_code == 0
        tables.append((results / "project" / "projection.csv").read_text("utf-8"))
    assert tables[0] == tables[1]
    closed, fished = (
        row for row in csv.DictReader(tables[0].splitlines()) if row["year"] == "2031"
    )
    assert float(closed["mmb_q05"]) < float(closed["mmb_median"]) < float(closed["mmb_q95"])
    assert (float(closed["p_above_b_msy"]), float(closed["p_below_msst"])) == (1.0, 0.0)
    assert float(fished["p_above_b_msy"]) < 0.5


@pytest.mark.slow
def test_the_estimate_alone_with_another_prj_and_a_yield_curve(
    example_results, case_folder, tmp_path
):
    for marker in ("compute MSY", "compute a yield curve"):
        set_value(case_folder / "eag.prj", marker, 0, 1)
    out, prj = tmp_path / "out", case_folder / "eag.prj"
    assert run("project", example_results, "--prj", prj, "--draws", 0, "--out", out).exit_code == 0
    points, fitted = read_summary(out)["reference_points"], read_summary(example_results)
    assert points["ofl"]["median"] == pytest.approx(fitted["management"]["ofl"]["value"])
    at_f_msy = list(csv.DictReader((out / "yield_curve.csv").read_text("utf-8").splitlines()))[20]
    assert float(at_f_msy["retained_catch"]) == pytest.approx(points["msy"]["median"])


def test_draws_of_another_model_are_refused(tmp_path):
    (tmp_path / "other.psv").write_bytes((3).to_bytes(4, "little") + bytes(24))
    done = run("project", EXAMPLE, "--psv", tmp_path / "other.psv", "--out", tmp_path / "out")
    assert (done.exit_code, "estimates 156 parameters" in done.stderr) == (2, True)


def test_a_results_folder_whose_inputs_were_edited_is_refused(example_results, tmp_path):
    results = shutil.copytree(example_results, tmp_path / "results")
    set_value(results / "inputs" / "eag.dat", "203.968", 4, 204)
    done = run("project", results)
    assert (done.exit_code, "has changed since" in done.stderr) == (2, True)


def test_a_named_strategy_takes_its_tac_unless_the_abc_is_less(example_fit):
    strategies = {"state_strategies": ["golden-king-east", "golden-king-west"]}
    analysis = gmacspy.project(
        example_fit, draws=0, figures={"cap": 1}, last_year=2022, **strategies
    )
    *_, east, west = analysis.tables["projection"].rows
    tac = gmacspy.tac(example_fit, strategy="golden-king-east", figures={"cap": 1}).summary["tac"]
    assert east["tac_median"] == pytest.approx(tac["tac_tonnes"])
    assert west["tac_median"] == pytest.approx(tac["tac_tonnes"] * 0.2 / 0.15)
    assert west["catch_median"] == pytest.approx(0.75 * west["ofl_median"])
    low = gmacspy.project(example_fit, draws=0, figures={"rate": 0.1}, last_year=2022, **strategies)
    east = low.tables["projection"].rows[-2]
    assert east["retained_median"] == pytest.approx(tac["tac_tonnes"] * 0.1 / 0.15)
    assert low.files["mcoutPROJSSB.rep"] == analysis.files["mcoutPROJSSB.rep"]


def test_rebuilding_is_timed_without_directed_fishing(example_fit):
    projection = replace(example_fit.case.projection, strategies=(0.3,), fixed_bmsy=15_000)
    runner = Runner(replace(example_fit.case, projection=projection))
    analysis = gmacspy.project(runner.evaluate(example_fit.parameters.value), draws=0)
    closed = projected(example_fit, strategies=(0.0,)).projected.paths.ssb[0, :, 0]
    chances = (closed > 15_000).mean(axis=0)
    table, times = analysis.tables["rebuilding"], analysis.summary["rebuilding"]
    assert table["p_rebuilt"][table["name"] == "no directed fishing"].tolist() == chances.tolist()
    assert 1 < times["t_min"] == np.argmax(chances >= 0.5) + 1
    assert (times["t_min_year"], times["t_max_year"]) == (2021 + times["t_min"], 2031)
    assert times["strategies"]["F = 0.3"]["rebuilds_by_t_max"] is False
    assert set(analysis.tables["projection"]["strategy"]) == {1}
    # Eight years to recruit, a few to grow, and a mean of 1 / M as spawners.
    assert 0 < times["generation_time"] - (8 + 1 / 0.22) < 4


@pytest.mark.parametrize(("t_min", "t_max"), [(1, 10), (10, 10), (11, 18), (None, None)])
def test_t_max_on_both_sides_of_ten_years(t_min, t_max):
    ahead = np.arange(1, 16)
    chances = np.array([0.5 * (ahead >= (t_min or 99)), 0.49 + 0.0 * ahead])
    times = Rebuilding(2000 + ahead, chances, chances, 0, 7.6)
    assert (times.t_min, times.t_max) == (t_min, t_max)
    assert times.meets_t_max(1) is (False if t_max == 10 else None)


def test_each_year_has_the_m_of_its_own_block():
    """St. Matthew's one block of M is moved to the second projected year."""
    case = gmacspy.load_case(ROOT / "cases" / "smbkc_2012")
    last = case.end_year
    case = with_value(
        case,
        ("control", "calendar", "block_groups"),
        ((Block(first_year=last + 2, last_year=last + 2),),),
    )
    runner = Runner(case)
    values = runner.model.parameters.start.copy()
    values[runner.model.positions.mortality[0].blocks] = 1.18
    results = runner.evaluate(values)
    options = {"strategies": (0.0,), "replicates": 1, "last_year": last + 3, "bycatch": False}
    none = {"type": FutureRecruitment.MEAN, "mean": 0.0}
    own, averaged = (
        projected(
            results, "crab", none, yearly_mortality=each, **options
        ).projected.paths.ssb.ravel()
        for each in (True, False)
    )
    dimensions = case.data.dimensions
    before_mating = sum(dimensions.season_shares[-1][: dimensions.ssb_season - 1])
    assert own / averaged == pytest.approx(np.exp([0, -before_mating, -1]), rel=1e-6)


def test_selectivity_past_its_last_block_is_the_base_curve(example_fit):
    future = example_fit.case.projection.future
    options = {"strategies": (0.5,), "replicates": 1, "bycatch": False}
    own = projected(example_fit, yearly_selectivity=True, yearly_growth=True, **options)
    early = projected(example_fit, future=replace(future, selectivity=Span(1995, 1995)), **options)
    assert own.projected.paths.retained == pytest.approx(early.projected.paths.retained)
    assert any("own selectivity is not that of" in each for each in own.warnings)


@pytest.mark.slow
def test_each_year_has_the_growth_of_its_own_block(example_fit):
    """Molting changes from 2021, which is the last year, or from the first projected year."""

    def catches(first, **changes):
        case, path = example_fit.case, ("control", "growth", 0, "molting", "parameters", 0)
        groups = (*case.control.calendar.block_groups, (Block(first_year=first, last_year=2031),))
        case = with_value(case, ("control", "calendar", "block_groups"), groups)
        size = case.control.growth[0].molting.parameters[0]
        block = replace(case.control.gears[0].selectivity[0].parameters[0].blocks[0], initial=120.0)
        block = replace(block, lower=1.0, upper=200.0, relative=False)
        variation = replace(size.variation, block_group=len(groups))
        case = with_value(case, path, replace(size, variation=variation, blocks=(block,)))
        return projected(gmacspy.evaluate(case), strategies=(0.5,), replicates=1, **changes)

    future = example_fit.case.projection.future
    usual, own = (catches(2022, yearly_growth=each) for each in (False, True))
    assert any("own growth is not that of" in each for each in own.warnings)
    assert own.projected.paths.ssb != pytest.approx(usual.projected.paths.ssb, rel=0.02)
    last = catches(2021, future=replace(future, growth=Span(2021, 2021)))
    run_on = catches(2021, future=replace(future, growth=Span(2000, 2000)), yearly_growth=True)
    assert run_on.projected.paths.ssb == pytest.approx(last.projected.paths.ssb)
