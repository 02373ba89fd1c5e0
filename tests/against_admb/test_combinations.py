"""Options in combination: stored answers of ADMB GMACS 2.20.32b, and each repair that they need.

`answers.json` is what `python -m tests.against_admb EXECUTABLE --answers FILE` writes.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from gmacspy.management.projection import project_draws
from gmacspy.model.defects.unmatched import FAILURES
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.runs.compare import compare
from gmacspy.spec.projection import FutureRecruitment, Span
from gmacspy.spec.repairs import REPAIRS
from tests.against_admb.trial import evaluated, not_matched, projected
from tests.model.option_cases import extra
from tests.model.small import BLOCKS, Small, line, mortality, probe, series, table
from tests.model.test_repairs import Repaired, repaired  # noqa: F401
from tests.support import ROOT, reference_cases, run

ANSWERS = json.loads(Path(__file__).with_name("answers.json").read_text(encoding="utf-8"))
NOT_MATCHED = {
    "aigkc_walk_q": ["series-walk"],
    "aigkc_walk_selectivity": ["curve-walk"],
    "lambda_neg": ["f35-search"],
    "maturity_logistic_blocks": ["probability-periods"],
    "nsrkc_walk_M": ["series-walk"],
    "smbkc_tier3_closed_year": ["closed-growth-year"],
    "spline9_5classes": ["curve-parameters"],
    "walk_M_size_breaks": ["series-walk"],
    "walk_q2": ["series-walk"],
    "proj_ricker_msy0": ["projected-curve"],
    "proj_type2_bycatch_off": ["unset-recent-f"],
}
approx = pytest.approx


@pytest.mark.slow
@pytest.mark.parametrize("seed", ANSWERS)
def test_a_random_case_agrees_or_says_why_not(seed, tmp_path):
    answers, results = ANSWERS[seed], evaluated(int(seed), tmp_path)
    announced, found = not_matched(results.warnings), {}
    if not announced:
        found = {"objective": results.objective, "ssb": results.ssb.value[-1]}
        if results.management and not results.case.settings.peel:
            projection = projected(results)
            announced = not_matched(projection.warnings)
            found["b_msy"] = results.management["b_msy"].value
            found["projected_ssb"] = projection.projected.paths.ssb.ravel()[-1]
            found["ofl"] = results.management["ofl"].value
    assert announced == answers["not_matched"]
    for name in answers.keys() - {"not_matched"}:
        share = {"objective": 1e-8, "projected_ssb": 3e-4}.get(name, 1e-4)
        assert found[name] == approx(answers[name], rel=share, abs=1e-4), name


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("disagreeing/*"))
def test_a_case_that_once_differed_in_silence(folder, tmp_path):
    case, pin = gmacspy.load_case(folder, gmacs_version="2.20.32b"), folder / "probe/gmacs.pin"
    if folder.name.startswith("proj_"):
        warnings = [run("project", folder, "--psv", folder / "gmacs.psv", "--out", tmp_path).output]
    else:
        results = gmacspy.evaluate(case, pin=pin if pin.exists() else None)
        warnings = results.warnings
    assert not_matched(warnings) == NOT_MATCHED.get(folder.name, [])
    if folder.name not in NOT_MATCHED:
        gmacspy.write_results(results, tmp_path)
        assert compare(read_outputs(folder / "probe"), read_outputs(tmp_path)).agree


def test_the_docs_have_a_row_for_every_defect():
    page = (ROOT / "docs" / "defects.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "gmacspy").rglob("*.py"))
    warned = re.findall(r'not_matched\("([\w-]+)"', sources)
    names = [*REPAIRS, *(each.name for each in FAILURES), *warned]
    assert warned and [name for name in names if f"| `{name}` |" not in page] == []


def test_walk_number(repaired):  # noqa: F811
    q = [series(line(0.8), walk=3), series(line(0.5))]
    at = repaired("walk-number", Small(natural=[mortality(line(0.2), walk=3)], catchability=q))

    def log_q_changes(found):
        slots, values = found.model.positions.catchability[0], found.model.values
        by_year = [dict(values.in_year(slots, year).exponent) for year in range(2, 8)]
        return [found.point[list(terms)].sum() for terms in by_year]

    assert log_q_changes(at) == approx(at["Survey_q_survey_1_dev"])
    matched = Repaired(replace(at.case, repairs=()), ())
    assert log_q_changes(matched) == approx(at["M_male_mature_dev"])


def test_old_shell_reset(repaired):  # noqa: F811
    """Growth ends the year, so in the second season old shells have only died since."""
    at = repaired("old-shell-reset", Small(maturities=2, shells=2, terminal_molt=1))
    old = at.model.axes.group(0, 1, 1)
    assert at.numbers[3, old].min() > 0
    assert at.numbers[4, old] == approx(at.numbers[3, old] * np.exp(-0.3 * at.m(old)[1]))


def test_peeled_weights(repaired):  # noqa: F811
    def peel(case):
        return replace(case, settings=replace(case.settings, peel=1))

    at = repaired("peeled-weights", Small(sexes=2, weights=3), peel)
    assert at.model.axes.weights[:, 1, 0] == approx(0.5 + 0.01 * np.arange(11, 21))


def test_shared_molting(repaired):  # noqa: F811
    molting = [("2 0", table(120.0, 0.2), ""), ("1 0", "", "")]
    at = repaired("shared-molting", Small(sexes=2, shared_growth=1, molting=molting))
    midpoint, cv = at["Molt_probability"]
    expected = 1 / (1 + np.exp((at.model.axes.sizes - midpoint) / (midpoint * cv)))
    assert at.state.growing.molting[at.model.growth.molt_of[1]] == approx(
        np.tile(expected, (10, 1))
    )


@pytest.mark.parametrize("blocked", [0, 1])
def test_shared_growth_periods(repaired, blocked):  # noqa: F811
    growth = [("3 1 0", table(14.0, 0.03, 1.5), "")] * 2
    growth[blocked] = "3 1 0", table(14.0, 0.03, 1.5, block=BLOCKS, extras=[extra(9.0)] * 2), ""
    at = repaired("shared-growth-periods", Small(sexes=2, shared_growth=1, growth=growth))
    males, females = at.state.growing.matrices[at.model.growth.matrix_of]
    assert females == approx(males) and females.sum(axis=2) == approx(1.0)


def test_shifted_labels(tmp_path):
    stock = Small(initial=1, natural=[mortality(line(0.2), line(0.3), breaks=(3,))])
    results = gmacspy.evaluate(stock.model(tmp_path).case.repaired("shifted-labels"))
    gmacspy.write_results(results, tmp_path / "out")
    listed = dict(read_outputs(tmp_path / "out").parameters.rows("name", "value"))
    assert listed["Alpha_male"] == 14.0 and listed["M_male_mature_from_class_3"] == 0.3
    assert listed["Sel_Pot_male_base_Logistic_mean"] == approx(np.log(95.0))


def projection_with(repair, folder, stock=None, **changes):
    case = (stock or Small()).model(folder).case
    model = Model(replace(case, projection=replace(case.projection, **changes)).repaired(repair))
    return model, project_draws(Objective(model), probe(model)[None], 1)


def test_mean_recruitment_noise(tmp_path):
    own = Small().model(tmp_path).case.projection.recruitment
    own = replace(own, type=FutureRecruitment.MEAN, mean=100.0, sigma=0.5, first_deviation=1.0)
    _, found = projection_with("mean-recruitment-noise", tmp_path, recruitment=own)
    assert found.projected.paths.recruits[0, 0, 0, 0] == approx(100 * np.exp(0.5 - 0.125))
    assert "mean-recruitment-noise" not in str(found.warnings)
    _, found = projection_with((), tmp_path, recruitment=own)
    assert found.projected.paths.recruits == approx(100.0)
    assert "mean-recruitment-noise" in str(found.warnings)


def test_projected_mean_f(tmp_path):
    future = replace(Small().model(tmp_path).case.projection.future, fishing=Span(2001, 2002))
    model, found = projection_with("projected-mean-f", tmp_path, future=future)
    named = dict(zip(model.parameters.named(range(len(probe(model)))), probe(model), strict=True))
    logs = [value for name, value in named.items() if name.startswith("Log_fdev_Trawl")][:2]
    expected = np.exp(named["Log_fbar_Trawl"] + np.array(logs)).mean()
    assert found.projected.strategy_f[0, 0, 1] == approx(expected)


def test_projected_ofl_recruits(tmp_path):
    """Repaired, the first projected OFL is that of reference points with the projection's years."""
    stock = Small(timing=(1, 1, 3), tier=4, log_mean=dict(walk=11))
    spec = stock.model(tmp_path).case.projection
    rule, future = replace(spec.rule, gamma=4.0), replace(spec.future, recruitment=Span(2003, 2003))
    ofls = []
    for repair in ((), "projected-ofl-recruits"):
        _, found = projection_with(repair, tmp_path, stock, future=future, rule=rule)
        ofls.append(found.projected.paths.ofl[0, 0, 0, 0])
    past, points = found.projected.past, found.projector.rule
    own = points.at_f_ofl_by_draw(
        past.stock._replace(conditions=past.future), found.projected.target
    )
    assert own.share < 1 and ofls[0] == approx(found.projected.ofl[0])
    assert ofls[1] == approx(own.year.dead.sum()) and ofls[1] != approx(ofls[0])


def test_projected_female_recruits(tmp_path):
    stock = Small(version="2.20.45b", sexes=2)
    one_year = replace(stock.model(tmp_path).case.projection.recruitment, years=Span(2004, 2004))
    _, found = projection_with("projected-female-recruits", tmp_path, stock, recruitment=one_year)
    assert found.projected.paths.recruits == approx(found.projected.past.recruits[0, 3].sum())


def test_retention_above_one_is_named(tmp_path):
    assert "Retention in Pot reaches 1.0" in str(evaluated(2089, tmp_path).warnings)


@pytest.mark.parametrize(("seed", "name"), [(2146, "late-walk-phase"), (2402, "after-beta-prior")])
def test_a_rare_combination_is_named(seed, name, tmp_path):
    assert name in not_matched(evaluated(seed, tmp_path).warnings)


def test_a_repaired_probability_by_class_may_vary(tmp_path):
    chances = table(0.8, 0.7, 0.6, 0.5, 0.4, 0.3, link=3, extras=[extra(line(0.05))])
    case = Small(molting=[("3 0", chances, "")]).model(tmp_path).case
    assert np.isfinite(gmacspy.evaluate(case.repaired("first-parameter-only")).objective)
