"""The steps around an analysis: get the fit that it starts from, run its batch, write its files."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from gmacspy.analyses.batch import BatchOptions
from gmacspy.cli.display import new_console
from gmacspy.cli.job import Inputs
from gmacspy.cli.progress import Printer, phase_progress
from gmacspy.cli.shared import FIT_FAILED, hold
from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.output.files import write_files
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import SINGLE_CALL, Runner
from gmacspy.runs.analysis import Analysis, write_analysis
from gmacspy.runs.reopen import changed_inputs, open_results
from gmacspy.runs.stored import Stored, open_stored
from gmacspy.tables.folder import PREVIOUS, SUMMARY, ResultsFolder

BASE = "base"


class AnalysisJob(Printer):
    """`names` are the files that this kind of analysis can write; see too `Analysis`.

    `asked` keeps the command's own options, for the function of the analysis.
    """

    def __init__(
        self,
        command: str,
        names: Iterable[str],
        is_own_folder: Callable[[Path], bool] | None = None,
        *,
        case: Path,
        dat: Path | None = None,
        prj: Path | None = None,
        gmacs_version: str | None = None,
        pin: Path | None = None,
        out: Path | None,
        overwrite: bool,
        repairs: Iterable[str] = (),
        engine: str = "auto",
        jobs: int | None = None,
        scheduler: str | None = None,
        **asked: Any,
    ) -> None:
        super().__init__(new_console())
        self.engine, self.asked, self._is_own_folder = engine, asked, is_own_folder
        self._command, self._names, self._overwrite = command, (*names, SUMMARY), overwrite
        is_results = _holds_only_results(case)
        self.stored = stored = open_stored(case) if is_results else None
        """The results folder that was given as the case, if one was."""
        is_admb = is_results and not stored and _holds_a_run_of_admb(case)
        changes = {
            "--dat": dat,
            "--prj": prj and is_admb,
            "--pin": pin,
            "--gmacs-version": gmacs_version not in (None, stored and stored.gmacs_version),
            "--repair": set(repairs) - set(stored.repairs if stored else ()),
        }
        for option in filter(changes.get, changes) if stored or is_admb else ():
            source = stored.inputs if stored else "the run's inputs"
            raise InputError(f"{option} would need a new fit: give {source} as the case")
        if stored:
            stored.check_inputs()
            for reason in changed_inputs(stored):
                self.warn(reason)
            case, gmacs_version, repairs = stored.inputs, stored.gmacs_version, stored.repairs
        inputs = [path for path in (case, dat, prj, pin) if path]
        if out:
            self._open(out, inputs)
        self._reopened = open_results(case) if is_admb else None
        if self._reopened:
            self.say(f"Using the estimates in {case}")
            self.case, self.pin, self._usual = self._reopened.case, None, case
            self._model = run_of(self._reopened).model
            if not out:
                self._open(case / command, inputs)
        else:
            found = Inputs(
                case=case, dat=dat, prj=prj, gmacs_version=gmacs_version, repairs=repairs, pin=pin
            )
            usual = found.files.folder / "results" / found.files.control.stem
            self._usual = stored.folder if stored else usual
            if not out:
                self._open(self._usual / command, inputs)
            self.case, self.pin = found.read(), found.read_pin()
            self._model = found.check(self.case).model
        if self.case.settings.call_limit == 1:
            self.console.print(SINGLE_CALL)
        if self.case.settings.jitter:
            self.console.print("gmacs.dat's jitter is for `gmacspy fit`; no fit here applies it.")
        self.batch = BatchOptions(
            jobs=jobs, scheduler=scheduler, engine=engine, save_in=self.folder.path, progress=self
        )

    def _open(self, out: Path, inputs: list[Path]) -> None:
        hold(out)
        held = open_stored(out)
        if held and held.command != self._command and not self._overwrite:
            raise InputError(
                f"{out} holds the results of `gmacspy {held.command}`. Choose another folder with "
                "--out, or replace them with --overwrite."
            )
        self.folder = ResultsFolder(out, inputs=inputs, overwrite=self._overwrite)
        self.folder.check(self._names)
        self.folder.retire_inner(self._is_own_folder)
        if self.folder.retire():
            self.console.print(f"Moved the earlier results to {out / PREVIOUS}")

    @cached_property
    def runner(self) -> Runner:
        return Runner(self._model, engine=self.engine, fits=0)

    @cached_property
    def stored_fit(self) -> Stored:
        """The folder that was given, else an earlier fit of these inputs, else a new fit."""
        if self.stored:
            if not self.stored.has("gmacs.par"):
                raise InputError(f"{self.stored.folder} holds no fit: it has no gmacs.par")
            self.console.print(f"Using the estimates in {self.stored.folder}")
            return self.stored
        own = self.folder.path / BASE
        for folder in (own, self._usual):
            if (found := open_stored(folder)) and found.is_fit_of(self.case, self.pin):
                self.console.print(f"Using the fit of these inputs in {folder}")
                return found
        self.console.print(f"Fitting the case first, into {own}")
        runner = Runner(self._model, engine=self.engine)
        with phase_progress(self.console) as observer:
            start, jobs = runner.start(self.pin), self.batch["jobs"]
            results = runner.fit(start, pin=self.pin, starts=None, jobs=jobs, progress=observer)
        write_files(results, self.folder.inner(BASE))
        found = open_stored(own)
        assert found
        return found

    @cached_property
    def base(self) -> Results:
        """Always read back from its folder, so that a resumed analysis has the same numbers."""
        base = self._reopened or self.stored_fit.results(self.runner, self.pin)
        for message in [*base.warnings, *base.problems]:
            self.warn(message)
        return base

    def finish(self, found: Analysis) -> None:
        """Write the folder, and exit with 3 if the analysis has problems."""
        for warning in found.warnings:
            self.warn(warning)
        write_analysis(found, self.folder, self._names)
        for problem in found.problems:
            self.console.print(f"FAILED: {problem}", style="bold red")
        self.console.print(f"Results are in {self.folder.path}")
        if found.problems:
            raise SystemExit(FIT_FAILED)


def _holds_only_results(folder: Path) -> bool:
    """A case's own folder is a case, even if results were once written into it."""
    return folder.is_dir() and not find_named(folder, "gmacs.dat").exists()


def _holds_a_run_of_admb(folder: Path) -> bool:
    """Results that were moved down from among their inputs."""
    is_case = any(
        path.suffix.lower() == ".ctl" and not path.name.lower().startswith("gmacs_")
        for path in folder.iterdir()
    )
    return not is_case and any(
        find_named(folder, name).is_file() for name in ("Gmacsall.out", "gmacs.par")
    )
