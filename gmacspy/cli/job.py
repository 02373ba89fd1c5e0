"""The steps around a command: read the case, hold a folder, get the base fit, write the results."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from gmacspy.analyses.batch import BatchOptions
from gmacspy.cases.checks import Checked, check_model, further_problems
from gmacspy.cli import progress
from gmacspy.cli.fits import show_other_warnings, show_results, show_warnings, warn_of_pounds
from gmacspy.cli.shared import FIT_FAILED, open_folder, set_aside
from gmacspy.cli.terminal import detail, fail, is_verbose, say, warn
from gmacspy.engines.choice import slow_engine_notice
from gmacspy.errors import InputError, Problems
from gmacspy.formats.detection import notes_that_matter
from gmacspy.formats.load import Unread, load
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.output.files import NAMES, write_files
from gmacspy.output.layouts import layout_notes
from gmacspy.plausibility import input_warnings
from gmacspy.results.departures import departures_of
from gmacspy.results.estimated_sds import FOR_ADMB
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import SINGLE_CALL, Runner
from gmacspy.runs.analysis import Analysis, Listener, write_analysis
from gmacspy.runs.base_fit import (
    FitOptions,
    analyses_folder,
    analysis_to_use,
    results_folder,
    run_to_use,
)
from gmacspy.runs.finding import holds_run
from gmacspy.runs.pins import pin_file, pin_for, pin_from
from gmacspy.runs.rebuild import with_projection
from gmacspy.runs.reopen import open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored, open_stored
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import in_words, refuse_random_effects
from gmacspy.spec.repairs import spelled
from gmacspy.tables.folder import ResultsFolder
from gmacspy.tables.writing import put_in_order

BASE = "base"
_PENALISED_ONLY = "diagnose", "mcmc"


class _Printer(Listener):
    def say(self, line: str) -> None:
        say(line)

    def warn(self, message: str) -> None:
        show_warnings([message])

    def counting(self, label: str, total: int, done: int = 0) -> Any:
        return progress.counting(label, total, done)


PRINTER = _Printer()
"""The `progress` of an analysis that a command runs."""


class Inputs:
    """Finds and reads a case's files. They are listed with `--verbose`, or if `is_listed`."""

    def __init__(
        self,
        *,
        case: Path,
        dat: Path | None,
        prj: Path | None,
        gmacs_version: str | None,
        repairs: Iterable[str] = (),
        random: Iterable[str] = (),
        pin: Path | None = None,
        is_listed: bool = False,
    ) -> None:
        self.files = files = locate(case, dat=dat, prj=prj)
        self._version, self._repairs, self._random = gmacs_version, repairs, random
        self._is_listed = is_listed or is_verbose()
        stray = find_named(files.folder, "gmacs.pin")
        if pin:
            put_in_order(pin if pin.is_dir() else pin.parent)
        self.pin = pin_file(pin) if pin else None
        if not pin and files.settings.use_pin and stray.is_file():
            self.pin = stray
        used = {
            "Settings": files.settings_source.path if files.settings_source else None,
            "Data": files.data,
            "Control": files.control,
            "Projection": files.projection,
            "Pin": self.pin,
        }
        asker = "gmacs.dat"
        if is_yaml(files.control):
            asker = files.control.name
            used = {"Case": files.control} | {r: p for r, p in used.items() if p != files.control}
        self.paths = [path for path in used.values() if path]
        for role, path in used.items():
            self._list(role, path)
        if not files.settings_source:
            say("There is no gmacs.dat, so all phases run and units are unnamed.")
        if stray.is_file() and not (self.pin and self.pin.resolve() == stray.resolve()):
            if pin:
                detail(f"Ignored {stray}: --pin names another file.")
            else:
                say(f"Ignored {stray}: neither {asker} nor --pin asks for it.")
        if files.settings.use_pin and not self.pin:
            say(f"{asker} asks for a gmacs.pin, but there is none: using the control file.")
        elif self.pin and not (pin or self._is_listed):
            say(f"Starting from {self.pin}, as {asker} asks.")
        if files.settings.verbose:
            detail(f"The verbose level of {asker} only switches on ADMB's debugging output.")

    def _list(self, label: str, value: object) -> None:
        if value and self._is_listed:
            say(f"{label:12}{value}")

    def read(self) -> Case:
        try:
            case = load(self.files, self._version).repaired(self._repairs)
        except Unread as error:
            warn(*input_warnings(error.case, known=error.places) if error.case else ())
            raise Problems([*error.problems, *further_problems(error)]) from None
        self.case = case = case.with_random(self._random)
        self._list("Version", f"GMACS {case.version.name}")
        self._list("Repairs", case.repairs and spelled(case.repairs))
        if case.random_effects:
            file = f" (see {case.sources['random'].path})" if "random" in case.sources else ""
            self._list("Random", f"{in_words(case.random_effects)}{file}")
        say(*case.notes if self._is_listed else notes_that_matter(case))
        return case

    def read_pin(self) -> Source | None:
        """The starting values, from any form of a run. Call `read` first."""
        return pin_for(self.case, self.pin) if self.pin else None

    def check(self, known: Collection[str] = ()) -> Checked:
        """Build the model, and warn of likely slips, but for those `known` from an earlier fit."""
        warn(*(each for each in input_warnings(self.case) if each not in known))
        checked = check_model(self.case, self.read_pin())
        warn(*(each for each in checked.warnings if each not in known))
        return checked


