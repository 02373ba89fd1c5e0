"""The tables of parameters and of reference points."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmacspy.model.parameters.table import Entry, Kind
from gmacspy.output.blocks import RULE, Block, DataFrame, joined
from gmacspy.output.report import Report
from gmacspy.results.labels import report_labels

_F_KINDS = (Kind.MEAN_F, Kind.F_DEVIATION, Kind.FEMALE_F, Kind.FEMALE_F_DEVIATION)
_SHOWN_LIMITS = dict.fromkeys(_F_KINDS, 1000.0) | {Kind.RECRUITMENT_DEVIATION: 8.0}
_EARLIER_LABELS = (
    (r" \(ln-scale offset to males!\)", ""),
    (r"^(Alpha|Beta|Gscale)_((?:fe)?male(?:_\(.*\))?)$", r"\1_base_\2"),
)


class Estimated(NamedTuple):
    lower: float
    upper: float
    side: int  # -1 or 1 within 1% of the lower or the upper bound
    prior: float
    gradient: float
    standard_error: float
    number: int


class ParameterRow(NamedTuple):
    number: int
    label: str
    entry: Entry
    value: float
    estimated: Estimated | None


def labels_of(report: Report) -> list[str]:
    """Of every parameter, in the words of the report's layout."""
    in_step = report.case.is_repaired("shifted-labels")
    labels = report_labels(report.model.parameters, in_step=in_step)
    for pattern, replacement in () if report.layout.growth_apart else _EARLIER_LABELS:
        labels = [re.sub(pattern, replacement, label) for label in labels]
    return labels


def parameter_rows(report: Report) -> Iterator[ParameterRow]:
    parameters, estimate = report.model.parameters, report.run.estimate
    errors = report.reported.errors(report.reported.parameters)
    places = np.cumsum(parameters.estimated)
    # GMACS's running number skips once more over the female deviations of all but the last fleet.
    skipped = len(parameters.of_kind(Kind.FEMALE_F_DEVIATION))
    skipped -= len(report.model.positions.female_f_deviations[-1])
    labelled = zip(parameters.entries, labels_of(report), strict=True)
    listed = [(index, *pair) for index, pair in enumerate(labelled) if not pair[0].is_filler]
    for number, (index, entry, label) in enumerate(listed, 1):
        value, estimated = estimate.values[index], None
        if entry.phase > 0:
            limit = _SHOWN_LIMITS.get(entry.kind)
            lower, upper = (-limit, limit) if limit else (float(entry.lower), float(entry.upper))
            near = 0.01 * (upper - lower)
            estimated = Estimated(
                *(lower, upper, int(value > upper - near) - int(value < lower + near)),
                report.evaluation.priors[index],
                0.0 if index in estimate.on_bounds else estimate.gradient[index],
                errors[places[index] - 1],
                places[index],
            )
        is_late = entry.kind.value > Kind.FEMALE_F_DEVIATION.value
        yield ParameterRow(number + skipped * is_late, label, entry, value, estimated)


def parameters(report: Report) -> Iterator[Block]:
    def line(row: ParameterRow) -> str:
        colon = " : " if row.entry.kind == Kind.DISPERSION else ":"
        head = joined(row.number, row.label + colon, row.value, row.entry.phase, "")
        if not row.estimated:
            return head
        lower, upper, side, *rest = row.estimated
        return head + joined(lower, upper, {-1: "*-", 0: "ok", 1: "*+"}[side], *rest)

    header = (
        "Parameter_count Parameter_type Estimate Phase Lower_bound Upper_bound Status Penalty "
        "Gradient Standard_error Estimated_parameter_count"
    )
    yield DataFrame("--Estimated parameters", header, [*map(line, parameter_rows(report)), ""])


def reference_rows(report: Report) -> list[tuple[float, float, int]]:
    """Estimate, standard error and running number; none where gmacs.dat asks for none."""
    if not report.case.settings.variances.reference_points:
        return []
    reported = report.reported
    pairs = zip(reported.reference.values, reported.errors(reported.reference), strict=True)
    return [(*pair, number) for number, pair in enumerate(pairs, reported.count + 1)]


def reference_points(report: Report) -> Iterator[Block]:
    names = ["Male Spr_rbar", "Female Spr_rbar", "SSSB/R(F=0)", "BMSY", "Bcurr/BMSY", "OFL(tot)"]
    fleets = range(1, report.axes.fleets + 1)
    names += [f"{name} ({fleet})" for name in ("Fmsy", "Fofl", "Ofl") for fleet in fleets]
    rows = [
        joined(name, ":", *row) for name, row in zip(names, reference_rows(report), strict=False)
    ]
    header = "Parameter_name Estimate Standard_error Estimated_quantity_count"
    yield from (RULE, DataFrame("--Derived quatities", header, rows), "")
