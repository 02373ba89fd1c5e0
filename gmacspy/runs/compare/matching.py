"""Which rows of two runs' tables stand for the same thing."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.results import Outputs, ReportTable
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Integers, Mask
from gmacspy.model.parameters.positions import Positions
from gmacspy.runs.reopen import open_run

_MOST_NAMED = 6
_SHIFTED = "Log_vn_aggregated"
"""GMACS gives a main parameter this label only once its labels are out of step."""


def _places(keys: Iterable[Any]) -> dict[tuple[Any, int], int]:
    """Rows with equal keys are told apart by their order. A key of None stands for no row."""
    seen: Counter[Any] = Counter()
    places = {}
    for place, key in enumerate(keys):
        if key is not None:
            seen[key] += 1
            places[key, seen[key]] = place
    return places


def _by_keys(a: Iterable[Any], b: Iterable[Any]) -> tuple[Integers, Integers]:
    in_b = _places(b)
    pairs = [(place, in_b[key]) for key, place in _places(a).items() if key in in_b]
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    return first, second


def paired(a: ReportTable, b: ReportTable) -> tuple[Integers, Integers]:
    """The places of the rows that both have."""
    if all(np.array_equal(a[key], b[key]) for key in a.keys):
        return np.arange(len(a)), np.arange(len(b))
    return _by_keys(a.rows(*a.keys), b.rows(*b.keys))


def _settings(table: ReportTable) -> list[str]:
    """Each parameter's phase and bounds, to the digits that every version prints."""
    rows = table.rows("phase", "lower", "upper")
    return [f"{phase} {round(lower, 4):.5g} {round(upper, 4):.5g}" for phase, lower, upper in rows]


def paired_parameters(
    a: ReportTable, b: ReportTable, *, labelled_alike: bool
) -> tuple[Integers, Integers]:
    """The places of the parameters that both runs have. GMACS's labels alone are not reliable.

    Two lists with the same phases and bounds throughout are paired in order. Otherwise they go by
    label; and where the runs label in different ways, those left over go in order, as far as their
    phases and bounds line up.
    """
    settings = np.array(_settings(a)), np.array(_settings(b))
    years = [np.array([_year_in(name) for name in table["name"]]) for table in (a, b)]

    def agree_in_year(first: Any, second: Any) -> Mask:
        one, other = years[0][first], years[1][second]
        return (one == other) | (one * other == 0)

    if np.array_equal(*settings) and agree_in_year(..., ...).all():
        return np.arange(len(a)), np.arange(len(b))
    pairs = [np.array(paired(a, b))]
    for is_estimated in () if labelled_alike else (True, False):
        rest = [
            np.setdiff1d(np.flatnonzero(np.isfinite(table["lower"]) == is_estimated), places)
            for table, places in zip((a, b), pairs[0], strict=True)
        ]
        one, other = (each[places].tolist() for each, places in zip(settings, rest, strict=True))
        if not is_estimated and one != other:
            continue  # a fixed parameter shows only its phase, which is too little to align by
        for i, j, count in SequenceMatcher(None, one, other, autojunk=False).get_matching_blocks():
            pairs.append(np.array([rest[0][i : i + count], rest[1][j : j + count]]))
    first, second = np.hstack(pairs)
    kept = agree_in_year(first, second)
    return first[kept], second[kept]


def _year_in(label: str) -> int:
    match = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", label)
    return int(match[0]) if match else 0


def with_true_names(a: Outputs, b: Outputs) -> tuple[Outputs, Outputs] | None:
    """Both runs with parameters named from their inputs, if the labels need it and can be."""
    if not (len(a.parameters) and len(b.parameters)):
        return None
    labels = a.parameters["name"].tolist()
    if labels == b.parameters["name"].tolist() and not any(_SHIFTED in each for each in labels):
        return None
    first = _renamed(a)
    return (first, second) if first and (second := _renamed(b)) else None


def _renamed(run: Outputs) -> Outputs | None:
    try:
        case = open_run(run.path).case
        every = Positions(case, Axes(case)).parameters.entries if case else []
    except InputError:
        return None
    entries = [entry for entry in every if not entry.is_filler]
    is_estimated = np.isfinite(run.parameters["lower"]).tolist()
    if [entry.phase > 0 for entry in entries] != is_estimated or any(
        entry.line and entry.line.vector for entry in entries
    ):
        return None

    def named(table: ReportTable, names: list[str], start: int = 0) -> ReportTable:
        if len(table) < start + len(names):
            return table
        column = table["name"].tolist()
        column[start : start + len(names)] = names
        return replace(table, columns={**table.columns, "name": np.array(column)})

    estimated = [entry.name for entry in entries if entry.phase > 0]
    is_whole = len(run.par_file) == 1 + len(every)
    return replace(
        run,
        parameters=named(run.parameters, [entry.name for entry in entries]),
        par_file=named(run.par_file, [e.name for e in every], 1) if is_whole else run.par_file,
        std_file=named(run.std_file, estimated),
    )


def paired_listings(a: ReportTable, b: ReportTable) -> tuple[Integers, Integers]:
    """The places of the rows that two par or std files share.

    Where the two list other things, rows go by their real names, and so by year.
    """
    are_named = all((table["name"] != table["admb_name"]).sum() > 1 for table in (a, b))
    dated = (
        [name for name in table["name"].tolist() if name.startswith("log of SSB")]
        for table in (a, b)
    )
    if np.array_equal(a["admb_name"], b["admb_name"]) and (
        not are_named or next(dated) == next(dated)
    ):
        return np.arange(len(a)), np.arange(len(b))
    return _by_keys(*(_listing_keys(table, are_named) for table in (a, b)))


def repeats(table: ReportTable) -> Integers:
    """The rows of a std file's `ParsOut`, which repeat values that have a name elsewhere."""
    return np.flatnonzero(np.char.startswith(table["admb_name"], "ParsOut"))


def _listing_keys(table: ReportTable, is_named: bool) -> list[Any]:
    """Without real names, recruits go by sex and by their place among the years."""
    keys: list[Any] = table["name" if is_named else "admb_name"].tolist()
    years = sum(key.startswith("sd_log_ssb") for key in keys)
    for place, key in enumerate(keys if years else ()):
        if recruits := re.fullmatch(r"sd_log_recruits\((\d+)\)", key):
            keys[place] = divmod(int(recruits[1]) - 1, years)
    for place in repeats(table):
        keys[place] = None
    return keys


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
