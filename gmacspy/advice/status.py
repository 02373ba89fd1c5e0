"""The two tables that open a SAFE chapter: status and catch specifications, and the OFL's basis.

Rows are in the weight unit of the first run until `in_units` converts them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmacspy.advice import history as past
from gmacspy.advice.history import Decisions, season
from gmacspy.errors import InputError
from gmacspy.management.advice import MSST, p_star_abc
from gmacspy.runs.catches import YearsCatch, reported_catches
from gmacspy.runs.run import FinishedRun
from gmacspy.units import MILLION_LB, amount, is_named, tonnes_in

Row = dict[str, Any]
RECENT_YEARS = 5
_ABCS = ("abc", "abc_buffer", "abc_p_star", "abc_buffered_p_star")
_WEIGHTS = {*past.WEIGHTS, *past.BASIS_WEIGHTS, *_ABCS, "retained_ofl", "ofl_standard_error"}


@dataclass(frozen=True)
class AbcRule:
    """The ABC is `buffer` times the OFL or, if `on_p_star`, times the P* ABC."""

    buffer: float | None = None  # None for each run's own
    p_star: float | None = None
    on_p_star: bool = False

    def abcs(self, run: FinishedRun) -> Row:
        ofl, error = run.advice.get("ofl", (math.nan, math.nan))
        buffer = run.buffer if self.buffer is None else self.buffer
        p_star = self.p_star or run.p_star
        by_p_star = p_star_abc(ofl, error, p_star) if ofl > 0 else ofl
        return {
            "abc": buffer * (by_p_star if self.on_p_star else ofl),
            "abc_buffer": buffer * ofl,
            "abc_p_star": by_p_star,
            "abc_buffered_p_star": buffer * by_p_star,
            "buffer": buffer,
            "p_star": p_star,
        }


@dataclass(frozen=True)
class Assessment:
    """One stock in one year: a run, or the runs of its areas, which are added up."""

    areas: Sequence[FinishedRun]
    unit: str
    abc: AbcRule = AbcRule()

    @property
    def name(self) -> str:
        return " + ".join(run.name for run in self.areas)

    @property
    def year(self) -> int:
        """The last year that was modelled. The advice is for the next."""
        return int(self.areas[0].years[-1])

    def scale(self, run: FinishedRun) -> float:
        """The factor that converts a run's weights to the assessment's unit."""
        own = run.outputs.weight_unit
        if own == self.unit:
            return 1.0
        if not ((theirs := tonnes_in(own)) and (shared := tonnes_in(self.unit))):
            raise InputError(
                f"the runs' weights are in '{self.unit}' and '{own}', which can't be converted. "
                "If they are truly in one unit, name it with --weight-unit."
            )
        return theirs / shared

    def amount(self, name: str) -> float:
        """A weight from the runs' advice; NaN if any lacks it."""
        return sum(self.scale(run) * run.advice.get(name, [math.nan])[0] for run in self.areas)

    @cached_property
    def mmb(self) -> dict[int, float]:
        """MMB by year, summed over the areas, in the years that all of them have."""
        own = [dict(r.outputs.series.where(name="ssb").rows("year", "value")) for r in self.areas]
        return {
            year: sum(self.scale(r) * each[year] for r, each in zip(self.areas, own, strict=True))
            for year in own[0]
            if all(year in each for each in own)
        }

    @cached_property
    def catches(self) -> dict[int, YearsCatch]:
        own = [(self.scale(run), reported_catches(run)) for run in self.areas]
        return {
            year: YearsCatch(
                sum(scale * each[year].retained for scale, each in own),
                sum(scale * each[year].total for scale, each in own),
                tuple(fleet for _, each in own for fleet in each[year].estimated),
            )
            for year in self.mmb
        }

    @cached_property
    def basis(self) -> list[Row]:
        """A row for each area, and last one for the whole stock."""
        rows = [self._basis_of(run) for run in self.areas]
        if len(rows) == 1:
            return rows
        total: Row = {"run": self.name}
        for name, first in rows[0].items():
            values = [row[name] for row in rows]
            if name == "ofl_standard_error":
                total[name] = math.hypot(*values)
            elif name in _WEIGHTS:
                total[name] = sum(values)
            elif name != "run":
                is_shared = not name.startswith("f_") and values.count(first) == len(values)
                total[name] = first if is_shared else None
        total["status"] = total["projected_mmb"] / total["b_msy"]
        total["tier"] = _tier_of_areas([run.tier for run in self.areas], total["status"])
        return [*rows, total]

    def _basis_of(self, run: FinishedRun) -> Row:
        advice = {name: each.value for name, each in run.advice.items()}
        rule, status = run.rule, advice.get("status", math.nan)
        by_fleet = run.outputs.reference_points
        fleets = by_fleet.where(name="f_ofl")["value"] if len(by_fleet) else [math.nan]
        years, m = None, math.nan
        if run.case:
            spans = run.case.projection.reference.peeled(run.case.settings.peel, int(run.years[0]))
            years = f"{spans.recruitment.first}-{spans.recruitment.last}"
            m = _natural_mortality(run, range(spans.mortality.first, spans.mortality.last + 1))
        row = {
            "run": run.name,
            "year": self.year + 1,
            "tier": run.tier,
            "b_msy": advice.get("b_msy", math.nan),
            "projected_mmb": advice.get("mmb", math.nan),
            "status": status,
            "f_msy": advice.get("f_msy", math.nan),
            "f_ofl": advice.get("f_ofl", math.nan),
            "f_ofl_all_fleets": float(np.sum(fleets)) if "ofl" in advice else math.nan,
            "gamma": rule.gamma if rule and rule.tier == 4 else None,
            "reference_years": years,
            "natural_mortality": m,
            "ofl": advice.get("ofl", math.nan),
            "ofl_standard_error": run.advice.get("ofl", (0, math.nan))[1],
            "retained_ofl": advice.get("retained_ofl", math.nan),
        } | self.abc.abcs(run)
        return {name: x * self.scale(run) if name in _WEIGHTS else x for name, x in row.items()}


