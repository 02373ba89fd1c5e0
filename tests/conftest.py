import pytest

import gmacspy
from tests.support import EXAMPLE, copy_case


@pytest.fixture(scope="session")
def example_fit():
    return gmacspy.fit(gmacspy.load_case(EXAMPLE))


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
