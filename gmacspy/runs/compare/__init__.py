"""Compare the results of two runs, value by value."""

import re
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.results import Outputs, ReportTable
from gmacspy.model.indexing.arrays import Floats, Integers, Mask
from gmacspy.output.report import barrier_variance
from gmacspy.runs.compare.matching import (
    listed,
    paired,
    paired_listings,
    paired_parameters,
    repeats,
    with_true_names,
)
from gmacspy.runs.compare.sections import LOGARITHMS, NAMES, SECTIONS, Scale, Section
from gmacspy.runs.reopen import staleness
from gmacspy.spec.random_effects import in_words
from gmacspy.spec.repairs import spelled
from gmacspy.tables.folder import read_summary
from gmacspy.years import year_ranges

RTOL = 1e-3
RTOL_OF_ERRORS = 5e-3
LIKELIHOOD_LIMIT = 0.02
"""The defaults. An `rtol` that is given holds for every value alike."""

KEPT = 200
"""How many of each column's differences are kept by name. All are counted."""
_OF_ADMB = re.compile("GMACS defect not matched|ADMB ends")
_COPIES = {"par_file": "gmacs.par", "std_file": "gmacs.std"}


@dataclass(frozen=True)
class Difference:
    section: str
    name: str
    a: float
    b: float
    allowed: float
    standard_errors: float  # b - a in standard errors, or NaN

    @property
    def excess(self) -> float:
        """The difference as a multiple of what is allowed."""
        gap = abs(self.b - self.a)
        return gap / self.allowed if np.isfinite(gap) else np.inf


@dataclass
class Tally:
    compared: int = 0
    differing: int = 0
    largest: Difference | None = None


@dataclass
class Comparison:
    a: Outputs
    b: Outputs
    tallies: dict[str, Tally] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)  # beyond tolerance, largest first
    unmatched: list[str] = field(default_factory=list)  # years, parameters and data of one run only
    notes: list[str] = field(default_factory=list)
    stale: list[str] = field(default_factory=list)  # why either run may not be current
    uncomputed: int = 0  # values that only one run computed

    @property
    def compared(self) -> int:
        return sum(tally.compared for tally in self.tallies.values())

    @property
    def differing(self) -> int:
        return sum(tally.differing for tally in self.tallies.values())

    @property
    def agree(self) -> bool:
        return not (self.differing or self.unmatched)


def compare(a: Outputs, b: Outputs, *, rtol: float | None = None, atol: float = 0.0) -> Comparison:
    """Values agree when they differ by no more than `atol + rtol * scale` and their last digit.

    The scale is the larger value. Two fits stop at slightly different points, so between them a
    value near 0 has the scale that its section gives.
    """
    comparison = _Comparer(a, b, rtol, atol, are_named=False).run()
    if not comparison.agree and (named := with_true_names(a, b)):
        comparison = _Comparer(*named, rtol, atol, are_named=True).run()
    comparison.stale = [
        f"{side}: {why}" for side, run in (("A", a), ("B", b)) for why in staleness(run.path)
    ]
    return comparison


def _label(section: Section, table: ReportTable, place: int) -> str:
    cells = {name: column[place] for name, column in table.columns.items()}
    if section.table in ("series", "reference_points"):
        cells["name"] = NAMES.get(cells["name"], cells["name"])
    return section.label.format(**cells).strip()


def _years(run: Outputs) -> set[int]:
    return set(run.series["year"].tolist()) if len(run.series) else set()


def _without_effect(run: Outputs) -> list[str]:
    """The parameters without effect: named in the summary, or with only ADMB's barrier's error."""
    names = list((read_summary(run.path) or {}).get("parameters_without_effect", []))
    if len(table := run.parameters):
        of_barrier = barrier_variance(table["upper"] - table["lower"])
        names += table["name"][np.isclose(table["standard_error"] ** 2, of_barrier, 0.01)].tolist()
    return names


def _differences_by_design(runs: dict[str, Outputs]) -> list[str]:
    """Repairs that one run alone has, and what gmacspy has warned that ADMB will do."""
    notes = []
    for (side, run), (other_side, other) in permutations(runs.items()):
        if own := set(run.repairs) - set(other.repairs):
            notes.append(f"{side} has repairs that {other_side} has not: {spelled(own)}.")
        if run.random_effects and set(run.random_effects) != set(other.random_effects):
            notes.append(f"{side} is a marginal fit, with random {in_words(run.random_effects)}.")
        if other.program == "ADMB":
            warnings = (read_summary(run.path) or {}).get("warnings", ())
            notes += [f"{side} warned: {each}" for each in warnings if _OF_ADMB.match(each)]
    return notes


