"""One year of fishing for a given catch, by the population's own catch equation."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.engines.plain import PLAIN
from gmacspy.management.conditions import AverageYears, Conditions, Year
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.model import Model
from gmacspy.spec.projection import Averaging

_OF_THE_OFL_ALONE = ("ofl-catch-equation", "closed-year-discards")
"""Defects of GMACS's reference points that its population does not have."""


class Fished(NamedTuple):
    f: Floats  # by fleet
    year: Year
    is_capped: bool


def last_seasons(model: Model) -> Mask:
    """(season, fleet): the seasons in which each fleet fished, in the last year that it did."""
    fished = model.fishing.seasons_fished
    last = len(fished) - 1 - fished.any(axis=1)[::-1].argmax(axis=0)
    return fished[last, :, np.arange(model.axes.fleets)].T


def directed_only(given: Conditions, is_directed: Mask) -> Conditions:
    """With a retained catch that counts the directed fleets alone, as a TAC does."""
    return given._replace(retained=given.retained * is_directed[:, None, None])


class Fishery:
    """The years after a model's last, as its projections have them, but without the OFL's defects.

    Bycatch fleets keep their recent F. Directed fleets share a total F as they did recently.
    """

    def __init__(self, model: Model, averaging: Averaging) -> None:
        repaired = copy(model)
        repaired.case = model.case.repaired(_OF_THE_OFL_ALONE)
        self.averages = AverageYears(repaired, averaging)
        self.averages.future_seasons = last_seasons(model)
        self.is_directed = ~np.array(model.case.projection.is_bycatch)

    def at_f(self, given: Conditions, numbers: Floats, recruits: Floats, f: Floats) -> Fished:
        """With the directed fleets at `f`, which is by fleet."""
        f = np.where(self.is_directed, f, given.mean_f)
        given = directed_only(given, self.is_directed)
        return Fished(f, self.averages.next_year(PLAIN, given, f, numbers, recruits), False)

    def retaining(
        self, given: Conditions, numbers: Floats, recruits: Floats, catch: float, max_f: float
    ) -> Fished:
        """At the directed F that retains this catch, or at `max_f` if that retains less."""
        shares = given.mean_f / (given.mean_f @ self.is_directed)

        def at(total_f: float) -> Fished:
            return self.at_f(given, numbers, recruits, total_f * shares)

        if catch <= 0:
            return at(0.0)
        if (most := at(max_f)).year.retained < catch:
            return most._replace(is_capped=True)
        return at(brentq(lambda f: at(f).year.retained - catch, 0, max_f, xtol=1e-15, rtol=1e-12))
