"""A run gives one answer, in each of its forms and in every command that shows advice.

The expected values are the program's own: those of the fit in memory, before any file is written.
"""

import shutil
from typing import NamedTuple

import pytest
from pytest import approx

import gmacspy
from gmacspy.results.runner import Runner
from gmacspy.runs.reopen import open_run
from gmacspy.tables.folder import read_summary
from tests.runs.conftest import SMALL
from tests.support import copy_case, records, run, set_value

pytestmark = pytest.mark.slow

TONNES = 453.59237  # in the case's unit, million lb
FORMS = ("results folder", "among its inputs", "below its inputs", "Gmacsall.out", "Results")
STATED = {
    "peel": "it leaves out the last 2 years of data, and ends in 2009",
    "repaired": "which repair defects of GMACS: ofl-catch-equation",
    "near closure": "",
}
TIERS = {"peel": "4a", "repaired": "4a", "near closure": "4b"}


class Made(NamedTuple):
    kind: str
    advice: dict[str, float]
    forms: dict


@pytest.fixture(scope="module", params=STATED)
def made(request, gmacs, small_results, tmp_path_factory):
    kind, top = request.param, tmp_path_factory.mktemp("forms")
    among, flags = copy_case(SMALL, top / "among"), ()
    if kind == "peel":
        flags = "-retro", 2
    elif kind == "repaired":
        flags = "--repair", "ofl-catch-equation"
    else:  # a catch of the OFL takes MMB under beta, though the fishery is open
        set_value(among / "smbkc.prj", "gamma", 0, 10)
        set_value(among / "smbkc.prj", "beta", 0, 0.9)
    inputs = copy_case(among, top / "inputs")
    below = copy_case(among, top / "above") / "admb"
    gmacs(among, *flags)
    below.mkdir()
    for name in ("Gmacsall.out", "gmacs.par"):
        shutil.copy(among / name, below)

    if kind == "peel":
        set_value(inputs / "gmacs.dat", "years to peel", 0, 2)
    case = gmacspy.load_case(inputs, repairs=flags[1:] if kind == "repaired" else ())
    fit = gmacspy.fit(case, pin=small_results / "gmacs.par")
    gmacspy.write_results(fit, top / "results")
    advice = {name: fit.management[name].value for name in ("ofl", "abc", "mmb", "status")}
    if kind == "near closure":
        assert advice["status"] < 0.9 < fit.management["f_ofl"].value
    forms = top / "results", among, below, among / "Gmacsall.out", fit
    return Made(kind, advice, dict(zip(FORMS, forms, strict=True)))


@pytest.fixture(autouse=True)
def no_refit(made, monkeypatch):
    monkeypatch.setattr(Runner, "fit", lambda *_, **__: pytest.fail("a given run was refitted"))


@pytest.fixture
def survey(tmp_path):
    """Made up, for `tier4` to set a run's advice beside."""
    path = tmp_path / "survey.csv"
    path.write_text("year,biomass,cv\n2008,6,0.2\n2009,9,0.2\n2010,14,0.2\n", encoding="utf-8")
    return path


def same(shown, made, *, in_tonnes=False):
    """Whether these quantities, by name, are the run's."""
    scales = {name: TONNES if in_tonnes and name != "status" else 1.0 for name in shown}
    expected = {name: made.advice[name] * scale for name, scale in scales.items()}
    return {name: float(value) for name, value in shown.items()} == approx(expected, rel=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_python_functions(made, form, survey):
    given = made.forms[form]
    results, opened = gmacspy.open_results(given), open_run(given)
    assert same({name: results.management[name].value for name in made.advice}, made)
    assert (results.status, opened.convergence.heading) == ("converged", "Converged")
    assert (opened.tier, opened.units.weight, opened.units.doubt) == (
        TIERS[made.kind],
        "million_lb",
        "",
    )

    safe = gmacspy.safe(given)
    basis = safe.tables["basis"].rows[0]
    shown = {name: basis[name] for name in ("ofl", "abc", "status")}
    assert same(shown | {"mmb": basis["projected_mmb"]}, made, in_tonnes=True)
    assert (basis["tier"], safe.summary["runs"][0]["status"]) == (TIERS[made.kind], "converged")

    per_recruit = gmacspy.per_recruit(given)
    own = per_recruit.summary["reference_points"]["F_MSY"]
    assert same({name: own[name] for name in ("ofl", "status")}, made)

    tier4 = gmacspy.tier4(survey, m=0.18, fit=given)
    beside = {row["quantity"]: row["fit"] for row in tier4.tables["beside_fit"].rows}
    assert same({name: beside[name] for name in made.advice}, made)

    project = gmacspy.project(given, draws=0)
    points = project.summary["reference_points"]
    assert same({name: points[name]["median"] for name in ("ofl", "mmb", "status")}, made)

    tac, tier5 = gmacspy.tac(given, strategy="st-matthew"), gmacspy.tier5(given)
    retained = results.management["retained_ofl"].value * made.advice["abc"] / made.advice["ofl"]
    assert tac.summary["tac"]["retained_abc_tonnes"] == approx(retained * TONNES, rel=1e-5)
    assert tier5.summary["weight_unit"] == tier4.summary["weight_unit"] == "million_lb"
    for analysis in (safe, per_recruit, tier4, project, tac, tier5):
        assert STATED[made.kind] in " ".join(analysis.warnings), analysis.command


@pytest.mark.parametrize("form", FORMS[:-1])
def test_commands(made, form, survey, tmp_path):
    def command(name, *options):
        out = tmp_path / name
        done = run(name, *options, made.forms[form], "--out", out)
        assert done.exit_code == 0, done.output
        printed = " ".join(done.output.split())
        assert STATED[made.kind] in printed, name
        return out, printed

    out, printed = command("report")
    assert "Convergence: Converged (" in printed
    assert f"Tier {TIERS[made.kind]}." in printed
    values = {row["Quantity"]: row for row in records(out / "tables/advice.csv")}
    labels = {"ofl": "OFL", "abc": "ABC by the buffer", "mmb": "Projected MMB"}
    assert same({n: values[label]["Tonnes"] for n, label in labels.items()}, made, in_tonnes=True)
    in_report = records(out / "tables/basis.csv")[0]

    out, _ = command("safe")
    assert STATED[made.kind] in (out / "tables.md").read_text("utf-8")
    for basis in (in_report, records(out / "basis.csv")[0]):
        shown = {name: basis[name] for name in ("ofl", "abc", "status")}
        assert same(shown | {"mmb": basis["projected_mmb"]}, made, in_tonnes=True)
        assert (basis["tier"], basis["unit"]) == (TIERS[made.kind], "t")
        assert basis["reference_years"] == ("1978-2009" if made.kind == "peel" else "1978-2011")

    own = records(command("per-recruit")[0] / "reference_points.csv")[0]
    assert same({name: own[name] for name in ("ofl", "status")}, made)

    (draw,) = records(command("project", "--draws", 0)[0] / "reference_points.csv")
    assert same({name: draw[name] for name in ("ofl", "mmb", "status")}, made)

    out, _ = command("tier4", survey, "--m", 0.18, "--fit")
    beside = {row["quantity"]: row["fit"] for row in records(out / "beside_fit.csv")}
    assert same({name: beside[name] for name in made.advice}, made)

    for name, *options in (("tac", "--strategy", "st-matthew"), ("tier5",)):
        assert read_summary(command(name, *options)[0])["weight_unit"] == "million_lb"
