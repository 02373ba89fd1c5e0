"""What an analysis found, as tables and figures that can write themselves into a folder."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from gmacspy.errors import InputError
from gmacspy.output.admb_files import par_of
from gmacspy.results.inputs import input_copies
from gmacspy.results.results import Results, run_of
from gmacspy.spec.case import Case, Source
from gmacspy.tables.folder import ResultsFolder, checksum, summary_head
from gmacspy.tables.table import Table, notes_html

_WIDEST = 100


@dataclass(repr=False, eq=False)
class Analysis:
    """What an analysis found. `write` makes the folder that its command would.

    `summary` is its part of `summary.yaml`, and each of `tables` is a CSV file. `problems` says
    why it is not to be trusted, and is empty if it is.
    """

    command: str
    base: Results | Case | None  # its fit; its case if it needed no fit; None if it needed neither
    _: KW_ONLY
    summary: dict[str, Any]
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # PNGs, drawn on demand
    files: dict[str, str | bytes] = field(default_factory=dict)  # any others, by path
    folders: dict[str, Mapping[str, bytes]] = field(default_factory=dict)  # of its refits' results
    is_own_folder: Callable[[Path], bool] | None = None  # tells such folders of an earlier run
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    pin: Source | None = None  # that goes with a base which is a case
    read: list[Path] = field(default_factory=list)  # other input files, never to be replaced

    @property
    def case(self) -> Case:
        if self.base is None:
            raise AttributeError(f"this {self.command} was made from no case")
        return self.base if isinstance(self.base, Case) else self.base.case

    def __repr__(self) -> str:
        verdict = "FAILED; " * bool(self.problems)
        verdict += "its base fit FAILED; " * bool(getattr(self.base, "problems", None))
        tables = ", ".join(self.tables)
        stock = f" of {self.case.settings.stock}" if self.base else ""
        return f"<Analysis {self.command}{stock}: {verdict}tables {tables}>"

    def _repr_html_(self) -> str:
        """The summary that a notebook shows: the verdict, with its fit's, and the tables."""
        of_fit = self.base.problems if isinstance(self.base, Results) else []
        problems = [*(f"The base fit: {each}" for each in of_fit), *self.problems]
        plain = {
            k: v for k, v in self.summary.items() if len(str(v)) < _WIDEST and v not in ([], None)
        }
        return "".join(
            [
                f"<p><b>{self.command}</b><br>",
                escape("; ".join(f"{name}: {value}" for name, value in plain.items())),
                f"</p>{notes_html(problems, self.warnings)}",
                *(
                    f"<p><b>{name}</b></p>{each._repr_html_()}"
                    for name, each in self.tables.items()
                ),
            ]
        )

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables, figures, summary and inputs. Only `overwrite` replaces other files."""
        sources = self.case.sources.values() if self.base else ()
        inputs = [*self.read, *(source.path for source in sources)]
        write_analysis(self, ResultsFolder(Path(folder), inputs=inputs, overwrite=overwrite))


def write_analysis(found: Analysis, folder: ResultsFolder, stale: Iterable[str] = ()) -> None:
    """`stale` names the files that such an analysis can write; none is left from another run."""
    fit = found.base if isinstance(found.base, Results) else None
    folder.retire_inner(found.is_own_folder)
    written: dict[str, str | bytes] = {f"{n}.csv": table.csv() for n, table in found.tables.items()}
    written |= {f"{name}.png": draw() for name, draw in found.figures.items()}
    written |= found.files
    summary = summary_head(found.command)
    if found.base:
        case = found.case
        written |= input_copies(case, run_of(fit).pin if fit else found.pin)
        summary |= {
            "gmacs_version": case.version.name,
            "repairs": list(case.repairs),
            "stock": case.settings.stock,
            "weight_unit": case.settings.weight_unit,
            "numbers_unit": case.settings.numbers_unit,
        }
    summary |= {
        "base_fit": _signature(fit) if fit else None,
        "problems": found.problems,
        "warnings": found.warnings,
    }
    folder.write(written, summary | found.summary, stale=stale, folders=found.folders)


def _signature(fit: Results) -> str:
    """The checksum of the fit's `gmacs.par`, by which a report knows that an analysis is of it."""
    stored = run_of(fit).stored
    return stored["files"]["gmacs.par"] if stored else checksum(par_of(fit).encode())


class Listener:
    """Hears how an analysis is getting on. This one is silent; the command line's prints."""

    def say(self, line: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass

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
