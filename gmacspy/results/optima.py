"""How sure a fit is of its optimum: how many starts reached it, and what other optima advise."""

import math
from collections.abc import Mapping
from typing import Any

from gmacspy.engines.choice import choose_engine
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.estimation.estimate import NEAR, SAME_OPTIMUM, Estimate, Optimum
from gmacspy.management.derived import Derived, derive
from gmacspy.model.objective import Objective
from gmacspy.tables.table import rounded

OPTIMA = "optima.csv"
_ADVICE = ("mmb", "b_msy", "ofl")
_ENDINGS = {
    "agreed": "",
    "confirmed": ", and no perturbation lowers it",
    "exhausted": ", and no perturbation lowers it",
    "budget": " before the search's budget was spent",
}


def optima_of(estimate: Estimate) -> list[Optimum]:
    """The fit's own optimum, the others that its search met, and last the implausible ones."""
    own = Optimum(estimate.values, estimate.objective, abs(estimate.largest_gradient))
    return [own, *(estimate.search.others if estimate.search else ()), *estimate.implausible]


def optima_rows(objective: Objective, estimate: Estimate, own: Derived) -> list[dict[str, Any]]:
    """The rows of `optima.csv`: one for each of `optima_of`. `own` is what the fit derived."""
    search = estimate.search
    ends = [start.objective for start in search.starts] if search else [estimate.objective]
    rows = []
    for number, optimum in enumerate(optima_of(estimate), 1):
        derived = own if number == 1 else derive(objective, choose_engine(), optimum.values, None)
        values = derived.values
        rows.append(
            {
                "optimum": number,
                "objective": optimum.objective,
                "above_best": optimum.objective - estimate.objective,
                "starts": sum(abs(end - optimum.objective) < SAME_OPTIMUM for end in ends),
                "largest_gradient": optimum.largest_gradient,
                "terminal_mmb": float(values["ssb"][-1]),
                **{name: float(values[name][0]) if name in values else None for name in _ADVICE},
                "pin": f"optima/optimum_{number}.pin",
                "die_offs": " ".join(map(str, die_off_years(objective, optimum.values))),
            }
        )
    return rows


def search_summary(estimate: Estimate, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The entry `search` of `summary.yaml`, from the rows of `optima.csv`.

    The ranges take in the fit and every plausible optimum within `NEAR` of it.
    """
    search, plausible = estimate.search, len(rows) - len(estimate.implausible)
    near = [row for row in rows[:plausible] if row["above_best"] <= NEAR]

    def span(name: str) -> list[float] | None:
        values = [row[name] for row in near if row[name] is not None]
        return [min(values), max(values)] if values else None

    def if_finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    summary: dict[str, Any] = {
        "starts": len(search.starts) if search else 1,
        "starts_at_best": search.reached if search else 1,
        "confirmed": bool(search and search.is_confirmed),
        "near_optima": len(near) - 1,
        "near_means_within": NEAR,
        **{f"{name}_range": span(name) for name in ("terminal_mmb", "mmb", "ofl")},
        "implausible": [
            {name: row[name] for name in ("objective", "above_best", "ofl", "die_offs", "pin")}
            for row in rows[plausible:]
        ],
    }
    if search:
        summary |= {"seed": search.seed, "moves": search.perturbations, "ended": search.ending}
        summary["by_start"] = [
            {
                "route": start.strategy,
                "route_objective": if_finite(start.first_objective),
                "objective": if_finite(start.objective),
                "moved": start.was_perturbed,
            }
            for start in search.starts
        ]
    return summary


def reached_in_words(search: Mapping[str, Any]) -> str:
    """How many starts reached the fit's optimum, from `search_summary`."""
    if search["starts"] == 1:
        return "unconfirmed, as it is from 1 start"
    verdict = "confirmed" if search["confirmed"] else "unconfirmed"
    count = f"{search['starts_at_best']} of {search['starts']} starts reached it"
    return f"{verdict}: {count}{_ENDINGS[search['ended']]}"


def near_in_words(search: Mapping[str, Any], *, with_pins: bool = True) -> str:
    """The other optima that were met, from `search_summary`. Empty if none was looked for."""
    parts = [_plausible_in_words(search)] if search["starts"] > 1 else []
    for row in search.get("implausible", ()):
        gap = row["above_best"]
        place = f"{-gap:.3g} lower but" if gap < 0 else f"{gap:.3g} higher and"
        advice = "" if row["ofl"] is None else f" and an OFL of {rounded(row['ofl'])}"
        years = row["die_offs"].replace(" ", ", ")
        pin = f" ({row['pin']})" if with_pins else ""
        parts.append(f"one is {place} implausible, with a die-off in {years}{advice}{pin}")
    return "; ".join(parts)


def _plausible_in_words(search: Mapping[str, Any]) -> str:
    count, within = search["near_optima"], f"within {search['near_means_within']:g} units"
    if not count:
        return f"{'no plausible one' if search.get('implausible') else 'none'} was found {within}"
    names = {"mmb": "MMB", "ofl": "OFL"} if search["ofl_range"] else {"terminal_mmb": "MMB"}
    spans = (
        f"{label} {' to '.join(map(rounded, search[f'{n}_range']))}" for n, label in names.items()
    )
    return f"{count} found {within}; with the best, {' and '.join(spans)}"
