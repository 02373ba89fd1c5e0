"""Options that no ADMB GMACS at hand can run, against values worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.results import run_of
from tests.model.option_cases import MATRIX, RISING, SIGNED, TWO_STATES, growing, selective
from tests.model.small import (
    COVARIATES,
    TO_THE_END,
    Small,
    curve,
    evaluated,
    line,
    mortality,
    probe,
    series,
    table,
    text,
)

NEWEST = "2.20.45b"
SIZES = np.arange(75.0, 130.0, 10.0)
WIDE = dict(version=NEWEST, classes=15)
OGIVES = "1 binomial 1.5 2 70 95 130  2  2004 1 3 1 1 82 1 40 0.3 0  2004 1 3 1 1 112 2 25 0.8 0"
PRICES = (1, 1, 2, 2, 3, 4)


def newest(stock=None, **options):
    return replace(stock or Small(), version=NEWEST, **options)


BY_HAND = {
    "given molting": Small(molting=[(f"0 {TO_THE_END}", "", text(RISING, RISING[::-1]))]),
    "given matrices": growing(f"1 0 {TO_THE_END}", given=text(MATRIX, np.eye(6).tolist())),
    "growth walk": growing("3 1 0", 14.0, 0.03, 1.5, walk=1),
    "curve walk": selective(curve(2, 95.0, 8.0, walk=1)),
    "additive curve walk": selective(curve(2, 95.0, 8.0, walk=2)),
    "analytic q": Small(analytic=1),
    "exploitation rate": Small(seasons=(1, 2, 1)),
    "averaged season": newest(seasons=(1, 3, 1)),
    "maturity before the molt": newest(maturities=2, shells=2, terminal_molt=2),
    "F_MEY": newest(economics=text(PRICES, "30 0 0", "2 0 0", 3)),
    "recruits once": newest(maturities=2, shells=2),
    "deviance": newest(likelihood=7),
    "padded": newest(likelihood=6),
    "no prior": newest(natural=[mortality(line(0.2, prior=(-1, 0, 1)))]),
    "plateau": newest(selective(curve(15, 12.0, 90.0, 8.0, 0.5, line(120.0, -1)))),
    "weighted by F": newest(sexes=2, joined=(1, 1, 2)),
    "unscaled": newest(sexes=2, joined=(1, 1, 2), kinds=(-1, -1, 2)),
    "ogives": newest(**TWO_STATES, ogives=OGIVES),
    "mean effort": newest(labelled=True, effort=1),
    "open block": newest(natural=[mortality(line(0.2), line(0.3), block=TO_THE_END)]),
    "mirror": newest(
        **TWO_STATES,
        sexes=2,
        shells=2,
        natural=[*(mortality(line(m)) for m in (0.2, 0.3, 0.25)), mortality(mirror=2)],
    ),
    "raw covariate": newest(
        treatments="1 1  2 1 2001 2001", catchability=[series(line(0.8), SIGNED, link=3)]
    ),
    **{
        f"growth {kind}": Small(**WIDE, growth=[(f"{kind} 1 0", table(38.0, 0.03, 1.5), "")])
        for kind in (3, 4, 9, 10, 11, 12)
    },
}


@pytest.fixture
def at(tmp_path):
    """A case's model, its evaluation at `probe`, and its parameters by name."""

    def evaluate(stock):
        model = (BY_HAND[stock] if isinstance(stock, str) else stock).model(tmp_path)
        point = probe(model)
        named = {entry.name: x for entry, x in zip(model.parameters.entries, point, strict=True)}
        return model, Objective(model).evaluate(PLAIN, point), named

    return evaluate


def starting(named, stem):
    return np.array([value for name, value in named.items() if name.startswith(stem)])


def walk_of(named):
    return np.array([value for name, value in named.items() if "_dev_for_year_" in name])


def capture(model, found, fleet=0, sex=0):
    """(year, class)"""
    return found.state.curves.table[model.selectivity.capture[fleet, sex]]


def test_given_values_change_with_their_blocks(at):
    model, found, _ = at("given molting")
    molting = found.state.growing.molting[model.growth.molt_of[0]]
    assert molting.tolist() == [list(RISING)] * 5 + [list(RISING[::-1])] * 5
    model, found, _ = at("given matrices")
    matrices = found.state.growing.matrices[model.growth.matrix_of[0]]
    assert (matrices[5:] == np.eye(6)).all()
    assert matrices[4, 0] == pytest.approx([1 / 6] * 6, abs=1e-4)


