"""How a CPUE index is to be made: its family, its terms and their selection."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gmacspy.errors import InputError
from gmacspy.preparation.conditions import level_key
from gmacspy.preparation.cpue.families import POWERS, THETAS
from gmacspy.preparation.cpue.pots import Screening, seems_a_measure
from gmacspy.preparation.cpue.terms import GlmTerm, Variable, factors, settled
from gmacspy.preparation.options import check_choice, check_range
from gmacspy.preparation.prepared import listed
from gmacspy.preparation.records import Records, Source
from gmacspy.tables.csv_table import CsvTable


@dataclass(frozen=True, kw_only=True)
class Method:
    """The options of `prepare_cpue` that say how an index is made."""

    year: GlmTerm
    offered: list[GlmTerm]
    forced: list[GlmTerm]
    random: list[GlmTerm]
    family: str
    theta: float | None
    power: float | None
    select: str
    pearson: bool
    area: Variable | None
    area_sizes: Mapping[str, float] | None = None  # by `level_key`; None weighs the areas alike
    least_pots: int
    seed: int

    def __post_init__(self) -> None:
        check_choice("the family", self.family, ("negative-binomial", "tweedie", "lognormal"))
        check_choice("the selection", self.select, ("caic-r2", "aic", "none"))
        check_range("theta", self.theta, *THETAS)
        check_range("the power", self.power, *POWERS)
        is_negative_binomial = self.family == "negative-binomial"
        if self.theta and not is_negative_binomial:
            raise InputError(f"--theta is for the negative binomial, not the {self.family}")
        if self.power and self.family != "tweedie":
            raise InputError("--power is for --family tweedie")
        if self.pearson and (self.random or not is_negative_binomial):
            raise InputError("--pearson is for the negative binomial GLM alone")
        if self.random and self.family == "tweedie":
            raise InputError("random intercepts are not supported with --family tweedie")
        if self.random and self.area:
            raise InputError("the year-by-area index takes no random intercepts")
        if not self.area and self.least_pots != 10:
            raise InputError("--least-pots is for the year-by-area index; give --area")

    @property
    def every_term(self) -> list[GlmTerm]:
        """The fixed terms, from year."""
        area = [GlmTerm((self.area,))] if self.area else []
        return list(dict.fromkeys([self.year, *area, *self.offered, *self.forced]))

    @property
    def variables(self) -> list[Variable]:
        return [
            variable for term in (*self.every_term, *self.random) for variable in term.variables
        ]

    def found_in(self, records: Records, screening: Screening, areas: Source | None) -> "Method":
        """With the table's own headings, each bare column a factor or a line, and areas' sizes."""
        table, recoded = records.table, list(screening.recode)
        year, area, area_sizes = factors(screening.year), None, None
        always = [year]
        if self.area:
            area = Variable(table.column("area", given=self.area.column))
            always.append(GlmTerm((area,)))
            area_sizes = None if areas is None else _area_sizes(records, areas, area.column)
        method = replace(
            self,
            year=year,
            offered=[term for term in settled(self.offered, table, recoded) if term not in always],
            forced=[term for term in settled(self.forced, table, recoded) if term not in always],
            random=settled(self.random, table, recoded),
            area=area,
            area_sizes=area_sizes,
        )
        if both := [term.name for term in method.random if term in method.every_term]:
            raise InputError(f"{listed(both)} can't be both a fixed term and a random intercept")
        if any(variable.column == screening.count for variable in method.variables):
            raise InputError(f"{screening.count} is the catch, so it can't be a term too")
        bare = {table.position(variable.column) for variable in self.variables if not variable.kind}
        for variable in method.variables:
            if variable.kind == "factor" and table.position(variable.column) in bare:
                _warn_if_a_measure(table, variable.column, screening)
        return method

    def summary(self) -> dict[str, Any]:
        return {
            "offered": [term.name for term in self.offered],
            "forced": [term.name for term in self.forced],
            "random": [term.name for term in self.random],
            "area": self.area and self.area.column,
            "select": self.select,
            "theta_is_given": self.theta is not None,
            "power_is_given": self.power is not None,
            "pearson": self.pearson,
        }


def _warn_if_a_measure(table: CsvTable, column: str, screening: Screening) -> None:
    """Of a bare column that was taken as a factor."""
    if column in screening.recode:
        return
    if column in screening.trim or seems_a_measure(table, column):
        table.note(
            f"{column} is taken as a factor. If it is a measure write s({column}) or "
            f"linear({column}), and if not, factor({column})."
        )


def _area_sizes(records: Records, source: Source, area: str) -> dict[str, float]:
    """The sizes are in the column `cells`, or in the only other that the table has."""
    table = records.read(source, (area, "cells"))
    names = [level_key(name) for name in table.labels(area)]
    table.refuse_repeats(area, names, "area")
    others = table.unused()
    size = table.column("size", given=table.columns[others[0]] if len(others) == 1 else "cells")
    return dict(zip(names, table.numbers(size, above=0).tolist(), strict=True))
