"""What a report works out before it draws: errors by year, recaptures, the verdict's lines."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.report.growth import growth_fits
from gmacspy.report.sizes import composition_fits
from gmacspy.report.verdict import verdicts
from gmacspy.runs.observations import compositions
from gmacspy.runs.recaptures import recaptures
from gmacspy.runs.reliability import jitter_finding, retrospective_finding
from gmacspy.runs.reopen import open_run, open_runs
from gmacspy.runs.yearly import reported_series
from tests.support import EXAMPLE, reference_cases


@pytest.mark.slow
def test_errors_by_year_need_not_be_asked_of_gmacs(example_fit, tmp_path):
    unasked = {f"settings.variances.{name}": False for name in ("ssb", "recruits")}
    case = gmacspy.edit(gmacspy.load_case(EXAMPLE), set=unasked)
    gmacspy.write_results(gmacspy.fit(case, pin=example_fit), tmp_path / "fit")
    for source in (tmp_path / "fit", tmp_path / "as_of_admb"):
        if not source.exists():  # without a summary or a covariance
            shutil.copytree(tmp_path / "fit" / "inputs", source)
            for name in ("Gmacsall.out", "gmacs.par", "gmacs.std"):
                shutil.copy(tmp_path / "fit" / name, source)
        run = open_run(source)
        assert not (run.outputs.series.where(name="ssb")["log_standard_error"] > 0).any()
        for name, expected in (("ssb", example_fit.ssb), ("recruits_male", example_fit.recruits)):
            drawn = np.transpose(list(reported_series(run, name).values()))
            assert drawn == pytest.approx(np.reshape(expected, (2, -1)), rel=1e-3)


def test_expected_recaptures_are_those_of_the_likelihood(example_fit):
    by_group, sizes = recaptures(open_run(example_fit)), example_fit.growth.coords["size"]
    tags = example_fit.tables["tags"].rows
    assert sum(each.observed.sum() for each in by_group.values()) == sum(r["count"] for r in tags)
    for row in tags:
        observed, expected = by_group[row["sex"], row["years_at_liberty"]]
        release, recapture = sizes.index(row["release_size"]), sizes.index(row["recapture_size"])
        assert expected[release].sum() == pytest.approx(observed[release].sum())
        share = expected[release, recapture] / observed[release].sum()
        assert share == pytest.approx(row["probability"], abs=1e-9)


def optimum(objective, runs, **others):
    usual = {"is_base": objective == 10, "die_offs": [], "ofl": 50.0}
    return usual | {"objective": objective, "runs": runs} | others


@pytest.mark.parametrize(
    ("other", "ending", "is_doubt"),
    [
        (optimum(12, [3]), "None found a lower one.", False),
        (optimum(8, [3]), "The best optimum is 2 lower, with an OFL of 50 t.", True),
        (optimum(8, [3], die_offs=[1999]), "The only lower optima rest on a die-off.", False),
    ],
)
def test_the_jitters_in_a_line(other, ending, is_doubt):
    summary = {"runs": 4, "converged_runs": 3, "base_objective": 10, "weight_unit": "t"}
    finding = jitter_finding(summary | {"optima": [optimum(10, [1, 2]), other]})
    start = "Jitters: 3 of 4 runs converged, and 2 reached this fit's optimum."
    assert finding == (f"{start} {ending}", is_doubt)


@pytest.mark.parametrize(
    ("rho", "words", "is_doubt"),
    [(0.38, "overestimated", True), (0.1, "0.10 over 2 peels", False), (None, "no peel", True)],
)
def test_the_retrospective_in_a_line(rho, words, is_doubt):
    peels = [{"peel": peel, "reason": None} for peel in range(3)]
    finding = retrospective_finding({"mohns_rho": {"mmb": rho}, "peels": peels})
    assert words in finding.text and finding.is_doubt == is_doubt


@pytest.mark.slow
@pytest.mark.parametrize("east", reference_cases("assessments/aigkc_eag"))
def test_the_verdict_of_two_areas_has_their_sum_and_their_failed_tests(east):
    runs = open_runs([east / "admb", east.with_name("aigkc_wag") / "admb"])
    (of_east, of_west), (whole, *_) = verdicts(runs, [])
    assert f"the OFL is {sum(run.advice['ofl'].value for run in runs):,.0f} t" in whole.text
    assert any("3 of 5 runs tests fail" in note.text for note in of_east.notes)
    assert not any(str(east.parent) in note.text for note in of_west.warnings)
    assert "WAG_26_1b.dat, line 135: catch 2" in of_west.warnings[0].text


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/snow"))
def test_snow_crab_has_a_fit_to_its_increments(case):
    figure = next(f for f in growth_fits([open_run(case / "admb")]) if f.name == "increments")
    drawn = {(row["panel"], row["curve"]) for row in csv.DictReader(figure.csv.splitlines())}
    assert drawn == {(sex, curve) for sex in ("male", "female") for curve in ("observed", "model")}


def test_runs_with_other_observations_do_not_share_a_figure_by_year(example_fit):
    samples = next(iter(compositions(open_run(example_fit), seed=None).values()))
    other = replace(samples, observed=samples.observed[::-1])
    by_run = {"east": {"pots": samples}, "rival": {"pots": samples}, "west": {"pots": other}}
    titles = [figure.title for figure in composition_fits(by_run) if "yearly" in figure.name]
    assert titles == ["By year: pots (east, rival)", "By year: pots (west)"]
