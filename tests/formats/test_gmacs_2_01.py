"""GMACS 2.01.A to 2.01.M.09: their layouts, what they compute, and the layouts that are refused."""

from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.results.results import run_of
from gmacspy.spec.projection import Span
from gmacspy.spec.versions import VERSIONS
from tests.model.early import Early
from tests.model.small import Small
from tests.support import copy_case, edit, reference_cases, run

SHORT = "s.dat s.ctl s.prj\n0 0.1\n1 0 0 0 0\n2\n9999\n"
WITH_WEIGHT = "s.dat s.ctl s.prj\nt\nCrab\n0 0.1\n1 0 0 0 0\n2\n7 -1 1 0 0\n9999\n"


def evaluated(case, **options):
    return gmacspy.evaluate(case, engine="numpy", **options)


def as_version(case, name):
    return replace(case, version=VERSIONS[name])


@pytest.fixture(scope="module")
def early(tmp_path_factory):
    return gmacspy.load_case(Early().write(tmp_path_factory.mktemp("early")))


@pytest.mark.parametrize(
    ("text", "weight_unit", "last_phase", "note"),
    [(SHORT, "weight_units", 100, "name no units"), (WITH_WEIGHT, "t", 7, "no unit of numbers")],
)
def test_a_short_gmacs_dat_is_read_and_no_unit_is_guessed(
    text, weight_unit, last_phase, note, tmp_path
):
    (Early().write(tmp_path) / "gmacs.dat").write_text(text, encoding="utf-8")
    case = gmacspy.load_case(tmp_path)
    settings = case.settings
    assert (settings.weight_unit, settings.numbers_unit) == (weight_unit, "number_units")
    assert (settings.peel, settings.last_phase) == (2, last_phase)
    assert note in case.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("bbrkc_2022", "2.01.D"),
        ("bbrkc_2023_april", "2.01.L04"),
        ("bbrkc_2023_may", "2.01.M.02"),
        ("aigkc_2024_january", "2.01.M.02"),
        ("snow_2023", "2.01.M.02"),
        ("snow_2.01.H", "2.01.I-snow"),
    ],
)
@pytest.mark.parametrize("field", reference_cases("field"))
def test_the_accepted_assessments_are_detected(field, name, version):
    assert gmacspy.load_case(field / name).version.name == version


@pytest.mark.parametrize("folder", reference_cases("field/snow_2.01.H"))
def test_a_number_also_names_its_build_for_snow_crab(folder):
    assert gmacspy.load_case(folder, gmacs_version="2.01.H").version.name == "2.01.H-snow"


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("field/*_2.01.[FI]", "field/*_2.01.M.09"))
def test_admb_s_run_is_reproduced_and_its_report_is_read(folder, tmp_path):
    results = evaluated(gmacspy.load_case(folder), pin=folder / "admb" / "gmacs.par")
    theirs = read_outputs(folder / "admb")
    assert results.case.version.name == theirs.version == folder.name.rpartition("_")[2]
    assert results.objective == pytest.approx(theirs.likelihoods["value"][-1], abs=2e-4)
    for name in ("b_msy", "ofl"):  # snow crab's stand two rows late
        listed = theirs.reference_points.where(name=name, fleet="")["value"]
        assert results.management[name].value == pytest.approx(listed[0], rel=1e-4, abs=1e-4)
    gmacspy.write_results(results, tmp_path)
    assert run("diff", folder / "admb", tmp_path).exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("field/smbkc_2.01.F"))
def test_a_star_beside_the_bounds_is_no_column(folder, tmp_path):
    assert " * " in (folder / "admb" / "Gmacsall.out").read_text(encoding="utf-8")
    q = read_outputs(folder / "admb").parameters.where(name="survey_q 2")
    assert (q["lower"][0], q["upper"][0], q["prior"][0]) == pytest.approx((0, 5, np.log(5)))
    assert run("report", folder / "admb", "--out", tmp_path / "r.html").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("field/snow_2.01.M.09"))
def test_a_survey_past_the_last_period_has_a_selectivity_of_1(folder):
    case, pin = gmacspy.load_case(folder), folder / "admb" / "gmacs.par"
    matched = evaluated(case, pin=pin)
    assert any("outside-periods" in each for each in matched.warnings)
    repaired = evaluated(case.repaired("outside-periods"), pin=pin)
    assert (matched.objective, repaired.objective) == pytest.approx(
        (-22344.79, -22330.70), abs=0.01
    )


def test_selectivity_is_1_between_periods(tmp_path):
    folder = Early().write(tmp_path)
    for _ in range(2):
        edit(folder / "s.ctl", "2001 2005", "2001 2003")
    table = run_of(evaluated(gmacspy.load_case(folder))).rates.selectivity[2, 0]
    assert (table == 1).all(axis=1).tolist() == [0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 1]


