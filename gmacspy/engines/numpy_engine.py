"""The default engine: NumPy, with exact reverse-mode derivatives from autograd, recorded once."""

import hashlib
import math
import operator
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.extend import defvjp, defvjp_argnums, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f
from scipy import special

from gmacspy.engines import Function, Gradient, incomplete_gamma, primitives, split
from gmacspy.engines.kernel import Kernel
from gmacspy.engines.plain import PLAIN, Functions
from gmacspy.engines.tape import Tape, comparisons_traced, one_beside
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Namespace
from gmacspy.model.objective import Objective

# Whatever an adjoint calls is a primitive too, so that the tape sees it.
_product, _digamma = primitive(operator.matmul), primitive(special.digamma)
_recur_adjoint = primitive(primitives.recur_adjoint)


def _scatter(bar: Array, shape: tuple[int, ...], rows: Gather) -> Array:
    flat = anp.reshape(bar, (rows.flat.size, *([math.prod(shape[1:])] if shape[1:] else [])))
    return anp.reshape(_product(rows.scatter(shape[0]), flat), shape)


_gather = primitive(primitives.gather)
defvjp(_gather, lambda _, x, rows: lambda bar: _scatter(bar, x.shape, rows))

_apply = primitive(primitives.apply)
defvjp(_apply, lambda _, linear, x: lambda bar: _product(linear.transposed, bar), argnums=[1])

_gammaln = primitive(special.gammaln)
defvjp(_gammaln, lambda _, x: lambda bar: bar * _digamma(x))


_gamma_slopes, _gammainc = primitive(incomplete_gamma.slopes), primitive(special.gammainc)
defvjp(
    _gammainc,
    lambda _, a, x: unbroadcast_f(a, lambda bar: bar * _gamma_slopes(a, x)[0]),
    lambda _, a, x: unbroadcast_f(x, lambda bar: bar * _gamma_slopes(a, x)[1]),
)


def _recur_adjoints(
    wanted: Sequence[int], result: Array, inputs: Sequence[Any], _: Any
) -> Callable[[Array], list[Array]]:
    survival, _, matrices, which = inputs

    def adjoints(bar: Array) -> list[Array]:
        both = _recur_adjoint(bar, survival, matrices, which)
        of_inputs = primitives.input_adjoints(anp, both[0], both[1], result, *inputs)
        return [of_inputs[position] for position in wanted]

    return adjoints


_recur = primitive(primitives.recur)
defvjp_argnums(_recur, _recur_adjoints)

TRACED: Namespace = Functions(
    anp, gather=_gather, apply=_apply, recur=_recur, gammaln=_gammaln, gammainc=_gammainc
)


_EARLIER_TAPES_KEPT = 7
Record = TypeVar("Record", bound=tuple)


def _leaves(tree: Any) -> Iterator[Any]:
    """The arrays within dicts, tuples and lists."""
    if isinstance(tree, dict | tuple | list):
        for each in tree.values() if isinstance(tree, dict) else tree:
            yield from _leaves(each)
    elif tree is not None:
        yield tree


def _rebuilt(tree: Any, flat: Array, place: list[int]) -> Any:
    """Named tuples and dicts like `tree`, with their arrays cut from the last axis of `flat`.

    `place[0]` is where to start, and is moved past what is taken.
    """
    if isinstance(tree, dict):
        return {name: _rebuilt(each, flat, place) for name, each in tree.items()}
    if isinstance(tree, tuple):
        return type(tree)(*(_rebuilt(each, flat, place) for each in tree))
    start, place[0] = place[0], place[0] + np.size(tree)
    return anp.reshape(flat[..., start : place[0]], (*flat.shape[:-1], *np.shape(tree)))


class NumpyEngine:
    """Records each gradient once, and replays it by NumPy calls or, given one, in the kernel."""

    def __init__(self, kernel: Kernel | None = None) -> None:
        self.name, self._kernel = "native" if kernel else "numpy", kernel
        # Once glibc has freed one large block, it stops giving small ones back after each call.
        np.empty(30 * 2**20, dtype=np.uint8)
        self._objective: Objective | None = None
        self._never_moving: list[str] = []
        self._tapes: dict[bytes, Tape] = {}

    def value_and_gradient(self, objective: Objective, held: dict[str, Any]) -> Gradient:
        """One tape serves every phase.

        Phase weights are an input of the tape, not constants in it, and it takes as constant only
        the processes that are fixed in the last phase too.
        """
        model = objective.model
        if not self._objective or self._objective.model is not model:
            self._objective, self._tapes = Objective(model), {}
            self._never_moving = list(self._objective.hold(PLAIN, model.parameters.start))
        held = {name: held[name] for name in self._never_moving if name in held}
        last, count = self._objective, len(model.parameters)
        given = np.concatenate([model.parameters.start, *map(np.ravel, _leaves(objective.weights))])

        def both(inputs: Array) -> Array:
            weights = _rebuilt(objective.weights, inputs, [count])
            pull_back, value = make_vjp(lambda x: last(TRACED, x, held, weights))(inputs[:count])
            return anp.concatenate([anp.reshape(value, (1,)), pull_back(one_beside(inputs))])

        key = hashlib.sha256(pickle.dumps((list(held), list(_leaves(held))))).digest()
        if key not in self._tapes:
            with np.errstate(all="ignore"):
                recorded = Tape(both, given, self._kernel)
            self._tapes = dict([*self._tapes.items()][-_EARLIER_TAPES_KEPT:]) | {key: recorded}
        tape = self._tapes[key] = self._tapes.pop(key)

        def joined(point: Floats) -> Floats:
            given[:count] = point
            return tape(given)

        return split(joined)

    def record(
        self, function: Callable[[Namespace, Array], tuple[Array, Array]], example: Floats
    ) -> Tape:
        """The tape of a function that returns a number and a vector.

        It gives the number, its gradient and that vector, joined in one array.
        """

        def joined(x: Array) -> Array:
            carried = []

            def number_of(x: Array) -> Array:
                number, vector = function(TRACED, x)
                carried.append(vector._value)  # without the box by which autograd differentiates
                return number

            pull_back, number = make_vjp(number_of)(x)
            return anp.concatenate([anp.reshape(number, (1,)), pull_back(one_beside(x)), *carried])

        with np.errstate(all="ignore"):
            return Tape(joined, example, self._kernel)

    def replayed(
        self, function: Callable[[Namespace, Array], Record], example: Floats
    ) -> Callable[[Floats], Record]:
        """A function that returns named tuples of arrays, for each row of a matrix of points.

        Every array of its result gains a first axis, of those points.
        """
        layout = function(PLAIN, example)

        def flat(x: Array) -> Array:
            return anp.concatenate([anp.ravel(each) for each in _leaves(function(TRACED, x))])

        tape = Tape(flat, example, self._kernel)
        return lambda points: _rebuilt(layout, np.array([tape(x) for x in points]), [0])

    def hessian(self, objective: Objective, held: dict[str, Any], point: Floats) -> Floats | None:
        return None

    def jacobian(self, function: Function, point: Floats) -> Floats:
        with comparisons_traced():
            pull_back, value = make_vjp(lambda x: function(TRACED, x))(point)
        rows = np.eye(len(value))
        tape = Tape(pull_back, rows[0].copy(), self._kernel)
        return np.array([tape(row) for row in rows])
