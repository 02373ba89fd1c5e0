"""Draw a new set of data from a model, each observation by its own likelihood."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.observations.compositions import JoinedRow
from gmacspy.model.processes.growth import increment_scale
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.data import GrowthDataType, Tag
from gmacspy.spec.versions import Joining

_Row = TypeVar("_Row")
_Drawn = Iterator[tuple[Any, Any]]  # a row of the data, and the row that takes its place
_DRAWN = ("catch", "index", "size", "tagging", "growth", "maturity_ogives")
_LEAST = 1e-12
_DIRICHLETS = (CompositionLikelihood.DIRICHLET, CompositionLikelihood.DIRICHLET_MULTINOMIAL)


def _whole(sample_size: float) -> int:
    """The number of crab to draw for a sample size that may be a fraction."""
    return max(round(sample_size), 1)


def draw_shares(
    random: Generator, kind: CompositionLikelihood, shares: Floats, size: float, dispersion: float
) -> Floats:
    """One composition. The robust and deviance likelihoods are drawn as a multinomial."""
    if kind in _DIRICHLETS:
        shares = random.dirichlet(np.maximum(size * dispersion * shares, _LEAST))
        if kind == CompositionLikelihood.DIRICHLET:
            return shares
        dispersion = 1.0
    count = _whole(size * dispersion)
    return random.multinomial(count, shares / shares.sum()) / count


def split_shares(case: Case, row: JoinedRow, shares: Floats) -> _Drawn:
    """Split a joined row's drawn shares into its rows of the data file.

    Each gets the part of the sample size that the draw gave it.
    """
    ends = np.cumsum([len(part.observed) for part in row.parts])
    as_given = case.version.behaviour.joining == Joining.AS_GIVEN
    pieces = np.split(shares, ends[:-1])
    for number, part, own in zip(row.inputs, row.parts, pieces, strict=True):
        size = row.sample_size * float(own.sum() / shares.sum())
        if len(pieces) > 1 and (as_given or case.control.compositions[number].unscaled):
            own = own * row.sample_size
        elif own.any():
            own = own / own.sum()
        yield part, replace(part, sample_size=size, observed=tuple(own.tolist()))


def _release(tag: Tag) -> Tag:
    """What the tags of one multinomial have in common."""
    return replace(tag, recapture_class=0, count=0)


def unpooled(case: Case) -> Case:
    """The case with a prediction for every class: no compressed tails, and every recapture."""
    classes = case.data.dimensions.classes_by_sex
    tags = tuple(
        replace(release, recapture_class=size)
        for release in dict.fromkeys(map(_release, case.data.tags))
        for size in range(1, classes[release.sex - 1] + 1)
    )
    series = tuple(replace(each, compress_tails=False) for each in case.control.compositions)
    return replace(
        case,
        data=replace(case.data, tags=tags),
        control=replace(case.control, compositions=series),
    )


class Simulator:
    """Draws data sets, with the case at these parameters as the truth. Emphasis is not used."""

    def __init__(self, case: Case, values: Floats) -> None:
        self._case, self._values = case, values
        self._model = Model(unpooled(case))
        self._fit = Objective(self._model).evaluate(PLAIN, values)

    def draw(self, seed: int) -> Case:
        """The case with a new set of data. The same seed gives the same data."""
        random, data = np.random.default_rng(seed), self._case.data
        kinds = self._catches, self._indices, self._compositions, self._increments, self._ogives
        drawn = {id(old): new for kind in kinds for old, new in kind(random)}

        def renewed(rows: tuple[_Row, ...]) -> tuple[_Row, ...]:
            return tuple(drawn.get(id(row), row) for row in rows)

        data = replace(
            data,
            catches=tuple(map(renewed, data.catches)),
            indices=renewed(data.indices),
            compositions=tuple(map(renewed, data.compositions)),
            increments=renewed(data.increments),
            tags=tuple(self._tags(random)),
            ogives=data.ogives and replace(data.ogives, points=renewed(data.ogives.points)),
        )
        return replace(self._case, data=data)

    def kept(self) -> list[str]:
        """The data that have no likelihood to draw from, and so stay as they are."""
        case, model = self._case, self._model
        data, kept = case.data, []
        if data.mean_effort and any(row.effort for row in model.catches.rows):
            kept.append("effort, which sets F where there is no catch")
        elif any(row.effort and row.observed for row in model.catches.rows):
            kept.append("the effort of rows that have a catch")
        if idle := sum(
            not (row.observed * row.multiplier or row.effort) for row in model.catches.rows
        ):
            kept.append(f"catch rows with neither catch nor effort ({idle})")
        kept += [
            f"size composition series {number}, which has no likelihood"
            for number, series in enumerate(case.control.compositions, 1)
            if series.likelihood == CompositionLikelihood.NONE
        ]
        if data.increments and not model.increments:
            kept.append("molt increments, which this model does not fit")
        kept += [
            f"{kind.component} data"
            for kind in model.data.values()
            if kind and kind.component not in _DRAWN
        ]
        if data.covariates:
            kept.append("environmental covariates")
        axes, timed = model.axes, (data.indices, *data.compositions)
        outside = sum(not axes.is_seen(row) for rows in timed for row in rows)
        outside += sum(map(len, data.catches)) - len(model.catches.rows)
        outside += sum(tag.year > axes.end_year + 1 for tag in data.tags)
        if data.ogives:
            outside += len(data.ogives.points) - len(model.ogives.rows)
        if outside:
            kept.append(f"rows outside the modelled years ({outside})")
        return kept

    def _catches(self, random: Generator) -> _Drawn:
        """Lognormal catches. In a row without a catch, it is the effort that is drawn."""
        catches = self._model.catches
        factors = np.exp(random.normal(0.0, catches.sd) - self._fit.catches.residuals)
        for row, factor in zip(catches.rows, factors.tolist(), strict=True):
            if row.observed * row.multiplier:
                yield row, replace(row, observed=row.observed * factor)
            elif not self._case.data.mean_effort:
                yield row, replace(row, effort=row.effort * factor)

    def _indices(self, random: Generator) -> _Drawn:
        """Lognormal indices, with their additional CVs."""
        fit = self._fit.indices
        drawn = np.exp(random.normal(np.log(fit.predicted), np.sqrt(fit.variance)))
        for row, observed in zip(self._model.indices.rows, drawn.tolist(), strict=True):
            yield row, replace(row, observed=observed)

    def _compositions(self, random: Generator) -> _Drawn:
        """Size compositions. A joined row is one draw, whose tails the refit compresses."""
        compositions = self._model.compositions
        dispersions = np.exp(self._values[compositions.inputs])
        for row, size in zip(compositions.rows, compositions.sample_sizes, strict=True):
            if kind := compositions.controls[row.series].likelihood:
                expected = self._fit.compositions.predicted[row.cells]
                shares = draw_shares(random, kind, expected, size, dispersions[row.series])
                yield from split_shares(self._case, row, shares)

    def _increments(self, random: Generator) -> _Drawn:
        """Gamma or lognormal molt increments."""
        case, model = self._case, self._model
        for row, mean in zip(model.increments.rows, self._fit.increments.predicted, strict=True):
            if case.data.growth_type == GrowthDataType.GAMMA_INCREMENTS:
                parameter = self._fit.state.values[model.growth.first_values[row.sex - 1][-1]]
                scale = increment_scale(
                    PLAIN, case.control.growth[row.sex - 1].increment, parameter
                )
                drawn = random.gamma(max(mean / scale, _LEAST), scale)
            else:
                drawn = random.lognormal(np.log(mean), row.cv)
            yield row, replace(row, increment=max(float(drawn), _LEAST))

    def _ogives(self, random: Generator) -> _Drawn:
        """Binomial shares mature."""
        rows = self._model.ogives.rows
        for row, share in zip(rows, self._fit.ogives.predicted, strict=True):
            count = _whole(row.sample_size)
            yield row, replace(row, observed=int(random.binomial(count, share)) / count)

    def _tags(self, random: Generator) -> Iterator[Tag]:
        """Each release keeps its number of recaptures, whose classes are multinomial."""
        counts: Counter[Tag] = Counter()
        for tag in self._case.data.tags:
            counts[_release(tag)] += tag.count
        outcomes: dict[Tag, dict[Tag, float]] = {}
        rows = self._model.tags.rows
        for tag, chance in zip(rows, self._fit.tags.predicted, strict=True):
            outcomes.setdefault(_release(tag), {})[tag] = chance
        for release, by_tag in outcomes.items():
            chances = np.array(list(by_tag.values()))
            drawn = random.multinomial(counts[release], chances / chances.sum()).tolist()
            yield from (replace(tag, count=n) for tag, n in zip(by_tag, drawn, strict=True) if n)
        yield from (tag for tag in self._case.data.tags if _release(tag) not in outcomes)