def test_recruitment_is_smoothed_in_the_last_phase_from_2_01_j(early):
    def penalty(name):
        evaluation = run_of(evaluated(as_version(early, name))).evaluation
        return evaluation.penalties[Penalty.RECRUITMENT_SMOOTHNESS]

    assert (penalty("2.01.I"), penalty("2.01.J")) == pytest.approx((0, 4.5 * np.log(2 * np.pi)))


def test_peeled_catches_add_their_constants_from_2_01_l(early):
    case = replace(early, settings=replace(early.settings, peel=2))
    before, after = (
        evaluated(as_version(case, v)).likelihoods["catch"] for v in ("2.01.K", "2.01.L")
    )
    cvs = np.array([row.cv for rows in case.data.catches for row in rows if row.year > 2008])
    assert after - before == pytest.approx(1.5 * 0.5 * np.log(2 * np.pi * np.log1p(cvs**2)).sum())


def test_miscounted_season_shares_scale_m_in_equilibrium(early):
    averaged = replace(
        early.projection.reference, mortality=Span(2009, 2010), season_shares=Span(2010, 2010)
    )
    case = replace(early, projection=replace(early.projection, reference=averaged))
    matched, mended = (evaluated(as_version(case, name)) for name in ("2.01.H", "2.01.I"))
    repaired = evaluated(as_version(case, "2.01.H").repaired("season-share-count"))
    assert any("season-share-count" in each for each in matched.warnings)
    assert repaired.management["b_msy"].value == pytest.approx(mended.management["b_msy"].value)
    assert matched.management["b_msy"].value > 2 * mended.management["b_msy"].value


def test_a_fishery_closed_in_the_last_year_has_no_ofl_in_2_01_a(early):
    catches = tuple(
        tuple(row for row in rows if (row.fleet, row.year) != (1, 2010))
        for rows in early.data.catches
    )
    case = replace(early, data=replace(early.data, catches=catches))
    matched, mended = (evaluated(as_version(case, name)) for name in ("2.01.A", "2.01.B"))
    repaired = evaluated(as_version(case, "2.01.A").repaired("closed-last-year"))
    assert any("closed-last-year" in each for each in matched.warnings)
    assert run_of(matched).derived.values["retained_ofl"][0] == 0
    assert repaired.management["ofl"].value == pytest.approx(mended.management["ofl"].value)
    assert mended.management["ofl"].value > matched.management["ofl"].value


@pytest.mark.parametrize("text", ["s.dat\ns.ctl\ns.prj\n", "s.dat s.ctl s.prj 0 0 9999"])
def test_a_gmacs_dat_from_before_2_01_is_refused_as_that(text, tmp_path):
    (Early().write(tmp_path) / "gmacs.dat").write_text(text, encoding="utf-8")
    with pytest.raises(gmacspy.InputError, match=r"from before 2\.01, which is not supported"):
        gmacspy.load_case(tmp_path)


@pytest.mark.parametrize("folder", reference_cases("field/old_smbkc_2020"))
def test_files_from_before_2_01_are_known_without_their_gmacs_dat(folder, tmp_path):
    (copy_case(folder, tmp_path) / "gmacs.dat").unlink()
    with pytest.raises(gmacspy.InputError, match=r"from before 2\.01"):
        gmacspy.load_case(tmp_path)


@pytest.mark.parametrize("folder", reference_cases("field/old_snow_2.20.06"))
def test_a_development_layout_is_refused_as_that(folder):
    result = run("check", folder)
    assert result.exit_code == 2
    assert "development version of GMACS between 2.01.M.10" in " ".join(result.output.split())


@pytest.mark.parametrize("name", ["2.10.01", "2.20.06", "2.20.13"])
def test_a_development_version_is_refused_by_name(name, case_folder):
    with pytest.raises(gmacspy.InputError, match="it is a development version"):
        gmacspy.load_case(case_folder, gmacs_version=name)


def test_the_table_of_mature_females_holds_all_females_from_2_20_14(tmp_path):
    case = gmacspy.load_case(Small(sexes=2, maturities=2).write(tmp_path))
    for repairs, maturities in (((), slice(None)), (("female-maturity-tables",), slice(1))):
        results = evaluated(case.repaired(repairs))
        gmacspy.write_results(results, tmp_path / "out")
        listed = read_outputs(tmp_path / "out").numbers.where(group="females_mature", year=2001)
        by_state = run_of(results).reported_numbers()[1][0].reshape(2, 2, -1, len(listed))
        assert listed["value"] == pytest.approx(by_state[1, maturities].sum(axis=(0, 1)))
