"""The figures of a CPUE standardisation."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from gmacspy.preparation.figures import with_gaps, with_limits
from gmacspy.tables.figures import COLOURS, by_year, colours, literal, new_figure, png
from gmacspy.tables.table import Table

_MOST_LABELS = 40
_MOST_POINTS = 5000


def _short(label: str) -> str:
    return literal(label if len(label) <= 24 else f"{label[:21]}...")


def _years(axes: Axes, label: str) -> None:
    axes.set(xlabel="Year", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def index_figure(periods: Sequence[Table]) -> bytes:
    figure, (axes,) = new_figure(figsize=(9, 4.2))
    for number, table in enumerate(periods):
        years, hidden = table["year"], "_" if number else ""  # which keeps it out of the legend
        with_limits(axes, years, table["index"], table["cv"], f"{hidden}Standardised")
        others = {"nominal": "Nominal", "fitted_mean_index": "Mean of fitted values"}
        for (name, label), colour in zip(others.items(), COLOURS[1:], strict=False):
            if name in table:
                points = with_gaps(years, table[name])
                axes.plot(*points, "s--", color=colour, markersize=3, label=hidden + label)
    by_year(axes, "Index")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return png(figure)


def terms_figure(effects: Mapping[str, Table], influences: Mapping[str, Table]) -> bytes:
    """A row for each term: its effect, and its influence by year."""
    figure, panels = new_figure(len(influences), 2, figsize=(11, 0.3 + 2.9 * len(influences)))
    for name, left, right in zip(influences, panels[::2], panels[1::2], strict=True):
        table = effects[name]
        if table.rows:
            effect, spread = table["effect"], np.exp(2 * np.minimum(table["se_log"], 10))
            limits = effect / spread, effect * spread
            if "level" in table:
                places = np.arange(len(effect))
                left.vlines(places, *limits, color=COLOURS[0], alpha=0.6)
                left.plot(places, effect, "o", color=COLOURS[0], markersize=4)
                labels = list(map(_short, table["level"])) if len(effect) <= _MOST_LABELS else []
                turn = 90 if sum(map(len, labels)) + len(labels) > 50 else 0
                left.set_xticks(places[: len(labels)], labels, rotation=turn, fontsize=8)
                left.set_xlim(-0.5, len(effect) - 0.5)
            else:
                left.fill_between(table["value"], *limits, color=COLOURS[0], alpha=0.2, linewidth=0)
                left.plot(table["value"], effect, color=COLOURS[0])
            left.set(xlabel=_short(name), ylabel="Effect on CPUE")
            left.set_ylim(0, min(left.get_ylim()[1], 3 * max(effect.max(), 1)))
        else:
            left.set_axis_off()
        points = with_gaps(influences[name]["year"], influences[name]["influence"])
        right.plot(*points, "o-", color=COLOURS[1], markersize=4)
        _years(right, f"Influence of {_short(name)}")
        if right is not panels[1]:
            right.sharey(panels[1])
            right.autoscale(axis="y")
        for axes in (left, right) if table.rows else (right,):
            axes.axhline(1, color="grey", linewidth=0.8)
    return png(figure)


def steps_figure(years: np.ndarray, indices: Mapping[str, np.ndarray]) -> bytes:
    figure, (axes,) = new_figure(figsize=(9, 4))
    shades = colours(len(indices), ordered=True)[::-1]
    for (label, index), colour in zip(indices.items(), shades, strict=True):
        axes.plot(*with_gaps(years, index), "o-", color=colour, markersize=3, label=_short(label))
    by_year(axes, "Index")
    figure.legend(loc="outside right upper", frameon=False)
    return png(figure)


def cells_figure(cells: Table) -> bytes:
    figure, (axes,) = new_figure(figsize=(9, 4.2))
    areas = list(dict.fromkeys(cells["area"]))
    years, below = np.unique(cells["year"]), 0.0
    scale = np.exp(np.log(cells["b"].reshape(len(years), -1).sum(axis=1)).mean())
    for area, colour in zip(areas, colours(len(areas)), strict=True):
        own = cells["area"] == area
        part, is_filled = cells["b"][own] / scale, cells["filled"][own]
        axes.bar(years, part, bottom=below, color=colour, label=_short(area))
        axes.bar(years, part * is_filled, bottom=below, fill=False, hatch="///", ec="white", lw=0)
        below = below + part
    by_year(axes, "Index")
    axes.set_ylim(top=1.05 * np.max(below))
    if len(areas) <= _MOST_LABELS / 2:
        figure.legend(loc="outside right upper", frameon=False, reverse=True)
    return png(figure)


def residuals_figure(residuals: Mapping[str, np.ndarray]) -> bytes:
    figure, (*normal, by_fitted, yearly) = new_figure(2, 2, figsize=(11, 7))
    for axes, name in zip(normal, ("studentised", "quantile"), strict=True):
        values = np.sort(residuals[name][np.isfinite(residuals[name])])
        expected = special.ndtri((np.arange(len(values)) + 0.5) / max(len(values), 1))
        is_drawn = (np.arange(len(values)) % (1 + len(values) // 1000) == 0) | (abs(expected) > 2.8)
        axes.plot(expected[is_drawn], values[is_drawn], ".", color=COLOURS[0], markersize=3)
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        axes.set(xlabel="Normal quantile", ylabel=f"{name.capitalize()} residual")
    quantile, fitted, years = residuals["quantile"], residuals["fitted"], residuals["year"]
    drawn = np.flatnonzero(fitted > 1e-9 * fitted.max())[:: 1 + len(fitted) // _MOST_POINTS]
    by_fitted.plot(fitted[drawn], quantile[drawn], ".", color=COLOURS[0], markersize=3, alpha=0.4)
    by_fitted.set(xscale="log", xlabel="Fitted catch", ylabel="Quantile residual")
    yearly.boxplot(
        [quantile[years == year] for year in np.unique(years)],
        positions=np.unique(years),
        widths=0.6,
        manage_ticks=False,
        flierprops={"marker": ".", "markersize": 2},
        medianprops={"color": COLOURS[1]},
    )
    _years(yearly, "Quantile residual")
    for axes in (by_fitted, yearly):
        axes.axhline(0, color="grey", linewidth=0.8)
    return png(figure)
