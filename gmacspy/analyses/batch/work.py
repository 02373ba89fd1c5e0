"""What a worker is sent, what it sends back, and how that is kept on disk."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.errors import InputError
from gmacspy.output.files import fit_files, fit_summary
from gmacspy.results.inputs import input_copies
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case
from gmacspy.tables.folder import folder_files
from gmacspy.tables.writing import Changes

_RESUMES_FROM = "0.1.0"
"""The oldest release whose saved runs this one takes up."""
FORMAT_VERSION = 1
_RECORD = "record.json"
_FILES = "files/"


@dataclass(frozen=True)
class Outcome:
    """`record` holds what JSON can. Files travel as bytes, so workers need no shared disk."""

    record: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    failure: str = ""
    is_lost: bool = False  # its worker died or ran out of memory, so a later run tries again


@dataclass(frozen=True)
class Work:
    """`function(work, task)` must be importable by name, and `options` hold what JSON can."""

    function: Callable[["Work", Any], Outcome]
    case: Case
    options: Mapping[str, Any]
    engine: str = "auto"

    @cached_property
    def fingerprint(self) -> str:
        """Of all that the outcomes depend on, bar the tasks.

        It holds the function's module and name, so moving or renaming that orphans saved runs.
        """
        inputs = {
            n: hashlib.sha256(c).hexdigest() for n, c in input_copies(self.case, None).items()
        }
        name = f"{self.function.__module__}.{self.function.__name__}"
        parts = [_RESUMES_FROM, name, self.case.version.name, self.engine, inputs, self.options]
        parts += self.case.repairs
        text = json.dumps(parts, sort_keys=True, default=_from_numpy)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def runner(self) -> Runner:
        """For the case itself, built once in each worker."""
        if self.fingerprint not in _RUNNERS:
            _RUNNERS.clear()
            _RUNNERS[self.fingerprint] = Runner(self.case, engine=self.engine)
        return _RUNNERS[self.fingerprint]

    def __call__(self, name: str, task: Any) -> tuple[str, Outcome]:
        """A task that fails has an outcome too, with the reason."""
        try:
            with threadpool_limits(1), np.errstate(all="ignore"):
                return name, self.function(self, task)
        except InputError as error:
            return name, Outcome(failure=error.message)
        except (MemoryError, OSError) as error:
            return name, Outcome(failure=f"{type(error).__name__}: {error}", is_lost=True)
        except Exception as error:
            return name, Outcome(failure=f"{type(error).__name__}: {error}")


_RUNNERS: dict[str, Runner] = {}


def _from_numpy(value: Any) -> Any:
    """NumPy's numbers and arrays, as JSON takes them."""
    if not isinstance(value, np.generic | np.ndarray):
        raise TypeError(f"a {type(value).__name__} can't be saved with a run")
    return value.tolist()


def results_files(results: Results) -> dict[str, bytes]:
    """A whole results folder, for an outcome."""
    return folder_files(fit_files(results, is_refit=True), fit_summary(results))


class Checkpoints:
    """Finished tasks on disk: a zip file each, in a folder named by the batch's fingerprint."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder = folder / "runs" / fingerprint

    def has_others(self) -> bool:
        return any(path.parent != self._folder for path in self._folder.parent.glob("*/*.zip"))

    def save(self, name: str, outcome: Outcome) -> None:
        packed = io.BytesIO()
        record = {
            "format_version": FORMAT_VERSION,
            "record": outcome.record,
            "failure": outcome.failure,
        }
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_RECORD, json.dumps(record, default=_from_numpy))
            for file, content in outcome.files.items():
                archive.writestr(_FILES + file, content)
        changes = Changes(self._folder)
        changes.write(self._folder / f"{name}.zip", packed.getvalue())
        changes.apply()

    def load(self, name: str) -> Outcome | None:
        """None for a task that was not saved, or whose file is damaged."""
        try:
            with zipfile.ZipFile(self._folder / f"{name}.zip") as archive:
                saved = json.loads(archive.read(_RECORD))
                names = (each for each in archive.namelist() if each.startswith(_FILES))
                files = {each.removeprefix(_FILES): archive.read(each) for each in names}
                return Outcome(saved["record"], files, saved["failure"])
        except (OSError, zipfile.BadZipFile, KeyError, ValueError):
            return None
