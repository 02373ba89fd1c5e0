"""What `gmacspy project` writes."""

from typing import Any

import numpy as np

from gmacspy.analyses.project import Projection, yield_curve
from gmacspy.management.msy import CURVES
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output import mcout
from gmacspy.output.figures import COLOURS, by_year, colours, literal, new_figure, png
from gmacspy.output.summary import plain
from gmacspy.output.tidy import csv_of_records, csv_text
from gmacspy.workflows import Product

_OWN = (
    "reference_points.csv",
    "projection.csv",
    "projection.png",
    "yield_curve.csv",
    "yield_curve.png",
)
NAMES = (*_OWN, *mcout.NAMES)
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
MSST = 0.5
"""The minimum stock size threshold, as a share of B_MSY."""


def project_product(projection: Projection, centre: Floats) -> Product:
    """The yield curve is at the parameters `centre`."""
    spec, by_draw = projection.projector.spec, reference_points_by_draw(projection)
    table = zip(projection.numbers.tolist(), *by_draw.values(), strict=True)
    files: dict[str, str | bytes] = {"reference_points.csv": csv_text(["draw", *by_draw], table)}
    files |= projection.mcout_files()
    rows = _by_year(projection)
    if rows:
        files["projection.csv"] = csv_of_records(rows)
        files["projection.png"] = _projection_figure(projection, rows)
    if spec.yield_curve:
        curve = yield_curve(projection.projector, centre)
        files["yield_curve.csv"] = csv_text(list(curve), zip(*curve.values(), strict=True))
        files["yield_curve.png"] = _yield_figure(projection, curve)
    unit = projection.projector.multiple_of
    last = [row for row in rows if row["year"] == spec.last_year]
    summary = {
        "draws": len(projection.draws),
        "replicates": projection.projector.replicates,
        "projected_years": projection.projector.years.tolist(),
        "recruitment": spec.recruitment.type.name.lower(),
        "strategies_are": f"multiples of {unit}" if unit else "values of F",
        "control_rule": bool(projection.projector.applies_rule),
        "reference_points": {name: _quantiles(values) for name, values in by_draw.items()},
        "last_projected_year": last,
    }
    return Product(files, summary)


def _quantiles(values: Floats, prefix: str = "") -> dict[str, float | None]:
    found = np.quantile(values, list(_QUANTILES.values()))
    return {prefix + name: plain(value) for name, value in zip(_QUANTILES, found, strict=True)}


def reference_points_by_draw(projection: Projection) -> dict[str, Floats]:
    found, spec = projection.projected, projection.projector.spec
    directed = projection.projector.points.is_directed
    points = {
        "mmb": found.status * found.target.ssb,
        "b_msy": found.target.ssb,
        "status": found.status,
        "f_msy": found.target.f @ directed,
        "f_ofl": found.f_ofl @ directed,
        "ofl": found.ofl,
    }
    if spec.compute_msy:
        points["msy"] = found.msy
    if spec.recruitment.type in CURVES:
        points |= {"curve_alpha": found.curve.alpha, "curve_beta": found.curve.beta}
    return points


def _by_year(projection: Projection) -> list[dict[str, Any]]:
    """A row for each strategy and year, over all draws and replicates."""
    paths, b_msy = projection.projected.paths, projection.b_msy[:, None]
    series = {
        "mmb": paths.ssb,
        "catch": paths.dead.sum(axis=-1),
        "retained": paths.retained,
        "ofl": paths.ofl,
    }
    rows = []
    for strategy, level in enumerate(projection.projector.spec.strategies):
        for n, year in enumerate(projection.projector.years.tolist()):
            row: dict[str, Any] = {"strategy": strategy + 1, "level": level, "year": year}
            for name, values in series.items():
                row |= _quantiles(values[:, :, strategy, n], f"{name}_")
            ssb = paths.ssb[:, :, strategy, n]
            row["p_above_b_msy"] = float(np.mean(ssb > b_msy))
            row["p_below_msst"] = float(np.mean(ssb < MSST * b_msy))
            rows.append(row)
    return rows


def _projection_figure(projection: Projection, rows: list[dict[str, Any]]) -> bytes:
    model, spec, past = (
        projection.projector.model,
        projection.projector.spec,
        projection.projected.past,
    )
    unit, years = literal(model.case.settings.weight_unit), model.axes.year_labels[-25:]
    figure, (mmb, catch, above, below) = new_figure(2, 2)
    for axes, history in ((mmb, past.ssb), (catch, past.dead.sum(axis=1))):
        low, median, high = np.quantile(history[:, -len(years) :], [0.05, 0.5, 0.95], axis=0)
        axes.plot(years, median, color="black")
        axes.fill_between(years, low, high, color="black", alpha=0.12, linewidth=0)
    b_msy = float(np.median(projection.b_msy))
    mmb.axhline(b_msy, color="grey", linestyle="--", label="B_MSY")
    mmb.axhline(MSST * b_msy, color="grey", linestyle=":", label="MSST")
    for number, (level, colour) in enumerate(
        zip(spec.strategies, colours(len(spec.strategies)), strict=True), 1
    ):
        own = {name: [row[name] for row in rows if row["strategy"] == number] for name in rows[0]}
        of = projection.projector.multiple_of
        label = f"{level:g} x {of}" if of else f"F = {level:g}"
        for axes, name in ((mmb, "mmb"), (catch, "catch")):
            axes.plot(own["year"], own[f"{name}_median"], color=colour, label=label)
            band = own[f"{name}_q05"], own[f"{name}_q95"]
            axes.fill_between(own["year"], *band, color=colour, alpha=0.15, linewidth=0)
        above.plot(own["year"], own["p_above_b_msy"], color=colour, marker="o", markersize=3)
        below.plot(own["year"], own["p_below_msst"], color=colour, marker="o", markersize=3)
    by_year(mmb, f"MMB ({unit})")
    by_year(catch, f"Catch and dead discards ({unit})")
    for axes, label in ((above, "Chance of MMB above B_MSY"), (below, "Chance of MMB below MSST")):
        by_year(axes, label)
        axes.set_ylim(-0.03, 1.03)
    figure.legend(*mmb.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"{literal(model.case.settings.stock)}: medians and 90% intervals")
    return png(figure)


def _yield_figure(projection: Projection, curve: dict[str, Floats]) -> bytes:
    settings = projection.projector.model.case.settings
    figure, (by_f, by_biomass) = new_figure(1, 2, sharey=True)
    for axes, name in ((by_f, "multiple_of_f_msy"), (by_biomass, "ssb_over_b_msy")):
        axes.plot(curve[name], curve["retained_catch"], color=COLOURS[0])
        axes.axvline(1.0, color="grey", linestyle="--")
    by_f.set(xlabel="F / F_MSY", ylabel=f"Retained catch ({literal(settings.weight_unit)})")
    by_biomass.set(xlabel="MMB / B_MSY")
    figure.suptitle(f"{literal(settings.stock)}: equilibrium yield")
    return png(figure)
