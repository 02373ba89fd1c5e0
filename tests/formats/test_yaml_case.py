import shutil
from pathlib import Path

import pytest
import yaml

import gmacspy
from gmacspy.formats.yaml.dump import yaml_text
from tests.support import EXAMPLE, edit, run


@pytest.fixture(scope="module")
def example_text():
    return yaml_text(gmacspy.load_case(EXAMPLE))


@pytest.fixture
def file(example_text, tmp_path):
    (tmp_path / "eag.yaml").write_text(example_text, encoding="utf-8")
    return tmp_path / "eag.yaml"


def test_any_yaml_reader_sees_named_fields_and_numbers(example_text):
    document = yaml.safe_load(example_text)
    assert document["format_version"] == 1
    assert document["data"]["catches"][0][0]["observed"] == 203.968
    assert document["control"]["indices"][0]["catchability"]["parameter"]["base"]["lower"] == 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("format_version: 1", "format_version: 2", "needs an upgrade"),
        ("gmacs_version: .*", "gmacs_version: 9.9", "GMACS version 9.9 is not supported"),
        ("last_phase: 10", "peel: -1", "peel must be at least 0"),
        ("fleet: 1, sex: male, observed: 529", "fleet: 3, sex: male, observed: 529", "1 to 2"),
        ("observed: 529.787, cv: 0.0316", "observed: 529.787, cv: 0", "must be above 0"),
        ("observed: 529.787", "observed: .nan", "observed must be a number"),
        ("observed: 529.787", "observed: 529,787", "decimal comma"),
        ("observed: 529.787", "obseved: 529.787", "misspelling of observed"),
        ("observed: 529.787,", "", "lacks observed"),
        ("observed: 529.787", "observed: 1, observed: 2", "given twice"),
        ("seasons: 6", "seasons: 6.5", "a whole number"),
        ("seasons: 6", "seasons: 1000000000", "from 1 to 52"),
        ("Pot_Fishery", "Pot Fishery", "one word"),
        ("initial_state: unfished", "initial_state: virgin", "one of unfished"),
        (r"\[0, 0, 0, 1, 1,", "[0, 0, 1, 1,", "16 values where 17 were expected"),
        ("{type: zero}", "{type: zero, as_males: true}", "retention[1].as_males is true"),
        ("seasons: 6", "seasons: !!python/object/apply:os.getcwd []", "tags (!) are not allowed"),
        (r"catches: \[4, 2, 1\]", "catches: [&a [1, 1], *a, *a]", "aliases (*)"),
        ("seasons: 6", "seasons: " + "[" * 30 + "]" * 30, "nested"),
        ("^    seasons: 6", "\tseasons: 6", "not tabs"),
    ],
)
def test_a_bad_field_is_reported_at_its_line(file, old, new, said):
    line = edit(file, old, new)
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.load_case(file)
    assert (caught.value.where.file, caught.value.where.line) == (str(file), line)
    assert said in str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("type: logistic\n( +unit_class)", r"type: double_normal\n\1", "selectivity[1].parameters"),
        (r"^.*initial: 3\.679993156.*\n", "", "growth[1].parameters is a list of 2"),
        (r"^.*initial: 136\.297570666.*\n", r"\g<0>\g<0>", "parameters[1].blocks is a list of 2"),
    ],
)
def test_a_list_of_the_wrong_length_is_named(file, old, new, said):
    line = edit(file, old, new)
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.load_case(file)
    assert said in caught.value.message
    assert abs(caught.value.where.line - line) <= 3


@pytest.mark.slow
def test_results_keep_a_yaml_case_that_runs_again(file, example_results, example_fit):
    pin = shutil.copyfile(example_results / "gmacs.par", file.with_name("start.par"))
    assert run("eval", file, "--pin", pin).exit_code == 0
    again = gmacspy.evaluate(gmacspy.load_case(file.parent / "results" / "eag" / "inputs"))
    assert again.objective == pytest.approx(example_fit.objective, abs=1e-8)


def test_a_gmacs_file_can_replace_a_part(file, case_folder):
    edit(case_folder / "eag.dat", "203.968", "200")
    assert gmacspy.load_case(file, dat=case_folder / "eag.dat").data.catches[0][0].observed == 200


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("stored").glob("*.yaml")), ids=lambda path: path.stem
)
def test_files_of_format_version_1_open_whole(stored):
    """Never rewrite these files: users hold others like them."""
    written = yaml.safe_load(yaml_text(gmacspy.load_case(stored)))
    assert written == yaml.safe_load(stored.read_text(encoding="utf-8"))
    assert run("check", stored).exit_code == 0
