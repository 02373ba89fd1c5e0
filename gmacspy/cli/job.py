"""The steps around a command: find, read and check the case, then write and show results."""

from collections.abc import Iterable
from pathlib import Path

from gmacspy.analyses.checks import Checked, check_model, further_problems
from gmacspy.cli.display import new_console, show_results
from gmacspy.cli.shared import hold
from gmacspy.errors import InputError
from gmacspy.formats.load import Unread, load
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.text import read_source
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.output.files import NAMES, write_files
from gmacspy.output.layouts import layout_notes
from gmacspy.plausibility import input_warnings
from gmacspy.problems import Problems
from gmacspy.results.folder import PREVIOUS, ResultsFolder
from gmacspy.results.results import Results
from gmacspy.spec.case import Case, Source
from gmacspy.spec.repairs import spelled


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
        pin: Path | None = None,
    ) -> None:
        self.console = console = new_console()
        self.files = files = locate(case, dat=dat, prj=prj)
        self._version, self._repairs, self.warnings = gmacs_version, repairs, 0
        stray = find_named(files.folder, "gmacs.pin")
        self.pin = pin or (stray if files.settings.use_pin and stray.is_file() else None)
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
        self.console.print(f"{'Version':11}GMACS {case.version.name}")
        if case.repairs:
            self.console.print(f"{'Repairs':11}{spelled(case.repairs)}")
        for note in case.notes:
            self.console.print(note)
        return case

    def read_pin(self) -> Source | None:
        return read_source(self.pin, "pin file") if self.pin else None

    def check(self, case: Case) -> Checked:
        self.warn(input_warnings(case))
        checked = check_model(case, self.read_pin())
        self.warn(checked.warnings)
        return checked

    def warn(self, warnings: Iterable[object]) -> None:
        for warning in warnings:
            self.warnings += 1
            self.console.print(f"Warning: {warning}", style="yellow")


class Job(Inputs):
    """Earlier results are set aside first, so that a run which fails leaves none that look new."""

    def __init__(
        self,
        *,
        case: Path,
        dat: Path | None,
        prj: Path | None,
        gmacs_version: str | None,
        pin: Path | None,
        out: Path | None,
        overwrite: bool,
        repairs: Iterable[str] = (),
    ) -> None:
        try:
            super().__init__(
                case=case, dat=dat, prj=prj, gmacs_version=gmacs_version, repairs=repairs, pin=pin
            )
        except InputError:
            if out:
                self._retire(ResultsFolder(out, inputs=[case]))
            raise
        out = out or self.files.folder / "results" / self.files.control.stem
        hold(out)
        self._folder = ResultsFolder(out, inputs=self.paths, overwrite=overwrite)
        self._folder.check(NAMES)
        self._retire(self._folder)
        self.case = self.read()
        self.model = self.check(self.case).model

    def _retire(self, folder: ResultsFolder) -> None:
        if folder.retire():
            self.console.print(f"Moved the earlier results to {folder.path / PREVIOUS}")

    def finish(self, results: Results) -> None:
        write_files(results, self._folder)
        show_results(self.console, results)
        for note in layout_notes(results.case.version):
            self.console.print(note)
        self.console.print(f"Results are in {self._folder.path}")
