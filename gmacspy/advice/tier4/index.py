"""One of the indices of a case or a run, as the survey for Tier 4."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gmacspy.advice.tier4.survey import Estimate, Measure, Survey, make_survey
from gmacspy.errors import InputError
from gmacspy.management.survey_scale import fishing_fleets
from gmacspy.model.model import Model
from gmacspy.results.units import units_of
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.case import Case
from gmacspy.spec.data import Units


class _Series(NamedTuple):
    """Those rows of an index that count the same crab."""

    number: int
    fleet: str
    sex: str
    maturity: str
    measure: Measure

    @property
    def has_no_mature_males(self) -> bool:
        return self.sex == "female" or self.maturity == "immature"

    @property
    def rank(self) -> tuple[bool, ...]:
        """Lowest for the series that is nearest to a survey of MMB."""
        is_mmb, is_weight = self.measure == Measure.MMB, self.measure.is_weight
        return self.has_no_mature_males, not is_weight, self.sex != "male", not is_mmb

    def __str__(self) -> str:
        words = [word for word in (self.fleet, self.sex, self.maturity) if word != "undetermined"]
        return f"index {self.number} ({', '.join(words)})"


def _measure(*, is_of_fishery: bool, is_weight: bool, is_mature_males: bool) -> Measure:
    if is_of_fishery:
        return Measure.CPUE
    if not is_weight:
        return Measure.ABUNDANCE
    return Measure.MMB if is_mature_males else Measure.BIOMASS


def _series_of_case(case: Case) -> dict[_Series, list[Estimate]]:
    dimensions, fishing = case.data.dimensions, fishing_fleets(case)
    all_are_mature = dimensions.maturities == 1 and min(case.control.biology.mature[0]) == 1
    estimates = defaultdict(list)
    for row in case.data.indices:
        sex, maturity = row.sex.name.lower(), row.maturity.name.lower()
        is_male = sex == "male" or dimensions.sexes == 1
        measure = _measure(
            is_of_fishery=row.fleet in fishing,
            is_weight=row.units == Units.BIOMASS,
            is_mature_males=is_male and (maturity == "mature" or all_are_mature),
        )
        if row.year <= case.end_year + 1:
            series = _Series(row.series, dimensions.fleets[row.fleet - 1], sex, maturity, measure)
            estimates[series].append(Estimate(row.year, row.observed, row.cv, row.where))
    return estimates


def _series_of_report(run: FinishedRun) -> dict[_Series, list[Estimate]]:
    """As `Gmacsall.out` lists them, for a run whose inputs are not at hand."""
    outputs, estimates = run.outputs, {}
    groups = outputs.indices.groups("series", "fleet", "sex", "maturity", "units")
    for (number, fleet, sex, maturity, units), rows in groups.items():
        measure = _measure(
            is_of_fishery=fleet in outputs.catches["fleet"],
            is_weight=units == "biomass",
            is_mature_males=(sex, maturity) == ("male", "mature"),
        )
        estimates[_Series(number, fleet, sex, maturity or "undetermined", measure)] = [
            Estimate(year, observed, cv, None)
            for year, observed, cv in rows.rows("year", "observed", "cv")
            if year <= run.years[-1] + 1
        ]
    return estimates


def survey_of_case(case: Case, indices: Sequence[str], weight_unit: str | None) -> Survey:
    survey = _joined(_series_of_case(case), indices, weight_unit or case.settings.weight_unit)
    if survey.measure.is_weight:
        if doubt := units_of(Model(case), weight_unit).doubt:
            survey.warnings.append(doubt)
    elif weight_unit:
        raise InputError(f"--weight-unit can't apply: {survey.name} is not in weight")
    return survey


def survey_of_run(run: FinishedRun, indices: Sequence[str]) -> Survey:
    if run.refusal and run.stale:
        raise InputError(
            f"{str(run.refusal).rstrip('.')}. For the survey as it now is, give the control file."
        )
    series = _series_of_case(run.case) if run.case else _series_of_report(run)
    return _joined(series, indices, run.units.weight)


def _joined(
    estimates: Mapping[_Series, Sequence[Estimate]], indices: Sequence[str], weight_unit: str
) -> Survey:
    """The series that `indices` name, such as the eras of one survey, joined end to end."""
    chosen = [_best_series(list(estimates), word) for word in indices or [""]]
    name, measure = " and ".join(map(str, chosen)), chosen[0].measure
    if len({(each.measure, each.has_no_mature_males) for each in chosen}) > 1:
        raise InputError(f"{name} do not measure the same thing, so they can't be joined")
    rows = [row for series in chosen for row in estimates[series]]
    survey = make_survey(name, rows, measure, weight_unit if measure.is_weight else "")
    if chosen[0].has_no_mature_males:
        survey.warnings.append(f"The values of {name} are not of mature males.")
    elif measure == Measure.BIOMASS:
        survey.warnings.append(
            f"The values of {name} are not MMB: the data do not limit them to mature males. "
            "B_MSY and the OFL are for all the crab that they count."
        )
    return survey


def _best_series(all_series: Sequence[_Series], word: str) -> _Series:
    """`word` is a number, a fleet or empty. Of the series that it fits, that nearest to MMB."""
    named = [
        each for each in all_series if word.lower() in ("", str(each.number), each.fleet.lower())
    ]
    best = [each for each in named if each.rank == min(other.rank for other in named)]
    if len(best) != 1:
        problem = "several indices could serve" if best else f"there is no index {word}".strip()
        listed = "; ".join(map(str, best or all_series)) or "none"
        raise InputError(f"{problem}. Choose by number with --index: {listed}")
    return best[0]
