import numpy as np
import pytest
from scipy import integrate, special, stats

from gmacspy.engines import incomplete_gamma, primitives
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Gather


@pytest.mark.parametrize("shape", [0.3, 1.9, 2.1, 14.0, 450.0])
@pytest.mark.parametrize("quantile", [1e-6, 0.2, 0.5, 0.9, 1 - 1e-6])
def test_the_incomplete_gamma_s_shape_derivative(shape, quantile):
    x = stats.gamma.ppf(quantile, shape)

    def integrand(log_t):
        density = np.exp(shape * log_t - np.exp(log_t) - special.gammaln(shape))
        return density * (log_t - special.digamma(shape))

    start = np.log(stats.gamma.ppf(1e-20, shape))
    expected = integrate.quad(integrand, start, np.log(x), epsabs=1e-13, limit=200)[0]
    found = incomplete_gamma.with_derivatives(PLAIN, np.array([shape]), np.array([x]))
    assert found[0] == pytest.approx([quantile], abs=1e-12)
    assert found[1] == pytest.approx([expected], abs=1e-9)
    assert found[2] == pytest.approx([stats.gamma.pdf(x, shape)], rel=1e-11)


def test_the_recursion_by_hand():
    survival, added = np.full((2, 1, 2), 0.5), np.array([[[8.0, 0.0]], [[1.0, 0.0]]])
    matrices = np.array([[[[0.25, 0.75], [0.0, 1.0]]]])
    result = primitives.recur(survival, added, matrices, np.array([0, 0]))
    assert result[:, 0].tolist() == [[2.0, 6.0], [0.5, 4.5]]


def test_the_recursion_s_and_the_gather_s_adjoints():
    which, picked = np.array([0, 1, 1, 0]), Gather([3, 0, 3])

    def function(xp, x):
        survival, added = xp.reshape(x[:24], (4, 2, 3)), xp.reshape(x[24:48], (4, 2, 3))
        states = xp.recur(survival, added, xp.reshape(x[48:], (2, 2, 3, 3)), which)
        return xp.ravel(xp.gather(states, picked))

    point = np.random.default_rng(1).uniform(size=84)
    steps = 1e-6 * np.eye(84)
    expected = [(function(PLAIN, point + s) - function(PLAIN, point - s)) / 2e-6 for s in steps]
    assert NumpyEngine().jacobian(function, point) == pytest.approx(
        np.transpose(expected), abs=1e-7
    )
