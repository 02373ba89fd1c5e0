"""Projections as GMACS computes them from 2.20.39, and as GMACS 3 writes them after a fit."""

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.management.projection import project_draws
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.model.small import TO_THE_END, Small, evaluated, line, probe, text
from tests.support import edit

LATER_MEAN = dict(block=TO_THE_END, extras=[text(line(4.0), 0)])


def resampled(stock, folder, *repairs):
    """By sex, the first projected recruits over those of 2002, which they copy; and Rbar."""
    edit(stock.write(folder) / "s.prj", "^1 5 2002 2009", "1 5 2002 2002")
    model = Model(gmacspy.load_case(folder, gmacs_version=stock.version).repaired(repairs))
    outlook = project_draws(Objective(model), probe(model)[None], 1)
    paths, past = outlook.projected.paths, outlook.projected.past
    males, total = paths.male_recruits[0, 0, 0, 0], paths.recruits[0, 0, 0, 0]
    state = Objective(model).evaluate(PLAIN, probe(model)).state
    ratios = np.array([males, total - males]) / past.recruits[0, 1]
    return ratios, np.exp(state.recruits.log_mean)


@pytest.mark.parametrize(
    ("version", "repairs", "rescales", "inflates"),
    [
        ("2.20.38", (), False, False),
        ("2.20.45b", (), True, True),
        ("2.20.45b", ("projected-female-recruits",), True, False),
        ("3.00.02", (), True, False),
    ],
)
def test_resampled_recruits_follow_rbar(tmp_path, version, repairs, rescales, inflates):
    stock = Small(version=version, sexes=2, log_mean=LATER_MEAN)
    ratios, means = resampled(stock, tmp_path, *repairs)
    change = means[-1] / means[1] if rescales else 1.0
    assert means[-1] != pytest.approx(means[1])
    assert ratios == pytest.approx([change, means[-1] if inflates else change])


def test_gmacs_3_writes_the_projection_of_its_estimate(tmp_path):
    results = evaluated(Small(version="3.00.02", sexes=2), tmp_path)
    gmacspy.write_results(results, tmp_path / "out")
    lines = (tmp_path / "out" / "projections_output.dat").read_text(encoding="utf-8").splitlines()
    rows = [each.split() for each in lines]
    ofl = results.management["ofl"].value
    assert [float(row[1]) for row in rows if row[0] == "C_OFL:"] == pytest.approx([ofl], rel=1e-5)
    paths = {(row[2], int(row[3])): float(row[4]) for row in rows if row[:2] == ["1", "1"]}
    assert len(paths) == 5 * (3 + 1 + 2 + 3 + 3)
    assert paths["OFL", 2011] == pytest.approx(ofl, rel=1e-5)
    by_fleet = sum(paths[f"{fleet}_catch", 2015] for fleet in ("Pot", "Trawl", "Survey"))
    assert by_fleet == pytest.approx(paths["Total_catch", 2015], rel=1e-5)
    assert sum(row[:2] == ["1", "0"] for row in rows) == 2 * 5


def test_earlier_versions_write_none(tmp_path):
    gmacspy.write_results(evaluated(Small(version="2.20.45b"), tmp_path), tmp_path / "out")
    assert not (tmp_path / "out" / "projections_output.dat").exists()
