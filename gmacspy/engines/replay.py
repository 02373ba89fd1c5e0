"""Recorded NumPy calls as a fixed list of steps on fixed arrays.

Most arrays of a gradient are so small that making one costs more than filling it. So each step
writes into an array that is set aside beforehand, and a reshape or a slice is a standing view that
costs no step at all. An array is used again once its value is dead, which keeps it in the cache.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from gmacspy.engines import primitives
from gmacspy.engines.kernel import Kernel
from gmacspy.engines.kernel.steps import KernelStep, Program, kernel_steps
from gmacspy.engines.primitives import Step
from gmacspy.engines.rewriting import VIEWS, Call, Operand, joined, placed
from gmacspy.model.indexing.arrays import Floats

_LARGE = 20_000
_CACHE_LINE = 64
_KEYWORD_OUT = (np.maximum, np.minimum)


class Replay:
    """A function from an array to an array. `operands` are in order, and end with the result.

    With a kernel, each stretch of calls that it has operations for becomes one step.
    """

    def __init__(
        self, given: Operand, operands: Sequence[Operand], kernel: Kernel | None = None
    ) -> None:
        self._kernel = kernel
        self._input = np.empty(given.shape)
        self._arrays: dict[Operand, Any] = {given: self._input}
        self._spare: dict[tuple[int, Any], list[Any]] = defaultdict(list)
        self._planned: list[Step | KernelStep] = []
        calls = _with_sums_fused(operands)
        owner = {given: given}  # whose memory an operand is in
        last_reader: dict[Operand, Operand | None] = {}
        for operand, call in calls.items():
            owner[operand] = owner[call.args[0]] if call.function in VIEWS else operand
            last_reader.update((owner[each], operand) for each in call.operands)
        last_reader[given] = last_reader[owner[operands[-1]]] = None
        for operand, call in calls.items():
            args = [self._arrays[a] if isinstance(a, Operand) else a for a in call.args]
            if call.function in VIEWS:
                self._arrays[operand] = self._view(call, args)
                continue
            read = dict.fromkeys(owner[each] for each in call.operands)
            freed = [self._arrays[each] for each in read if last_reader[each] is operand]
            self._arrays[operand] = out = self._room(operand, call.function, args, freed)
            self._plan(call, args, out, operand.dtype)
            for array in freed:
                if array.base is not out.base:
                    self._spare[array.size, array.dtype].append(array.base)
        self._result, self._dtype = self._arrays[operands[-1]], operands[-1].dtype
        self.steps = self._joined_steps()

    def _view(self, call: Call, args: list[Any]) -> Any:
        view = call.function(*args)
        if view.size and not np.may_share_memory(view, args[0]):  # a reshape that has to copy
            whole = np.empty(args[0].shape, args[0].dtype)
            self._plan(Call(np.copy, call.args[:1]), args[:1], whole, whole.dtype)
            view = call.function(whole, *args[1:])
        return view

    def _room(self, operand: Operand, function: Any, args: list[Any], freed: list[Any]) -> Any:
        """Where a result goes: over an argument that is read for the last time, if that is safe."""
        dtype = np.dtype(float) if self._kernel else operand.dtype
        if function is primitives.add_product or _is_elementwise(function):
            arrays = [each for each in args if isinstance(each, np.ndarray)]
            addends = [each for each in args[2:] if isinstance(each, np.ndarray)]
            for each in addends if function is primitives.add_product else arrays:
                if (
                    (each.shape, each.dtype) == (operand.shape, dtype)
                    and each.flags.c_contiguous
                    and any(each.base is own.base and each.size == own.size for own in freed)
                    and all(other is each or other.base is not each.base for other in arrays)
                ):
                    return each
        size = math.prod(operand.shape)
        spare = self._spare[size, dtype]
        return (spare.pop() if spare else _aligned(size, dtype)).reshape(operand.shape)

    def _plan(self, call: Call, args: list[Any], out: Any, dtype: np.dtype) -> None:
        """Add the steps that make a call on `args`, and put its result of `dtype` into `out`."""
        function = call.function
        if self._kernel and (steps := kernel_steps(function, args, out, dtype)) is not None:
            self._planned += steps
            return
        pairs = list(zip(call.args, args, strict=True))
        dtypes = [
            recorded.dtype if isinstance(recorded, Operand) and recorded.dtype != a.dtype else None
            for recorded, a in pairs
        ]
        if out.dtype != dtype or any(each is not None for each in dtypes):
            self._planned.append((_call_converted, (function, args, dtypes, out)))
            return
        if _is_elementwise(function):
            args = [a if isinstance(own, Operand) else _ready(a, out.shape) for own, a in pairs]
        self._planned += _steps(function, args, out)

    def _joined_steps(self) -> list[Step]:
        steps: list[Any] = []
        for is_native, group in groupby(self._planned, lambda step: isinstance(step, KernelStep)):
            stretch: list[Any] = list(group)
            steps += (
                [(Program(self._kernel, stretch), ())] if self._kernel and is_native else stretch
            )
        return steps

    def __call__(self, x: Floats) -> Floats:
        self._input[...] = x
        for function, args in self.steps:
            function(*args)
        return self._result.astype(self._dtype)


def _aligned(size: int, dtype: np.dtype) -> Any:
    """An empty array that starts on a cache line, so that no vector of it straddles two."""
    memory = np.empty(size * dtype.itemsize + _CACHE_LINE, np.uint8)
    offset = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return np.frombuffer(memory.data, dtype, size, offset)


def _call_converted(function: Any, args: list[Any], dtypes: list[Any], out: Any) -> None:
    """A NumPy call between stretches of the kernel, which holds booleans as doubles."""
    pairs = zip(args, dtypes, strict=True)
    out[...] = function(*(each if dtype is None else each.astype(dtype) for each, dtype in pairs))


def _is_elementwise(function: Any) -> bool:
    return isinstance(function, np.ufunc) and function.signature is None


def _with_sums_fused(operands: Sequence[Operand]) -> dict[Operand, Call]:
    """Each operand's call. A sparse product that is only added to something is added in place."""
    calls = {operand: operand.call for operand in operands}
    readers: dict[Operand, int] = defaultdict(int)
    for operand in operands:
        for each in operand.call.operands:
            readers[each] += 1
    for operand in operands:
        function, args = operand.call
        for term, other in (args[::-1], args) if function is np.add else ():
            if (
                isinstance(term, Operand)
                and term.call.function is primitives.product
                and (readers[term], term.shape) == (1, operand.shape)
            ):
                calls[operand] = Call(primitives.add_product, (*term.call.args, other))
                del calls[term]
                break
    return calls


