"""The components of the objective: the one list that the fit and every report draw on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Namespace
from gmacspy.model.model import Model, State
from gmacspy.model.observations.kind import Fit
from gmacspy.model.parameters.penalties import NUMBERED, Penalty

_NAMES = {int(each): each.name.lower().replace("_", " ") for each in Penalty}
_PENALTIES = [_NAMES.get(number, f"unused {number + 1}") for number in range(NUMBERED)]
_SEX_RATIO = slice(Penalty.SEX_RATIO_DEVIATIONS, Penalty.INITIAL_SIZES)
_INITIAL_SIZES = slice(Penalty.INITIAL_SIZES, None)


@dataclass(frozen=True)
class Evaluation:
    """The model's state and all that the objective is made of."""

    state: State
    fits: dict[str, Fit]  # by kind of data; these and the penalties are before emphasis
    recruitment_residuals: Array
    recruitment: Array
    penalties: Array
    priors: Array  # by parameter, with the phase's weights
    terms: Array = None  # each series of each component, after emphasis
    total: Array = None

    catches = property(lambda self: self.fits["catch"])
    indices = property(lambda self: self.fits["index"])
    compositions = property(lambda self: self.fits["size"])
    tags = property(lambda self: self.fits["tagging"])
    increments = property(lambda self: self.fits["growth"])
    ogives = property(lambda self: self.fits["maturity_ogives"])


class Component(NamedTuple):
    """One part of the objective, with a value and an emphasis for each of its named series."""

    series: Sequence[str]
    values: Callable[[Namespace, Evaluation], Array]  # before emphasis
    emphasis: Array = 1.0


def components_of(model: Model) -> dict[str, Component]:
    """By name, in the order of GMACS's report. Kinds of data that it lacks come last."""

    def data(name: str) -> Component:
        kind = model.data[name]
        return Component(kind.series, lambda _, at: at.fits[name].by_series, kind.emphasis)

    def recruitment(xp: Namespace, at: Evaluation) -> Array:
        return xp.concatenate([xp.reshape(at.recruitment, (1,)), at.penalties[_SEX_RATIO]])

    priors, emphases = model.priors, model.case.control.emphasis.penalties
    listed = {
        "catch": data("catch"),
        "index": data("index"),
        "size": data("size"),
        "stock_recruitment": Component(("residuals", "sex ratio deviations"), recruitment),
        "tagging": data("tagging"),
        "growth": data("growth"),
        "penalties": Component(_PENALTIES, lambda _, at: at.penalties[:NUMBERED], emphases),
        "priors": Component(priors.series, lambda xp, at: xp.apply(priors.by_series, at.priors)),
        "initial_size_structure": Component([""], lambda _, at: at.penalties[_INITIAL_SIZES]),
        "positive_growth": Component([""], lambda xp, at: xp.reshape(at.increments.penalty, (1,))),
    }
    listed |= {name: data(name) for name, kind in model.data.items() if kind.series}
    if random := model.random_effects:
        names = [process.name for process in random.processes]
        listed["random_effects"] = Component(names, lambda xp, at: random(xp, at.state.parameters))
    return {n: c._replace(emphasis=np.ones(len(c.series)) * c.emphasis) for n, c in listed.items()}
