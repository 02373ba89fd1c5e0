import csv
import re

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.retro import mohns_rho, peeled
from gmacspy.results.runner import Runner
from gmacspy.spec.projection import Span
from gmacspy.tables.folder import read_summary
from tests.model.small import Small
from tests.support import EXAMPLE, copy_case, edit, reference_cases, run


def objective_and_mmb(folder):
    text = (folder / "Gmacsall.out").read_text(encoding="utf-8")
    rows = re.search(r"(?s)^Summary: dataframe\n.*?\n(.*?)>EOD<", text, re.MULTILINE)[1]
    total = re.search(r"^Total: (\S+)", text, re.MULTILINE)[1]
    return float(total), np.array([row.split()[1] for row in rows.splitlines()], dtype=float)


def test_mohn_s_rho_by_hand():
    assert mohns_rho([10, 20, 40, 50], [[9, 19, 44], [9, 14]]) == pytest.approx((0.1 - 0.3) / 2)


@pytest.mark.slow
@pytest.mark.parametrize("reference", reference_cases("retrospectives/*"))
def test_each_peel_is_admb_s(reference, tmp_path):
    case, peels = (
        reference.parent.parent / "assessments" / reference.name,
        sorted(reference.iterdir()),
    )
    done = run("retro", case, "--peels", len(peels), "--out", tmp_path, "--jobs", 1, "--no-hessian")
    assert done.exit_code == 0
    for peel in peels:
        (ours, our_mmb), (theirs, their_mmb) = map(objective_and_mmb, (tmp_path / peel.name, peel))
        assert ours == pytest.approx(theirs, abs=1e-3)
        assert our_mmb == pytest.approx(their_mmb, rel=1e-3)


@pytest.mark.slow
def test_a_peel_is_a_results_folder_with_reference_points(example_results, tmp_path):
    done = run("retro", example_results, "--peels", 1, "--out", tmp_path, "--no-hessian")
    assert "Fitting the case" not in done.output
    peel = read_summary(tmp_path / "peel_1")
    assert (peel["last_year"], peel["status"]) == (2020, "converged")
    assert peel["management"]["ofl"]["value"] > 0
    rows = csv.DictReader((tmp_path / "retro.csv").read_text("utf-8").splitlines())
    full, short = (float(row["mmb"]) for row in rows if row["year"] == "2020")
    assert read_summary(tmp_path)["mohns_rho"]["mmb"] == pytest.approx(short / full - 1)


@pytest.mark.slow
def test_a_hindcast_reuses_the_peels_and_scales_its_error_by_the_naive(example_results, tmp_path):
    command = "retro", example_results, "--peels", 1, "--out", tmp_path, "--no-hessian"
    run(*command)
    assert "Resuming: 1 of 1" in run(*command, "--hindcast").output
    (row,) = csv.DictReader((tmp_path / "hindcast.csv").read_text("utf-8").splitlines())
    observed, predicted, naive = np.log([float(row[n]) for n in ("observed", "predicted", "naive")])
    ended, current, _ = read_summary(tmp_path)["hindcast"]
    assert (row["year"], ended["predictions"], ended["mase"]) == ("2021", 0, None)
    assert current["mase"] == pytest.approx(abs((predicted - observed) / (naive - observed)))
    assert (tmp_path / "hindcast.png").is_file()


@pytest.mark.parametrize(("timing", "years_on"), [(0.0, 1), (0.5, 0)])
def test_a_peel_keeps_next_year_s_survey_only_if_it_is_at_the_start(timing, years_on, tmp_path):
    runner = Runner(peeled(Small(index_timing=timing).model(tmp_path).case, 1))
    model = runner.model
    assert max(row.year for row in model.indices.rows) == model.axes.end_year + years_on
    assert np.isfinite(runner.evaluate(runner.start(None)).objective)


