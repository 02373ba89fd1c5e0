"""`admodel.hes`, `admodel.cov` and `gmacs.eva`, which are on ADMB's internal scale.

ADMB estimates x, where value = lower + range * (1 + sin(pi x / 2)) / 2. The binary files hold
the number of parameters, a matrix, a flag that names this form, and d value / d x for each.
"""

import numpy as np

from gmacspy.estimation.covariance import SINGULAR, Curvature
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.blocks import render
from gmacspy.output.reported import BARRIER
from gmacspy.results.run import Run

_SINE_FORM = 0
_ESTIMATES_FOLLOW = -987


def _internal(run: Run, curvature: Curvature) -> tuple[Floats, Floats]:
    """The Hessian by x, and the scales.

    A parameter that was held out gets the curvature that ADMB's barrier would leave it with.
    """
    parameters, estimate = run.model.parameters, run.estimate
    kept = parameters.estimated
    lower, upper, values = parameters.lower[kept], parameters.upper[kept], estimate.values[kept]
    width, places = upper - lower, np.flatnonzero(kept)
    room = np.maximum((values - lower) * (upper - values), 1e-16 * width**2)
    scales = np.pi / 2 * np.sqrt(room)
    pressing = np.isin(places, estimate.on_bounds) * np.abs(estimate.gradient[kept]) * width / 4
    idle = np.isin(places, estimate.without_effect) * BARRIER / width / 2
    held = np.diag(np.pi**2 * (pressing + idle))
    return curvature.hessian * np.outer(scales, scales) + held, scales


def _binary(*parts: int | Floats) -> bytes:
    return b"".join(
        np.asarray(part, dtype="<i4" if isinstance(part, int) else "<f8").tobytes()
        for part in parts
    )


def hessian_files(run: Run, curvature: Curvature) -> dict[str, str | bytes]:
    """Without a positive definite Hessian there is no `admodel.cov`."""
    hessian, scales = _internal(run, curvature)
    count, values = len(scales), run.estimate.values[run.model.parameters.estimated]
    eigenvalues = "".join(f" {value:#.10g}" for value in np.linalg.eigvalsh(hessian))
    files: dict[str, str | bytes] = {
        "admodel.hes": _binary(count, hessian, _SINE_FORM, scales, _ESTIMATES_FOLLOW, values),
        "gmacs.eva": render(f"{label:>13}\t{eigenvalues}" for label in ("unsorted:", "sorted:")),
    }
    if curvature.is_sound:
        roots = np.outer(*[np.sqrt(hessian.diagonal())] * 2)
        hessian /= roots
        if len(curvature.flat):
            covariance = np.linalg.pinv(hessian, SINGULAR, hermitian=True) / roots
        else:
            covariance = np.linalg.inv(hessian) / roots
        files["admodel.cov"] = _binary(count, (covariance + covariance.T) / 2, _SINE_FORM, scales)
    return files
