"""All the files of a fit or an evaluation."""

from gmacspy.output.admb_files import cor_file, par_file, std_file
from gmacspy.output.blocks import render
from gmacspy.output.folder import SUMMARY, ResultsFolder
from gmacspy.output.gmacsall import gmacsall
from gmacspy.output.inputs import input_copies
from gmacspy.output.report import Report
from gmacspy.output.results import Results, run_of
from gmacspy.output.summary import summary

FAILURE_MARK = "FIT_FAILED.txt"
NAMES = ("gmacs.par", "gmacs.std", "gmacs.cor", "Gmacsall.out", FAILURE_MARK, SUMMARY)


def write_files(results: Results, folder: ResultsFolder) -> None:
    run, report = run_of(results), Report(results)
    estimate = run.estimate
    files: dict[str, str | bytes] = {
        "gmacs.par": par_file(
            run.model.parameters, estimate.values, results.objective, results.largest_gradient
        ),
        "Gmacsall.out": render(gmacsall(report)),
    }
    if estimate.curvature and results.covariance is not None:
        files["gmacs.std"] = std_file(report.reported)
        files["gmacs.cor"] = cor_file(report.reported, estimate.curvature.log_determinant)
    if results.problems:
        files[FAILURE_MARK] = render(results.problems)
    folder.write(files | input_copies(results.case, run.pin), summary(results), stale=NAMES)