def test_too_many_peels_are_refused_before_any_fit(tmp_path):
    done = run("retro", EXAMPLE, "--peels", 80, "--out", tmp_path)
    assert (done.exit_code, "a peel of 80 years" in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_dropping_the_last_survey_is_deleting_its_rows_by_hand(case, tmp_path):
    by_hand = copy_case(case, tmp_path / "by_hand")
    loaded = gmacspy.load_case(by_hand)
    surveys = [row for rows in (loaded.data.indices, *loaded.data.compositions) for row in rows]
    for row in surveys:  # moved out of the model's years, which keeps the counts of rows
        if row.year == 2023:
            edit(
                by_hand / "sm24.dat", rf"\A((?:.*\n){{{row.where.line - 1}}}.*?)2023", r"\g<1>2030"
            )
    moved = peeled(gmacspy.load_case(by_hand), 1)
    base = gmacspy.open_results(case / "admb")
    analysis = gmacspy.retro(
        base, peels=1, hessian=False, hindcast=True, drop_last_survey=True, jobs=1
    )
    analysis.write(tmp_path / "retro")
    peel = gmacspy.open_results(tmp_path / "retro" / "peel_1")
    assert (peel.years[-1], peel.tables["indices"]["year"].max()) == (2022, 2022)
    assert peel.tables["composition_samples"]["year"].max() == 2022
    again = gmacspy.evaluate(moved, pin=tmp_path / "retro" / "peel_1" / "gmacs.par")
    assert again.objective == pytest.approx(analysis.summary["peels"][1]["objective"], abs=1e-6)
    assert analysis.tables["hindcast"]["year"].tolist() == [2023]


@pytest.mark.slow
def test_a_case_without_such_a_survey_says_so(example_results, tmp_path):
    flags = "--peels", 1, "--no-hessian", "--drop-last-survey"
    assert "none to drop" in run("retro", example_results, *flags, "--out", tmp_path).output


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_each_peel_states_its_years_and_a_short_window_can_move_whole(case, tmp_path):
    command = "retro", case / "admb", "--peels", 4, "--no-hessian", "--jobs", 1, "--out"
    done = run(*command, tmp_path / "gmacs")
    assert "from 5 to 1 for bycatch F" in " ".join(done.output.split())
    assert "2019-2020" in done.output
    shrunken = read_summary(tmp_path / "gmacs")["peels"][4]
    assert (shrunken["fishing_years"], shrunken["recruitment_years"]) == ("2019", "1978-2019")

    done = run(*command, tmp_path / "moved", "--move-windows", 5)
    assert "--move-windows" not in done.output
    moved = read_summary(tmp_path / "moved")["peels"][4]
    assert (moved["fishing_years"], moved["recruitment_years"]) == ("2015-2019", "1978-2019")
    assert moved["objective"] == pytest.approx(shrunken["objective"], abs=1e-6)
    by_hand = copy_case(case, tmp_path / "by_hand")
    edit(by_hand / "sm24.prj", "^2019 2023", "2015 2023")
    edit(by_hand / "sm24.prj", "^2019 0", "2015 0")
    pin = tmp_path / "moved" / "peel_4" / "gmacs.par"
    again = gmacspy.evaluate(peeled(gmacspy.load_case(by_hand), 4), pin=pin)
    assert moved["ofl"] == pytest.approx(again.management["ofl"].value, rel=1e-6)
    assert moved["ofl"] != pytest.approx(shrunken["ofl"], rel=1e-4)


def test_only_short_windows_move_and_a_peel_of_a_peel_keeps_their_length():
    case = gmacspy.load_case(EXAMPLE)  # bycatch F is over 2011-2021, and recruitment 1986-2016
    for base, moved in ((case, Span(2008, 2018)), (peeled(case, 2), Span(2008, 2016))):
        peel = peeled(base, 3, move_windows=11)
        years = peel.projection.reference.peeled(peel.settings.peel, 1960)
        assert (years.fishing, years.recruitment.first) == (moved, 1986)
        assert b"2008" in peel.sources["projection"].content
