"""Mortality within a season, and the catch that it takes.

    Z  = share of the year x M + sum over fleets of F S (R + (1 - R) d)     deaths
    Z' = share of the year x M + sum over fleets of F S                     captures

S is selectivity, R retention and d discard mortality. `indexing/mortality_rows.py` makes the sums.
"""

from typing import NamedTuple

from gmacspy.model.indexing.arrays import Array, Namespace
from gmacspy.model.special import FLOOR


class Rates(NamedTuple):
    """Mortality within each season, at size."""

    z: Array  # minus the log of survival
    z_in_catch: Array  # the Z of Baranov's equation


def baranov_fraction(xp: Namespace, z: Array) -> Array:
    """(1 - exp(-Z)) / Z: the share of crab caught in a season, for each unit of F."""
    minus_z = -z
    return xp.expm1(minus_z) / minus_z


def dying_share(kept: Array, discard_mortality: Array) -> Array:
    """R + (1 - R) d: the share of captured crab that die, in the hold or after discard."""
    return kept + (1.0 - kept) * discard_mortality


def season_rates(xp: Namespace, deaths: Array, captures: Array, instantaneous: Array) -> Rates:
    """From Z and Z'. Survival is exp(-Z), or in an instantaneous season 1 - Z (1 - exp(-Z')) / Z'.

    There each crab is captured at most once, so the catch equation has Z'.
    """
    log_survival = xp.log1p(deaths * baranov_fraction(xp, captures) * (-1.0 * instantaneous))
    z = xp.where(instantaneous, -log_survival, deaths)
    return Rates(z, xp.where(instantaneous, captures, deaths))


def with_exploitation(
    xp: Namespace, rates: Rates, natural: Array, deaths: Array, applies: Array
) -> Rates:
    """Where F is an exploitation rate, survival is (1 - F) exp(-M), and the catch is F N."""
    z = natural - xp.log1p((natural - deaths) * applies)
    return Rates(xp.where(applies, z, rates.z), xp.where(applies, FLOOR, rates.z_in_catch))
