"""The same model in the terms of another GMACS version.

Two versions may read one file and compute different things from it. Each rule here undoes one such
difference by changing the inputs, so that the target computes what the case's own version did.
A rule returns None where the case does not meet the difference, or no input can undo it.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from gmacspy.cases.comparing import Original, Values
from gmacspy.engines.plain import PLAIN
from gmacspy.formats.sections.weights import resized
from gmacspy.formats.trees import with_value
from gmacspy.formats.with_blocks import with_block_groups
from gmacspy.model.observations.compositions import part_weight
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.model.processes.selectivity import SHAPES
from gmacspy.spec.case import Case
from gmacspy.spec.control import (
    SPLINES,
    CompositionLikelihood,
    Control,
    Curve,
    CurveType,
    InitialState,
    Probability,
    ProbabilityType,
)
from gmacspy.spec.data import Composition, GrowthDataType
from gmacspy.spec.differences import OPEN_BLOCKS
from gmacspy.spec.parameters import Block, Parameter, Prior, Variation, Varying
from gmacspy.spec.versions import (
    EquilibriumSeasons,
    IncrementData,
    Joining,
    Option,
    Residuals,
    Version,
)

M_PENALTY, MATURING, RETENTION_SCALE = "mortality_penalty", "maturing", "retention_scale"
"""Differences of GMACS 2.01 that are no switch of `Behaviour`."""
_NO_BIAS_CORRECTION = (0, 0, 0, 0)
_LOG_SIGMA_WITHOUT_EFFECT = 12.0


@dataclass(frozen=True)
class Kept:
    """What a rule did."""

    case: Case
    difference: str  # the name of the switch whose effect it undid; empty if only in part
    note: str  # for the user; empty if the inputs needed no change
    moved: Callable[[Values], Values] | None = None  # the parameters that take other values


@dataclass
class Restated:
    case: Case
    steps: list[Kept] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        return [step.note for step in self.steps if step.note]

    @property
    def differences_undone(self) -> set[str]:
        return {step.difference for step in self.steps}


def restated(original: Original, version: Version) -> Restated:
    """The case for `version`, with every rule applied that brings it closer to the original."""
    result = Restated(_in_layout_of(original.case, version))
    for rule in RULES:
        if kept := rule(original, result.case):
            result.case = kept.case
            result.steps.append(kept)
    return result


def _in_layout_of(case: Case, version: Version) -> Case:
    """The same values, less those that the target's files have no place for."""
    moved = with_block_groups(case)
    control, from_pin = moved.control, bool(case.settings.jitter_from_pin)
    is_linked = any(each.variation.link for each in control.varying)
    if not case.version.layout.control.treatments and not is_linked:
        control = replace(control, calendar=replace(control.calendar, treatments=()))
    settings = replace(
        case.settings, jitter_from_pin=from_pin if version.layout.jitter_from_pin else None
    )
    moved = replace(moved, version=version, control=control, settings=settings, repairs=())
    return replace(moved, control=_with_weights_read(moved), settings=moved.settings_of_version())


