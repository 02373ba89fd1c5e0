"""Every option's files can be written, and read back."""

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from tests.model.small import evaluated
from tests.model.test_later_options import BY_HAND


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_HAND)
def test_the_components_add_up_and_the_echoes_are_the_case(name, tmp_path):
    results, out = evaluated(BY_HAND[name], tmp_path), tmp_path / "out"
    gmacspy.write_results(results, out)
    assert sum(results.likelihoods.values()) == pytest.approx(results.objective)
    table = np.loadtxt(out / "tables" / "likelihoods.csv", delimiter=",", skiprows=1, usecols=4)
    assert table.sum() == pytest.approx(results.objective)
    assert read_outputs(out).likelihoods["value"][-1] == pytest.approx(results.objective)
    echoed = gmacspy.load_case(out / "gmacs_in.ctl", gmacs_version=results.case.version.name)
    assert gmacspy.evaluate(echoed, pin=out / "gmacs.par").objective == pytest.approx(
        results.objective
    )
