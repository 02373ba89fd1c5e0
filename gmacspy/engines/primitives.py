"""The model's primitives on plain NumPy arrays, and their adjoints."""

import numpy as np
from scipy import sparse

from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Linear, Namespace

try:
    from scipy.sparse import _sparsetools
except ImportError:
    _sparsetools = None


def gather(x: Floats, rows: Gather) -> Floats:
    return x.take(rows.index, axis=0)


def apply(linear: Linear, x: Floats) -> Floats:
    return linear.matrix @ x


def product(matrix: sparse.csr_array, x: Floats) -> Floats:
    """`matrix @ x`, without the checks that take SciPy longer than these small products do."""
    if _sparsetools is None:
        return matrix @ x
    (rows, columns), parts = matrix.shape, (matrix.indptr, matrix.indices, matrix.data)
    result = np.zeros((rows, *x.shape[1:]))
    if x.ndim == 1:
        _sparsetools.csr_matvec(rows, columns, *parts, x, result)
    else:
        _sparsetools.csr_matvecs(rows, columns, x.shape[1], *parts, x.ravel(), result.ravel())
    return result


def recur(survival: Floats, added: Floats, matrices: Floats, which: Integers) -> Floats:
    result = np.empty_like(added)
    state = np.zeros_like(added[0, :, None])
    rows = (each[:, :, None] for each in (survival, added, result))
    for kept, new, out, pattern in zip(*rows, which.tolist(), strict=True):
        state = np.matmul(state * kept + new, matrices[pattern], out=out)
    return result


def recur_adjoint(bar: Floats, survival: Floats, matrices: Floats, which: Integers) -> Floats:
    """Stacked: the adjoints of the state after each year's matrix, and before it."""
    both = after, before = np.empty((2, *bar.shape))
    carried = np.zeros_like(bar[0, :, :, None])
    columns = (each[::-1, :, :, None] for each in (bar, survival, after, before))
    for own, kept, total, out, pattern in zip(*columns, which[::-1].tolist(), strict=True):
        np.add(own, carried, out=total)
        carried = np.matmul(matrices[pattern], total, out=out) * kept
    return both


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
    # Each matrix's adjoint is a sum of outer products over its years, padded with a year of zeros.
    own = [np.flatnonzero(which == pattern) for pattern in range(len(matrices))]
    years = np.array([[*each, *[-1] * (max(map(len, own)) - len(each))] for each in own])
    entering = previous * survival + added
    left, right = (xp.concatenate([each, zeros])[years] for each in (entering, after))
    by_matrix = xp.matmul(xp.transpose(left, (0, 2, 3, 1)), xp.transpose(right, (0, 2, 1, 3)))
    return before * previous, before, by_matrix