def _tier_of_areas(tiers: Sequence[str | None], status: float) -> str | None:
    """The areas' tier if they share it. Else the whole stock's status decides between a and b."""
    known = [tier for tier in tiers if tier]
    if len(known) < len(tiers) or len({tier[:-1] for tier in known}) > 1:
        return None
    if len(set(known)) == 1:
        return known[0]
    return known[0][:-1] + ("a" if status > 1 else "b")


def _natural_mortality(run: FinishedRun, years: range) -> float:
    """Of mature males in the first size class, over the reference points' years."""
    if not len(rates := run.outputs.natural_mortality):
        return math.nan
    rates = rates.where(sex=rates["sex"][0], maturity=rates["maturity"][0], size_class=1)
    return float(np.mean(rates["value"][np.isin(rates["year"], years)]))


def status_rows(
    current: Sequence[Assessment], earlier: Sequence[Assessment], history: Decisions
) -> list[Row]:
    """The past years, then each current assessment's last year and the next.

    A past year's MSST and MMB are those of its own assessment: from the history, or else from an
    `earlier` run. With neither, the MMB is the current estimate. The history's catches come first.
    """
    now, own = current[0], {each.year: each for each in earlier}
    first = min([max(now.year + 2 - RECENT_YEARS, min(now.mmb)), *history.years, *own])
    rows = [
        _closed_year(now, own.get(year), year, history.years.get(year, {}))
        for year in range(first, now.year)
    ]
    for each in current:
        given = history.years.get(each.year, {})
        given = {name: x for name, x in given.items() if name not in ("msst", "mmb")}
        rows.append(_closed_year(each, each, each.year, given) | {"run": each.name})
        coming = dict.fromkeys(rows[-1]) | {"run": each.name, "year": each.year + 1}
        coming |= {"mmb": each.amount("mmb"), "mmb_from": "projection"}
        coming |= {"tac": history.years.get(each.year + 1, {}).get("tac")}
        rows.append(coming | {name: each.basis[-1][name] for name in ("ofl", "abc")})
    return rows


