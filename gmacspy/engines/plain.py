"""The model's namespace on plain numbers, for results that need no derivative."""

from typing import Any

import numpy as np
from scipy import special

from gmacspy.engines import primitives
from gmacspy.model.indexing.arrays import Namespace


class Functions:
    """A NumPy-like module, with the model's primitives added."""

    def __init__(self, module: Any, **extras: Any) -> None:
        self._module = module
        vars(self).update(extras)

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._module, name)
        setattr(self, name, function)
        return function


PLAIN: Namespace = Functions(
    np,
    gather=primitives.gather,
    apply=primitives.apply,
    recur=primitives.recur,
    gammaln=special.gammaln,
    gammainc=special.gammainc,
    digamma=special.digamma,
    settled=tuple,
)
