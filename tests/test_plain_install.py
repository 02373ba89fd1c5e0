"""A plain install has none of the extras' packages, and only their own modules may need them."""

import subprocess
import sys

EXTRAS = (
    "arviz_stats blackjax distributed formulaic gpboost h5netcdf h5py jax pandas platformdirs "
    "statsmodels"
)
NEED_AN_EXTRA = (
    "gmacspy.engines.jax_",
    "gmacspy.estimation.sampling.chain",
    "gmacspy.preparation.cpue.",
)
IMPORT_ALL = f"""
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys({EXTRAS.split()}))
import gmacspy
from gmacspy import *
for module in pkgutil.walk_packages(gmacspy.__path__, "gmacspy."):
    if not module.name.startswith({NEED_AN_EXTRA}):
        importlib.import_module(module.name)
"""


def test_the_api_and_every_command_import_without_the_extras():
    done = subprocess.run([sys.executable, "-c", IMPORT_ALL], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
