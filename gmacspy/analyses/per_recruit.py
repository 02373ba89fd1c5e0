"""Yield and biomass per recruit against F, and the OFL that each proxy for F_MSY would give.

All is in equilibrium, under the conditions of the fit's reference points. F is the sum over the
directed fleets, which keep their ratio at F_MSY; bycatch fleets stay at their recent F.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Final

import numpy as np
from scipy.optimize import brentq

from gmacspy.advice.basis import doubts_about_legal
from gmacspy.analyses.arguments import number
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import picked, stacked
from gmacspy.management.reference_points import AtFMsy, ReferencePoints
from gmacspy.management.state_strategy import Classes
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.tables.figures import COLOURS, colours, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import tonnes_in

NAMES = ("per_recruit.csv", "reference_points.csv", "per_recruit.png")
_SEARCHED = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 61)])  # values of F that bracket a root
_OWN = "F_MSY"  # the name of the row for the fit's own proxy
_DEFECT: Final = "ofl-catch-equation"


class _Equilibrium:
    """The stock in equilibrium at any directed F.

    Large males are those from `size`, or else the legal ones. Biomass per recruit is multiplied by
    `scale`.
    """

    def __init__(self, results: Results, size: float | None, scale: float) -> None:
        run = run_of(results)
        self._points = points = ReferencePoints(run.model)
        self._stock = stock = points.stock(PLAIN, run.evaluation.state)
        self._conditions = conditions = stock.conditions
        root = picked(points.find_target(stacked([stock])), 0)
        self.target = points.target(PLAIN, stock, root)
        self.f_msy = float(self.target.f @ points.is_directed)
        # Without an F_MSY, the fleets keep their recent ratio.
        self._f = self.target.f if self.f_msy > 0 else conditions.mean_f
        if not self._f @ points.is_directed > 0:
            raise InputError("no fleet is directed", results.case.projection.where)
        classes, axes = Classes.of(run.model), run.model.axes
        large = classes.is_male * classes.legal if size is None else classes.males_from(size)
        weights = axes.weights[points.averages.years_of(points.averages.averaging.growth)[0]]
        self._large = (large * weights).reshape(stock.numbers.shape)
        self._per_recruit = scale / conditions.mean_recruits.sum()

    def _by_fleet(self, f: float) -> Floats:
        """Each fleet's F when the directed fleets' sum to `f`."""
        return self._points.scaled(
            PLAIN, self._f, np.array(f / (self._f @ self._points.is_directed))
        )

    def at(self, f: float) -> dict[str, float]:
        """Yield and biomass per recruit, and spawning biomass as a percentage of the unfished."""
        year = self._points.averages.in_equilibrium(PLAIN, self._conditions, self._by_fleet(f))
        totals = {
            "yield": year.retained,
            "dead_catch": year.dead.sum(),
            "mmb": year.ssb,
            "large_male_biomass": (year.numbers * self._large).sum(),
        }
        scaled = {f"{name}_per_recruit": float(x * self._per_recruit) for name, x in totals.items()}
        return {"f": f, **scaled, "spr_percent": float(100 * year.ssb / self.target.unfished_ssb)}

    def yield_slope(self, f: float) -> float:
        """The derivative of yield per recruit by F, as a central difference."""
        step = 1e-5 * max(f, 0.01)
        above, below = (self.at(each)["yield_per_recruit"] for each in (f + step, f - step))
        return (above - below) / (2.0 * step)

    def advice(self, f: float, b_msy: float | None = None) -> dict[str, float]:
        """The control rule, with `f` as F_MSY and by default its equilibrium MMB as B_MSY."""
        points, stock, by_fleet = self._points, self._stock, self._by_fleet(f)
        b_msy = b_msy or float(
            points.averages.in_equilibrium(PLAIN, self._conditions, by_fleet).ssb
        )
        target = AtFMsy(by_fleet, b_msy, self.target.unfished_ssb)
        at_f_ofl = picked(points.at_f_ofl_by_draw(stacked([stock]), stacked([target])), 0)
        return {
            "b_msy": b_msy,
            "status": float(at_f_ofl.year.ssb / b_msy),
            "f_ofl": float(at_f_ofl.f @ points.is_directed),
            "ofl": float(at_f_ofl.year.dead.sum()),
            "retained_ofl": float(at_f_ofl.year.retained),
        }


def per_recruit(
    results: AnyRun,
    *,
    percent: Sequence[float] = (35.0, 40.0),
    size: float | None = None,
    max_f: float | None = None,
    weight_unit: str | None = None,
) -> Analysis:
    """Yield and biomass per recruit against F, with the advice that each proxy for F_MSY gives.

    Yield is the retained catch. The proxies are the fit's own, F0.1, Fmax, and the F that leaves
    each `percent` of spawning biomass per recruit.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    percent
        Percentages of the spawning biomass per recruit that there is without any fishing.
    size
        The biomass of males from this size, in mm, is followed too, at the start of the year. By
        default it is that of the legal males.
    max_f
        Where the curves end. By default that is somewhat past the proxies.
    weight_unit
        The model's unit of weight, if `gmacs.dat` does not name it rightly.

    Returns
    -------
    Analysis
        Its table `per_recruit` has the curves, and `reference_points` each proxy's F, B_MSY, status
        and OFL. Its warnings state any peel or repair.
    """
    percent = [number("a percentage", each, 1, 99.9) for each in np.ravel(percent)]
    size = None if size is None else float(size)
    max_f = None if max_f is None else number("max_f", max_f, 1e-3, _SEARCHED[-1])
    run = open_run(results, weight_unit=weight_unit)
    results = run.results
    warnings = [*run.cautions, *doubts_about_legal(results.case, size, "--size")]
    tonnes = tonnes_in(run.units.weight)
    to_kg = 1e3 * tonnes / run.units.crab if tonnes and run.units.crab else None
    with np.errstate(all="ignore"):
        stock = _Equilibrium(results, size, to_kg or 1.0)
        proxies = _proxies(stock, percent)
        rows = _reference_rows(results, stock, proxies)
        last_f = max_f or _default_max_f([row["f"] for row in rows if row["f"] > 0])
        curve = Table(stock.at(f) for f in np.linspace(0.0, last_f, 201).tolist())
    warnings += [_why_none(name) for name, f in proxies.items() if math.isnan(f)]
    if any(_DEFECT in each for each in results.warnings) and not results.case.is_repaired(_DEFECT):
        warnings.append(
            "Yield comes from the same catch equation as the OFL, whose defect grows with F. "
            f"--repair {_DEFECT} shows what it does to F0.1 and Fmax."
        )
    summary = {
        "size": size,
        "per_recruit_unit": "kg" if to_kg else "model's units",
        "reference_points": {
            row["name"]: {key: plain(row.get(key, math.nan)) for key in rows[0] if key != "name"}
            for row in rows
        },
    }
    if weight_unit:
        summary["weight_unit"] = weight_unit
    return Analysis(
        "per-recruit",
        results,
        summary={"warnings": warnings} | summary,
        tables={"per_recruit": curve, "reference_points": Table(rows)},
        figures={"per_recruit": partial(_figure, curve, rows, summary)},
        warnings=warnings,
    )


def _reference_rows(
    results: Results, stock: _Equilibrium, proxies: dict[str, float]
) -> list[dict[str, Any]]:
    """A row for the fit's own F_MSY, with the advice that the run gave, and one for each proxy."""
    rows: list[dict[str, Any]] = []
    if stock.f_msy > 0:
        advice = stock.advice(stock.f_msy, float(stock.target.ssb))
        for name, (value, _) in results.management.items():
            if name in advice and math.isfinite(value):
                advice[name] = value
        rows.append({"name": _OWN, **stock.at(stock.f_msy), **advice})
    for name, f in proxies.items():
        rows.append({"name": name} | (stock.at(f) | stock.advice(f) if f > 0 else {"f": f}))
    return rows


