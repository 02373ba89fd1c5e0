"""The top level of a YAML case, built with its types checked but not yet its values."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from gmacspy.errors import InputError, Problems
from gmacspy.formats.yaml.nodes import Node, parse
from gmacspy.formats.yaml.schema import Builder
from gmacspy.spec.case import Source
from gmacspy.spec.control import Control
from gmacspy.spec.data import Data
from gmacspy.spec.projection import Projection
from gmacspy.spec.settings import Settings

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Document:
    format_version: int
    gmacs_version: str
    repairs: tuple[str, ...] = ()
    random: tuple[str, ...] = ()
    settings: Settings
    data: Data
    control: Control
    projection: Projection


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


@lru_cache(maxsize=1)  # `locate` needs the settings before the case is read
def open_document(source: Source) -> tuple[Document, Node]:
    root = parse(source)
    if not isinstance(root.content, dict) or "gmacspy_version" in root.content:
        raise InputError("this file is not a case: `gmacspy convert` writes one", root.where)
    stated = root.content.get("format_version")
    if stated and stated.content != str(FORMAT_VERSION):
        raise InputError(
            f"this gmacspy reads format_version {FORMAT_VERSION}; a later one needs an upgrade",
            stated.where,
        )
    builder = Builder()
    document = builder.build(Document, root, "a case")
    if builder.problems:
        raise Problems(builder.problems)
    return document, root
