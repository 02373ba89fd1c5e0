import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import special, stats
from statsmodels.genmod import families
from statsmodels.genmod.families import NegativeBinomial

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.families import Tweedie
from gmacspy.preparation.cpue.standardise import prepare_cpue
from tests.support import EXAMPLE, ROOT

POTS = ROOT / "cases" / "made_up_records" / "pots.csv"


@pytest.fixture
def pots():
    return pd.read_csv(POTS).query("year >= 2019").reset_index(drop=True)


def index_of(records, terms="", **options):
    return prepare_cpue(records, terms, **{"select": "none", "theta": 2.0} | options).tables[
        "index"
    ]


def same(one, other):
    assert one.rows == [approx(row, rel=1e-6) for row in other.rows]


def canonical(coefficients, covariance):
    names = [name for name in coefficients.index if name.startswith("C(year)")]
    q = (np.eye(len(names) + 1) - 1 / (len(names) + 1))[:, 1:]
    variances = np.diag(q @ covariance.loc[names, names].to_numpy() @ q.T)
    return np.exp(q @ coefficients[names].to_numpy()), np.sqrt(variances)


def test_each_kind_of_term_agrees_with_a_dense_fit(pots):
    found = index_of(pots, "block*vessel + log(soak) + poly(depth,2) + linear(month):gear")
    formula = (
        "catch ~ C(year) + C(block)*vessel + np.log(soak) + depth + I(depth**2) + month:C(gear)"
    )
    fit = smf.glm(formula, pots, family=NegativeBinomial(alpha=0.5)).fit(tol=1e-12)
    index, errors = canonical(fit.params, fit.cov_params())
    assert found["index"] == approx(index, rel=1e-5)
    assert found["se_log"] == approx(errors, rel=1e-5)
    same(index_of(pots, "soak"), index_of(pots, "linear(soak)"))


@pytest.mark.usefixtures("gpboost")
def test_a_lognormal_mixed_model_agrees_with_statsmodels(pots):
    found = prepare_cpue(pots, "log(soak) + (1|captain)", family="lognormal")
    formula = "np.log(catch) ~ C(year) + np.log(soak)"
    fit = smf.mixedlm(formula, pots.query("catch > 0"), groups="captain").fit(
        reml=False, method="powell", ftol=1e-12
    )
    index, errors = canonical(fit.params, fit.cov_params())
    assert found.tables["index"]["index"] == approx(index, rel=1e-3)
    assert found.tables["index"]["se_log"] == approx(errors, rel=1e-2)
    assert found.summary["periods"][0]["log_likelihood"] == approx(fit.llf, abs=1e-3)
    assert not found.problems


@pytest.mark.usefixtures("gpboost")
def test_a_variance_of_0_is_called_singular(pots):
    twice = pd.concat([pots.assign(copy=1), pots.assign(copy=2)])
    found = prepare_cpue(twice, random="copy", theta=2)
    assert "the variance of copy is 0" in found.warnings[0] and not found.problems
    assert found.tables["index"]["se_log"] == approx(index_of(twice)["se_log"], rel=1e-3)


def test_recoding_core_vessels_and_trimming_account_for_every_row(pots, prepare, saved):
    pots.loc[:29, "vessel"] = "V9"
    gears = saved("from,to\n9,5\n10.0,6\n5,5\n6,6\n*,", name="gears.csv")
    options = "--select", "none", "--theta", 2, "--core", "vessel", "--trim", "soak=10%"
    out = prepare("cpue", saved(**pots), "--terms", "gear", "--recode", f"gear={gears}", *options)
    low, high = pots["soak"].quantile([0.1, 0.9])
    kept = pots.query(
        "gear != 7 and vessel != 'V9' and @low <= soak <= @high",
        local_dict={"low": low, "high": high},
    )
    by_hand = index_of(kept.replace({"gear": {9: 5, 10: 6}}), "gear")
    assert out.column("index", "index") == approx(by_hand["index"])
    assert sorted(out.column("dropped", "row") - 2) == sorted(set(pots.index) - set(kept.index))
    inline = index_of(kept, "gear", recode="gear:9=5,10=6")
    same(inline, by_hand)


