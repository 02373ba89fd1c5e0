"""The parts of federal advice that need no model: the tiers' levels, the MSST and the ABC."""

import math
from statistics import NormalDist

from gmacspy.errors import InputError

P_STAR = 0.49
MSST = 0.5
"""The minimum stock size threshold, as a share of B_MSY."""


def check_p_star(p_star: float) -> float:
    if not 0 < p_star < 1:
        raise InputError(f"P* must be between 0 and 1, not {p_star}")
    return p_star


def p_star_abc(ofl: float, standard_error: float, p_star: float) -> float:
    """The catch with a chance `p_star` of exceeding an OFL that is lognormal about its estimate."""
    sigma = math.sqrt(math.log1p((standard_error / ofl) ** 2))
    return ofl * math.exp(NormalDist().inv_cdf(p_star) * sigma)


def level(status: float, beta: float) -> str:
    """The letter after a tier: a above B_MSY, b on the control rule's slope, c when closed."""
    return "a" if status > 1 else "b" if status > beta else "c"


def share_of_f_msy(status: float, alpha: float, beta: float) -> float:
    """The sloping control rule: directed F_OFL / F_MSY, at a status of B / B_MSY."""
    return 0.0 if status <= beta else min(max(status - alpha, 0.0) / (1.0 - alpha), 1.0)
