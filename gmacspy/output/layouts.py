"""How the report files differ between versions of GMACS, as named switches.

A layout changes labels and which blocks there are. The values are always the case's own.
"""

import os
from dataclasses import dataclass, replace
from typing import Any

from gmacspy.errors import InputError
from gmacspy.spec.versions import VERSIONS, Version

VARIABLE = "GMACS_REPORT_LAYOUT"
OF_INPUT, DEFAULT, OLDEST = "input", "2.20.34", "2.20.14"


@dataclass(frozen=True)
class ReportLayout:
    name: str
    sample_sizes: bool = False  # their table, and an end mark for the one before it
    growth_apart: bool = False  # else molt increments count as tags; labels changed with it
    index_series: bool = False  # a column beside that of the catchability
    captures: bool = False  # tables of gmacs.rep1, and small changes of wording
    numbered_recruitment: bool = False  # ADMB's vector is T_pars_est, no longer theta
    biomass_spelt: bool = False
    ogives_in_place: bool = False  # among the likelihoods, and not at the end
    ofl_repeated: bool = False  # with B_MSY, in the forecast
    quantities_spelt: bool = False  # in gmacs.rep1
    economics: bool = False
    growth_in_rep1: bool = False


_CHANGES = {
    "2.20.16": ("sample_sizes",),
    "2.20.24": ("growth_apart",),
    "2.20.27": ("index_series",),
    "2.20.30": ("captures",),
    "2.20.32": ("numbered_recruitment",),
    "2.20.34b": ("biomass_spelt",),
    "2.20.35a": ("ogives_in_place",),
    "2.20.36": ("ofl_repeated",),
    "2.20.37": ("quantities_spelt",),
    "2.20.40": ("economics",),
    "2.20.45a": ("growth_in_rep1",),
}


def _history() -> dict[str, ReportLayout]:
    names, layouts, last = list(VERSIONS), {}, ReportLayout(OLDEST)
    for name in names[names.index(OLDEST) :]:
        changes: dict[str, Any] = dict.fromkeys(_CHANGES.get(name, ()), True)
        layouts[name] = last = replace(last, name=name, **changes)
    return layouts


LAYOUTS = _history()


def layout_name(asked: str | None = None) -> str:
    """A version, or `input`: the one asked for, else the variable's, else the default."""
    text = asked or os.environ.get(VARIABLE) or DEFAULT
    for name in (OF_INPUT, *LAYOUTS):
        if name == text.strip().lower().removeprefix("v"):
            return name
    source = "the report layout" if asked else VARIABLE
    raise InputError(
        f"{source} must be {OF_INPUT}, or a GMACS version from {OLDEST} to {list(LAYOUTS)[-1]}, "
        f"not {text[:40]}"
    )


def report_layout(version: Version, asked: str | None = None) -> ReportLayout:
    """For a case of this version."""
    name = layout_name(asked)
    return LAYOUTS.get(version.name if name == OF_INPUT else name, LAYOUTS[OLDEST])


def layout_notes(version: Version) -> list[str]:
    """What a command says of the layout that the variable names."""
    name = layout_name()
    if name == OF_INPUT and version.name not in LAYOUTS:
        return [f"Reports have the layout of GMACS {OLDEST}, the oldest that gmacspy writes."]
    shown = version.name if name == OF_INPUT else name
    return [] if name == DEFAULT else [f"Reports have the layout of GMACS {shown}."]
