"""The kernel: a small C library that runs a recorded gradient without returning to Python.

`kernel.c` has the loop and its operations, `steps.py` turns NumPy calls into those operations, and
`build.py` compiles the library. gmacspy gives the same answers without it, more slowly.
"""

import ctypes
import os
from functools import cache
from pathlib import Path

from gmacspy.engines.kernel.build import library_path


class Kernel:
    """A loaded library."""

    def __init__(self, path: Path) -> None:
        self._library = ctypes.CDLL(str(path))
        self.run = self._library.run
        self.run.argtypes, self.run.restype = (ctypes.c_void_p, ctypes.c_ssize_t), None
        self.has_avx2 = bool(self._library.has_avx2())
        self._addresses: dict[str, int] = {}

    def address(self, operation: str) -> int:
        """Where the C function of an operation is."""
        if operation not in self._addresses:
            function = self._library[f"op_{operation}"]
            self._addresses[operation] = ctypes.cast(function, ctypes.c_void_p).value or 0
        return self._addresses[operation]


def is_turned_off() -> bool:
    """GMACSPY_KERNEL=off makes gmacspy run as an install without the kernel does."""
    return os.environ.get("GMACSPY_KERNEL", "").lower() == "off"


def load_kernel() -> Kernel | None:
    """The fastest library that this processor can run; None if none is built from this source."""
    return None if is_turned_off() else _best_built()


@cache
def _best_built() -> Kernel | None:
    try:
        plain = Kernel(library_path("plain"))
        faster = library_path("avx2")
        return Kernel(faster) if plain.has_avx2 and faster.exists() else plain
    except OSError:
        return None
