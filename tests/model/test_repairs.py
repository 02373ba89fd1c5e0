"""Each repair of a GMACS defect, against a value worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gmacspy
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.management.reference_points import ReferencePoints
from gmacspy.model.defects import DEFECTS
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.spec.parameters import Prior
from gmacspy.spec.repairs import REPAIRS
from tests.model.early import Early
from tests.model.option_cases import (
    CASES,
    INCREMENTS,
    SIGNED,
    TWO_STATES,
    curve_of_type,
    extra,
    with_m,
    with_q,
)
from tests.model.small import (
    BLOCKS,
    COVARIATES,
    Small,
    line,
    mortality,
    probe,
    series,
    table,
    text,
)
from tests.model.test_later_options import BY_HAND, SIZES, capture, starting, walk_of
from tests.model.test_options import EVERY
from tests.support import reference_cases

WEIGHTS = 1e-6 * SIZES**3
MATURE = np.linspace(0, 1, 6)
TWO_RATES = [mortality(line(0.2)), mortality(line(0.6))]
approx = pytest.approx


class Repaired:
    """A small stock with one repair, evaluated at `probe`, where its gradient is checked too."""

    def __init__(self, case, repair):
        self.case = case.repaired(repair)
        self.model = model = Model(self.case)
        objective = Objective(model)
        self.point = point = objective.centre(PLAIN, probe(model))
        self.named = dict(zip(model.parameters.named(range(len(point))), point, strict=True))
        self.found = objective.evaluate(PLAIN, point)
        self.state = self.found.state
        census = Census(model.axes, model.recruitment.receives)
        rows = census.rows(range(model.axes.times + 1))
        self.numbers = census(PLAIN, self.state.history)[rows.index]  # (time, group, class)

        step = 1e-6 * model.parameters.estimated * np.cos(np.arange(len(point)))
        gradient = NumpyEngine().value_and_gradient(objective, {})(point)[1]
        change = objective(PLAIN, point + step, {}) - objective(PLAIN, point - step, {})
        assert gradient @ step == approx(change / 2, rel=1e-5, abs=1e-9)

    def __getitem__(self, stem):
        return starting(self.named, stem)

    def selectivity(self, fleet=0, sex=0):
        return capture(self.model, self.found, fleet, sex)

    def m(self, group=0):
        """By year, in the first class."""
        return self.state.mortality[self.model.mortality.row_of[:, group], 0]

    def f(self, fleet, sex=0):
        fishing = self.model.fishing
        return self.state.fully_selected_f[(fishing.fleet_of == fleet) & (fishing.sex_of == sex)]

    def prior(self, stem):
        (index,) = [n for n, name in enumerate(self.named) if name.startswith(stem)][:1]
        return self.found.priors[index]

    def dying(self):
        """(fleet, class): the share that F kills in the first year."""
        kept = self.state.curves.table[self.model.selectivity.retention[0, 0, 0]]
        return self.selectivity()[0] * (0.3 + 0.7 * kept), 0.3 * self.selectivity(1)[0]


@pytest.fixture
def repaired(tmp_path):
    def evaluate(repair, stock, change=lambda case: case):
        matched = Model(change(stock.model(tmp_path).case))
        assert any(each.name == repair and list(each.find(matched)) for each in DEFECTS)
        return Repaired(matched.case, repair)

    return evaluate


def results_at(case, point, folder):
    (folder / "at.pin").write_text(text(point.tolist()), encoding="utf-8")
    return gmacspy.evaluate(case, pin=folder / "at.pin")


@pytest.mark.slow
def test_a_repair_changes_nothing_in_a_case_that_does_not_meet_its_defect(tmp_path):
    changed = []
    for name, stock in EVERY.items():
        model = stock.model(tmp_path)
        met = {each.name for each in DEFECTS if list(each.find(model))}
        other = Model(model.case.repaired(set(REPAIRS) - met))
        totals = [Objective(each).evaluate(PLAIN, probe(each)).total for each in (model, other)]
        changed += [name] * (totals[0] != approx(totals[1], rel=1e-12))
    assert changed == []


# Parameters and priors


def test_fixed_on_bound(repaired):
    at = repaired("fixed-on-bound", Small(natural=[mortality(line(0.2, -1, bounds=(0.2, 1)))]))
    assert at.m() == approx(0.2)
    matched = probe(Model(replace(at.case, repairs=())))
    assert 0.6 in matched
    assert at.model.positions.with_repairs(matched) == approx(at.point)


def test_mortality_state_number(repaired):
    at = repaired("mortality-state-number", CASES["M mirrored, two shells"])
    assert at.m(at.model.axes.group(1, 1)) == approx(at["M_base_male_immature"][0])


def test_link_shifts_parameters(repaired):
    at = repaired("link-shifts-parameters", with_q(*[SIGNED] * 3, link=3, treatment=2))
    assert at.found.indices.catchability[10:] == approx(at["Survey_q_survey_2"][0])


def test_relative_curve_block(repaired):
    at = repaired("relative-curve-block", CASES["curve blocks"])
    middle, width, _, factor = np.exp(at["Sel_Pot"])
    assert at.selectivity()[7] == approx(stats.logistic.cdf(SIZES, middle * factor, width))


def test_logged_link(repaired):
    at = repaired("logged-link", CASES["recruitment link"])
    mean, slope = at["Log(Rbar)"]
    assert slope == approx(1.3, rel=0.05)
    assert at.state.recruits.log_mean[2:8] == approx(
        mean + slope * stats.zscore(COVARIATES[0])[2:8]
    )
    blocks = Small(log_mean=dict(block=BLOCKS, extras=[extra(4.8), extra(5.5)]))
    log_mean = repaired("logged-link", blocks).state.recruits.log_mean
    assert log_mean[[3, 7]] == approx([4.8, 5.5], rel=0.03)


def test_mortality_link(repaired):
    at = repaired("mortality-link", CASES["2.20.14: link on M"])
    base, slope = at["M_"]
    assert at.m() == approx(base * np.exp(slope * np.pad(COVARIATES[0][2:8], 2)))


@pytest.mark.parametrize(("walk", "summed"), [(3, np.asarray), (13, np.cumsum)])
def test_walk_misread_in_a_series(repaired, walk, summed):
    at = repaired("walk-misread", with_m(walk=walk, version="2.20.22"))
    assert at.m() == approx(at["M_base"] * np.exp(np.pad(summed(walk_of(at.named)), 2)))


def test_walk_misread_in_a_curve(repaired):
    at = repaired("walk-misread", CASES["curve deviations"])
    middle, width = at["Sel_Pot"][:2]
    middles = np.exp(middle * np.exp(walk_of(at.named)))[:, None]
    expected = stats.logistic.cdf(SIZES, middles, np.exp(width))
    assert at.selectivity()[[3, 4, 6, 7, 8]] == approx(expected)


def test_additional_cv_walk(repaired):
    at = repaired("additional-cv-walk", CASES["CV walk"])
    expected = -stats.norm.logpdf(walk_of(at.named), 0, 0.7).sum()
    assert at.found.penalties[Penalty.RANDOM_WALKS] == approx(expected)


def test_additional_cv_prior(repaired):
    at = repaired("additional-cv-prior", Small(additional_cv=[series(line(0.1, prior=(4, 2, 30)))]))
    cv = np.exp(at["Log_add_cvt"][0])
    assert at.prior("Log_add_cvt") == approx(-stats.gamma.logpdf(cv, 2, scale=1 / 30))


def test_dispersion_prior(repaired):
    def with_priors(case):
        normal = dict(prior=Prior.NORMAL, prior_1=1.5, prior_2=2.0)
        lines = tuple(replace(each, **normal) for each in case.control.dispersions)
        return replace(case, control=replace(case.control, dispersions=lines))

    at = repaired("dispersion-prior", Small(), with_priors)
    assert at.prior("Log_vn") == approx(-stats.norm.logpdf(np.exp(at["Log_vn"][0]), 1.5, 2.0))


def test_curve_beta_prior(repaired):
    at = repaired("curve-beta-prior", curve_of_type(2, line(95.0, 1, (3, 2, 3), (60, 140)), 8.0))
    position = (np.exp(at["Sel_Pot"][0]) - 60) / 80
    assert at.prior("Sel_Pot") == approx(-stats.beta.logpdf(position, 2, 3))


def test_flat_top_width(repaired):
    at = repaired("flat-top-width", CASES["curve 7"])
    rise, start = np.exp(at["Sel_Pot"][:2])
    assert at.selectivity()[0, 0] == approx(np.exp(-0.5 * ((SIZES[0] - start) / rise) ** 2))


# Growth


def test_first_parameter_only(repaired):
    at = repaired("first-parameter-only", CASES["molting by class"])
    assert at.state.growing.molting[0] == approx(at["Molt_probability"])
    at = repaired("first-parameter-only", CASES["maturity by class"])
    assert at.state.growing.maturing[0] == approx(at["Mature_probability"])
    at = repaired("first-parameter-only", CASES["logistic maturity"])
    middle, cv = at["Mature_probability"]
    assert at.state.growing.maturing[0] == approx(stats.logistic.sf(SIZES, middle, middle * cv))


def test_short_normal_growth(repaired):
    stock = Small(sexes=2, female_classes=4, growth=[("8 1 0", table(14.0, 0.03, 4.0), "")])
    at = repaired("short-normal-growth", stock)
    matrix = at.state.growing.matrices[1]
    mean = at["Alpha_female"] - at["Beta_female"] * 95
    stays = stats.norm.cdf(100, 95 + mean, at["Gscale_female"])[0]
    expected = [[0, 0, stays, 1 - stays, 0, 0], [0, 0, 0, 1, 0, 0]]
    assert matrix[2:4] == approx(np.array(expected), abs=1e-7)


def test_unpooled_growth(repaired):
    at = repaired("unpooled-growth", BY_HAND["growth 12"])
    mean, scale = 72 + at["Alpha"] - at["Beta"] * 72, at["Gscale"]
    below = stats.gamma.cdf([*range(70, 111, 4), 130], mean / scale, scale=scale)
    expected = np.diff(below) / (below[-1] - below[0])
    assert at.state.growing.matrices[0, 0] == approx(np.pad(expected, (0, 4)))


# The start and recruitment


def test_two_sex_unfished(repaired):
    """Each sex starts as a stock of one sex would, times twice its share of recruits."""
    at = repaired("two-sex-unfished", CASES["unfished start, two sexes"])
    yearly = np.exp(-at.m()[0]) * at.state.growing.transitions[0, 0]
    recruits = 2 * np.exp(at["Log(R0)"]) * stats.logistic.cdf(at["Logit_rec_prop"][0])
    expected = recruits * at.state.entering[0] @ np.linalg.inv(np.eye(6) - yearly)
    assert at.state.initial[0] == approx(expected, rel=1e-6)


def test_fished_start(repaired):
    at = repaired("fished-start", CASES["fished start"])
    z = at.m()[0] + 0.2 * sum(at.dying())
    yearly = np.exp(-z)[:, None] * at.state.growing.transitions[0, 0]
    expected = (
        np.exp(at["Log(Rinitial)"]) * at.state.entering[0] @ np.linalg.inv(np.eye(6) - yearly)
    )
    assert at.state.initial[0] == approx(expected, rel=1e-6)


def test_recruits_twice(repaired):
    at = repaired("recruits-twice", CASES["four groups"])
    assert at.state.entering.reshape(4, 6).sum(axis=1) == approx([0, 0, 1, 0])


def residuals_of(deviations, bias):
    """With the small stock's autocorrelation and sigma."""
    return deviations - 0.2 * np.append(0, deviations[:-1]) + bias * np.exp(-1) / 2


