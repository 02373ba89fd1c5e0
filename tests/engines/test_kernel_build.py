import shutil
import sys

import pytest

from gmacspy.engines import kernel
from gmacspy.engines.kernel import build
from tests.engines.kernels import needs_kernel


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """A copy of the kernel's folder, which the build and the loader then use."""
    folder = shutil.copytree(build.FOLDER, tmp_path / "kernel")
    monkeypatch.setattr(build, "SOURCES", [folder / each.name for each in build.SOURCES])
    monkeypatch.setattr(build, "FOLDER", folder)
    monkeypatch.setattr(kernel, "_best_built", kernel._best_built.__wrapped__)
    return folder


@needs_kernel
@pytest.mark.parametrize("name", ["kernel.c", "functions.h"])
def test_a_library_built_from_other_source_is_not_loaded(copied, name):
    source = copied / name
    source.write_text(source.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")
    assert kernel.load_kernel()  # line endings are no change
    with source.open("a", encoding="utf-8") as file:
        file.write("/* changed */")
    assert kernel.load_kernel() is None


def test_a_damaged_library_is_not_loaded(copied):
    build.library_path("plain").write_text("not a library", encoding="utf-8")
    assert kernel.load_kernel() is None


def test_a_failed_build_says_what_the_compiler_answered(copied, monkeypatch):
    compiler = [sys.executable, "-c", "raise SystemExit('out of ink')"]
    monkeypatch.setattr(build, "system_compiler", lambda: compiler)
    monkeypatch.setattr(build, "find_spec", lambda name: None)
    with pytest.raises(build.BuildError, match="failed:\nout of ink"):
        build.build()


def test_a_compiler_that_is_not_there_is_passed_over(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert build.system_compiler() is None
