"""One fit of the small St Matthew case, and the runs that `gmacs` makes from it."""

import contextlib

import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import gmacspy
from gmacspy.cli.gmacs import main
from tests.support import ROOT, copy_case

SMALL = ROOT / "cases" / "smbkc_2012"


@pytest.fixture(scope="session")
def small_results(tmp_path_factory):
    """A results folder, which tests must not change."""
    folder = tmp_path_factory.mktemp("small_results")
    gmacspy.write_results(gmacspy.fit(gmacspy.load_case(SMALL), starts=1), folder)
    return folder


@pytest.fixture(scope="session")
def gmacs(small_results):
    """Runs the drop-in `gmacs` among a case's files, as ADMB's is run, from the small fit."""

    def run_in(folder, *flags):
        arguments = ["-ainp", small_results / "gmacs.par", *flags]
        with contextlib.chdir(folder):
            done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return folder

    return run_in


@pytest.fixture(scope="session")
def small_run(gmacs, tmp_path_factory):
    return gmacs(copy_case(SMALL, tmp_path_factory.mktemp("small_run")))


@pytest.fixture
def among_inputs(small_run, tmp_path):
    """A copy to change, of a run that lies among its inputs."""
    return copy_case(small_run, tmp_path / "crab")


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """These tests read numbers, and rendering the figures would take most of their time."""
    monkeypatch.setattr(Figure, "savefig", lambda self, file, **_: file.write(b"png"))
