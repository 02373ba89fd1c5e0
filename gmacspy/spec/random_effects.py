"""Which yearly deviations are random effects, whose variance is estimated with the model.

One is stated as PROCESS[:FORM][:sigma=X][:rho=X], such as `recruitment:ar1`: the same words after
`--random`, in a YAML case, in a scenario and in Python.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from gmacspy.errors import InputError, Location
from gmacspy.spec.located import Located

RECRUITMENT = "recruitment"
IID, AR1, WALK = FORMS = "iid", "ar1", "walk"
NONE = "none"
"""Stands for no random effects, and takes away those that a case has."""
_USAGE = (
    "Write the process, then any of :iid, :ar1 or :walk, :sigma=NUMBER and :rho=NUMBER, as in "
    "recruitment:ar1."
)


@dataclass(frozen=True, kw_only=True)
class RandomEffect(Located):
    """A process whose yearly deviations are integrated out of the likelihood."""

    process: str  # recruitment; a kind of walk, such as catchability; or one walk's name
    form: str = ""  # one of FORMS. If none is given, it is that of the control file
    sigma: float | None = None  # the value that it is held at; None to estimate it
    rho: float | None = None  # likewise, for ar1

    def __str__(self) -> str:
        parts = [self.process, self.form] if self.form else [self.process]
        held = {"sigma": self.sigma, "rho": self.rho}
        parts += [f"{name}={value!r}" for name, value in held.items() if value is not None]
        return ":".join(parts)


def with_stated(
    effects: Iterable[RandomEffect], stated: str | Iterable[str], where: Location | None = None
) -> tuple[RandomEffect, ...]:
    """`effects` and then those stated. Of two statements about one process, the later holds."""
    effects = list(effects)
    for text in (
        stated if isinstance(stated, Iterable) and not isinstance(stated, str) else [stated]
    ):
        if str(text).strip().lower() == NONE:
            effects = []
            continue
        new = _parsed(text, where)
        effects = [*(each for each in effects if each.process.lower() != new.process.lower()), new]
    return tuple(effects)


def in_words(effects: Iterable[object]) -> str:
    """A list of random effects for a sentence."""
    return ", ".join(map(str, effects)) or NONE


def refuse_random_effects(effects: Iterable[object], what: str) -> None:
    """Refuse, for a case that has random effects, what can only be done without them."""
    if effects := list(effects):
        raise InputError(
            f"{what} is not supported for a case with random effects ({in_words(effects)}). "
            "Use the case without them, or that in the marginal fit's folder for_admb."
        )


def _parsed(text: object, where: Location | None) -> RandomEffect:
    def refusal(reason: str) -> InputError:
        error = InputError(f"the random effect {str(text)[:60]!r} {reason}", where)
        error.cause = _USAGE
        return error

    if not isinstance(text, str):
        raise refusal("must be text")
    process, *parts = (part.strip() for part in text.split(":"))
    if not process or any(mark.isspace() or mark in '=#",;' for mark in process):
        raise refusal("does not begin with the name of a process")
    effect = RandomEffect(process=process, where=where)
    for part in parts:
        name, _, value = (each.strip() for each in part.lower().partition("="))
        if part.lower() in FORMS and not effect.form:
            effect = replace(effect, form=name)
        elif name == "sigma" and effect.sigma is None:
            if not 0 < (sigma := _number(value)) < math.inf:
                raise refusal("must hold sigma at a number above 0")
            effect = replace(effect, sigma=sigma)
        elif name == "rho" and effect.rho is None:
            if not -1 < (rho := _number(value)) < 1:
                raise refusal("must hold rho at a number between -1 and 1")
            effect = replace(effect, rho=rho)
        else:
            raise refusal(f"has a part that is unknown or repeated, {part[:30]!r}")
    if effect.rho is not None and effect.form != AR1:
        raise refusal("holds rho, which only ar1 has")
    return effect


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