def test_bias_ramp(repaired):
    at = repaired("bias-ramp", CASES["bias ramp"])
    ramp = np.interp(range(2001, 2011), (1999, 2004, 2007, 2012), (0, 1, 1, 0))
    assert at.found.recruitment_residuals == approx(residuals_of(at["Rec_dev"], ramp))


@pytest.mark.parametrize("stock", [Small(version="2.20.30", sexes=2), Early(sexes=2, maturities=2)])
def test_recruitment_residuals(repaired, stock):
    at = repaired("recruitment-residuals", stock)
    assert at.found.recruitment_residuals == approx(residuals_of(at["Rec_dev"], 1))


def test_per_recruit_molting(repaired):
    at = repaired("per-recruit-molting", CASES["Beverton-Holt"])
    numbers, r0 = np.zeros(6), np.exp(at["Log(R0)"])
    for _ in range(300):
        grown = numbers @ at.state.growing.transitions[0, 0]
        numbers = grown * np.exp(-at.m()[0]) + r0 * at.state.entering[0]
    ssb, unfished = at.model.ssb(PLAIN, at.state.history), numbers @ (WEIGHTS * MATURE)
    expected = 2.8 * r0 * ssb[:-1] / (0.3 * unfished + 2.5 * ssb[:-1])
    assert np.exp(at.model.stock_recruit.log_curve(PLAIN, at.state, ssb))[1:] == approx(expected)