def test_a_core_vessel_is_known_by_its_trips(pots):
    pots["trip"] = np.where(pots["vessel"] == "V1", 1, pots.index)
    same(index_of(pots, core="vessel", trip="trip"), index_of(pots.query("vessel != 'V1'")))


@pytest.mark.slow
def test_each_period_is_an_index_and_a_series_of_its_own(pots, prepare):
    periods = "--period", "2019-2020", "--period", "2021-", "--series", 4, "--series", 5
    out = prepare("cpue", POTS, "--terms", "ns(soak,2)", "--select", "none", *periods, drawn=True)
    late = index_of(pots.query("year > 2020"), "ns(soak,2)", theta=None)
    assert out.column("index", "index")[2:] == approx(late["index"])
    assert out.column("advance", "series").tolist() == [4, 4, 5, 5]
    assert (out.path / "residuals_2021-2022.png").read_bytes().startswith(b"\x89PNG")


def test_measured_crab_are_raised_and_summed_by_pot(pots):
    pots["pot"] = pots.index
    legal = pots.loc[pots.index.repeat(pots["catch"] // 2)].assign(size=140, rate=2)
    crab = pd.concat([pots.assign(size=135, rate=2), legal]).drop(columns="catch")
    options = {"pot": "pot", "count": "1", "raised_by": "rate", "count_if": "size>135"}
    same(
        index_of(crab, "block", **options),
        index_of(pots.assign(catch=pots["catch"] // 2 * 2), "block"),
    )
    with pytest.raises(InputError, match=r"column block: this differs from row \d+"):
        index_of(crab, "block", **options | {"pot": "vessel"})


def test_the_rows_of_a_ticket_are_summed(pots):
    whole = pots.assign(ticket=pots.index, lifts=pots["gear"])
    parts = pd.concat([whole.assign(catch=1, lifts=None), whole])
    options = {"effort": "lifts", "family": "lognormal", "theta": None}
    same(
        index_of(parts, sum_by="ticket", **options),
        index_of(whole.eval("catch = catch + 1"), **options),
    )


def test_a_year_or_a_level_with_no_catch_is_named(pots):
    pots.loc[(pots["year"] == 2020) | (pots["block"] == 1), "catch"] = 0
    found = prepare_cpue(pots, "block", select="none", theta=2)
    assert "no catch in 2020" in found.warnings[0] and "no catch at block 1" in found.warnings[1]
    same(found.tables["index"], index_of(pots.query("year != 2020 and block != 1"), "block"))
    assert found.tables["influence"]["influence"] == approx(1, abs=0.1)


def test_an_index_that_rests_on_empty_pots_fails(pots, prepare, saved):
    pots["vessel"] = np.where(pots.index % 4, np.where(pots["year"] == 2022, "new", "old"), "idle")
    pots.loc[pots["vessel"] == "idle", "catch"] = 0
    out = prepare("cpue", saved(**pots), "--terms", "vessel", "--select", "none", exit_code=3)
    assert "do not determine the index" in out.output
    assert not (out.path / "advance.csv").exists()


def test_terms_that_are_confounded_only_together_are_named(pots):
    pots["a"] = pots["depth"] + 0.5
    pots["b"] = pots["a"] + pots["year"] - 2019
    with pytest.raises(InputError, match=r"^linear\(a\) and linear\(b\) are confounded with year"):
        index_of(pots, "a + block + b")


def test_very_patchy_and_very_even_counts_converge(pots):
    random = np.random.default_rng(3)
    patchy = pots.assign(catch=random.negative_binomial(0.03, 0.03 / (0.03 + pots["soak"] * 20)))
    found = prepare_cpue(patchy, "ns(soak,3) + block", select="none")
    assert not found.problems and found.summary["periods"][0]["theta"] == approx(0.03, rel=0.4)
    even = prepare_cpue(pots.assign(catch=10 + pots.index % 2))
    assert not even.problems and "Poisson" in even.warnings[0]
    assert even.tables["index"]["se_log"] == approx(np.sqrt(0.75 / 840), rel=1e-2)


def test_influence_is_what_standardising_takes_out(pots):
    found = prepare_cpue(pots, "ns(soak,3)", family="lognormal", select="none")
    logs = np.log(pots.query("catch > 0").set_index("year")["catch"]).groupby(level=0).mean()
    ratio = np.exp(logs) / found.tables["index"]["index"] / found.tables["influence"]["influence"]
    assert np.ptp(ratio) < 1e-9


@pytest.mark.slow
def test_text_from_the_records_stays_text(pots, prepare, saved):
    names = {"V1": "=1+1", "V2": "<script>alert(1)</script>", "V3": r"$\frac$ 蟹", "V4": "@a"}
    file = saved(**pots.replace({"vessel": names}))
    options = "--area", "vessel", "--terms", "block", "--select", "none", "--theta", 2
    out = prepare("cpue", file, *options, drawn=True)
    page = (out.path / "index.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page and "蟹" in page
    assert {"'=1+1", "'@a"} <= set(out.column("cells", "area"))


def test_a_blank_is_left_out_and_a_bad_cell_is_refused(pots, prepare, saved):
    pots = pots.astype({"soak": object})
    pots.loc[5, "soak"] = ""
    out = prepare("cpue", saved(**pots), "--terms", "ns(soak,2)")
    assert "column soak: row 7" in out.output and out["dropped"] == [
        {"row": 7, "reason": "no soak"}
    ]
    pots.loc[9, "soak"] = "12 h"
    for terms in ("ns(soak,2)", "soak"):
        out = prepare("cpue", saved(**pots), "--terms", terms, exit_code=2)
        assert "row 11, column soak: '12 h' is not a number" in out.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": "ns(month,6)"}, "tied knots"),
        ({"terms": "vesel"}, "Is it 'vessel'?"),
        ({"terms": "print(1) + block"}, "can't use the term print(1)"),
        ({"terms": "block +"}, "can't read the terms"),
        ({"terms": "catch ~ block"}, "right of the formula"),
        ({"terms": "block - 1"}, "intercept"),
        ({"terms": "catch"}, "can't be a term"),
        ({"terms": "year:block"}, "year:block is confounded with year"),
        ({"count": "soak"}, "row 2, column soak"),
        ({"trim": "soak=5"}, "under 0.5"),
        ({"periods": ["2019-2021", "2021-"]}, "overlap"),
        ({"periods": "1990-1991"}, "no rows"),
        ({"periods": "2022-"}, "two years"),
        ({"recode": "gear:99=1"}, "none of the levels"),
        ({"core": "vessel", "core_years": 9}, "no row is left"),
        ({"areas": {"block": [1, 2], "cells": [3, 4]}}, "no size for block 3, 4"),
        ({"family": "tweedie", "theta": None, "random": "vessel"}, "not supported with --family"),
        ({"power": 1.5}, "--power is for --family tweedie"),
        ({"terms": "s(depth,4)"}, "s(x,k=N)"),
        ({"trim": ["soak=0.1", "soak=0.2"]}, "trimmed twice"),
        ({"family": "lognormal"}, "--theta is for the negative binomial"),
        ({"case": EXAMPLE, "series": 2, "fleet": "trawl_bycatch"}, "no rows of Trawl_Bycatch"),
    ],
)
def test_what_can_t_be_done_is_said(pots, options, message):
    with pytest.raises(InputError) as caught:
        index_of(pots, **options)
    assert message in str(caught.value)


@pytest.mark.parametrize("package", ["statsmodels", "formulaic", "gpboost"])
def test_a_missing_library_is_named_with_its_extra(prepare, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    out = prepare("cpue", POTS, "--random", "vessel", exit_code=2)
    assert package in out.output and 'pip install "gmacspy[prepare]"' in out.output


def test_gpboost_without_openmp_on_macos_is_explained(pots, monkeypatch):
    def unloadable(name):
        raise OSError("dlopen: libomp.dylib")

    monkeypatch.setattr("gmacspy.preparation.cpue.mixed.import_module", unloadable)
    monkeypatch.setattr("gmacspy.preparation.cpue.mixed.sys", SimpleNamespace(platform="darwin"))
    with pytest.raises(InputError, match="brew install libomp"):
        index_of(pots, random="vessel")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("year", 2091, "is far from the other years, 2019 to 2022"),
        ("soak", 2400, "is far above the others"),
        ("catch", 99999, "is far above the others"),
    ],
)
def test_a_slip_is_named_by_row(pots, column, value, message):
    pots.loc[3, column] = value
    warning = prepare_cpue(pots, "log(soak)", select="none", theta=2).warnings[0]
    assert f"row 5, column {column}: '{value}" in warning and message in warning


def test_numpy_numbers_serve_as_numbers(pots):
    options = {"theta": np.float32(2), "seed": np.int64(2), "trim": {"soak": np.float64(0.1)}}
    periods = np.array([[2019, 2020], [2021, 2022]])
    split = prepare_cpue(pots, periods=periods, series=np.array([4, 5]), **options)
    assert ",2021,5," in split.files["advance.csv"]
    assert ",2021,4," in prepare_cpue(pots, series=np.int64(4), **options).files["advance.csv"]


def tweedie_log_density(y, mu, power, dispersion):
    """The sum over the number of clusters, term by term."""
    clusters = mu ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mu ** (power - 1)
    n = np.arange(1, 3 * clusters + 300)
    terms = stats.poisson.logpmf(n, clusters) + stats.gamma.logpdf(y, n * shape, scale=scale)
    return special.logsumexp(terms) if y else -clusters


@pytest.mark.parametrize("power", [1.05, 1.11, 1.5, 1.95])
def test_the_tweedie_likelihood_is_its_series_for_small_and_large_catches(power):
    errors = Tweedie(power, 0.8)
    for catch in (0, 0.3, 7, 45, 70, 400, 20_000):
        y, mu = np.array([catch], dtype=float), np.array([1.02 * catch + 0.5])
        ours = errors.log_likelihood(y, mu, errors.family.deviance(y, mu))
        assert ours == approx(tweedie_log_density(catch, mu[0], power, 0.8), abs=2e-5)


def tweedie_catches(mu, power, dispersion):
    random = np.random.default_rng(1)
    clusters = random.poisson(mu ** (2 - power) / (dispersion * (2 - power)))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mu ** (power - 1)
    return random.gamma(clusters * shape, scale)


@pytest.mark.slow
def test_a_tweedie_s_power_and_a_smooth_s_bends_are_recovered():
    pots = pd.read_csv(POTS)
    waves = np.sin(3 * np.pi * pots["depth"].rank(pct=True))
    pots["catch"] = tweedie_catches(5 * np.exp(waves + (pots["year"] - 2005) / 20), 1.4, 2.0)
    prepared = prepare_cpue(pots, "s(depth) + s(soak,k=4)", family="tweedie", select="none")
    (period,) = prepared.summary["periods"]
    assert (period["power"], period["dispersion"]) == approx((1.4, 2.0), rel=0.06)
    assert period["smooths"]["s(depth)"] >= 4 and period["smooths"]["s(soak)"] <= 3
    assert stats.kstest(prepared.tables["residuals"]["quantile"], "norm").pvalue > 0.05
    assert not prepared.problems


def test_a_tweedie_at_a_given_power_agrees_with_a_dense_fit_in_any_unit(pots):
    options = {"family": "tweedie", "power": 1.3, "theta": None}
    ours = index_of(pots, "block", **options)
    family = families.Tweedie(var_power=1.3)
    fit = smf.glm("catch ~ C(year) + C(block)", pots, family=family).fit(tol=1e-12)
    assert ours["index"] == approx(canonical(fit.params, fit.cov_params())[0], rel=1e-6)
    for scale in (1e-6, 1e6):
        scaled = index_of(pots.assign(catch=pots["catch"] * scale), "block", **options)
        assert scaled.rows == [approx(row, rel=1e-4) for row in ours.rows]


@pytest.mark.parametrize("power", [1.1, 1.95])
def test_a_tweedie_level_with_no_catch_leaves_the_index_alone(pots, power):
    pots.loc[pots["block"] == 1, "catch"] = 0
    options = {"family": "tweedie", "power": power, "select": "none"}
    prepared, without = (
        prepare_cpue(p, "block", **options) for p in (pots, pots.query("block > 1"))
    )
    assert not prepared.problems
    assert prepared.tables["index"].rows == [
        approx(r, rel=1e-4) for r in without.tables["index"].rows
    ]
