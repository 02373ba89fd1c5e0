"""The likelihoods, parameters, reference points and series of `Gmacsall.out`."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmacspy.formats.results.blocks import numbers
from gmacspy.formats.results.record import ReportTable

Blocks = dict[str, list[str]]

_BY_SERIES = ("Catches", "Index", "Size_composition", "Recruitment_penalities", "Tagging")
_POINTS = {
    "Male Spr_rbar": "mean_recruits_male",
    "Female Spr_rbar": "mean_recruits_female",
    "SSSB/R(F=0)": "unfished_ssb",
    "BMSY": "b_msy",
    "Bcurr/BMSY": "status",
    "OFL(tot)": "ofl",
    "Fmsy": "f_msy",
    "Fofl": "f_ofl",
    "Ofl": "ofl",
}
_STATED = {"ssbF0": "unfished_ssb", "spr_bmsy": "b_msy", "spr_depl": "status", "spr_cofl": "ofl"}
_MARKS = ("ok", "*", "*-", "*+")
_AFTER_M = re.compile("log_vn|survey_q|log_add_cv", re.IGNORECASE)  # in ADMB's order
_BY_YEAR = re.compile(r"\d{4}\)$")
_LOST = "", np.nan, np.nan
_Point = tuple[str, str, float, float]
_FORECAST = {
    "spr_rbar": "mean_recruits",
    "proj_rbar": "projected_recruits",
    "spr_fofl": "share_of_f_msy",
    "spr_cofl_ret": "retained_ofl",
}
_SERIES = {
    "SSB": "ssb",
    "SSA": "spawners",
    "Dynamic_B0": "dynamic_b0",
    "Recruit_male": "recruits_male",
    "Recruit_female": "recruits_female",
    "Retained_mortality": "retained_catch",
    "Total_mortality": "dead_catch",
    "Rec_dev": "recruitment_deviation",
    "logit_rec_prop": "sex_ratio_logit",
    "res_recruit": "recruitment_residual",
}


def _labelled(lines: Sequence[str]) -> Iterator[tuple[str, list[float]]]:
    for line in lines:
        label, _, values = line.rpartition(":")
        yield label.strip(), numbers(values.split())


def likelihoods(blocks: Blocks) -> ReportTable:
    lines = _labelled(blocks["Likelihoods_by_type"])
    rows = [(re.sub("[ -]", "_", name), each[0], each[-1]) for name, each in lines]
    return ReportTable.of("component", "raw value", rows)


def series_likelihoods(blocks: Blocks) -> ReportTable:
    """Versions without a total for growth data repeat the tags' likelihood under that name."""
    rows: list[tuple[Any, ...]] = []
    has_growth = any(line.startswith("Growth_data") for line in blocks["Likelihoods_by_type"])
    for name in (*_BY_SERIES, "Growth_likelihood") if has_growth else _BY_SERIES:
        lines = [each for label, each in _labelled(blocks.get(name, [])) if label != "posfun"]
        if lines:
            parts = np.broadcast_arrays(lines[0], lines[1] if len(lines) > 1 else 1.0, lines[-1])
            rows += [(name, n, *each) for n, each in enumerate(zip(*parts, strict=True), 1)]
    return ReportTable.of("component series", "raw emphasis value", rows)


def penalties(blocks: Blocks) -> ReportTable:
    rows = [
        (label.partition(" ")[2].replace(" ", "_"), *values)
        for label, values in _labelled(blocks["Penalties"])
        if label[:1].isdigit()
    ]
    return ReportTable.of("name", "raw emphasis value", rows)


def parameters(blocks: Blocks) -> ReportTable:
    """A `*` marks an estimate near a bound. Before 2.01.M.10 there is no column of gradients."""
    header, *lines = blocks["Estimated parameters"]
    rows: list[list[Any]] = []
    for line in lines:
        label, _, fields = line.partition(" ")[2].rpartition(":")
        value, phase, *rest = numbers([f for f in fields.split() if f not in _MARKS])
        if rest and "gradient" not in header.lower():
            rest.insert(3, np.nan)
        lower, upper, prior, gradient, error = rest[:5] or [np.nan] * 5
        name = label.strip(": ")
        rows.append([name, value, int(phase), lower, upper, prior, gradient, error or np.nan])
    if (late := _rows_late(blocks)) and (spilled := _derived(blocks)[:late])[0][1]:
        last = [row for row in rows if np.isfinite(row[3]) and _AFTER_M.match(row[0])]
        errors = [*(row[-1] for row in last), *(error for *_, error in spilled)]
        for row, error in zip(last, errors[late:], strict=True):
            row[-1] = error
    measures = "lower upper prior gradient standard_error"
    return ReportTable.of("name", f"value phase {measures}", rows, measures)


def _derived(blocks: Blocks) -> list[tuple[str, float, float]]:
    """Each row's label, value and error. Early versions put no colon after the label."""
    rows = []
    for line in blocks.get("Derived quatities", [])[1:]:
        label, colon, fields = line.rpartition(":")
        if not colon and (match := re.fullmatch(r"(.*[^\d\s.-])\s*(\S+ +\S+ +\d+)", line)):
            label, fields = match.groups()
        value, error, *_ = numbers(fields.split())
        rows.append((label.strip(), value, error))
    return rows


