import autograd.numpy as anp
import numpy as np
import pytest
from autograd import make_vjp

from gmacspy.engines.tape import Tape, one_beside
from tests.engines.kernels import KERNELS

WEIGHTS = np.array([2.0, -1.0, 0.5, 3.0])
FUNCTIONS = {
    "comparisons": lambda x: anp.sum(anp.where((x > 0) & ~(x > 1) | (x < -1), x * x, 3.0 * x)),
    "a scalar comparison": lambda x: anp.where(anp.sum(x) > 0, x[0], x[1] ** 2),
    "constant adjoints": lambda x: anp.dot(x, WEIGHTS) + anp.sum(x * x) + anp.sum(x) + anp.sum(-x),
    "repeated indices": lambda x: anp.sum(anp.exp(x[np.array([0, 0, 3])])) + anp.sum(x[1:] ** 3),
    "broadcasting": lambda x: anp.sum(anp.maximum(x[:, None] * np.ones((4, 4)), x + np.zeros(4))),
    "a mask times ones": lambda x: anp.dot((x > 0) * np.ones(4) - (x > 1) * 1.0, x),
    "calls that the kernel lacks": lambda x: anp.sum(anp.tanh(x) * anp.cumsum(anp.exp(x / 9))),
    "a sum of masks, which is a mask": lambda x: anp.sum(((x > 0) + (x > 1)) * x),
    "a mask that NumPy makes and reads": lambda x: anp.sum(anp.logical_xor(x > 0, x > 1) * x),
    "a reshape that copies": lambda x: anp.dot(anp.ravel(anp.reshape(x, (2, 2)).T), x * WEIGHTS),
}


@pytest.mark.parametrize("kernel", [pytest.param(None, id="numpy"), *KERNELS])
@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_replay_gives_autograd_s_gradient_at_other_points(function, kernel):
    tape = Tape(lambda x: make_vjp(function)(x)[0](one_beside(x)), np.full(4, 0.5), kernel)
    points = np.random.default_rng(1).normal(size=(20, 4))
    replayed = [tape(point) for point in points]
    expected = [make_vjp(function)(point)[0](np.float64(1.0)) for point in points]
    assert np.array(replayed) == pytest.approx(np.array(expected), abs=1e-14)


def test_calls_that_repeat_or_lead_nowhere_are_dropped():
    def function(x):
        anp.log(x)
        return anp.exp(x) + anp.exp(x)

    tape = Tape(function, np.ones(2))
    assert [step[0] for step in tape.replay.steps] == [np.exp, np.add]
    assert tape(np.zeros(2)).tolist() == [2.0, 2.0]
