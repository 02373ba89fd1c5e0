"""The stock by year, with standard errors wherever the fit has any.

`Gmacsall.out` has the errors of MMB and recruits only if `gmacs.dat` asked for them. The model
gives them regardless, and also what GMACS does not report, such as legal abundance.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import choose_engine
from gmacspy.management.derived import Derived, Quantity, Series, derive_series
from gmacspy.management.history import PastYears
from gmacspy.results.results import Results, run_of
from gmacspy.runs.run import FinishedRun

ByYear = dict[int, Quantity]
BIOMASSES = ("mmb", "legal_biomass", "exploitable_biomass")
RATES = ("harvest_rate", "legal_exploitation_rate")


def with_errors(results: Results, series: Series) -> Derived:
    """Functions of a fit's state, with standard errors by the delta method if the fit has any."""
    run, values = run_of(results), results.parameters.value
    with threadpool_limits(1), np.errstate(all="ignore"):
        engine = choose_engine()
        derived = derive_series(run.objective, engine, values, results.covariance, [series])
    return replace(derived, flat=run.derived.flat)


def reported_series(run: FinishedRun, name: str) -> ByYear:
    """`ssb`, `dynamic_b0`, `recruits_male` or `recruits_female`; empty if the run has none.

    The values and errors are those that the run printed, and the model's where it printed none.
    """
    rows = run.outputs.series.where(name=name).rows("year", "value", "log_standard_error")
    printed = {year: Quantity(value, value * cv) for year, value, cv in rows}
    is_printed = any(value > 0 for value, _ in printed.values())
    if run.refusal or (is_printed and all(error > 0 for _, error in printed.values())):
        return printed if is_printed else {}
    results = run.results_with_errors
    modelled = {"ssb": results.ssb, "dynamic_b0": results.dynamic_b0}
    for sex, *pair in zip(("male", "female"), *(x.T for x in results.recruits), strict=False):
        modelled[f"recruits_{sex}"] = Quantity(*pair)
    if name not in modelled:
        return {}
    by_year = dict(zip(results.years.tolist(), map(Quantity, *modelled[name]), strict=True))
    if not is_printed:
        return by_year
    return {
        year: Quantity(value, error if error > 0 else by_year[year].standard_error)
        for year, (value, error) in printed.items()
    }


def stock_by_year(run: FinishedRun, legal_size: float | None = None) -> dict[str, ByYear]:
    """MMB, recruits, and the quantities of `PastYears.abundance`, which need the run's inputs."""
    names = {"mmb": "ssb", "recruits_male": "recruits_male", "recruits_female": "recruits_female"}
    series = {name: own for name in names if (own := reported_series(run, names[name]))}
    if run.refusal:
        return series | _mature_numbers(run)
    years = [*run.results.years.tolist(), int(run.results.years[-1]) + 1]
    abundance = partial(PastYears(run.model).abundance, legal_size=legal_size)
    derived = with_errors(run.results_with_errors, abundance)
    for name in derived.values:
        series[name] = dict(zip(years, map(Quantity, *derived[name]), strict=False))
    return series


def _mature_numbers(run: FinishedRun) -> dict[str, ByYear]:
    """From `Gmacsall.out`, which counts them in the season that the data file names."""
    rows = run.outputs.numbers.where(group="males_mature") if len(run.outputs.numbers) else None
    groups = rows.groups("year") if rows else {}
    totals = {year: Quantity(each["value"].sum(), math.nan) for (year,), each in groups.items()}
    return {"mature_males": totals} if totals else {}
