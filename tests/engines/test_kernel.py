"""Each operation of the kernel against the NumPy call that it stands for.

docs/speed.md says how to run these under the sanitizers.
"""

import itertools
import re

import numpy as np
import pytest
from scipy import sparse, special

from gmacspy.engines import incomplete_gamma, primitives
from gmacspy.engines.kernel import build
from gmacspy.engines.kernel.steps import ELEMENTWISE, Program, kernel_steps
from gmacspy.engines.rewriting import joined, placed
from tests.engines.kernels import KERNELS

pytestmark = pytest.mark.parametrize("kernel", KERNELS)

EPSILON, SMALLEST = np.finfo(float).eps, 5e-324
_SIZES = [0.0, SMALLEST, 3e-310, 2.3e-308, 1e-200, 1e-17, 1e-8, 0.3, 0.5, 1 - EPSILON, 1.0, 2.0]
_SIZES += [7.999, 8.0, 36.5, 41.0, 708.0, 709.7, 709.9, 730.0, 745.1, 745.2, 1e17, 1e300, np.inf]
AWKWARD = np.array([*_SIZES, *np.negative(_SIZES), np.nan])
POLYNOMIALS = {"exp", "expm1", "log", "log1p", "logaddexp", "gammaln", "digamma"}
NEAR_ROOTS = {"gammaln": 1e-14, "digamma": 4e-15, "logaddexp": EPSILON}
"""The absolute error of the functions that pass through 0 by cancellation."""

by_function = pytest.mark.parametrize("function", ELEMENTWISE, ids=ELEMENTWISE.values())


def normal(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape)


def with_awkward_values(array):
    array = array.copy()
    for place, value in enumerate((np.nan, np.inf, -np.inf, 3e-310)):
        array.reshape(-1)[7 * place :: 101] = value
    return array


def run_in_kernel(kernel, function, args, out, dtype=float):
    steps = kernel_steps(function, args, out, np.dtype(dtype))
    assert steps is not None
    Program(kernel, steps)()
    return {step.operation for step in steps}


def check(kernel, function, *args, reference=None, rtol=1e-13, atol=1e-13):
    """Returns the operations that were used."""
    with np.errstate(all="ignore"):
        expected = np.asarray((reference or function)(*args))
    out = np.full(expected.shape, 12345.0)
    operations = run_in_kernel(kernel, function, args, out, expected.dtype)
    np.testing.assert_allclose(out, expected.astype(float), rtol=rtol, atol=atol)
    return operations


def check_elementwise(kernel, function, *args):
    name = ELEMENTWISE[function]
    rtol, atol = 0, 0
    if name in POLYNOMIALS:
        rtol, atol = 4 * EPSILON, NEAR_ROOTS.get(name, SMALLEST)
    check(kernel, function, *args, rtol=rtol, atol=atol)


def arguments(function):
    return 3 if function is np.where else function.nin


@by_function
def test_nan_infinities_and_subnormals(kernel, function):
    values = AWKWARD
    if function in (special.gammaln, special.digamma):
        # SciPy's gammaln overflows at subnormals, and its sign at -inf differs between releases.
        is_subnormal = (np.abs(values) < 1e-308) & (values != 0)
        values = values[~is_subnormal & (values != -np.inf) & (values != -1 + EPSILON)]
        check_elementwise(kernel, function, values[~(values <= 0)])
        check(kernel, function, values, rtol=1e-12)
        return
    grids = np.meshgrid(*[values] * arguments(function))
    check_elementwise(kernel, function, *(each.ravel() for each in grids))


def test_gammaln_and_digamma_of_subnormals(kernel):
    x = np.array([SMALLEST, 3e-310, 1e-308])
    check(kernel, special.gammaln, x, reference=lambda x: -np.log(x))
    check(kernel, special.digamma, x, reference=lambda x: -1 / x)


@by_function
def test_ordinary_numbers_of_every_size(kernel, function):
    random, shape = np.random.default_rng(1), (arguments(function), 20_000)
    for values in (10 ** random.uniform(-12, 3, shape), random.uniform(0, 20, shape)):
        check_elementwise(kernel, function, *values)
        if function not in (special.gammaln, special.digamma):
            check_elementwise(kernel, function, *-values)


@by_function
def test_every_length_and_layout(kernel, function):
    count = arguments(function)
    for length in range(19):  # empty, and each remainder of a vector
        check_elementwise(kernel, function, *(np.abs(each) for each in normal(count, length)))
    whole = np.abs(normal(6, 18))
    layouts = whole[:3, :9], whole[::2, ::-2], whole[0, :9], whole[:3, :1], whole.T[:3, :1], 2.0
    for chosen in itertools.product(layouts, repeat=min(count, 2)):
        check_elementwise(kernel, function, *chosen, *layouts[: count - len(chosen)])


@by_function
def test_a_result_may_be_written_over_an_argument(kernel, function):
    for place in range(arguments(function)):
        args = [each.copy() for each in np.abs(normal(arguments(function), 37))]
        expected = function(*args)
        run_in_kernel(kernel, function, args, args[place], expected.dtype)
        assert args[place] == pytest.approx(expected.astype(float), rel=1e-12)


def test_more_axes_than_the_kernel_has_loops(kernel):
    check(kernel, np.multiply, normal(2, 1, 3, 1, 4, 1), normal(1, 3, 1, 2, 1, 5))


@pytest.mark.parametrize("shape", [(1,), (37,), (0,), (3, 0), (5, 1, 9), (2, 3, 4, 3, 2, 11)])
def test_sums(kernel, shape):
    for x in (normal(*shape), normal(*shape[::-1]).T, with_awkward_values(normal(*shape))):
        for count in range(1, len(shape) + 1):
            for axes in itertools.combinations(range(len(shape)), count):
                for axis in (axes, None, -1):
                    check(kernel, np.add.reduce, x, axis, count == 2, reference=summed)


