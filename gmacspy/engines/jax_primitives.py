"""The model's namespace under JAX. Each rule is itself differentiable, for exact Hessians."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from gmacspy.engines import incomplete_gamma, primitives
from gmacspy.engines.plain import Functions
from gmacspy.model.indexing.arrays import Array, Gather, Integers, Linear, Namespace

_INSIDE: Any = {"mode": "promise_in_bounds"}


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
