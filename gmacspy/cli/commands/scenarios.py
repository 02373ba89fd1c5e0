"""`gmacspy scenarios`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import (
    PATH,
    batch_options,
    engine_option,
    folder_options,
    p_star_option,
    repair_option,
)


@click.command("scenarios")
@click.argument("file", type=PATH)
@click.option("--case", type=PATH, metavar="CASE", help="The base case, if not the one FILE names.")
@click.option("--gmacs-version", metavar="V", help="The GMACS version that the base case is for.")
@repair_option
@click.option("--pin", type=PATH, metavar="FILE", help="Start every fit from these values.")
@folder_options("results/<FILE's stem> by FILE")
@click.option("--no-hessian", is_flag=True, help="Skip the standard errors.")
@p_star_option
@engine_option
@batch_options
def command(
    file: Path,
    case: Path | None,
    out: Path | None,
    no_hessian: bool,
    p_star: float,
    **options: Any,
) -> None:
    """Fit a base case and the named changes to it in FILE, and set them side by side.

    \b
    format_version: 1
    case: model.ctl
    scenarios:
      low_m:     {fix: {M_base_male_mature: 0.15}}
      free_q:    {free: [Survey_q_survey_1]}
      half_pots: {from: free_q, weight: {index 2: 0.5}}
      no_pots:   {drop: [index 2, size 3]}
      tier_4:    {set: {projection.rule.tier: 4}}
      repaired:  {repair: [ofl-catch-equation]}
    """
    from gmacspy.analyses.scenarios import LIKELIHOODS, NAMES, check_apart, is_scenario, scenarios
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import show_sheet
    from gmacspy.formats.scenarios import BASE, read_scenarios
    from gmacspy.formats.text import read_source
    from gmacspy.output import files

    stated = read_scenarios(read_source(file, "scenario file"))
    out, case = out or file.parent / "results" / file.stem, case or stated.base_path()
    check_apart(case, out, stated)
    job = AnalysisJob("scenarios", NAMES, is_scenario, case=case, out=out, reads=[file], **options)
    for name in (BASE, *(scenario.name for scenario in stated.scenarios)):
        job.folder.inner(name).check(files.NAMES)
    pin = job.stored_fit.source("gmacs.par") if job.stored else job.pin
    analysis = scenarios(
        job.case, stated, pin=pin, hessian=not no_hessian, p_star=p_star, **job.batch
    )

    for title, sheet in analysis.sheets.items():
        show_sheet(job.console, title, sheet, decimals=2 if title == LIKELIHOODS else None)
    job.say("")
    for row in analysis.summary["scenarios"]:
        verdict = row["status"]
        if count := len(row["parameters_on_bounds"].split()):
            verdict += f", with {count} {'parameter' if count == 1 else 'parameters'} on a bound"
        job.say(f"{row['scenario']}: {verdict}. {row['description']}".rstrip())
    job.finish(analysis)
