"""One year under given conditions, and the equilibrium of repeating it.

Numbers are (..., sex, state), z is (..., season, sex, state) and a transition is
(..., sex, state, state). Leading axes, such as draws, are carried through.
"""

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Namespace


def _moved(xp: Namespace, numbers: Array, matrix: Array) -> Array:
    return xp.matmul(numbers[..., None, :], matrix)[..., 0, :]


def through_year(
    xp: Namespace, axes: Axes, numbers: Array, z: Array, transition: Array, recruits: Array
) -> list[Array]:
    """Numbers at the start of each season and of the next year.

    A season's deaths come first, then any growth, then any recruitment.
    """
    survival, by_season = xp.exp(-z), [numbers]
    for season in range(axes.seasons):
        numbers = numbers * survival[..., season, :, :]
        if season == axes.growth_season:
            numbers = _moved(xp, numbers, transition)
        if season == axes.recruitment_season:
            numbers = numbers + recruits
        by_season.append(numbers)
    return by_season


def equilibrium(
    xp: Namespace, axes: Axes, z: Array, transition: Array, recruits: Array, years: int
) -> Array:
    """Numbers at the start of a year, after `years` years from an empty population.

    A year maps n to n A + b. That is one matrix on (n, 1), so repeated squaring gives the result.
    """
    seasons = np.arange(axes.seasons)[:, None, None]

    def survival(after: int, until: int) -> Array:
        return xp.exp(xp.sum(z * -1.0 * ((seasons > after) & (seasons <= until)), axis=-3))

    growth, recruitment = axes.growth_season, axes.recruitment_season
    late = survival(growth, axes.seasons)
    yearly = survival(-1, growth)[..., None] * transition * late[..., None, :]
    if recruitment < growth:
        added = _moved(xp, recruits * survival(recruitment, growth), transition) * late
    else:
        added = recruits * survival(recruitment, axes.seasons)
    stacked = xp.concatenate([yearly, added[..., None, :]], axis=-2)
    last = np.eye(axes.states + 1)[-1]
    power = xp.concatenate([stacked, np.broadcast_to(last[:, None], (*stacked.shape[:-1], 1))], -1)
    state = np.broadcast_to(last, (*stacked.shape[:-2], 1, axes.states + 1))
    while years:
        years, odd = divmod(years, 2)
        if odd:
            state = xp.matmul(state, power)
        if years:
            power = xp.matmul(power, power)
    return state[..., 0, :-1]
