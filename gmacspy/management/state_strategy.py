"""The State of Alaska's harvest strategy, which GMACS has only for St. Matthew blue king crab."""

import numpy as np

from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model

STOCK = "St_Matthew_Island_blue_king_crab"
NO_LIMIT = 1e20
_BASE_YEARS = 1982, 2012


class StateStrategy:
    """The limit on retained catch, from mature and legal numbers at the start of the year.

    The fishery closes below half the base years' mean of mature numbers. The harvest rate is 10%
    at or above that mean and in proportion below it, and at most 25% of legal crab.
    """

    def __init__(self, model: Model) -> None:
        case, axes = model.case, model.axes
        self.applies = case.settings.stock == STOCK
        self._weights = case.projection.state_parameters
        if self.applies and len(self._weights) < 2:
            need = "the mean weights of mature and of legal crab"
            raise InputError(f"the state strategy needs {need}", case.projection.where)
        share = case.control.general.male_ssb_share
        counted = np.where(axes.sex_of == 0, share, 1.0 - share)[:, None]
        mature = (
            axes.mature[axes.sex_of] if axes.maturities == 1 else (axes.maturity_of == 0)[:, None]
        )
        by_state = axes.sexes, axes.states
        self._mature = (counted * mature * np.ones(axes.classes)).reshape(by_state)
        self._legal = (counted * np.array(case.control.biology.legal)[axes.sex_of]).reshape(
            by_state
        )
        first, last = np.clip(_BASE_YEARS, axes.first_year, axes.end_year) - axes.first_year
        self._base_years = slice(first, last + 1)

    def base_level(self, numbers: Floats) -> float:
        """From numbers (year, sex, state) at the start of each year."""
        return float((numbers[self._base_years] * self._mature).sum(axis=(1, 2)).mean())

    def limit(self, numbers: Floats, base_level: Floats) -> Floats:
        if not self.applies:
            return np.full_like(base_level, NO_LIMIT)
        mature, legal = (
            (numbers * each).sum(axis=(-2, -1)) for each in (self._mature, self._legal)
        )
        level = mature / base_level
        rate = 0.1 * np.minimum(level, 1.0) * (level >= 0.5)
        return np.minimum(rate * mature * self._weights[0], 0.25 * legal * self._weights[1])
