"""The result of an analysis of a model, and how it tells of its progress."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from gmacspy.errors import InputError
from gmacspy.output.admb_files import par_of
from gmacspy.results.inputs import input_copies, paths_read
from gmacspy.results.results import Results, run_of
from gmacspy.spec.case import Case, Source
from gmacspy.tables.analysis import AnalysisOutput, output_files, output_summary
from gmacspy.tables.folder import ResultsFolder, checksum


@dataclass(repr=False, eq=False)
class Analysis(AnalysisOutput):
    """The result of an analysis, as tables and figures. `write` makes its command's folder.

    Attributes
    ----------
    command
        The command that makes such an analysis, such as `retro`.
    base
        The `Results` that it started from, or the `Case` if it needed no fit, or else None.
    case
        The case of `base`.
    summary
        Its part of `summary.yaml`: the headline numbers.
    tables
        A `Table` for each CSV file.
    figures
        A function for each figure, which draws it and returns the PNG file.
    files
        The content of any other files, by their paths in the folder.
    folders
        The files of each refit that has a folder of its own, such as a retrospective's peel.
    is_own_folder
        A function that tells such a folder of an earlier run, so that none is left among these.
    problems
        Why the analysis is not to be trusted. It is empty if the analysis can be.
    warnings
        What the analyst should check.
    pin
        The starting values that go with a `base` that is a case.
    read
        Other files and runs' folders that were read, which `write` never replaces.
    """

    base: Results | Case | None
    _: KW_ONLY
    folders: dict[str, Mapping[str, bytes]] = field(default_factory=dict)
    is_own_folder: Callable[[Path], bool] | None = None
    pin: Source | None = None
    read: list[Path] = field(default_factory=list)

    @property
    def case(self) -> Case:
        if self.base is None:
            raise AttributeError(f"this {self.command} was made from no case")
        return self.base if isinstance(self.base, Case) else self.base.case

    def _base_problems(self) -> list[str]:
        return self.base.problems if isinstance(self.base, Results) else []

    def _all_problems(self) -> list[str]:
        return [*(f"The base fit: {each}" for each in self._base_problems()), *self.problems]

    def __repr__(self) -> str:
        verdict = "FAILED; " if self.problems else ""
        if self._base_problems():
            verdict += "its base fit FAILED; "
        stock = f" of {self.case.settings.stock}" if self.base else ""
        return f"<Analysis {self.command}{stock}: {verdict}tables {', '.join(self.tables)}>"

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables, figures, summary and inputs, as the command does.

        Parameters
        ----------
        folder
            Where to write. The earlier results of this analysis move to its `previous/`.
        overwrite
            Whether to replace other files and other kinds of results. An input is never replaced.
        """
        inputs = list(self.read)
        if self.base:
            inputs += paths_read(self.case, _pin_of(self))
        if isinstance(self.base, Results) and (fit_folder := run_of(self.base).folder):
            inputs.append(fit_folder)
        results = ResultsFolder(
            Path(folder), inputs=inputs, overwrite=overwrite, is_own_folder=self.is_own_folder
        )
        write_analysis(self, results)


def write_analysis(analysis: Analysis, folder: ResultsFolder, stale: Iterable[str] = ()) -> None:
    """`stale` names the files that such an analysis can write; none is left from another run."""
    files, base = output_files(analysis), analysis.base
    origin: dict[str, Any] = {}
    if base:
        case = analysis.case
        files |= input_copies(case, _pin_of(analysis))
        origin = {
            "gmacs_version": case.version.name,
            "repairs": list(case.repairs),
            "stock": case.settings.stock,
            "weight_unit": case.settings.weight_unit,
            "numbers_unit": case.settings.numbers_unit,
        }
        if case.random_effects:
            origin["random_effects"] = {"stated": list(map(str, case.random_effects))}
    origin["base_fit"] = _signature(base) if isinstance(base, Results) else None
    summary = output_summary(analysis, analysis.command, origin)
    folder.write(files, summary, stale=stale, folders=analysis.folders)


def _pin_of(analysis: Analysis) -> Source | None:
    return run_of(analysis.base).pin if isinstance(analysis.base, Results) else analysis.pin


def _signature(fit: Results) -> str:
    """The checksum of the fit's `gmacs.par`, by which a report knows that an analysis is of it."""
    stored = run_of(fit).stored
    return stored["files"]["gmacs.par"] if stored else checksum(par_of(fit).encode())


class Listener:
    """Hears how an analysis is getting on. This one is silent; the command line's prints."""

    def say(self, line: str) -> None:
        """Hear a line about what is being done."""

    def warn(self, message: str) -> None:
        """Hear a warning."""

    @contextmanager
    def counting(self, label: str, total: int, done: int = 0) -> Iterator[Callable[..., None]]:
        """Gives `advance(steps, line="")`, to be called as the work gets done."""
        yield lambda steps, line="": None


SILENT = Listener()


def check_option(name: str, value: float, least: float, most: float = math.inf) -> None:
    """Refuse an option that is out of its range, as the command line does."""
    if not least <= value <= most:
        span = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {span}, not {value}")
