"""What is printed of an MCMC run."""

from typing import Any

import numpy as np
from rich.console import Console

from gmacspy.analyses.mcmc import Posterior, in_file_order, sample_posterior
from gmacspy.cli.display import figure, new_table
from gmacspy.cli.progress import Printer
from gmacspy.estimation.sampling.sampler import Plan
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective

_LABELS = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL"}


def show_verdict(console: Console, posterior: Posterior) -> None:
    draws, mixing, verdict = posterior.draws, posterior.mixing, posterior.verdict
    chains, count = draws.steps.shape
    ending = " (interrupted)" if posterior.was_interrupted else ""
    console.print(f"\n{'Draws':19}{chains} chains of {count}{ending}")
    if np.isfinite(mixing.rhat + mixing.bulk_ess).all():
        names, rhat, ess = posterior.names, mixing.rhat, mixing.bulk_ess
        console.print(f"{'Largest R-hat':19}{rhat.max():.4f} ({names[rhat.argmax()]})")
        console.print(f"{'Smallest bulk ESS':19}{ess.min():.0f} ({names[ess.argmin()]})")
    console.print(f"{'Divergences':19}{draws.diverged.sum()}\n")
    for note in verdict.notes:
        console.print(f"Warning: {note}", style="yellow")
    if not verdict.doubts:
        console.print("The chains pass the checks of R-hat, sample size and divergences.")
    for doubt in verdict.doubts:
        console.print(f"DO NOT TRUST THIS RUN: {doubt}", style="bold red")


def show_intervals(console: Console, management: dict[str, Any], unit: str) -> None:
    if not management:
        return
    columns = "Median", "2.5%", "97.5%", "Estimate", "2.5%", "97.5%", "ESS"
    title = f"\nThe posterior, then the fit's asymptotic interval (weights in {unit})"
    table = new_table(title, "Quantity", *columns)
    keys = "median", "lower", "upper", "estimate", "asymptotic_lower", "asymptotic_upper"
    for name, label in _LABELS.items():
        row = {key: np.nan if each is None else each for key, each in management[name].items()}
        ess = f"{row['bulk_ess']:.0f}" if np.isfinite(row["bulk_ess"]) else "-"
        table.add_row(label, *(figure(row[key]) for key in keys), ess)
    console.print(table)


def draws_for_admb(
    console: Console, objective: Objective, values: Floats, count: int, seed: int
) -> tuple[Floats, bool]:
    """`count` draws of the estimated parameters, or fewer and True if it was interrupted."""
    chains = min(Plan.chains, count)
    plan = Plan(chains=chains, draws=-(-count // chains), seed=seed)
    posterior = sample_posterior(objective, values, plan, Printer(console))
    show_verdict(console, posterior)
    return in_file_order(posterior.draws.parameters)[:count], posterior.was_interrupted
