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


_GIVEN = Call(np.asarray, ())


@dataclass(frozen=True, eq=False)
class Operand:
    """A value that depends on the input, and the call that makes it."""

    shape: tuple[int, ...]
    is_float: bool = True
    call: Call = _GIVEN


Record = Callable[[Call, tuple[int, ...], bool], Any]
_SUMS = (core.VSpace.add, core.VSpace.mut_add, core.sparse_add)


def _shape(value: Any) -> tuple[int, ...]:
    return value.shape if isinstance(value, Operand) else np.shape(value)


def _is_all(value: Any, number: float) -> bool:
    return not isinstance(value, Operand) and bool(np.all(value == number))


def _placed(values: Any, index: Any, shape: tuple[int, ...]) -> Any:
    """The adjoint of indexing."""
    result = np.zeros(shape)
    parts = index if isinstance(index, tuple) else (index,)
    if any(isinstance(part, np.ndarray | list) for part in parts):
        np.add.at(result, index, values)
    else:
        result[index] = values
    return result


def _joined(axis: int, *parts: Any) -> Any:
    return np.concatenate(parts, axis)


def rewritten(
    traced: Any, args: list[Any], options: dict[str, Any], value: Any, record: Record
) -> Any:
    """`traced` is autograd's primitive, and `value` what it returned. Nothing works in place."""
    if traced is numpy_vjps.untake:
        return record(Call(_placed, (*args[:2], args[2].shape)), args[2].shape, True)
    function, shape = traced.fun, np.shape(value)

    def call(function: Any, *args: Any) -> Any:
        return record(Call(function, args), shape, np.asarray(value).dtype == float)

    def reshaped(x: Any) -> Any:
        while isinstance(x, Operand) and x.call.function in (np.ndarray.reshape, np.reshape):
            x = x.call.args[0]
        if _shape(x) == shape:
            return x
        return call(np.ndarray.reshape if _shape(x) else np.reshape, x, shape)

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
        axis, keepdims = options.get("axis"), options.get("keepdims", False)
        return call(np.add.reduce, args[0], axis, None, None, keepdims)
    if function in (np.add, np.multiply):
        for x, other in (args, args[::-1]):
            if _is_all(other, function.identity) and x.shape == shape and x.is_float:
                return x
    if function is np.power and _is_all(args[1], 2) and _shape(args[0]) == shape:
        return call(np.square, args[0])
    if traced is ArrayBox.__getitem__:
        return reshaped(args[0]) if _only_adds_axes(args[1]) else call(operator.getitem, *args)
    if traced is anp.concatenate_args:
        return call(_joined, *args)
    if function is primitives.gather:
        return call(np.ndarray.take, args[0], args[1].index, 0)
    if function is primitives.apply:  # SciPy has checked the shapes in making `value`
        return call(primitives.product, args[0].matrix, args[1])
    if function is operator.matmul:
        return call(primitives.product, *args)
    if function is np.transpose and len(args) == 2:
        return call(np.ndarray.transpose, *args)
    if traced in (numpy_vjps.dot_adjoint_0, numpy_vjps.dot_adjoint_1) and not _shape(args[1]):
        return call(np.multiply, *args[:2])
    return call(partial(function, **options) if options else function, *args)


def _only_adds_axes(index: Any) -> bool:
    parts = index if isinstance(index, tuple) else (index,)
    return all(p is None or p is ... or (isinstance(p, slice) and p == slice(None)) for p in parts)
