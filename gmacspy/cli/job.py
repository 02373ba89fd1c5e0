"""The steps around a fit or an evaluation: find and read the case, then write and show results."""

from pathlib import Path

from gmacspy.cli.display import new_console, show_results
from gmacspy.errors import InputError
from gmacspy.formats.case import read_case
from gmacspy.formats.locate import find_named, locate
from gmacspy.output.files import NAMES, write_files
from gmacspy.output.folder import PREVIOUS, ResultsFolder
from gmacspy.output.results import Results


class Job:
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
    ) -> None:
        self.console = console = new_console()
        try:
            files = locate(case, dat=dat, prj=prj)
        except InputError:
            if out:
                self._retire(ResultsFolder(out, inputs=[case]))
            raise
        stray = find_named(files.folder, "gmacs.pin")
        self.pin = pin or (stray if files.settings.use_pin and stray.is_file() else None)
        used = {
            "Settings": files.settings_source.path if files.settings_source else None,
            "Data": files.data,
            "Control": files.control,
            "Projection": files.projection,
            "Pin": self.pin,
        }
        for role, path in used.items():
            if path:
                console.print(f"{role:11}{path}")
        if not files.settings_source:
            console.print("There is no gmacs.dat, so all phases run and units are unnamed.")
        if stray.is_file() and not (self.pin and self.pin.resolve() == stray.resolve()):
            reason = (
                "--pin names another file" if pin else "neither gmacs.dat nor --pin asks for it"
            )
            console.print(f"Ignored {stray}: {reason}.")
        if files.settings.use_pin and not self.pin:
            console.print(
                "gmacs.dat asks for a gmacs.pin, but there is none: using the control file."
            )
        if files.settings.verbose:
            console.print(
                "The verbose level of gmacs.dat only switches on ADMB's debugging output."
            )

        inputs = [path for path in used.values() if path]
        out = out or files.folder / "results" / files.control.stem
        self._folder = ResultsFolder(out, inputs=inputs, overwrite=overwrite)
        self._folder.check(NAMES)
        self._retire(self._folder)
        self.case = read_case(files, gmacs_version)
        console.print(f"{'Version':11}GMACS {self.case.version.name}")
        for note in self.case.notes:
            console.print(note)

    def _retire(self, folder: ResultsFolder) -> None:
        if folder.retire():
            self.console.print(f"Moved the earlier results to {folder.path / PREVIOUS}")

    def finish(self, results: Results) -> None:
        write_files(results, self._folder)
        show_results(self.console, results)
        self.console.print(f"Results are in {self._folder.path}")
