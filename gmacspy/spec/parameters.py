"""Parameter lines of the control file, and the ways in which a parameter can vary by year."""

from dataclasses import dataclass
from enum import IntEnum

from gmacspy.spec.located import Located

EARLY_VECTORS = (
    *("theta", "Grwth", "log_slx_pars", "Asymret", "slx_env_pars", "sel_devs", "rec_ini"),
    *("m_dev_est", "m_mat_mult", "log_vn", "survey_q", "log_add_cv"),
)
"""ADMB's vectors that have lines in the control file, before GMACS had block groups."""


class Prior(IntEnum):
    NONE = -1
    UNIFORM = 0
    NORMAL = 1
    LOGNORMAL = 2
    BETA = 3
    GAMMA = 4


class Link(IntEnum):
    NONE = 0
    ADDITIVE = 1
    MULTIPLICATIVE = 2
    EXPONENTIAL = 3


@dataclass(frozen=True, kw_only=True)
class Parameter(Located):
    initial: float
    lower: float
    upper: float
    prior: Prior = Prior.UNIFORM
    prior_1: float = 0.0
    prior_2: float = 0.0
    phase: int
    relative: bool = False  # a block's value is the base value times exp(this parameter)
    vector: str = ""  # in a layout without block groups, the ADMB vector that holds it
    position: int = 0  # and its place there, from 1


@dataclass(frozen=True, kw_only=True)
class Variation(Located):
    block_group: int = 0
    blocks_multiply: bool = False
    link: Link = Link.NONE
    treatment: int = 0
    link_group: int = 0  # the block group whose years the link and the walk apply in
    walk: Link = Link.NONE  # how a yearly deviation acts on the parameter
    walk_accumulates: bool = False  # the deviations add up through each block
    walk_sd: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Varying:
    """A base parameter, with one more for each time block and each term of its link."""

    base: Parameter
    variation: Variation = Variation()
    blocks: tuple[Parameter, ...] = ()
    coefficients: tuple[Parameter, ...] = ()

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.coefficients or self.variation.walk)


@dataclass(frozen=True, kw_only=True)
class Block:
    first_year: int
    last_year: int  # 0 is the model's last year


@dataclass(frozen=True, kw_only=True)
class Term(Located):
    """A polynomial in one covariate, standardised over the years given unless they are equal."""

    covariate: int
    degree: int
    first_year: int
    last_year: int

    @property
    def is_standardised(self) -> bool:
        return self.first_year != self.last_year


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """The block groups and environmental treatments that variations refer to by number."""

    block_groups: tuple[tuple[Block, ...], ...]
    treatments: tuple[tuple[Term, ...], ...]

    def block_of(self, group: int, year: int, last_year: int) -> int | None:
        """Which block of a group holds the year, from 0. Of overlapping blocks, the later does."""
        blocks = self.block_groups[group - 1] if group else ()
        for index in reversed(range(len(blocks))):
            if blocks[index].first_year <= year <= (blocks[index].last_year or last_year):
                return index
        return None

    def block_count(self, variation: Variation) -> int:
        return len(self.block_groups[variation.block_group - 1]) if variation.block_group else 0

    def coefficient_count(self, variation: Variation) -> int:
        if not variation.link:
            return 0
        return sum(term.degree for term in self.treatments[variation.treatment - 1])
