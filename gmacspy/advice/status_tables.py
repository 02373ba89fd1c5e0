"""The status and basis tables as they are printed, once for each unit."""

import math
from collections.abc import Iterator, Mapping, Sequence

from gmacspy.advice.status import RECENT_YEARS, Row
from gmacspy.tables.documents import Printed

_STATUS = {
    "msst": "MSST",
    "mmb": "Biomass (MMB)",
    "tac": "TAC",
    "retained_catch": "Retained catch",
    "total_catch": "Total catch",
    "ofl": "OFL",
    "abc": "ABC",
}
_BASIS = {
    "tier": "Tier",
    "b_msy": "B_MSY",
    "projected_mmb": "Biomass (MMB)",
    "status": "B / B_MSY",
    "f_ofl": "F_OFL",
    "gamma": "Gamma",
    "reference_label": "Basis for B_MSY",
    "natural_mortality": "Natural mortality",
}
_ABCS = {
    "f_msy": "F_MSY",
    "ofl": "OFL",
    "retained_ofl": "Retained OFL",
    "buffer": "Buffer",
    "abc_buffer": "Buffer x OFL",
    "p_star": "P*",
    "abc_p_star": "ABC by P*",
    "abc_buffered_p_star": "Buffer x ABC by P*",
}
_POOLED = {
    "status": "Own B / B_MSY",
    "f_ofl": "F_OFL",
    "ofl": "OFL",
    "abc": "ABC",
    "pooled_status": "Pooled B / B_MSY",
    "pooled_f_ofl": "Pooled F_OFL",
    "pooled_ofl": "Pooled OFL",
    "pooled_abc": "Pooled ABC",
}
_DECIMALS = {"status": 2, "f_ofl": 3, "f_msy": 3, "natural_mortality": 2, "gamma": 2}
_DECIMALS |= {"buffer": 2, "p_star": 2, "pooled_status": 3, "pooled_f_ofl": 3}


def unit_label(unit: str) -> str:
    return "unit not named" if unit == "unnamed" else unit.replace("_", " ")


def recent(rows: Sequence[Row]) -> list[Row]:
    """The years that a SAFE report prints."""
    return [row for row in rows if row["year"] > rows[-1]["year"] - RECENT_YEARS]


def to_same_decimals(values: Sequence[float | None], digits: int = 4) -> list[str]:
    """A column of numbers as text, all with the same decimals.

    There are enough to give the median value `digits` digits, and a few more if the smallest
    would otherwise be 0.
    """
    sizes = sorted(abs(x) for x in values if x and math.isfinite(x)) or [1.0]
    middle, least = (math.floor(math.log10(x)) for x in (sizes[len(sizes) // 2], sizes[0]))
    decimals = max(digits - 1 - middle, min(-least, digits - middle + 1 if middle > 0 else 0), 0)
    return [_cell(x, min(decimals, 6)) for x in values]


def _cell(value: float | str | None, decimals: int) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.{decimals}f}" if math.isfinite(value) else ""


def _tables(rows: Sequence[Row], labels: Mapping[str, str], caption: str) -> Iterator[Printed]:
    """A table for each unit. It names the runs only if there are several, and gamma in Tier 4."""
    labels = {n: x for n, x in labels.items() if n != "gamma" or any(row[n] for row in rows)}
    has_runs = len({row["run"] for row in rows} - {None}) > 1
    keys = ["Year", "Run"] if has_runs else ["Year"]
    for unit in dict.fromkeys(row["unit"] for row in rows):
        own = [row for row in rows if row["unit"] == unit]
        columns = [[row["season"] for row in own]]
        if has_runs:
            columns.append([row["run"] or "" for row in own])
        for name in labels:
            values = [row[name] for row in own]
            is_weight = name not in (*_DECIMALS, "tier", "reference_label", "cut")
            cells = [_cell(value, _DECIMALS.get(name, 0)) for value in values]
            columns.append(to_same_decimals(values) if is_weight else cells)
        lines = list(zip(*columns, strict=True))
        yield Printed(caption.format(unit_label(unit)), [*keys, *labels.values()], lines, len(keys))


def status_tables(rows: Sequence[Row]) -> list[Printed]:
    """`rows` are from `in_units`."""
    caption = (
        "Status and catch specifications ({}). Total catch is retained catch and dead discards."
    )
    if rows[-1]["mmb_from"] == "projection":
        caption += " The last year's MMB is projected, after a catch of the OFL."
    elif rows[-1]["mmb_from"]:
        caption += " MMB is from the smoothed survey."
    if any(row["mmb_from"] and not row["run"] and not row["msst"] > 0 for row in rows):
        caption += " In a past year without an MSST, the MMB is this assessment's estimate."
    return list(_tables(rows, _STATUS, caption))


def basis_tables(rows: Sequence[Row], status: Sequence[Row]) -> list[Printed]:
    """The basis, the ABC by each method, and any advice under a pooled status.

    `status` is the status table, which says where the MMB is from.
    """
    rows = [{"reference_label": row["reference_years"]} | row for row in rows]
    latest = [row for row in rows if row["year"] == rows[-1]["year"]]
    labels = _BASIS
    is_projected = status[-1]["mmb_from"] == "projection"
    source = "projected under the OFL" if is_projected else "from the smoothed survey"
    basis = f"Basis for the OFL ({{}}). MMB is {source}, and F is the directed fishery's."
    if str(rows[-1]["tier"]).startswith("3"):
        basis += " Recruits are dated by the start of the next year, one later than in GMACS."
    elif rows[-1]["tier"] == "5":
        basis = "Basis for the OFL ({}). The OFL is the mean catch of these years."
        labels = {"tier": "Tier", "reference_label": "Years of the mean catch", "ofl": "OFL"}
    ways = "The OFL, and the ABC by each method ({}). The buffer is the share that is kept."
    tables = [*_tables(rows, labels, basis), *_tables(latest, _ABCS, ways)]
    if "pooled_ofl" in rows[-1]:
        pooled = (
            "Advice by each area's own status, and by the pooled status ({}). The pooled status is "
            "the sum of the areas' projected MMB over the sum of their B_MSY. It sets the share of "
            "each area's own F_MSY."
        )
        tables += _tables(latest, _POOLED, pooled)
    return tables


def buffer_tables(status: Sequence[Row]) -> list[Printed]:
    """Each year's buffer, in the first unit. There is no table unless a past year has one."""
    rows = [row for row in status if row["unit"] == status[0]["unit"] and (row["ofl"] or 0) > 0]
    rows = [row | {"buffer": row["abc"] / row["ofl"]} for row in rows if row["abc"] >= 0]
    if len({row["year"] for row in rows}) < 2:
        return []
    labels = {"ofl": "OFL", "abc": "ABC", "buffer": "ABC / OFL", "cut": "Below the OFL by"}
    caption = "The ABC's buffer in each year ({}). Past years' are from the history file."
    rows = [row | {"cut": f"{1 - row['buffer']:.0%}"} for row in rows]
    return list(_tables(rows, labels, caption))
