"""The folder of the `gmacs` command, where results lie beside the inputs as ADMB leaves them."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from gmacspy.results.folder import PREVIOUS, write_whole


class WorkingFolder:
    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        self._path, self._inputs = path, [each for each in inputs if each.exists()]

    def is_input(self, name: str) -> bool:
        path = self._path / name
        return path.exists() and any(map(path.samefile, self._inputs))

    def set_aside(self, name: str) -> Path:
        """Keep a copy of an input whose name an output must have, and free that name."""
        copy = self._path / PREVIOUS / name
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(self._path / name, copy)
        self._inputs = [each for each in self._inputs if not each.samefile(self._path / name)]
        return copy

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.is_input(name):
                (self._path / name).unlink(missing_ok=True)

    def write(self, files: Mapping[str, str | bytes]) -> list[str]:
        """Each file appears whole. Returns those that were left out, for being inputs."""
        spared = [name for name in files if self.is_input(name)]
        encoded = {n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
        write_whole(self._path, {self._path / n: c for n, c in encoded.items() if n not in spared})
        return spared
