"""`Gmacsall.out`, from GMACS 2.01 on."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.formats.results import estimates
from gmacspy.formats.results.blocks import number, numbers, read_blocks
from gmacspy.formats.results.early import Arrays
from gmacspy.formats.results.estimates import Blocks
from gmacspy.formats.results.record import Outputs, ReportTable
from gmacspy.formats.titles import version_in

_CURVES = {"slx_capture": "capture", "slx_retaind": "retention", "slx_discard": "discard"}
_COUNTED = ("year", "season", "period", "from_class")
_MATURITIES = {"1": "mature", "2": "immature"}
_WORDS = {
    "all": "undetermined",
    "both": "undetermined",
    "male+female": "undetermined",
    "biommass": "biomass",
    "mass": "biomass",
    "discard": "discarded",
}


def _long(keys: str, lines: Iterable[str]) -> ReportTable:
    """From rows of labels and values. The last key counts along the values."""
    *names, along = keys.split()
    rows = [line.split() for line in lines]
    counts = [len(row) - len(names) for row in rows]
    if len(set(counts)) > 1:
        raise ValueError(f"the rows of a table by {', '.join(names)} differ in length")
    columns = {}
    for place, name in enumerate(names):
        labels = [row[place] for row in rows]
        if name == "maturity":
            labels = [_MATURITIES.get(label, label) for label in labels]
        columns[name] = np.array(labels, dtype=int if name in _COUNTED else str).repeat(counts)
    columns[along] = np.tile(np.arange(1, max(counts, default=0) + 1), len(rows))
    columns["value"] = np.array(numbers([each for row in rows for each in row[len(names) :]]))
    return ReportTable((*names, along), columns)


def _growth(blocks: Blocks) -> ReportTable:
    lines = []
    for name, rows in blocks.items():
        if match := re.fullmatch(r"growth_matrix_([a-z]+)_(\d+)", name):
            columns = enumerate(zip(*(row.split() for row in rows), strict=True), 1)
            lines += [f"{match[1]} {match[2]} {n} {' '.join(each)}" for n, each in columns]
    return _long("sex period from_class size_class", lines)


def read_gmacsall(path: Path, text: str) -> Outputs:
    if not re.search(r"^priorDensity.*\n.*\n", text, re.MULTILINE):
        raise ValueError("its last block, priorDensity, is missing")
    blocks = read_blocks(text)
    early = Arrays(text) if re.search("^fleetname", text, re.MULTILINE) else None
    blocks = early.completed(blocks) if early else blocks
    for name in ("Likelihoods_by_type", "Penalties", "Estimated parameters", "Summary"):
        if not blocks.get(name):
            raise ValueError(f"it has no block {name}")

    def stated(label: str) -> str:
        match = re.search(rf"^[# -]*{label}[^:\n]*:(.*)$", text, re.MULTILINE)
        return match[1].strip() if match else ""

    def rows(name: str) -> list[str]:
        return blocks.get(name, [])[1:]

    title = text.lstrip().partition("\n")[0]
    failure = re.search(r"gmacspy.*; ([A-Z ]+)$", title)
    repairs = re.search(r"gmacspy.*; Repairs ([\w,-]+)", title)
    random = re.search(r"gmacspy.*; Marginal, random effects ([^;\s]+)", title)
    older_sizes = re.search(r"^# ?Sex Maturity Year 1 .*\n( {9}.*)", text, re.MULTILINE)
    sizes = stated("size_midpoints") or (older_sizes[1] if older_sizes else "")
    fleets, calls = tuple(stated("Fleets").split()), stated("Number of function evaluations")
    years = re.fullmatch(r"\d+ +(\d+)\D+end year is (\d+)", stated("Year_range"))
    if early:
        fleets, sizes = early.fleets, " ".join(early.vector("mid_points"))
    molting, maturing = rows("Molt probability"), rows("mature_probability")
    if not maturing and any(row.split()[2] == "2" for row in rows("Natural_mortality-by-class")):
        molting, maturing = [], molting  # 2.01 gives the terminal molt's under that name
    if maturing and version_in(title).startswith("2.01"):
        blocks.pop("Tagging", None)  # it holds the molt increments of both sexes as the males'
    parameters = estimates.parameters(blocks)
    has_errors = bool(np.isfinite(parameters["standard_error"]).any())
    groups = {name: name[2:-1] for name in blocks if re.fullmatch(r"N\((?!sex)\w+\)", name)}
    outputs = Outputs(
        path=path,
        program="gmacspy" if "gmacspy" in title else "ADMB",
        version=version_in(title),
        failure=failure[1].lower() if failure else "",
        repairs=tuple(repairs[1].split(",")) if repairs else (),
        random_effects=tuple(random[1].split(",")) if random else (),
        stock=stated("Stock being assessed"),
        weight_unit=stated("Weight unit"),
        numbers_unit=stated("Numbers unit"),
        fleets=fleets,
        sizes=tuple(numbers(sizes.split())),
        evaluations=int(calls) if calls else None,
        largest_gradient=abs(number(stated("Maximum gradient") or "nan")),
        peel=int(years[2]) - int(years[1]) if years else None,
        likelihoods=estimates.likelihoods(blocks),
        series_likelihoods=estimates.series_likelihoods(blocks),
        penalties=estimates.penalties(blocks),
        parameters=parameters,
        reference_points=estimates.reference_points(blocks, fleets),
        forecast=estimates.forecast(blocks),
        series=estimates.series(blocks, fleets, has_errors),
        catches=_catches(blocks),
        indices=_indices(blocks),
        compositions=_compositions(blocks),
        composition_statistics=_composition_statistics(blocks),
        sample_sizes=_sample_sizes(blocks),
        increments=_increments(blocks),
        selectivity=_long(
            "curve year sex fleet size_class",
            (f"{curve} {row}" for name, curve in _CURVES.items() for row in rows(name)),
        ),
        natural_mortality=_long("year sex maturity size_class", rows("Natural_mortality-by-class")),
        fishing_mortality=_long(
            "sex fleet year season", rows("Fully-selected_FM_by_season_sex_and_fishery")
        ),
        numbers=_long(
            "group year size_class",
            (f"{group} {row}" for name, group in groups.items() for row in rows(name)),
        ),
        molting=_long("sex year size_class", molting),
        maturing=_long("sex year size_class", maturing),
        growth=_growth(blocks),
        weights=_long("sex maturity year size_class", rows("BiomassByXM")),
    )
    return _rounded(outputs) if early else outputs


def _rounded(outputs: Outputs) -> Outputs:
    """Early reports show four decimals, and the first of them only six digits."""
    tables = {name: each for name, each in vars(outputs).items() if isinstance(each, ReportTable)}
    digits = 6 if outputs.version == "2.01.A" else 15
    shown: dict[str, Any] = {n: replace(t, decimals=4, digits=digits) for n, t in tables.items()}
    return replace(outputs, **shown)


def _word(text: str) -> str:
    """Versions differ in their words for the same thing."""
    return _WORDS.get(text.lower(), text.lower())


def _type(text: str) -> str:
    return "total" if text == "All" else _word(text)


def _rows(blocks: Blocks, name: str) -> Iterator[list[str]]:
    return (line.split() for line in blocks.get(name, [])[1:])


def _catches(blocks: Blocks) -> ReportTable:
    rows = [
        (
            *(int(series), fleet, int(year), int(season), _word(sex), _type(kind), _word(units)),
            *numbers([observed, cv, *rest[-2:]]),
        )
        for series, year, fleet, season, sex, observed, cv, kind, units, *rest in _rows(
            blocks, "Catch_fit_summary"
        )
    ]
    others = "type units observed cv predicted residual"
    return ReportTable.of("series fleet year season sex", others, rows, decimals=4)


def _indices(blocks: Blocks) -> ReportTable:
    rows = []
    for row in _rows(blocks, "Index_fit_summary"):
        year, fleet, season, sex, maturity, *observed, units, q, _, predicted = row[-12:]
        labels = int(row[0]), fleet, int(year), int(season), _word(sex), _word(maturity)
        rows.append((*labels, _word(units), *numbers([*observed, q, predicted])))
    others = "maturity units observed cv actual_cv q predicted"
    return ReportTable.of("series fleet year season sex", others, rows, decimals=4)


def _compositions(blocks: Blocks) -> ReportTable:
    rows: list[tuple[Any, ...]] = []
    for _, series, year, fleet, season, sex, kind, *rest in _rows(blocks, "Size_fit_summary"):
        words = next(place for place, field in enumerate([*rest, "0"]) if not field[0].isalpha())
        size, *shares = numbers(rest[words:])
        keys, labels = (int(series), fleet, int(year), int(season)), (_word(sex), _type(kind), size)
        pairs = zip(shares[: len(shares) // 2], shares[len(shares) // 2 :], strict=True)
        rows += [(*keys, place, *labels, *pair) for place, pair in enumerate(pairs, 1)]
    others = "sex type sample_size observed predicted"
    return ReportTable.of("series fleet year season bin", others, rows, decimals=4)


def _composition_statistics(blocks: Blocks) -> ReportTable:
    """Where a residual is not a number, ADMB's median depends on the order of the rows."""
    spreads = [numbers(line.split()) for line in blocks.get("sdnr_MAR_lf", [])]
    weights = numbers("".join(blocks.get("Francis_weights", [])[:1]).split())
    optional = "mar" if weights else "mar francis_weight"
    weights = weights or [np.nan] * len(spreads)
    rows = [
        (series, sdnr, mar if np.isfinite(sdnr) else np.nan, weight)
        for series, ((sdnr, mar), weight) in enumerate(zip(spreads, weights, strict=True), 1)
    ]
    return ReportTable.of("series", "sdnr mar francis_weight", rows, optional, decimals=4)


def _sample_sizes(blocks: Blocks) -> ReportTable:
    rows = [
        (int(series), int(row), *numbers(rest))
        for series, row, *rest in _rows(blocks, "Sample_size_multipliers")
    ]
    return ReportTable.of("series row", "multiplier effective input", rows, decimals=4)


def _increments(blocks: Blocks) -> ReportTable:
    sexes = ("undetermined", "male", "female")
    rows = [
        (place, sexes[int(row[0])], *numbers(row[1:3]), number(row[3]) or np.nan)
        for place, row in enumerate(_rows(blocks, "growth_data"), 1)
    ]
    return ReportTable.of("row", "sex size observed predicted", rows, "predicted", decimals=4)
