"""The commands that fit a case, and compare fits."""

import math
from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import (
    PATH,
    analysis_options,
    batch_options,
    count_option,
    engine_option,
    folder_options,
    jobs_option,
    option,
    p_star_option,
    repair_option,
    run_options,
)
from gmacspy.cli.shared import FIT_FAILED
from gmacspy.cli.terminal import say, sheet, suggest, table, warn

group = click.Group("Fit")

DIFFERENT = 1


@group.command("fit")
@run_options
@option("--pin", "FILE", "Start from these values (a pin or a par).", type=PATH)
@click.option("--no-hessian", is_flag=True, help="Skip the standard errors.")
@count_option(
    "--starts",
    1,
    10_000,
    None,
    "Starts to search from; 1 is one descent [default: 4, or 1 from a pin or a jitter]",
)
@option(
    "--seed",
    "S",
    "For the search [default: 1], or the jitter that gmacs.dat can ask for.",
    type=click.IntRange(0),
)
@jobs_option
@p_star_option
@engine_option
def fit_command(no_hessian: bool, seed: int | None, **options: Any) -> None:
    """Fit CASE: a .ctl file, a gmacs.dat or a folder.

    From the control file's values it searches for the lowest plausible optimum, and says how sure
    that is. If a finished run lies beside the inputs, it says whether the fit agrees with that.
    Exits with 2 on bad input, and with 3 when the fit did not converge or its Hessian is not
    positive definite.
    """
    from gmacspy.api import fit, new_seed
    from gmacspy.cli.job import FitJob
    from gmacspy.cli.progress import fitting
    from gmacspy.results.runner import SINGLE_CALL
    from gmacspy.runs.compare.beside import agreement, run_beside

    asked = {name: options.pop(name) for name in ("p_star", "engine", "starts", "jobs")}
    job, starts = FitJob(**options, engine=asked["engine"]), asked["starts"]
    if job.case.settings.call_limit == 1:
        say(SINGLE_CALL)
    if job.case.settings.jitter:
        seed = new_seed() if seed is None else seed
        say(f"The start is jittered, as gmacs.dat asks; --seed {seed} repeats it.")
    elif seed is not None and (starts == 1 or (job.pin and not starts)):
        say("--seed has no effect, as there is neither a search nor a jitter.")
    with fitting() as observer:
        results = fit(
            job.model, pin=job.pin, hessian=not no_hessian, seed=seed, progress=observer, **asked
        )
    folder = run_beside(job.files.folder)  # before it is replaced, if the results are to go there
    compared = agreement(results, folder) if folder and not results.random_effects else None
    job.finish(results)
    if compared and compared.agrees:
        say(*compared.sentences)
    elif compared:
        warn("\n".join(compared.sentences))
    if results.problems:
        raise SystemExit(FIT_FAILED)


@group.command("eval")
@run_options
@click.option("--pin", type=PATH, metavar="FILE", help="Evaluate at these values (a pin or a par).")
@p_star_option
@engine_option
def eval_command(p_star: float, engine: str, **options: Any) -> None:
    """Evaluate CASE once, with reference points and reports.

    Without --pin, the values are those that a fit would start from.
    """
    from gmacspy.api import evaluate
    from gmacspy.cli.job import FitJob

    job = FitJob(**options, engine=engine)
    job.finish(evaluate(job.model, pin=job.pin, p_star=p_star, engine=engine))


@group.command("scenarios")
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
def scenarios_command(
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
    from gmacspy.cli.job import AnalysisJob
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

    for title, cells in analysis.sheets.items():
        sheet(title, cells, decimals=2 if title == LIKELIHOODS else None)
    for row in analysis.summary["scenarios"]:
        verdict = row["status"]
        if count := len(row["parameters_on_bounds"].split()):
            verdict += f", with {count} {'parameter' if count == 1 else 'parameters'} on a bound"
        say(f"{row['scenario']}: {verdict}. {row['description']}".rstrip())
    job.finish(analysis)


@group.command("reweight")
@analysis_options
@click.option(
    "--series",
    type=int,
    multiple=True,
    metavar="N",
    help="Only this spliced series; may be repeated [default: all]",
)
@click.option(
    "--method",
    type=click.Choice(["gmacs", "francis"]),
    default="gmacs",
    show_default=True,
    help="TA1.8 as Gmacsall.out has it, or with the sample variance as published.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(1e-4, 1),
    default=0.001,
    show_default=True,
    metavar="X",
    help="Stop when no weight would change by more than this share.",
)
@count_option("--rounds", 1, 1000, 50, "The most refits.")
@click.option(
    "--max-weight",
    type=click.FloatRange(1e-3, 1e6),
    metavar="X",
    help="Stop each weight here. At 1, no sample counts for more than its input sample size.",
)
@batch_options
def reweight_command(**options: Any) -> None:
    """Iterate Francis weights for the size compositions of CASE, into a new control file.

    CASE is as for fit, or a results folder. Rounds run in turn, so on one worker. Exits with 3 if
    the weights do not settle or the last fit fails.
    """
    from gmacspy.analyses.reweight import CASE, NAMES, choose_series, is_last_fit, reweight
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("reweight", NAMES, is_last_fit, **options)
    choose_series(job.runner.model, options["series"])  # refuses a bad choice, before any fit
    analysis = reweight(job.base, **job.asked, **job.batch)
    summary = analysis.summary

    rounds = summary["rounds"]
    table(
        f"Weights (lambdas) after {len(rounds) - 1} rounds, by --method {summary['method']}",
        ("Series", "Before", "After", "Francis weight"),
        [(row["name"], row["before"], row["after"], row["francis"]) for row in summary["series"]],
    )
    labels = {"terminal_mmb": "Terminal MMB", "b_msy": "B_MSY", "ofl": "OFL"}
    rows = [(label, rounds[0][name], rounds[-1][name]) for name, label in labels.items()]
    table("", (f"In {job.unit}", "Before", "After"), rows)
    if summary["settled"]:
        folder, version = job.folder.path, job.case.version.name
        say(f"The new control file is {folder / summary['control_file']}")
        suggest("To fit it:", f"gmacspy fit {folder / CASE} --gmacs-version {version}")
    job.finish(analysis)


def _tolerance(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter("it must be a number of 0 or more")
    return value


@group.command("diff")
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@click.option(
    "--rtol",
    type=float,
    callback=_tolerance,
    help="Relative tolerance. [default: 0.001; 0.005 for standard errors; and likelihoods must "
    "also be within 0.02]",
)
@click.option("--atol", type=float, default=0.0, callback=_tolerance, help="Absolute tolerance.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON for a script to read.")
def diff_command(a: Path, b: Path, rtol: float | None, atol: float, as_json: bool) -> None:
    """Compare two runs, from ADMB GMACS or from gmacspy.

    A and B are results folders, or single files: Gmacsall.out, gmacs.par, gmacs.std or gmacs.cor.
    Exits with 0 if they agree, 1 if they differ, and 2 if one can't be read.
    """
    from gmacspy.cli.comparison import comparison_json, show_comparison
    from gmacspy.formats.results import read_outputs
    from gmacspy.runs.compare import compare

    comparison = compare(read_outputs(a), read_outputs(b), rtol=rtol, atol=atol)
    if as_json:
        click.echo(comparison_json(comparison))
    else:
        show_comparison(comparison)
    if not comparison.agree:
        raise SystemExit(DIFFERENT)
