"""The tables, figures and summary that each analysis writes."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Product:
    """An analysis's files by name, and its own part of `summary.yaml`."""

    files: dict[str, str | bytes]
    summary: dict[str, Any]
    problems: list[str] = field(default_factory=list)
