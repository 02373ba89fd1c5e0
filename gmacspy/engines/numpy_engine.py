"""The default engine: NumPy, with exact reverse-mode derivatives from autograd, recorded once."""

import hashlib
import math
import operator
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.extend import defvjp, defvjp_argnums, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f
from scipy import special

from gmacspy.engines import Function, Gradient, incomplete_gamma, primitives, split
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


_gamma_slopes = primitive(lambda a, x: np.array(incomplete_gamma.with_derivatives(PLAIN, a, x)[1:]))
_gammainc = primitive(special.gammainc)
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
        found = primitives.input_adjoints(anp, both[0], both[1], result, *inputs)
        return [found[position] for position in wanted]

    return adjoints


_recur = primitive(primitives.recur)
defvjp_argnums(_recur, _recur_adjoints)

TRACED: Namespace = Functions(
    anp, gather=_gather, apply=_apply, recur=_recur, gammaln=_gammaln, gammainc=_gammainc
)


_KEPT = 7


def _leaves(tree: Any) -> Iterator[Any]:
    """The arrays within dicts, tuples and lists."""
    if isinstance(tree, dict | tuple | list):
        for each in tree.values() if isinstance(tree, dict) else tree:
            yield from _leaves(each)
    elif tree is not None:
        yield tree


def _rebuilt(tree: Any, flat: Array, place: list[int]) -> Any:
    """Named tuples and dicts like `tree`, with their arrays cut from `flat`, from `place` on."""
    if isinstance(tree, dict):
        return {name: _rebuilt(each, flat, place) for name, each in tree.items()}
    if isinstance(tree, tuple):
        return type(tree)(*(_rebuilt(each, flat, place) for each in tree))
    start, place[0] = place[0], place[0] + np.size(tree)
    return anp.reshape(flat[start : place[0]], np.shape(tree))


class NumpyEngine:
    name = "numpy"

    def __init__(self) -> None:
        # Once glibc has freed one large block, it stops giving small ones back after each call.
        np.empty(30 * 2**20, dtype=np.uint8)
        self._objective: Objective | None = None
        self._tapes: dict[bytes, Tape] = {}

    def value_and_gradient(self, objective: Objective, held: dict[str, Any]) -> Gradient:
        """A phase's weights are part of a tape's input, so one serves all that hold the same."""
        model = objective.model
        if not self._objective or self._objective.model is not model:
            self._objective, self._tapes = Objective(model), {}
        last, count = self._objective, len(model.parameters)
        given = np.concatenate([model.parameters.start, *map(np.ravel, _leaves(objective.weights))])

        def both(inputs: Array) -> Array:
            weights = _rebuilt(objective.weights, inputs, [count])
            pull_back, value = make_vjp(lambda x: last(TRACED, x, held, weights))(inputs[:count])
            return anp.concatenate([anp.reshape(value, (1,)), pull_back(one_beside(inputs))])

        key = hashlib.sha256(pickle.dumps((list(held), list(_leaves(held))))).digest()
        if key not in self._tapes:
            with np.errstate(all="ignore"):
                self._tapes = dict([*self._tapes.items()][-_KEPT:]) | {key: Tape(both, given)}
        tape = self._tapes[key] = self._tapes.pop(key)

        def joined(point: Floats) -> Floats:
            given[:count] = point
            return tape(given)

        return split(joined)

    def hessian(self, objective: Objective, held: dict[str, Any], point: Floats) -> Floats | None:
        return None

    def jacobian(self, function: Function, point: Floats) -> Floats:
        with comparisons_traced():
            pull_back, value = make_vjp(lambda x: function(TRACED, x))(point)
        rows = np.eye(len(value))
        tape = Tape(pull_back, rows[0].copy())
        return np.array([tape(row) for row in rows])
