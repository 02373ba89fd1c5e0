import numpy as np
import pytest

import gmacspy
from gmacspy.errors import InputError
from tests.support import ROOT, records, run


def test_f35_is_the_fit_s_and_the_others_lie_on_the_curves(example_fit):
    analysis = gmacspy.per_recruit(example_fit, percent=[35, 50], max_f=1.2, size=136)
    points, curve = analysis.summary["reference_points"], analysis.tables["per_recruit"]
    for ours, theirs in {"f": "f_msy", "b_msy": "b_msy", "ofl": "ofl"}.items():
        assert points["F35%"][ours] == pytest.approx(example_fit.management[theirs].value)
    assert points["F50%"]["b_msy"] == pytest.approx(points["F35%"]["b_msy"] * 50 / 35)
    half = points["F50%"]
    assert half["f_ofl"] == pytest.approx(half["f"] * (half["status"] - 0.1) / 0.9, rel=1e-6)
    slopes = np.gradient(curve["yield_per_recruit"], curve["f"], edge_order=2)
    for name, share in (("F0.1", 0.1), ("Fmax", 0.0)):
        slope = np.interp(points[name]["f"], curve["f"], slopes)
        assert slope / slopes[0] == pytest.approx(share, abs=1e-3)
    legal = gmacspy.per_recruit(example_fit, max_f=1.2).tables["per_recruit"]
    assert curve["large_male_biomass_per_recruit"] == pytest.approx(
        legal["large_male_biomass_per_recruit"]
    )
    recruits = example_fit.recruits.value[1986 - 1960 : 2017 - 1960].mean()
    assert points["F35%"]["mmb_per_recruit"] == pytest.approx(points["F35%"]["b_msy"] / recruits)


def test_what_does_not_exist_is_said_so():
    """St. Matthew's fishery keeps only the last class, so the middle one always spawns."""
    results = gmacspy.evaluate(gmacspy.load_case(ROOT / "cases" / "smbkc_2012"))
    analysis = gmacspy.per_recruit(results, percent=[1])
    assert analysis.summary["reference_points"]["F_MSY"]["f"] == pytest.approx(0.18)
    assert analysis.summary["reference_points"]["F1%"]["ofl"] is None
    assert any("no F1%" in each for each in analysis.warnings)
    with pytest.raises(InputError, match="no size class reaches 200"):
        gmacspy.per_recruit(results, size=200)


@pytest.mark.slow
def test_the_command(example_results, tmp_path):
    assert run("per-recruit", example_results, "--percent", 45, "--out", tmp_path).exit_code == 0
    rows = {row["name"]: row for row in records(tmp_path / "reference_points.csv")}
    assert list(rows) == ["F_MSY", "F45%", "F0.1", "Fmax"]
    assert float(rows["F45%"]["spr_percent"]) == pytest.approx(45)