class _Comparer:
    def __init__(
        self, a: Outputs, b: Outputs, rtol: float | None, atol: float, *, are_named: bool
    ) -> None:
        """`are_named` if the parameters have their true names, in place of GMACS's labels."""
        self._comparison, self._rtol, self._atol = Comparison(a, b), rtol, atol
        self._runs = {"A": a, "B": b}
        self._are_fits = 1 not in (a.evaluations, b.evaluations)
        self._are_labelled_alike = (a.program, a.version) == (b.program, b.version)
        self._are_named = are_named
        self._only_one_is_marginal = bool(a.random_effects) != bool(b.random_effects)
        self._years = _years(a) & _years(b)
        self._without_effect = _without_effect(a) + _without_effect(b)
        self._errors: dict[str, float] = {}
        for run in (b, a):
            if len(run.parameters):
                pairs = run.parameters.rows("name", "standard_error")
                self._errors |= {name: error for name, error in pairs if error > 0}

    def run(self) -> Comparison:
        comparison = self._comparison
        for side, run in self._runs.items():
            if self._years and (extra := _years(run) - self._years):
                comparison.unmatched.append(f"Years only in {side}: {year_ranges(extra)}")
            if run.failure:
                comparison.notes.append(f"{side} is a fit that failed: {run.failure}.")
        comparison.notes += _differences_by_design(self._runs)
        if self._only_one_is_marginal:
            comparison.unmatched.append(
                "The likelihoods are not compared, as a marginal objective and a penalised one "
                "measure different things."
            )
        for section in SECTIONS:
            if self._only_one_is_marginal and section.title == "Likelihoods":
                continue
            a, b = getattr(comparison.a, section.table), getattr(comparison.b, section.table)
            if len(a) and len(b):
                self._compare(section, a, b)
            elif section.table in ("catches", "indices") and a.keys and b.keys:
                self._report_unmatched(section, [a, b], [np.arange(0)] * 2)
        if not (comparison.compared or comparison.unmatched):
            raise InputError(
                f"{comparison.a.path} and {comparison.b.path} hold nothing of the same kind"
            )
        if self._without_effect:
            names = listed(list(dict.fromkeys(self._without_effect)))
            comparison.notes.append(
                f"Left out, since they have no effect on the objective: {names}."
            )
        comparison.differences.sort(key=lambda each: -each.excess)
        return comparison

    def _report_unmatched(
        self, section: Section, tables: list[ReportTable], places: list[Integers]
    ) -> None:
        """Note the parameters and data of one run only. Versions differ in what else they list."""
        has_report = all(len(run.parameters) for run in self._runs.values())
        wanted = ("parameters", "catches", "indices", "compositions", "increments")
        if section.table not in (wanted if has_report else _COPIES):
            return
        for side, table, kept in zip(self._runs, tables, places, strict=True):
            extra = np.setdiff1d(np.arange(len(table)), kept)
            if section.table in _COPIES:
                extra = np.setdiff1d(extra, repeats(table))
            if "bin" in table.keys:
                extra = extra[~np.isin(extra - 1, extra) | (table["bin"][extra] == 1)]
            if section.table == "parameters" and not self._are_labelled_alike:
                fixed = extra[np.isnan(table["lower"][extra])]  # some versions list placeholders
                if names := listed(table["name"][fixed].tolist()):
                    self._comparison.notes.append(f"Fixed parameters only in {side}: {names}.")
                extra = np.setdiff1d(extra, fixed)
                other = self._runs["B" if side == "A" else "A"]
                if other.program == "ADMB" and other.version.startswith("2.01"):
                    omitted = [n for n in extra if re.match("M_base_.*_immature", table["name"][n])]
                    if names := listed(table["name"][omitted].tolist()):
                        self._comparison.notes.append(f"ADMB's 2.01 report omits {names}.")
                    extra = np.setdiff1d(extra, omitted)
            if extra.size:
                names = listed([_label(section, table, place) for place in extra])
                self._comparison.unmatched.append(f"{section.title} only in {side}: {names}")

    def _paired(
        self, section: Section, a: ReportTable, b: ReportTable
    ) -> tuple[Integers, Integers]:
        if section.table in _COPIES:
            return paired_listings(a, b)
        if section.table != "parameters" or self._are_named:
            return paired(a, b)
        first, second = paired_parameters(a, b, labelled_alike=self._are_labelled_alike)
        if renamed := a["name"][first][a["name"][first] != b["name"][second]].tolist():
            self._comparison.notes.append(f"B has other labels for {listed(renamed)}.")
        return first, second

    def _has_francis_weight(self, series: Integers) -> Mask:
        """Which series have a sound weight. ADMB's is not if bins are over twice the sizes."""
        run = self._comparison.a
        if "ADMB" not in (run.program, self._comparison.b.program) or not len(run.compositions):
            return np.full(len(series), True)
        bins = run.compositions
        is_wide = np.isin(series, bins["series"][bins["bin"] > 2 * (len(run.sizes) or np.inf)])
        if is_wide.any():
            self._comparison.notes.append(
                "Left out the Francis weights of composition series "
                f"{listed([str(each) for each in series[is_wide]])}: with over twice as many bins "
                "as size classes, ADMB takes their sizes from outside an array."
            )
        return ~is_wide

    def _compare(self, section: Section, a: ReportTable, b: ReportTable) -> None:
        first, second = self._paired(section, a, b)
        self._report_unmatched(section, [a, b], [first, second])
        if section.title == "Parameters":
            kept = ~np.isin(a["name"][first], self._without_effect)
            if section.table == "par_file" and self._only_one_is_marginal:
                kept &= a["admb_name"][first] != "objective"
            first, second = first[kept], second[kept]
        if not first.size:
            return
        comparison, errors = self._comparison, self._standard_errors(section, a, b, first, second)
        tally = comparison.tallies.setdefault(section.title, Tally())
        already = {each.name for each in comparison.differences}
        for column, scale in section.measures.items():
            x, y = a[column][first].astype(float), b[column][second].astype(float)
            allowed = self._allowed(section, scale, (a, b), first, x, y, errors)
            gaps, counted = self._gaps(x, y, is_optional=column in a.optional)
            if column == "francis_weight":
                counted &= self._has_francis_weight(a["series"][first])
            if column == "raw":
                weighted = a["value"][first], b["value"][second]
                counted &= ~np.isclose((x, y), weighted, 0, 0, equal_nan=True).all(axis=0)
            excess = np.where(counted, gaps / allowed, -1.0)
            tally.compared += int(counted.sum())
            tally.differing += int((excess > 1).sum())
            order = np.argsort(-excess, kind="stable")[: np.clip((excess > 1).sum(), 1, KEPT)]
            for n in order[counted[order]]:
                name = _label(section, a, first[n])
                name += "" if column == "value" else f", {column.replace('_', ' ')}"
                if excess[n] > 1 and name in already:
                    tally.differing -= 1
                    continue
                name += f" in {_COPIES[section.table]}" if section.table in _COPIES else ""
                shift = (y[n] - x[n]) / errors[n] if column == "value" else np.nan
                each = Difference(section.title, name, *map(float, (x[n], y[n], allowed[n], shift)))
                if excess[n] > 1:
                    comparison.differences.append(each)
                if gaps[n] and (tally.largest is None or excess[n] > tally.largest.excess):
                    tally.largest = each

    def _gaps(self, x: Floats, y: Floats, *, is_optional: bool) -> tuple[Floats, Mask]:
        """The absolute differences, and which of them count.

        In an optional column NaN means not computed, and is left out. Elsewhere it equals only NaN.
        """
        missing = np.isnan(x) | np.isnan(y)
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num(np.abs(x - y), nan=np.inf, posinf=np.inf)
        gaps[(x == y) | (np.isnan(x) & np.isnan(y))] = 0.0
        if is_optional:
            self._comparison.uncomputed += int((np.isnan(x) != np.isnan(y)).sum())
        return gaps, ~(missing & is_optional)

    def _standard_errors(
        self, section: Section, a: ReportTable, b: ReportTable, first: Integers, second: Integers
    ) -> Floats:
        if section.table == "par_file":
            return np.array([self._errors.get(name, np.nan) for name in a["name"][first]])
        if "standard_error" in a.columns:
            return np.fmin(a["standard_error"][first], b["standard_error"][second])
        return np.full(len(first), np.nan)

    def _allowed(
        self,
        section: Section,
        scale: Scale,
        tables: tuple[ReportTable, ReportTable],
        rows: Integers,
        x: Floats,
        y: Floats,
        errors: Floats,
    ) -> Floats:
        table = tables[0]
        sizes = np.nan_to_num(np.fmax(np.abs(x), np.abs(y)), posinf=0.0)
        decimals, digits = min(t.decimals for t in tables), min(t.digits for t in tables)
        last_digit = 1.01 * np.maximum(10.0**-decimals, sizes * 10.0 ** (1 - digits))
        floors: dict[Scale, Floats | float] = {
            Scale.UNIT: 1.0,
            Scale.LIKELIHOOD: 1.0,
            Scale.ERROR: np.nan_to_num(errors, nan=float(section.title == "Parameters")),
            Scale.LARGEST: 0.01 * sizes.max(),
            Scale.RATE: np.expm1(np.fmin(np.abs(x), np.abs(y)).clip(max=50)),
        }
        if section.table == "series":
            floors[Scale.OWN] = np.isin(table["name"][rows], LOGARITHMS).astype(float)
        if self._are_fits:
            sizes = np.fmax(sizes, floors.get(scale, 0.0))
        if self._rtol is not None:
            return last_digit + self._atol + self._rtol * sizes
        room = (RTOL_OF_ERRORS if scale == Scale.SPREAD else RTOL) * sizes
        is_likelihood = np.full(len(rows), scale == Scale.LIKELIHOOD)
        if section.table == "par_file":
            is_likelihood = table["admb_name"][rows] == "objective"
        room[is_likelihood] = np.minimum(room[is_likelihood], LIKELIHOOD_LIMIT)
        return last_digit + self._atol + room
