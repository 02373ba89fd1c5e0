"""Our files beside ADMB's, line by line."""

import re

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from tests.support import pin_values, reference_cases, run

NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?|-?nan")
FIRST_LINES = {"Gmacsall.out": 8, "gmacs.rep1": 1, "gmacs.rep": 0, "Gmacsall.std": 1}


def lines_of(path):
    return path.read_text(encoding="utf-8").splitlines()


def uncomputed(block, header, line):
    """The fields that an evaluation can't match: errors, gradients and uninitialised memory."""
    count = len(line.split())
    if block == "Gmacsall.std":
        return {count - 1}
    if block.endswith("Estimated parameters") and count > 9:
        return {count - 3, count - 2}
    if block.endswith("Derived quatities"):
        return {count - 2}
    if block == "sdnr_MAR_lf" and "nan" in line:
        return {1}  # ADMB's sort gives no median where a residual is not a number
    if block == "Summary":
        return {n for n, name in enumerate(header.split()) if name.startswith(("SD(", "log(f)"))}
    return {2} if line.startswith("Maximum gradient") else set()


def assert_same_lines(name, ours, theirs, no_errors=False):
    assert len(ours) == len(theirs), name
    block, header = name, ""
    for number, (our_line, their_line) in enumerate(zip(ours, theirs, strict=True)):
        if re.search(
            r": (dataframe|matrix|vector|list)|^(sdnr_MAR_lf|Francis_weights)", their_line
        ):
            block, header = their_line.split(":")[0], theirs[number + 1]
        if our_line == their_line:
            continue
        skipped = uncomputed(block, header, their_line)
        if no_errors and block.endswith(("Derived quatities", "Summary")):  # -nohess prints 0
            skipped |= {n for n, each in enumerate(their_line.split()) if each == "0.00000000"}
        fields = zip(our_line.split(), their_line.split(), strict=True)
        for place, (our, their) in enumerate(fields):
            if our == their or (place in skipped and NUMBER.fullmatch(their)):
                continue
            decimals = len(their.partition(".")[2]) if "e" not in their else 12
            expected = pytest.approx(
                float(their), rel=2e-5, abs=1.01 * 10.0**-decimals, nan_ok=True
            )
            assert re.search("[.e]|nan", our + their), (name, block, our_line)
            assert float(our) == expected, (name, block, our_line)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/*"))
def test_every_line_at_admb_s_optimum(case, tmp_path):
    results = gmacspy.evaluate(gmacspy.load_case(case), pin=case / "admb" / "gmacs.par")
    gmacspy.write_results(results, tmp_path)
    no_errors = not (case / "admb" / "gmacs.std").exists()
    for name, first in FIRST_LINES.items():
        if name == "Gmacsall.out" or (case / "admb" / name).exists():
            ours, theirs = (lines_of(folder / name)[first:] for folder in (tmp_path, case / "admb"))
            assert_same_lines(name, ours, theirs, no_errors)
    assert run("diff", tmp_path, case / "admb").exit_code == 0
    if no_errors:
        return

    report, bmsy = tmp_path / "Gmacsall.out", results.management["b_msy"].value
    text = report.read_text(encoding="utf-8")
    report.write_text(text.replace(f"BMSY : {bmsy:.8f}", f"BMSY : {1.01 * bmsy:.8f}"), "utf-8")
    moved = run("diff", tmp_path, case / "admb")
    assert moved.exit_code == 1 and "differ: 1 of" in moved.output and " BMSY\n" in moved.output


def read_binary(path):
    """The matrix, the scales and what follows them."""
    content = path.read_bytes()
    count = int.from_bytes(content[:4], "little")
    matrix = np.frombuffer(content, "<f8", count**2, 4).reshape(count, count)
    start = 4 + 8 * count**2
    assert content[start : start + 4] == bytes(4)
    return matrix, np.frombuffer(content, "<f8", count, start + 4), content[start + 4 + 8 * count :]


def values_in(path):
    words = re.sub("#.*", "", path.read_text(encoding="utf-8")).split()
    return [float(word) for word in words if not word[0].isalpha()]


@pytest.fixture(scope="module", params=reference_cases("assessments/smbkc"))
def folders(request, tmp_path_factory):
    """Those of our fit and of ADMB's."""
    folder = tmp_path_factory.mktemp("smbkc")
    gmacspy.write_results(gmacspy.fit(gmacspy.load_case(request.param)), folder)
    return folder, request.param / "admb"


@pytest.mark.slow
def test_a_fit_agrees_in_standard_errors_too(folders):
    assert run("diff", *folders).exit_code == 0
    ours, theirs = (
        np.array([line.split()[-1] for line in lines_of(folder / "Gmacsall.std")[2:]], dtype=float)
        for folder in folders
    )
    assert ours == pytest.approx(theirs, rel=1e-3, abs=3e-5)


@pytest.mark.slow
def test_hessian_covariance_and_eigenvalues(folders):
    free = np.isfinite(read_outputs(folders[0]).std_file["standard_error"])
    for name in ("admodel.cov", "admodel.hes"):
        (ours, our_scales, our_rest), (theirs, scales, rest) = (
            read_binary(folder / name) for folder in folders
        )
        assert ours.diagonal() == pytest.approx(theirs.diagonal(), rel=2e-3)
        roots = np.sqrt(np.outer(theirs.diagonal(), theirs.diagonal()))
        assert np.abs((ours - theirs) / roots).max() < 2e-3
        assert our_scales[free[: len(scales)]] == pytest.approx(scales[free[: len(scales)]], 1e-4)
        assert our_rest[:4] == rest[:4]
        assert np.frombuffer(our_rest[4:]) == pytest.approx(np.frombuffer(rest[4:]), abs=1e-5)
    ours, theirs = (lines_of(folder / "gmacs.eva")[1].split() for folder in folders)
    assert ours[0] == theirs[0]
    assert np.array(ours[1:], float) == pytest.approx(np.array(theirs[1:], float), rel=2e-3)


@pytest.mark.slow
def test_gradients_are_listed_by_admb_s_names(folders):
    ours, theirs = (np.array([*map(str.split, lines_of(f / "gradient.dat"))]) for f in folders)
    assert (ours[0] == theirs[0]).all() and (ours[:, 0] == theirs[:, 0]).all()
    assert ours[1:, 1].astype(float) == pytest.approx(theirs[1:, 1].astype(float), 1e-4, 1e-5)
    assert np.abs(ours[1:, 2].astype(float)).max() < 1e-4


@pytest.mark.slow
def test_echoes_hold_admb_s_values(folders):
    ours, theirs = (lines_of(folder / "gmacs_files_in.dat")[2:] for folder in folders)
    assert [line.split(" #")[0] for line in ours] == [line.split(" #")[0] for line in theirs]
    for name in ("gmacs_in.dat", "gmacs_in.prj"):
        ours, theirs = (values_in(folder / name) for folder in folders)
        assert ours == pytest.approx(theirs, rel=1e-5)
    for name in ("gmacs_in.ctl", "gmacs_out.ctl"):
        ours, theirs = (values_in(folder / name) for folder in folders)
        # Before log(R0), ADMB's echoes add and drop values.
        start = next(n for n in range(-len(theirs), 0) if theirs[n] == 14.3)
        assert ours[start:] == pytest.approx(theirs[start:], abs=2e-5), name


@pytest.mark.slow
def test_par_std_and_cor(folders):
    def both(name, skip):
        return ([line.split() for line in lines_of(folder / name)[skip:]] for folder in folders)

    ours, theirs = both("gmacs.par", 1)
    assert ours[::2] == theirs[::2]
    expected = pytest.approx(pin_values(folders[1] / "gmacs.par"), abs=1e-5)
    assert pin_values(folders[0] / "gmacs.par") == expected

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
