"""The likelihoods, parameters, reference points and series of `Gmacsall.out`."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmacspy.formats.results.blocks import numbers
from gmacspy.formats.results.record import Table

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


def likelihoods(blocks: Blocks) -> Table:
    rows = [(name, each[0], each[-1]) for name, each in _labelled(blocks["Likelihoods_by_type"])]
    return Table.of("component", "raw value", rows)


def series_likelihoods(blocks: Blocks) -> Table:
    """Versions without a total for growth data repeat the tags' likelihood under that name."""
    rows: list[tuple[Any, ...]] = []
    has_growth = any(line.startswith("Growth_data") for line in blocks["Likelihoods_by_type"])
    for name in (*_BY_SERIES, *["Growth_likelihood"] * has_growth):
        lines = [each for label, each in _labelled(blocks.get(name, [])) if label != "posfun"]
        if lines:
            parts = np.broadcast_arrays(lines[0], lines[1] if len(lines) > 1 else 1.0, lines[-1])
            rows += [(name, n, *each) for n, each in enumerate(zip(*parts, strict=True), 1)]
    return Table.of("component series", "raw emphasis value", rows)


def penalties(blocks: Blocks) -> Table:
    rows = [
        (label.partition(" ")[2], *values)
        for label, values in _labelled(blocks["Penalties"])
        if label[:1].isdigit()
    ]
    return Table.of("name", "raw emphasis value", rows)


def parameters(blocks: Blocks) -> Table:
    rows = []
    for line in blocks["Estimated parameters"][1:]:
        label, _, fields = line.partition(" ")[2].rpartition(":")
        value, phase, *rest = numbers([f for f in fields.split() if f not in ("ok", "*-", "*+")])
        lower, upper, prior, gradient, error = rest[:5] or [np.nan] * 5
        name = label.strip(": ")
        rows.append((name, value, int(phase), lower, upper, prior, gradient, error or np.nan))
    measures = "lower upper prior gradient standard_error"
    return Table.of("name", f"value phase {measures}", rows, measures)


def reference_points(blocks: Blocks, fleets: Sequence[str]) -> Table:
    """Without a Hessian ADMB shows 0 for the whole stock's, and without a search for all."""
    found = []
    for label, values in _labelled(blocks.get("Derived quatities", [])[1:]):
        by_fleet = re.fullmatch(r"(\w+) +\((\d+)\)", label)
        name, fleet = (by_fleet[1], fleets[int(by_fleet[2]) - 1]) if by_fleet else (label, "")
        found.append((_POINTS.get(name, name), fleet, values[0], values[1] or np.nan))
    computed = {bool(fleet) for _, fleet, value, _ in found if value}
    rows = [
        (name, fleet, value if bool(fleet) in computed else np.nan, error)
        for name, fleet, value, error in found
    ]
    return Table.of("name fleet", "value standard_error", rows, "value standard_error")


def forecast(blocks: Blocks) -> Table:
    """0 stands for not computed."""
    rows = [
        (name, place, value or np.nan)
        for label, name in _FORECAST.items()
        for line in blocks.get(label, [])[:1]
        for place, value in enumerate(numbers(line.split()), 1)
    ]
    return Table.of("name element", "value", rows, "value", decimals=4)


def series(blocks: Blocks, fleets: Sequence[str], has_errors: bool) -> Table:
    """A log and its error are uninitialised memory unless gmacs.dat asked for them."""
    header, *lines = (line.split() for line in blocks["Summary"])
    if any(len(line) != len(header) for line in lines):
        raise ValueError("the rows of its Summary do not fit the header")
    table = np.array([numbers(line) for line in lines])
    first_fleet = header.index("Total_mortality") + 1
    names = {place: _SERIES[label] for place, label in enumerate(header) if label in _SERIES}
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
    return Table.of("name year", "value log_standard_error", rows, "value log_standard_error")
