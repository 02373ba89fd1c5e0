"""Figures that several commands draw: estimates by year, and size compositions."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from gmacspy.tables.figures import COLOURS, by_year, new_figure, png


def lognormal_limits(value: np.ndarray, cv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two standard errors below and above, on the log scale."""
    spread = np.exp(2 * np.sqrt(np.log1p(cv**2)))
    return value / spread, value * spread


def with_limits(
    axes: Axes, years: np.ndarray, value: np.ndarray, cv: np.ndarray, label: str | None = None
) -> None:
    axes.vlines(years, *lognormal_limits(value, cv), color=COLOURS[0], alpha=0.6)
    axes.plot(*with_gaps(years, value), "o-", color=COLOURS[0], markersize=4, label=label)


def with_gaps(years: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every year of the span, so that a line breaks where there is no estimate."""
    span = np.arange(years.min(), years.max() + 1)
    filled = np.full(len(span), np.nan)
    filled[years - span[0]] = value
    return span, filled


def estimates_figure(
    years: np.ndarray, estimates: Mapping[str, tuple[np.ndarray, np.ndarray]]
) -> bytes:
    """A panel for each label's values and CVs."""
    figure, panels = new_figure(len(estimates))
    for axes, (label, (value, cv)) in zip(panels, estimates.items(), strict=True):
        with_limits(axes, years, value, cv)
        by_year(axes, label)
    return png(figure)


def compositions_figure(years: np.ndarray, breaks: np.ndarray, shares: np.ndarray) -> bytes:
    columns = min(len(years), 5)
    rows = math.ceil(len(years) / columns)
    size = max(2.2 * columns, 6.0), 0.8 + (1.4 * rows if rows > 1 else 2.5)
    figure, panels = new_figure(rows, columns, figsize=size, sharey=True)
    for axes, year, share in zip(panels, years, shares, strict=False):
        axes.stairs(share, breaks, fill=True, color=COLOURS[0])
        axes.set_title(str(year), fontsize=10, pad=2)
    for axes in panels[len(years) :]:
        axes.remove()
    figure.supxlabel("Size", fontsize=11)
    figure.supylabel("Proportion", fontsize=11)
    return png(figure)
