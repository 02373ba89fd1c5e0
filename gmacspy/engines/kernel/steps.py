"""NumPy calls as steps of the kernel.

The C code trusts its addresses. So a step is only ever made from NumPy arrays, whose own shapes and
strides it takes; every index is checked against them; and a `Program` keeps those arrays alive.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from gmacspy.engines import incomplete_gamma, primitives
from gmacspy.engines.kernel import Kernel
from gmacspy.engines.rewriting import joined, placed, sliced
from gmacspy.model.indexing.arrays import Floats, Integers

_ARITHMETIC = (
    *("add", "subtract", "multiply", "divide", "maximum", "minimum", "logaddexp"),
    *("negative", "absolute", "square", "sqrt", "exp", "expm1", "log", "log1p"),
)
_LOGIC = (
    *("equal", "not_equal", "greater", "greater_equal", "less", "less_equal"),
    *("logical_and", "logical_or", "logical_not", "where"),
)
ELEMENTWISE: dict[Any, str] = {
    **{getattr(np, name): name for name in (*_ARITHMETIC, *_LOGIC)},
    special.gammaln: "gammaln",
    special.digamma: "digamma",
}
"""The kernel's operation for each function that works element by element."""

_AXES = 4
_SHORT_ROW = 4  # a row under this long fills no vector
_BLAS_IS_FASTER = 100_000  # multiplications in a product of two matrices
_MOST_STATES = 256  # of the recursion, as in kernel.c


class KernelStep(NamedTuple):
    """A `Step` of kernel.c."""

    operation: str
    lengths: Sequence[int]
    arrays: Sequence[Floats]  # the result, and then up to three arguments
    strides: Sequence[Sequence[int]]  # of each array, in bytes
    depth: int = 0
    positions: Any = None  # the index, as 32-bit integers


class Program:
    """Steps that the kernel runs in one call."""

    def __init__(self, kernel: Kernel, steps: Sequence[KernelStep]) -> None:
        self.steps = steps
        self._table = np.array([_as_integers(kernel, step) for step in steps], dtype=np.intp)
        self._run, self._address = kernel.run, _address(self._table)

    def __call__(self) -> None:
        self._run(self._address, len(self._table))


def _address(array: Any) -> int:
    return array.__array_interface__["data"][0]


