"""The fit to tag recaptures, as observed and expected numbers of crab."""

from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats
from gmacspy.results.results import run_of
from gmacspy.runs.run import FinishedRun


class Recaptures(NamedTuple):
    """Numbers of crab, by (class at release, class at recapture)."""

    observed: Floats
    expected: Floats


def recaptures(run: FinishedRun) -> dict[tuple[str, int], Recaptures]:
    """By sex and years at liberty. Empty if there are no tags, or the run lacks its inputs."""
    if run.refusal or not (tags := run.model.tags).rows:
        return {}
    workings, axes = run_of(run.results), run.model.axes
    caught = np.reshape(tags.caught(PLAIN, workings.evaluation.state), (-1, axes.classes))
    by_group: dict[tuple[str, int], Recaptures] = {}
    for row, shares in zip(tags.rows, caught, strict=True):
        key = workings.labels["sex"][row.sex - 1], row.years_at_liberty
        if key not in by_group:
            by_group[key] = Recaptures(*np.zeros((2, axes.classes, axes.classes)))
        observed, expected = by_group[key]
        reached = slice(axes.classes_by_sex[row.sex - 1])
        observed[row.release_class - 1, row.recapture_class - 1] += row.count
        expected[row.release_class - 1, reached] += (
            row.count * shares[reached] / shares[reached].sum()
        )
    return {key: each for key, each in sorted(by_group.items()) if each.observed.any()}
