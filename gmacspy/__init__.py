"""Crab stock assessments from GMACS input files.

>>> case = gmacspy.load_case("cases/aigkc_eag")
>>> results = gmacspy.fit(case)
>>> results.ssb.value, results.management["ofl"]
>>> gmacspy.retro(results, peels=3).summary["mohns_rho"]

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gmacspy.about import __version__
from gmacspy.errors import InputError

if TYPE_CHECKING:
    from gmacspy.analyses import Analysis, Listener
    from gmacspy.analyses.jitter import jitter
    from gmacspy.analyses.mcmc import mcmc
    from gmacspy.analyses.profile import profile
    from gmacspy.analyses.project import project
    from gmacspy.analyses.retro import retro
    from gmacspy.analyses.reweight import reweight
    from gmacspy.analyses.scenarios import scenarios
    from gmacspy.analyses.simulate import simulate
    from gmacspy.analyses.split import split
    from gmacspy.analyses.tier4 import tier4
    from gmacspy.analyses.tier5 import tier5
    from gmacspy.api import edit, evaluate, fit, load_case, write_results
    from gmacspy.management.derived import Quantity
    from gmacspy.results.reopen import open_results
    from gmacspy.results.results import Results
    from gmacspy.results.table import NamedArray, Table
    from gmacspy.spec.case import Case

__all__ = [
    "Analysis",
    "Case",
    "InputError",
    "Listener",
    "NamedArray",
    "Quantity",
    "Results",
    "Table",
    "__version__",
    "edit",
    "evaluate",
    "fit",
    "jitter",
    "load_case",
    "mcmc",
    "open_results",
    "profile",
    "project",
    "retro",
    "reweight",
    "scenarios",
    "simulate",
    "split",
    "tier4",
    "tier5",
    "write_results",
]

_HOMES = {
    "Analysis": "analyses",
    "Case": "spec.case",
    "Listener": "analyses",
    "NamedArray": "results.table",
    "Quantity": "management.derived",
    "Results": "results.results",
    "Table": "results.table",
    "edit": "api",
    "evaluate": "api",
    "fit": "api",
    "load_case": "api",
    "open_results": "results.reopen",
    "write_results": "api",
}
"""Any other name is a function in the module of that name in `analyses`."""


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy and SciPy."""
    if name not in __all__:
        raise AttributeError(f"module 'gmacspy' has no attribute {name!r}")
    return getattr(import_module(f"gmacspy.{_HOMES.get(name, f'analyses.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
