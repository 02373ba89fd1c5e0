"""What `gmacspy simulate` writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.restating import case_files, restated
from gmacspy.analyses.simulate import LEVEL, QUANTITIES, estimates_record, is_covered, performance
from gmacspy.analyses.simulator import Simulator
from gmacspy.formats.write.data import data_sheet
from gmacspy.output.figures import COLOURS, literal, new_figure, png
from gmacspy.output.summary import plain
from gmacspy.results.results import Results
from gmacspy.results.table import csv_of_records
from gmacspy.spec.case import Source
from gmacspy.workflows import Product

NAMES = ("simulate.csv", "replicates.csv", "mmb_by_year.csv", "simulate.png")


def simulated_cases(
    simulator: Simulator, seeds: Mapping[str, int], pin: Source | None
) -> dict[str, bytes]:
    """Each replicate's case, in `cases/replicate_N/`."""
    files: dict[str, bytes] = {}
    for name, seed in seeds.items():
        case = simulator.draw(seed)
        files |= case_files(restated(case, "data", data_sheet(case).text()), pin, f"cases/{name}")
    return files


def simulate_product(base: Results, outcomes: Mapping[str, Outcome]) -> Product:
    """Bias and coverage are over the replicates whose fits did not fail."""
    truths = {name: pair[0] for name, pair in estimates_record(base)["quantities"].items()}
    rows = [
        _replicate_row(number, outcome, name, truth)
        for number, outcome in enumerate(outcomes.values(), 1)
        for name, truth in truths.items()
    ]
    files: dict[str, str | bytes] = {"replicates.csv": csv_of_records(rows)}
    good = [outcome.record for outcome in outcomes.values() if not outcome.failure]
    quantities = {
        name: _measured(truth, pairs)
        for name, truth in truths.items()
        if (pairs := [each["quantities"][name] for each in good if name in each["quantities"]])
    }
    summary = {
        "replicates": len(outcomes),
        "converged_replicates": len(good),
        "interval": LEVEL,
        "quantities": quantities,
    }
    if not good:
        return Product(files, summary, ["No replicate converged; see replicates.csv."])
    pairs_by_year = np.transpose(
        [(r["mmb_by_year"], r["mmb_standard_errors"]) for r in good], (2, 0, 1)
    )
    by_year = [
        {"year": int(year)} | _measured(float(truth), pairs)
        for year, truth, pairs in zip(base.years, base.ssb.value, pairs_by_year, strict=True)
    ]
    files["simulate.csv"] = csv_of_records([{"quantity": n} | q for n, q in quantities.items()])
    files["mmb_by_year.csv"] = csv_of_records(by_year)
    files["simulate.png"] = _figure(base, good, quantities, by_year)
    return Product(files, summary)


def _measured(truth: float, pairs: Any) -> dict[str, Any]:
    found = performance(truth, *np.transpose(pairs))
    return {"truth": truth, "replicates": len(pairs)} | {n: plain(v) for n, v in found.items()}


def _replicate_row(number: int, outcome: Outcome, name: str, truth: float) -> dict[str, Any]:
    estimate, error = outcome.record.get("quantities", {}).get(name, (np.nan, np.nan))
    return {
        "replicate": number,
        "quantity": name,
        "truth": truth,
        "estimate": estimate,
        "standard_error": error,
        "covered": bool(is_covered(truth, estimate, error)) if np.isfinite(error) else None,
        "objective": outcome.record.get("objective"),
        "reason": outcome.failure,
    }


def _figure(
    base: Results,
    records: list[dict[str, Any]],
    quantities: dict[str, dict[str, Any]],
    by_year: list[dict[str, Any]],
) -> bytes:
    figure, (misses, boxes, covered, covered_now) = new_figure(
        2, 2, sharex="col", sharey="row", height_ratios=[3, 2]
    )
    colour = COLOURS[0]
    percents = 100.0 * (np.array([r["mmb_by_year"] for r in records]) / base.ssb.value - 1.0)
    for share, opacity in ((0.9, 0.2), (0.5, 0.4)):
        band = np.quantile(percents, [0.5 - share / 2, 0.5 + share / 2], axis=0)
        label = f"{share:.0%} of replicates"
        misses.fill_between(base.years, *band, color=colour, alpha=opacity, lw=0, label=label)
    misses.plot(base.years, np.median(percents, axis=0), color=colour, label="Median")
    misses.set(title="MMB", ylabel="Estimate above the truth (%)")
    misses.legend(fontsize="small")
    covered.plot(base.years, [100.0 * row["coverage"] for row in by_year], color=colour)
    covered.set(xlabel="Year", ylabel=f"Coverage of {LEVEL:.0%} intervals (%)", ylim=(0, 104))
    covered.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    for place, (name, measured) in enumerate(quantities.items()):
        if truth := measured["truth"]:
            own = np.array([r["quantities"][name][0] for r in records if name in r["quantities"]])
            boxes.boxplot(
                100.0 * (own / truth - 1.0),
                positions=[place],
                widths=0.6,
                whis=(5, 95),
                showfliers=False,
                medianprops={"color": colour, "linewidth": 2},
            )
        covered_now.plot(place, 100.0 * measured["coverage"], "o", color=colour)
    boxes.set_title("Management quantities (50% and 90% of replicates)")
    labels = [QUANTITIES[name] for name in quantities]
    covered_now.set_xticks(range(len(labels)), labels, rotation=30, ha="right")
    for axes, level in ((misses, 0), (boxes, 0), (covered, LEVEL), (covered_now, LEVEL)):
        axes.axhline(100.0 * level, color="black", linewidth=1, linestyle="--")
    stock = literal(base.case.settings.stock)
    figure.suptitle(f"{stock}: {len(records)} fits to simulated data")
    return png(figure)
