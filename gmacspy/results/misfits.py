"""What a fit leaves unexplained: single observations that are far out, and whole series.

A residual is log(observed / predicted), and z is that over its standard deviation. Many series
scatter more than their CVs say, so those observations come first that also stand out in their own
series. A composition is judged by the share of its crab that the fit puts in other size classes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmacspy.errors import Location
from gmacspy.estimation.die_offs import die_offs
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Evaluation
from gmacspy.spec.data import CatchType
from gmacspy.tables.slips import times

_MOST_NAMED = 5
_FAR_Z = 4.0
_FAR_IN_SERIES = 3.0  # in the series' own standard deviations, taken from its median |z|
_MEDIAN_OF_NORMAL = 0.6745  # the median of |z|, for a standard normal z
_COLLAPSED_SIGMA_R = 0.1


class _FarOut(NamedTuple):
    excess: float  # 1 at the threshold
    where: Location | None
    text: str


class _Residuals(NamedTuple):
    """The rows of a catch or an index that count in the objective."""

    name: str
    rows: Sequence[Any]
    residuals: Floats
    z: Floats
    added_cv: float = 0.0


def misfit_warnings(model: Model, evaluation: Evaluation) -> list[str]:
    """Of a fit: observations far from it, series that it ignores, and doubtful recruitment."""
    series = [*_catches(model, evaluation), *_indices(model, evaluation)]
    sizes = list(_compositions(model, evaluation))
    far = [row for each in series for row in _far_rows(each)]
    far += [row for each in sizes for row in _far_sizes(*each)]
    far += _far_increments(model, evaluation)
    abandoned = [line for each in series if (line := _abandoned(each))]
    abandoned += [line for each in sizes if (line := _abandoned_sizes(*each))]
    warnings = []
    if far:
        far.sort(key=lambda each: -each.excess)
        heading = f"{len(far)} observation{' is' if len(far) == 1 else 's are'} far from the fit"
        if len(far) > _MOST_NAMED:
            heading += f". The {_MOST_NAMED} farthest"
        lines = [_at(row.where, row.text) for row in far[:_MOST_NAMED]]
        warnings.append(_paragraph(heading, lines))
    if abandoned:
        warnings.append(_paragraph(f"The fit has given up on {len(abandoned)} series", abandoned))
    return warnings + _lone_recruitment(model, evaluation) + _estimated_sigma_r(model, evaluation)


def die_off_warnings(model: Model, evaluation: Evaluation) -> list[str]:
    """A warning if the fit kills far more crab than were recorded, in a catch with a wide CV."""
    lines = []
    for removal in die_offs(model, evaluation):
        number = max(removal.rows, key=lambda n: abs(evaluation.catches.residuals[n]))
        row, ratio = model.catches.rows[number], np.exp(-evaluation.catches.residuals[number])
        name = _named(model, "catch", model.catches.series_of[number], row)
        text = f"{name} in {row.year} is predicted at {times(ratio, 1.0)} its record"
        lines.append(_at(row.where, f"{text}, an F of {removal.f:.2g}; its CV is {row.cv:.2g}"))
    if not lines:
        return []
    heading = "The fit rests on a die-off that no record supports"
    advice = (
        "Smaller CVs for that series rule it out. `gmacspy diagnose` looks for the optimum without "
        "it, and saves that as a pin."
    )
    return [f"{_paragraph(heading, lines)}\n{advice}"]


def _lone_recruitment(model: Model, evaluation: Evaluation) -> list[str]:
    """A warning if one year's recruitment is over 20 times that of any other.

    The fit may be using it to explain a mistyped index, which then leaves no large residual.
    """
    recruits = evaluation.state.recruits.by_sex.sum(axis=1)
    second, first = np.argsort(recruits)[-2:]
    if not recruits[first] > 20 * recruits[second]:
        return []
    year = int(model.axes.year_labels[first])
    ratio = times(recruits[first], recruits[second])
    warning = f"The fit needs a recruitment in {year} that is {ratio} the next largest."
    lines = [row.where.line for row in model.indices.rows if row.where and row.year == year + 1]
    if lines:
        warning += f" Check the indices of {year + 1} (line {', '.join(map(str, lines))})."
    return [warning]


def _estimated_sigma_r(model: Model, evaluation: Evaluation) -> list[str]:
    """A warning if sigma R is estimated, which a penalised likelihood can't do.

    Recruitment's term of the objective is n log(sigma) + sum(deviation^2) / (2 sigma^2). It falls
    without limit as sigma and the deviations go to 0 together. Any minimum on the way there is
    too low as well, since the estimated deviations are shrunk towards 0.
    """
    index = model.positions.log_sigma
    if not model.parameters.estimated[index] or model.random_effects.has_recruitment:
        return []
    entry, log_sigma = model.parameters.entries[index], float(evaluation.state.parameters[index])
    sigma = math.exp(log_sigma)
    if log_sigma - entry.lower < 1e-3:
        finding = f"has collapsed to its lower bound of {sigma:.2g}"
    elif sigma < _COLLAPSED_SIGMA_R:
        finding = f"has collapsed to {sigma:.2g}"
    else:
        finding = f"is estimated, at {sigma:.2g}"
    warning = (
        f"sigma R {finding}. A penalised fit can't estimate it: the objective falls without limit "
        "as sigma R and the recruitment deviations shrink together, which flattens recruitment "
        f"and biases the advice. Fix {entry.name} with a negative phase, and compare a few values "
        "with `gmacspy scenarios`; or estimate it with --random recruitment."
    )
    return [_at(entry.where, warning)]


def off_scale(model: Model, evaluation: Evaluation) -> list[str]:
    """Before a fit: a warning of series so far from their predictions that the units look wrong.

    In the published assessments, an index or a retained catch starts within 35 times its level.
    """
    retained = (s for s in _catches(model, evaluation) if s.rows[0].type == CatchType.RETAINED)
    lines = []
    for series in (*retained, *_indices(model, evaluation)):
        if abs(usual := np.median(series.residuals)) > np.log(150):
            text = f"{series.name} is about {times(np.exp(usual), 1.0)} its prediction"
            lines.append(_at(series.rows[0].where, text))
    if not lines:
        return []
    weights = Lines(model.case)("control", "biology")
    meant = f"one set of units for these series, the weights ({weights or 'at size'}) and q"
    heading = "At the starting values, whole series are on another scale than the model"
    return [f"{_paragraph(heading, lines)}\nProbably meant: {meant}."]


def too_exact(model: Model, evaluation: Evaluation) -> str:
    """Why a fit may not converge: an index whose variance is next to nothing. Else empty."""
    rows = np.flatnonzero(evaluation.indices.variance < 1e-7)
    if not rows.size:
        return ""
    row = model.indices.rows[rows[0]]
    return _at(row.where, f"this index has a CV of {row.cv:g}, which makes the objective too steep")


def _compared(ratio: float) -> str:
    """Observed / predicted in words: `23% below`, `40% above`, `3.6 times` or `1/870 of`."""
    if 0.05 < ratio < 2:
        return f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    return times(ratio, 1.0)


def _paragraph(heading: str, lines: list[str]) -> str:
    return "\n  ".join([f"{heading}:", *lines])


def _at(where: Location | None, text: str) -> str:
    return f"{where}: {text}" if where else text


def _named(model: Model, kind: str, number: int, row: Any) -> str:
    return f"{kind} {number + 1} ({model.case.data.dimensions.fleets[row.fleet - 1]})"


def _catches(model: Model, evaluation: Evaluation) -> Iterator[_Residuals]:
    catches, residuals = model.catches, evaluation.catches.residuals
    is_seen = np.array([row.observed > 0 for row in catches.rows], dtype=bool)
    for number, emphasis in enumerate(model.case.control.emphasis.catches):
        own = np.flatnonzero((catches.series_of == number) & is_seen)
        if emphasis and own.size:
            rows = [catches.rows[n] for n in own]
            name = _named(model, "catch", number, rows[0])
            yield _Residuals(name, rows, residuals[own], residuals[own] / catches.sd[own])


def _indices(model: Model, evaluation: Evaluation) -> Iterator[_Residuals]:
    fit = evaluation.indices
    for number, control in enumerate(model.case.control.indices):
        own = np.flatnonzero(model.indices.series_of == number)
        if control.emphasis and own.size:
            rows, residuals = [model.indices.rows[n] for n in own], fit.residuals[own]
            added = float(np.exp(np.median(fit.log_additional_cv[own])))
            name = _named(model, "index", number, rows[0])
            yield _Residuals(name, rows, residuals, residuals / np.sqrt(fit.variance[own]), added)


def _far_rows(series: _Residuals) -> Iterator[_FarOut]:
    """The rows of a catch or an index that are far from their predictions.

    An estimated additional CV can widen enough to hide one wild value. In a series that has one,
    each residual is therefore also compared with the series' median residual.
    """
    sizes, residuals = np.abs(series.z), np.abs(series.residuals)
    spread = np.median(sizes) / _MEDIAN_OF_NORMAL
    excess = sizes / max(_FAR_Z, _FAR_IN_SERIES * spread)
    if series.added_cv > 0.05:
        excess = np.maximum(excess, residuals / max(8 * np.median(residuals), np.log(4)))
    is_far = (excess >= 1) | (sizes >= _FAR_Z)
    for n in np.flatnonzero(is_far & (residuals > np.log(1.25))):
        row, ratio = series.rows[int(n)], _compared(np.exp(series.residuals[n]))
        text = f"{series.name} in {row.year} is {ratio} its prediction (z = {series.z[n]:.1f})"
        yield _FarOut(excess[n], row.where, text)


def _abandoned(series: _Residuals) -> str:
    """A line about a catch or an index that the fit does not follow at all; else empty."""
    miss, z = np.median(np.abs(series.residuals)), np.median(np.abs(series.z))
    stated = np.median([row.cv for row in series.rows])
    if series.added_cv > max(0.7, 2 * stated):
        text = f"has an additional CV of {series.added_cv:.2g}, against CVs of about {stated:.2g}"
    elif len(series.rows) > 2 and miss >= (np.log(1.5) if z >= 3 else max(np.log(2), 2 * stated)):
        text = f"misses half its rows by {np.exp(miss):.2g} times or more, at CVs near {stated:.2g}"
    else:
        return ""
    return _at(series.rows[0].where, f"{series.name} {text}")


def _compositions(
    model: Model, evaluation: Evaluation
) -> Iterator[tuple[str, list[Any], Floats, Floats]]:
    """For each joined series: its name, its rows, and their misplaced shares and sample sizes.

    A row's misplaced share is sum(|observed - predicted|) / 2.
    """
    sizes = model.compositions
    gaps = np.abs(sizes.observed - evaluation.compositions.predicted)
    misplaced = 0.5 * np.bincount(sizes.row_of, gaps)
    for number, control in sizes.controls.items():
        own = np.flatnonzero(sizes.series_of == number)
        if control.emphasis and control.likelihood and own.size:
            rows = [sizes.rows[n] for n in own]
            name = _named(model, "composition", rows[0].inputs[0], rows[0].parts[0])
            yield name, rows, misplaced[own], sizes.sample_sizes[own]


def _far_sizes(name: str, rows: list[Any], misplaced: Floats, counts: Floats) -> Iterator[_FarOut]:
    """The compositions that are far from their predictions.

    A sample of n crab misplaces about 1 / sqrt(n) of them by chance, so a small one is excused.
    """
    chance = 1.5 / np.sqrt(np.maximum(counts, 1e-9))
    excess = misplaced / np.maximum(max(0.35, min(4 * float(np.median(misplaced)), 0.7)), chance)
    for n in np.flatnonzero(excess >= 1):
        first, *others = rows[n].parts
        joined = "".join(f", with line {part.where.line}," for part in others if part.where)
        text = f"{name} in {first.year}{joined} has {misplaced[n]:.0%} of its crab at other sizes"
        yield _FarOut(excess[n], first.where, f"{text} than predicted")


def _abandoned_sizes(name: str, rows: list[Any], misplaced: Floats, counts: Floats) -> str:
    """A line about a series of compositions that the fit does not follow at all; else empty."""
    if (usual := np.median(misplaced)) < max(0.4, 1.5 / (float(np.median(counts)) + 1e-9) ** 0.5):
        return ""
    text = f"in half its rows, {name} has {usual:.0%} or more of its crab at other sizes"
    return _at(rows[0].parts[0].where, text)


def _far_increments(model: Model, evaluation: Evaluation) -> Iterator[_FarOut]:
    """The molt increments that are far from their predictions, by a factor of 2 at least."""
    if not model.increments:
        return
    rows, predicted = model.case.data.increments, np.maximum(evaluation.increments.predicted, 1e-9)
    residuals = np.abs(np.log([row.increment for row in rows] / predicted))
    excess = residuals / max(_FAR_Z * np.median(residuals) / _MEDIAN_OF_NORMAL, np.log(2))
    for n in np.flatnonzero(excess >= 1):
        ratio = _compared(rows[n].increment / predicted[n])
        text = f"the molt increment of {rows[n].increment:g} is {ratio} its prediction"
        yield _FarOut(excess[n], rows[n].where, text)