def test_a_walk_on_growth_multiplies_the_parameter(at):
    model, found, named = at("growth walk")
    intercept, slope = starting(named, "Alpha")[0], starting(named, "Beta")[0]
    expected = intercept * np.exp(np.pad(walk_of(named), 2)) - slope * SIZES[0]
    assert found.state.growing.increments[model.growth.matrix_of[0], 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "varied"),
    [("curve walk", lambda x, dev: x * np.exp(dev)), ("additive curve walk", np.add)],
)
def test_a_walk_on_a_curve_acts_on_the_logarithm(at, name, varied):
    model, found, named = at(name)
    middle, width = starting(named, "Sel_Pot")[:2]
    middle = np.exp(varied(middle, np.pad(walk_of(named), 2)))
    expected = stats.logistic.cdf(SIZES, middle[:, None], np.exp(width))
    assert capture(model, found)[:10] == pytest.approx(expected)


def test_an_analytic_q_leaves_residuals_of_mean_zero(at):
    _, found, _ = at("analytic q")
    assert np.ptp(found.indices.catchability[:10]) == 0
    assert found.indices.residuals[:10].mean() == pytest.approx(0, abs=1e-12)


def test_an_exploitation_rate_takes_its_share_before_natural_mortality(tmp_path):
    results = evaluated(BY_HAND["exploitation rate"], tmp_path)
    model, found = run_of(results).model, run_of(results).evaluation
    numbers, state = results.numbers[0, :, 0, 0, 0], found.state
    pot, trawl = (state.fully_selected_f[model.fishing.event_of[fleet, 0, 1]] for fleet in (0, 1))
    kept = state.curves.table[model.selectivity.retention[0, 0, 0]]
    taken = pot * capture(model, found)[0]
    dead = taken * (0.3 + 0.7 * kept) + 0.3 * trawl * capture(model, found, 1)[0]
    assert numbers[2] == pytest.approx(numbers[1] * (1 - dead) * np.exp(-0.2 * state.mortality[0]))
    assert found.catches.predicted[0] == pytest.approx(
        numbers[1] * taken * kept @ (1e-6 * SIZES**3)
    )


def test_an_averaged_season_is_continuous_in_the_years_of_the_data(at):
    assert at("averaged season")[1].total == at(newest())[1].total


def test_terminal_molt_2_matures_crab_by_their_size_before_the_molt(at):
    _, found, _ = at("maturity before the molt")
    growing, matures = found.state.growing, np.array([0.1, 0.2, 0.4, 0.6, 0.9, 1])[:, None]
    grown, molts = growing.matrices[0], growing.molting[0][:, None]
    none, same = np.zeros((6, 6)), np.eye(6)
    expected = np.block(
        [
            [none, same, none, none],
            [none, same, none, none],
            [molts * matures * grown, none, molts * (1 - matures) * grown, (1 - molts) * same],
            [matures * grown, none, (1 - matures) * grown, none],
        ]
    )
    assert growing.transitions[0, 0] == pytest.approx(expected)


def test_recruits_enter_once(at):
    assert at("recruits once")[1].state.entering.sum() == pytest.approx(1)


@pytest.mark.parametrize(("version", "floor"), [("2.20.35a", 1e-5), (NEWEST, 1e-3)])
def test_likelihood_7_is_the_multinomial_s_deviance(at, version, floor):
    model, found, named = at(replace(BY_HAND["deviance"], version=version))
    seen, predicted = model.compositions.observed[:6], found.compositions.predicted[:6]
    size = 30 * np.exp(starting(named, "Log_vn")[0])
    expected = size * seen @ np.log((seen + floor) / (predicted + floor))
    assert found.compositions.by_row[0] == pytest.approx(expected)


def test_padding_changes_only_the_dirichlet_multinomial_s_last_digits(at):
    change = at("padded")[1].total - at(Small(likelihood=6))[1].total
    assert 0 < abs(change) < 1e-4


def test_prior_type_minus_1_adds_nothing(at):
    uniform = at(newest(natural=[mortality(line(0.2))]))[1]
    assert uniform.total - at("no prior")[1].total == pytest.approx(np.log(2 - 0.02))


@pytest.mark.parametrize("version", ["2.20.36", "3.00.02"])
def test_curve_15_is_flat_for_a_share_of_the_way_to_its_largest_size(tmp_path, version):
    model = replace(BY_HAND["plateau"], version=version).model(tmp_path)
    found = Objective(model).evaluate(PLAIN, model.parameters.start)
    expected = np.exp(-0.5 * np.array([15 / 12, 5 / 12, 0, 0, 10 / 8, 20 / 8]) ** 2)
    assert capture(model, found)[0] == pytest.approx(expected)


