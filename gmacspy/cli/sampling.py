"""What is printed of an MCMC run."""

from typing import Any

import numpy as np

from gmacspy.analyses.mcmc import Posterior, in_file_order, sample_posterior
from gmacspy.cli.job import PRINTER
from gmacspy.cli.terminal import say, table, warn
from gmacspy.estimation.sampling.sampler import Plan
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective

_LABELS = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL"}


def show_verdict(posterior: Posterior) -> None:
    draws, mixing, verdict = posterior.draws, posterior.mixing, posterior.verdict
    chains, count = draws.steps.shape
    ending = " (interrupted)" if posterior.was_interrupted else ""
    say(f"\n{'Draws':19}{chains} chains of {count}{ending}")
    if np.isfinite(mixing.rhat + mixing.bulk_ess).all():
        names, rhat, ess = posterior.names, mixing.rhat, mixing.bulk_ess
        say(f"{'Largest R-hat':19}{rhat.max():.4f} ({names[rhat.argmax()]})")
        say(f"{'Smallest bulk ESS':19}{ess.min():.0f} ({names[ess.argmin()]})")
    say(f"{'Divergences':19}{draws.diverged.sum()}\n")
    warn(*verdict.notes)
    if not verdict.doubts:
        say("The chains pass the checks of R-hat, sample size and divergences.")
    for doubt in verdict.doubts:
        say(f"DO NOT TRUST THIS RUN: {doubt}", style="bold red")


def show_intervals(management: dict[str, Any], unit: str) -> None:
    if not management:
        return
    columns = "Median", "2.5%", "97.5%", "Estimate", "2.5%", "97.5%", "ESS"
    keys = "median", "lower", "upper", "estimate", "asymptotic_lower", "asymptotic_upper"
    rows = []
    for name, label in _LABELS.items():
        row = management[name]
        ess = round(row["bulk_ess"]) if np.isfinite(row["bulk_ess"] or np.nan) else None
        rows.append((label, *(row[key] for key in keys), ess))
    title = f"The posterior, then the fit's asymptotic interval (weights in {unit})"
    table(title, ("Quantity", *columns), rows)


def draws_for_admb(
    objective: Objective, values: Floats, count: int, seed: int
) -> tuple[Floats, bool]:
    """`count` draws of the estimated parameters, or fewer and True if it was interrupted."""
    chains = min(Plan.chains, count)
    plan = Plan(chains=chains, draws=-(-count // chains), seed=seed)
    posterior = sample_posterior(objective, values, plan, PRINTER)
    show_verdict(posterior)
    return in_file_order(posterior.draws.parameters)[:count], posterior.was_interrupted
