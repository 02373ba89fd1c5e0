"""Cases through their own layout and through YAML."""

import pytest

import gmacspy
from gmacspy.cases.checks import check_model
from gmacspy.formats.sections import write_texts
from gmacspy.formats.yaml.dump import yaml_text
from tests.model.early import EARLY
from tests.model.option_cases import CASES
from tests.model.test_later_options import BY_HAND
from tests.support import EXAMPLE, copy_case, reference_cases


def parts(case):
    return case.version, case.data, case.control, case.projection


def round_trips(folder, version):
    """The case, then the same from YAML, then from written files if its layout has a writer."""
    case = gmacspy.load_case(folder, gmacs_version=version)
    (folder / "case.yaml").write_text(yaml_text(case), encoding="utf-8")
    cases = [case, gmacspy.load_case(folder / "case.yaml")]
    if case.version.layout.control.block_groups:
        for role, text in write_texts(case).items():
            case.sources[role].path.write_text(text, encoding="utf-8")
        cases.append(gmacspy.load_case(folder, gmacs_version=case.version.name))
    return cases


@pytest.mark.slow
@pytest.mark.parametrize("folder", [EXAMPLE, *reference_cases("assessments/*", "versions/*")])
def test_real_cases_come_back_whole_with_the_same_objective(folder, tmp_path):
    stated = folder / "version"
    version = stated.read_text(encoding="utf-8").strip() if stated.exists() else None
    case, *others = round_trips(copy_case(folder, tmp_path), version)
    assert [parts(other) for other in others] == [parts(case)] * len(others)
    assert check_model(others[0], None).objective == check_model(case, None).objective


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES | BY_HAND | EARLY)
def test_every_option_comes_back_whole(name, tmp_path):
    stock = (CASES | BY_HAND | EARLY)[name]
    case, *others = round_trips(stock.write(tmp_path), stock.version)
    assert [parts(other) for other in others] == [parts(case)] * len(others)
