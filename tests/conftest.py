import pytest

import gmacspy
from gmacspy.estimation.search import STARTS
from gmacspy.results import runner
from tests.support import EXAMPLE, copy_case


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A cold fit in this process makes one descent, unless its test is marked `search`."""
    runner.STARTS = STARTS if item.get_closest_marker("search") else 1


@pytest.fixture(scope="session")
def example_fit():
    return gmacspy.fit(gmacspy.load_case(EXAMPLE), starts=1)


@pytest.fixture(scope="session")
def example_results(example_fit, tmp_path_factory):
    """The example's results folder, which tests must not change."""
    folder = tmp_path_factory.mktemp("example_results")
    gmacspy.write_results(example_fit, folder)
    return folder


@pytest.fixture
def case_folder(tmp_path):
    """A copy of the example to change."""
    return copy_case(EXAMPLE, tmp_path / "crab")