def test_curve_15_takes_the_logarithm_of_its_largest_size_in_2_20_45b(tmp_path):
    case = BY_HAND["plateau"].model(tmp_path).case
    for model, limit in ((Model(case), np.log(120)), (Model(case.repaired("plateau-limit")), 120)):
        found = Objective(model).evaluate(PLAIN, model.parameters.start)
        last = np.exp(-0.5 * ((125 - (90 + limit) / 2) / 8) ** 2)
        assert capture(model, found)[0, -1] == pytest.approx(last, abs=1e-6)


@pytest.mark.parametrize(("version", "all_molt"), [("2.20.34", False), ("2.20.35", True)])
def test_all_old_shell_immature_crab_molt_from_2_20_35(tmp_path, version, all_molt):
    model = Small(version=version, shells=2, maturities=2, terminal_molt=1).model(tmp_path)
    moves = Objective(model).evaluate(PLAIN, probe(model)).state.growing.transitions[0, 0]
    old_immature = slice(3 * 6, 4 * 6)
    assert (moves[old_immature, old_immature].max() < 1e-12) == all_molt


def test_joined_compositions_of_catch_are_weighted_by_each_sex_s_f(at):
    model, found, _ = at("weighted by F")
    before = at(replace(BY_HAND["weighted by F"], version="2.20.36"))[1].compositions.predicted
    rates = [found.state.fully_selected_f[model.fishing.event_of[0, sex, 4]] for sex in (0, 1)]
    expected = before[:12] * np.repeat(rates, 6)
    assert found.compositions.predicted[:12] == pytest.approx(expected / expected.sum())


def test_negative_kinds_join_compositions_as_they_are_given(at):
    model, _, _ = at("unscaled")
    given = np.concatenate([part.observed for part in model.compositions.rows[0].parts])
    assert model.compositions.observed[:12] == pytest.approx(given / given.sum())


def test_ogives_are_binomial_about_the_share_mature_in_each_bin(tmp_path):
    results = evaluated(BY_HAND["ogives"], tmp_path)
    model, found = run_of(results).model, run_of(results).evaluation
    seen = results.numbers[3, 0, 0, :, 0] * capture(model, found, 2)[3]
    first = np.array([1, 1, 0.5, 0, 0, 0])
    mature, immature = seen @ np.transpose([first, 1 - first])
    share, sizes, counts = mature / (mature + immature), np.array([40, 25]), np.array([12, 20])
    expected = stats.binom.logpmf(counts, sizes, counts / sizes) - stats.binom.logpmf(
        counts, sizes, share
    )
    without = evaluated(replace(BY_HAND["ogives"], ogives="0"), tmp_path)
    assert results.objective - without.objective == pytest.approx(1.5 * expected.sum())


def test_effort_method_1_sets_f_from_the_marked_years(at):
    model, found, _ = at("mean effort")
    f, effort = found.state.fully_selected_f[model.fishing.fleet_of == 1], 10.0 + np.arange(10)
    assert f[:3] == pytest.approx(effort[:3] * f[6:].sum() / effort[6:].sum())
    assert not found.catches.by_row[20:23].any()


def test_a_block_that_ends_in_year_0_runs_on_into_projections(at):
    before = at(replace(BY_HAND["open block"], version="2.20.38"))[0]
    assert at("open block")[0].values.block_of(TO_THE_END, 12) == 0
    assert before.values.block_of(TO_THE_END, 12) is None


def test_mirrored_m_is_that_of_the_state_named(at):
    model, _, _ = at("mirror")
    by_group = model.mortality.row_of[0]
    assert by_group[6] == by_group[2] != by_group[0]


def test_a_covariate_can_be_used_as_it_is(at):
    _, found, named = at("raw covariate")
    base, slope = starting(named, "Survey_q")[:2]
    expected = base * np.exp(slope * np.pad(COVARIATES[1][2:8], 2))
    assert found.indices.catchability[:10] == pytest.approx(expected)


def test_growth_types_9_to_12_stop_at_ten_classes(at):
    first = {k: at(f"growth {k}")[1].state.growing.matrices[0, 0] for k in (3, 4, 9, 10, 11, 12)}
    assert first[3][11:].sum() > 0.05
    assert first[9] == pytest.approx(np.pad(first[3][:11] / first[3][:11].sum(), (0, 4)))
    assert first[11] == pytest.approx(np.pad(first[4][:11] / first[4][:11].sum(), (0, 4)))
    assert first[10] == pytest.approx([*first[3][:10], first[3][10:].sum(), 0, 0, 0, 0])
    assert first[12] == pytest.approx(first[4])
