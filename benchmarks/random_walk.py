"""Print a posterior's means and SDs from a long random-walk Metropolis run, to test NUTS against.

It shares only the objective with `gmacspy mcmc`: no gradient, no transform and no library sampler.
"""

from pathlib import Path
from typing import Any

import click
import jax
import numpy as np

import gmacspy
from gmacspy.engines.jax_engine import COMPILED, compiled, in_float64
from gmacspy.engines.plain import PLAIN
from gmacspy.results.results import run_of

_THIN = 200
_BATCHES = 40


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, path_type=Path))
@click.option("--iterations", default=4_000_000, show_default=True)
@in_float64()
def main(case: Path, iterations: int) -> None:
    fit = gmacspy.fit(gmacspy.load_case(case))
    objective, x, estimated = run_of(fit).objective, fit.parameters.value, fit.estimated
    table, held = objective.model.parameters, objective.hold(PLAIN, x)
    lower, upper = table.lower[estimated], table.upper[estimated]

    def step(state: Any, drawn: Any) -> tuple[Any, None]:
        (x, value), (jump, allowance) = state, drawn
        moved = x.at[np.flatnonzero(estimated)].add(jump)
        proposed = objective(COMPILED, moved, held)
        inside = ((moved[estimated] > lower) & (moved[estimated] < upper)).all()
        taken = inside & (proposed < value + allowance)
        return (COMPILED.where(taken, moved, x), COMPILED.where(taken, proposed, value)), None

    random, count = np.random.default_rng(1), len(lower)
    state = x, objective(PLAIN, x, held)
    example = np.zeros((_THIN, count)), np.zeros(_THIN)
    walk = compiled(lambda state, drawn: jax.lax.scan(step, state, drawn)[0], state, example)

    def run(covariance: Any, length: int) -> Any:
        nonlocal state
        factor, kept = np.linalg.cholesky(covariance).T * 1.8 / np.sqrt(count), []
        for _ in range(length // _THIN):
            jumps = random.standard_normal((_THIN, count)) @ factor
            state = walk(state, (jumps, random.exponential(size=_THIN)))
            kept.append(np.asarray(state[0])[estimated])
        return np.array(kept)

    assert fit.covariance is not None
    start = fit.covariance + np.diag(1e-8 * (upper - lower) ** 2)
    draws = run(0.5 * (start + np.cov(run(start, iterations // 8).T)), iterations)
    errors = np.std([each.mean(axis=0) for each in np.array_split(draws, _BATCHES)], axis=0, ddof=1)
    print("name,mean,sd,error_of_mean")
    columns = draws.mean(axis=0), draws.std(axis=0), errors / np.sqrt(_BATCHES)
    for name, *row in zip(table.named(np.flatnonzero(estimated)), *columns, strict=True):
        print(name, *(f"{each:.6g}" for each in row), sep=",")


if __name__ == "__main__":
    main()
