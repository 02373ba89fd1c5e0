"""Which run an analysis starts from, when it is given a run, a case, or a folder that is both.

A run that is given is never refitted. A case is fitted, unless its fit lies beside it.
"""

from pathlib import Path
from typing import NamedTuple

from gmacspy.errors import InputError
from gmacspy.formats.locate import CaseFiles, find_named, locate
from gmacspy.runs.analysis import Listener
from gmacspy.runs.finding import holds_run
from gmacspy.runs.reopen import is_run, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored, open_stored
from gmacspy.spec.random_effects import with_stated
from gmacspy.spec.repairs import repairs_named


class FitOptions(NamedTuple):
    """The options that can ask for another fit than a run's."""

    dat: Path | None = None
    pin: Path | None = None
    gmacs_version: str | None = None
    repairs: tuple[str, ...] = ()
    random: tuple[str, ...] = ()

    def changing(self, run: FinishedRun | Stored) -> list[str]:
        """Those that do, for this run."""
        version = run.gmacs_version if isinstance(run, Stored) else run.results.case.version.name
        effects = with_stated((), run.random_effects)
        asked = {
            "--dat": self.dat,
            "--pin": self.pin,
            "--gmacs-version": self.gmacs_version not in (None, version),
            "--repair": set(repairs_named(self.repairs)) - set(run.repairs),
            "--random": set(with_stated(effects, self.random)) != set(effects),
        }
        return [option for option, is_asked in asked.items() if is_asked]

    def refuse_changes(self, run: FinishedRun | Stored, inputs: str) -> None:
        if options := self.changing(run):
            raise InputError(f"{options[0]} would need a new fit: give {inputs} as the case")


def run_to_use(path: Path, options: FitOptions, listener: Listener) -> FinishedRun | None:
    """The run that `path` stands for; None for a case that is to be fitted."""
    if not is_run(path):
        return _run_beside(path, options, listener) if path.is_file() else None
    run = open_run(path)
    is_case = path.is_dir() and _is_case(path)
    if not run.refusal:
        if is_case and options.changing(run):
            listener.say(f"The run in {path} is not used, as these options ask for another fit.")
            return None
        inputs = str(run.stored.inputs) if run.stored else "the run's control file"
        options.refuse_changes(run, inputs)
        return run
    if not is_case:
        raise run.refusal
    if holds_run(path) and not any(options):  # a gmacs.par alone may be there only as a pin
        raise InputError(
            f"{str(run.refusal).rstrip('.')}. To fit the inputs as they now are, give their "
            "control file as the case."
        )
    listener.say(f"The run in {path} is not a fit of this case, so it is not used.")
    return None


def _run_beside(file: Path, options: FitOptions, listener: Listener) -> FinishedRun | None:
    """A case that is named by one of its files uses the run beside it, if that is its fit."""
    if not is_run(file.parent):
        return None
    run = open_run(file.parent)
    if run.case and run.status != "evaluated":
        is_named = file.resolve() in (each.path.resolve() for each in run.case.sources.values())
        if is_named and not options.changing(run):
            return run
    listener.say(f"The run in {file.parent} is not a fit of this case, so it is not used.")
    return None


def analysis_to_use(path: Path, options: FitOptions, listener: Listener) -> Stored | None:
    """The folder of an analysis that was given as the case, such as mcmc's with its draws."""
    if not (stored := open_stored(path)) or _is_case(path):
        return None
    options.refuse_changes(stored, str(stored.inputs))
    stored.check_inputs()
    for reason in stored.changed_inputs():
        listener.warn(reason)
    return stored


def _is_case(folder: Path) -> bool:
    """Whether a folder holds inputs, with or without a run among them."""
    return find_named(folder, "gmacs.dat").exists() or any(
        path.suffix.lower() == ".ctl" and not path.name.lower().startswith("gmacs_")
        for path in folder.iterdir()
    )


def results_folder(files: CaseFiles) -> Path:
    """Where a fit of this case goes."""
    return files.folder / "results" / files.control.stem


def analyses_folder(run: Path) -> Path:
    """Where a run's analyses go: in its folder, or where a fit of its case would go."""
    folder = run if run.is_dir() else run.parent
    return results_folder(locate(folder)) if _is_case(folder) else folder
