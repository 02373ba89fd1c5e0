"""The steps around an analysis: get the fit that it starts from, run its batch, write its files."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from gmacspy.analyses.batch import BatchOptions
from gmacspy.cli.display import new_console
from gmacspy.cli.job import Inputs
from gmacspy.cli.progress import Printer, phase_progress
from gmacspy.cli.shared import FIT_FAILED, open_folder, set_aside
from gmacspy.errors import InputError
from gmacspy.formats.locate import CaseFiles, find_named, locate
from gmacspy.output.files import write_files
from gmacspy.results.departures import departures_of
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import SINGLE_CALL, Runner
from gmacspy.runs.analysis import Analysis, write_analysis
from gmacspy.runs.finding import holds_run
from gmacspy.runs.pins import pin_from
from gmacspy.runs.rebuild import with_projection
from gmacspy.runs.reopen import is_run, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored, open_stored
from gmacspy.spec.random_effects import in_words, refuse_random_effects, with_stated
from gmacspy.spec.repairs import repairs_named

BASE = "base"
_PENALISED_ONLY = "diagnose", "mcmc"


class _Changes(NamedTuple):
    """The options that can ask for another fit than a run's."""

    dat: Path | None
    pin: Path | None
    gmacs_version: str | None
    repairs: tuple[str, ...]
    random: tuple[str, ...]

    def options(self, run: FinishedRun | Stored) -> list[str]:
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

    def refuse(self, run: FinishedRun | Stored, inputs: str) -> None:
        if options := self.options(run):
            raise InputError(f"{options[0]} would need a new fit: give {inputs} as the case")


