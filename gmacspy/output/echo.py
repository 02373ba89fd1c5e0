"""The files in which GMACS repeats its inputs. Scripts copy them back over the inputs.

So each one reads as the case that was run, even where ADMB's own echo drops a value.
"""

import math
import re
from dataclasses import astuple, fields, is_dataclass, replace
from typing import Any

from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.formats.sheet import spell
from gmacspy.formats.text import decode, tokenize
from gmacspy.output.blocks import render
from gmacspy.output.report import Report
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Parameter
from gmacspy.spec.settings import Settings

ECHO_NAMES = (
    *("gmacs_files_in.dat", "gmacs_in.dat", "gmacs_in.ctl", "gmacs_in.prj", "gmacs_out.ctl"),
    "gmacs_out.prj",  # of GMACS 3
)
_LAMBDA_LABEL = "# Lambda for effective sample size"
_VARIANCES = ("OutRefPars", "OutRecruit", "OutSSB", "Outfbar", "OutDynB0")

Estimates = list[tuple[Parameter, float]]


def settings_echo(settings: Settings, title: str) -> str:
    """Scripts go by line number: each value has a label above it, but for the last five.

    The two jitter flags are in the order in which GMACS reads them. Its own echo swaps them.
    """
    if settings.outline:
        return f"{title}\n{write_settings(settings)}"
    labelled: dict[str, Any] = {
        "TheHeader": title,
        "datafile": settings.data_file,
        "controlfile": settings.control_file,
        "projectfile": settings.projection_file,
        "weightunit": settings.weight_unit,
        "numbersunit": settings.numbers_unit,
        "StockName": settings.stock,
        "IsJittered": settings.jitter,
        "IsPin": settings.jitter_from_pin,
        "sdJitter": settings.jitter_sd,
        **dict(zip(_VARIANCES, astuple(settings.variances), strict=True)),
        "nyrRetro": settings.peel,
    }
    commented = {
        "Maximum phase": settings.last_phase,
        "Maximum number of function calls": settings.call_limit,
        "Calculate reference points": settings.reference_points,
        "use pin file": settings.use_pin,
        "verbose": settings.verbose,
    }
    return render(
        [
            *(f"# {name}\n{spell(value)}" for name, value in labelled.items() if value is not None),
            *(f"{spell(value)} # {name}" for name, value in commented.items()),
            "# dataeof\n9999",
        ]
    )


def _estimates(report: Report) -> Estimates:
    """The control file's lines whose values moved, on the control file's scale."""
    pairs = zip(report.model.parameters.entries, report.run.estimate.values, strict=True)
    moved = [(e.line, math.exp(v) if e.logged else float(v)) for e, v in pairs if e.line]
    return [(line, v) for line, v in moved if not math.isclose(v, line.initial, rel_tol=1e-10)]


def _in_own_words(case: Case, estimates: Estimates) -> str | None:
    """The control file's own text, which keeps the values that the model has no use for.

    None unless it has each row to be changed on a line of its own.
    """
    source, series = case.sources.get("control"), case.control.compositions
    if not (source and (where := series[0].where)):
        return None
    lines = decode(source).split("\n")
    filled = [n for n in range(where.line - 1, len(lines)) if lines[n].partition("#")[0].strip()]
    rows = [[each.joined_series for each in series], [2 - each.of_catch for each in series]]
    expected = [*rows, lambdas := [each.sample_multiplier for each in series]]
    if [tokenize(lines[n])[1] for n in filled[:3]] != expected:
        return None
    lines = [line.replace(_LAMBDA_LABEL, "# lambda") for line in lines]
    lines[filled[2]] = " ".join([*map(spell, lambdas), _LAMBDA_LABEL])
    edited = lines.copy()
    for row, value in estimates:
        place = row.where.line - 1 if row.where else len(lines)
        opening = tokenize("".join(lines[place : place + 1]))[1][:3]
        if opening != [row.initial, row.lower, row.upper] or edited[place] != lines[place]:
            return None
        edited[place] = re.sub(r"\S+", f"{value:.12g}", lines[place], count=1)
    is_titled = edited[0].startswith("## GMACS Version")  # an echo of an echo
    return "\n".join(edited[is_titled:]).rstrip() + "\n"


def _with_initials(part: Any, values: dict[int, float]) -> Any:
    if isinstance(part, Parameter):
        return replace(part, initial=values.get(id(part), part.initial))
    if is_dataclass(part) and not isinstance(part, type):
        changed = {f.name: _with_initials(getattr(part, f.name), values) for f in fields(part)}
        return replace(part, **changed)
    return tuple(_with_initials(each, values) for each in part) if type(part) is tuple else part


def _control(case: Case, estimates: Estimates) -> str:
    if text := _in_own_words(case, estimates):
        return text
    control = _with_initials(case.control, {id(row): value for row, value in estimates})
    return write_texts(replace(case, control=control))["control"]


def echo_files(report: Report) -> dict[str, str]:
    case, dimensions = report.case, report.case.data.dimensions
    shares = dimensions.season_shares
    if len(shares) == 1:  # gmacsr reads only a row for each year
        dimensions = replace(dimensions, season_shares=shares * len(dimensions.years))
    written = write_texts(replace(case, data=replace(case.data, dimensions=dimensions)))
    texts = written["data"], _control(case, []), written["projection"]
    again = [written["projection"]] * case.version.layout.outlined
    titled = (
        f"{report.title}\n{text}" for text in (*texts, _control(case, _estimates(report)), *again)
    )
    settings = settings_echo(case.settings, report.title)
    return dict(zip(ECHO_NAMES, (settings, *titled), strict=False))