def test_negative_lambda(repaired):
    at = repaired("negative-lambda", Small(sexes=2, male_share=-1))
    males, females = at.numbers[1::3].swapaxes(0, 1) @ (WEIGHTS * MATURE)
    assert at.model.ssb(PLAIN, at.state.history) == approx(males + 1.1 * females)


# Data


def test_two_sex_index(repaired):
    stock = Small(sexes=2, index_sex=0, index_timing=0.5, natural=TWO_RATES)
    at = repaired("two-sex-index", stock)
    seen = [
        at.numbers[0, sex] * at.selectivity(2, sex)[0] * np.exp(-0.15 * at.m(sex)[0]) @ WEIGHTS
        for sex in (0, 1)
    ]
    assert at.found.indices.predicted[0] == approx(at["Survey_q"][0] * (seen[0] + 1.1 * seen[1]))


def test_mature_mortality(repaired):
    at = repaired("mature-mortality", Small(**TWO_STATES, index_timing=0.5, natural=TWO_RATES))
    m = np.array([at.m(0)[:1], at.m(1)[:1]])
    seen = (at.numbers[0] * at.selectivity(2)[0] * np.exp(-0.15 * m)) @ WEIGHTS
    assert at.found.indices.predicted[0] == approx(at["Survey_q"][0] * (seen @ [1, 1.1]))
    pot, trawl = at.dying()
    z = 0.2 * m + at.f(0)[1] * pot + at.f(1)[1] * trawl
    caught = (at.numbers[4] * (1 - np.exp(-z)) / z).sum(axis=0) * (pot - 0.3 * at.selectivity()[0])
    assert at.found.compositions.predicted[:6] == approx(caught / caught.sum())


