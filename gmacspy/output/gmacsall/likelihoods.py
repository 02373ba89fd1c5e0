"""The objective's components."""

from collections.abc import Iterator

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.penalties import NUMBERED, Penalty
from gmacspy.output.blocks import RULE, Block, Listing, Vector, joined, spaced
from gmacspy.output.report import Report
from gmacspy.results.random_effects import LAPLACE_CORRECTION

_PENALTIES = {
    Penalty.MEAN_F_DEVIATION: "Mean_Fbar=0",
    Penalty.MEAN_F: "Mean_Fdev",
    Penalty.RECRUITMENT_SMOOTHNESS: "Rec_dev",
    Penalty.SEX_RATIO: "Sex_ratio",
    Penalty.MOLT_SMOOTHNESS: "Molt_prob",
    Penalty.SELECTIVITY_SMOOTHNESS: "Smooth_select",
    Penalty.INITIAL_SMOOTHNESS: "Init_numbers",
    Penalty.F_DEVIATIONS: "Fdevs_(flt)",
    Penalty.FEMALE_F_DEVIATIONS: "Fdovs_(flt)",
    Penalty.RANDOM_WALKS: "SelDevs",
}
_OGIVES = "maturity_ogives"
_OF_MARGINAL = "random_effects", LAPLACE_CORRECTION
_DATA = {
    "catch": "Catch_data",
    "index": "Index_data",
    "size": "Size_data",
    "stock_recruitment": "Stock_recruitment",
    "tagging": "Tagging_data",
    "growth": "Growth_data",
}
"""GMACS's label for each row of its `nloglike`."""


def before_emphasis(report: Report) -> list[Floats]:
    """Those rows, each by series. Recruitment's has an unused place in its middle.

    Older layouts have one row for tags and growth data.
    """
    raw = [report.run.objective.components[name].values(PLAIN, report.evaluation) for name in _DATA]
    raw[3] = np.insert(raw[3], 1, 0.0)
    return raw if report.layout.growth_apart else [*raw[:4], raw[4] + raw[5]]


def _ogives_in_place(report: Report) -> list[Floats]:
    """The likelihood of maturity ogives, if there are any and the layout has a place for them."""
    is_listed = report.layout.ogives_in_place and report.case.data.ogives
    return [report.evaluation.fits[_OGIVES].by_series] if is_listed else []


def components(report: Report) -> Iterator[Block]:
    raw, net = before_emphasis(report), report.results.likelihoods
    is_apart = report.layout.growth_apart
    if not is_apart:  # those layouts show this total without its emphasis
        net = {**net, "tagging": raw[4].sum()}
    totals = [
        joined(f"{label}:", each.sum(), net[name])
        for (name, label), each in zip(_DATA.items(), raw, strict=False)
    ]
    ogives_apart = _ogives_in_place(report)
    totals += [joined("MMOD_data:", each.sum(), net[_OGIVES]) for each in ogives_apart]
    totals += [
        joined("Penalties:", net["penalties"]),
        joined("Priors:", net["priors"]),
        joined("Initial_size_structure:", net["initial_size_structure"]),
    ]
    if is_apart:
        totals.append(joined("Positive_growth_penalty:", net["positive_growth"]))
    totals += [joined(f"{name.capitalize()}:", net[name]) for name in _OF_MARGINAL if name in net]
    totals.append(joined("Total:", report.results.objective))
    yield from ("", "#--Likelihoods-by-type (raw and weighted)")
    yield Listing("Likelihoods_by_type", totals)

    def weighted(name: str, values: Floats, emphasis: Floats | float) -> Listing:
        shown = spaced(emphasis) if np.ndim(emphasis) else joined(emphasis)
        raw_line, net_line = spaced(values), spaced(values * emphasis)
        lines = (
            f"Raw_likelihood: {raw_line}",
            f"Emphasis      : {shown}",
            f"Net_likelihood: {net_line}",
        )
        return Listing(name, lines)

    objective = report.run.objective
    growth = f"Raw_likelihood    : {spaced(raw[-1])}", joined("posfun:", net["positive_growth"])
    by_series = (
        weighted("--Catches", raw[0], objective.catch_emphasis),
        weighted("--Index", raw[1], objective.index_emphasis),
        weighted("--Size_composition", raw[2], objective.composition_emphasis),
        Listing("--Recruitment_penalities", [f"Penalities    : {spaced(raw[3])}"]),
        weighted("--Tagging", raw[4], report.case.control.emphasis.tags),
        Listing("--Growth_likelihood", growth[: 1 + is_apart]),
        *(Listing("--MMOD_likelihood", [f"Raw_likelihood    : {spaced(x)}"]) for x in ogives_apart),
    )
    yield from ("", "#Likelihoods_by_type_and_fleet")
    yield from (Listing("--Likelihoods_by_type_and_fleet", by_series), "")


def penalties(report: Report) -> Iterator[Block]:
    values, emphasis = report.evaluation.penalties, report.run.objective.penalties.emphasis
    rows = [
        joined(f"{n + 1}. {label}:", values[n], emphasis[n], values[n] * emphasis[n])
        for n, label in _PENALTIES.items()
    ]
    rows += ["", joined("Maximum gradient:", report.results.largest_gradient)]
    yield from (Listing("--Penalties", rows), "")


def by_series_lines(report: Report) -> list[str]:
    return [
        f"nloglike[{n}]: {spaced(each, 4)}" for n, each in enumerate(before_emphasis(report), 1)
    ]


def closing_vectors(report: Report) -> list[Vector]:
    priors = report.evaluation.priors[report.results.estimated]
    derived = sum(len(rows.values) for rows in report.reported.pars_out) - len(priors)
    vectors = [
        Vector("nlogPenalty", report.evaluation.penalties[:NUMBERED]),
        Vector("priorDensity", np.pad(priors, (0, derived))),
        Vector("grwthPosFun", report.results.likelihoods["positive_growth"]),
    ]
    return vectors if report.layout.growth_apart else vectors[:-1]


def in_brief(report: Report) -> Iterator[Block]:
    yield from (RULE, "#Simple likelihood", *by_series_lines(report))
    yield from closing_vectors(report)
    yield ""


def ogives(report: Report) -> Iterator[Block]:
    """The kinds of data that GMACS does not list: last of all, so that no other line moves."""
    lines = []
    for name, kind in report.model.data.items():
        if kind.series and name not in _DATA and not (name == _OGIVES and _ogives_in_place(report)):
            label = f"{name.removesuffix('s').capitalize()}_data:"
            raw = report.evaluation.fits[name].by_series.sum()
            lines.append(joined(label, raw, report.results.likelihoods[name]))
    if lines:
        yield Listing("Further_likelihoods", lines)
