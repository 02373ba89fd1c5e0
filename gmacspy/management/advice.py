"""The acceptable biological catch, and the threshold of an overfished stock."""

import math
from statistics import NormalDist

P_STAR = 0.49
MSST = 0.5
"""The minimum stock size threshold, as a share of B_MSY."""


def p_star_abc(ofl: float, standard_error: float, p_star: float) -> float:
    """The catch with a chance `p_star` of exceeding an OFL that is lognormal about its estimate."""
    sigma = math.sqrt(math.log1p((standard_error / ofl) ** 2))
    return ofl * math.exp(NormalDist().inv_cdf(p_star) * sigma)
