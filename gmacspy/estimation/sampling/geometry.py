"""The sampler's coordinates: free of bounds, and with the posterior as round as can be managed."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from gmacspy.estimation.sampling.records import Density
from gmacspy.model.indexing.arrays import Array, Floats, Namespace

_PRIOR_DRAWS = 30.0
"""How many draws' worth of trust the axes in use get when new ones are estimated."""
_SLOW = 8


class Geometry(NamedTuple):
    """Parameters are `centre + axes @ z`, bent so as to stay within their bounds.

    A logit would bend the whole range, and turn the straight ridges of correlated parameters into
    curves. This map is the identity except within a few `softness` of a bound.
    """

    lower: Array
    upper: Array
    softness: Array
    centre: Array
    axes: Array  # lower triangular, which halves the work of a product
    slow: Array  # (direction, z): where the draws still spread widely, longer for wider

    @classmethod
    def around(cls, mode: Floats, covariance: Floats, lower: Floats, upper: Floats) -> "Geometry":
        softness = np.minimum(0.5 * np.sqrt(covariance.diagonal()), (upper - lower) / 8.0)
        axes, slow = linalg.cholesky(covariance, lower=True), np.zeros((_SLOW, len(mode)))
        return cls(lower, upper, softness, mode, np.ascontiguousarray(axes), slow[: len(mode)])

    def parameters(
        self, xp: Namespace, z: Array, shear: Density | None = None
    ) -> tuple[Array, Array]:
        """The parameters at `z`, and the log of the Jacobian but for a constant."""
        return self.bent(xp, self.centre + self.axes @ z, shear)

    def bent(self, xp: Namespace, straight: Array, shear: Density | None) -> tuple[Array, Array]:
        """The same, from `centre + axes @ z`.

        `shear` gives what to add to some of the parameters, from others that it leaves alone.
        """
        if shear:
            straight = straight + shear(xp, self._bounded(xp, straight)[0])
        return self._bounded(xp, straight)

    def _bounded(self, xp: Namespace, straight: Array) -> tuple[Array, Array]:
        under = (self.lower - straight) / self.softness
        over = (straight - self.upper) / self.softness
        lift, drop = xp.logaddexp(0.0, under), xp.logaddexp(0.0, over)
        x = straight + self.softness * (lift - drop)
        return xp.minimum(xp.maximum(x, self.lower), self.upper), -xp.sum(lift + drop)

    def refitted(self, positions: Floats, gradients: Floats) -> "Geometry":
        """From draws of z and the gradients of the log density at them, a row for each.

        The new covariance is the geometric mean of that of the draws and the inverse of that of
        the gradients (Seyboldt's Fisher adaptation). For a normal posterior the sampling noise of
        the two cancels, so it needs far fewer draws than the covariance of the draws does.
        """
        spread, stiffness = (
            len(each) * np.atleast_2d(np.cov(each.T, ddof=0)) + _PRIOR_DRAWS * np.eye(each.shape[1])
            for each in (positions, gradients)
        )
        root = linalg.cholesky(spread, lower=True)
        sizes, turned = linalg.eigh(root.T @ stiffness @ root)
        change = root @ (turned * np.maximum(sizes, 1e-12) ** -0.25)
        # Along the new axes, the draws' variances are the roots of the sizes; the widest come last.
        variances = np.sqrt(np.maximum(sizes, 0.0)) / (len(positions) + _PRIOR_DRAWS)
        slow = np.diag(np.sqrt(np.maximum(variances**2 - 1.0, 0.0)))[-_SLOW:]
        centre = self.centre + self.axes @ positions.mean(axis=0)
        # Turning z changes no distance in it, and makes the axes triangular.
        turn, upper = np.linalg.qr((self.axes @ change).T)
        return self._replace(centre=centre, axes=np.ascontiguousarray(upper.T), slow=slow @ turn)

    def carried(self, z: Floats, earlier: "Geometry") -> Floats:
        """A point of an earlier geometry, in this one."""
        return np.linalg.solve(self.axes, earlier.centre + earlier.axes @ z - self.centre)
