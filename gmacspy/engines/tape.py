"""Record the NumPy calls behind a function once, and replay them without autograd.

The model has no branch on a parameter's value, so a gradient is the same list of calls at every
point. Tracing costs several times what the calls do; replaying the list costs almost nothing more.
"""

from collections.abc import Callable, Hashable
from operator import itemgetter
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.tracer import Node, primitive, register_notrace, trace

from gmacspy.engines.rewriting import Call, Operand, rewritten
from gmacspy.model.indexing.arrays import Array, Floats

# A comparison is a constant to a derivative, but not to a recording.
ArrayBox.register(np.bool_)
ArrayBox.__and__ = ArrayBox.__rand__ = lambda x, y: anp.logical_and(x, y)
ArrayBox.__or__ = ArrayBox.__ror__ = lambda x, y: anp.logical_or(x, y)
ArrayBox.__invert__ = lambda x: anp.logical_not(x)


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

    def __init__(self, function: Callable[[Array], Array], example: Floats) -> None:
        self.input = Operand(example.shape)
        self._recorded: dict[Hashable, Operand] = {}
        value, end = trace(_Recorder.new_root(self), function, example)
        self._schedule(end.operand if end else value)
        self._recorded.clear()

    def add(self, call: Call, shape: tuple[int, ...], is_float: bool) -> Any:
        """The result of a call: an `Operand`, or its value if all the arguments are constants."""
        if not any(isinstance(each, Operand) for each in call.args):
            return call.function(*call.args)
        key = (call.function, *(_identity(each) for each in call.args))
        if key not in self._recorded:
            self._recorded[key] = Operand(shape, is_float, call)
        return self._recorded[key]

    def _schedule(self, result: Any) -> None:
        """A slot is used again once its value is dead, which keeps arrays in the CPU's cache."""
        needed: list[Operand] = []
        last_reader: dict[int, Operand | None] = {id(result): None}
        for operand in reversed(self._recorded.values()):
            if id(operand) in last_reader:
                needed.append(operand)
                for each in operand.call.args:
                    last_reader.setdefault(id(each), operand)
        self._slots: list[Any] = [None]
        slot_of = {id(self.input): 0}
        spare: list[int] = []

        def slot(value: Any) -> int:
            if id(value) not in slot_of:
                slot_of[id(value)] = len(self._slots)
                self._slots.append(None if isinstance(value, Operand) else value)
            return slot_of[id(value)]

        self.steps = []
        for operand in reversed(needed):
            function, args = operand.call
            places = [slot(each) for each in args]
            spare += {
                place
                for each, place in zip(args, places, strict=True)
                if isinstance(each, Operand) and last_reader[id(each)] is operand
            }
            if spare:
                slot_of[id(operand)] = spare.pop()
            pick = itemgetter(*places if len(places) > 1 else [slice(places[0], places[0] + 1)])
            self.steps.append((function, pick, slot(operand)))
        self._result = slot(result)

    def __call__(self, x: Floats) -> Floats:
        slots = self._slots.copy()
        slots[0] = x
        for function, pick, out in self.steps:
            slots[out] = function(*pick(slots))
        return slots[self._result]


def _identity(value: Any) -> Any:
    return (type(value), value) if isinstance(value, int | float) else id(value)
