import pytest

import gmacspy
from gmacspy.formats.write import write_texts
from tests.support import EXAMPLE, copy_case, reference_cases


@pytest.mark.parametrize("folder", [EXAMPLE, *reference_cases("assessments/*", "options/*")])
def test_written_files_read_back_as_the_same_case(folder, tmp_path):
    case = gmacspy.load_case(copy_case(folder, tmp_path))
    for role, text in write_texts(case).items():
        case.sources[role].path.write_text(text, encoding="utf-8")
    assert gmacspy.load_case(tmp_path) == case