def _default_max_f(proxies: list[float]) -> float:
    """A quarter past the largest proxy, but from 2 to 10 times the first."""
    first = proxies[0] if proxies else 1.0
    return min(max(2.0 * first, 1.25 * max(proxies, default=first)), 10.0 * first)


def _why_none(proxy: str) -> str:
    if proxy in ("F0.1", "Fmax"):
        reason = "yield per recruit goes on rising"
    else:
        reason = (
            "bycatch alone leaves less spawning biomass, or directed fishing can't cut it so far"
        )
    return f"There is no {proxy} up to an F of {_SEARCHED[-1]:g}: {reason}."


def _proxies(stock: _Equilibrium, percent: Sequence[float]) -> dict[str, float]:
    """Each proxy's F by its name; NaN where there is none.

    F0.1 is where the slope of yield per recruit has fallen to a tenth of its slope at F = 0, and
    Fmax is where it has fallen to 0.
    """

    def spr_above(target: float, f: float) -> float:
        return stock.at(f)["spr_percent"] - target

    first_slope = stock.yield_slope(0.0)
    proxies = {f"F{each:g}%": _first_root(partial(spr_above, each)) for each in percent}
    proxies["F0.1"] = _first_root(lambda f: stock.yield_slope(f) - 0.1 * first_slope)
    # A curve that only levels off has slopes that round to either side of 0.
    proxies["Fmax"] = _first_root(lambda f: stock.yield_slope(f) + 1e-9 * first_slope)
    return proxies


def _first_root(falling: Callable[[float], float]) -> float:
    """The least F at which a function that starts above 0 reaches it, or NaN."""
    last = None
    for f in _SEARCHED:
        if not falling(f) > 0:
            return math.nan if last is None else float(brentq(falling, last, f, xtol=1e-12))
        last = f
    return math.nan


def _figure(curve: Table, points: list[dict[str, Any]], summary: dict[str, Any]) -> bytes:
    """Yield, MMB and large males per recruit against F, with a point for each proxy."""
    figure, panels = new_figure(1, 3, figsize=(11.0, 3.8))
    large = "Legal males" if summary["size"] is None else f"Males from {summary['size']:g} mm"
    labels = {"yield": "Yield", "mmb": "MMB", "large_male_biomass": large}
    shown = [row for row in points if row["f"] <= curve["f"][-1]]
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        axes.plot(curve["f"], curve[f"{name}_per_recruit"], color="0.25")
        for row, colour in zip(shown, colours(len(shown)), strict=True):
            style: dict[str, Any] = {"label": row["name"], "color": colour}
            if row["name"] == _OWN:
                style = {
                    "label": "The fit's $F_{MSY}$",
                    "color": COLOURS[-1],
                    "ms": 11,
                    "mfc": "none",
                }
            axes.plot(row["f"], row[f"{name}_per_recruit"], "o", **style)
        unit = summary["per_recruit_unit"]
        axes.set(xlabel="Directed F (per year)", ylabel=f"{label} per recruit ({unit})")
        axes.set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return png(figure)
