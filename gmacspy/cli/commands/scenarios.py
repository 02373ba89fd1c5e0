"""`gmacspy scenarios`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.analysis_options import batch_options
from gmacspy.cli.shared import PATH, engine_option, p_star_option


@click.command("scenarios")
@click.argument("file", type=PATH)
@click.option("--case", type=PATH, metavar="CASE", help="The base case, if not the one FILE names.")
@click.option("--gmacs-version", metavar="V", help="The GMACS version that the base case is for.")
@click.option("--pin", type=PATH, metavar="FILE", help="Start every fit from these values.")
@click.option("--out", type=PATH, metavar="DIR", help="[default: results/<FILE's stem> by FILE]")
@click.option("--overwrite", is_flag=True, help="Replace files there of another origin.")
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
    jobs: int | None,
    scheduler: str | None,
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
    """
    from gmacspy.analyses.scenarios import make_variants, scenario_work
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.sheets import show_sheet
    from gmacspy.formats.scenarios import read_scenarios
    from gmacspy.formats.text import read_source
    from gmacspy.output import files
    from gmacspy.workflows.scenarios import (
        LIKELIHOODS,
        NAMES,
        check_apart,
        compare_scenarios,
        retire_scenarios,
    )

    stated = read_scenarios(read_source(file, "scenario file"))
    out, case = out or file.parent / "results" / file.stem, case or stated.base_path()
    check_apart(case, out, stated)
    analysis = Analysis("scenarios", NAMES, case=case, dat=None, prj=None, out=out, **options)
    folder, console = analysis.folder, analysis.console
    pin = analysis.stored_fit.source("gmacs.par") if analysis.stored else analysis.pin
    variants = make_variants(analysis.case, pin, stated.scenarios, out)
    for variant in variants:
        folder.inner(variant.name).check(files.NAMES)
        for warning in variant.warnings:
            analysis.warn(f"{variant.name}: {warning}")
    retire_scenarios(folder)

    outcomes = analysis.run(
        *scenario_work(variants, hessian=not no_hessian, p_star=p_star, engine=analysis.engine),
        jobs=jobs,
        scheduler=scheduler,
        describe=lambda run: f"objective {run.record['objective']:.4f}",
    )
    compared = compare_scenarios(folder, stated, variants, outcomes.values())
    for warning in compared.warnings:
        analysis.warn(warning)
    for title, sheet in compared.tables.items():
        show_sheet(console, title, sheet, decimals=2 if title == LIKELIHOODS else None)
    console.print()
    for row in compared.product.summary["scenarios"]:
        console.print(f"{row['scenario']}: {row['status']}. {row['description']}".rstrip())
    analysis.finish(compared.product)
