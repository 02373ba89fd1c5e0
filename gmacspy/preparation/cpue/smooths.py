"""`s(x)`: a natural spline whose degrees of freedom are chosen by AIC, with all terms in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.families import Errors
from gmacspy.preparation.cpue.glm import DesignMatrix, Models
from gmacspy.preparation.cpue.terms import GlmTerm, Variable, knots_of

_FIRST_DF = 3
_MOST_PASSES = 3


def smooths_in(terms: Sequence[GlmTerm]) -> list[Variable]:
    return list(dict.fromkeys(v for term in terms for v in term.variables if v.kind == "s"))


def with_df(terms: Sequence[GlmTerm], df: Mapping[Variable, int]) -> list[GlmTerm]:
    """The terms with each s(x) as ns(x,df)."""

    def spline(variable: Variable) -> Variable:
        return replace(variable, kind="ns", df=df[variable]) if variable in df else variable

    return list(dict.fromkeys(GlmTerm(tuple(map(spline, term.variables))) for term in terms))


def first_df(pots: pd.DataFrame, terms: Sequence[GlmTerm]) -> dict[Variable, int]:
    """Where the choice starts."""
    return {
        smooth: max(df for df in _possible_df(pots, smooth) if df <= _FIRST_DF)
        for smooth in smooths_in(terms)
    }


def chosen_df(
    pots: pd.DataFrame, terms: Sequence[GlmTerm], errors: Errors
) -> tuple[dict[Variable, int], list[dict[str, Any]]]:
    """Each smooth's df, and a row for the AIC at each df that it could have.

    The smooths take turns, with the others held, until none changes.
    """
    best, scores = first_df(pots, terms), {}
    for _ in range(_MOST_PASSES if len(best) > 1 else 1):
        before = dict(best)
        for smooth in best:
            aic = {}
            for df in _possible_df(pots, smooth):
                trial = with_df(terms, best | {smooth: df})
                models = Models(DesignMatrix(pots, trial), errors)
                if models.design.rank(trial) < len(pots) and models.fit(trial).is_converged:
                    aic[df] = models.aic(models.fit(trial))
            best[smooth] = min(aic, key=aic.__getitem__, default=best[smooth])
            scores[smooth] = aic
        if best == before:
            break
    return best, [
        {"term": smooth.name, "df": df, "aic": value, "taken": df == best[smooth]}
        for smooth, aic in scores.items()
        for df, value in aic.items()
    ]


def _possible_df(pots: pd.DataFrame, smooth: Variable) -> list[int]:
    """Those up to its most whose knots are not tied."""
    values = pots[smooth.key].to_numpy()
    possible = [df for df in range(1, smooth.df + 1) if knots_of(values, df) is not None]
    if not possible:
        raise InputError(f"{smooth.name} needs more than one value of {smooth.column}")
    return possible
