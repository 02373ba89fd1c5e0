"""Read the results of a run, ADMB's or gmacspy's, back from its files."""

import re
from dataclasses import replace
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.formats.results import admb
from gmacspy.formats.results.gmacsall import read_gmacsall
from gmacspy.formats.results.record import Outputs, ReportTable
from gmacspy.formats.text import decode
from gmacspy.spec.case import Source

__all__ = ["Outputs", "ReportTable", "read_outputs"]

_REPORT = "Gmacsall.out"
_COMPANIONS = ("gmacs.par", "gmacs.std", "gmacs.cor")


def read_outputs(path: Path) -> Outputs:
    """From a results folder, or from one `Gmacsall.out`, par, std or cor file of any name."""
    if not path.exists():
        raise InputError(f"there is no folder or file {path}")
    files = [path]
    if path.is_dir():
        named = (find_named(path, name) for name in (_REPORT, *_COMPANIONS))
        files = [file for file in named if file.is_file()]
        if not files:
            raise InputError(f"{path} holds no results: it has no {_REPORT} and no gmacs.par")
    outputs = Outputs(path=path)
    for file in files:
        outputs = _with_file(outputs, file)
    return replace(outputs, files=tuple(files))


def _with_file(outputs: Outputs, file: Path) -> Outputs:
    text = decode(Source(file, file.read_bytes()))
    opening = text[:2000].lstrip()
    try:
        if opening.startswith("# Number of parameters"):
            return admb.with_par(outputs, text)
        if opening.startswith("index"):
            return admb.with_std(outputs, text)
        if opening.startswith("The logarithm of the determinant"):
            return admb.with_cor(outputs, text)
        if "Likelihoods_by_type" in text and re.search("Stock being assessed|^## GMACS", opening):
            return read_gmacsall(outputs.path, text)
    except (ValueError, LookupError) as error:
        raise InputError(f"{file} is damaged or cut short: {error}") from None
    if len(outputs.parameters) and file.suffix.lower() == ".par":
        return outputs  # bare values, as in a pin, of which the report has the estimates
    if file.suffix.lower() == ".par":
        raise InputError(f"{file} lacks the heading of a run's par file. It may serve as a --pin")
    if opening.startswith("#Likelihoods_by_type"):
        raise InputError(f"{file} is a report of a GMACS from before 2.01, which is not supported")
    raise InputError(f"{file} is not a {_REPORT}, nor one of {', '.join(_COMPANIONS)}")