def _steps(function: Any, args: list[Any], out: Any) -> list[Step]:
    """The calls that put `function(*args)` into `out`."""
    if function in _KEYWORD_OUT:
        return [(lambda: function(*args, out=out), ())]
    if isinstance(function, np.ufunc):
        return [(function, (*args, out))]
    if function is np.copy:
        return [(np.copyto, (out, args[0]))]
    if function is primitives.product:
        return [(out.fill, (0.0,)), *_adding(args[0], args[1], out)]
    if function is primitives.add_product:
        start = [] if args[2] is out else [(np.copyto, (out, args[2]))]
        return [*start, *_adding(args[0], args[1], out)]
    if function is np.ndarray.take:
        return [(args[0].take, (args[1] % max(len(args[0]), 1), 0, out, "clip"))]
    if function == np.add.reduce:
        return [_summing(out, *args)]
    if function is joined:
        ends = np.cumsum([np.shape(each)[args[0]] for each in args[1:]])
        pairs = zip(np.split(out, ends[:-1], args[0]), args[1:], strict=True)
        return [(place.__setitem__, (..., part)) for place, part in pairs]
    if function is placed:
        return [(out.fill, (0.0,)), (out.__setitem__, (args[1], args[0]))]
    if function is primitives.recur:
        return primitives.recur_steps(out, *args)
    if function is primitives.recur_adjoint:
        return primitives.recur_adjoint_steps(out, *args)
    return [(lambda: out.__setitem__(..., function(*args)), ())]


def _ready(constant: Any, shape: tuple[int, ...]) -> Any:
    """A constant as NumPy takes it fastest: an array, spread out in full unless that is large."""
    value = np.asarray(constant)
    if value.size > 1 and value.shape != shape and np.prod(shape) < _LARGE:
        return np.broadcast_to(value, shape).copy()
    return value


def _adding(matrix: Any, x: Any, out: Any) -> list[Step]:
    steps: list[Step] = []
    if not x.flags.c_contiguous or x.dtype != float:
        steps.append((np.copyto, (whole := np.empty(x.shape), x)))
        x = whole
    return [*steps, primitives.product_step(matrix, x, out)]


def _summing(out: Any, x: Any, axis: Any, keepdims: bool) -> Step:
    """A sum over the first or the last axes is a product with ones, which BLAS does faster."""
    axes = range(x.ndim) if axis is None else np.atleast_1d(axis) % x.ndim
    summed = [place in axes for place, size in enumerate(x.shape) if size > 1]
    if x.flags.c_contiguous and x.dtype == float and x.size:
        ones = np.ones(x.size // out.size)
        if summed == sorted(summed):
            return x.reshape(out.size, -1).dot, (ones, out.reshape(-1))
        if summed == sorted(summed, reverse=True):
            return ones.dot, (x.reshape(-1, out.size), out.reshape(-1))
    return np.add.reduce, (x, axis, None, out, keepdims)
