import numpy as np
import pytest

from gmacspy.estimation.sampling.geometry import Geometry

LOWER, UPPER = np.array([0.0, -100.0]), np.array([1.0, 100.0])
GEOMETRY = Geometry.around(np.array([0.0, 3.0]), np.array([[0.04, 0.1], [0.1, 1.0]]), LOWER, UPPER)


def test_the_jacobian_is_that_of_the_map():
    gaps = []
    for z in np.random.default_rng(1).uniform(-4, 8, size=(20, 2)):
        columns = [
            GEOMETRY.parameters(np, z + step)[0] - GEOMETRY.parameters(np, z - step)[0]
            for step in 1e-4 * np.eye(2)
        ]
        gaps.append(np.linalg.slogdet(columns)[1] - GEOMETRY.parameters(np, z)[1])
    assert np.ptp(gaps) < 1e-5


def test_the_map_is_straight_away_from_the_bounds_and_never_crosses_one():
    assert GEOMETRY.parameters(np, np.array([0.0, 2.0]))[0][1] == pytest.approx(3 + 3**0.5)
    assert GEOMETRY.parameters(np, np.full(2, 1e6))[0] == pytest.approx(UPPER)
    assert GEOMETRY.parameters(np, np.full(2, -1e6))[0] == pytest.approx(LOWER)


def test_new_axes_find_a_normal_s_covariance_and_keep_each_point():
    covariance = np.array([[9.0, 2.0], [2.0, 1.0]])
    z = np.random.default_rng(1).multivariate_normal([1.0, 2.0], covariance, 20_000)
    new = GEOMETRY.refitted(z, -(z - [1.0, 2.0]) @ np.linalg.inv(covariance))
    assert new.axes @ new.axes.T == pytest.approx(
        GEOMETRY.axes @ covariance @ GEOMETRY.axes.T, rel=0.01
    )
    carried = new.parameters(np, new.carried(z[0], GEOMETRY))[0]
    assert carried == pytest.approx(GEOMETRY.parameters(np, z[0])[0])
