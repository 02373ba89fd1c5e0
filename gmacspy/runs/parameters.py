"""A run's parameters on their natural scale, such as a size of 113 mm for an estimate of 4.731."""

from dataclasses import replace

import numpy as np

from gmacspy.formats.results import ReportTable
from gmacspy.runs.run import FinishedRun

NATURAL_SCALE = (
    "Parameters are on the control file's scale, so sizes are in mm. Only one with Log in its "
    "name is a logarithm."
)
ESTIMATED_SCALE = (
    "Without a run's inputs, its parameters are as GMACS estimates them: most of those of "
    "selectivity and retention are logarithms."
)


def natural_parameters(run: FinishedRun) -> ReportTable:
    """The run's `parameters`, with those that GMACS logs turned back. That needs the inputs.

    For an estimate x, the value is exp(x) and the standard error exp(x) SE(x). The name loses any
    prefix `Log_`.
    """
    table = run.outputs.parameters
    if run.refusal:
        return table
    entries = [entry for entry in run.model.parameters.entries if not entry.is_filler]
    if len(entries) == len(table):
        is_logged = np.array([entry.logged for entry in entries])
    else:
        is_logged = np.isin(table["name"], [entry.name for entry in entries if entry.logged])
    columns = dict(table.columns)
    with np.errstate(over="ignore"):
        for name in ("value", "lower", "upper"):
            columns[name] = np.where(is_logged, np.exp(table[name]), table[name])
    columns["standard_error"] = table["standard_error"] * np.where(is_logged, columns["value"], 1)
    plain_names = [name.removeprefix("Log_") for name in table["name"].tolist()]
    columns["name"] = np.where(is_logged, plain_names, table["name"])
    return replace(table, columns=columns)


def scale_in_words(runs: list[FinishedRun]) -> str:
    """What a caption says of `natural_parameters`."""
    sentences = (ESTIMATED_SCALE if run.refusal else NATURAL_SCALE for run in runs)
    return " ".join(dict.fromkeys(sentences))
