"""The random numbers of a replicate, which are the same for every truth and procedure."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.random import Generator


class Stream(IntEnum):
    """What random numbers are for. The values are part of each seed, so they must not change."""

    DRAW = 0
    RECRUITS = 1
    MORTALITY = 2
    IMPLEMENTATION = 3
    ESTIMATION = 4
    CATCH = 5
    INDEX = 6
    COMPOSITION = 7


@dataclass(frozen=True)
class Chance:
    """Each year and stream has a generator of its own, so no draw shifts any other."""

    seed: int
    replicate: int

    def __call__(self, year: int, stream: Stream, *series: int) -> Generator:
        return np.random.default_rng([self.seed, self.replicate, year, int(stream), *series])

    def normals(self, years: range, stream: Stream, rho: float = 0.0) -> dict[int, float]:
        """By year, a stationary AR(1) with SD 1: e[y] = rho e[y - 1] + sqrt(1 - rho^2) N(0, 1)."""
        by_year: dict[int, float] = {}
        for year in years:
            by_year[year] = float(self(year, stream).standard_normal())
            if year - 1 in by_year:
                by_year[year] = rho * by_year[year - 1] + math.sqrt(1.0 - rho**2) * by_year[year]
        return by_year


def lognormal_factor(sd: float, normal: float) -> float:
    """exp(sd e - sd^2 / 2), whose mean is 1."""
    return math.exp(sd * normal - 0.5 * sd**2)
