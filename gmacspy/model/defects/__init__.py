"""Defects of GMACS that change a result. Each is matched, and reported where a case meets it."""

from gmacspy.model.defects import observations, parameters, population
from gmacspy.model.defects.registry import DEFECTS, Changes, defects_met
from gmacspy.model.defects.unmatched import failures_met

__all__ = [
    "DEFECTS",
    "Changes",
    "defects_met",
    "failures_met",
    "observations",
    "parameters",
    "population",
]
