"""Observations that a version's rules leave unfitted are named, with the cause and the cure."""

import re
from dataclasses import replace

import pytest

import gmacspy
from gmacspy.plausibility import erasure_warnings
from tests.model.small import Small
from tests.support import EXAMPLE, edit, reference_cases, run

INCREMENTS = "1 2  80 1 12 0.1  95 1 11.5 0.2"
JOINED = Small(sexes=2, joined=(1, 1, 2))


def warnings_of(folder, version):
    return erasure_warnings(gmacspy.load_case(folder, gmacs_version=version))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "cure"), [("2.20.15", None), ("2.20.16", "in proportion"), ("2.20.34", "equally")]
)
def test_a_part_without_a_sample_size_is_named_where_that_erases_it(tmp_path, version, cure):
    folder = replace(JOINED, version=version).write(tmp_path)
    line = edit(folder / "s.dat", r"^(2004 2 1 2 2 0 0) 40 ", r"\1 0 ")
    case = gmacspy.load_case(folder, gmacs_version=version)
    before = gmacspy.evaluate(case)
    edit(folder / "s.dat", r"^(2004 2 1 2 2 0 0 0) \S+", r"\1 0.5")
    after = gmacspy.evaluate(gmacspy.load_case(folder, gmacs_version=version))
    assert (before.objective == after.objective) == bool(cure)
    said = [each for each in before.warnings if "erases" in each]
    assert len(said) == bool(cure)
    for warning in said:
        assert f"line {line}: a sample size of 0 erases the observations in 1 row" in warning
        assert re.search(rf"Cause: GMACS {version} weights.*\nCure: .*{cure}", warning)


def test_a_part_is_named_if_it_is_joined_to_one_without_emphasis(tmp_path):
    line = edit(JOINED.write(tmp_path) / "s.ctl", "^1 1.5 0.7$", "1 0 0.7")
    (warning,) = warnings_of(tmp_path, JOINED.version)
    assert f"s.ctl, line {line}: composition 1 is not fitted" in warning


@pytest.mark.parametrize(
    ("version", "tags", "cause"),
    [
        ("2.20.19", 1, "has no likelihood for them"),
        ("2.20.22", 0, "the emphasis of tags, which is 0"),
        ("2.20.22", 1, None),
        ("2.20.24", 0, None),
    ],
)
def test_increments_are_named_where_they_are_not_fitted(tmp_path, version, tags, cause):
    folder = Small(version=version, growth_data=INCREMENTS).write(tmp_path)
    edit(folder / "s.ctl", r"^0\.8$", str(tags))
    assert [cause in each for each in warnings_of(folder, version)] == ([True] if cause else [])


def test_a_repair_that_fits_the_increments_ends_the_warning(tmp_path):
    folder = Small(version="2.20.19", growth_data=INCREMENTS).write(tmp_path)
    case = gmacspy.load_case(folder, gmacs_version="2.20.19", repairs="increments-skipped")
    assert erasure_warnings(case) == []


def test_a_tag_recaptured_after_the_last_year_is_named():
    case = gmacspy.load_case(EXAMPLE)
    first, *others = case.data.tags
    late = replace(case.data, tags=(replace(first, year=2023), *others))
    (warning,) = erasure_warnings(replace(case, data=late))
    assert f"line {first.where.line}: the tag recaptures of 2023 are not fitted" in warning


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("field/bbrkc_2.20.16"))
def test_check_names_bristol_bays_erased_females(folder):
    output = run("check", folder, "--gmacs-version", "2.20.16").output
    erased = re.findall(r"line (\d+): a sample size of 0 erases the observations in (\d+)", output)
    assert erased[0][0] == "723"
    assert sum(int(rows) for _, rows in erased) == 141
    assert "No errors" not in output
    assert output.rstrip().endswith("bbrkc211_24f.dat, line 723.")
