"""A file that another program has open."""

import ctypes
import errno
import os
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

_READ_AND_WRITE, _SHARE_READ, _OPEN_EXISTING = 0xC0000000, 1, 3


def contents(folder):
    """Every file and folder in or below a folder, by its path from there."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


@contextmanager
def open_in_excel(path):
    """On Windows a true lock, as Excel takes. Elsewhere there is none, so renames are refused."""
    if os.name == "nt":
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.CreateFileW.restype = ctypes.c_ssize_t
        access = ctypes.c_uint32(_READ_AND_WRITE)
        handle = kernel32.CreateFileW(str(path), access, _SHARE_READ, None, _OPEN_EXISTING, 0, None)
        assert handle != -1
        try:
            yield
        finally:
            kernel32.CloseHandle(ctypes.c_ssize_t(handle))
        return
    rename = Path.rename

    def refusing(source, target):
        if path.resolve() in (source.resolve(), target.resolve()):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return rename(source, target)

    with mock.patch.object(Path, "rename", refusing):
        yield
