"""The components of the objective: the one list that the fit and every report draw on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Namespace
from gmacspy.model.model import Model, State
from gmacspy.model.observations.kind import Fit
from gmacspy.model.parameters.penalties import NUMBERED, Penalty

_PENALTIES = {int(each): each.name.lower().replace("_", " ") for each in Penalty}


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
        sex_ratio = at.penalties[Penalty.SEX_RATIO_DEVIATIONS : Penalty.INITIAL_SIZES]
        return xp.concatenate([xp.reshape(at.recruitment, (1,)), sex_ratio])

    listed = {
        "catch": data("catch"),
        "index": data("index"),
        "size": data("size"),
        "stock_recruitment": Component(("residuals", "sex ratio deviations"), recruitment),
        "tagging": data("tagging"),
        "growth": data("growth"),
        "penalties": Component(
            [_PENALTIES.get(n, f"unused {n + 1}") for n in range(NUMBERED)],
            lambda _, at: at.penalties[:NUMBERED],
            model.case.control.emphasis.penalties,
        ),
        "priors": Component(
            model.priors.series, lambda xp, at: xp.apply(model.priors.by_series, at.priors)
        ),
        "initial_size_structure": Component(
            [""], lambda _, at: at.penalties[Penalty.INITIAL_SIZES :]
        ),
        "positive_growth": Component([""], lambda xp, at: xp.reshape(at.increments.penalty, (1,))),
    }
    listed |= {name: data(name) for name, kind in model.data.items() if kind.series}
    return {
        name: each._replace(emphasis=np.ones(len(each.series)) * each.emphasis)
        for name, each in listed.items()
    }
