from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from gmacspy.runs.statistics import (
    count_residuals,
    dirichlet_residuals,
    runs_test,
    spread,
    whole_counts,
)

SHARES = np.tile([0.05, 0.3, 0.4, 0.2, 0.05], (1500, 1))


def assert_independent_normal(residuals):
    assert np.isnan(residuals[:, -1]).all()
    assert stats.kstest(residuals[np.isfinite(residuals)], "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(residuals[:, :3].T) - np.eye(3)).max() < 0.08


def test_multinomial_samples_give_independent_standard_normals():
    random = np.random.default_rng(1)
    assert_independent_normal(count_residuals(random.multinomial(30, SHARES), SHARES, random))


def test_overdispersed_samples_need_their_own_likelihood():
    random, concentration = np.random.default_rng(2), np.full(len(SHARES), 20.0)
    shares = random.dirichlet(20 * SHARES[0], len(SHARES))
    counts = random.multinomial(60, shares)
    assert_independent_normal(dirichlet_residuals(shares, SHARES, concentration))
    assert_independent_normal(count_residuals(counts, SHARES, random, concentration))
    assert spread(count_residuals(counts, SHARES, random)).sdnr > 1.7


def test_a_residual_lies_within_the_step_of_its_conditional_binomial():
    found = count_residuals(np.array([[2, 7, 1, 0, 0]]), SHARES[:1], np.random.default_rng(3))[0]
    low, high = stats.norm.ppf(stats.binom.cdf([6, 7], 8, 0.3 / 0.95))
    assert low < found[1] < high
    assert np.isnan(found[3:]).all()


def test_rounding_keeps_totals_means_and_whole_counts():
    random = np.random.default_rng(4)
    counts = whole_counts(SHARES, np.full(len(SHARES), 7.2), random)
    assert set(counts.sum(axis=1)) == {7}
    np.testing.assert_allclose(counts.mean(axis=0), 7 * SHARES[0], atol=0.04)
    assert (whole_counts(SHARES, np.full(len(SHARES), 20), random) == [1, 6, 8, 4, 1]).all()


def test_runs_test_is_the_share_of_orders_with_so_few_runs():
    orders = np.array([np.isin(range(9), above) for above in combinations(range(9), 4)])
    runs = 1 + (orders[:, 1:] != orders[:, :-1]).sum(axis=1)
    for order, count in zip(orders, runs, strict=True):
        assert runs_test(order - 0.5) == pytest.approx((count, runs.mean(), np.mean(runs <= count)))
    assert np.isnan(runs_test(np.ones(4)).p)


def test_spread_leaves_out_missing_residuals():
    found = spread(np.array([-1.0, 1.0, 3.0, np.nan]))
    assert (found.number, found.sdnr, found.mar) == (3, 2.0, 1.0)
    assert found.upper == pytest.approx(np.sqrt(stats.chi2.ppf(0.975, 2) / 2))
