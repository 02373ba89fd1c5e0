"""Fit a base case and named changes to it, and set them side by side."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import yaml

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, results_files, run_batch
from gmacspy.cases.variants import Variant, make_variants
from gmacspy.errors import InputError, unsupported
from gmacspy.formats.results import read_outputs
from gmacspy.formats.scenarios import BASE, ScenarioFile, read_scenarios
from gmacspy.formats.text import read_source
from gmacspy.management.advice import P_STAR
from gmacspy.results.departures import departures_of
from gmacspy.results.inputs import FOLDER, restated
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis
from gmacspy.runs.pins import pin_for
from gmacspy.runs.reopen import AnyRun, open_results
from gmacspy.runs.side_by_side import Cells, likelihood_table, management_table, parameter_table
from gmacspy.spec.case import Case, Source
from gmacspy.tables.folder import PREVIOUS, SUMMARY, ResultsFolder, read_summary
from gmacspy.tables.table import Table

LIKELIHOODS = "Negative log-likelihoods"
_TABLES = {
    "parameters.csv": ("Parameters, on the scale of gmacs.par", parameter_table),
    "likelihoods.csv": (LIKELIHOODS, likelihood_table),
    "management.csv": ("Management quantities", management_table),
}
_COPY = "scenario_file.yaml"
NAMES = ("scenarios.csv", *_TABLES, _COPY)
_VERDICT = ("status", "objective", "largest_gradient", "estimated_parameters")
_MOST_NAMED = 6


@dataclass(repr=False, eq=False, kw_only=True)
class Scenarios(Analysis):
    """An analysis that also has the fits side by side."""

    sheets: dict[str, Cells]  # by title, with a column for each scenario


def scenarios(
    case: Case | AnyRun,
    file: str | PathLike[str] | ScenarioFile,
    *,
    pin: AnyRun | Source | None = None,
    hessian: bool = True,
    p_star: float = P_STAR,
    **batch: Unpack[BatchOptions],
) -> Scenarios:
    """Fit a base case and each of the changes to it that a scenario file names.

    Parameters
    ----------
    case
        The base case. Or a run, as `Results`, a folder or a `Gmacsall.out`: its case is then the
        base, and its estimates the `pin`.
    file
        The scenario file, which docs/scenarios.md describes.
    pin
        A pin file or a run, from whose values every fit starts. By default, each fit starts from
        the control file's values.
    hessian
        Whether the fits get standard errors.
    p_star
        The chance of overfishing that the P* ABC accepts.
    **batch
        How the fits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its table `scenarios` has each fit's verdict and its parameters on bounds. Its `sheets` set
        the fits' parameters, likelihoods and management quantities side by side.
    """
    if not isinstance(case, Case):
        if pin is None:
            pin = case
        case = open_results(case).case
    if case.settings.jitter:
        raise unsupported("the jitter flag of gmacs.dat", case.settings.where)
    case = restated(case)
    if not isinstance(file, ScenarioFile):
        file = read_scenarios(read_source(Path(file), "scenario file"))
    if pin is not None and not isinstance(pin, Source):
        pin = pin_for(case, pin)
    variants = make_variants(case, pin, file.scenarios, Path(batch.get("save_in") or ""))
    doubts = [f"{variant.name}: {warning}" for variant in variants for warning in variant.warnings]
    for doubt in doubts:
        batch.get("progress", SILENT).warn(doubt)
    work = Work(_fit_variant, case, {"hessian": bool(hessian), "p_star": float(p_star)})
    outcomes = run_batch(work, {variant.task: variant for variant in variants}, **batch)
    with tempfile.TemporaryDirectory() as scratch:
        analysis = _compare(file, variants, outcomes.values(), Path(scratch))
    marginal = [variant.name for variant in variants if variant.case.random_effects]
    if 0 < len(marginal) < len(variants):
        doubts.append(
            "These are marginal fits, with random effects, so their objectives can't be compared "
            f"with the others': {', '.join(marginal)}. Each one's summary.yaml has its SDs and AIC."
        )
    analysis.warnings[:0] = [*departures_of(case), *doubts]
    analysis.read.append(file.source.path)
    return analysis


def _fit_variant(work: Work, variant: Variant) -> Outcome:
    """One task of the batch: the fit of one scenario."""
    runner = Runner(variant.case, engine=work.engine, p_star=work.options["p_star"])
    pin = variant.pin
    results = runner.fit(
        runner.start(pin), pin=pin, hessian=work.options["hessian"], starts=None, jobs=1
    )
    record = {"objective": results.objective}
    return Outcome(record, results_files(results), " ".join(results.problems))


def check_apart(case: Path, out: Path, stated: ScenarioFile) -> None:
    """Refuse to write where the base case or the scenario file would be replaced."""
    out, names = out.resolve(), (each.name for each in stated.scenarios)
    written = [out / name for name in (BASE, FOLDER, PREVIOUS, _COPY, *names)]
    for path in (case, stated.source.path):
        if path.resolve() == out or any(map(path.resolve().is_relative_to, written)):
            raise InputError(f"the results would replace {path}; choose another folder with --out")


def is_scenario(folder: Path) -> bool:
    """Whether a folder holds the fit of a scenario."""
    return "scenario" in (read_summary(folder) or {})


def _compare(
    stated: ScenarioFile, variants: Sequence[Variant], outcomes: Iterable[Outcome], scratch: Path
) -> Scenarios:
    """Set the fits side by side. Their files are unpacked into `scratch` to be read."""
    rows: list[dict[str, Any]] = []
    folders: dict[str, Mapping[str, bytes]] = {}
    runs, summaries = {}, {}
    for variant, outcome in zip(variants, outcomes, strict=True):
        name = variant.name
        summary: dict[str, Any] = {"status": "failed"}
        if outcome.files:
            summary = yaml.safe_load(outcome.files[SUMMARY])
            named = yaml.safe_dump({"scenario": name}).encode() + outcome.files[SUMMARY]
            folders[name] = outcome.files | {SUMMARY: named}
            ResultsFolder(scratch / name).place(outcome.files)
            runs[f"{name} (failed)" if outcome.failure else name] = read_outputs(scratch / name)
        summaries[name] = summary
        rows.append(
            {
                "scenario": name,
                "from": variant.parent,
                "description": variant.description,
                **{key: summary.get(key) for key in _VERDICT},
                "reason": outcome.failure,
                "parameters_on_bounds": " ".join(summary.get("parameters_on_bounds", ())),
            }
        )
    sheets = {file: make(runs) for file, (_, make) in _TABLES.items() if runs}
    return Scenarios(
        "scenarios",
        variants[0].case,
        pin=variants[0].pin,
        summary={"scenarios": rows},
        tables={"scenarios": Table(rows)},
        files={_COPY: stated.source.content}
        | {file: sheet.csv() for file, sheet in sheets.items()},
        folders=folders,
        is_own_folder=is_scenario,
        problems=[f"Scenario {row['scenario']}: {row['reason']}" for row in rows if row["reason"]],
        warnings=_warnings(summaries),
        sheets={_TABLES[file][0]: sheet for file, sheet in sheets.items()},
    )


def _warnings(summaries: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The fits' warnings and their parameters on bounds, from their summaries by scenario.

    Each is given once, after the names of the scenarios that have it unless all do.
    """

    def by_scenarios(key: str) -> dict[str, list[str]]:
        """The entries under this key, grouped by a prefix that names their scenarios."""
        owners, groups = defaultdict(list), defaultdict(list)
        for name, summary in summaries.items():
            for entry in summary.get(key, ()):
                owners[entry].append(name)
        for entry, names in owners.items():
            groups["" if len(names) == len(summaries) else f"{', '.join(names)}: "].append(entry)
        return groups

    warnings = [prefix + text for prefix, own in by_scenarios("warnings").items() for text in own]
    for prefix, parameters in by_scenarios("parameters_on_bounds").items():
        listed = ", ".join(parameters[:_MOST_NAMED])
        if len(parameters) > _MOST_NAMED:
            listed += f" and {len(parameters) - _MOST_NAMED} more (see scenarios.csv)"
        verb = "is on a bound" if len(parameters) == 1 else "are on bounds"
        warnings.append(
            f"{prefix or 'In every scenario, '}{listed} {verb}. Such an estimate is set by its "
            "bound, not by the data."
        )
    return warnings
