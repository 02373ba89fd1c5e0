"""The cheapest NumPy call that does what a recorded one did, now that its shapes are known."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd import core
from autograd.numpy import numpy_vjps
from autograd.numpy.numpy_boxes import ArrayBox

from gmacspy.engines import primitives


class Call(NamedTuple):
    function: Callable[..., Any]
    args: tuple[Any, ...]  # each an `Operand` or a constant

    @property
    def operands(self) -> list["Operand"]:
        return [each for each in self.args if isinstance(each, Operand)]


_GIVEN = Call(np.asarray, ())
_FLOAT = np.dtype(float)


@dataclass(frozen=True, eq=False)
class Operand:
    """A value that depends on the input, and the call that makes it."""

    shape: tuple[int, ...]
    dtype: np.dtype = _FLOAT
    call: Call = _GIVEN

    @property
    def is_float(self) -> bool:
        return self.dtype == _FLOAT


Record = Callable[[Call, tuple[int, ...], np.dtype], Any]
_SUMS = (core.VSpace.add, core.VSpace.mut_add, core.sparse_add)


def _shape(value: Any) -> tuple[int, ...]:
    return value.shape if isinstance(value, Operand) else np.shape(value)


def _is_all(value: Any, number: float) -> bool:
    return not isinstance(value, Operand) and bool(np.all(value == number))


def sliced(x: Any, index: tuple[Any, ...]) -> Any:
    """`x[index]`, as an array even where that is one number."""
    return x[index if any(part is ... for part in index) else (*index, ...)]


def placed(values: Any, index: Any, shape: tuple[int, ...]) -> Any:
    """The adjoint of slicing."""
    result = np.zeros(shape)
    result[index] = values
    return result


def _added_at(values: Any, index: Any, shape: tuple[int, ...]) -> Any:
    """The adjoint of indexing by arrays, which may repeat a place."""
    result = np.zeros(shape)
    np.add.at(result, index, values)
    return result


def joined(axis: int, *parts: Any) -> Any:
    return np.concatenate(parts, axis)


VIEWS = (np.ndarray.reshape, np.ndarray.transpose, np.ndarray.swapaxes, sliced)
"""The calls whose result is their first argument's own memory."""


def rewritten(
    traced: Any, args: list[Any], options: dict[str, Any], value: Any, record: Record
) -> Any:
    """`traced` is autograd's primitive, and `value` what it returned. Nothing works in place."""
    if traced is numpy_vjps.untake:
        adjoint = placed if _is_slice(args[1]) else _added_at
        return record(Call(adjoint, (*args[:2], args[2].shape)), args[2].shape, _FLOAT)
    function, shape = traced.fun, np.shape(value)

    def call(function: Any, *args: Any) -> Any:
        return record(Call(function, args), shape, np.asarray(value).dtype)

    def reshaped(x: Any) -> Any:
        while isinstance(x, Operand) and x.call.function is np.ndarray.reshape:
            x = x.call.args[0]
        if _shape(x) == shape:
            return x
        return call(np.ndarray.reshape, x, shape)

    if traced in _SUMS:
        if args[1] is None:
            return args[2]
        function, args = np.add, args[1:]
    if not any(isinstance(each, Operand) for each in args):
        return function(*args, **options)
    if function in (np.reshape, np.ravel, np.expand_dims):
        return reshaped(args[0])
    if function is np.sum and len(args) == 1:
        if np.prod(_shape(args[0])) == np.prod(shape) and args[0].is_float:
            return reshaped(args[0])
        return call(np.add.reduce, args[0], options.get("axis"), options.get("keepdims", False))
    if function in (np.add, np.multiply):
        for x, other in (args, args[::-1]):
            if _is_all(other, function.identity) and x.shape == shape and x.is_float:
                return x
        for x, other in (args, args[::-1]) if function is np.add else ():
            if isinstance(other, Operand) and other.call.function is np.negative:
                return call(np.subtract, x, other.call.args[0])
    if function is np.negative and args[0].call.function is np.negative:
        return args[0].call.args[0]
    if function is np.power and _is_all(args[1], 2) and _shape(args[0]) == shape:
        return call(np.square, args[0])
    if traced is ArrayBox.__getitem__:
        if _is_slice(args[1]):
            return call(sliced, args[0], _parts(args[1]))
        if isinstance(args[1], np.ndarray) and args[1].dtype.kind == "i":
            return call(np.ndarray.take, args[0], args[1])
        return call(operator.getitem, *args)
    if traced is anp.concatenate_args:
        return call(joined, *args)
    if function is primitives.gather:
        return call(np.ndarray.take, args[0], args[1].index)
    if function is primitives.apply:  # SciPy has checked the shapes in making `value`
        return call(primitives.product, args[0].matrix, args[1])
    if function is operator.matmul:
        return call(primitives.product, *args)
    if function is np.transpose and len(args) == 2:
        return call(np.ndarray.transpose, *args)
    if function is np.swapaxes:
        return call(np.ndarray.swapaxes, *args)
    if function is np.dot and len(_shape(args[0])) == len(_shape(args[1])) == 1:
        return call(np.matmul, *args)
    if traced in (numpy_vjps.dot_adjoint_0, numpy_vjps.dot_adjoint_1) and not _shape(args[1]):
        return call(np.multiply, *args[:2])
    return call(partial(function, **options) if options else function, *args)


def _parts(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)


def _is_slice(index: Any) -> bool:
    basic = int | np.integer | slice
    return all(part is None or part is ... or isinstance(part, basic) for part in _parts(index))