class AnalysisJob(Printer):
    """`names` are the files that this kind of analysis can write; see too `Analysis`.

    `reads` are any files that it reads besides the case's, which must never be replaced.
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
        random: Iterable[str] = (),
        engine: str = "auto",
        jobs: int | None = None,
        scheduler: str | None = None,
        reads: Iterable[Path] = (),
        **asked: Any,
    ) -> None:
        super().__init__(new_console())
        self.engine, self.asked, self._names, self._prj = engine, asked, tuple(names), prj

        def open_own_folder(inputs: Iterable[Path]) -> None:
            paths = [*inputs, *reads, *(path for path in (prj, asked.get("psv")) if path)]
            options = {"inputs": paths, "overwrite": overwrite, "is_own_folder": is_own_folder}
            self.folder = open_folder(out or self._usual / command, command, self._names, **options)
            set_aside(self.folder)

        changes = _Changes(dat, pin, gmacs_version, tuple(repairs), tuple(random))
        self._given = self._run_to_use(case, changes)
        self.stored = self._given.stored if self._given else self._analysis_folder(case, changes)
        """The folder of gmacspy's results that was given as the case, if one was."""
        if self._given:
            self._usual = _usual_folder(case)
            sources = self._given.results.case.sources.values()
            open_own_folder([Path(str(self._given.source)), *(each.path for each in sources)])
            self.say(f"Using the estimates in {self._given.source}")
            run = run_of(self.base)
            self.case, self._model = self.base.case, run.model
            self.pin = run.pin if self.stored else pin_from(self.base)
        else:
            if stored := self.stored:
                case, gmacs_version, repairs = stored.inputs, stored.gmacs_version, stored.repairs
            files = Inputs(
                case=case,
                dat=dat,
                prj=prj,
                gmacs_version=gmacs_version,
                repairs=repairs,
                random=random,
                pin=pin,
            )
            self._usual = stored.folder if stored else _results_of(files.files)
            open_own_folder([*files.paths, stored.folder] if stored else files.paths)
            self.case, self.pin = files.read(), files.read_pin()
            self._model = files.check(self.case).model
        if command in _PENALISED_ONLY:  # before a base fit is made
            refuse_random_effects(self.case.random_effects, command)
        if self.case.settings.call_limit == 1:
            self.console.print(SINGLE_CALL)
        if self.case.settings.jitter:
            self.console.print("gmacs.dat's jitter is for `gmacspy fit`; no fit here applies it.")
        self.batch = BatchOptions(
            jobs=jobs, scheduler=scheduler, engine=engine, save_in=self.folder.path, progress=self
        )

    def _run_to_use(self, path: Path, changes: _Changes) -> FinishedRun | None:
        """The run that was given, which is never refitted; None for a case that is to be fitted."""
        if not is_run(path):
            return self._run_beside(path, changes) if path.is_file() else None
        run = open_run(path)
        is_case = path.is_dir() and _is_case(path)
        if not run.refusal:
            if is_case and changes.options(run):
                self.say(f"The run in {path} is not used, as these options ask for another fit.")
                return None
            inputs = str(run.stored.inputs) if run.stored else "the run's control file"
            changes.refuse(run, inputs)
            return run
        if not is_case:
            raise run.refusal
        if holds_run(path) and not any(changes):  # a gmacs.par alone may be there only as a pin
            raise InputError(
                f"{str(run.refusal).rstrip('.')}. To fit the inputs as they now are, give their "
                "control file as the case."
            )
        self.say(f"The run in {path} is not a fit of this case, so it is not used.")
        return None

    def _analysis_folder(self, path: Path, changes: _Changes) -> Stored | None:
        """The folder of an analysis that was given as the case, such as mcmc's with its draws."""
        if not (stored := open_stored(path)) or _is_case(path):
            return None
        changes.refuse(stored, str(stored.inputs))
        stored.check_inputs()
        for reason in stored.changed_inputs():
            self.warn(reason)
        return stored

    def _run_beside(self, file: Path, changes: _Changes) -> FinishedRun | None:
        """A case that is named by one of its files uses the run beside it, if that is its fit."""
        if not is_run(file.parent):
            return None
        run = open_run(file.parent)
        if run.case and run.status != "evaluated":
            is_named = file.resolve() in (each.path.resolve() for each in run.case.sources.values())
            if is_named and not changes.options(run):
                return run
        self.say(f"The run in {file.parent} is not a fit of this case, so it is not used.")
        return None

    @cached_property
    def runner(self) -> Runner:
        return Runner(self._model, engine=self.engine)

    @cached_property
    def stored_fit(self) -> Stored:
        """The folder that was given, else an earlier fit of these inputs, else a new fit."""
        if self.stored:
            if not self.stored.has("gmacs.par"):
                raise InputError(f"{self.stored.folder} holds no fit: it has no gmacs.par")
            return self.stored
        own = self.folder.path / BASE
        for folder in (own, self._usual):
            if (stored := open_stored(folder)) and stored.is_fit_of(self.case, self.pin):
                self.console.print(f"Using the fit of these inputs in {folder}")
                return stored
        usual = open_stored(self._usual)
        if usual and usual.random_effects and not self.case.random_effects:
            self.warn(
                f"This analysis has no random effects, unlike the fit in {usual.folder} "
                f"({in_words(usual.random_effects)}). To analyse that fit, give its folder."
            )
        self.console.print(f"Fitting the case first, into {own}")
        runner = Runner(self._model, engine=self.engine)
        with phase_progress(self.console) as observer:
            start, jobs = runner.start(self.pin), self.batch["jobs"]
            results = runner.fit(start, pin=self.pin, starts=None, jobs=jobs, progress=observer)
        write_files(results, self.folder.inner(BASE))
        stored = open_stored(own)
        assert stored
        return stored

    @cached_property
    def base(self) -> Results:
        """Always read back from its folder, so that a resumed analysis has the same numbers."""
        if not self._given:
            base = self.stored_fit.results(self.runner, self.pin)
        elif self._prj:
            base = with_projection(self._given.results, self._prj)
            self.say(f"Reference points are by {self._prj}, so the advice is not the run's own.")
        else:
            base = self._given.results
        stated = departures_of(base.case)
        for message in [*stated, *base.warnings, *base.problems]:
            self.warn(message)
        if base.status in ("evaluated", "convergence not known"):
            self.warn(open_run(base).convergence.doubts[0])
        return base

    def finish(self, analysis: Analysis) -> None:
        """Write the folder, and exit with 3 if the analysis has problems."""
        for warning in analysis.warnings:
            self.warn(warning)
        write_analysis(analysis, self.folder, self._names)
        for problem in analysis.problems:
            self.console.print(f"FAILED: {problem}", style="bold red")
        self.console.print(f"Results are in {self.folder.path}")
        if analysis.problems:
            raise SystemExit(FIT_FAILED)


def _is_case(folder: Path) -> bool:
    """Whether a folder holds inputs, with or without a run among them."""
    return find_named(folder, "gmacs.dat").exists() or any(
        path.suffix.lower() == ".ctl" and not path.name.lower().startswith("gmacs_")
        for path in folder.iterdir()
    )


def _results_of(files: CaseFiles) -> Path:
    return files.folder / "results" / files.control.stem


def _usual_folder(given: Path) -> Path:
    """Where an analysis's folder goes: in the run's, or where a fit of its case would go."""
    folder = given if given.is_dir() else given.parent
    return _results_of(locate(folder)) if _is_case(folder) else folder
