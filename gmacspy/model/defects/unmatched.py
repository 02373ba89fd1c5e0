"""Defects of GMACS that leave nothing to match: it reads outside an array, hangs or stops.

gmacspy computes what was meant, and warns that ADMB will not give the same.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gmacspy.errors import Location
from gmacspy.model.defects.registry import Finder, Places
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.control import ProbabilityType
from gmacspy.spec.data import Observation, SeasonType
from gmacspy.spec.parameters import Prior
from gmacspy.spec.versions import VERSIONS

NOT_MATCHED = "GMACS defect not matched"
_MOST_CURVES = 100


@dataclass(frozen=True)
class Failure:
    """`admb` says what ADMB does, in the versions from `since` to just before `mended`."""

    name: str
    admb: str
    find: Finder
    since: str | None
    mended: str | None

    def places(self, model: Model) -> list[Location | None]:
        names = list(VERSIONS)
        first, end = (names.index(each) if each else None for each in (self.since, self.mended))
        return list(self.find(model)) if model.case.version.name in names[first:end] else []


FAILURES: list[Failure] = []


def failure(
    name: str, admb: str, since: str | None = "2.20.14", mended: str | None = None
) -> Callable[[Finder], Finder]:
    def register(find: Finder) -> Finder:
        FAILURES.append(Failure(name, admb, find, since, mended))
        return find

    return register


def not_matched(name: str, where: Location | None, admb: str) -> str:
    """The warning. `admb` finishes a sentence that begins with that word."""
    return f"{NOT_MATCHED}, {name}{f' ({where})' if where else ''}: ADMB {admb}."


def failures_met(model: Model) -> Iterator[str]:
    """One warning for each, with the first line that meets it."""
    for each in FAILURES:
        if places := each.places(model):
            yield not_matched(each.name, places[0], each.admb)
    if (lost := model.positions.walks.lost) and not list(_series_walk(model)):
        yield (
            f"ADMB may crash on this case ({lost[0].where}), as it looks for a walk's deviations "
            "outside their array. No index depends on them, so if it runs, it agrees."
        )
    for slots in model.positions.catchability:
        if len(slots.coefficients) > 1 and model.case.version.layout.control.treatments:
            yield (
                f"ADMB may crash on reading this case ({slots.spec.variation.where}), as it uses "
                "an unset number for a link on q of several terms. If it runs, it agrees."
            )
            break


_CRASH = "and either crashes or goes on with what it finds there"


@failure("series-walk", f"looks for this walk's deviations outside their array, {_CRASH}")
def _series_walk(model: Model) -> Places:
    """A walk on q or a CV counts only where an index is fitted in one of its years."""
    positions, first = model.positions, model.axes.first_year
    felt = [slots for slots in positions.mortality if slots]
    for row in model.indices.rows:
        own = positions.catchability[row.series - 1], positions.additional_cv[row.cv_series - 1]
        felt += [slots for slots in own if slots and row.year - first in slots.walk]
    places = {slots.spec.variation.where for slots in felt}
    return (variation.where for variation in positions.walks.lost if variation.where in places)


@failure("growth-walk", f"reads a walk on growth from before its array, {_CRASH}", "2.20.32")
def _growth_walk(model: Model) -> Places:
    positions = model.positions
    for table in positions.growth + positions.molting + positions.maturing:
        yield from (slots.spec.variation.where for slots in table if slots.walk)


@failure(
    "curve-walk", f"reads a walk on a curve from before its array, {_CRASH}", "2.20.32", "2.20.34"
)
def _curve_walk(model: Model) -> Places:
    for curve in model.case.control.curves:
        yield from (each.variation.where for each in curve.parameters if each.variation.walk)


@failure("probability-periods", f"writes this probability's periods outside their array, {_CRASH}")
def _probability_periods(model: Model) -> Places:
    """It has room for as many as growth has if by class, and as molting has if logistic."""
    room = max(_count(model, "growth", sex) for sex in range(model.axes.sexes))
    for sex, growth in enumerate(model.case.control.growth):
        for process, form in (("molting", growth.molting), ("maturing", growth.maturing)):
            if (
                form
                and form.type == ProbabilityType.BY_CLASS
                and _count(model, process, sex) > room
            ):
                yield form.where
    yield from _overwritten_maturity(model)


def _count(model: Model, process: str, sex: int) -> int:
    return int(model.growth.periods(process, sex).max()) + 1


def _overwritten_maturity(model: Model) -> Places:
    """Midpoints by sex lie side by side, and then CVs. An overrun matters if it changes one."""
    room = [_count(model, "molting", sex) for sex in range(model.axes.sexes)]
    written = []
    for sex, growth in enumerate(model.case.control.growth):
        if growth.maturing and growth.maturing.type == ProbabilityType.LOGISTIC:
            by_year = model.values.table_by_year(model.positions.maturing[sex], model.axes.years)
            for period, (first, _) in enumerate(dict.fromkeys(by_year)):
                cell = sum(room[:sex]) + period
                written += [
                    (each, first, growth.maturing.where) for each in (cell, cell + sum(room))
                ]
    last = {cell: value for cell, value, _ in written}
    return (where for cell, value, where in written if last[cell] != value)


def _curve_periods(model: Model) -> Iterator[tuple[int, Location | None]]:
    """For each period of each curve, in GMACS's order: the number of parameters, and the line."""
    for table in (*model.positions.selectivity.values(), *model.positions.retention.values()):
        if table:
            periods = set(model.values.table_by_year(table, model.axes.years + 1))
            yield from [(len(table), table[0].spec.base.where)] * len(periods)