def _as_integers(kernel: Kernel, step: KernelStep) -> list[int]:
    missing = _AXES - len(step.lengths)
    index = 0 if step.positions is None else _address(step.positions)
    arrays = []
    for array, strides in zip(step.arrays, step.strides, strict=True):
        if array.dtype != float or not array.flags.aligned:
            raise TypeError(f"the kernel's {step.operation} takes only aligned arrays of doubles")
        arrays.append([_address(array), *[0] * missing, *[each // 8 for each in strides]])
    out, x, y, z = (*arrays, arrays[1], arrays[1])[:4]
    lengths = *[1] * missing, *step.lengths
    return [kernel.address(step.operation), *lengths, step.depth, index, *out, *x, *y, *z]


def kernel_steps(
    function: Any, args: Sequence[Any], out: Floats, dtype: np.dtype
) -> list[KernelStep] | None:
    """The steps that put `function(*args)` into `out`; None if the kernel can't.

    `dtype` is that of NumPy's result. `out` and all else that depends on the input hold doubles.
    """
    if not out.size:
        return []
    name = ELEMENTWISE.get(function)
    if dtype != np.float64 and (name in _ARITHMETIC or function is np.matmul):
        return None  # NumPy's arithmetic on booleans is not that of numbers: True + True is True
    if name:
        return elementwise(name, out, *args)
    return _OTHERS[function](out, *args) if function in _OTHERS else None


def _doubles(value: Any) -> Floats:
    return np.asarray(value, dtype=float)


def _broadcast_strides(array: Floats, shape: tuple[int, ...]) -> Sequence[int]:
    if array.shape == shape:
        return array.strides
    return np.broadcast_to(array, shape).strides if array.ndim else (0,) * len(shape)


def _merged_axes(shape: tuple[int, ...], arrays: Sequence[Floats]) -> list[list[int]]:
    """Each axis as its length and then each array's stride, joined to the next where possible."""
    axes: list[list[int]] = []
    for length, *strides in zip(
        shape, *(_broadcast_strides(a, shape) for a in arrays), strict=True
    ):
        if length == 1:
            continue
        if axes and axes[-1][1:] == [length * stride for stride in strides]:
            length *= axes.pop()[0]
        axes.append([length, *strides])
    return axes or [[1, *[8] * len(arrays)]]


def _over_axes(name: str, arrays: Sequence[Floats], axes: list[list[int]]) -> list[KernelStep]:
    """The steps of an operation along `axes`, of which the last is a row."""
    *outer, row = axes
    outer.sort(key=lambda axis: axis[0])  # the longest loops innermost
    if len(axes) <= _AXES:
        lengths, *strides = zip(*outer, row, strict=True)
        return [KernelStep(name, lengths, arrays, strides)]
    # The kernel has too few loops, so each place on the shortest axis gets steps of its own.
    lengths, *strides = zip(*outer, row, strict=True)
    views = [
        np.lib.stride_tricks.as_strided(array, lengths, own)
        for array, own in zip(arrays, strides, strict=True)
    ]
    rest = [*outer[1:], row]
    return [step for parts in zip(*views, strict=True) for step in _over_axes(name, parts, rest)]


def elementwise(name: str, out: Floats, *args: Any) -> list[KernelStep]:
    """The steps of an operation whose arguments are broadcast to the shape of `out`."""
    if not out.size:
        return []
    arrays = out, *map(_doubles, args)
    axes = _merged_axes(out.shape, arrays)
    if axes[-1][0] < _SHORT_ROW:
        axes.sort(key=lambda axis: axis[0])
    return _over_axes(name, arrays, axes)


def _in_order(x: Any, steps: list[KernelStep], *, whole: bool = True) -> Floats:
    """`x` with its elements, or only each row's, in order in memory. A copy is added to `steps`."""
    x = _doubles(x)
    if x.flags.c_contiguous or (not whole and x.strides[-1] == x.itemsize):
        return x
    copy = np.empty(x.shape)
    steps += elementwise("copy", copy, x)
    return copy


def _checked_index(index: Integers, count: int) -> Any:
    """An index as the kernel takes it. As in NumPy, a negative one counts from the end."""
    if index.size and not -count <= index.min() <= index.max() < min(count, 2**31):
        raise IndexError(f"an index is outside an axis of length {count}")
    return np.ascontiguousarray(index % max(count, 1), dtype=np.int32)


def _joined(out: Floats, axis: int, *parts: Any) -> list[KernelStep]:
    steps, start = [], 0
    for part in parts:
        end = start + np.shape(part)[axis]
        place = out[(slice(None),) * (axis % out.ndim) + (slice(start, end),)]
        steps += elementwise("copy", place, part)
        start = end
    return steps


def _placed(out: Floats, values: Any, index: Any, _shape: Any) -> list[KernelStep]:
    place = sliced(out, index if isinstance(index, tuple) else (index,))
    return elementwise("copy", out, 0.0) + elementwise("copy", place, values)


def _take(out: Floats, x: Floats, index: Integers) -> list[KernelStep]:
    steps: list[KernelStep] = []
    x = x[:, None] if x.ndim == 1 else _in_order(x, steps).reshape(len(x), -1)
    out = out.reshape(index.size, x.shape[1])
    positions = _checked_index(index, len(x))
    return [*steps, KernelStep("take", out.shape, (out, x), (out.strides, x.strides), 0, positions)]


def _sum(out: Floats, x: Floats, axis: Any, _keepdims: bool) -> list[KernelStep]:
    summed = range(x.ndim) if axis is None else np.atleast_1d(axis) % x.ndim
    totals = out.reshape([1 if place in summed else size for place, size in enumerate(x.shape)])
    return _sum_of_products(totals, x, None, x.shape)


def _sum_of_products(
    totals: Floats, x: Floats, y: Floats | None, shape: tuple[int, ...]
) -> list[KernelStep]:
    """x * y, or x alone, summed over the axes of `shape` along which `totals` has one element."""
    steps = elementwise("copy", totals, 0.0)
    if 0 in shape:
        return steps
    arrays = [totals, _in_order(x, steps)]
    if y is not None:
        arrays.append(_in_order(y, steps))
    axes = _merged_axes(shape, arrays)
    length, total_stride = axes[-1][:2]
    if y is None and total_stride:  # whole rows are added together
        axes = [[length, total, total, own] for length, total, own in axes]
        return steps + _over_axes("add", (totals, *arrays), axes)
    if y is None:
        arrays.append(np.ones(length))
        axes = [[*axis, 0] for axis in axes]
    return steps + _over_axes("add_dots", arrays, axes)


def _matmul(out: Floats, x: Any, y: Any) -> list[KernelStep] | None:
    x, y = _doubles(x), _doubles(y)
    depth = x.shape[-1]
    if y.ndim == 1 and depth > 1:
        return _sum_of_products(out[..., None], x, y, x.shape)
    if y.ndim == 1:
        y, out = y[:, None], out[..., None]
    if x.ndim == 1:
        x, out = x[None], out[..., None, :]
    if out.ndim > _AXES or not depth or depth * math.prod(out.shape[-2:]) > _BLAS_IS_FASTER:
        return None
    steps: list[KernelStep] = []
    y = _in_order(y, steps, whole=False)
    strides = (
        out.strides,
        _broadcast_strides(x, (*out.shape[:-1], depth)),
        _broadcast_strides(y, (*out.shape[:-2], depth, out.shape[-1])),
    )
    return [*steps, KernelStep("matmul", out.shape, (out, x, y), strides, depth)]


def _add_product(out: Floats, matrix: sparse.csr_array, x: Floats, to: Any) -> list[KernelStep]:
    """`to + matrix @ x`, where None for `to` stands for zeros."""
    if (len(out), len(x)) != matrix.shape or out.shape[1:] != x.shape[1:]:
        raise ValueError(f"a matrix of {matrix.shape} does not take {x.shape} to {out.shape}")
    counts, is_vector = np.diff(matrix.indptr), out.size == len(out)
    fills_out = to is None and not is_vector and counts.all()
    steps = [] if to is out or fills_out else elementwise("copy", out, 0.0 if to is None else to)
    if not matrix.nnz:
        return steps
    columns, values = _checked_index(matrix.indices, len(x)), _in_order(matrix.data, steps)
    out, x = out.reshape(len(out), -1), _in_order(x, steps).reshape(len(x), -1)

    def step(name: str, own_values: Floats, count: int, positions: Any) -> KernelStep:
        arrays, strides = (out, x, own_values), (out.strides, x.strides, (0, 0))
        return KernelStep(name, out.shape, arrays, strides, count, positions.astype(np.int32, "C"))

    if not is_vector:
        rows = np.flatnonzero(counts)
        headings = np.column_stack([rows, counts[rows]]).ravel()
        index = np.insert(columns, np.repeat(matrix.indptr[rows], 2), headings)
        name = "sparse_product" if to is None else "add_sparse_product"
        return [*steps, step(name, values, len(rows), index)]
    rows = np.repeat(np.arange(len(out)), counts)
    for name, (down, across) in _RUNS.items():
        if len(rows) < _FEW_ENTRIES:
            break
        in_runs, starts, lengths = _runs(rows, columns, down, across)
        if len(starts):
            index = np.column_stack([rows[starts], columns[starts], lengths])
            steps.append(step(name, values[in_runs], len(starts), index))
            rows, columns, values = (np.delete(each, in_runs) for each in (rows, columns, values))
    if len(rows):
        index = np.column_stack([rows, columns])
        steps.append(step("add_single_entries", values, len(rows), index))
    return steps


_RUNS = {"add_diagonal_runs": (1, 1), "add_column_runs": (1, 0), "add_row_runs": (0, 1)}
"""How far down and across a matrix it is from one entry of a run to the next."""
_FEW_ENTRIES = 200  # too few to repay a search for runs
_SHORTEST_RUN = 6


def _runs(
    rows: Integers, columns: Integers, down: int, across: int
) -> tuple[Integers, Integers, Integers]:
    """The entries that lie in runs, run by run; the first entry of each run; and its length."""
    line, along = across * rows - down * columns, rows if down else columns
    place = line.astype(np.int64) * (int(along.max()) + 2) + along
    order = np.argsort(place, kind="stable")
    edges = np.flatnonzero(np.concatenate([[True], np.diff(place[order]) != 1, [True]]))
    lengths = np.diff(edges)
    is_long = lengths >= _SHORTEST_RUN
    return order[np.repeat(is_long, lengths)], order[edges[:-1][is_long]], lengths[is_long]


def _gamma_slopes(out: Floats, shape: Any, x: Any) -> list[KernelStep]:
    steps: list[KernelStep] = []
    shape, x = (_in_order(np.broadcast_to(each, out.shape[1:]), steps) for each in (shape, x))
    out = out.reshape(2, -1)
    arrays = out, shape, x, np.concatenate([incomplete_gamma.NODES, incomplete_gamma.WEIGHTS])
    return [*steps, KernelStep("gamma_slopes", out.shape, arrays, (out.strides, *[(0, 0)] * 3))]


def _recursion(
    name: str, out: Floats, survival: Any, other: Any, matrices: Any, which: Integers, depth: int
) -> list[KernelStep] | None:
    years, sexes, states = out.shape
    if states > _MOST_STATES:
        return None
    shapes = np.shape(survival), np.shape(other), np.shape(matrices)[1:], which.shape
    if shapes != (out.shape, out.shape, (sexes, states, states), (years,)):
        raise ValueError(f"the arrays of the recursion do not fit together: {shapes}")
    steps: list[KernelStep] = []
    by_year = (_in_order(each, steps, whole=False) for each in (survival, other))
    arrays = out, *by_year, _in_order(matrices, steps)
    strides = [(each.strides[1], each.strides[0], each.itemsize) for each in arrays]
    positions = _checked_index(which, len(matrices))
    return [*steps, KernelStep(name, (sexes, years, states), arrays, strides, depth, positions)]


def _recur(out: Floats, *args: Any) -> list[KernelStep] | None:
    survival, added, matrices, which = args
    return _recursion("recur", out, survival, added, matrices, which, 0)


def _recur_adjoint(out: Floats, *args: Any) -> list[KernelStep] | None:
    (after, _before), (bar, survival, matrices, which) = out, args
    return _recursion("recur_adjoint", after, survival, bar, matrices, which, after.size)


_OTHERS: dict[Any, Callable[..., list[KernelStep] | None]] = {
    joined: _joined,
    placed: _placed,
    np.ndarray.take: _take,
    np.add.reduce: _sum,
    np.matmul: _matmul,
    np.copy: lambda out, x: elementwise("copy", out, x),
    primitives.product: lambda out, matrix, x: _add_product(out, matrix, x, None),
    primitives.add_product: _add_product,
    incomplete_gamma.slopes: _gamma_slopes,
    primitives.recur: _recur,
    primitives.recur_adjoint: _recur_adjoint,
}
