"""Record the NumPy calls behind a function once, and replay them without autograd.

The model has no branch on a parameter's value, so a gradient is the same list of calls at every
point. Tracing costs several times what the calls do; replaying the list costs almost nothing more.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.tracer import Box, Node, primitive, register_notrace, trace

from gmacspy.engines.kernel import Kernel
from gmacspy.engines.replay import Replay
from gmacspy.engines.rewriting import Call, Operand, rewritten
from gmacspy.model.indexing.arrays import Array, Floats

_LOGIC = {
    **dict.fromkeys(("__and__", "__rand__"), lambda x, y: anp.logical_and(x, y)),
    **dict.fromkeys(("__or__", "__ror__"), lambda x, y: anp.logical_or(x, y)),
    "__invert__": lambda x: anp.logical_not(x),
}
_TRACING = threading.RLock()


@contextmanager
def comparisons_traced() -> Iterator[None]:
    """Let autograd follow comparisons, which are constants to a derivative but not to a recording.

    autograd is put back as it was, for whatever else in the process uses it.
    """
    with _TRACING:
        added = [name for name in _LOGIC if name not in vars(ArrayBox)]
        is_known = np.bool_ in Box.type_mappings
        Box.type_mappings.setdefault(np.bool_, ArrayBox)
        for name in added:
            setattr(ArrayBox, name, _LOGIC[name])
        try:
            yield
        finally:
            for name in added:
                delattr(ArrayBox, name)
            if not is_known:
                del Box.type_mappings[np.bool_]


one_beside = primitive(lambda _: np.float64(1.0))
"""1, as a recorded value. autograd adds to adjoints in place, which would spoil a constant."""


class _Recorder(Node):  # type: ignore[misc]
    """autograd makes one of these for each call on a recorded value."""

    __slots__ = ("operand", "tape")
    operand: Any

    def initialize_root(self, tape: "Tape") -> None:
        self.tape, self.operand = tape, tape.input

    def __init__(
        self, value: Any, function: Any, args: Any, options: Any, places: Any, parents: Any
    ) -> None:
        self.tape = parents[0].tape
        operands = list(args)
        for place, parent in zip(places, parents, strict=True):
            operands[place] = parent.operand
        if function is one_beside:
            self.operand = np.float64(1.0)
        else:
            self.operand = rewritten(function, operands, options, value, self.tape.add)


for _query in (anp.shape, anp.ndim, anp.size, anp.iscomplexobj, anp.result_type, anp.isscalar):
    register_notrace(_Recorder, _query)


class Tape:
    """A function from a vector to an array. Calls that repeat or lead nowhere are dropped."""

    def __init__(
        self, function: Callable[[Array], Array], example: Floats, kernel: Kernel | None = None
    ) -> None:
        self.input = Operand(example.shape)
        self._recorded: dict[Hashable, Operand] = {}
        with comparisons_traced():
            value, end = trace(_Recorder.new_root(self), function, example)
        result = end.operand if end else value
        if not isinstance(result, Operand) or result is self.input:
            call = Call(np.add, (result, 0.0))
            result = self._recorded[None] = Operand(np.shape(value), call=call)
        needed = {result}
        for operand in reversed(self._recorded.values()):
            if operand in needed:
                needed.update(operand.call.operands)
        operands = [each for each in self._recorded.values() if each in needed]
        self.replay = Replay(self.input, operands, kernel)
        self._recorded.clear()

    def add(self, call: Call, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        """The result of a call: an `Operand`, or its value if all the arguments are constants."""
        if not call.operands:
            return call.function(*call.args)
        key = (call.function, *(_identity(each) for each in call.args))
        if key not in self._recorded:
            self._recorded[key] = Operand(shape, dtype, call)
        return self._recorded[key]

    def __call__(self, x: Floats) -> Floats:
        return self.replay(x)


def _identity(value: Any) -> Any:
    return (type(value), value) if isinstance(value, int | float) else id(value)
