"""The advice of `tier4` or `tier5`, in the form that the status and basis tables take."""

import csv
import io
import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from gmacspy.advice.history import Decisions
from gmacspy.advice.status import AbcRule, Row
from gmacspy.advice.tiers import Periods
from gmacspy.errors import InputError
from gmacspy.management.advice import P_STAR
from gmacspy.results.results import quantities_in
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.catches import YearsCatch
from gmacspy.runs.stored import open_stored
from gmacspy.tables.table import MISSING

_COMMANDS = ("tier4", "tier5")


@dataclass(frozen=True)
class TierResults:
    """The summary of `tier4` or `tier5`, and the text of each of its tables by name."""

    name: str
    summary: dict[str, Any]
    tables: dict[str, str]
    folder: Path | None

    def by_year(self, table: str, column: str) -> dict[int, float]:
        rows = csv.DictReader(io.StringIO(self.tables[table]))
        return {int(row["year"]): float(row[column]) for row in rows if row[column] != MISSING}


def open_tier_results(given: object) -> TierResults | None:
    """From a folder or an `Analysis`; None for anything that is not of `tier4` or `tier5`."""
    if isinstance(given, Analysis) and given.command in _COMMANDS:
        tables = {name: table.csv() for name, table in given.tables.items()}
        return TierResults(given.command, given.summary, tables, None)
    stored = open_stored(Path(given)) if isinstance(given, str | PathLike) else None
    if not stored or stored.command not in _COMMANDS:
        return None
    tables = {}
    for name in filter(stored.has, ("smooth.csv", "mating.csv", "catch.csv")):
        try:
            tables[name.removesuffix(".csv")] = stored.source(name).content.decode("utf-8")
        except InputError:
            raise InputError(
                f"{stored.folder / name} is missing or was changed. Run `gmacspy {stored.command}` "
                "again."
            ) from None
    return TierResults(stored.folder.resolve().name, stored.summary, tables, stored.folder)


@dataclass(frozen=True)
class TierAssessment:
    """A stock that has no model. Tier 4 has a smoothed survey for MMB, and Tier 5 has none."""

    results: TierResults
    name: str
    abc: AbcRule
    history: Decisions

    @property
    def unit(self) -> str:
        return self.results.summary["weight_unit"] or ""

    @property
    def tier(self) -> int:
        return self.results.summary["tier"]

    @property
    def year(self) -> int:
        """The last year whose fishery is over. In Tier 5 it is the last that has a catch."""
        if self.tier == 4:
            return self.results.summary["year"] - 1
        fished = (year for year, given in self.history.years.items() if "total_catch" in given)
        return max([*self.results.by_year("catch", "catch"), *fished])

    def amount(self, name: str) -> float:
        return quantities_in(self.results.summary).get(name, [math.nan])[0]

    @property
    def mmb(self) -> dict[int, float]:
        if "mating" in self.results.tables:
            return self.results.by_year("mating", "at_mating")
        return self.results.by_year("smooth", "predicted") if self.tier == 4 else {}

    @property
    def coming_mmb_from(self) -> str | None:
        return "survey" if self.tier == 4 else None

    @property
    def catches(self) -> dict[int, YearsCatch]:
        """Tier 5's own. Where a ratio stands for the discards, the total catch is not known."""
        if self.tier == 4 or self.results.summary.get("discard_ratio") is not None:
            return {}
        totals = self.results.by_year("catch", "catch")
        return {year: YearsCatch(math.nan, total, ()) for year, total in totals.items()}

    @property
    def outlook(self) -> Row:
        """Nothing projects such a stock."""
        return {}

    @property
    def basis(self) -> list[Row]:
        summary = self.results.summary
        spans = summary.get("reference_periods") or [summary["reference_years"]]
        years, ofl = str(Periods(spans)), quantities_in(summary)["ofl"]
        row = {
            "run": self.name,
            "year": self.year + 1,
            "tier": f"{self.tier}{summary.get('level', '')}",
            "b_msy": self.amount("b_msy"),
            "projected_mmb": self.amount("mmb"),
            **{name: self.amount(name) for name in ("status", "f_msy", "f_ofl")},
            "f_ofl_all_fleets": math.nan,
            "gamma": summary.get("gamma"),
            "reference_years": years,
            "natural_mortality": summary.get("m", math.nan),
            "ofl": ofl.value,
            "ofl_standard_error": ofl.standard_error,
            "retained_ofl": math.nan,
        }
        if self.tier == 5:  # the error of a mean catch is no measure of the chance of overfishing
            ofl = ofl._replace(standard_error=math.nan)
        abcs = self.abc.of_ofl(ofl, summary["abc_buffer"], summary.get("p_star", P_STAR))
        return [row | abcs | {"reference_label": years}]
