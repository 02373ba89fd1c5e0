"""A run's parameters on their natural scale (113 mm, not 4.731), and their correlations."""

from dataclasses import replace

import numpy as np

from gmacspy.formats.results import ReportTable
from gmacspy.runs.run import FinishedRun

NATURAL_SCALE = (
    "Parameters are on the control file's scale, so sizes are in mm. Those with Log in their "
    "names are logarithms."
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


def strong_correlations(run: FinishedRun, least: float) -> list[tuple[str, str, float]] | None:
    """Pairs of parameters, strongest first: from `gmacs.cor`, or else from the model's covariance.

    None if the run has neither.
    """
    outputs = run.outputs
    if outputs.correlations is not None:
        count = int(np.isfinite(outputs.parameters["lower"]).sum())
        matrix, names = outputs.correlations[:count, :count], outputs.std_file["name"].tolist()
    elif not run.refusal and (covariance := run.results_with_errors.covariance) is not None:
        errors = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.inf))
        matrix = covariance / np.outer(errors, errors)
        names = np.array(run.results.parameter_names)[run.results.estimated].tolist()
    else:
        return None
    places = np.argwhere(np.triu(np.abs(matrix) >= least, 1))
    pairs = [(names[one], names[other], float(matrix[one, other])) for one, other in places]
    return sorted(pairs, key=lambda pair: -abs(pair[-1]))
