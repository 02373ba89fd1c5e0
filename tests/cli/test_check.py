import re
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmacspy
from gmacspy.formats.yaml.dump import yaml_text
from tests.model.small import Small
from tests.support import EXAMPLE, edit, run, set_value


def test_check_shows_what_was_read_and_writes_nothing(case_folder):
    before = sorted(case_folder.iterdir())
    done = run("check", case_folder)
    assert done.exit_code == 0
    for expected in (
        r"Years +1960-2021",
        r"catch 2, total +31 +1990-1992, 1994-2021",
        r"2 +75 +mean F 2, F deviation 73",
        "GMACS defect matched, ofl-catch-equation",
    ):
        assert re.search(expected, done.output)
    assert sorted(case_folder.iterdir()) == before


@pytest.mark.parametrize("command", ["check", "fit"])
def test_every_refused_parameter_is_listed(case_folder, command):
    file = case_folder / "eag.ctl"
    lines = [set_value(file, marker, 1, 0) for marker in ("121.527984805", "136.46251375")]
    done = run(command, case_folder)
    assert done.exit_code == 2
    assert re.findall(r"eag.ctl, line (\d+): .* lower bound above 0", done.stderr) == [
        str(line) for line in lines
    ]


def test_a_bad_data_row_does_not_hide_the_parameters_problems(case_folder):
    fleet = set_value(case_folder / "eag.dat", "529.787", 2, 9)
    bound = set_value(case_folder / "eag.ctl", "121.527984805", 1, 0)
    outside = set_value(case_folder / "eag.ctl", "136.46251375", 0, 500)
    said = re.findall(r"line (\d+):", run("check", case_folder).output)
    assert list(map(int, said)) == [outside, fleet, bound]


def test_a_start_that_is_not_finite_names_the_observation(case_folder):
    line = set_value(case_folder / "eag.dat", "529.787", 5, 1e-200)
    done = run("check", case_folder)
    assert done.exit_code == 2
    assert f"eag.dat, line {line}: the objective is not finite" in done.stderr


@pytest.mark.parametrize("command", ["check", "eval"])
def test_what_admb_tolerates_is_a_warning(case_folder, command):
    outside = set_value(case_folder / "eag.ctl", "121.527984805", 0, 200)
    early = set_value(case_folder / "eag.dat", "203.968", 0, 1959)
    done = run(command, case_folder)
    assert done.exit_code == 0
    assert re.search(rf"Warning: .*line {outside}: .*outside its bounds of 105 to 180", done.output)
    assert re.search(rf"Warning: .*line {early}: catch 1 has rows for 1959, outside", done.output)


def test_a_mistyped_year_is_an_error(case_folder):
    line = set_value(case_folder / "eag.dat", "529.787", 0, 1892)
    assert f"line {line}: the year 1892 is far outside" in run("check", case_folder).stderr


def test_a_repeated_row_is_a_warning(case_folder):
    row = re.search(r"^.*203\.968.*$", (EXAMPLE / "eag.dat").read_text(encoding="utf-8"), re.M)[0]
    line = edit(case_folder / "eag.dat", r"^.*529\.787.*$", row)
    assert f"line {line}: this row of catch 1 repeats" in run("check", case_folder).output


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = Small(sexes=2, shells=2).write(tmp_path_factory.mktemp("small"))
    (folder / "s.yaml").write_text(yaml_text(gmacspy.load_case(folder)), encoding="utf-8")
    return folder


WORDS = st.one_of(
    st.sampled_from(["0", "1", "2", "-1", "9999", "999999999", "1e308", "1e-320", "1,5", "[", "#"]),
    st.integers(-20, 3000).map(str),
    st.floats().map(repr),
    st.text(st.characters(codec="utf-8"), max_size=4),
)


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    name=st.sampled_from(["s.ctl", "s.dat", "s.yaml", "s.prj", "gmacs.dat"]),
    damage=st.sampled_from(["corrupt", "delete", "add", "cut"]),
    draw=st.randoms(use_true_random=True),
    word=WORDS,
)
def test_no_damage_gives_a_traceback_or_fills_the_memory(small, name, damage, draw, word):
    file = small / name
    text = file.read_text(encoding="utf-8")
    value = draw.choice(list(re.finditer(r"[\w.+-]+(?![\w.+:-])", text)))
    new = {"corrupt": word, "add": f"{value[0]} {word}"}.get(damage, "")
    rest = "" if damage == "cut" else text[value.end() :]
    file.write_text(text[: value.start()] + new + rest, encoding="utf-8")
    tracemalloc.start()
    try:
        done = run("check", file if name == "s.yaml" else small)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        file.write_text(text, encoding="utf-8")
    assert peak < 10**9
    assert done.exit_code == 0 or (done.exit_code == 2 and done.stderr.startswith("Error: "))
