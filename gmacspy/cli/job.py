"""The steps around a command: find, read and check the case, then write and show results."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from gmacspy.cases.checks import Checked, check_model, further_problems
from gmacspy.cli.display import figure, new_console, new_table
from gmacspy.cli.random_effects import show_penalised_advice, show_variances
from gmacspy.cli.shared import open_folder, set_aside
from gmacspy.errors import InputError, Problems
from gmacspy.formats.load import Unread, load
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.management.derived import Quantity
from gmacspy.output.files import NAMES, write_files
from gmacspy.output.layouts import layout_notes
from gmacspy.plausibility import input_warnings
from gmacspy.results.departures import departures_of
from gmacspy.results.estimated_sds import FOR_ADMB
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.results.results import Results, run_of
from gmacspy.runs.pins import pin_file, pin_for
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import in_words
from gmacspy.spec.repairs import spelled
from gmacspy.tables.folder import ResultsFolder
from gmacspy.tables.writing import put_in_order


class Inputs:
    """Finds a case's files, and says which they are."""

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
    ) -> None:
        self.console = console = new_console()
        self.files = files = locate(case, dat=dat, prj=prj)
        self._version, self._repairs, self.warnings = gmacs_version, repairs, 0
        self._random = random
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
            if path:
                console.print(f"{role:11}{path}")
        if not files.settings_source:
            console.print("There is no gmacs.dat, so all phases run and units are unnamed.")
        if stray.is_file() and not (self.pin and self.pin.resolve() == stray.resolve()):
            reason = "--pin names another file" if pin else f"neither {asker} nor --pin asks for it"
            console.print(f"Ignored {stray}: {reason}.")
        if files.settings.use_pin and not self.pin:
            console.print(
                f"{asker} asks for a gmacs.pin, but there is none: using the control file."
            )
        if files.settings.verbose:
            console.print(f"The verbose level of {asker} only switches on ADMB's debugging output.")

    def read(self) -> Case:
        try:
            case = load(self.files, self._version).repaired(self._repairs)
        except Unread as error:
            self.warn(input_warnings(error.case, known=error.places) if error.case else ())
            raise Problems([*error.problems, *further_problems(error)]) from None
        self.case = case = case.with_random(self._random)
        self.console.print(f"{'Version':11}GMACS {case.version.name}")
        if case.repairs:
            self.console.print(f"{'Repairs':11}{spelled(case.repairs)}")
        if case.random_effects:
            file = f" (see {case.sources['random'].path})" if "random" in case.sources else ""
            self.console.print(f"{'Random':11}{in_words(case.random_effects)}{file}")
        for note in case.notes:
            self.console.print(note)
        return case

    def read_pin(self) -> Source | None:
        """The starting values, from any form of a run. Call `read` first."""
        return pin_for(self.case, self.pin) if self.pin else None

    def check(self, case: Case) -> Checked:
        self.warn(input_warnings(case))
        checked = check_model(case, pin_for(case, self.pin) if self.pin else None)
        self.warn(checked.warnings)
        return checked

    def warn(self, warnings: Iterable[object]) -> None:
        for warning in warnings:
            self.warnings += 1
            self.console.print(f"Warning: {warning}", style="yellow")


class Job(Inputs):
    """Earlier results are set aside first, so that a run which fails leaves none that look new."""

    def __init__(self, *, case: Path, out: Path | None, overwrite: bool, **options: Any) -> None:
        try:
            super().__init__(case=case, **options)
        except InputError:
            if out:
                inputs = [case, *(options.get(name) for name in ("dat", "prj", "pin"))]
                with suppress(InputError, OSError):  # the first error is the one to report
                    set_aside(ResultsFolder(out, "fit", inputs=filter(None, inputs)))
            raise
        out = out or self.files.folder / "results" / self.files.control.stem
        self._folder = open_folder(out, "fit", NAMES, inputs=self.paths, overwrite=overwrite)
        set_aside(self._folder)
        self.model = self.check(self.read()).model

    def finish(self, results: Results) -> None:
        write_files(results, self._folder)
        show_results(self.console, results)
        for note in layout_notes(results.case.version):
            self.console.print(note)
        if (for_admb := self._folder.path / FOR_ADMB).is_dir() and results.random_effects:
            self.console.print(f"The case with these SDs, for ADMB, is in {for_admb}")
        self.console.print(f"Results are in {self._folder.path}")


def _management_table(results: Results) -> Table:
    case, advice = results.case, results.management
    rule, weight = case.projection.rule, case.settings.weight_unit
    title = f"Management quantities for {case.end_year + 1}, Tier {rule.tier}"
    table = new_table(title, "Quantity", "Estimate", "Std. error", "Unit")

    def add(label: str, quantity: Quantity, unit: str) -> None:
        table.add_row(label, figure(quantity.value), figure(quantity.standard_error), unit)

    add("MMB", advice["mmb"], weight)
    add("B_MSY", advice["b_msy"], weight)
    add("Status (MMB / B_MSY)", advice["status"], "ratio")
    add("F_MSY", advice["f_msy"], "per year")
    add("F_OFL", advice["f_ofl"], "per year")
    add("OFL", advice["ofl"], weight)
    by_fleet = zip(case.data.dimensions.fleets, *results.management_by_fleet["ofl"], strict=True)
    for fleet, value, error in by_fleet:
        if value:
            add(f"  {fleet}", Quantity(value, error), weight)
    add(f"ABC ({rule.buffer:g} x OFL)", advice["abc"], weight)
    add(f"ABC (P* = {run_of(results).p_star:g})", advice["abc_p_star"], weight)
    if "mey" in advice:
        add("F_MEY", advice["f_mey"], "per year")
        add("B_MEY", advice["b_mey"], weight)
        add("Profit at F_MEY", advice["mey"], "per year")
    return table


def show_results(console: Console, results: Results) -> None:
    estimate, names = run_of(results).estimate, results.parameter_names
    console.print()
    earlier = len(results.input_warnings)  # they were printed before the run
    for warning in results.warnings[earlier:]:
        console.print(f"Warning: {warning}", style="yellow")
    if earlier:
        console.print("Read the warnings about the inputs above, too.", style="yellow")
    console.print(f"\n{results.case.settings.stock}: {results.status}", style="bold")
    kind = " (marginal)" if results.random_effects else ""
    console.print(f"Objective         {results.objective:.8f}{kind}")
    gradient = f"{abs(results.largest_gradient):.2e} ({names[estimate.steepest]})"
    console.print(f"Largest gradient  {gradient if results.estimated.any() else 'none'}")
    if (search := results.search) and not results.random_effects:
        console.print(f"Optimum           {reached_in_words(search)}")
        if near := near_in_words(search):
            console.print(f"Other optima      {near}")
    bound = ", ".join(names[index] for index in estimate.on_bounds)
    held = " (held out of the Hessian)" if bound and estimate.curvature else ""
    console.print(f"On bounds         {bound or 'none'}{held}")
    if results.random_effects:
        show_variances(console, results.random_effects)
    console.print()
    for sentence in departures_of(results.case):
        console.print(sentence, style="yellow")
    if results.management:
        console.print(_management_table(results))
        console.print()
    show_penalised_advice(console, results)
    for problem in results.problems:
        console.print(f"FAILED: {problem}", style="bold red")
