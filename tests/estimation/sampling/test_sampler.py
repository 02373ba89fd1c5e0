import numpy as np
import pytest
from scipy import stats

from gmacspy.estimation.sampling.diagnostics import Mixing, judge
from gmacspy.estimation.sampling.geometry import Geometry
from gmacspy.estimation.sampling.records import Draws, Target
from gmacspy.estimation.sampling.sampler import Plan, Sampler

pytest.importorskip("arviz_stats", reason="the mcmc extra is not installed")
pytestmark = pytest.mark.slow

# A beta, an exponential from its bound, a uniform, a long tail, and two correlated normals.
KNOWN = [
    stats.beta(2, 5),
    stats.expon(1, 0.25),
    stats.uniform(-3, 5),
    stats.t(4),
    stats.norm(0, 1),
    stats.norm(0, np.hypot(3, 0.1)),
]
NAMES = [each.dist.name for each in KNOWN]
BOUNDS = np.array([[0, 1, -3, -1e3, -1e3, -1e3], [1, 100, 2, 1e3, 1e3, 1e3]], dtype=float)


def density(xp, x):
    beta = -xp.log(x[0]) - 4 * xp.log1p(-x[0])
    normals = 0.5 * x[4] ** 2 + 50 * (x[5] - 3 * x[4]) ** 2
    return beta + 4 * x[1] + 2.5 * xp.log1p(x[3] ** 2 / 4) + normals


TARGET = Target(lambda: density)


def sample(**plan):
    """From a poor guess at the posterior's shape."""
    geometry = Geometry.around(np.array([0.2, 1, 0, 0, 0, 0]), 0.3 * np.eye(6), *BOUNDS)
    rounds = Sampler(TARGET, geometry, Plan(workers=1, **plan))
    return Draws.joined([each.draws for each in rounds if not each.is_warmup])


@pytest.fixture(scope="module")
def draws():
    return sample(chains=2, draws=4000, warmup=400, acceptance=0.9)


def test_the_draws_have_the_known_distributions(draws):
    shares = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    for known, values in zip(KNOWN, np.moveaxis(draws.parameters, -1, 0), strict=True):
        below = values[..., None] < known.ppf(shares)
        errors = np.sqrt(shares * (1 - shares) / 2000)
        assert np.all(abs(below.mean(axis=(0, 1)) - shares) < 3.5 * errors), known.dist.name
    flat = draws.parameters.reshape(-1, 6)
    assert np.std(flat[:, 5] - 3 * flat[:, 4]) == pytest.approx(0.1, rel=0.05)


def test_the_seed_decides_the_draws():
    first, again, other = (sample(chains=2, draws=5, warmup=50, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.parameters, again.parameters)
    assert not np.isin(first.parameters, other.parameters).any()
    assert not np.isin(*first.parameters).any()


def doubts(draws):
    return " ".join(judge(draws, Mixing(draws.parameters), NAMES).doubts)


def test_each_kind_of_bad_run_is_doubted(draws):
    assert doubts(draws) == ""
    apart = draws.parameters.copy()
    apart[1, :, 2] += 1.0
    assert "disagree" in (said := doubts(draws._replace(parameters=apart)))
    assert "for uniform" in said
    assert "under 400" in doubts(Draws(*(each[:1, :100] for each in draws)))
    assert "too few draws" in doubts(Draws(*(each[:, :3] for each in draws)))
    assert "(100.00%) diverged" in doubts(draws._replace(diverged=draws.steps > 0))
