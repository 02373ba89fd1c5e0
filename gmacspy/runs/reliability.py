"""What jitters, a retrospective and tests of the residuals say of a fit, each in a line."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gmacspy.runs import observations
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.statistics import runs_test, spread
from gmacspy.units import amount

SIGNIFICANT = 0.05
"""A runs test fails under this chance."""
_USUAL_RHO = -0.15, 0.20
"""Hurtado-Ferro et al.'s (2015) rule of thumb for long-lived species."""


class Finding(NamedTuple):
    text: str
    is_doubt: bool


def jitter_finding(summary: Mapping[str, Any]) -> Finding:
    """From the summary of `gmacspy jitter`."""
    optima, base = summary["optima"], summary["base_objective"]
    at_base = sum(len(each["runs"]) for each in optima if each["is_base"])
    text = (
        f"Jitters: {summary['converged_runs']} of {summary['runs']} runs converged, and {at_base} "
        "reached this fit's optimum."
    )
    lower = [each for each in optima if not each["is_base"] and each["objective"] < base]
    plausible = [each for each in lower if not each.get("die_offs")]
    if plausible:
        best = min(plausible, key=lambda each: each["objective"])
        unit = summary.get("weight_unit") or ""
        advice = "" if best["ofl"] is None else f", with an OFL of {amount(best['ofl'], unit)}"
        text += f" The best optimum is {base - best['objective']:.3g} lower{advice}."
    elif lower:
        text += " The only lower optima rest on a die-off."
    elif summary["converged_runs"]:
        text += " None found a lower one."
    return Finding(text, bool(plausible) or not at_base)


def retrospective_finding(summary: Mapping[str, Any]) -> Finding:
    """From the summary of `gmacspy retro`."""
    peels = [row for row in summary.get("peels") or () if row["peel"]]
    failed = sum(bool(row.get("reason")) for row in peels)
    if (rho := summary["mohns_rho"]["mmb"]) is None:
        return Finding("Retrospective: no peel converged, so there is no Mohn's rho.", True)
    low, high = _USUAL_RHO
    is_usual = low <= rho <= high
    count = len(peels) - failed
    over = f" over {count} peel{'' if count == 1 else 's'}" if peels else ""
    text = (
        f"Retrospective: Mohn's rho for MMB is {rho:.2f}{over}, "
        f"{'within' if is_usual else 'outside'} the usual range of {low:.2f} to {high:.2f}."
    )
    if not is_usual:
        text += f" The last year's MMB tends to be {'over' if rho > 0 else 'under'}estimated."
    if failed:
        text += f" Another {failed} failed."
    return Finding(text, not is_usual or failed > 0)


def residual_finding(run: FinishedRun) -> Finding:
    """Runs tests of the indices and the mean sizes, and indices that scatter more than they may."""
    residuals, too_wide = {}, []
    for name, index in observations.indices(run).items():
        residuals[f"the index of {name}"] = index.residuals
        if (own := spread(index.residuals)).sdnr > own.upper:
            too_wide.append(f"{name} ({own.sdnr:.2f})")
    for name, samples in observations.compositions(run, seed=None).items():
        residuals[f"the mean size of {name}"] = samples.mean_size_residuals
    chances = {name: runs_test(each).p for name, each in residuals.items()}
    tested = [name for name, p in chances.items() if p >= 0]
    failed = [name for name in tested if chances[name] < SIGNIFICANT]
    text = f"Residuals: none of {len(tested)} runs tests fails."
    if failed:
        verb = "fails" if len(failed) == 1 else "fail"
        text = f"Residuals: {len(failed)} of {len(tested)} runs tests {verb}: {'; '.join(failed)}."
    one_sign = [name for name in chances if name not in tested and len(residuals[name]) > 5]
    if one_sign:
        text += f" All have one sign in {'; '.join(one_sign)}."
    if too_wide:
        text += f" The SDNR is too high for the index of {'; '.join(too_wide)}."
    return Finding(text, bool(failed or one_sign or too_wide))
