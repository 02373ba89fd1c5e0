"""Finished tasks on disk: a zip file each, in a folder named by the batch's fingerprint."""

import io
import json
import zipfile
from pathlib import Path

from gmacspy.analyses.batch.work import Outcome
from gmacspy.results.folder import write_whole

FORMAT_VERSION = 1
_RECORD = "record.json"
_FILES = "files/"


class Checkpoints:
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
            archive.writestr(_RECORD, json.dumps(record))
            for file, content in outcome.files.items():
                archive.writestr(_FILES + file, content)
        write_whole(self._folder, {self._folder / f"{name}.zip": packed.getvalue()})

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