@pytest.mark.parametrize(
    ("stock", "groups", "share"),
    [
        (Small(**TWO_STATES, shells=2, composition_state=(2, 1)), [1], 1),
        (Small(**TWO_STATES, composition_sex=0, composition_state=(0, 2)), [1], 1),
        (Small(composition_state=(0, 1)), [0], MATURE),
    ],
)
def test_composition_state(repaired, stock, groups, share):
    at = repaired("composition-state", stock)
    seen = at.numbers[3, groups].sum(axis=0) * at.selectivity(2)[1] * share
    assert at.found.compositions.predicted[60:66] == approx(seen / seen.sum())


def lognormal(means):
    _, _, observed, sd = np.array(INCREMENTS.split()[1:], dtype=float).reshape(4, 4).T
    return -stats.norm.logpdf(np.log(observed), np.log(means), sd).sum()


def growth_term(at):
    return Objective(at.model).by_component(at.found)["growth"].sum()


def test_increments_skipped(repaired):
    sizes = np.array([75, 88, 95, 110])
    at = repaired("increments-skipped", CASES["2.20.14: increments skipped"])
    assert growth_term(at) == approx(lognormal(at["Alpha"] - at["Beta"] * sizes))
    at = repaired("increments-skipped", CASES["lognormal increments, power law"])
    assert growth_term(at) == approx(lognormal(np.exp(at["Alpha"]) * sizes ** at["Beta"] - sizes))
    by_class = replace(CASES["increments by class"], growth_data=f"1 {INCREMENTS}")
    at = repaired("increments-skipped", by_class)
    assert growth_term(at) == approx(lognormal(at["Molt_increment"][[0, 1, 2, 4]]))
    with pytest.raises(gmacspy.InputError, match="repairing increments-skipped"):
        repaired(
            "increments-skipped", replace(CASES["varying kappa"], growth_data=f"1 {INCREMENTS}")
        )


