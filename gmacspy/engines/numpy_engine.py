"""The default engine: NumPy, with exact reverse-mode derivatives from autograd."""

from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.extend import defvjp, defvjp_argnums, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f
from scipy import special

from gmacspy.engines import Function, primitives
from gmacspy.engines.plain import Functions
from gmacspy.model.arrays import Floats, Namespace
from gmacspy.model.objective import Objective

_gather = primitive(primitives.gather)
defvjp(_gather, lambda _, x, rows: lambda bar: primitives.gather_adjoint(bar, x.shape, rows))

_apply = primitive(primitives.apply)
defvjp(_apply, lambda _, linear, x: lambda bar: linear.transposed @ bar, argnums=[1])

_gammaln = primitive(special.gammaln)
defvjp(_gammaln, lambda _, x: lambda bar: bar * special.digamma(x))

_gammainc = primitive(special.gammainc)
defvjp(
    _gammainc,
    lambda _, a, x: unbroadcast_f(a, lambda bar: bar * primitives.gammainc_shape_derivative(a, x)),
    lambda _, a, x: unbroadcast_f(x, lambda bar: bar * primitives.gamma_density(a, x)),
)


def _recur_adjoints(
    wanted: Sequence[int], result: Floats, inputs: Sequence[Any], _: Any
) -> Callable[[Floats], list[Floats | None]]:
    survival, added, matrices, which = inputs

    def adjoints(bar: Floats) -> list[Floats | None]:
        found = primitives.recur_adjoints(
            bar, result, survival, added, matrices, which, 2 in wanted
        )
        return [found[position] for position in wanted]

    return adjoints


_recur = primitive(primitives.recur)
defvjp_argnums(_recur, _recur_adjoints)

_TRACED: Namespace = Functions(
    anp, gather=_gather, apply=_apply, recur=_recur, gammaln=_gammaln, gammainc=_gammainc
)


class NumpyEngine:
    name = "numpy"

    def value_and_gradient(
        self, objective: Objective, held: dict[str, Any]
    ) -> Callable[[Floats], tuple[float, Floats]]:
        trace = make_vjp(lambda point: objective(_TRACED, point, held))

        def evaluate(point: Floats) -> tuple[float, Floats]:
            pull_back, value = trace(point)
            return float(value), pull_back(np.float64(1.0))

        return evaluate

    def jacobian(self, function: Function, point: Floats) -> Floats:
        pull_back, value = make_vjp(lambda x: function(_TRACED, x))(point)
        return np.array([pull_back(row) for row in np.eye(len(value))])