def _closed_year(now: Assessment, own: Assessment | None, year: int, given: Row) -> Row:
    """The row of a year whose fishery is over.

    `own` is the assessment that ended in that year, if there is one, and `given` its history.
    """
    row: Row = {"run": None, "year": year} | dict.fromkeys(past.WEIGHTS, math.nan)
    source = own or now
    if own:
        row["msst"] = MSST * own.amount("b_msy")
    row["mmb"] = source.mmb.get(year, math.nan)
    catch_from = None
    if (catch := now.catches.get(year)) and not math.isnan(catch.retained):
        row["retained_catch"], row["total_catch"] = catch.retained, catch.total
        catch_from = "data and model" if catch.estimated else "data"
    row |= {name: x for name, x in given.items() if name in past.WEIGHTS}
    is_of_its_year = own or "mmb" in given
    return row | {
        "overfished": _exceeds(row["msst"], row["mmb"]) if is_of_its_year else None,
        "overfishing": _exceeds(row["total_catch"], row["ofl"]),
        "mmb_from": "history" if "mmb" in given else source.name if year in source.mmb else None,
        "catch_from": "history" if "total_catch" in given else catch_from,
    }


def _exceeds(one: float, other: float) -> bool | None:
    return None if math.isnan(one + other) else bool(one > other)


def basis_rows(assessments: Sequence[Assessment], history: Decisions) -> list[Row]:
    """By year. A past year is the history's if that gives its B_MSY, and else an earlier run's."""
    last = max(each.year for each in assessments)
    blank = dict.fromkeys(assessments[0].basis[0])
    rows = [
        blank | {"year": year} | {name: x for name, x in given.items() if name in blank}
        for year, given in history.years.items()
        if "b_msy" in given and year <= last
    ]
    in_history = {row["year"] for row in rows}
    rows += [row for each in assessments if each.year + 1 not in in_history for row in each.basis]
    return sorted(rows, key=lambda row: row["year"])


def scales_of(unit: str) -> dict[str, float]:
    """The factors that convert weights to tonnes and million lb; or 1, for an unknown unit."""
    if tonnes := tonnes_in(unit):
        return {"t": tonnes, "million_lb": tonnes / MILLION_LB}
    return {unit if is_named(unit) else "unnamed": 1.0}


def in_units(rows: Iterable[Row], unit: str) -> list[Row]:
    """The rows once for each unit, with their crab year."""
    rows = list(rows)
    return [
        {"run": row["run"], "year": row["year"], "season": season(row["year"]), "unit": name}
        | {key: x * scale if key in _WEIGHTS and x is not None else x for key, x in row.items()}
        for name, scale in scales_of(unit).items()
        for row in rows
    ]


def findings(status: Sequence[Row]) -> list[tuple[str, bool]]:
    """What the status table says, in the words of a SAFE report, and whether each is bad news."""
    own = [row for row in status if row["run"] and row["unit"] == status[0]["unit"]]
    return [
        (f"{closed['run']}: {text}" if len(own) > 2 else text, is_bad)
        for closed, coming in zip(own[::2], own[1::2], strict=True)
        for text, is_bad in _determinations(closed, coming)
    ]


def _determinations(closed: Row, coming: Row) -> list[tuple[str, bool]]:
    def weight(value: float) -> str:
        return amount(value, closed["unit"])

    year, sentences = closed["season"], []
    if closed["overfished"] is None:
        sentences.append("Whether the stock is overfished is not known: the run has no B_MSY.")
    else:
        sentences.append(
            f"The stock is {'' if closed['overfished'] else 'not '}overfished: MMB in {year} was "
            f"{weight(closed['mmb'])}, {'below' if closed['overfished'] else 'above'} the MSST of "
            f"{weight(closed['msst'])}."
        )
        if not closed["overfished"] and coming["mmb"] < closed["msst"]:
            sentences[-1] += f" It is projected to fall below the MSST in {coming['season']}."
    if closed["overfishing"] is None:
        lacking = "total catch" if closed["ofl"] >= 0 else "OFL"
        sentences.append(
            f"Whether overfishing occurred in {year} is not known without its {lacking}, which "
            "safe takes from a history file (--history)."
        )
    else:
        sentences.append(
            f"Overfishing {'occurred' if closed['overfishing'] else 'did not occur'} in {year}: "
            f"the total catch was {weight(closed['total_catch'])}, and the OFL "
            f"{weight(closed['ofl'])}."
        )
    is_low = bool(closed["overfished"]) or coming["mmb"] < closed["msst"]
    return list(zip(sentences, (is_low, bool(closed["overfishing"])), strict=True))
