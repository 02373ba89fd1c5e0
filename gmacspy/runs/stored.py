"""A folder of gmacspy's results, known by its `summary.yaml`."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.formats.psv import read_covariance
from gmacspy.formats.text import read_source
from gmacspy.management.advice import P_STAR
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Parameters
from gmacspy.results.inputs import FOLDER, input_copies, values_checksum
from gmacspy.results.results import Results, quantities_in, run_of
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case, Source
from gmacspy.tables.folder import FORMAT_VERSION, checksum, read_summary

COVARIANCE = "admodel.cov"


@dataclass(frozen=True)
class Stored:
    folder: Path
    summary: dict[str, Any]

    @property
    def command(self) -> str:
        return str(self.summary.get("command"))

    @property
    def inputs(self) -> Path:
        """The case that the results are of."""
        return self.folder / FOLDER

    @property
    def gmacs_version(self) -> str:
        return str(self.summary.get("gmacs_version"))

    @property
    def repairs(self) -> tuple[str, ...]:
        return tuple(self.summary.get("repairs") or ())

    @property
    def random_effects(self) -> tuple[str, ...]:
        """As they were stated. The copy of the inputs holds them too."""
        return tuple((self.summary.get("random_effects") or {}).get("stated", ()))

    def has(self, name: str) -> bool:
        return name in self.summary["files"]

    def source(self, name: str) -> Source:
        """One of the run's files, which must be as the run left it."""
        source = read_source(self.folder / name, "stored file")
        if checksum(source.content) != self.summary["files"].get(name):
            raise InputError(
                f"{source.path} has changed since these results were written, so they can't be "
                f"reused. To fit the changed inputs, give {self.inputs} as the case."
            )
        return source

    def check_inputs(self) -> None:
        for name in self.summary["files"]:
            if name.startswith(f"{FOLDER}/"):
                self.source(name)

    def covariance(self, parameters: Parameters) -> Floats | None:
        """The run's covariance, with zeros for the parameters that were held out of the Hessian."""
        if not self.has(COVARIANCE):
            return None
        names = parameters.named(np.flatnonzero(parameters.estimated))
        held = self.summary["parameters_on_bounds"] + self.summary["parameters_without_effect"]
        free = ~np.isin(names, held)
        return read_covariance(self.source(COVARIANCE).content, len(names)) * np.outer(free, free)

    def reopen(self) -> Results:
        """The run, from the folder's own copy of its inputs."""
        if not self.has("gmacs.par"):
            raise InputError(
                f"{self.folder} holds the results of `gmacspy {self.command}`, not a fit"
            )
        self.check_inputs()
        case = load(locate(self.inputs), self.gmacs_version).repaired(self.repairs)
        pin = self.source(name) if self.has(name := f"{FOLDER}/gmacs.pin") else None
        runner = Runner(case, p_star=self.summary.get("p_star", P_STAR))
        results, notes = self._evaluate(runner, pin)
        ours, own = results.management.get("ofl"), quantities_in(self.summary).get("ofl")
        if ours and own and not math.isclose(ours.value, own.value, rel_tol=1e-4, abs_tol=1e-8):
            notes.append(
                f"The run has an OFL of {own.value:.6g}, from gmacspy "
                f"{self.summary['gmacspy_version']}. This version finds {ours.value:.6g} at the "
                "same estimates, so fit the case again."
            )
        return reopened(results, self.summary, self.folder, notes=notes)

    def results(self, runner: Runner, pin: Source | None) -> Results:
        """The fit, for a case that `is_fit_of` accepts. Its advice is by that case's .prj file."""
        summary = {name: each for name, each in self.summary.items() if name != "management"}
        results, notes = self._evaluate(runner, pin)
        return reopened(results, summary, self.folder, notes=notes)

    def _evaluate(self, runner: Runner, pin: Source | None) -> tuple[Results, list[str]]:
        """The model at the stored estimates, and a warning if the covariance can't be used."""
        values, notes = runner.start(self.source("gmacs.par")), []
        try:
            covariance = self.covariance(runner.model.parameters)
        except InputError:
            covariance = None
            notes.append(
                f"{self.folder / COVARIANCE} is missing or is not this run's, so it is not used."
            )
        return runner.evaluate(values, pin=pin, covariance=covariance), notes

    def changed_inputs(self) -> list[str]:
        """A warning if the copies of the inputs have changed, or the files that they came from."""
        folder, listed = self.folder, self.summary["files"]
        copies = [n for n in listed if n.startswith(f"{FOLDER}/") and (folder / n).is_file()]
        changed = [folder / n for n in copies if checksum((folder / n).read_bytes()) != listed[n]]
        originals = self.summary.get("read_from")
        if originals is None and folder.resolve().parent.name == "results":  # the first release's
            originals = [
                {
                    "path": f"../../{Path(name).name}",
                    "values": values_checksum((folder / name).read_bytes()),
                }
                for name in copies
                if not Path(name).name.startswith("gmacs.")
            ]
        for original in originals or ():
            file = (folder / original["path"]).resolve()
            if file.is_file() and values_checksum(file.read_bytes()) != original["values"]:
                changed.append(file)
        if not changed:
            return []
        names = ", ".join(map(str, dict.fromkeys(file.resolve() for file in changed)))
        return [
            f"The inputs no longer match the results in {folder}: {names} changed after the run."
        ]

    def is_fit_of(self, case: Case, pin: Source | None) -> bool:
        """Whether this is a fit of these inputs. The projection file has no part in a fit."""

        def of_fit(checksums: dict[str, str]) -> dict[str, str]:
            inputs = (name for name in checksums if name.startswith(f"{FOLDER}/"))
            return {name: checksums[name] for name in inputs if not name.lower().endswith(".prj")}

        copies = {name: checksum(content) for name, content in input_copies(case, pin).items()}
        is_same = of_fit(copies) == of_fit(self.summary["files"]) and self.repairs == case.repairs
        return is_same and (self.command, self.gmacs_version) == ("fit", case.version.name)


def open_stored(folder: Path) -> Stored | None:
    """A folder of gmacspy's results, or None if it holds none."""
    if not folder.is_dir() or not (summary := read_summary(folder)):
        return None
    version = summary.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(f"{folder} is in format {version}, which needs a later gmacspy")
    return Stored(folder, summary)


def reopened(
    results: Results, summary: dict[str, Any], folder: Path | None, **fields: Any
) -> Results:
    """An evaluation, with the verdict of the fit that gave its values. `fields` are of `Run`."""
    run = run_of(results)
    held: dict[str, Any] = {
        name: np.flatnonzero(np.isin(results.parameter_names, summary[f"parameters_{name}"]))
        for name in ("on_bounds", "without_effect")
        if f"parameters_{name}" in summary
    }
    estimate = replace(run.estimate, **held)
    return Results(replace(run, estimate=estimate, stored=summary, folder=folder, **fields))