def _with_weights_read(case: Case) -> Control:
    """Under a peel, GMACS may read fewer rows of weights by year than the case holds."""
    biology, dimensions = case.control.biology, case.data.dimensions
    states = dimensions.sexes * dimensions.maturities
    if len(biology.weights) <= states:
        return case.control
    read = resized(biology.weights, states, case.weight_years)
    weights = resized(read, states, len(biology.weights) // states)
    return replace(case.control, biology=replace(biology, weights=weights))


def _changed(spec: Any, path: str, value: Any) -> Any:
    """A copy with the field at a path such as `control.emphasis.tags` set to the value."""
    return with_value(spec, tuple(path.split(".")), value)


def _fixed(value: float, lower: float, upper: float) -> Parameter:
    return Parameter(initial=value, lower=lower, upper=upper, phase=-1)


def _with_penalty(case: Case, penalty: Penalty, emphasis: float) -> Case:
    emphases = list(case.control.emphasis.penalties)
    emphases[penalty] = emphasis
    return _changed(case, "control.emphasis.penalties", tuple(emphases))


def _joined_compositions(original: Original, case: Case) -> Kept | None:
    """A joined row is its parts end to end, each times a weight, scaled to sum to 1.

    That weight is 1 up to 2.20.15, n / the part's sum up to 2.20.19, and then the part's sample
    size n. The likelihood sees only the joined row, and the sum of the parts' sample sizes.
    """
    joining, controls = original.case.version.behaviour.joining, case.control.compositions
    lacks_flag = Option.UNSCALED_COMPOSITIONS not in case.version.options
    if joining == case.version.behaviour.joining and not (
        lacks_flag and any(control.unscaled for control in controls)
    ):
        return None
    tables = [list(rows) for rows in case.data.compositions]
    for _, members in groupby(range(len(controls)), key=lambda n: controls[n].joined_series):
        numbers = list(members)
        if len(numbers) == 1:
            continue
        for year, parts in enumerate(zip(*(tables[n] for n in numbers), strict=True)):
            pairs = zip(parts, numbers, strict=True)
            weights = [part_weight(part, controls[n], joining) for part, n in pairs]
            for n, part in zip(numbers, _parts_weighted_as(parts, weights), strict=True):
                tables[n][year] = part
    compositions = tuple(map(tuple, tables))
    if compositions == case.data.compositions:
        note = ""
    elif any(control.unscaled for control in controls):
        note = "Joined compositions of kind -1 or -2 are rescaled to keep their weights."
    elif joining == Joining.SAMPLE_SIZE:
        note = "Each part of a joined composition is scaled to sum to 1."
    else:
        note = "Each year's sample size in a joined composition is shared equally among its parts."
    case = _changed(case, "data.compositions", compositions)
    scaled = tuple(replace(control, unscaled=False) for control in controls)
    return Kept(_changed(case, "control.compositions", scaled), "joining", note)


def _parts_weighted_as(parts: Sequence[Composition], weights: list[float]) -> list[Composition]:
    """Parts that, when multiplied by their sample sizes, stand in the ratio of these weights."""
    total = sum(part.sample_size for part in parts)
    pairs = list(zip(parts, weights, strict=True))
    if not total or all(weight == part.sample_size for part, weight in pairs):
        return list(parts)

    def scaled(part: Composition, factor: float) -> Composition:
        return replace(part, observed=tuple(value * factor for value in part.observed))

    if len(set(weights)) > 1 and all(part.sample_size or not weight for part, weight in pairs):
        return [
            scaled(part, weight / part.sample_size) if part.sample_size else part
            for part, weight in pairs
        ]
    share, largest = total / len(parts), max(weights) or 1.0
    return [replace(scaled(part, weight / largest), sample_size=share) for part, weight in pairs]


def _pooled_tails(original: Original, case: Case) -> Kept | None:
    """Before 2.20.15, tails are pooled by another rule, which always joins the first two classes.

    Pooled that way in the data file, with a tail share of 0, they are fitted as before. That holds
    for the multinomial, in which an empty class adds nothing, and for a series that is not joined.
    """
    controls = case.control.compositions
    compressed = [number for number, control in enumerate(controls) if control.compress_tails]
    parts = Counter(control.joined_series for control in controls)
    plain = [
        number
        for number in compressed
        if controls[number].likelihood == CompositionLikelihood.MULTINOMIAL
        and parts[controls[number].joined_series] == 1
    ]
    if not (original.case.version.behaviour.tails_after_joining and plain):
        return None
    fitted = original.model.compositions
    pooled = {(row.inputs[0], row.parts[0]): fitted.observed[row.cells] for row in fitted.rows}
    for number in plain:
        rows = tuple(
            replace(row, observed=tuple(map(float, pooled.get((number, row), row.observed))))
            for row in case.data.compositions[number]
        )
        case = with_value(case, ("data", "compositions", number), rows)
        case = with_value(case, ("control", "compositions", number, "tail_share"), 0.0)
    note = "The tails of compositions are pooled in the data file, as the old version pooled them."
    return Kept(case, "tails_after_joining" if plain == compressed else "", note)


def _molt_increments(original: Original, case: Case) -> Kept | None:
    """Their emphasis is that of tags in 2.01, 0 from 2.20.14, and 1 from 2.20.24.

    For a lognormal increment, an emphasis of e is the same as dividing its SD by sqrt(e).
    """
    old, rule = original.case, original.case.version.behaviour.increment_data
    if rule == IncrementData.FITTED or not old.increments_fit_growth:
        return None
    emphasis = old.control.emphasis.tags if old.fits_increments else 0.0
    if emphasis == 1 or (not original.model.increments.count_as_tags and original.model.increments):
        return Kept(case, "increment_data", "")
    if not emphasis:
        data = replace(case.data, growth_type=GrowthDataType.NONE, increments=())
        note = (
            f"The {len(old.data.increments)} molt increments are left out, as GMACS "
            f"{old.version.name} does not fit them and {case.version.name} would. To fit them, "
            "copy them in from the old data file."
        )
        return Kept(replace(case, data=data), "increment_data", note)
    if old.data.growth_type == GrowthDataType.GAMMA_INCREMENTS or emphasis < 0:
        return None
    rows = tuple(replace(row, cv=row.cv / math.sqrt(emphasis)) for row in case.data.increments)
    note = f"The CVs of molt increments are divided by the root of their emphasis, {emphasis:g}."
    return Kept(_changed(case, "data.increments", rows), "increment_data", note)


def _compared_recruits(original: Original) -> Residuals:
    if original.case.is_repaired("recruitment-residuals"):
        return Residuals.MEAN_OF_SEXES
    return original.case.version.behaviour.residuals


def _has_free_start(case: Case) -> bool:
    """Whether recruits are log(Rbar) plus a deviation, with no part for R0."""
    general = case.control.general
    return general.initial_state > InitialState.FISHED_EQUILIBRIUM and not general.beverton_holt


def _residuals_of_both_sexes(original: Original, case: Case) -> Kept | None:
    """In 2.20.30 and 2.20.31, a residual is the deviation plus log(2); later it is the deviation.

    Moving log(2) from log(Rbar) into every year's deviation keeps the recruits and the residuals.
    """
    general, years = case.control.general, case.data.dimensions.years
    mean, shift = case.control.recruitment.log_mean.base, math.log(2)
    is_every_year = (general.first_deviation_year, general.last_deviation_year) == (
        years[0],
        years[-1],
    )
    if not (
        _compared_recruits(original) == Residuals.BOTH_SEXES
        and case.data.dimensions.sexes == 2
        and _has_free_start(case)
        and is_every_year
        and 0 < general.deviation_phase <= case.settings.last_phase
        and (mean.phase <= 0 or mean.prior in (Prior.UNIFORM, Prior.NORMAL, Prior.BETA))
    ):
        return None
    lowered = replace(
        mean, initial=mean.initial - shift, lower=mean.lower - shift, upper=mean.upper - shift
    )
    if mean.prior == Prior.NORMAL:
        lowered = replace(lowered, prior_1=mean.prior_1 - shift)
    model = original.model
    (mean_name,) = model.parameters.named([model.positions.log_mean.base])
    deviations = model.parameters.named(list(model.positions.recruitment_deviations.values()))

    def moved(values: Values) -> Values:
        raised = {name: values[name] + shift for name in deviations}
        return raised | {mean_name: values[mean_name] - shift}

    note = "log(Rbar) is lower by log(2), and every recruitment deviation is higher by as much."
    case = _changed(case, "control.recruitment.log_mean.base", lowered)
    return Kept(case, "residuals", note, moved)


def _first_residual(original: Original, case: Case) -> Kept | None:
    """GMACS 2.01 compares the first year's recruits with R0. A block of log(Rbar) can do that."""
    general, recruitment = case.control.general, case.control.recruitment
    first_year = case.data.dimensions.first_year
    if not (
        _compared_recruits(original) == Residuals.MALES
        and case.data.dimensions.sexes == 1
        and not general.terminal_molt
        and _has_free_start(case)
        and recruitment.log_r0.base.phase <= 0
        and general.first_deviation_year == first_year
        and 0 < general.deviation_phase <= case.settings.last_phase
        and not case.control.emphasis.penalties[Penalty.RECRUITMENT_SMOOTHNESS]
    ):
        return None
    parameters, positions = original.model.parameters, original.model.positions
    log_r0 = float(parameters.start[positions.log_r0])
    block = _fixed(log_r0, log_r0 - 1, log_r0 + 1)
    if case.version.behaviour.logged_recruitment_blocks:
        block = _transformed(block, math.exp)
    groups = (
        *case.control.calendar.block_groups,
        (Block(first_year=first_year, last_year=first_year),),
    )
    variation = Variation(block_group=len(groups))
    log_mean = replace(recruitment.log_mean, variation=variation, blocks=(block,))
    case = _changed(case, "control.calendar.block_groups", groups)
    mean, first = parameters.named([positions.log_mean.base, positions.recruitment_deviations[0]])

    def moved(values: Values) -> Values:
        return {first: values[first] + values[mean] - log_r0}

    note = f"log(Rbar) is fixed at log(R0) in {first_year}, by a block of its own."
    return Kept(_changed(case, "control.recruitment.log_mean", log_mean), "residuals", note, moved)


def _no_residuals(original: Original, case: Case) -> Kept | None:
    """With a terminal molt, GMACS 2.01 has no likelihood of recruitment. Nor has a vast sigma R."""
    log_sigma = case.control.recruitment.log_sigma.base
    is_unpenalised = (
        _compared_recruits(original) == Residuals.MALES and case.control.general.terminal_molt
    )
    if not is_unpenalised or log_sigma.phase > 0:
        return None
    vast = _LOG_SIGMA_WITHOUT_EFFECT
    case = _changed(case, "control.recruitment.log_sigma.base", _fixed(vast, 0.0, 2 * vast))
    case = _changed(case, "control.general.bias_ramp", _NO_BIAS_CORRECTION)
    (name,) = original.model.parameters.named([original.model.positions.log_sigma])
    note = (
        f"log(sigma R) is {vast:g}, with no bias correction, since GMACS "
        f"{original.case.version.name} has no likelihood of recruitment under a terminal molt."
    )
    return Kept(case, "residuals", note, lambda _: {name: vast})


def _recruitment_smoothness(original: Original, case: Case) -> Kept | None:
    """Before 2.01.J, this penalty is not in the last phase."""
    if original.case.version.behaviour.smooths_final_recruits:
        return None
    penalty = Penalty.RECRUITMENT_SMOOTHNESS
    note = ""
    if case.control.emphasis.penalties[penalty]:
        note = "The penalty on recruitment's smoothness is off, as it was in the last phase."
    return Kept(_with_penalty(case, penalty, 0.0), "smooths_final_recruits", note)


def _selectivity_smoothness(original: Original, case: Case) -> Kept | None:
    """For each curve by class, GMACS 2.01 penalises the steps of both sexes of its fleet."""
    penalty, sexes = Penalty.SELECTIVITY_SMOOTHNESS, case.data.dimensions.sexes
    emphasis = case.control.emphasis.penalties[penalty]
    if not (original.case.version.behaviour.smooths_first_year and emphasis):
        return None
    smoothed = (CurveType.BY_CLASS, CurveType.FIRST_CLASSES, *SPLINES)
    gears = [g for g in case.control.gears if any(c.type in smoothed for c in g.selectivity)]
    is_plain = all(
        curve.type == CurveType.BY_CLASS
        and not gear.within
        and not any(each.varies for each in curve.parameters)
        for gear in gears
        for curve in gear.selectivity
    )
    retention = (curve for gear in case.control.gears for curve in gear.retention)
    if not gears or not is_plain or any(curve.type in smoothed for curve in retention):
        return None
    note = ""
    if sexes == 2:
        note = "The emphasis on selectivity's smoothness is doubled, as each sex was counted twice."
    return Kept(_with_penalty(case, penalty, emphasis * sexes), "smooths_first_year", note)


def _mortality_penalty(original: Original, case: Case) -> Kept | None:
    """GMACS 2.01's penalty on M's deviations is a normal prior, with SD / sqrt(emphasis)."""
    emphasis = original.case.control.emphasis
    weight = emphasis.penalties[Penalty.MORTALITY_DEVIATIONS]
    if not (emphasis.mortality_sd and weight > 0):
        return None
    sd = emphasis.mortality_sd / math.sqrt(weight)
    states = []
    for state in case.control.mortality:
        if state.rate:
            prior = Prior.NORMAL
            blocks = (replace(b, prior=prior, prior_1=0.0, prior_2=sd) for b in state.rate.blocks)
            state = _changed(state, "rate.blocks", tuple(blocks))
        states.append(state)
    note = f"The penalty on M's deviations is a normal prior on each, with an SD of {sd:.4g}."
    return Kept(_changed(case, "control.mortality", tuple(states)), M_PENALTY, note)


def _maturing(original: Original, case: Case) -> Kept | None:
    """After 2.01, every parameter of the probability of maturing takes the first one's value.

    So the probabilities are given as data. If they were estimated, they are given as fitted.
    """
    forms = [growth.maturing for growth in case.control.growth]
    tables = [each for form in forms if form for each in form.parameters]
    were_used = original.case.version.behaviour.probabilities_by_class or original.case.is_repaired(
        "first-parameter-only"
    )
    if not (tables and were_used):
        return None
    is_estimated = any(line.phase > 0 for each in tables for line in (each.base, *each.blocks))
    values = original.fit.parameters.value if is_estimated else original.start
    chances = original.runner.objective.evaluate(PLAIN, values).state.growing.maturing
    dimensions, growth = case.data.dimensions, list(case.control.growth)
    for sex, form in enumerate(forms):
        if not (form and form.parameters):
            continue
        group = form.parameters[0].variation.block_group
        by_year = chances[original.model.growth.maturing_of[sex], : dimensions.classes_by_sex[sex]]
        by_block: dict[int | None, tuple[float, ...]] = {}
        for number, year in enumerate(range(dimensions.first_year, dimensions.last_year + 2)):
            block = case.control.calendar.block_of(group, year, case.open_block_end)
            by_block.setdefault(block, tuple(by_year[min(number, len(by_year) - 1)].tolist()))
        given = Probability(
            type=ProbabilityType.GIVEN, block_group=group, given=tuple(by_block.values())
        )
        growth[sex] = replace(growth[sex], maturing=given)
    note = "The probability of maturing is given as data"
    if is_estimated:
        note += f", at its fitted values: GMACS {case.version.name} can't estimate it"
    case = _changed(case, "control.growth", tuple(growth))
    return Kept(case, "" if is_estimated else MATURING, f"{note}.")


def _retention_scale(original: Original, case: Case) -> Kept | None:
    """GMACS 2.01 scales logistic retention to 1 in the last class. So can a fixed maximum."""
    old_gears, largest = original.case.control.gears, original.model.axes.sizes[-1:]
    scaled = [curve for gear in old_gears for curve in gear.retention if curve.unit_class]
    tables = [each for curve in scaled for each in curve.parameters]
    if not tables or any(each.base.phase > 0 or each.varies for each in tables):
        return None
    starts = dict(zip(original.model.parameters.entries, original.start, strict=True))
    values = {entry.line: math.exp(value) for entry, value in starts.items() if entry.logged}

    def with_maximum(old: Curve, new: Curve) -> Curve:
        if not (old.unit_class and old.parameters):
            return new
        natural = [values[each.base] for each in old.parameters]
        top = math.exp(-SHAPES[old.type].function(PLAIN, largest, *natural)[0])
        maximum = Varying(base=_fixed(top, top / 2, top * 2))
        return replace(new, has_asymptote=True, parameters=(*new.parameters, maximum))

    gears = tuple(
        replace(new, retention=tuple(map(with_maximum, old.retention, new.retention)))
        for old, new in zip(old_gears, case.control.gears, strict=True)
    )
    note = "Logistic retention has a fixed maximum, which brings the last class to 1."
    return Kept(_changed(case, "control.gears", gears), RETENTION_SCALE, note)


def _seasons_at_f_msy(original: Original, case: Case) -> Kept | None:
    """Later versions fish at F_MSY in the seasons of the year that the projection file names for
    growth. Any year with the same growth serves, so one with the old seasons is named."""
    rule, model = original.case.version.behaviour.equilibrium_seasons, original.model
    if rule == case.version.behaviour.equilibrium_seasons or case.settings.peel:
        return None
    years, fished = model.axes.year_labels, model.fishing.seasons_fished[: model.axes.years]
    wanted = fished[-1] if rule == EquilibriumSeasons.LAST_YEAR else fished.any(axis=0)
    span = case.projection.reference.growth
    growth = model.growth.pattern_of[: len(years)]
    has_same_growth = growth == growth[min(span.first, years[-1]) - years[0]]
    serving = years[has_same_growth & np.all(fished == wanted, axis=(1, 2))]
    if span.first in serving:
        return Kept(case, "equilibrium_seasons", "")
    if not len(serving):
        return None
    year = int(serving[-1])
    note = (
        f"Reference points take growth from {year} in place of {span.first}: it is the same, and "
        "that year has the fisheries that were assumed at F_MSY."
    )
    case = _changed(case, "projection.reference.growth", replace(span, first=year, last=year))
    return Kept(case, "equilibrium_seasons", note)


def _transformed(line: Parameter, function: Callable[[float], float]) -> Parameter:
    """The line with its value, its bounds and its prior's two values on another scale."""
    names = ["initial", "lower", "upper"]
    if line.prior not in (Prior.UNIFORM, Prior.NONE):
        names += ["prior_1", "prior_2"]
    return replace(line, **{name: function(getattr(line, name)) for name in names})  # type: ignore[arg-type]


def _blocks_of_mean_recruitment(original: Original, case: Case) -> Kept | None:
    """Up to 2.20.34a, GMACS takes the logarithm of every value on a block line of log(Rbar)."""
    old = original.case
    was_logged = old.version.behaviour.logged_recruitment_blocks and not old.is_repaired(
        "logged-link"
    )
    blocks = old.control.recruitment.log_mean.blocks
    if not blocks or was_logged == case.version.behaviour.logged_recruitment_blocks:
        return None
    try:
        blocks = tuple(_transformed(line, math.log if was_logged else math.exp) for line in blocks)
    except (ValueError, OverflowError):  # a bound of 0, or one of thousands
        return None
    scale = "as logarithms" if was_logged else "unlogged, as GMACS logs them"
    note = f"The blocks of log(Rbar) are written {scale}."
    case = _changed(case, "control.recruitment.log_mean.blocks", blocks)
    return Kept(case, "logged_recruitment_blocks", note)


def _mirrored_mortality(original: Original, case: Case) -> Kept | None:
    """Up to 2.20.34b, the number of the state that M mirrors counts shell conditions too."""

    def counted(each: Case) -> int:
        counts = each.version.behaviour.mirror_counts_shells
        is_repaired = each.is_repaired("mortality-state-number")
        return each.data.dimensions.shells if counts and not is_repaired else 1

    before, after, states = counted(original.case), counted(case), case.control.mortality
    renumbered = tuple(
        replace(state, mirror=(state.mirror - 1) // before * after + 1) if state.mirror else state
        for state in states
    )
    is_readable = all(state.mirror <= earlier for earlier, state in enumerate(renumbered))
    if before == after or renumbered == states or not is_readable:
        return None
    note = "The states that M mirrors are renumbered."
    return Kept(_changed(case, "control.mortality", renumbered), "mirror_counts_shells", note)


def _open_blocks(original: Original, case: Case) -> Kept | None:
    """A block that ends in year 0 ends in the last year; from 2.20.39, in the last projected."""
    control, old_end = case.control, original.case.open_block_end
    if old_end == case.open_block_end:
        return Kept(case, OPEN_BLOCKS, "")
    end, within_data = min(old_end, case.end_year + 1), set()
    if end > case.end_year:  # older versions crash on M, a link or a walk that runs past the data
        within_data = {s.rate.variation.block_group for s in control.mortality if s.rate}
        variations = (each.variation for each in control.varying)
        within_data |= {each.link_group for each in variations if each.link or each.walk}
    groups = tuple(
        group
        if number in within_data
        else tuple(replace(block, last_year=block.last_year or end) for block in group)
        for number, group in enumerate(control.calendar.block_groups, 1)
    )
    if groups == control.calendar.block_groups:
        return None
    case = _changed(case, "control.calendar.block_groups", groups)
    note = f"Blocks that ended in year 0 now end in {end}."
    return Kept(case, "" if old_end > end else OPEN_BLOCKS, note)


RULES: tuple[Callable[[Original, Case], Kept | None], ...] = (
    _joined_compositions,
    _pooled_tails,
    _molt_increments,
    _open_blocks,
    _blocks_of_mean_recruitment,
    _mirrored_mortality,
    _recruitment_smoothness,
    _residuals_of_both_sexes,
    _first_residual,
    _no_residuals,
    _selectivity_smoothness,
    _mortality_penalty,
    _maturing,
    _retention_scale,
    _seasons_at_f_msy,
)
