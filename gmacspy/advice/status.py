"""The two tables that open a SAFE chapter: status and catch specifications, and the OFL's basis.

Rows are in the weight unit of the first run until `in_units` converts them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gmacspy.advice import history as past
from gmacspy.advice.history import Decisions, season
from gmacspy.advice.outlook import (
    RECRUITMENT_YEARS,
    advice_at_status,
    approach_to_msst,
    two_years_on,
)
from gmacspy.errors import InputError
from gmacspy.management.advice import MSST, p_star_abc
from gmacspy.management.derived import Quantity
from gmacspy.runs.catches import YearsCatch, reported_catches
from gmacspy.runs.quantities import MISSING
from gmacspy.runs.run import FinishedRun
from gmacspy.units import MILLION_LB, amount, is_named, tonnes_in

Row = dict[str, Any]
RECENT_YEARS = 5
_ABCS = ("abc", "abc_buffer", "abc_p_star", "abc_buffered_p_star")
_WEIGHTS = {*past.WEIGHTS, *past.BASIS_WEIGHTS, *_ABCS, "retained_ofl", "ofl_standard_error"}
_WEIGHTS |= {"lowest_mmb", "pooled_ofl", "pooled_abc"}


@dataclass(frozen=True)
class AbcRule:
    """The ABC is `buffer` times the OFL or, if `on_p_star`, times the P* ABC."""

    buffer: float | None = None  # None for each run's own
    p_star: float | None = None
    on_p_star: bool = False

    def abcs(self, run: FinishedRun) -> Row:
        return self.of_ofl(run.advice.get("ofl", MISSING), run.buffer, run.p_star)

    def of_ofl(self, estimate: Quantity, own_buffer: float, own_p_star: float) -> Row:
        ofl, error = estimate
        buffer = own_buffer if self.buffer is None else self.buffer
        p_star = self.p_star or own_p_star
        by_p_star = p_star_abc(ofl, error, p_star) if ofl > 0 else ofl
        return {
            "abc": buffer * (by_p_star if self.on_p_star else ofl),
            "abc_buffer": buffer * ofl,
            "abc_p_star": by_p_star,
            "abc_buffered_p_star": buffer * by_p_star,
            "buffer": buffer,
            "p_star": p_star,
        }


class Assessed(Protocol):
    """What the two tables need of a stock: an `Assessment`, or the advice of Tier 4 or 5."""

    @property
    def name(self) -> str: ...
    @property
    def year(self) -> int: ...
    @property
    def mmb(self) -> dict[int, float]: ...
    @property
    def catches(self) -> dict[int, YearsCatch]: ...
    @property
    def basis(self) -> list[Row]: ...
    @property
    def outlook(self) -> Row: ...
    @property
    def coming_mmb_from(self) -> str | None: ...
    def amount(self, name: str) -> float: ...


@dataclass(frozen=True)
class Assessment:
    """One stock in one year: a run, or the runs of its areas, which are added up."""

    areas: Sequence[FinishedRun]
    unit: str
    abc: AbcRule = AbcRule()
    is_pooled: bool = False  # whether the basis also gives the advice under one status

    @property
    def name(self) -> str:
        return " + ".join(run.name for run in self.areas)

    @property
    def year(self) -> int:
        """The last year that was modelled. The advice is for the next."""
        return int(self.areas[0].years[-1])

    @property
    def coming_mmb_from(self) -> str:
        return "projection"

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
    def outlook(self) -> Row:
        """Whether the stock is approaching an overfished condition; empty without the inputs."""
        if any(run.refusal or "ofl" not in run.advice for run in self.areas):
            return {}
        areas = [two_years_on(run).scaled(self.scale(run)) for run in self.areas]
        if not all(np.isfinite(area.over_msst.value).all() for area in areas):
            return {}
        return approach_to_msst(areas, self.year + 1)

    @cached_property
    def basis(self) -> list[Row]:
        """A row for each area, and last one for the whole stock."""
        rows = [self._basis_of(run) for run in self.areas]
        if len(rows) == 1:
            return rows
        if self.is_pooled:
            rows = [row | self._pooled(run) for run, row in zip(self.areas, rows, strict=True)]
        total: Row = {"run": self.name}
        for name, first in rows[0].items():
            values = [row[name] for row in rows]
            if name == "ofl_standard_error":
                total[name] = math.hypot(*values)
            elif name in _WEIGHTS:
                total[name] = sum(values)
            elif name != "run":
                is_f = name.startswith(("f_", "pooled_f_"))
                is_shared = not is_f and values.count(first) == len(values)
                total[name] = first if is_shared else None
        total["status"] = total["projected_mmb"] / total["b_msy"]
        total["tier"] = _tier_of_areas([run.tier for run in self.areas], total["status"])
        return [*rows, total]

    def _pooled(self, run: FinishedRun) -> Row:
        """An area's advice under the stock's status: sum of projected MMB / sum of B_MSY.

        Its ABC is the same share of its OFL as under its own status.
        """
        status = self.amount("mmb") / self.amount("b_msy")
        f_ofl, ofl = advice_at_status(run, status)
        own = run.advice["ofl"]
        ofl *= self.scale(run)
        with_own_cv = Quantity(ofl, ofl * own.standard_error / own.value)
        abc = self.abc.of_ofl(with_own_cv, run.buffer, run.p_star)["abc"]
        pooled = {"status": status, "f_ofl": f_ofl, "ofl": ofl, "abc": abc}
        return {f"pooled_{name}": value for name, value in pooled.items()}

    def _basis_of(self, run: FinishedRun) -> Row:
        advice = {name: each.value for name, each in run.advice.items()}
        rule, status = run.rule, advice.get("status", math.nan)
        by_fleet = run.outputs.reference_points
        fleets = by_fleet.where(name="f_ofl")["value"] if len(by_fleet) else [math.nan]
        years, label, m = None, None, math.nan
        if run.case:
            spans = run.case.projection.reference.peeled(run.case.settings.peel, int(run.years[0]))
            years = f"{spans.recruitment.first}-{spans.recruitment.last}"
            label = "{}-{}".format(*reference_years_labelled(run))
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
            **self.abc.abcs(run),
            "reference_label": label,
        }
        return {name: x * self.scale(run) if name in _WEIGHTS else x for name, x in row.items()}


def reference_years_labelled(run: FinishedRun) -> tuple[int, int]:
    """The first and last years of the basis for B_MSY, as SAFE chapters give them.

    Tier 3's are years of recruitment. GMACS dates recruits by the year in which they enter, and a
    chapter by the next, at whose start they are first counted. Tier 4's are years of MMB.
    """
    case = run.results.case
    span = case.projection.reference.peeled(case.settings.peel, int(run.years[0])).recruitment
    later = 0 if case.projection.rule.tier == 4 else 1
    return span.first + later, span.last + later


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
    current: Sequence[Assessed],
    earlier: Sequence[Assessed],
    history: Decisions,
    years: int = RECENT_YEARS,
) -> list[Row]:
    """The past years, then each current assessment's last year and the next.

    A past year's MSST and MMB are those of its own assessment: from the history, or else from an
    `earlier` run. With neither, the MMB is the current estimate. The history's catches come first.
    The table spans `years`, or more if the history or an earlier run goes further back.
    """
    now, own = current[0], {each.year: each for each in earlier}
    first_known = min(now.mmb or now.catches or [now.year])
    first = min([max(now.year + 2 - years, first_known), *history.years, *own])
    rows = [
        _closed_year(now, own.get(year), year, history.years.get(year, {}))
        for year in range(first, now.year)
    ]
    for each in current:
        given = history.years.get(each.year, {})
        given = {name: x for name, x in given.items() if name not in ("msst", "mmb")}
        rows.append(_closed_year(each, each, each.year, given) | {"run": each.name})
        coming = dict.fromkeys(rows[-1]) | {"run": each.name, "year": each.year + 1}
        coming |= {"mmb": each.amount("mmb"), "mmb_from": each.coming_mmb_from}
        coming |= {"tac": history.years.get(each.year + 1, {}).get("tac")}
        rows.append(coming | {name: each.basis[-1][name] for name in ("ofl", "abc")} | each.outlook)
    return [
        row
        | {"buffer": row["abc"] / row["ofl"] if row["ofl"] > 0 else math.nan}
        | {name: row.get(name) for name in past.OUTLOOK}
        for row in rows
    ]


def _closed_year(now: Assessed, own: Assessed | None, year: int, given: Row) -> Row:
    """The row of a year whose fishery is over.

    `own` is the assessment that ended in that year, if there is one, and `given` its history.
    """
    row: Row = {"run": None, "year": year} | dict.fromkeys(past.WEIGHTS, math.nan)
    source = own or now
    if own:
        row["msst"] = MSST * own.amount("b_msy")
    row["mmb"] = source.mmb.get(year, math.nan)
    catch_from = None
    if (catch := now.catches.get(year)) and not math.isnan(catch.total):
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


def basis_rows(assessments: Sequence[Assessed], history: Decisions) -> list[Row]:
    """By year. A past year is the history's if that gives its B_MSY, and else an earlier run's."""
    last = max(each.year for each in assessments)
    blank = dict.fromkeys(assessments[0].basis[0])
    rows = [
        blank
        | {"year": year, "reference_label": given.get("reference_years")}
        | {name: x for name, x in given.items() if name in blank}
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
        for text, is_bad in (*_determinations(closed, coming), *_approach(closed, coming))
    ]


def whole_stock_findings(basis: Sequence[Row]) -> list[str]:
    """The advice for areas that were added up. `basis` is from `in_units`, and ends in the sum."""
    total = [row for row in basis if row["unit"] == basis[0]["unit"]][-1]

    def advice(prefix: str) -> str:
        ofl, abc = (total[prefix + name] for name in ("ofl", "abc"))
        of_abc = "" if math.isnan(abc) else f" and the ABC {amount(abc, total['unit'])}"
        return f"the OFL is {amount(ofl, total['unit'])}{of_abc}"

    if math.isnan(total["ofl"]):
        return []
    sentences = [
        f"For the whole stock ({total['run']}) in {total['season']}, projected MMB is "
        f"{total['status']:.0%} of B_MSY. As the sum of the areas' own, {advice('')}."
    ]
    if "pooled_ofl" in total:
        sentences.append(
            f"With the pooled status of {total['pooled_status']:.5f} in each area's control rule, "
            f"{advice('pooled_')}."
        )
    return sentences


def _approach(closed: Row, coming: Row) -> list[tuple[str, bool]]:
    """Nothing is said of a stock that is overfished already, or that can't be projected."""
    is_approaching = coming.get("approaching_overfished")
    if is_approaching is None or closed["overfished"]:
        return []
    chance = coming["chance_under_msst"]
    odds = ""
    if not math.isnan(chance):
        share = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
        odds = (
            f" The chance that it is under the MSST is {share}, from the parameters' errors alone: "
            "future recruitment and M are taken as known."
        )
    text = (
        f"The stock is {'' if is_approaching else 'not '}approaching an overfished condition. With "
        f"two years at this F_OFL and the last {RECRUITMENT_YEARS} years' mean recruitment, MMB is "
        f"lowest in {season(coming['lowest_mmb_year'])}, at "
        f"{amount(coming['lowest_mmb'], coming['unit'])}.{odds}"
    )
    return [(text, is_approaching)]


def _determinations(closed: Row, coming: Row) -> list[tuple[str, bool]]:
    def weight(value: float) -> str:
        return amount(value, closed["unit"])

    year, sentences = closed["season"], []
    if closed["overfished"] is None:
        sentences.append("Whether the stock is overfished is not known, as there is no B_MSY.")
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
