"""The reference folder's own comparison with ADMB GMACS, run on whole gmacspy processes."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.support import REFERENCE, reference_cases

pytestmark = pytest.mark.slow


def having(folder):
    cases = reference_cases("assessments/*", "options/*", "versions/*")
    return [case for case in cases if case.marks or (case.values[0] / folder).is_dir()]


def assert_parity(mode, case):
    script = REFERENCE.parent / "parity"
    if not script.exists():
        pytest.skip(f"no parity script at {script}")
    environment = os.environ | {"GMACSPY": shlex.join([sys.executable, "-m", "gmacspy"])}
    command = [sys.executable, str(script), mode, str(case)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("case", having("probe"))
def test_far_from_the_optimum(case):
    assert_parity("eval", case)


@pytest.mark.parametrize("case", having("admb"))
def test_at_admb_s_optimum(case):
    assert_parity("at", case)


@pytest.mark.parametrize("case", reference_cases("assessments/*"))
def test_fit_from_the_control_file(case):
    assert_parity("best" if (case / "best_objective").exists() else "fit", case)
