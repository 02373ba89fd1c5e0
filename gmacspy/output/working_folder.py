"""The folder of the `gmacs` command, where results lie beside the inputs as ADMB leaves them."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from gmacspy.formats.titles import run_beside
from gmacspy.tables.folder import FAILURE_MARK, PREVIOUS, Folder, last_run
from gmacspy.tables.writing import Changes, Content, free_name, kept_on_failure

DRAWS = "gmacs.psv"
_PAR = "gmacs.par"
_PAR_AND_BAR = (_PAR, "gmacs.bar")


class WorkingFolder(Folder):
    """A run replaces the last one of `gmacs`. What anything else wrote is kept in `previous/`."""

    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        super().__init__(path, inputs=inputs)
        last = run_beside(path)
        is_gmacspy = last and last.report.parent == path and not last.is_admb
        _, listed = last_run(path)
        self._files_of_fit = listed if _PAR in listed else []  # from `gmacspy fit --out .`
        self._holds_own_run = bool(is_gmacspy) and not self._files_of_fit

    def _is_to_keep(self, name: str) -> bool:
        """A file of draws does not say what made it, and ADMB's can be days of work."""
        if self.is_input(name) or name == FAILURE_MARK:
            return False
        return name == DRAWS or not self._holds_own_run

    def clear(self, names: Iterable[str]) -> list[str]:
        """Take away the last run's files, bar any that are inputs. Returns what to tell the user.

        They come back if the new ones can't be written.
        """
        names = list(names)
        if _PAR in names:
            names += self._files_of_fit
        present = [name for name in names if (self.path / name).is_file()]
        others = [name for name in present if self._is_to_keep(name)]
        kept = free_name(self.path / PREVIOUS / "run")
        changes, probe = Changes(self.path), Changes(self.path)
        for name in names:
            if name in others:
                changes.move(self.path / name, kept / name)
            elif not self.is_input(name):
                changes.remove(self.path / name)
            if name in _PAR_AND_BAR or not self.is_input(name):
                probe.remove(self.path / name)
        probe.check()
        changes.apply(until_written=True)
        return [f"Moved the earlier results to {kept}"] if others else []

    def write(self, files: Mapping[str, Content]) -> list[str]:
        """Write all the files or none. Returns what to tell the user.

        Scripts need the new `gmacs.par` and `gmacs.bar`, so one that was read is moved aside. No
        other input is touched.
        """
        notes, changes = [], Changes(self.path)
        for name, content in files.items():
            path = self.path / name
            if self.is_input(name) and name not in _PAR_AND_BAR:
                notes.append(f"Left {name} as it is: it is an input.")
                continue
            if self.is_input(name):
                kept = free_name(self.path / PREVIOUS / path.stem, path.suffix)
                changes.move(path, kept)
                notes.append(f"The {name} that was read is kept as {kept}")
            changes.write(path, content)
        with kept_on_failure(self.path, files):
            changes.apply()
        return notes
