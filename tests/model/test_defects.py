import gmacspy
from gmacspy.model.defects import DEFECTS
from tests.support import ROOT, set_value


def test_the_docs_list_every_defect():
    page = (ROOT / "docs" / "defects.md").read_text(encoding="utf-8")
    assert [defect.name for defect in DEFECTS if f"`{defect.name}`" not in page] == []


def test_a_fixed_parameter_on_its_bound_goes_midway_with_one_warning(case_folder):
    line = set_value(case_folder / "eag.ctl", "M (per year)", 1, 0.22)
    results = gmacspy.evaluate(gmacspy.load_case(case_folder))
    assert results.parameters.value[results.parameter_names.index("M_base_male_mature")] == 0.61
    (warning,) = [warning for warning in results.warnings if "fixed-on-bound" in warning]
    assert f"eag.ctl, line {line}" in warning
