"""`Gmacsall.out`, as a sequence of blocks: a module for each part of the file."""

from collections.abc import Iterator

from gmacspy.output.blocks import Block
from gmacspy.output.gmacsall import estimates, fits, likelihoods, overview, processes
from gmacspy.output.report import Report

_PARTS = (
    overview.heading,
    likelihoods.components,
    likelihoods.penalties,
    estimates.parameters,
    estimates.reference_points,
    overview.by_year,
    processes.weights,
    fits.catches,
    fits.indices,
    fits.compositions,
    processes.selectivity,
    processes.mortality,
    processes.numbers,
    processes.growth,
    overview.forecast,
    likelihoods.in_brief,
    fits.increments,
    likelihoods.ogives,
)


def gmacsall(report: Report) -> Iterator[Block]:
    for part in _PARTS:
        yield from part(report)
