"""Our files beside ADMB's, line by line."""

import re

import numpy as np
import pytest

import gmacspy
from tests.support import pin_values, reference_cases

NUMBER = re.compile(r"-?\d+(\.\d+)?|-?nan")


def uncomputed(block, header, line):
    """The fields that an evaluation can't match: errors, gradients and uninitialised memory."""
    count = len(line.split())
    if block == "--Estimated parameters" and count > 9:
        return {count - 3, count - 2}
    if block == "--Derived quatities":
        return {count - 2}
    if block == "sdnr_MAR_lf" and "nan" in line:
        return {1}  # ADMB's sort gives no median where a residual is not a number
    if block == "Summary":
        return {n for n, name in enumerate(header.split()) if name.startswith(("SD(", "log(f)"))}
    return {2} if line.startswith("Maximum gradient") else set()


@pytest.mark.parametrize("case", reference_cases("assessments/*"))
def test_every_line_at_admb_s_optimum(case, tmp_path):
    results = gmacspy.evaluate(gmacspy.load_case(case), pin=case / "admb" / "gmacs.par")
    gmacspy.write_results(results, tmp_path)
    ours, theirs = (
        (folder / "Gmacsall.out").read_text(encoding="utf-8").splitlines()[8:]
        for folder in (tmp_path, case / "admb")
    )
    assert len(ours) == len(theirs)
    block = header = ""
    for number, (our_line, their_line) in enumerate(zip(ours, theirs, strict=True)):
        if re.search(r": (dataframe|matrix|vector|list)", their_line):
            block, header = their_line.split(":")[0], theirs[number + 1]
        skipped = uncomputed(block, header, their_line)
        fields = zip(our_line.split(), their_line.split(), strict=True)
        for place, (our, their) in enumerate(fields):
            if our == their or (place in skipped and NUMBER.fullmatch(their)):
                continue
            last_digit = 1.01 * 10.0 ** -len(their.partition(".")[2])
            expected = pytest.approx(float(their), rel=2e-5, abs=last_digit, nan_ok=True)
            assert "." in their or "nan" in their, (block, our_line)
            assert float(our) == expected, (block, our_line)


@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_par_std_and_cor_of_a_fit(case, tmp_path):
    gmacspy.write_results(gmacspy.fit(gmacspy.load_case(case)), tmp_path)

    def both(name, skip):
        texts = (
            (folder / name).read_text(encoding="utf-8") for folder in (tmp_path, case / "admb")
        )
        return ([line.split() for line in text.splitlines()[skip:]] for text in texts)

    ours, theirs = both("gmacs.par", 1)
    assert ours[::2] == theirs[::2]
    expected = pytest.approx(pin_values(case / "admb" / "gmacs.par"), abs=1e-5)
    assert pin_values(tmp_path / "gmacs.par") == expected

    ours, theirs = both("gmacs.std", 1)
    assert [row[:2] for row in ours] == [row[:2] for row in theirs]
    expected = np.array([row[2:] for row in theirs], dtype=float)
    assert np.array([row[2:] for row in ours], dtype=float) == pytest.approx(
        expected, rel=1e-3, abs=3e-5
    )

    determined = expected[:, 1] > 1e-4
    for our, their, wanted in zip(*both("gmacs.cor", 2), determined, strict=True):
        gaps = np.array(our[4:], dtype=float) - np.array(their[4:], dtype=float)
        assert not wanted or np.abs(gaps[determined[: len(gaps)]]).max() < 1e-3
