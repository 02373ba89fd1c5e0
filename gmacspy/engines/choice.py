"""Which engine takes the derivatives."""

import platform
import sys
from importlib.util import find_spec

from gmacspy.engines import Engine
from gmacspy.engines.kernel import is_turned_off, load_kernel
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.errors import InputError

_BUILD = "`python -m gmacspy.engines.kernel` builds it"


def require_extra(extra: str, purpose: str, *packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which a plain install leaves out. "
            f'Install gmacspy again with its {extra} extra: pip install ".[{extra}]" in its folder.'
        )


def engine_name(name: str) -> str:
    """The engine that a name stands for. One that is not installed is refused.

    `auto` is never JAX, whose compiled gradient is slower than the kernel's; see docs/speed.md.
    """
    if name == "auto":
        return "native" if load_kernel() else "numpy"
    if name == "jax":
        if (sys.platform, platform.machine()) == ("darwin", "x86_64") and not find_spec("jax"):
            raise InputError(
                "the jax engine needs JAX, which is no longer made for Macs with Intel processors. "
                "Leave out --engine; or, on Apple silicon, use a Python built for arm64."
            )
        require_extra("jax", "the jax engine", "jax", "platformdirs")
    elif name == "native" and not load_kernel():
        cause = "GMACSPY_KERNEL is off" if is_turned_off() else f"it is not built; {_BUILD}"
        raise InputError(f"the native engine needs the kernel, but {cause}")
    elif name not in ("native", "numpy"):
        raise InputError(f"the engine must be auto, native, numpy or jax, not {name}")
    return name


def slow_engine_notice(name: str) -> str | None:
    """One line for the user if `auto` has to fall back on NumPy, and otherwise None."""
    if name != "auto" or load_kernel():
        return None
    if is_turned_off():
        return "Using NumPy, which is slower, as GMACSPY_KERNEL is off."
    return "Using NumPy, which is slower, until you run: python -m gmacspy.engines.kernel"


def choose_engine(name: str = "auto") -> Engine:
    """A new engine, by one of the names that `--engine` takes."""
    if engine_name(name) == "jax":
        from gmacspy.engines.jax_engine import JaxEngine

        return JaxEngine()
    return taping_engine(name)


def taping_engine(name: str = "auto") -> NumpyEngine:
    """An engine for work that JAX does not do, for which `jax` means `auto`."""
    return NumpyEngine(None if engine_name(name) == "numpy" else load_kernel())
