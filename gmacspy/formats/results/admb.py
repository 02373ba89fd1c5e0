"""ADMB's own files: par, std and cor. Real names come from a `Gmacsall.out` read before them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gmacspy.formats.results.blocks import number, numbers
from gmacspy.formats.results.record import Outputs, ReportTable


def _numbered(names: list[str]) -> list[str]:
    """The elements of a vector share a name, and are told apart as `name(1)`, `name(2)`."""
    totals, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name}({seen[name]})" if totals[name] > 1 else name)
    return numbered


def _real_names(outputs: Outputs, names: list[str]) -> list[str]:
    """A par file also holds a placeholder for each fleet without deviations in F."""
    known = outputs.parameters["name"].tolist() if len(outputs.parameters) else []
    placeholders = {
        f"log_{kind}[{place}]"
        for kind in ("fdev", "fdov")
        for place, fleet in enumerate(outputs.fleets, 1)
        if not any(name.startswith(f"Log_{kind}_{fleet}_year") for name in known)
    }
    listed = [name for name in names if name not in placeholders]
    real = dict(zip(listed, known, strict=True)) if len(listed) == len(known) else {}
    return [real.get(name, name) for name in names]


def with_par(outputs: Outputs, text: str) -> Outputs:
    heading, *parts = re.split(r"^# *(\S+):[^\S\n]*$", text, flags=re.MULTILINE)
    vectors = zip(parts[::2], parts[1::2], strict=True)
    pairs = [(name, number(each)) for name, body in vectors for each in body.split()]
    totals = re.search(r"function value = *(\S+) +Maximum gradient component = *(\S+)", heading)
    if not (pairs and totals):
        raise ValueError("it has no objective or no parameters")
    names, values = _numbered([name for name, _ in pairs]), [value for _, value in pairs]
    rows = [("objective", "Total", number(totals[1]))]
    rows += zip(names, _real_names(outputs, names), values, strict=True)
    table = ReportTable.of("admb_name", "name value", rows, decimals=11, digits=11)
    if len(outputs.parameters):
        return replace(outputs, par_file=table)
    return replace(outputs, par_file=table, largest_gradient=number(totals[2]))


def _listing(outputs: Outputs, rows: list[list[str]]) -> ReportTable:
    if not rows:
        raise ValueError("it lists nothing")
    names = _numbered([row[1] for row in rows])
    real = dict(zip(names, names, strict=True))
    if len(outputs.parameters):
        estimated = outputs.parameters["name"][np.isfinite(outputs.parameters["lower"])].tolist()
        years = outputs.series.where(name="ssb")["year"].tolist()
        recruits = [f"{sex} recruits in {year}" for sex in ("male", "female") for year in years]
        real |= zip(names, estimated, strict=False)
        real |= {f"ParsOut({n})": name for n, name in enumerate(estimated, 1)}
        real |= {f"sd_log_ssb({n})": f"log of SSB in {year}" for n, year in enumerate(years, 1)}
        real |= {f"sd_log_recruits({n})": f"log of {each}" for n, each in enumerate(recruits, 1)}
    cells = [
        (name, real[name], number(row[2]) or np.nan, number(row[3]) or np.nan)
        for name, row in zip(names, rows, strict=True)
    ]
    measures = "value standard_error"
    return ReportTable.of("admb_name", f"name {measures}", cells, measures, decimals=11, digits=5)


def with_std(outputs: Outputs, text: str) -> Outputs:
    rows = [line.split() for line in text.strip().split("\n")[1:]]
    return replace(outputs, std_file=_listing(outputs, rows))


def with_cor(outputs: Outputs, text: str) -> Outputs:
    rows = [line.split() for line in text.strip().split("\n")[2:]]
    correlations = np.zeros((len(rows), len(rows)))
    for place, row in enumerate(rows):
        if len(row) != place + 5:
            raise ValueError(f"row {place + 1} does not have {place + 1} correlations")
        correlations[place, : place + 1] = correlations[: place + 1, place] = numbers(row[4:])
    listing = outputs.std_file if len(outputs.std_file) else _listing(outputs, rows)
    return replace(outputs, std_file=listing, correlations=correlations)
