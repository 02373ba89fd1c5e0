"""All the files of a fit or an evaluation."""

from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gmacspy.output.admb_files import (
    cor_file,
    gradient_file,
    hessian_files,
    par_file,
    par_of,
    std_file,
)
from gmacspy.output.blocks import render
from gmacspy.output.echo import ECHO_NAMES, echo_files
from gmacspy.output.gmacsall import gmacsall
from gmacspy.output.projections_output import NAME as PROJECTIONS
from gmacspy.output.projections_output import projections_output
from gmacspy.output.rep import gmacs_rep, gmacsall_std
from gmacspy.output.rep1 import gmacs_rep1
from gmacspy.output.report import Report
from gmacspy.output.summary import summary
from gmacspy.results.estimated_sds import FOR_ADMB, with_estimated_sds
from gmacspy.results.inputs import case_files, input_copies, read_from
from gmacspy.results.optima import OPTIMA, optima_of
from gmacspy.results.results import Results
from gmacspy.results.run import Run
from gmacspy.results.tidy import TABLES
from gmacspy.tables.folder import FAILURE_MARK, SUMMARY, ResultsFolder
from gmacspy.tables.table import csv_of_records
from gmacspy.tables.writing import Content

_REPORTS = {
    "Gmacsall.out": gmacsall,
    "Gmacsall.std": gmacsall_std,
    "gmacs.rep": gmacs_rep,
    "gmacs.rep1": gmacs_rep1,
}
_OF_HESSIAN = ("gmacs.std", "gmacs.cor", "gmacs.eva", "admodel.hes", "admodel.cov")
GMACS_NAMES = (
    "gmacs.par",
    *_REPORTS,
    *_OF_HESSIAN,
    "gradient.dat",
    *ECHO_NAMES,
    FAILURE_MARK,
    PROJECTIONS,
)
NAMES = (*GMACS_NAMES, *(f"tables/{name}.csv" for name in TABLES), OPTIMA, SUMMARY)


def gmacs_files(report: Report) -> dict[str, Content]:
    """What ADMB GMACS would write, and the mark of a fit that failed."""
    results, run = report.results, report.run
    curvature = run.estimate.curvature
    files: dict[str, Content] = {
        "gmacs.par": par_of(results, report.admb_names),
        "gradient.dat": gradient_file(run, report.admb_names),
        **echo_files(report),
        **projections_output(report),
    }
    with threadpool_limits(1):
        files |= {name: render(blocks(report)).encode() for name, blocks in _REPORTS.items()}
        if curvature:
            files |= hessian_files(run, curvature)
        if curvature and results.covariance is not None:
            files["gmacs.std"] = std_file(report.reported)
        if curvature and curvature.is_sound:
            files["gmacs.cor"] = cor_file(report.reported, curvature.log_determinant)
    if results.problems:
        files[FAILURE_MARK] = render(results.problems)
    return files


def _optima_files(run: Run) -> dict[str, Content]:
    files: dict[str, Content] = {OPTIMA: csv_of_records(run.optima)}
    for row, each in zip(run.optima, optima_of(run.estimate), strict=True):
        files[row["pin"]] = par_file(
            run.model.parameters, each.values, each.objective, each.largest_gradient
        )
    return files


def fit_files(
    results: Results, *, is_refit: bool = False, layout: str | None = None
) -> dict[str, Content]:
    """Every file of a results folder but its summary. `is_refit` is for those of an analysis."""
    report = Report(results, layout)
    files = gmacs_files(report)
    files |= {f"tables/{name}.csv": table.csv().encode() for name, table in results.tables.items()}
    if report.run.estimate.search or (report.run.estimate.is_fitted and not is_refit):
        files |= _optima_files(report.run)
    if results.case.random_effects and not (
        is_refit or results.problems or results.status == "evaluated"
    ):
        for_admb = with_estimated_sds(report.model, results.parameters.value)
        files |= case_files(for_admb, None, FOR_ADMB)
    files |= input_copies(results.case, report.run.pin)
    return files


def fit_summary(results: Results, folder: Path | None = None) -> dict[str, Any]:
    """With a `folder`, it also says where the input files lie as seen from there."""
    return summary(results) | {"read_from": read_from(results.case, folder) if folder else []}


def write_files(results: Results, folder: ResultsFolder, *, layout: str | None = None) -> None:
    folder.write(fit_files(results, layout=layout), fit_summary(results, folder.path), stale=NAMES)