def _stated(blocks: Blocks, name: str) -> list[float]:
    return numbers("".join(blocks.get(name, [])[:1]).split())


def _rows_late(blocks: Blocks) -> int:
    """How far below their labels the derived values stand, where a version miscounts parameters.

    Mean recruitment, the first value, is also stated elsewhere. Without a Hessian it is 0, as is
    all else above the first fleet's F_MSY.
    """
    rows, recruits = _derived(blocks), _stated(blocks, "spr_rbar")
    labels, values = [label for label, *_ in rows], [value for _, value, _ in rows]
    if not (recruits and recruits[0] and "Fmsy (1)" in labels):
        return 0
    for late, value in enumerate(values[:6]):
        if math.isclose(value, recruits[0], rel_tol=1e-5, abs_tol=1e-4):
            return late
    first = next((place for place, value in enumerate(values) if value), 0)
    return max(first - labels.index("Fmsy (1)"), 0)


def reference_points(blocks: Blocks, fleets: Sequence[str]) -> ReportTable:
    """Without a Hessian ADMB shows 0 for the whole stock's, and without a search for all."""
    rows = _listed_points(blocks, fleets)
    if "spr_bmsy" in blocks:
        rows = _stated_points(blocks, fleets, rows)
    return ReportTable.of("name fleet", "value standard_error", rows, "value standard_error")


def _listed_points(blocks: Blocks, fleets: Sequence[str]) -> list[_Point]:
    rows, late = _derived(blocks), _rows_late(blocks)
    points = []
    for (label, *_), (_, value, error) in zip(rows, rows[late:] + [_LOST] * late, strict=True):
        by_fleet = re.fullmatch(r"(\w+) +\((\d+)\)", label)
        if not _BY_YEAR.search(label):
            name, fleet = (by_fleet[1], fleets[int(by_fleet[2]) - 1]) if by_fleet else (label, "")
            points.append((_POINTS.get(name, name), fleet, value, error or np.nan))
    computed = {bool(fleet) for _, fleet, value, _ in points if value}
    return [
        (name, fleet, value if bool(fleet) in computed else np.nan, error)
        for name, fleet, value, error in points
    ]


def _stated_points(blocks: Blocks, fleets: Sequence[str], listed: list[_Point]) -> list[_Point]:
    """Early versions state each again, under the right name, with fewer digits and no error."""
    stated = {("mean_recruits_male", ""): _stated(blocks, "spr_rbar")[0]}
    stated |= {(name, ""): _stated(blocks, label)[0] for label, name in _STATED.items()}
    for label, name in (("sd_fmsy", "f_msy"), ("sd_fofl", "f_ofl")):
        by_fleet = zip(fleets, _stated(blocks, label), strict=True)
        stated |= {(name, fleet): value for fleet, value in by_fleet}
    if not stated["b_msy", ""]:
        return listed
    rows = []
    for key, value in stated.items():
        alike = [row for row in listed if math.isclose(row[2], value, rel_tol=1e-5, abs_tol=6e-5)]
        own = [row for row in alike if row[:2] == key] or (alike if value > 0.01 else [])
        rows.append((*key, *own[0][2:]) if own else (*key, value, np.nan))
    return rows + [row for row in listed if row[0] == "ofl" and row[1]]


def forecast(blocks: Blocks) -> ReportTable:
    """0 stands for not computed."""
    rows = [
        (name, place, value or np.nan)
        for label, name in _FORECAST.items()
        for line in blocks.get(label, [])[:1]
        for place, value in enumerate(numbers(line.split()), 1)
    ]
    return ReportTable.of("name element", "value", rows, "value", decimals=4)


def series(blocks: Blocks, fleets: Sequence[str], has_errors: bool) -> ReportTable:
    """A log and its error are uninitialised memory unless gmacs.dat asked for them."""
    header, *lines = (line.split() for line in blocks["Summary"])
    if any(len(line) != len(header) for line in lines):
        raise ValueError("the rows of its Summary do not fit the header")
    table = np.array([numbers(line) for line in lines])
    names = {place: _SERIES[label] for place, label in enumerate(header) if label in _SERIES}
    if "Total_mortality" in header:
        first_fleet = header.index("Total_mortality") + 1
        names |= {place: f"dead_catch {fleet}" for place, fleet in enumerate(fleets, first_fleet)}
    rows: list[tuple[Any, ...]] = []
    for place, name in sorted(names.items()):
        values, errors = table[:, place], np.full(len(table), np.nan)
        if name == "dynamic_b0" and not values.any():
            values = errors
        if has_errors and "".join(header[place + 1 : place + 2]).startswith("log("):
            logs = [math.log(value) if value > 0 else np.nan for value in values]
            if np.isclose(logs, table[:, place + 1], rtol=0, atol=1e-3).mean() > 0.5:
                errors = np.where(table[:, place + 2] > 0, table[:, place + 2], np.nan)
        rows += zip([name] * len(table), table[:, 0].astype(int), values, errors, strict=True)
    return ReportTable.of("name year", "value log_standard_error", rows, "value log_standard_error")
