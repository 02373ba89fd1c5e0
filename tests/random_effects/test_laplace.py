"""The Laplace approximation, on models whose answers are known in closed form."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

from gmacspy.estimation.laplace import Laplace, NoMode

Y = np.array([1.9, 2.6, 2.2, 1.1, 0.4, 0.9, 1.8, 2.9, 3.1, 2.0, 1.2, 1.5])
N, NOISE = len(Y), 0.3
RANDOM = np.arange(3, 3 + N)


def covariance(form, log_sigma, rho):
    years = np.arange(1, N + 1)
    if form == "walk":
        return math.exp(2 * log_sigma) * np.minimum.outer(years, years)
    return math.exp(2 * log_sigma) * rho ** abs(years - years[:, None]) / (1 - rho**2)


def exact(form, theta):
    """y = mean + u + noise is multivariate normal."""
    total = covariance(form, *theta[1:]) + NOISE**2 * np.eye(N)
    return -stats.multivariate_normal(np.full(N, theta[0]), total).logpdf(Y)


def linear_model(form):
    """The joint objective of mean, log sigma, rho and u, with its gradient by a complex step."""

    def value(x):
        (mean, log_sigma, rho), u = x[:3], x[3:]
        rho, first = (1.0, 1.0) if form == "walk" else (rho, 1 - rho**2)
        squares = first * u[0] ** 2 + np.sum((u[1:] - rho * u[:-1]) ** 2, axis=0)
        density = 0.5 * squares * np.exp(-2 * log_sigma) + N * log_sigma - 0.5 * np.log(first)
        misfit = 0.5 * np.sum((Y[:, None] - mean - u) ** 2, axis=0) / NOISE**2
        return density + misfit + N * math.log(2 * math.pi * NOISE)

    def joint(x):
        values = value(x[:, None] + 1e-30j * np.eye(len(x)))
        return values[0].real, values.imag / 1e-30

    return Laplace(joint, RANDOM)


@pytest.mark.parametrize(("form", "rho"), [("ar1", 0.0), ("ar1", 0.6), ("ar1", -0.9), ("walk", 0)])
def test_a_linear_gaussian_model_has_its_exact_likelihood_and_gradient(form, rho):
    theta = np.array([1.2, -0.7, rho])
    marginal = linear_model(form)(np.append(theta, np.zeros(N)))
    assert marginal.value == approx(exact(form, theta), abs=1e-8)
    slopes = [(exact(form, theta + h) - exact(form, theta - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert marginal.gradient[:3] == approx(slopes, abs=1e-6)

    prior = covariance(form, *theta[1:])
    gain = prior @ np.linalg.inv(prior + NOISE**2 * np.eye(N))
    assert marginal.values[RANDOM] == approx(gain @ (Y - theta[0]), abs=1e-9)
    assert marginal.sensitivity[:, 0] == approx(-gain.sum(axis=1), abs=1e-8)
    assert marginal.axes @ marginal.axes.T == approx(NOISE**2 * gain, abs=1e-8)


def test_independent_effects_have_the_variance_that_the_noise_leaves():
    laplace = linear_model("ar1")

    def objective(x):
        marginal = laplace(np.concatenate([x, np.zeros(1 + N)]))
        return marginal.value, marginal.gradient[:2]

    best = optimize.minimize(objective, [0.0, 0.0], jac=True, options={"gtol": 1e-6}).x
    assert best[0] == approx(Y.mean(), abs=1e-6)
    assert math.exp(best[1]) == approx(math.sqrt(Y.var() - NOISE**2), abs=1e-6)


def test_poisson_counts_have_laplaces_formula_and_its_gradient():
    """Counts with log mean m + u, and u ~ N(0, sigma^2). Here log det H depends on u."""
    counts = np.array([0, 3, 1, 12, 7, 40.0])

    def joint(x):
        u, precision, rate = x[2:], math.exp(-2 * x[1]), np.exp(x[0] + x[2:])
        value = np.sum(rate - counts * (x[0] + u) + 0.5 * precision * u**2 + x[1])
        by_sigma = np.sum(1 - precision * u**2)
        return value, np.array([np.sum(rate - counts), by_sigma, *(rate - counts + precision * u)])

    def formula(theta):
        variance = math.exp(2 * theta[1])
        u = counts * variance
        u = u - special.lambertw(variance * np.exp(theta[0] + u)).real
        curvatures = np.exp(theta[0] + u) + 1 / variance
        return joint(np.append(theta, u))[0] + 0.5 * np.log(curvatures / (2 * math.pi)).sum()

    theta = np.array([1.0, 0.1])
    marginal = Laplace(joint, np.arange(2, 8))(np.append(theta, np.zeros(6)))
    assert marginal.value == approx(formula(theta), abs=1e-5)
    slopes = [(formula(theta + h) - formula(theta - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert marginal.gradient[:2] == approx(slopes, abs=1e-4)


def test_an_objective_without_a_minimum_has_no_marginal():
    with pytest.raises(NoMode):
        Laplace(lambda x: (-0.5 * x @ x, -x), np.arange(2))(np.zeros(2))
