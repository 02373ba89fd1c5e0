"""`summary.yaml`: a run's verdict and headline numbers, for people and for scripts."""

import math
from collections.abc import Mapping
from typing import Any

from gmacspy.management.derived import Quantity
from gmacspy.results.results import Results, run_of
from gmacspy.tables.folder import summary_head


def plain(value: Any) -> float | None:
    """A number for YAML, with null for one that was not computed."""
    return float(value) if math.isfinite(value) else None


def management_summary(advice: Mapping[str, Quantity]) -> dict[str, dict[str, float | None]]:
    return {n: {"value": plain(x), "standard_error": plain(e)} for n, (x, e) in advice.items()}


def summary(results: Results) -> dict[str, Any]:
    run, case, by_fleet = run_of(results), results.case, results.management_by_fleet
    estimate, named = run.estimate, run.model.parameters.named
    return {
        **summary_head("fit" if estimate.is_fitted else "eval"),
        "gmacs_version": case.version.name,
        "repairs": list(case.repairs),
        "stock": case.settings.stock,
        "first_year": int(results.years[0]),
        "last_year": int(results.years[-1]),
        "weight_unit": case.settings.weight_unit,
        "numbers_unit": case.settings.numbers_unit,
        "status": results.status,
        "problems": results.problems,
        "warnings": results.warnings,
        "objective": plain(results.objective),
        "largest_gradient": abs(results.largest_gradient),
        "largest_gradient_parameter": results.parameter_names[estimate.steepest],
        "search": results.search,
        **({"random_effects": results.random_effects} if case.random_effects else {}),
        "estimated_parameters": int(results.estimated.sum()),
        "parameters_on_bounds": named(estimate.on_bounds),
        "parameters_without_effect": named(estimate.without_effect),
        "standard_errors": results.covariance is not None,
        "likelihoods": results.likelihoods,
        "tier": case.projection.rule.tier,
        "abc_buffer": case.projection.rule.buffer,
        "p_star": run.p_star,
        "management": management_summary(results.management),
        "management_by_fleet": {
            fleet: management_summary({n: Quantity(x[k], e[k]) for n, (x, e) in by_fleet.items()})
            for k, fleet in enumerate(case.data.dimensions.fleets if by_fleet else ())
        },
        "engine": run.engine,
        "evaluations": estimate.calls,
        "started": run.started.isoformat(timespec="seconds"),
        "seconds": round((run.finished - run.started).total_seconds(), 2),
    }
