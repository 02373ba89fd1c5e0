"""The model's primitives on plain NumPy arrays, and their adjoints."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Linear, Namespace

try:
    from scipy.sparse import _sparsetools
except ImportError:
    _sparsetools = None

Step = tuple[Callable[..., Any], tuple[Any, ...]]
"""A function and its arguments, among which is the array that it writes to."""


def gather(x: Floats, rows: Gather) -> Floats:
    return x.take(rows.index, axis=0)


def apply(linear: Linear, x: Floats) -> Floats:
    return linear.matrix @ x


def product(matrix: sparse.csr_array, x: Floats) -> Floats:
    return matrix @ x


def add_product(matrix: sparse.csr_array, x: Floats, to: Floats) -> Floats:
    return to + matrix @ x


def product_step(matrix: sparse.csr_array, x: Floats, out: Floats) -> Step:
    """Adds `matrix @ x` to `out`, without the checks that take SciPy longer than the product."""
    if _sparsetools is None:
        return lambda: np.add(out, matrix @ x, out), ()
    rows, columns = matrix.shape
    stored = matrix.tocsc() if rows > columns else matrix  # the shorter outer loop
    name, width = (
        (f"{stored.format}_matvecs", x.shape[1:]) if x.ndim > 1 else (f"{stored.format}_matvec", ())
    )
    parts = stored.indptr, stored.indices, stored.data, x.reshape(-1), out.reshape(-1)
    return getattr(_sparsetools, name), (rows, columns, *width, *parts)


def recur(survival: Floats, added: Floats, matrices: Floats, which: Integers) -> Floats:
    result = np.empty(added.shape)
    _run(recur_steps(result, survival, added, matrices, which))
    return result


def recur_steps(
    out: Floats, survival: Floats, added: Floats, matrices: Floats, which: Integers
) -> list[Step]:
    """`recur`, as calls on standing views of the arrays."""
    entering, previous = np.empty(added.shape[1:]), np.zeros(added.shape[1:])
    steps: list[Step] = []
    for kept, new, state, pattern in zip(survival, added, out, which.tolist(), strict=True):
        steps += [(np.multiply, (previous, kept, entering)), (np.add, (entering, new, entering))]
        by_sex = zip(entering, matrices[pattern], state, strict=True)
        steps += [(row.dot, (matrix, into)) for row, matrix, into in by_sex]
        previous = state
    return steps


def recur_adjoint(bar: Floats, survival: Floats, matrices: Floats, which: Integers) -> Floats:
    """Stacked: the adjoints of the state after each year's matrix, and before it."""
    both = np.empty((2, *bar.shape))
    _run(recur_adjoint_steps(both, bar, survival, matrices, which))
    return both


def recur_adjoint_steps(
    out: Floats, bar: Floats, survival: Floats, matrices: Floats, which: Integers
) -> list[Step]:
    carried = np.empty(bar.shape[1:])
    steps: list[Step] = [(carried.fill, (0.0,))]
    years = (each[::-1] for each in (bar, survival, *out, which.tolist()))
    for own, kept, after, before, pattern in zip(*years, strict=True):
        steps.append((np.add, (own, carried, after)))
        by_sex = zip(matrices[pattern], after, before, strict=True)
        steps += [(matrix.dot, (column, into)) for matrix, column, into in by_sex]
        steps.append((np.multiply, (before, kept, carried)))
    return steps


def _run(steps: list[Step]) -> None:
    for function, args in steps:
        function(*args)


def input_adjoints(
    xp: Namespace,
    after: Array,
    before: Array,
    result: Array,
    survival: Array,
    added: Array,
    matrices: Array,
    which: Integers,
) -> tuple[Array, Array, Array]:
    """Of `survival`, `added` and `matrices`, from the two parts of `recur_adjoint`."""
    zeros = np.zeros((1, *result.shape[1:]))
    previous = xp.concatenate([zeros, result[:-1]])
    entering = previous * survival + added
    if np.array_equal(which, np.arange(len(matrices))):  # a matrix for each year
        return before * previous, before, entering[..., None] * after[..., None, :]
    # Each matrix's adjoint is a sum of outer products over its years, padded with a year of zeros.
    own = [np.flatnonzero(which == pattern) for pattern in range(len(matrices))]
    years = np.full((len(own), max(map(len, own))), -1)
    for row, its_years in zip(years, own, strict=True):
        row[: len(its_years)] = its_years
    left, right = (xp.concatenate([each, zeros])[years] for each in (entering, after))
    by_matrix = xp.matmul(xp.transpose(left, (0, 2, 3, 1)), xp.transpose(right, (0, 2, 1, 3)))
    return before * previous, before, by_matrix
