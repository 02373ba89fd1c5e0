"""What all analyses have in common, with or without a model: tables, figures and a verdict."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Any

from gmacspy.tables.folder import summary_head
from gmacspy.tables.page import drawing
from gmacspy.tables.table import Table, notes_html

_LONGEST_SHOWN = 100
"""Characters. A notebook leaves out longer values of a summary."""


@dataclass(repr=False, eq=False)
class AnalysisOutput:
    """The members that `Analysis` and `Prepared` share. Each of those describes them."""

    command: str
    _: KW_ONLY
    summary: dict[str, Any]
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    files: dict[str, str | bytes] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def _all_problems(self) -> list[str]:
        return self.problems

    def _repr_html_(self) -> str:
        """What a notebook shows: the summary's short values, the verdict and the tables."""
        values = [
            f"{name}: {value}"
            for name, value in self.summary.items()
            if value not in ([], None) and len(str(value)) < _LONGEST_SHOWN
        ]
        parts = [f"<p><b>{self.command}</b><br>{escape('; '.join(values))}</p>"]
        parts.append(notes_html(self._all_problems(), self.warnings))
        parts += [f"<p><b>{name}</b></p>{each._repr_html_()}" for name, each in self.tables.items()]
        return "".join(parts)


def output_files(output: AnalysisOutput) -> dict[str, str | bytes]:
    """A CSV file for each table, a PNG file for each figure, and the other files."""
    files: dict[str, str | bytes] = {f"{name}.csv": t.csv() for name, t in output.tables.items()}
    with drawing():
        files |= {f"{name}.png": draw() for name, draw in output.figures.items()}
    return files | output.files


def output_summary(output: AnalysisOutput, command: str, origin: dict[str, Any]) -> dict[str, Any]:
    """The whole of `summary.yaml`. `origin` says what the analysis was made from."""
    verdict = {"problems": output.problems, "warnings": output.warnings}
    return summary_head(command) | origin | verdict | output.summary
