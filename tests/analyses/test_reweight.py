import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.reweight import iterate, reweighted, weights_record
from gmacspy.results.composition_fits import CompositionFits
from gmacspy.results.results import run_of
from gmacspy.tables.folder import read_summary
from tests.model.small import Small
from tests.support import EXAMPLE, edit, reference_cases, run


@pytest.mark.slow
def test_the_new_control_file_fits_as_it_is_at_a_fixed_point(example_results, tmp_path):
    assert run("reweight", example_results, "--out", tmp_path).exit_code == 0
    summary = read_summary(tmp_path)
    old, new = (
        path.read_text("utf-8").splitlines()
        for path in (EXAMPLE / "eag.ctl", tmp_path / summary["control_file"])
    )
    (changed,) = (after for before, after in zip(old, new, strict=True) if before != after)
    assert changed.endswith("# multiplier on the input sample size")
    results = gmacspy.fit(gmacspy.load_case(tmp_path / "case"))
    fits = CompositionFits(run_of(results))
    lambdas = [each.sample_multiplier for each in results.case.control.compositions]
    assert lambdas == pytest.approx([fits.francis_weight(n) for n in (0, 1)], rel=0.002)
    assert results.objective == pytest.approx(summary["rounds"][-1]["objective"], abs=1e-4)
    assert read_summary(tmp_path / "fit")["management"]["ofl"]["standard_error"] > 0


def test_weights_that_do_not_settle_give_no_control_file(example_results, tmp_path):
    done = run("reweight", example_results, "--out", tmp_path, "--rounds", 1, "--series", 2)
    assert (done.exit_code, "did not settle" in done.output) == (3, True)
    assert [row["series"] for row in read_summary(tmp_path)["series"]] == [2]
    assert not (tmp_path / "case").exists()


@pytest.mark.slow
def test_a_weight_that_runs_away_is_named_and_gives_no_control_file(tmp_path):
    done = run("reweight", EXAMPLE.parent / "smbkc_2012", "--jobs", "1", "--out", tmp_path)
    assert done.exit_code == 3
    assert "2 Pot_survey total grows without end" in read_summary(tmp_path)["problems"][0]
    assert not (tmp_path / "case").exists()


def test_gmacs_s_weight_is_above_the_published_by_its_variance_s_divisor(example_fit):
    own, published = (
        weights_record(example_fit, [1], m)["implied"][0] for m in ("gmacs", "francis")
    )
    years = len(example_fit.case.data.compositions[0])
    assert own / published == pytest.approx((years / (years - 1)) ** 2)


def test_a_weight_that_overshoots_is_damped():
    def record(weight):
        return {"lambdas": [weight], "implied": [0.5 * (weight / 0.5) ** -1.5], "values": []}

    rounds = list(iterate(record(1.0), lambda _, task: Outcome(record(*task.lambdas)), 1e-3, 20))
    assert rounds[-1].record["lambdas"] == pytest.approx([0.5], rel=1e-3)


def test_a_weight_that_creeps_beside_a_limited_one_settles_within_the_usual_rounds():
    def record(lambdas):
        implied = [2.5, 0.3 * (lambdas[1] / 0.3) ** 0.93]  # plain steps would take 62 rounds
        return {"lambdas": lambdas, "implied": implied, "limited": [1.0, implied[1]], "values": []}

    *_, last = iterate(record([1.0, 1.0]), lambda _, task: Outcome(record(task.lambdas)), 1e-3, 50)
    assert last.record["lambdas"] == pytest.approx(last.record["limited"], rel=1e-3)


def test_every_part_of_a_spliced_series_gets_its_weight_in_wrapped_rows(tmp_path):
    Small(sexes=2, joined=(1, 1, 2)).write(tmp_path)
    edit(tmp_path / "s.ctl", "^1 0.8 1.2$", "1 # first\n 0.8 1.2#last")
    case = reweighted(gmacspy.load_case(tmp_path), {1: 0.25, 2: 3.5})
    assert b"0.25 # first\n 0.25 3.5#last" in case.sources["control"].content.replace(b"\r", b"")


@pytest.mark.parametrize(
    ("likelihood", "options", "message"),
    [
        (1, [], "series 1: its sample size parameter is estimated"),
        (6, [], "the Dirichlet-multinomial sets its own weight"),
        (1, ["--series", 9], "the spliced series are 1, 2, 3"),
    ],
)
def test_what_cannot_be_reweighted_is_refused_by_name(likelihood, options, message, tmp_path):
    done = run("reweight", Small(likelihood=likelihood).write(tmp_path), *options)
    assert (done.exit_code, message in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_weight_that_would_run_away_stops_at_the_limit(tmp_path):
    case = EXAMPLE.parent / "smbkc_2012"
    done = run("reweight", case, "--max-weight", 1, "--tolerance", 0.02, "--out", tmp_path)
    assert (done.exit_code, "more crab" in done.output) == (0, False)
    series = read_summary(tmp_path)["series"]
    assert any(row["francis"] > 1.1 for row in series)
    for row in series:
        assert row["after"] == pytest.approx(min(row["francis"], 1), rel=0.021)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_a_weight_over_1_is_a_caution_and_can_be_stopped_there(case):
    base = gmacspy.open_results(case / "admb")
    free = gmacspy.reweight(base, tolerance=0.05, jobs=1)
    (warning,) = free.warnings
    assert max(row["after"] for row in free.summary["series"]) > 5  # 15 at the default tolerance
    assert "counts more crab" in warning
    assert "--max-weight 1" in warning
    limited = gmacspy.reweight(base, tolerance=0.05, max_weight=np.float64(1), jobs=1)
    assert (limited.summary["settled"], limited.warnings) == (True, [])
    assert max(row["after"] for row in limited.summary["series"]) == 1
