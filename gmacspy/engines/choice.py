"""Which engine takes the derivatives."""

from importlib.util import find_spec

from gmacspy.engines import Engine
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.errors import InputError
from gmacspy.model.model import Model

FITS_TO_REPAY = 50
"""How many fits of one model save the time that compiling it takes; see docs/speed.md."""


def require_extra(extra: str, purpose: str, *packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which a plain install leaves out. "
            f'Install gmacspy again with its {extra} extra: pip install ".[{extra}]" in its folder.'
        )


def engine_name(name: str, *, fits: int = 1) -> str:
    """`fits` is how often one model will be fitted with the engine; 0 for an evaluation."""
    packages = "jax", "platformdirs"
    if name == "auto":
        return "jax" if fits >= FITS_TO_REPAY and all(map(find_spec, packages)) else "numpy"
    if name == "jax":
        require_extra("jax", "the jax engine", *packages)
    elif name != "numpy":
        raise InputError(f"the engine must be auto, numpy or jax, not {name}")
    return name


def choose_engine(name: str, model: Model, *, fits: int = 1) -> Engine:
    """The `model` does not sway `auto`: a larger one both costs and saves more when compiled."""
    if engine_name(name, fits=fits) == "numpy":
        return NumpyEngine()
    from gmacspy.engines.jax_engine import JaxEngine

    return JaxEngine(exact_hessian=name == "jax")
