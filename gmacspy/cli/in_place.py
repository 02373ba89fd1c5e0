"""What the `gmacs` command does: one run in the working folder."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gmacspy.analyses.mcmc import require_sampler
from gmacspy.cases.checks import check_model
from gmacspy.cli.fits import show_results
from gmacspy.cli.progress import counting, fitting
from gmacspy.cli.sampling import draws_for_admb
from gmacspy.cli.shared import hold, mark_failure
from gmacspy.cli.terminal import detail, is_verbose, say, warn
from gmacspy.errors import InputError
from gmacspy.estimation.starts import jittered_as_set
from gmacspy.formats.detection import notes_that_matter
from gmacspy.formats.load import load
from gmacspy.formats.locate import find_named, listed_in
from gmacspy.formats.psv import psv_file, read_psv
from gmacspy.formats.random_file import RANDOM_FILE
from gmacspy.formats.text import read_source
from gmacspy.management.draws import with_fixed
from gmacspy.management.projection import project_draws
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output import mcout
from gmacspy.output.admb_files import bar_file, pin_from_bar
from gmacspy.output.echo import settings_echo
from gmacspy.output.expected import expected_data, simulation_data
from gmacspy.output.files import GMACS_NAMES, gmacs_files
from gmacspy.output.later_files import JITTER_TABLE, LATER_NAMES, jitter_table, later_files
from gmacspy.output.layouts import layout_notes
from gmacspy.output.mcout import mcout_files
from gmacspy.output.projections_output import projections_output
from gmacspy.output.report import Report
from gmacspy.output.working_folder import DRAWS, WorkingFolder
from gmacspy.plausibility import input_warnings
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.pins import pin_file, pin_for
from gmacspy.spec.case import Case
from gmacspy.spec.settings import Settings
from gmacspy.tables.writing import Content

_SEED_FILE = "jitter.txt"
_BAR, _EXPECTED, _SIMULATION = "gmacs.bar", "gmacs_out.dat", "simdata.out"
_OWN_NAMES = (_BAR, _EXPECTED, _SIMULATION, JITTER_TABLE, *LATER_NAMES)


@dataclass(frozen=True, kw_only=True)
class Flags:
    """None leaves a setting as `gmacs.dat` has it."""

    listing: str | None
    no_hessian: bool
    pin: str | None
    binary_pin: str | None
    jitter_pin: str | None
    first_phase: int
    last_phase: int | None
    calls_per_phase: int | None
    no_search: bool
    jitter_seed: int | None
    other_seed: int | None
    peel: int | None
    call_limit: int | None
    steps: int | None
    steps_per_draw: int | None
    saves_all: bool
    seed: int
    projected_years: int | None
    projects: bool
    verbose: int | None
    gmacs_version: str | None
    repairs: tuple[str, ...] = ()

    def draws(self) -> int:
        """As many as ADMB's chain would save."""
        if not self.steps:
            if self.saves_all:
                raise InputError("-nuts needs -mcmc, with the number of draws")
            return 0
        if self.projects:
            raise InputError("-mceval is a run of its own, after that with -mcmc")
        if not (spacing := self.steps_per_draw or int(self.saves_all)):
            return 0
        if self.steps < spacing:
            raise InputError(f"-mcmc {self.steps} saves no draw with -mcsave {spacing}")
        return self.steps // spacing

    def named_start(self) -> str | None:
        named = [name for name in (self.pin, self.binary_pin, self.jitter_pin) if name]
        if len(set(named)) > 1:
            raise InputError(f"the flags name more than one start: {', '.join(named)}")
        return next(iter(named), None)

    def applied_to(self, settings: Settings) -> Settings:
        """With the flags that GMACS itself reads, and echoes."""
        return replace(
            settings,
            peel=settings.peel if self.peel is None else self.peel,
            call_limit=settings.call_limit if self.call_limit is None else self.call_limit,
            verbose=settings.verbose if self.verbose is None else self.verbose,
            jitter=settings.jitter if self.jitter_seed is None else 1,
            use_pin=settings.use_pin or self.named_start() is not None,
        )


def run_in_place(flags: Flags) -> bool:
    """Whether the run succeeded. Scripts often ignore exit codes, so a failure leaves a mark."""
    if not (flags.listing or find_named(Path(), "gmacs.dat").is_file()):
        raise InputError(f"there is no gmacs.dat in {Path.cwd()}")
    hold(Path.cwd())
    try:
        if flags.draws():
            require_sampler()
        run = _Run(flags)
        return run.project() if flags.projects else run.fit()
    except (InputError, OSError) as error:
        if not flags.projects:
            mark_failure(str(error))
        raise