@failure(
    "curve-parameters",
    "has room for one parameter of a curve for each size class, so it crashes or loses this "
    "curve's last",
)
def _curve_parameters(model: Model) -> Places:
    """One too many does no harm in the very last curve, which nothing follows."""
    periods = list(_curve_periods(model))
    for number, (parameters, where) in enumerate(periods, 1):
        if parameters > model.axes.classes + (number == len(periods)):
            yield where


@failure(
    "curve-count", f"has room for {_MOST_CURVES} periods of all curves, writes past it, {_CRASH}"
)
def _curve_count(model: Model) -> Places:
    return (where for _, where in list(_curve_periods(model))[_MOST_CURVES:])


@failure("given-molting", "never finishes reading a case with a given molt probability")
def _given_molting(model: Model) -> Places:
    forms = (growth.molting for growth in model.case.control.growth)
    return (form.where for form in forms if form.type == ProbabilityType.GIVEN)


@failure("given-growth-blocks", f"looks outside an array for given matrices by block, {_CRASH}")
def _given_growth_blocks(model: Model) -> Places:
    return (each.where for each in model.case.control.growth if len(each.given) > 1)


@failure("analytic-q", "stops on reading an analytic catchability")
def _analytic_q(model: Model) -> Places:
    lines = (each.catchability.parameter for each in model.case.control.indices if each.analytic)
    return (each.base.where if each else None for each in lines)


@failure("exploitation-season", "lets no crab survive a season of type 2, or stops", None)
def _exploitation_season(model: Model) -> Places:
    if SeasonType.EXPLOITATION in model.case.data.dimensions.season_types:
        yield None


@failure("peeled-observation", "crashes on this row, which needs mortality after the peel", None)
def _peeled_observation(model: Model) -> Places:
    """Here it is left out."""
    data = model.case.data
    rows: list[Observation] = [row for row in data.indices if row.timing > 0]
    for control, series in zip(model.case.control.compositions, data.compositions, strict=True):
        rows += series if control.of_catch else ()
    return (row.where for row in rows if model.axes.time_of(row) == model.axes.times)


@failure(
    "late-block", f"runs these years past the end of M or a covariate, {_CRASH}", mended="2.20.39"
)
def _late_block(model: Model) -> Places:
    """Here the years after the last are left out."""
    control, last_year = model.case.control, model.case.data.dimensions.last_year
    on_m = [state.rate.variation for state in control.mortality if state.rate]
    uses = [(each, each.block_group) for each in on_m]
    uses += [(each, each.link_group) for each in on_m if each.walk]
    uses += [(v.variation, v.variation.link_group) for v in control.varying if v.variation.link]
    for variation, group in uses:
        blocks = control.calendar.block_groups[group - 1] if group else ()
        if any(block.last_year > last_year for block in blocks):
            yield variation.where


@failure("late-walk-phase", "estimates this walk's deviations, though their phase is past the last")
def _late_walk_phase(model: Model) -> Places:
    """Here they stay fixed, like every other parameter of such a phase."""
    control = model.case.control
    if control.general.random_walk_phase > model.case.settings.last_phase:
        yield from (each.variation.where for each in control.varying if each.variation.walk)


@failure("after-beta-prior", "takes this prior at what a beta prior left, which adds a constant")
def _after_beta_prior(model: Model) -> Places:
    """The additional CVs' priors share one value, 0, which each beta prior rescales in place."""
    left = 0.0
    for entry in model.parameters.entries:
        if entry.kind == Kind.ADDITIONAL_CV and entry.phase > 0 and (line := entry.line):
            if line.prior == Prior.BETA:
                left = (left - line.lower) / (line.upper - line.lower)
            elif left and line.prior == Prior.NORMAL:
                yield entry.where
