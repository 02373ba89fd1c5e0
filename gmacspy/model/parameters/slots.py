"""The positions of one parameter's parts, and GMACS's exceptions to what is estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gmacspy.errors import unsupported
from gmacspy.model.parameters.table import Entry, Kind
from gmacspy.model.parameters.walks import Terms
from gmacspy.spec.control import IndexControl, Mirrored
from gmacspy.spec.parameters import EARLY_VECTORS, Varying

_EARLY_ORDER = (
    *(*EARLY_VECTORS[:6], Kind.MEAN_F, Kind.F_DEVIATION, Kind.FEMALE_F, Kind.FEMALE_F_DEVIATION),
    *(EARLY_VECTORS[6], Kind.RECRUITMENT_DEVIATION, Kind.SEX_RATIO, *EARLY_VECTORS[7:]),
)
"""ADMB's vectors, before GMACS had block groups."""


@dataclass(frozen=True)
class Slots:
    """The positions of a varying parameter's parts."""

    spec: Varying
    base: int
    blocks: Sequence[int] = ()
    coefficients: Sequence[int] = ()
    breaks: Sequence[int] = ()
    knots: Sequence[int] = ()  # the values of a spline
    walk: dict[int, Terms] = field(default_factory=dict)  # by year


def early_places(entries: list[Entry]) -> list[int]:
    def rank(index: int) -> tuple[int, int]:
        line = entries[index].line
        vector = line.vector if line else entries[index].kind
        return _EARLY_ORDER.index(vector), line.position if line else index

    order = sorted(range(len(entries)), key=rank)
    return sorted(range(len(entries)), key=order.__getitem__)


def catchability_of(series: IndexControl) -> Mirrored:
    """An analytic q keeps its place, but is not estimated."""
    q = series.catchability.parameter
    if not (series.analytic and q):
        return series.catchability
    return Mirrored(mirror=0, parameter=replace(q, base=replace(q.base, phase=-1)))


def additional_cv_of(series: IndexControl) -> Mirrored:
    """GMACS gives its walk the SD that is on the line for catchability."""
    own, q = series.additional_cv.parameter, series.catchability.parameter
    if not (own and own.variation.walk):
        return series.additional_cv
    if not (q and q.variation.walk_sd):
        option = "a walk on an additional CV whose catchability is mirrored or has an SD of 0"
        raise unsupported(option, own.variation.where, "GMACS takes the SD from there")
    variation = replace(own.variation, walk_sd=q.variation.walk_sd)
    return Mirrored(mirror=0, parameter=replace(own, variation=variation))
