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
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import picked, stacked
from gmacspy.management.reference_points import AtFMsy, ReferencePoints
from gmacspy.management.state_strategy import Classes
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.tables.figures import COLOURS, colours, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import NamedUnits, check_weight_unit, tonnes_in

NAMES = ("per_recruit.csv", "reference_points.csv", "per_recruit.png")
_SEARCHED = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 61)])
_OWN = "F_MSY"
_DEFECT: Final = "ofl-catch-equation"


class _Equilibrium:
    def __init__(self, results: Results, size: float | None, scale: float) -> None:
        run = run_of(results)
        self._points = points = ReferencePoints(run.model)
        self._stock = stock = points.stock(PLAIN, run.evaluation.state)
        self._given = given = stock.conditions
        root = picked(points.find_target(stacked([stock])), 0)
        self.target = points.target(PLAIN, stock, root)
        self.f_msy = float(self.target.f @ points.is_directed)
        # Without an F_MSY, the fleets keep their recent ratio.
        self._f = self.target.f if self.f_msy > 0 else given.mean_f
        if not self._f @ points.is_directed > 0:
            raise InputError("no fleet is directed", results.case.projection.where)
        classes, axes = Classes.of(run.model), run.model.axes
        large = classes.is_male * classes.legal if size is None else classes.males_from(size)
        weights = axes.weights[points.averages.years_of(points.averages.averaging.growth)[0]]
        self._large = (large * weights).reshape(stock.numbers.shape)
        self._per_recruit = scale / given.mean_recruits.sum()

    def _by_fleet(self, f: float) -> Floats:
        return self._points.scaled(
            PLAIN, self._f, np.array(f / (self._f @ self._points.is_directed))
        )

    def at(self, f: float) -> dict[str, float]:
        year = self._points.averages.in_equilibrium(PLAIN, self._given, self._by_fleet(f))
        totals = {
            "yield": year.retained,
            "dead_catch": year.dead.sum(),
            "mmb": year.ssb,
            "large_male_biomass": (year.numbers * self._large).sum(),
        }
        found = {f"{name}_per_recruit": float(x * self._per_recruit) for name, x in totals.items()}
        return {"f": f, **found, "spr_percent": float(100 * year.ssb / self.target.unfished_ssb)}

    def yield_slope(self, f: float) -> float:
        step = 1e-5 * max(f, 0.01)
        above, below = (self.at(each)["yield_per_recruit"] for each in (f + step, f - step))
        return (above - below) / (2.0 * step)

    def advice(self, f: float, b_msy: float | None = None) -> dict[str, float]:
        """The control rule, with `f` as F_MSY and by default its equilibrium MMB as B_MSY."""
        points, stock, by_fleet = self._points, self._stock, self._by_fleet(f)
        b_msy = b_msy or float(points.averages.in_equilibrium(PLAIN, self._given, by_fleet).ssb)
        target = AtFMsy(by_fleet, b_msy, self.target.unfished_ssb)
        limit = picked(points.limits(stacked([stock]), stacked([target])), 0)
        return {
            "b_msy": b_msy,
            "status": float(limit.year.ssb / b_msy),
            "f_ofl": float(limit.f @ points.is_directed),
            "ofl": float(limit.year.dead.sum()),
            "retained_ofl": float(limit.year.retained),
        }


def per_recruit(
    results: Results,
    *,
    percent: Sequence[float] = (35.0, 40.0),
    size: float | None = None,
    max_f: float | None = None,
    weight_unit: str | None = None,
) -> Analysis:
    """Curves from no directed fishing to `max_f`, and F0.1, Fmax and F at each `percent`.

    A percentage is of spawning biomass per recruit without any fishing. Yield is retained catch.
    Large males are those from `size` mm, or else the legal ones, at the start of the year.
    """
    percent = np.ravel(percent).tolist()
    for each in percent:
        check_option("a percentage", each, 1, 99.9)
    check_option("max_f", 1 if max_f is None else max_f, 1e-3, _SEARCHED[-1])
    check_weight_unit(weight_unit)
    units = NamedUnits.of(run_of(results).model, weight_unit)
    tonnes, warnings = tonnes_in(units.weight), [units.doubt] * bool(units.doubt)
    warnings += doubts_about_legal(results.case, size, "--size")
    scale = 1e3 * tonnes / units.crab if tonnes and units.crab else None
    with np.errstate(all="ignore"):
        stock = _Equilibrium(results, size, scale or 1.0)
        proxies = _proxies(stock, percent)
        rows: list[dict[str, Any]] = []
        if stock.f_msy > 0:
            own = stock.advice(stock.f_msy, float(stock.target.ssb))
            rows.append({"name": _OWN, **stock.at(stock.f_msy), **own})
        for name, f in proxies.items():
            rows.append({"name": name} | (stock.at(f) | stock.advice(f) if f > 0 else {"f": f}))
        found = [row["f"] for row in rows if row["f"] > 0] or [1.0]
        max_f = max_f or min(max(2.0 * found[0], 1.25 * max(found)), 10.0 * found[0])
        curve = Table(stock.at(f) for f in np.linspace(0.0, max_f, 201).tolist())
    for name in (name for name, f in proxies.items() if math.isnan(f)):
        reason = "bycatch alone leaves less, or the directed fleets can't take so much"
        reason = "yield per recruit goes on rising" if name in ("F0.1", "Fmax") else reason
        warnings.append(f"There is no {name} up to an F of {_SEARCHED[-1]:g}: {reason}.")
    if any(_DEFECT in each for each in results.warnings) and not results.case.is_repaired(_DEFECT):
        warnings.append(
            "Yield comes from the same catch equation as the OFL, whose defect grows with F. "
            f"--repair {_DEFECT} shows what it does to F0.1 and Fmax."
        )
    summary = {
        "warnings": warnings,
        "size": size,
        "per_recruit_unit": "kg" if scale else "model's units",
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
        summary=summary,
        tables={"per_recruit": curve, "reference_points": Table(rows)},
        figures={"per_recruit": partial(_figure, curve, rows, summary)},
        warnings=warnings,
    )


def _proxies(stock: _Equilibrium, percent: Sequence[float]) -> dict[str, float]:
    """F0.1 is where the yield's slope has fallen to a tenth of that at 0, and Fmax to 0."""
    first = stock.yield_slope(0.0)
    found = {
        f"F{each:g}%": _first_root(partial(lambda p, f: stock.at(f)["spr_percent"] - p, each))
        for each in percent
    }
    found["F0.1"] = _first_root(lambda f: stock.yield_slope(f) - 0.1 * first)
    # A curve that only levels off has slopes that round to either side of 0.
    found["Fmax"] = _first_root(lambda f: stock.yield_slope(f) + 1e-9 * first)
    return found


def _first_root(falling: Callable[[float], float]) -> float:
    """The least F at which a function that starts above 0 reaches it, or NaN."""
    last = None
    for f in _SEARCHED:
        if not falling(f) > 0:
            return math.nan if last is None else float(brentq(falling, last, f, xtol=1e-12))
        last = f
    return math.nan


def _figure(curve: Table, points: list[dict[str, Any]], summary: dict[str, Any]) -> bytes:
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