class FitJob(Inputs):
    """A fit or an evaluation. Earlier results are set aside first, so none can pass for new."""

    def __init__(
        self, *, case: Path, out: Path | None, overwrite: bool, engine: str, **options: Any
    ) -> None:
        try:
            super().__init__(case=case, **options)
        except InputError:
            if out:
                inputs = [case, *(options.get(name) for name in ("dat", "prj", "pin"))]
                with suppress(InputError, OSError):  # the first error is the one to report
                    set_aside(ResultsFolder(out, "fit", inputs=filter(None, inputs)))
            raise
        out = out or results_folder(self.files)
        self._folder = open_folder(out, "fit", NAMES, inputs=self.paths, overwrite=overwrite)
        set_aside(self._folder)
        self.read()
        self.model = self.check().model
        if notice := slow_engine_notice(engine):
            say(notice)

    def finish(self, results: Results) -> None:
        write_files(results, self._folder)
        show_results(results)
        detail(*layout_notes(results.case.version))
        if (for_admb := self._folder.path / FOR_ADMB).is_dir() and results.random_effects:
            say(f"The case with these SDs, for ADMB, is in {for_admb}")
        say(f"Results are in {self._folder.path}")


class AnalysisJob:
    """An analysis of a fit: the run that was given, an earlier fit of the case, or a new one.

    `names` are the files that this kind of analysis can write; see too `Analysis`.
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
        prj: Path | None = None,
        out: Path | None,
        overwrite: bool,
        engine: str = "auto",
        jobs: int | None = None,
        scheduler: str | None = None,
        reads: Iterable[Path] = (),
        **asked: Any,
    ) -> None:
        options = FitOptions(**{n: asked.pop(n) for n in FitOptions._fields if n in asked})
        self.engine, self.asked, self._names, self._prj = engine, asked, tuple(names), prj
        self._base_run: FinishedRun | None = None

        def open_own_folder(inputs: Iterable[Path]) -> None:
            paths = [*inputs, *reads, *([prj] if prj else [])]
            rules = {"inputs": paths, "overwrite": overwrite, "is_own_folder": is_own_folder}
            self.folder = open_folder(out or self._usual / command, command, self._names, **rules)
            set_aside(self.folder)

        self._given = given = run_to_use(case, options, PRINTER)
        self.stored = stored = given.stored if given else analysis_to_use(case, options, PRINTER)
        """The folder of gmacspy's results that was given as the case, if one was."""
        if given:
            self._usual = analyses_folder(case)
            sources = given.results.case.sources.values()
            open_own_folder([Path(str(given.source)), *(each.path for each in sources)])
            if given.source == case and stored:  # which is plain from the command
                detail(f"Using the estimates in {case}")
            else:
                say(f"Using the estimates in {given.source}")
            run = run_of(self.base)
            self.case, self._model = self.base.case, run.model
            self.pin = run.pin if stored else pin_from(self.base)
        else:
            if stored:
                case = stored.inputs
                options = options._replace(
                    gmacs_version=stored.gmacs_version, repairs=stored.repairs
                )
            files = Inputs(case=case, prj=prj, **options._asdict())
            self._usual = stored.folder if stored else results_folder(files.files)
            open_own_folder([*files.paths, stored.folder] if stored else files.paths)
            self.case, self.pin = files.read(), files.read_pin()
            known = self._earlier_fit.summary.get("warnings", ()) if self._earlier_fit else ()
            self._model = files.check(known).model
        if command in _PENALISED_ONLY:  # before a base fit is made
            refuse_random_effects(self.case.random_effects, command)
        if self.case.settings.call_limit == 1:
            detail(SINGLE_CALL)
        if self.case.settings.jitter:
            detail("gmacs.dat's jitter is for `gmacspy fit`; no fit here applies it.")
        self.batch = BatchOptions(
            jobs=jobs,
            scheduler=scheduler,
            engine=engine,
            save_in=self.folder.path,
            progress=PRINTER,
        )

    @property
    def unit(self) -> str:
        """The unit of weight, for a title."""
        return self.asked.get("weight_unit") or self.case.settings.weight_unit

    @cached_property
    def runner(self) -> Runner:
        return Runner(self._model, engine=self.engine)

    @cached_property
    def _earlier_fit(self) -> Stored | None:
        folders = filter(None, map(open_stored, (self.folder.path / BASE, self._usual)))
        return next((each for each in folders if each.is_fit_of(self.case, self.pin)), None)

    @cached_property
    def stored_fit(self) -> Stored:
        """The folder that was given, else an earlier fit of these inputs, else a new fit."""
        if self.stored:
            if not self.stored.has("gmacs.par"):
                raise InputError(f"{self.stored.folder} holds no fit: it has no gmacs.par")
            return self.stored
        if self._earlier_fit:
            say(f"Using the fit of these inputs in {self._earlier_fit.folder}")
            return self._earlier_fit
        usual = open_stored(self._usual)
        if usual and usual.random_effects and not self.case.random_effects:
            warn(
                f"This analysis has no random effects, unlike the fit in {usual.folder} "
                f"({in_words(usual.random_effects)}). To analyse that fit, give its folder."
            )
        say(f"Fitting the case first, into {self.folder.path / BASE}")
        runner = Runner(self._model, engine=self.engine)
        with progress.fitting() as observer:
            start, jobs = runner.start(self.pin), self.batch["jobs"]
            results = runner.fit(start, pin=self.pin, starts=None, jobs=jobs, progress=observer)
        write_files(results, self.folder.inner(BASE))
        stored = open_stored(self.folder.path / BASE)
        assert stored
        return stored

    @cached_property
    def base(self) -> Results:
        """Always read back from its folder, so that a resumed analysis has the same numbers.

        If it failed or is out of date, that is said at once, before any long work.
        """
        if not self._given:
            base = self.stored_fit.results(self.runner, self.pin)
        elif self._prj:
            base = with_projection(self._given.results, self._prj)
            say(f"Reference points are by {self._prj}, so the advice is not the run's own.")
            known = input_warnings(self._given.results.case)
            warn(*(each for each in input_warnings(base.case) if each not in known))
        else:
            base = self._given.results
        self._base_run = open_run(base, weight_unit=self.asked.get("weight_unit"))
        warn(*self._base_run.stale, *base.problems)
        return base

    def finish(self, analysis: Analysis) -> None:
        """Say what qualifies the base fit, then do as `finish` does."""
        if run := self._base_run:
            if run.stale or run.results.problems:
                state = "failed" if run.results.problems else "is out of date"
                say(f"The base fit {state}: see the warning above.", style="bold red")
            warn(*(each for each in run.cautions if each != run.units.doubt))
            if run.units.doubt not in analysis.warnings:
                warn_of_pounds(run.units)
        else:
            warn(*departures_of(self.case))
        show_warnings(analysis.warnings)
        if run:
            show_other_warnings(run, "The base fit")
        finish(analysis, self.folder, self._names)


