"""What a marginal fit adds to the results: sigma, rho, AIC and the penalised fit's advice."""

import math
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacspy.model.parameters.random_effects import RandomProcess
from gmacspy.model.parameters.table import Kind
from gmacspy.results.run import Run

if TYPE_CHECKING:
    from gmacspy.results.results import Results

LAPLACE_CORRECTION = "laplace_correction"
"""The name of log det H / 2 - n log(2 pi) / 2 among the components of the objective."""
_REACH = NormalDist().inv_cdf(0.975)
_NEAR_ONE = 0.99
_LARGE_ERROR = 1.5
"""A standard error of log sigma above which its interval spans a factor of over 300."""


def variance_rows(run: Run, results: "Results") -> list[dict[str, Any]]:
    """Each sigma and rho, with a 95% interval that is normal in log sigma or in atanh rho."""
    (values, errors), rows = results.parameters, []

    def add(name: str, index: int, x: float, error: float, back: Callable[[float], Any]) -> None:
        """`x` and `error` are on the normal scale, which `back` undoes."""
        with np.errstate(over="ignore"):
            value, lower, upper = map(float, map(back, (x, x - _REACH * error, x + _REACH * error)))
        slope = value if name == "sigma" else 1.0 - value**2
        rows.append(
            {
                "process": process.name,
                "form": process.form,
                "parameter": name,
                "value": value,
                "standard_error": float(slope * error),
                "lower_95": lower,
                "upper_95": upper,
                "estimated": bool(results.estimated[index]),
            }
        )

    for process in run.model.random_effects.processes:
        add(
            "sigma", process.log_sigma, values[process.log_sigma], errors[process.log_sigma], np.exp
        )
        if process.rho is not None:
            rho = values[process.rho]
            add("rho", process.rho, np.arctanh(rho), errors[process.rho] / (1.0 - rho**2), np.tanh)
    return rows


def effect_rows(run: Run, results: "Results") -> Iterator[dict[str, Any]]:
    """Each year's effect, which in a walk that accumulates is the sum of the deviations so far."""
    places = np.cumsum(results.estimated) - 1
    for process in run.model.random_effects.processes:
        effects = process.effects @ run.estimate.values[process.deviations]
        errors = np.full(len(effects), np.nan)
        if results.covariance is not None:
            jacobian = np.zeros((len(effects), len(results.covariance)))
            jacobian[:, places[process.deviations]] = process.effects
            errors = np.sqrt(np.sum(jacobian @ results.covariance * jacobian, axis=1))
            errors[run.derived.is_open(jacobian, errors)] = np.nan
        for year, effect, error in zip(process.years, effects, errors, strict=True):
            yield {"process": process.name, "year": year, "effect": effect, "standard_error": error}


def random_effects_summary(run: Run, results: "Results") -> dict[str, Any]:
    """The entry `random_effects` of `summary.yaml`.

    AIC counts the fixed effects, with sigma and rho. The sex ratios of recruits are centred on 0,
    and so count as one fewer.
    """
    count = len(run.model.random_effects.deviations)
    fixed = int(results.estimated.sum()) - count - len(run.estimate.without_effect)
    fixed -= int(run.objective.centred.any())
    summary: dict[str, Any] = {
        "stated": [str(effect) for effect in results.case.random_effects],
        "random": count,
        "fixed": fixed,
        "joint_objective": float(run.evaluation.total),
        "aic": 2.0 * results.objective + 2.0 * fixed,
        "variances": [
            {name: _plain(value) for name, value in row.items()}
            for row in variance_rows(run, results)
        ],
        "reference_point_m_years": None,
        "penalised": None,
    }
    if results.management and any(_is_on_m(run, p) for p in run.model.random_effects.processes):
        span = results.case.projection.reference.mortality
        span = span.peeled(results.case.settings.peel, run.model.axes.first_year)
        summary["reference_point_m_years"] = [span.first, span.last]
    if penalised := run.penalised:
        summary["penalised"] = {
            "status": penalised.status,
            "objective": _plain(penalised.objective),
            "search": penalised.search,
            "management": {
                name: {"value": _plain(value), "standard_error": _plain(error)}
                for name, (value, error) in penalised.management.items()
            },
        }
    return summary


def _plain(value: Any) -> Any:
    """For YAML, with null for a number that was not computed."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _is_on_m(run: Run, process: RandomProcess) -> bool:
    return bool(process.walk and process.walk.kind == Kind.MORTALITY)


def variance_warnings(run: Run, results: "Results") -> list[str]:
    """Of each sigma that the data send to 0 or leave open, and each rho that they send to 1."""
    table, (values, errors), warnings = run.model.parameters, results.parameters, []
    for process in run.model.random_effects.processes:
        index, name = process.log_sigma, process.name
        sigma = f"{math.exp(values[index]):.2g}"
        if not table.estimated[index] or index in run.estimate.without_effect:
            pass
        elif values[index] < table.lower[index] + math.log(10.0):
            warnings.append(
                f"The sigma of {name} has gone to almost 0 ({sigma}): the data show no yearly "
                "variation in it, and the standard errors allow for none. Leave that variation "
                "out of the model, or hold sigma at a value that you can defend."
            )
        elif errors[index] > _LARGE_ERROR or index in run.estimate.on_bounds:
            warnings.append(
                f"The data hardly determine the sigma of {name} ({sigma}), which may be 0. To see "
                f"whether that matters, hold it at a few values, as in {name}:sigma={sigma}."
            )
        if process.rho is not None and table.estimated[process.rho]:
            rho = values[process.rho]
            remedy = f"Compare the AIC of {name}:{'walk' if rho > 0 else 'iid'}."
            if abs(rho) > _NEAR_ONE:
                warnings.append(
                    f"The rho of {name} has gone to almost {np.sign(rho):g} ({rho:.3f}), so the "
                    f"effects do not return to their mean. {remedy}"
                )
    return warnings
