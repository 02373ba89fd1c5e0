"""Defects of GMACS that change a result. Each is matched, and reported where a case meets it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gmacspy.errors import Location
from gmacspy.model.model import Model
from gmacspy.model.parameters import Kind
from gmacspy.model.stock_recruit import bias_ramp
from gmacspy.spec.control import GrowthType, InitialState, ProbabilityType
from gmacspy.spec.data import Sex
from gmacspy.spec.parameters import Prior

Finder = Callable[[Model], Iterable[Location | None]]


@dataclass(frozen=True)
class Defect:
    name: str
    effect: str
    find: Finder


DEFECTS: list[Defect] = []


def _defect(name: str, effect: str) -> Callable[[Finder], Finder]:
    def register(find: Finder) -> Finder:
        DEFECTS.append(Defect(name, effect, find))
        return find

    return register


def defects_met(model: Model) -> list[str]:
    """One message for each defect, with the first line that meets it."""
    messages = []
    for defect in DEFECTS:
        if places := list(defect.find(model)):
            at = f" ({places[0]})" if places[0] else ""
            messages.append(f"GMACS defect matched, {defect.name}{at}: {defect.effect}.")
    return messages


@_defect("fixed-on-bound", "a fixed parameter on or outside its bounds is set midway between them")
def _fixed_on_bound(model: Model) -> Iterable[Location | None]:
    for entry in model.parameters.entries:
        fished = bool(model.layout.f_deviations[entry.fleet])
        offset = entry.kind == Kind.FEMALE_F and model.frame.sexes == 2
        used = entry.line or (fished and (entry.kind == Kind.MEAN_F or offset))
        if used and not entry.is_filler and entry.phase <= 0 and entry.start != entry.initial:
            yield entry.where


@_defect("ofl-catch-equation", "the OFL's catch equation swaps the capture rate and the death rate")
def _ofl_catch_equation(model: Model) -> Iterable[Location | None]:
    rates = [row.discard_mortality for row in model.catches.rows]
    if model.case.settings.reference_points and min(rates, default=1.0) < 1.0:
        yield None


@_defect("closed-year-discards", "in averaged years without a catch row, all discards survive")
def _closed_year_discards(model: Model) -> Iterable[Location | None]:
    frame, projection = model.frame, model.case.projection
    span = projection.reference.selectivity.peeled(model.case.settings.peel, frame.first_year)
    fished = model.fishing.seasons_fished.any(axis=1)
    averaged = fished[span.first - frame.first_year : span.last - frame.first_year + 1]
    if model.case.settings.reference_points and (fished.any(axis=0) & ~averaged.all(axis=0)).any():
        yield None


@_defect("negative-lambda", "SSB is lambda males + (1 - lambda) females, not their sum")
def _negative_lambda(model: Model) -> Iterable[Location | None]:
    if model.case.control.general.male_ssb_share < 0:
        yield None


@_defect("two-sex-unfished", "the unfished start has R0 recruits in all, later years R0 a sex")
def _two_sex_unfished(model: Model) -> Iterable[Location | None]:
    if model.frame.sexes == 2 and model.case.control.general.initial_state == InitialState.UNFISHED:
        yield None


@_defect("bias-ramp", "every year after the first gets the second year's bias correction")
def _bias_ramp(model: Model) -> Iterable[Location | None]:
    if np.ptp(bias_ramp(model.frame.year_labels[1:], model.case.control.general.bias_ramp)):
        yield None


@_defect("recruits-twice", "recruits are added to mature crab as well as to immature crab")
def _recruits_twice(model: Model) -> Iterable[Location | None]:
    if model.recruitment.receives.sum() > model.frame.sexes:
        yield None


@_defect("per-recruit-molting", "the stock-recruit curve's unfished biomass lets every crab molt")
def _per_recruit_molting(model: Model) -> Iterable[Location | None]:
    control = model.case.control
    if control.general.beverton_holt and model.frame.shells == 1:
        for growth in control.growth:
            if growth.molting.type != ProbabilityType.CONSTANT:
                yield growth.molting.where


@_defect("short-normal-growth", "crab that molt in or past the sex's largest class are lost")
def _short_normal_growth(model: Model) -> Iterable[Location | None]:
    largest = model.case.data.dimensions.classes_by_sex
    for growth, classes in zip(model.case.control.growth, largest, strict=True):
        if growth.type == GrowthType.NORMAL_INCREMENT and classes < model.frame.classes:
            yield growth.where


@_defect("mortality-state-number", "a state that M refers to is counted with shell conditions")
def _mortality_state_number(model: Model) -> Iterable[Location | None]:
    for state in model.case.control.mortality:
        if (
            model.frame.shells == 2
            and max(state.relative_to, state.mirror, state.mirror_variation) > 1
        ):
            yield state.where


@_defect("link-shifts-parameters", "after a link of several terms, later series are read too early")
def _link_shifts_parameters(model: Model) -> Iterable[Location | None]:
    return (slots.spec.base.where for slots in model.layout.misplaced)


@_defect("relative-curve-block", "a relative block multiplies the logarithm of a curve's parameter")
def _relative_curve_block(model: Model) -> Iterable[Location | None]:
    for entry in model.parameters.entries:
        if entry.logged and entry.line and entry.line.relative:
            yield entry.where


@_defect("two-sex-index", "an index of both sexes uses the females' selectivity for males too")
def _two_sex_index(model: Model) -> Iterable[Location | None]:
    both = model.frame.sexes == 2
    return (row.where for row in model.indices.rows if both and row.sex == Sex.UNDETERMINED)


@_defect("mature-mortality", "catch compositions and timed indices use mature crab's M for all")
def _mature_mortality(model: Model) -> Iterable[Location | None]:
    if model.frame.maturities == 2:
        yield from (row.where for row in model.indices.rows if row.timing > 0)
        yield from (each.where for each in model.case.control.compositions if each.of_catch)


@_defect("composition-state", "this composition's shell condition or maturity is disregarded")
def _composition_state(model: Model) -> Iterable[Location | None]:
    for row in (part for joined in model.compositions.rows for part in joined.parts):
        by_maturity = model.frame.maturities == 2 and row.sex
        if (row.shell and model.frame.shells == 2) if by_maturity else row.maturity:
            yield row.where


def _priors_of(model: Model, kind: Kind, types: set[Prior]) -> Iterable[Location | None]:
    for entry in model.parameters.entries:
        if entry.kind == kind and entry.phase > 0 and entry.line and entry.line.prior in types:
            yield entry.where


@_defect("additional-cv-prior", "a prior on an additional CV has no effect on its estimate")
def _additional_cv_prior(model: Model) -> Iterable[Location | None]:
    return _priors_of(model, Kind.ADDITIONAL_CV, set(Prior) - {Prior.UNIFORM})


@_defect("dispersion-prior", "both values of a prior on a sample size parameter are logged")
def _dispersion_prior(model: Model) -> Iterable[Location | None]:
    return _priors_of(model, Kind.DISPERSION, set(Prior) - {Prior.UNIFORM})


@_defect("curve-beta-prior", "a beta prior on a curve places the value between its logged bounds")
def _curve_beta_prior(model: Model) -> Iterable[Location | None]:
    return _priors_of(model, Kind.GEAR, {Prior.BETA})


@_defect("shifted-labels", "Gmacsall.out mislabels the parameters from a size break in M on")
def _shifted_labels(model: Model) -> Iterable[Location | None]:
    return (entry.where for entry in model.parameters.entries if entry.is_size_break)


@_defect("female-maturity-tables", "Gmacsall.out's N(females_mature) holds immature females too")
def _female_maturity_tables(model: Model) -> Iterable[Location | None]:
    if model.frame.sexes == model.frame.maturities == 2:
        yield None
