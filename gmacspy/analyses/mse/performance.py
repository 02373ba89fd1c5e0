"""How each procedure did, by period, with Monte Carlo errors.

A metric is first worked out within each replicate, over the period's years. Its value is the mean
over replicates, and its Monte Carlo error is their SD / sqrt(replicates). The years of a replicate
are correlated, so they are never counted as separate trials.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gmacspy.management.advice import MSST
from gmacspy.model.indexing.arrays import Floats

Paths = Mapping[str, Any]  # each column of `paths.csv`, as (replicate, year)

METRICS = {
    "p_below_msst": "P(MMB < MSST)",
    "p_below_b_msy": "P(MMB < B_MSY)",
    "p_overfishing": "P(catch > true OFL)",
    "p_closure": "P(closure)",
    "mean_status": "Mean MMB / B_MSY",
    "mean_retained_catch": "Mean retained catch",
    "catch_variability": "Catch variability",
    "mmb_error": "Relative error in MMB",
    "mmb_median_error": "Median relative error in MMB",
    "mmb_absolute_error": "Absolute relative error in MMB",
    "ofl_error": "Relative error in the OFL",
    "ofl_median_error": "Median relative error in the OFL",
    "ofl_absolute_error": "Absolute relative error in the OFL",
}
_OF_ERRORS: dict[str, Callable[[Floats], Any]] = {
    "error": np.mean,
    "median_error": np.median,
    "absolute_error": lambda errors: np.abs(errors).mean(),
}
_ROUNDING = 1e-9


def relative_errors(paths: Paths, quantity: str) -> Floats:
    """(replicate, year): estimate / truth - 1, and NaN in a year without an estimate."""
    true = paths[f"true_{quantity}"]
    return paths[f"estimated_{quantity}"] / np.where(true > 0, true, np.nan) - 1.0


def by_replicate(paths: Paths, years: slice) -> dict[str, Floats]:
    """Each of the `METRICS`, over some of the years.

    The OFL always allows for bycatch, so a closed year is never one of overfishing. Variability is
    sum |C[y] - C[y - 1]| / sum C[y], and is 0 where nothing was caught.
    """
    status, catch = paths["true_mmb"] / paths["true_b_msy"], paths["retained_catch"]
    is_over = paths["total_catch"] > paths["true_ofl"] * (1.0 + _ROUNDING)
    by_year = {
        "p_below_msst": status < MSST,
        "p_below_b_msy": status < 1.0 - _ROUNDING,
        "p_overfishing": is_over & (paths["f"] > 0),
        "p_closure": paths["tac"] == 0,
        "mean_status": status,
        "mean_retained_catch": catch,
    }
    metrics = {name: values[:, years].mean(axis=1) for name, values in by_year.items()}
    for quantity in ("mmb", "ofl"):
        errors = [own[np.isfinite(own)] for own in relative_errors(paths, quantity)[:, years]]
        for name, summed_up in _OF_ERRORS.items():
            values = [summed_up(own) if own.size else math.nan for own in errors]
            metrics[f"{quantity}_{name}"] = np.array(values)
    changes = np.abs(np.diff(catch, prepend=catch[:, :1]))[:, years].sum(axis=1)
    total = catch[:, years].sum(axis=1)
    metrics["catch_variability"] = changes / np.where(total > 0, total, np.inf)
    return {name: metrics[name] for name in METRICS}


def performance_rows(paths: Paths, periods: Sequence[tuple[int, int]]) -> Iterator[dict[str, Any]]:
    """A row for each period and metric. `periods` are in years ahead, from 1."""
    years = paths["year"][0].tolist()
    for first, last in periods:
        for metric, values in by_replicate(paths, slice(first - 1, last)).items():
            known = values[np.isfinite(values)]
            count = len(known)
            yield {
                "period": f"{years[first - 1]}-{years[last - 1]}",
                "metric": metric,
                "value": float(known.mean()) if count else math.nan,
                "mc_error": float(known.std(ddof=1)) / count**0.5 if count > 1 else math.nan,
                "replicates": count,
            }