def advice_folder(
    out: Path, command: str, names: Iterable[str], *, inputs: Iterable[Path], overwrite: bool
) -> ResultsFolder:
    """Hold the folder of a command that makes no fit. It is never a run's own folder."""
    if out.is_dir() and holds_run(out):
        raise InputError(
            f"{out} holds other results. Choose a folder of its own with --out, such as "
            f"{out / command}."
        )
    return open_folder(out, command, names, inputs=inputs, overwrite=overwrite)


def folder_beside(
    given: Path, analysis: Analysis, names: Iterable[str], out: Path | None, *, overwrite: bool
) -> ResultsFolder:
    """`advice_folder`, by default in the run that was `given`, or in `results` beside a file."""
    command, beside = analysis.command, given if given.is_dir() else given.parent
    usual = beside if given.is_dir() and holds_run(given) else beside / "results"
    out = out or usual / command
    return advice_folder(out, command, names, inputs=analysis.read, overwrite=overwrite)


def finish(analysis: Analysis, folder: ResultsFolder, names: Iterable[str]) -> None:
    """Print an analysis's warnings and write its folder. Exits with 3 if it has problems."""
    show_warnings(analysis.warnings)
    write_analysis(analysis, folder, names)
    fail(*analysis.problems)
    say(f"Results are in {folder.path}")
    if analysis.problems:
        raise SystemExit(FIT_FAILED)
