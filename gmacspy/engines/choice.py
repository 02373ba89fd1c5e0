"""Which engine takes the derivatives."""

from gmacspy.engines import Engine
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.errors import unsupported
from gmacspy.model.model import Model


def choose_engine(name: str, model: Model, *, fits: int = 1) -> Engine:
    """`fits` is how often this model will be fitted with the engine; 0 for an evaluation."""
    if name not in ("auto", "numpy"):
        raise unsupported(f"the engine {name}", None)
    return NumpyEngine()
