"""The compiled engine: the same model functions under JAX, in float64.

Each primitive's rule is itself differentiable, for exact Hessians.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from gmacspy.engines import Function, Gradient, incomplete_gamma, primitives, split
from gmacspy.engines.choice import taping_engine
from gmacspy.engines.plain import PLAIN, Functions
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Linear, Namespace
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective

_INSIDE: Any = {"mode": "promise_in_bounds"}
_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
}
"""The first cuts the time to compile by a third, and the second uses a CPU's widest vectors.

`workers.own_process` has the settings that can only be made for a whole process.
"""


def _gather(x: Array, rows: Gather) -> Array:
    index = (rows.index % max(len(x), 1)).astype(np.int32)
    return jnp.asarray(x).at[index].get(wrap_negative_indices=False, **_INSIDE)


def _apply(linear: Linear, x: Array) -> Array:
    entries = linear.matrix.tocoo()
    terms = _gather(x, Gather(entries.col))
    if not np.all(entries.data == 1.0):
        terms = terms * entries.data.reshape(-1, *[1] * (terms.ndim - 1))
    if np.array_equal(entries.row, np.arange(entries.shape[0])):
        return terms
    total = jnp.zeros((entries.shape[0], *terms.shape[1:]))
    return total.at[entries.row.astype(np.int32)].add(terms, wrap_negative_indices=False, **_INSIDE)


def _states(which: Integers, survival: Array, added: Array, matrices: Array) -> Array:
    def year(state: Array, own: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        kept, new, pattern = own
        state = jnp.sum((state * kept + new)[:, :, None] * matrices[pattern], axis=1)
        return state, state

    return jax.lax.scan(year, jnp.zeros(added.shape[1:]), (survival, added, which))[1]


def _forwards(which: Integers, *inputs: Array) -> tuple[Array, Any]:
    result = _states(which, *inputs)
    return result, (result, *inputs)


def _backwards(which: Integers, saved: Any, bar: Array) -> tuple[Array, Array, Array]:
    result, survival, added, matrices = saved

    def year(carried: Array, own: tuple[Array, Array, Array]) -> tuple[Array, Any]:
        direct, kept, pattern = own
        after = direct + carried
        before = jnp.sum(matrices[pattern] * after[:, None, :], axis=2)
        return before * kept, before

    _, before = jax.lax.scan(year, jnp.zeros(bar.shape[1:]), (bar, survival, which), reverse=True)
    after = bar + jnp.concatenate([(before * survival)[1:], jnp.zeros_like(bar[:1])])
    inputs = survival, added, matrices, which
    return primitives.input_adjoints(COMPILED, after, before, result, *inputs)


def _recur(survival: Array, added: Array, matrices: Array, which: Integers) -> Array:
    function: Any = jax.custom_vjp(partial(_states, which))
    function.defvjp(partial(_forwards, which), partial(_backwards, which))
    return function(*map(jnp.asarray, (survival, added, matrices)))


def _settled(vectors: list[Array]) -> Array:
    """The same vectors, held in memory. XLA would recompute them at each use, unvectorised."""
    return jnp.eye(len(vectors)) @ jnp.stack(vectors)


@jax.custom_jvp
def _gammainc(shape: Array, x: Array) -> Array:
    return incomplete_gamma.with_derivatives(COMPILED, shape, x)[0]


@_gammainc.defjvp
def _gammainc_change(point: Any, change: Any) -> tuple[Array, Array]:
    value, by_shape, by_x = incomplete_gamma.with_derivatives(COMPILED, *point)
    return value, by_shape * change[0] + by_x * change[1]


COMPILED: Namespace = Functions(
    jnp,
    gather=_gather,
    apply=_apply,
    recur=_recur,
    gammaln=special.gammaln,
    gammainc=_gammainc,
    digamma=special.digamma,
    settled=_settled,
)


@contextmanager
def in_float64() -> Iterator[None]:
    """Double precision on the CPU, for these calls alone. JAX's settings are the user's."""
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        yield


def compiled(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """For arguments shaped like the examples. The machine code is kept in the cache on disk."""
    lowered = jax.jit(function).lower(*examples)
    try:
        return lowered.compile(dict(_OPTIONS))
    except jax.errors.JaxRuntimeError:  # a release of XLA without these options
        return lowered.compile()


class _Programs:
    """One model's functions of (parameters, held, phase weights), each compiled on first use."""

    def __init__(self, model: Model) -> None:
        self.objective = Objective(model)
        self._never_moving = list(self.objective.hold(PLAIN, model.parameters.start))
        self._compiled: dict[Any, Callable[..., Any]] = {}

    def _value_and_gradient(self, point: Array, *given: Any) -> Array:
        value, gradient = jax.value_and_grad(self.objective, argnums=1)(COMPILED, point, *given)
        return jax.numpy.concatenate([value[None], gradient])

    def _gradient_change(self, point: Array, direction: Array, *given: Any) -> Array:
        return jax.jvp(lambda x: self._value_and_gradient(x, *given), [point], [direction])[1][1:]

    @in_float64()
    def bind(self, order: int, objective: Objective, held: dict[str, Any]) -> Callable[..., Floats]:
        """The value and gradient at a point (order 1), or their change in a direction (order 2)."""
        held = {name: held[name] for name in self._never_moving if name in held}
        given, key = jax.device_put((held, objective.weights)), (order, *held)
        if key not in self._compiled:
            function = self._value_and_gradient if order == 1 else self._gradient_change
            vectors = [objective.model.parameters.start] * order
            self._compiled[key] = compiled(function, *vectors, *given)
        program = self._compiled[key]
        return in_float64()(lambda *vectors: np.asarray(program(*vectors, *given)))


class JaxEngine:
    """One compilation serves every phase and fit of a model, and a second its exact Hessians."""

    name = "jax"

    def __init__(self) -> None:
        self._programs: _Programs | None = None

    def _bind(
        self, order: int, objective: Objective, held: dict[str, Any]
    ) -> Callable[..., Floats]:
        if not self._programs or self._programs.objective.model is not objective.model:
            self._programs = _Programs(objective.model)
        return self._programs.bind(order, objective, held)

    def value_and_gradient(self, objective: Objective, held: dict[str, Any]) -> Gradient:
        return split(self._bind(1, objective, held))

    def hessian(self, objective: Objective, held: dict[str, Any], point: Floats) -> Floats | None:
        change, active = self._bind(2, objective, held), objective.active
        rows = np.array([change(point, axis)[active] for axis in np.eye(len(point))[active]])
        return 0.5 * (rows + rows.T)

    def jacobian(self, function: Function, point: Floats) -> Floats:
        """On a tape, as a Jacobian is taken once, in less time than it would take to compile."""
        return taping_engine().jacobian(function, point)