def test_increments_as_tags(repaired):
    at = repaired("increments-as-tags", CASES["2.20.22: increments as tags"])
    assert growth_term(at) == approx(lognormal(at["Alpha"] - at["Beta"] * [75, 88, 95, 110]))
    assert not at.found.tags.by_series.any()


def test_effort_other_sex(repaired):
    def of_males(case):
        catches = list(case.data.catches)
        catches[2] = tuple(replace(row, sex=type(row.sex).MALE) for row in catches[2])
        return replace(case, data=replace(case.data, catches=tuple(catches)))

    at = repaired("effort-other-sex", replace(BY_HAND["mean effort"], sexes=2), of_males)
    effort = 10.0 + np.arange(10)
    assert at.f(1, 1)[:3] == approx(0.5 * effort[:3] * at.f(1)[6:].sum() / effort[6:].sum())


# Reference points


def test_ofl_catch_equation(repaired, tmp_path):
    at = repaired("ofl-catch-equation", Small())
    results = results_at(at.case, at.point, tmp_path)
    killing = results.management_by_fleet["f_ofl"].value[:2] @ np.array(at.dying())
    z = 0.2 * at.m()[0] + killing
    exposed = at.numbers[-1, 0] * np.exp(-0.3 * at.m()[0])
    expected = exposed * killing / z * (1 - np.exp(-z)) @ WEIGHTS
    assert results.management["ofl"].value == approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("assessments/snow", "assessments/bbrkc"))
def test_the_repaired_ofl_of_an_assessment(folder):
    case = gmacspy.load_case(folder).repaired("ofl-catch-equation")
    ofl = gmacspy.evaluate(case, pin=folder / "admb" / "gmacs.par").management["ofl"].value
    assert ofl == approx({"snow": 55.672, "bbrkc": 5912.7}[folder.name], rel=1e-5)


def test_closed_year_discards(repaired):
    def closed(case):
        catches = [
            [row for row in rows if (row.year, row.fleet) != (2008, 2)]
            for rows in case.data.catches
        ]
        return replace(case, data=replace(case.data, catches=tuple(map(tuple, catches))))

    at = repaired("closed-year-discards", Small(), closed)
    conditions = ReferencePoints(at.model).averages.conditions(PLAIN, at.state)
    assert conditions.killed[1, 0] == approx(0.3 * at.selectivity(1)[0])


def test_tier_4_unshared(repaired, tmp_path):
    at = repaired("tier-4-unshared", CASES["2.20.14: tier 4"])
    recent = np.array([at.f(fleet)[5:].mean() for fleet in (0, 1)])
    f_msy = results_at(at.case, at.point, tmp_path).management_by_fleet["f_msy"].value
    assert f_msy[:2] == approx(at.m()[0] * recent / recent.sum())
