"""What the commands that give advice share: the ABC, reference years, and tables of advice."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gmacspy.analyses import check_option
from gmacspy.errors import InputError
from gmacspy.management.advice import p_star_abc
from gmacspy.management.derived import Quantity
from gmacspy.model.indexing.arrays import Integers
from gmacspy.output.summary import plain
from gmacspy.report.run import Run, open_runs
from gmacspy.report.side_by_side import WEIGHTS
from gmacspy.report.units import MILLION_LB, tonnes_in

BUFFER = 0.75
"""The ABC's share of the OFL where no projection file gives one."""


def one_run(folder: str | PathLike[str], weight_unit: str | None = None) -> Run:
    runs = open_runs([Path(folder)], (), weight_unit)
    if len(runs) > 1:
        raise InputError(f"{folder} holds {len(runs)} runs: give the folder of one")
    return runs[0]


def checked_buffer(buffer: float | None, usual: float, warnings: list[str]) -> float:
    if buffer is None:
        return usual
    check_option("buffer", buffer, 0, 1)
    if buffer < 0.5:
        warnings.append(
            f"The ABC is {buffer:.0%} of the OFL: the buffer is the share that is kept, as in the "
            f"projection file. For a cut of {buffer:.0%}, give {1 - buffer:g}."
        )
    return buffer


def checked_years(span: Sequence[int], years: Integers) -> tuple[int, int]:
    """The first and last reference years, which must lie within `years`."""
    if len(span) != 2 or not years.min() <= span[0] <= span[1] <= years.max():
        raise InputError(
            f"the reference years must be a first and a last from {years.min()} to {years.max()}, "
            f"not {' '.join(map(str, span))}"
        )
    return int(span[0]), int(span[1])


def with_abcs(advice: dict[str, Quantity], buffer: float, p_star: float) -> dict[str, Quantity]:
    if not 0 < p_star < 1:
        raise InputError(f"P* must be between 0 and 1, not {p_star}")
    ofl, error = advice["ofl"]
    shares = {"abc": buffer, "abc_p_star": p_star_abc(ofl, error, p_star) / ofl if ofl else 1.0}
    return advice | {name: Quantity(share * ofl, share * error) for name, share in shares.items()}


def management_summary(advice: Mapping[str, Quantity]) -> dict[str, dict[str, float | None]]:
    """As under `management` in a fit's summary."""
    return {n: {"value": plain(x), "standard_error": plain(e)} for n, (x, e) in advice.items()}


def management_rows(advice: Mapping[str, Quantity], unit: str) -> list[dict[str, Any]]:
    """Weights are in `unit`, and if that is known, in tonnes and million lb too."""
    rows = []
    for name, (value, error) in advice.items():
        row = {"quantity": name, "value": value, "standard_error": error}
        if tonnes := tonnes_in(unit):
            weight = value * tonnes if name in WEIGHTS else math.nan
            row |= {"tonnes": weight, "million_lb": weight / MILLION_LB}
        rows.append(row)
    return rows
