"""Defects in predictions and likelihoods."""

from gmacspy.model.defects.registry import Places, defect
from gmacspy.model.model import Model
from gmacspy.spec.control import CurveType, InitialState
from gmacspy.spec.data import Sex
from gmacspy.spec.versions import IncrementData, Residuals


@defect("two-sex-index", "an index of both sexes uses the females' selectivity for males too")
def _two_sex_index(model: Model) -> Places:
    both = model.axes.sexes == 2
    return (row.where for row in model.indices.rows if both and row.sex == Sex.UNDETERMINED)


@defect("mature-mortality", "catch compositions and timed indices use mature crab's M for all")
def _mature_mortality(model: Model) -> Places:
    if model.axes.maturities == 2:
        yield from (row.where for row in model.indices.rows if row.timing > 0)
        yield from (each.where for each in model.case.control.compositions if each.of_catch)


@defect("composition-state", "this composition's shell condition or maturity is disregarded")
def _composition_state(model: Model) -> Places:
    for row in (part for joined in model.compositions.rows for part in joined.parts):
        by_maturity = model.axes.maturities == 2 and row.sex
        if (row.shell and model.axes.shells == 2) if by_maturity else row.maturity:
            yield row.where


@defect("outside-periods", "selectivity is 1 in this year, which none of its periods holds")
def _outside_periods(model: Model) -> Places:
    parts = (part for joined in model.compositions.rows for part in joined.parts)
    for row in (*model.catches.rows, *model.indices.rows, *parts):
        by_sex = model.case.control.gears[row.fleet - 1].selectivity
        curves = [by_sex[row.sex - 1]] if row.sex else by_sex
        own = (by_sex[0] if curve.as_males else curve for curve in curves)
        if any(c.type != CurveType.ONE and model.case.is_outside_periods(c, row.year) for c in own):
            yield row.where


@defect("recruitment-residuals", "the recruitment likelihood compares other recruits with the mean")
def _recruitment_residuals(model: Model) -> Places:
    compared = model.case.version.behaviour.residuals
    started = model.case.control.general.initial_state != InitialState.UNFISHED
    if compared != Residuals.MEAN_OF_SEXES and model.axes.sexes == 2:
        yield None
    elif compared == Residuals.MALES and (started or model.case.control.general.terminal_molt):
        yield model.case.control.general.where


@defect("increments-skipped", "the molt increments are not fitted")
def _increments_skipped(model: Model) -> Places:
    if not model.increments:
        yield from (row.where for row in model.case.data.increments)


@defect("increments-as-tags", "the molt increments have the emphasis of tags")
def _increments_as_tags(model: Model) -> Places:
    as_tags = model.case.version.behaviour.increment_data == IncrementData.WEIGHTED_AS_TAGS
    if model.increments and as_tags and model.case.control.emphasis.tags != 1:
        yield model.increments.rows[0].where


@defect("effort-other-sex", "where effort sets F, the sex that the series lacks is not fished")
def _effort_other_sex(model: Model) -> Places:
    if model.case.data.mean_effort and model.axes.sexes == 2:
        rows = model.catches.rows
        yield from (row.where for row in rows if row.sex and row.effort and not row.observed)
