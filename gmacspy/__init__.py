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
    from gmacspy.analyses.advance import advance
    from gmacspy.analyses.defects import defects
    from gmacspy.analyses.diagnose import diagnose
    from gmacspy.analyses.jitter import jitter
    from gmacspy.analyses.mcmc import mcmc
    from gmacspy.analyses.per_recruit import per_recruit
    from gmacspy.analyses.profile import profile
    from gmacspy.analyses.project import project
    from gmacspy.analyses.retro import retro
    from gmacspy.analyses.reweight import reweight
    from gmacspy.analyses.safe import safe
    from gmacspy.analyses.scenarios import scenarios
    from gmacspy.analyses.simulate import simulate
    from gmacspy.analyses.split import split
    from gmacspy.analyses.tac import tac
    from gmacspy.analyses.tier4 import tier4
    from gmacspy.analyses.tier5 import tier5
    from gmacspy.api import edit, evaluate, fit, load_case, write_results
    from gmacspy.management.derived import Quantity
    from gmacspy.preparation.catch import prepare_catch
    from gmacspy.preparation.cpue.standardise import prepare_cpue
    from gmacspy.preparation.discards import prepare_discards
    from gmacspy.preparation.maturity import prepare_maturity
    from gmacspy.preparation.prepared import Prepared
    from gmacspy.preparation.sizes import prepare_sizes
    from gmacspy.preparation.survey import prepare_survey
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
    "Prepared",
    "Quantity",
    "Results",
    "Table",
    "__version__",
    "advance",
    "defects",
    "diagnose",
    "edit",
    "evaluate",
    "fit",
    "jitter",
    "load_case",
    "mcmc",
    "open_results",
    "per_recruit",
    "prepare_catch",
    "prepare_cpue",
    "prepare_discards",
    "prepare_maturity",
    "prepare_sizes",
    "prepare_survey",
    "profile",
    "project",
    "retro",
    "reweight",
    "safe",
    "scenarios",
    "simulate",
    "split",
    "tac",
    "tier4",
    "tier5",
    "write_results",
]

_HOMES = {
    "Analysis": "analyses",
    "Case": "spec.case",
    "Listener": "analyses",
    "NamedArray": "results.table",
    "Prepared": "preparation.prepared",
    "Quantity": "management.derived",
    "Results": "results.results",
    "Table": "results.table",
    "edit": "api",
    "evaluate": "api",
    "fit": "api",
    "load_case": "api",
    "open_results": "results.reopen",
    "prepare_catch": "preparation.catch",
    "prepare_cpue": "preparation.cpue.standardise",
    "prepare_discards": "preparation.discards",
    "prepare_maturity": "preparation.maturity",
    "prepare_sizes": "preparation.sizes",
    "prepare_survey": "preparation.survey",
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
