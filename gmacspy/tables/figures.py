"""The look of every figure, and how one becomes a PNG.

Matplotlib is slow to import, so it is imported only when a figure is drawn.
"""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""


def colours(count: int, *, ordered: bool = False) -> Sequence[Any]:
    from matplotlib import colormaps

    if count <= len(COLOURS) and not ordered:
        return COLOURS[:count]
    return [colormaps["viridis"](0.9 * n / max(count - 1, 1)) for n in range(count)]


def literal(text: str) -> str:
    """A name from a user's file, safe from being read as mathematics."""
    return text.replace("$", r"\$").replace("_", " ")


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    size = min(4.0 + 3.5 * columns, 12.0), 1.0 + 3.0 * rows
    figure = Figure(figsize=options.pop("figsize", size), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def by_year(axes: Axes, label: str) -> None:
    """Call after plotting: years along the bottom, and the quantity from 0."""
    from matplotlib.ticker import MaxNLocator

    axes.set(xlabel="Year", ylabel=label)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()
