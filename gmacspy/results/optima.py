"""How sure a fit is of its optimum: who reached it, and what the other optima would advise."""

import math
from collections.abc import Mapping
from typing import Any

from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.die_offs import die_offs
from gmacspy.estimation.estimate import NEAR, SAME_OPTIMUM, Estimate, Optimum
from gmacspy.management.derived import Derived, derive
from gmacspy.model.objective import Objective
from gmacspy.tables.table import rounded

OPTIMA = "optima.csv"
_ADVICE = ("mmb", "b_msy", "ofl")
_ENDINGS = {
    "agreed": "",
    "confirmed": ", and no move lowers it",
    "exhausted": ", and no move lowers it",
    "budget": " before the budget was spent",
}


def optima_rows(objective: Objective, estimate: Estimate, own: Derived) -> list[dict[str, Any]]:
    """A row for the estimate's own optimum, then for each other that its search met."""
    search = estimate.search
    ends = [start.objective for start in search.starts] if search else [estimate.objective]
    rows: list[dict[str, Any]] = []
    for number, optimum in enumerate(optima_of(estimate), 1):
        found = (derive(objective, NumpyEngine(), optimum.values, None) if rows else own).values
        model, evaluation = objective.model, objective.evaluate(PLAIN, optimum.values)
        years = [model.catches.rows[each.rows[0]].year for each in die_offs(model, evaluation)]
        rows.append(
            {
                "optimum": number,
                "objective": optimum.objective,
                "above_best": optimum.objective - estimate.objective,
                "starts": sum(abs(end - optimum.objective) < SAME_OPTIMUM for end in ends),
                "largest_gradient": optimum.largest_gradient,
                "terminal_mmb": float(found["ssb"][-1]),
                **{name: float(found[name][0]) if name in found else None for name in _ADVICE},
                "pin": f"optima/optimum_{number}.pin",
                "die_offs": " ".join(map(str, sorted(set(years)))),
            }
        )
    return rows


def without_die_offs(rows: list[dict[str, Any]]) -> str:
    """The lowest of `optima_rows` that has no die-off, in words. Empty if none was met."""
    row = next((row for row in rows if not row["die_offs"]), None)
    if not row:
        return ""
    advice = f", with an OFL of {rounded(row['ofl'])}" if row["ofl"] is not None else ""
    above = f"{row['above_best']:.3g} higher"
    return f" The lowest optimum met without one is {above}{advice}: {row['pin']}."


def optima_of(estimate: Estimate) -> list[Optimum]:
    own = Optimum(estimate.values, estimate.objective, abs(estimate.largest_gradient))
    return [own, *(estimate.search.others if estimate.search else ())]


def search_summary(estimate: Estimate, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """`summary.yaml`'s entry. The ranges take in the best optimum and all within `NEAR` of it."""
    search, near = estimate.search, [row for row in rows if row["above_best"] <= NEAR]

    def span(name: str) -> list[float] | None:
        values = [row[name] for row in near if row[name] is not None]
        return [min(values), max(values)] if values else None

    def known(value: float) -> float | None:
        return value if math.isfinite(value) else None

    found: dict[str, Any] = {
        "starts": len(search.starts) if search else 1,
        "starts_at_best": search.reached if search else 1,
        "confirmed": bool(search and search.is_confirmed),
        "near_optima": len(near) - 1,
        "near_means_within": NEAR,
        **{f"{name}_range": span(name) for name in ("terminal_mmb", "mmb", "ofl")},
    }
    if search:
        found |= {"seed": search.seed, "moves": search.moves, "ended": search.ending}
        found["by_start"] = [
            {
                "route": start.route,
                "route_objective": known(start.route_objective),
                "objective": known(start.objective),
                "moved": start.was_moved,
            }
            for start in search.starts
        ]
    return found


def reached_in_words(search: Mapping[str, Any]) -> str:
    """From `search_summary`."""
    if search["starts"] == 1:
        return "unconfirmed, as it is from 1 start"
    verdict = "confirmed" if search["confirmed"] else "unconfirmed"
    count = f"{search['starts_at_best']} of {search['starts']} starts reached it"
    return f"{verdict}: {count}{_ENDINGS[search['ended']]}"


def near_in_words(search: Mapping[str, Any]) -> str:
    """From `search_summary`. Empty after a single descent, which meets no other optimum."""
    if search["starts"] == 1:
        return ""
    count, within = search["near_optima"], f"within {search['near_means_within']:g} units"
    if not count:
        return f"none was found {within}"
    names = {"mmb": "MMB", "ofl": "OFL"} if search["ofl_range"] else {"terminal_mmb": "MMB"}
    spans = (
        f"{label} {' to '.join(map(rounded, search[f'{n}_range']))}" for n, label in names.items()
    )
    return f"{count} found {within}; with the best, {' and '.join(spans)}"
