"""What a fit leaves unexplained: single observations that are far out, and whole series.

A residual is log(observed / predicted), and z is that over its standard deviation. Many series
scatter more than their CVs say, so those observations come first that also stand out in their own
series. A composition is judged by the share of its crab that the fit puts in other size classes.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmacspy.errors import Location
from gmacspy.estimation.die_offs import die_offs
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Evaluation
from gmacspy.plausibility.neighbours import times
from gmacspy.spec.data import CatchType

_MOST_NAMED = 5
_FAR_Z = 4.0
_FAR_IN_SERIES = 3.0  # in the series' own standard deviations, taken from its median |z|
_MEDIAN_OF_NORMAL = 0.6745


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
    series = [*_catches(model, evaluation), *_indices(model, evaluation)]
    sizes = list(_compositions(model, evaluation))
    far = [row for each in series for row in _far_rows(each)]
    far += [row for each in sizes for row in _far_sizes(*each)]
    far += _far_increments(model, evaluation)
    abandoned = [said for each in series if (said := _abandoned(each))]
    abandoned += [said for each in sizes if (said := _abandoned_sizes(*each))]
    found = []
    if far:
        far.sort(key=lambda each: -each.excess)
        heading = f"{len(far)} observation{' is' if len(far) == 1 else 's are'} far from the fit"
        heading += f". The {_MOST_NAMED} farthest" * (len(far) > _MOST_NAMED)
        found.append(_paragraph(heading, [_at(row.where, row.text) for row in far[:_MOST_NAMED]]))
    if abandoned:
        found.append(_paragraph(f"The fit has given up on {len(abandoned)} series", abandoned))
    return found + _lone_recruitment(model, evaluation)


def die_off_warnings(model: Model, evaluation: Evaluation) -> list[str]:
    """Deaths that nobody recorded, which a fit has put into a catch whose CV is wide."""
    said = []
    for removal in die_offs(model, evaluation):
        number = max(removal.rows, key=lambda n: abs(evaluation.catches.residuals[n]))
        row, ratio = model.catches.rows[number], np.exp(-evaluation.catches.residuals[number])
        name = _named(model, "catch", model.catches.series_of[number], row)
        text = f"{name} in {row.year} is predicted at {times(ratio, 1.0)} its record"
        said.append(_at(row.where, f"{text}, an F of {removal.f:.2g}; its CV is {row.cv:.2g}"))
    if not said:
        return []
    heading = "The fit rests on a die-off that no record supports"
    return [f"{_paragraph(heading, said)}\nSmaller CVs for that series rule it out."]


def _lone_recruitment(model: Model, evaluation: Evaluation) -> list[str]:
    """A wild observation leaves no residual where one year's recruits can be made to explain it."""
    recruits = evaluation.state.recruits.by_sex.sum(axis=1)
    second, first = np.argsort(recruits)[-2:]
    if not recruits[first] > 20 * recruits[second]:
        return []
    year = int(model.axes.year_labels[first])
    lines = [row.where.line for row in model.indices.rows if row.where and row.year == year + 1]
    check = f" Check the indices of {year + 1} (line {', '.join(map(str, lines))})." * bool(lines)
    ratio = times(recruits[first], recruits[second])
    return [f"The fit needs a recruitment in {year} that is {ratio} the next largest.{check}"]


def off_scale(model: Model, evaluation: Evaluation) -> list[str]:
    """Before a fit: whole series that no starting values would miss by so much.

    In the published assessments, an index or a retained catch starts within 35 times its level.
    """
    retained = (s for s in _catches(model, evaluation) if s.rows[0].type == CatchType.RETAINED)
    said = []
    for series in (*retained, *_indices(model, evaluation)):
        if abs(usual := np.median(series.residuals)) > np.log(150):
            text = f"{series.name} is about {times(np.exp(usual), 1.0)} its prediction"
            said.append(_at(series.rows[0].where, text))
    if not said:
        return []
    weights = Lines(model.case)("control", "biology")
    meant = f"one set of units for these series, the weights ({weights or 'at size'}) and q"
    heading = "At the starting values, whole series are on another scale than the model"
    return [f"{_paragraph(heading, said)}\nProbably meant: {meant}."]


def too_exact(model: Model, evaluation: Evaluation) -> str:
    """Why a fit may not converge: an index whose variance is next to nothing. Else empty."""
    rows = np.flatnonzero(evaluation.indices.variance < 1e-7)
    if not rows.size:
        return ""
    row = model.indices.rows[rows[0]]
    return _at(row.where, f"this index has a CV of {row.cv:g}, which makes the objective too steep")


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
    """An estimated additional CV widens to cover one wild value, so that is judged apart."""
    sizes, residuals = np.abs(series.z), np.abs(series.residuals)
    spread = np.median(sizes) / _MEDIAN_OF_NORMAL
    excess = sizes / max(_FAR_Z, _FAR_IN_SERIES * spread)
    if series.added_cv > 0.05:
        excess = np.maximum(excess, residuals / max(8 * np.median(residuals), np.log(4)))
    is_far = (excess >= 1) | (sizes >= _FAR_Z)
    for n in np.flatnonzero(is_far & (residuals > np.log(1.25))):
        row, ratio = series.rows[int(n)], times(np.exp(series.residuals[n]), 1.0)
        text = f"{series.name} in {row.year} is {ratio} its prediction (z = {series.z[n]:.1f})"
        yield _FarOut(excess[n], row.where, text)


def _abandoned(series: _Residuals) -> str:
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
    """By joined series: its name, rows, misplaced shares and sample sizes."""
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
    """A small sample misplaces about 1 / sqrt(n) of its crab by chance."""
    chance = 1.5 / np.sqrt(np.maximum(counts, 1e-9))
    excess = misplaced / np.maximum(max(0.35, min(4 * float(np.median(misplaced)), 0.7)), chance)
    for n in np.flatnonzero(excess >= 1):
        first, *others = rows[n].parts
        joined = "".join(f", with line {part.where.line}," for part in others if part.where)
        text = f"{name} in {first.year}{joined} has {misplaced[n]:.0%} of its crab at other sizes"
        yield _FarOut(excess[n], first.where, f"{text} than predicted")


def _abandoned_sizes(name: str, rows: list[Any], misplaced: Floats, counts: Floats) -> str:
    if (usual := np.median(misplaced)) < max(0.4, 1.5 / (float(np.median(counts)) + 1e-9) ** 0.5):
        return ""
    text = f"in half its rows, {name} has {usual:.0%} or more of its crab at other sizes"
    return _at(rows[0].parts[0].where, text)


def _far_increments(model: Model, evaluation: Evaluation) -> Iterator[_FarOut]:
    if not model.increments:
        return
    rows, predicted = model.case.data.increments, np.maximum(evaluation.increments.predicted, 1e-9)
    residuals = np.abs(np.log([row.increment for row in rows] / predicted))
    excess = residuals / max(_FAR_Z * np.median(residuals) / _MEDIAN_OF_NORMAL, np.log(2))
    for n in np.flatnonzero(excess >= 1):
        ratio = times(rows[n].increment, predicted[n])
        text = f"the molt increment of {rows[n].increment:g} is {ratio} its prediction"
        yield _FarOut(excess[n], rows[n].where, text)
