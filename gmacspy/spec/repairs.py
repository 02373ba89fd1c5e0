"""The names of the defects of GMACS that a case can ask to have repaired."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal, get_args

from gmacspy.errors import InputError, Location

Repair = Literal[
    "additional-cv-prior",
    "additional-cv-walk",
    "bias-ramp",
    "closed-last-year",
    "closed-year-discards",
    "composition-state",
    "curve-beta-prior",
    "dispersion-prior",
    "effort-other-sex",
    "female-maturity-tables",
    "first-parameter-only",
    "fished-start",
    "fixed-on-bound",
    "flat-top-width",
    "increments-as-tags",
    "increments-skipped",
    "link-shifts-parameters",
    "logged-link",
    "mature-mortality",
    "mean-recruitment-noise",
    "mey-male-recruits",
    "mortality-link",
    "mortality-state-number",
    "negative-lambda",
    "ofl-catch-equation",
    "old-shell-reset",
    "outside-periods",
    "peeled-weights",
    "per-recruit-molting",
    "plateau-limit",
    "projected-female-recruits",
    "projected-mean-f",
    "projected-ofl-recruits",
    "recruitment-residuals",
    "recruits-twice",
    "relative-curve-block",
    "season-share-count",
    "shared-growth-periods",
    "shared-molting",
    "shifted-labels",
    "short-normal-growth",
    "tier-4-unshared",
    "two-sex-index",
    "two-sex-unfished",
    "unpooled-growth",
    "walk-misread",
    "walk-number",
]
REPAIRS: tuple[Repair, ...] = get_args(Repair)
ALL = "all"


def repairs_named(names: str | Iterable[str], where: Location | None = None) -> tuple[Repair, ...]:
    """Each repair once, in alphabetical order, with `all` spelled out."""
    asked = [names] if isinstance(names, str) else list(names)
    for name in asked:
        if name != ALL and name not in REPAIRS:
            error = InputError(f"there is no repair named {str(name)[:40]!r}", where)
            meant = get_close_matches(str(name)[:40].lower(), (*REPAIRS, ALL), 1)
            error.cause = (
                f"Likely cause: a misspelling of {meant[0]}."
                if meant
                else f"The names are {ALL}, {', '.join(REPAIRS)}."
            )
            raise error
    return tuple(name for name in REPAIRS if name in asked or ALL in asked)


def spelled(repairs: Iterable[str]) -> str:
    """A list of repairs for a sentence."""
    names = sorted(repairs)
    return ALL if set(names) >= set(REPAIRS) else ", ".join(names) or "none"
