"""The steps around an analysis: get the fit that it starts from, run its batch, write its files."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

from gmacspy.analyses import Analysis, write_analysis
from gmacspy.analyses.batch import BatchOptions
from gmacspy.cli.counting import Printer
from gmacspy.cli.display import new_console
from gmacspy.cli.job import Inputs
from gmacspy.cli.progress import phase_progress
from gmacspy.cli.shared import FIT_FAILED, hold
from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.output.files import write_files
from gmacspy.results.folder import PREVIOUS, SUMMARY, ResultsFolder
from gmacspy.results.results import Results
from gmacspy.results.runner import SINGLE_CALL, Runner
from gmacspy.results.stored import Stored, open_stored

BASE = "base"


class AnalysisJob(Printer):
    """`names` are the files that this kind of analysis can write; see too `Analysis`."""

    def __init__(
        self,
        command: str,
        names: Iterable[str],
        is_own_folder: Callable[[Path], bool] | None = None,
        *,
        case: Path,
        dat: Path | None,
        prj: Path | None,
        gmacs_version: str | None,
        pin: Path | None,
        out: Path | None,
        overwrite: bool,
        repairs: Iterable[str] = (),
        engine: str = "auto",
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        super().__init__(new_console())
        self.engine, self._is_own_folder = engine, is_own_folder
        self._command, self._names, self._overwrite = command, (*names, SUMMARY), overwrite
        self.stored = open_stored(case) if _holds_only_results(case) else None
        """The results folder that was given as the case, if one was."""
        if self.stored:
            changes = {
                "--dat": dat,
                "--pin": pin,
                "--gmacs-version": gmacs_version not in (None, self.stored.gmacs_version),
                "--repair": set(repairs) - set(self.stored.repairs),
            }
            for option in filter(changes.get, changes):
                raise InputError(
                    f"{option} would need a new fit: give {self.stored.inputs} as the case"
                )
            self.stored.check_inputs()
            case, gmacs_version = self.stored.inputs, self.stored.gmacs_version
            repairs = self.stored.repairs
        inputs = [path for path in (case, dat, prj, pin) if path]
        if out:
            self._open(out, inputs)
        found = Inputs(
            case=case, dat=dat, prj=prj, gmacs_version=gmacs_version, repairs=repairs, pin=pin
        )
        usual = found.files.folder / "results" / found.files.control.stem
        self._usual = self.stored.folder if self.stored else usual
        if not out:
            self._open(self._usual / command, inputs)
        self.case, self.pin = found.read(), found.read_pin()
        found.check(self.case)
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
        return Runner(self.case, engine=self.engine, fits=0)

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
        runner = Runner(self.case, engine=self.engine)
        with phase_progress(self.console) as observer:
            results = runner.fit(runner.start(self.pin), pin=self.pin, progress=observer)
        write_files(results, self.folder.inner(BASE))
        found = open_stored(own)
        assert found
        return found

    @cached_property
    def base(self) -> Results:
        """Always read back from its folder, so that a resumed analysis has the same numbers."""
        stored, runner = self.stored_fit, self.runner
        for message in [*stored.summary.get("warnings", ()), *stored.summary.get("problems", ())]:
            self.warn(message)
        return stored.results(runner, self.pin)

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