class _Run:
    def __init__(self, flags: Flags) -> None:
        self._flags, self._jitter_seed = flags, 0
        case = self._read_case()
        pin = find_named(Path(), flags.named_start() or "gmacs.pin")
        self._pin = None
        if flags.binary_pin:
            self._pin = pin_from_bar(read_source(pin, "pin file"))
        elif flags.named_start() or pin.is_file():
            pin = pin_file(pin)
            self._pin = pin_for(case, pin)
        start = pin if self._pin else "the control file"
        say(f"gmacspy, as GMACS {case.version.name}. Starting from {start}")
        say(*case.notes if is_verbose() else notes_that_matter(case))
        detail(*layout_notes(case.version))
        warn(*input_warnings(case))
        checked = check_model(case, self._pin)
        warn(*checked.warnings)
        self._runner = Runner(checked.model)
        inputs = [source.path for source in case.sources.values()]
        self._folder = WorkingFolder(Path(), [*inputs, pin])

    def _read_case(self) -> Case:
        """The flags are applied twice, as 2.01 holds some settings in its control file."""
        flags = self._flags
        files = listed_in(find_named(Path(), flags.listing or "gmacs.dat"), Path())
        case = load(replace(files, settings=flags.applied_to(files.settings)), flags.gmacs_version)
        self._settings = settings = flags.applied_to(case.settings)
        last_phase = min(settings.last_phase, flags.last_phase or settings.last_phase)
        case = replace(case, settings=replace(settings, last_phase=last_phase))
        if flags.projected_years is not None:
            last_year = case.data.dimensions.last_year + flags.projected_years
            case = replace(case, projection=replace(case.projection, last_year=last_year))
        if case.random_effects:
            say(f"Ignored {RANDOM_FILE}, as ADMB does. `gmacspy fit` makes the marginal fit.")
        return replace(case.repaired(flags.repairs), random_effects=())

    def _write(self, files: Mapping[str, Content]) -> None:
        say(*self._folder.write(files))

    def _start(self) -> Floats:
        settings, parameters = self._settings, self._runner.model.parameters
        start = self._runner.start(self._pin)
        if not settings.jitter:
            return start
        seed = self._flags.jitter_seed or self._flags.other_seed
        self._jitter_seed = seed = seed or 1 + secrets.randbelow(2**31 - 1)
        say(f"Jittering with an SD of {settings.jitter_sd:g} and the seed {seed}")
        return jittered_as_set(settings, parameters, start, seed)

    def _results(self, start: Floats) -> Results:
        flags, settings = self._flags, self._settings
        stays = flags.no_search or flags.calls_per_phase == 0
        if settings.call_limit == 1 or (stays and flags.no_hessian):
            return self._runner.evaluate(start)
        if stays:
            return self._runner.evaluate(start, hessian=True)
        limit = (flags.calls_per_phase or 0) * self._runner.model.parameters.last_phase
        limit = min(limit, settings.call_limit) if settings.call_limit > 0 else limit
        with fitting() as observer:
            return self._runner.fit(
                start,
                hessian=not flags.no_hessian,
                first_phase=flags.first_phase,
                call_limit=limit,
                starts=1 if self._pin or flags.first_phase > 1 else None,
                jobs=None,
                progress=observer,
            )

    def fit(self) -> bool:
        start = self._start()
        names = [*GMACS_NAMES, *_OWN_NAMES]
        if self._flags.draws():
            names.append(DRAWS)
        if self._jitter_seed:
            names.append(_SEED_FILE)
        say(*self._folder.clear(names))
        results = self._results(start)
        report = Report(results)
        self._write(gmacs_files(report) | self._own_files(report))
        show_results(results)
        if self._flags.draws() and not results.problems:
            self._sample(results.parameters.value)
        elif self._flags.steps and not self._flags.draws():
            say("Without -mcsave or -nuts, -mcmc saves no draws, so none were taken.")
        return not results.problems

    def _own_files(self, report: Report) -> dict[str, Content]:
        """What ADMB GMACS leaves in its folder, beyond the files of a results folder."""
        files: dict[str, Content] = {
            "gmacs_files_in.dat": settings_echo(self._settings, report.title),
            _BAR: bar_file(report.run.estimate.values),
            _EXPECTED: expected_data(report),
            _SIMULATION: simulation_data(report),
            **later_files(report),
        }
        if self._jitter_seed:
            files[_SEED_FILE] = f"{self._jitter_seed}\n"
            files[JITTER_TABLE] = jitter_table(report, self._jitter_seed)
        if self._flags.seed:
            files |= projections_output(report, self._flags.seed)
        return files

    def _sample(self, values: Floats) -> None:
        draws, was_interrupted = draws_for_admb(
            self._runner.objective, values, self._flags.draws(), self._flags.seed
        )
        self._write({DRAWS: psv_file(draws)})
        say(f"Saved {len(draws)} draws in {DRAWS}")
        if was_interrupted:
            raise KeyboardInterrupt

    def project(self) -> bool:
        parameters = self._runner.model.parameters
        estimated = read_psv(find_named(Path(), DRAWS), int(parameters.estimated.sum()))
        draws = with_fixed(parameters, self._runner.start(self._pin), estimated)
        say(*self._folder.clear(mcout.NAMES))
        with counting("Projecting draws", len(draws)) as advance:
            projected = project_draws(
                self._runner.objective, draws, self._flags.seed, progress=advance
            )
        self._write(mcout_files(projected))
        warn(*projected.warnings)
        say(f"Wrote mcout*.rep for {len(projected.draws)} draws")
        return True
