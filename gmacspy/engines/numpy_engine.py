"""The default engine: NumPy, with exact reverse-mode derivatives from autograd, recorded once."""

import math
import operator
from collections.abc import Callable, Sequence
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


def _gamma_pulled(bar: Floats, shape: Floats, x: Floats) -> Floats:
    """`bar` times dP/da and dP/dx. Crab don't shrink, so half a growth matrix's cells need none."""
    wanted = np.flatnonzero((bar != 0) & (x > 0))
    pulled = np.zeros((2, bar.size))
    own = (np.broadcast_to(each, bar.shape).take(wanted) for each in (shape, x))
    slopes = incomplete_gamma.with_derivatives(PLAIN, *own)[1:]
    pulled[:, wanted] = np.multiply(slopes, bar.take(wanted))
    return pulled.reshape(2, *bar.shape)


_gamma_adjoints = primitive(_gamma_pulled)
_gammainc = primitive(special.gammainc)
defvjp(
    _gammainc,
    lambda _, a, x: unbroadcast_f(a, lambda bar: _gamma_adjoints(bar, a, x)[0]),
    lambda _, a, x: unbroadcast_f(x, lambda bar: _gamma_adjoints(bar, a, x)[1]),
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


class NumpyEngine:
    name = "numpy"

    def __init__(self) -> None:
        # Once glibc has freed one large block, it stops giving small ones back after each call.
        np.empty(30 * 2**20, dtype=np.uint8)

    def value_and_gradient(self, objective: Objective, held: dict[str, Any]) -> Gradient:
        def both(point: Array) -> Array:
            pull_back, value = make_vjp(lambda x: objective(TRACED, x, held))(point)
            return anp.concatenate([anp.reshape(value, (1,)), pull_back(one_beside(point))])

        with np.errstate(all="ignore"):
            return split(Tape(both, objective.model.parameters.start))

    def hessian(self, objective: Objective, held: dict[str, Any], point: Floats) -> Floats | None:
        return None

    def jacobian(self, function: Function, point: Floats) -> Floats:
        with comparisons_traced():
            pull_back, value = make_vjp(lambda x: function(TRACED, x))(point)
        rows = np.eye(len(value))
        tape = Tape(pull_back, rows[0].copy())
        return np.array([tape(row) for row in rows])
