"""Crab stock assessments from GMACS input files.

>>> case = gmacspy.load_case("cases/aigkc_eag")
>>> results = gmacspy.fit(case)
>>> results.ssb.value, results.management["ofl"]

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gmacspy.about import __version__
from gmacspy.errors import InputError

if TYPE_CHECKING:
    from gmacspy.api import evaluate, fit, load_case, write_results
    from gmacspy.management.derived import Quantity
    from gmacspy.results.results import Results
    from gmacspy.spec.case import Case

__all__ = [
    "Case",
    "InputError",
    "Quantity",
    "Results",
    "__version__",
    "evaluate",
    "fit",
    "load_case",
    "write_results",
]

_HOMES = {"Quantity": "gmacspy.management.derived"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy and SciPy."""
    if name not in __all__:
        raise AttributeError(f"module 'gmacspy' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "gmacspy.api")), name)


def __dir__() -> list[str]:
    return __all__
