"""`gmacspy mse`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import PATH, batch_options, engine_option, folder_options


@click.command("mse")
@click.argument("plan", type=PATH)
@folder_options("results/<PLAN's stem> by PLAN")
@click.option("--write-cases", is_flag=True, help="Also write the first replicate's yearly cases.")
@engine_option
@batch_options
def command(plan: Path, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Test harvest strategies in a closed loop with the assessment.

    PLAN names fitted runs as truths, and the procedures to try on them:

    \b
    format_version: 1
    years: 30
    replicates: 100
    truths:
      base: {run: results/eag, recruitment: resample}
    procedures:
      closed:   {estimator: truth, catch: none}
      assessed: {estimator: refit, catch: abc, buffer: 0.75}

    The same command resumes. Exits with 3 if a replicate could not be finished.
    """
    from gmacspy.analyses.mse import NAMES, run_study
    from gmacspy.analyses.mse.shown import comparison
    from gmacspy.analyses.mse.study import open_study
    from gmacspy.cli.display import new_console
    from gmacspy.cli.progress import Printer
    from gmacspy.cli.shared import FIT_FAILED, open_folder, set_aside
    from gmacspy.runs.analysis import write_analysis

    study, printer = open_study(plan), Printer(new_console())
    out = out or plan.parent / "results" / plan.stem
    folder = open_folder(out, "mse", NAMES, inputs=study.inputs, overwrite=overwrite)
    set_aside(folder)
    analysis = run_study(study, save_in=folder.path, progress=printer, **options)
    write_analysis(analysis, folder, NAMES)
    for line in comparison(analysis, printer.console.width):
        printer.say(line)
    for warning in analysis.warnings:
        printer.warn(warning)
    for problem in analysis.problems:
        printer.console.print(f"FAILED: {problem}", style="bold red")
    printer.say(f"Results are in {folder.path}")
    if analysis.problems:
        raise SystemExit(FIT_FAILED)
