"""One run's results, with what only its inputs can tell."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.results import Outputs, ReportTable, read_outputs
from gmacspy.management.advice import P_STAR
from gmacspy.management.derived import Quantity, abcs
from gmacspy.model.axes import Axes
from gmacspy.model.parameters.positions import Positions
from gmacspy.results.inputs import FOLDER
from gmacspy.runs.finding import find_runs, short_names, signature
from gmacspy.runs.reopen import staleness
from gmacspy.runs.side_by_side import own_summary, quantities
from gmacspy.spec.case import Case
from gmacspy.spec.projection import ControlRule
from gmacspy.tables.folder import checksum
from gmacspy.units import check_weight_unit

_ECHOED = {"alpha": "OFLalpha", "beta": "OFLbeta", "buffer": "ABCBuffer"}


@dataclass(frozen=True)
class ShownRun:
    name: str
    outputs: Outputs
    summary: dict[str, Any]
    """Empty for a run of ADMB's."""
    case: Case | None
    """None where the inputs were not found."""
    advice: dict[str, Quantity]
    signature: str | None
    stale: Sequence[str] = ()
    """Why the results may not be current."""
    checksum: str = ""
    """Of its `Gmacsall.out`."""

    @property
    def years(self) -> np.ndarray:
        return self.outputs.series.where(name="ssb")["year"]

    @property
    def rule(self) -> ControlRule | None:
        return self.case.projection.rule if self.case else None

    @property
    def directed(self) -> list[str]:
        return _directed(self.outputs, self.case)


def open_runs(
    paths: Sequence[Path], names: Sequence[str], weight_unit: str | None, *, needed: bool = True
) -> list[ShownRun]:
    check_weight_unit(weight_unit)
    found = find_runs(paths, needed=needed)
    if names and not (len(names) == len(set(names)) == len(found) and all(map(str.strip, names))):
        listed = ", ".join(map(str, found))
        raise InputError(f"give a different --name for each run, in this order: {listed}")
    named = zip(names or (short_names(found) if found else ()), found, strict=True)
    return [open_run(name, path, weight_unit) for name, path in named]


def open_run(name: str, path: Path, weight_unit: str | None = None) -> ShownRun:
    outputs = read_outputs(path)
    if not len(outputs.series):
        raise InputError(f"a report needs a Gmacsall.out, which {path} neither is nor holds")
    outputs = replace(outputs, weight_unit=weight_unit or outputs.weight_unit)
    summary = own_summary(outputs)
    folder = path if path.is_dir() else path.parent
    case = next((each for each in _cases(folder, summary) if _is_of(each, outputs, folder)), None)
    outputs = _with_true_names(outputs, case) if case else outputs
    state = signature(path), staleness(path), checksum(outputs.files[0].read_bytes())
    return ShownRun(name, outputs, summary, case, _advice(outputs, case), *state)


def _cases(folder: Path, summary: dict[str, Any]) -> Iterator[Case]:
    """gmacspy keeps a copy of the inputs. ADMB runs among them, and its files may be moved down."""
    places = [folder / FOLDER, *(() if summary else (folder, folder.resolve().parent))]
    for place in filter(Path.is_dir, places):
        try:
            yield load(locate(place), summary.get("gmacs_version"))
        except InputError:
            continue


def _is_of(case: Case, outputs: Outputs, folder: Path) -> bool:
    """Whether these inputs have the run's fleets, sizes and indices, and the rule it echoed."""
    dimensions, fitted = case.data.dimensions, outputs.indices
    given = np.array([row.observed for row in case.data.indices])
    seen = fitted["observed"][:, None] if len(fitted) else np.zeros((0, 1))
    echo = find_named(folder, "gmacs_in.prj")
    text = echo.read_text(encoding="utf-8", errors="replace") if echo.is_file() else ""
    echoed = {
        name: float(found[1])
        for name, label in _ECHOED.items()
        if (found := re.search(rf"^# *{label}\s+(\d+(\.\d*)?)\s", text, re.MULTILINE))
    }
    return (
        (dimensions.fleets, dimensions.classes) == (outputs.fleets, len(outputs.sizes))
        and bool(np.isclose(seen, given, rtol=1e-6, atol=1e-4).any(axis=1).all())
        and all(abs(getattr(case.projection.rule, n) - x) < 1e-4 for n, x in echoed.items())
    )


def _with_true_names(outputs: Outputs, case: Case) -> Outputs:
    """`Gmacsall.out` gives the parameters after a size break in M the labels of others."""
    entries = [e for e in Positions(case, Axes(case)).parameters.entries if not e.is_filler]
    if len(entries) != len(outputs.parameters) or not any(e.is_size_break for e in entries):
        return outputs

    def renamed(table: ReportTable, names: list[str]) -> ReportTable:
        rest = table["name"][len(names) :].tolist()
        return replace(table, columns={**table.columns, "name": np.array(names + rest)})

    listing, estimated = outputs.std_file, [entry.name for entry in entries if entry.phase > 0]
    return replace(
        outputs,
        parameters=renamed(outputs.parameters, [entry.name for entry in entries]),
        std_file=renamed(listing, estimated) if len(listing) >= len(estimated) > 0 else listing,
    )


def _directed(outputs: Outputs, case: Case | None) -> list[str]:
    """Without the inputs, the fleets that retain catch."""
    if case:
        pairs = zip(outputs.fleets, case.projection.is_bycatch, strict=True)
        return [fleet for fleet, is_bycatch in pairs if not is_bycatch]
    return list(dict.fromkeys(outputs.catches.where(type="retained")["fleet"].tolist()))


def _advice(outputs: Outputs, case: Case | None) -> dict[str, Quantity]:
    """The run's own quantities, and those that ADMB leaves to the reader."""
    found = quantities(outputs)
    if "ofl" not in found or "abc" in found:
        return found
    for name in ("f_msy", "f_ofl"):
        rows = outputs.reference_points.where(name=name).rows("fleet", "value", "standard_error")
        parts = [Quantity(*pair) for fleet, *pair in rows if fleet in _directed(outputs, case)]
        total = Quantity(sum(part.value for part in parts), math.nan)
        found[name] = parts[0] if len(parts) == 1 else total
    both = abcs(found["ofl"], case.projection.rule.buffer if case else math.nan, P_STAR)
    is_known = {"abc": case, "abc_p_star": all(x > 0 for x in found["ofl"])}
    return found | {name: each for name, each in both.items() if is_known[name]}
