"""Crab stock assessments from GMACS input files.

>>> case = gmacspy.load_case("cases/aigkc_eag")
>>> results = gmacspy.fit(case)
>>> results.ssb.value, results.management["ofl"]
>>> gmacspy.retro(results, peels=3).summary["mohns_rho"]

The names in `__all__`, which `__init__.pyi` lists, are the public API. Everything else may change
between releases.
"""

import lazy_loader

# Each name is imported on first use, so that the command line starts without NumPy and SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
