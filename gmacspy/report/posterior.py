"""The posterior of the reference points, from the draws that `gmacspy mcmc` wrote."""

import io

import numpy as np

from gmacspy.report.content import Plot
from gmacspy.report.panels import Panel, Trace, plot

DRAWS = "mcoutREF.rep"
_COLUMNS = {"OFL ({})": 6, "BMSY ({})": 4, "MMB / BMSY": 5}


def posterior_plots(name: str, content: bytes, unit: str) -> list[Plot]:
    table = np.loadtxt(io.BytesIO(content), skiprows=1, usecols=list(_COLUMNS.values()), ndmin=2)
    panels = {}
    for label, column in zip(_COLUMNS, table.T, strict=True):
        draws = column[np.isfinite(column)]
        if draws.size and np.ptp(draws) > 0:
            counts, edges = np.histogram(draws, bins=min(40, int(draws.size**0.5) + 1))
            outline = np.repeat(edges, 2), np.pad(np.repeat(counts / draws.size, 2), 1)
            panels[Panel("", label.format(unit), "Share of draws")] = [Trace(name, *outline)]
    caption = f"Histograms of the {len(table):,} draws in {DRAWS}."
    return plot(name, "Posterior of the reference points", caption, panels, [name])