def summed(x, axis, keepdims):
    return np.sum(x, axis, keepdims=keepdims)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((37,), (37,)),
        ((1,), (1,)),
        ((5, 9), (9,)),
        ((5, 1), (1,)),
        ((9,), (9, 23)),
        ((9,), (2, 9, 3)),
        ((4, 9), (9, 1)),
        ((0, 3), (3, 2)),
        ((3, 1, 6, 7), (2, 7, 39)),
    ],
)
def test_dense_products(kernel, left, right):
    check(kernel, np.matmul, normal(*left), normal(*right))
    check(kernel, np.matmul, normal(*left[::-1]).T, normal(*right[::-1]).T)
    check(kernel, np.matmul, with_awkward_values(normal(*left)), normal(*right))


@pytest.mark.parametrize("index", [[], [4], [[0, -1, 0], [2, 2, -5]]])
def test_gathers(kernel, index):
    index = np.array(index, dtype=np.intp)
    for x in (normal(5), normal(10)[::2], normal(7, 5).T, with_awkward_values(normal(5, 2, 11))):
        check(kernel, np.ndarray.take, x, index, reference=lambda x, i: x[i], rtol=0, atol=0)


def test_joining_and_placing(kernel):
    parts = with_awkward_values(normal(3, 9)), normal(3, 0), normal(2, 3).T
    check(kernel, joined, -1, *parts, rtol=0, atol=0)
    check(kernel, joined, 0, normal(4), [1, 2], rtol=0, atol=0)
    check(kernel, placed, normal(3, 4), (..., slice(None, None, -2)), (3, 7), rtol=0, atol=0)
    check(kernel, placed, np.array(2.0), 3, (5,), rtol=0, atol=0)


def test_sparse_products(kernel):
    dense = np.eye(150, 90, -20) + (normal(150, 90) > 2)
    dense[3, 10:70] = dense[40:140, 5] = 1.0
    matrix, used = sparse.csr_array(dense * normal(90, 150).T), set()
    for width in ((), (1,), (11,)):
        for x in (with_awkward_values(normal(90, *width)), normal(180, *width)[::2]):
            used |= check(kernel, primitives.product, matrix, x)
            used |= check(kernel, primitives.add_product, matrix, x, normal(150, *width))
            check(kernel, primitives.product, matrix[40:140], x)  # no row is empty
            check(kernel, primitives.product, sparse.csr_array((4, 90)), x)
            check(kernel, primitives.product, sparse.csr_array((0, 90)), x)
    runs = {"add_diagonal_runs", "add_column_runs", "add_row_runs"}
    assert used >= {*runs, "add_single_entries", "sparse_product", "add_sparse_product"}


def test_the_slopes_of_the_gamma_distribution_function(kernel):
    shapes = np.array([SMALLEST, 1e-9, 0.3, 1.0, 2.1, 14.0, 450.0, np.inf, np.nan])[:, None]
    points = np.array([0, 1e-300, *np.geomspace(1e-6, 3000, 70), np.inf, np.nan])
    for shape, x in [(shapes, points), (np.array(2.5), points[9:12]), (shapes[:0], points)]:
        check(kernel, incomplete_gamma.slopes, shape, x, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("shape", [(0, 1, 3), (1, 1, 1), (6, 2, 3), (5, 2, 23)])
def test_the_recursion_and_its_adjoint(kernel, shape):
    years, sexes, states = shape
    which, matrices = np.arange(years) % 3, normal(3, sexes, states, states) / states
    survival = normal(*shape[::-1]).T
    for added in (normal(*shape), with_awkward_values(normal(*shape))):
        check(kernel, primitives.recur, survival, added, matrices, which)
        check(kernel, primitives.recur_adjoint, added, survival, matrices, which)


def test_a_recursion_with_more_states_than_the_kernel_holds_is_left_to_numpy(kernel):
    for count, is_taken in ((256, True), (257, False)):
        states, which = normal(2, 1, count), np.zeros(2, np.intp)
        args = states, states, normal(1, 1, count, count) / count, which
        if is_taken:
            check(kernel, primitives.recur, *args)
        else:
            assert kernel_steps(primitives.recur, args, states.copy(), states.dtype) is None


def test_no_step_is_made_that_would_reach_outside_an_array(kernel):
    states, matrices = normal(2, 1, 3), normal(1, 1, 3, 3)
    for function, args, shape in [
        (np.ndarray.take, (normal(5), np.array([5])), (1,)),
        (np.add, (normal(4), 1.0), (5,)),
        (np.matmul, (normal(2, 4), normal(3, 2)), (2, 2)),
        (primitives.product, (sparse.csr_array(np.eye(5)), normal(4)), (5,)),
        (primitives.recur, (states, states, matrices, np.array([0, 1])), states.shape),
        (primitives.recur, (states, states[:1], matrices, np.array([0, 0])), states.shape),
    ]:
        with pytest.raises((IndexError, ValueError)):
            run_in_kernel(kernel, function, args, np.empty(shape))


def test_the_c_file_and_the_table_name_the_same_elementwise_operations(kernel):
    source = build.SOURCES[0].read_text(encoding="utf-8")
    defined = set(re.findall(r"^(?:ELEMENTWISE|BROADCASTING)\((\w+)", source, re.MULTILINE))
    assert defined ^ set(ELEMENTWISE.values()) == {"copy", "gammaln", "digamma"}
    assert all(kernel.address(name) for name in defined)
