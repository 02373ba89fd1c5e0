"""ADMB's binary files of draws and of their covariance. Each begins with the parameter count."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gmacspy.errors import InputError


def read_psv(path: Path, count: int) -> NDArray[np.float64]:
    """(draw, estimated parameter). A last draw that was cut short is left out."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read the draws {path}: {error.strerror}") from None
    if (found := int.from_bytes(content[:4], "little")) != count:
        raise InputError(
            f"{path} is not for this case, which estimates {count} parameters: it begins with the "
            f"count {found}"
        )
    draws = (len(content) - 4) // (8 * count) if count else 0
    if draws < 1:
        raise InputError(f"{path} holds no draws")
    values = np.frombuffer(content, "<f8", draws * count, offset=4)
    if not np.isfinite(values).all():
        raise InputError(f"{path} holds values that are not numbers")
    return values.reshape(draws, count)


def psv_file(draws: NDArray[np.floating]) -> bytes:
    return draws.shape[1].to_bytes(4, "little") + draws.astype("<f8").tobytes()


def read_covariance(content: bytes, count: int) -> NDArray[np.float64]:
    """From `admodel.cov`, which holds it on ADMB's unbounded scale, a flag, then the scales."""
    matrix = np.frombuffer(content, "<f8", count * count, offset=4).reshape(count, count)
    scales = np.frombuffer(content, "<f8", count, offset=8 + 8 * count * count)
    return matrix * np.outer(scales, scales)
