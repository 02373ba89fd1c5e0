"""A whole assessment as its input files state it."""

from dataclasses import dataclass, field
from pathlib import Path

from gmacspy.spec.control import Control
from gmacspy.spec.data import Data
from gmacspy.spec.projection import Projection
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import Version


@dataclass(frozen=True)
class Source:
    """An input file, with the bytes that were read from it."""

    path: Path
    content: bytes = field(repr=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Case:
    version: Version
    settings: Settings
    data: Data
    control: Control
    projection: Projection
    sources: dict[str, Source] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # about how it was read

    @property
    def end_year(self) -> int:
        """The last year modelled: the data's last year, less any retrospective peel."""
        return self.data.dimensions.last_year - self.settings.peel

    def __repr__(self) -> str:
        return f"<Case {self.settings.stock} {self.data.dimensions.first_year}-{self.end_year}>"
