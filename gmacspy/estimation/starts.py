"""Random starting values, for finding out whether a fit depends on where it starts."""

from enum import IntEnum

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Parameters
from gmacspy.spec.settings import Settings

_EDGE = 1e-7


class Jitter(IntEnum):
    """Numbered as the jitter flag of `gmacs.dat`."""

    SHARE_OF_ROOM = 1  # normal, with an SD of sd / 4 of the room to the bound on that side
    UNIFORM = 2  # within sd / 2 of the range on either side
    LOGIT = 3  # Stock Synthesis's: normal with that SD, on half the logit of the place in the range


def jittered(
    parameters: Parameters, values: Floats, sd: float, seed: int, kind: int = Jitter.LOGIT
) -> Floats:
    """`values`, with every estimated parameter moved at random inside its bounds."""
    estimated, random = parameters.estimated, np.random.default_rng(seed)
    lower, width = parameters.lower[estimated], (parameters.upper - parameters.lower)[estimated]
    place = np.clip((values[estimated] - lower) / width, _EDGE, 1.0 - _EDGE)
    if kind == Jitter.LOGIT:
        place = expit(logit(place) + 2.0 * sd * random.standard_normal(len(place)))
    elif kind == Jitter.UNIFORM:
        place = random.uniform(np.maximum(place - sd / 2, 0.0), np.minimum(place + sd / 2, 1.0))
    elif sd > 0:
        tail = ndtr(-4.0 / sd)
        shift = sd / 4.0 * ndtri(random.uniform(tail, 1.0 - tail, len(place)))
        place = place + shift * np.where(shift > 0, 1.0 - place, place)
    moved = values.copy()
    moved[estimated] = lower + width * np.clip(place, _EDGE, 1.0 - _EDGE)
    return moved


def jittered_as_set(settings: Settings, parameters: Parameters, start: Floats, seed: int) -> Floats:
    """About the control file's values, unless `gmacs.dat` asks for the pin's in `start`."""
    if not settings.jitter_from_pin:
        start = np.where(parameters.estimated, parameters.start, start)
    return jittered(parameters, start, settings.jitter_sd, seed, settings.jitter)


def carried_over(parameters: Parameters, names: list[str], values: Floats) -> Floats:
    """Starting values from a fit of a related model: its estimate wherever a name is the same."""
    known = dict(zip(names, values, strict=True))
    carried = np.array([known.get(entry.name, entry.start) for entry in parameters.entries])
    return np.where(
        parameters.estimated, np.clip(carried, parameters.lower, parameters.upper), carried
    )
