"""What `gmacspy scenarios` writes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.scenarios import Variant
from gmacspy.errors import InputError
from gmacspy.formats.results import read_outputs
from gmacspy.formats.scenarios import BASE, ScenarioFile
from gmacspy.report.side_by_side import Sheet, likelihood_table, management_table, parameter_table
from gmacspy.results.folder import PREVIOUS, SUMMARY, ResultsFolder, read_summary
from gmacspy.results.inputs import FOLDER
from gmacspy.results.table import csv_of_records
from gmacspy.workflows import Product

LIKELIHOODS = "Negative log-likelihoods"
_TABLES = {
    "parameters.csv": ("Parameters, on the scale of gmacs.par", parameter_table),
    "likelihoods.csv": (LIKELIHOODS, likelihood_table),
    "management.csv": ("Management quantities", management_table),
}
_COPY = "scenario_file.yaml"
NAMES = ("scenarios.csv", *_TABLES, _COPY)
_VERDICT = ("status", "objective", "largest_gradient", "estimated_parameters")


@dataclass(frozen=True)
class Compared:
    product: Product
    tables: dict[str, Sheet]  # by title
    warnings: list[str]


def check_apart(case: Path, out: Path, stated: ScenarioFile) -> None:
    """Refuse to write where the base case or the scenario file would be replaced."""
    out, names = out.resolve(), (each.name for each in stated.scenarios)
    written = [out / name for name in (BASE, FOLDER, PREVIOUS, _COPY, *names)]
    for path in (case, stated.source.path):
        if path.resolve() == out or any(map(path.resolve().is_relative_to, written)):
            raise InputError(f"the results would replace {path}; choose another folder with --out")


def retire_scenarios(folder: ResultsFolder) -> None:
    """Set aside every earlier scenario's results, so that none passes for this run's."""
    for path in folder.path.glob("*"):
        if path.name != PREVIOUS and "scenario" in (read_summary(path) or {}):
            folder.inner(path.name).retire()


def compare_scenarios(
    folder: ResultsFolder,
    stated: ScenarioFile,
    variants: Sequence[Variant],
    outcomes: Iterable[Outcome],
) -> Compared:
    """Writes each scenario's own folder. A fit that failed is marked so in its column's head."""
    rows: list[dict[str, Any]] = []
    runs, warned = {}, defaultdict(list)
    for variant, outcome in zip(variants, outcomes, strict=True):
        name, summary = variant.name, {"status": "failed", "warnings": ""}
        if files := dict(outcome.files):
            summary = yaml.safe_load(files.pop(SUMMARY))
            folder.inner(name).write(files, {"scenario": name} | summary)
            runs[name + " (failed)" * bool(outcome.failure)] = read_outputs(folder.path / name)
        for warning in summary["warnings"]:
            warned[warning].append(name)
        rows.append(
            {"scenario": name, "from": variant.parent, "description": variant.description}
            | {key: summary.get(key) for key in _VERDICT}
            | {"reason": outcome.failure}
        )
    sheets = {file: make(runs) for file, (_, make) in _TABLES.items() if runs}
    written: dict[str, str | bytes] = {
        "scenarios.csv": csv_of_records(rows),
        _COPY: stated.source.content,
    }
    written |= {file: sheet.csv() for file, sheet in sheets.items()}
    problems = [f"Scenario {row['scenario']}: {row['reason']}" for row in rows if row["reason"]]
    return Compared(
        Product(written, {"scenarios": rows}, problems),
        {_TABLES[file][0]: sheet for file, sheet in sheets.items()},
        [
            warning if len(names) == len(variants) else f"{', '.join(names)}: {warning}"
            for warning, names in warned.items()
        ],
    )
