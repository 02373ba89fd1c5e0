"""The case for ADMB that is nearest to a marginal fit: its control file has the estimated SDs.

ADMB's fit of it is still a penalised one, so its advice is near the marginal fit's and not equal.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gmacspy.formats.text import Tokens, tokens_of
from gmacspy.formats.trees import rewritten
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.parameters.penalties import NUMBERED, Penalty
from gmacspy.results.inputs import restated
from gmacspy.spec.case import Case
from gmacspy.spec.control import Control
from gmacspy.spec.parameters import Parameter, Variation

FOR_ADMB = "for_admb"
"""Its folder among the results."""
_DIGITS = 6


def with_estimated_sds(model: Model, values: Floats) -> Case:
    """The case without random effects, and with penalties that stand in for their densities."""
    case, random = model.case, model.random_effects
    control, emphases = case.control, list(case.control.emphasis.penalties)
    if random.has_recruitment:
        old, positions = control.recruitment, model.positions
        log_sigma, rho = (
            replace(line, base=_fixed_at(line.base, values[index]))
            for line, index in (
                (old.log_sigma, positions.log_sigma),
                (old.autocorrelation, positions.autocorrelation),
            )
        )
        recruitment = replace(old, log_sigma=log_sigma, autocorrelation=rho)
        control = replace(control, recruitment=recruitment)
        emphases[Penalty.RECRUITMENT_SMOOTHNESS] = 0.0
    if sds := _walk_sds(model, values, emphases[Penalty.RANDOM_WALKS]):
        control = rewritten(
            control,
            Variation,
            lambda each: replace(each, walk_sd=sds.get(_key(each), each.walk_sd)),
        )
        emphases[Penalty.RANDOM_WALKS] = 1.0
    control = replace(control, emphasis=replace(control.emphasis, penalties=tuple(emphases)))
    changed = replace(case, control=control, random_effects=())
    if "control" not in case.sources or is_yaml(case.sources["control"].path):
        return restated(changed)
    return restated(changed, control=_edited(tokens_of(case.sources["control"]), case, control))


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _fixed_at(line: Parameter, value: float) -> Parameter:
    """The bounds make room for the value, since GMACS would else fix it midway between them."""
    value = _rounded(value)
    lower = line.lower if line.lower < value else math.ceil(value) - 1.0
    upper = line.upper if line.upper > value else math.floor(value) + 1.0
    return replace(line, initial=value, lower=lower, upper=upper, phase=-abs(line.phase) or -1)


def _key(variation: Variation) -> tuple[object, ...]:
    """Equal walks on two lines are two walks."""
    return variation, variation.where


def _walk_sds(model: Model, values: Floats, emphasis: float) -> dict[tuple[object, ...], float]:
    """Each walk's SD for an emphasis of 1. Empty if no walk is random.

    GMACS takes a walk's deviations to be independent, so their SD is the root of the mean of the
    variances that the fitted density gives them: sigma / sqrt(1 - rho^2) for an AR(1).
    """
    random = {
        _key(process.walk.variation): math.sqrt(np.mean(process.covariance(values).diagonal()))
        for process in model.random_effects.processes
        if process.walk
    }
    others = {
        _key(walk.variation): walk.variation.walk_sd / math.sqrt(max(emphasis, 1e-6))
        for walk in model.positions.walks.listed
        if random
    }
    return {key: _rounded(sd) for key, sd in (others | random).items()}


def _edited(tokens: Tokens, case: Case, new: Control) -> str:
    """The control file with the new values in place of the old, and all its comments.

    Where its rows are laid out too freely for that, `restated` notices, and writes a new file.
    """
    lines = list(tokens.text)
    for place, value in _changed_values(tokens, case, new):
        if place < len(tokens.numbers) and tokens.numbers[place] != value:
            number = tokens.lines[place]
            words = list(re.finditer(r"[^\s#]+", line := lines[number - 1]))
            start, end = words[place - tokens.lines.index(number)].span()
            lines[number - 1] = f"{line[:start]}{value:.12g}{line[end:]}"
    return "\n".join(lines)


def _changed_values(tokens: Tokens, case: Case, new: Control) -> Iterator[tuple[int, float]]:
    """The place among the file's values of each that may have changed, and its new value."""
    numbers, old = tokens.numbers, case.control
    phase = 6 if case.version.layout.control.treatments else 3
    for line in (new.recruitment.log_sigma.base, new.recruitment.autocorrelation.base):
        if line.where and line.where.line in tokens.lines:
            first = tokens.lines.index(line.where.line)
            columns = {0: line.initial, 1: line.lower, 2: line.upper, phase: line.phase}
            yield from ((first + column, value) for column, value in columns.items())
    for before, after in zip(_variations(old), _variations(new), strict=True):
        if before.where and before != after:
            on_line = [n for n, line in enumerate(tokens.lines) if line == before.where.line]
            for place in [n for n in on_line if numbers[n] == before.walk_sd][-1:]:
                yield place, after.walk_sd
    for count in range(NUMBERED, Penalty.RECRUITMENT_SMOOTHNESS, -1):  # older files list fewer
        emphases = list(old.emphasis.penalties[:count])
        if starts := [n for n in range(len(numbers)) if numbers[n : n + count] == emphases]:
            yield from enumerate(new.emphasis.penalties[:count], starts[-1])
            return


def _variations(control: Control) -> list[Variation]:
    variations: list[Variation] = []

    def note(variation: Variation) -> Variation:
        variations.append(variation)
        return variation

    rewritten(control, Variation, note)
    return variations
