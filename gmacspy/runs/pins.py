"""Any run as the pin of a case: `Results`, a run's folder, a par file or a `Gmacsall.out`."""

import re
from pathlib import Path

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.formats.results import Outputs, read_outputs
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.table import Parameters
from gmacspy.output.admb_files import par_file, par_of
from gmacspy.results.labels import report_labels
from gmacspy.results.pins import NOTE, listed, numbered, pin_of
from gmacspy.results.results import Results
from gmacspy.runs.finding import PAR, REPORT
from gmacspy.runs.rebuild import has_own_par
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.case import Case, Source

_LEAST_SHARED = 0.4
"""The share of a case's estimated parameters that a related model's report must name."""


def pin_for(case: Case, pin: AnyRun | None) -> Source | None:
    """The pin that is given, or else the `gmacs.pin` that the case asks for, as a pin file."""
    given = pin.source if isinstance(pin, FinishedRun) else pin
    if isinstance(given, Results):
        return pin_from(given)
    source = pin_of(case, None if given is None else pin_file(Path(given)))
    if source and b"Likelihoods_by_type" in source.content:
        return _from_report(case, read_outputs(source.path))
    return source


def pin_from(results: Results) -> Source:
    """A run's estimates, as its `gmacs.par` has them."""
    return Source(Path("gmacs.pin"), par_of(results).encode("utf-8"))


def pin_file(path: Path) -> Path:
    """The file that holds the estimates: `path` itself, or the one in a run's folder."""
    if not path.is_dir():
        return path
    folder = open_run(path).source
    assert isinstance(folder, Path)
    return find_named(folder, PAR if has_own_par(read_outputs(folder)) else REPORT)


def _from_report(case: Case, outputs: Outputs) -> Source:
    """The estimates that `Gmacsall.out` lists, by place if they fit the case and else by name."""
    parameters = Positions(case, Axes(case)).parameters
    values, note = _by_place(outputs, parameters), ""
    if values is None:
        values, note = _by_name(outputs, parameters)
    # Undo the report's rounding, where it moved a fixed value or crossed a bound.
    nearest = np.where(
        parameters.estimated, np.clip(values, parameters.lower, parameters.upper), parameters.start
    )
    is_rounding = np.abs(nearest - values) <= 10.0**-outputs.parameters.decimals
    values = np.where(is_rounding, nearest, values)
    objective = outputs.likelihoods["value"][-1]
    text = par_file(parameters, values, objective, outputs.largest_gradient)
    return Source(outputs.path, (f"{text}{NOTE}{note}\n" if note else text).encode("utf-8"))


def _by_place(outputs: Outputs, parameters: Parameters) -> Floats | None:
    """None unless the report lists as many parameters as the case has, for the same years."""
    report, names = outputs.parameters, np.array([entry.name for entry in parameters.entries])
    is_listed = np.array([not entry.is_filler for entry in parameters.entries])
    choices = [(is_listed, np.ones(len(report), dtype=bool))]
    if outputs.version.startswith("2.01"):  # which lists other fixed parameters
        choices.append((parameters.estimated, np.isfinite(report["lower"])))
    for ours, theirs in choices:
        if ours.sum() != theirs.sum():
            continue
        years = zip(map(_year, names[ours]), map(_year, report["name"][theirs]), strict=True)
        if all(one == other for one, other in years if one and other):
            values = parameters.start.copy()
            values[ours] = report["value"][theirs]
            return values
    return None


def _year(label: str) -> str | None:
    match = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", label)
    return match[0] if match else None


def _by_name(outputs: Outputs, parameters: Parameters) -> tuple[Floats, str]:
    """The starting values, and a note on those that the report does not give."""
    report = outputs.parameters
    theirs = dict(zip(numbered(report["name"].tolist()), report["value"], strict=True))
    values, missed = parameters.start.copy(), []
    for index, label in enumerate(numbered(report_labels(parameters))):
        entry = parameters.entries[index]
        if entry.phase > 0 and label in theirs:
            values[index] = np.clip(theirs[label], entry.lower, entry.upper)
        elif entry.phase > 0:
            missed.append(entry.name)
    count = int(parameters.estimated.sum())
    started = f"{count - len(missed)} of the {count} estimated parameters"
    if count - len(missed) < _LEAST_SHARED * count:
        raise InputError(
            f"{outputs.path} names only {started} of this case. A pin must be of the same model, "
            "or of a related one."
        )
    note = f"{outputs.path} is of another year or model, and was matched by name: it starts "
    note += f"{started}."
    if missed:
        note += f" These start from the control file: {listed(missed)}."
    return values, note
