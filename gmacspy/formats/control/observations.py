"""How observations are fitted: catchability, additional CV, composition options and emphasis."""

from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.formats.control.parameters import read_extras, read_parameter, read_variation
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import (
    CompositionControl,
    CompositionLikelihood,
    Emphasis,
    IndexControl,
    Mirrored,
)
from gmacspy.spec.data import Data
from gmacspy.spec.parameters import Calendar, Link, Variation
from gmacspy.spec.versions import ControlLayout

_FIXED_TAIL_SHARE = 0.001


def _with_sd(series: Mirrored, kept: bool) -> Mirrored:
    """Drops the SD of a walk that is not there. That of q also serves the additional CV's walk."""
    own = series.parameter
    if kept or not own or own.variation.walk:
        return series
    return replace(series, parameter=replace(own, variation=replace(own.variation, walk_sd=0.0)))


def read_index_controls(cursor: Cursor, data: Data, calendar: Calendar) -> tuple[IndexControl, ...]:
    def form(earlier: int) -> tuple[int, Variation]:
        mirror = cursor.integer("the earlier series it mirrors", 0, earlier)
        return mirror, read_variation(cursor, calendar, of_index=True)

    def parameter(name: str, mirror: int, variation: Variation) -> Mirrored:
        if mirror:
            return Mirrored(mirror=mirror, parameter=None)
        base = read_parameter(cursor, name)
        return Mirrored(mirror=0, parameter=read_extras(cursor, calendar, name, base, variation))

    series = range(len(data.index_is_retained))
    weights, forms = [], []
    for earlier in series:
        with cursor.row("the form of catchability"):
            analytic = cursor.flag("the analytic flag")
            weights.append((cursor.positive("lambda"), cursor.number("the emphasis", 0), analytic))
            forms.append(form(earlier))
    catchability = [parameter("catchability", *each) for each in forms]
    forms = []
    for earlier in series:
        with cursor.row("the form of the additional CV") as where:
            forms.append(form(earlier))
        if forms[-1][1].link == Link.EXPONENTIAL:
            raise InputError("a link on the additional CV must be of type 1 or 2", where)
    additional = [_with_sd(parameter("the additional CV", *each), False) for each in forms]
    catchability = [
        _with_sd(q, bool(variation.walk))
        for q, (_, variation) in zip(catchability, forms, strict=True)
    ]
    return tuple(
        IndexControl(
            precision=precision,
            emphasis=emphasis,
            catchability=q,
            additional_cv=cv,
            analytic=solved,
        )
        for (precision, emphasis, solved), q, cv in zip(
            weights, catchability, additional, strict=True
        )
    )


def read_likelihoods(
    cursor: Cursor, count: int
) -> tuple[list[CompositionLikelihood], tuple[int, ...]]:
    """By series: the likelihood, and whether tails are compressed."""
    with cursor.row("the composition likelihoods"):
        likelihoods = [cursor.code("each value", CompositionLikelihood) for _ in range(count)]
    return likelihoods, cursor.integers("the tail compression flags", count, 0, 1)


def read_composition_controls(
    cursor: Cursor, data: Data, layout: ControlLayout
) -> tuple[CompositionControl, ...]:
    return read_joins(cursor, data, layout, *read_likelihoods(cursor, len(data.compositions)))


def read_joins(
    cursor: Cursor,
    data: Data,
    layout: ControlLayout,
    likelihoods: list[CompositionLikelihood],
    compress: tuple[int, ...],
) -> tuple[CompositionControl, ...]:
    count, extras = len(data.compositions), layout.composition_extras
    shares, catchability = (_FIXED_TAIL_SHARE,) * count, (0,) * count
    if extras:
        shares = cursor.vector("the tail compression shares", count, 0, 0.5)
    where = cursor.ahead
    joined = cursor.integers("the composition splicer", count, 1, count)
    timing = cursor.integers("catch (1) or survey (2) compositions", count, -2, 2)
    if not all(timing):
        raise InputError(
            "a composition must be of a catch (1, -1) or a survey (2, -2)", cursor.last
        )
    multipliers = cursor.vector("the compositions' lambda", count, 0)
    emphasis = cursor.vector("the compositions' emphasis", count, 0)
    if extras:
        name, surveys = "the index series that scale compositions", len(data.index_is_retained)
        catchability = cursor.integers(name, count, 0, surveys)
    return tuple(
        CompositionControl(
            where=where,
            likelihood=likelihoods[i],
            compress_tails=bool(compress[i]),
            tail_share=shares[i],
            joined_series=joined[i],
            of_catch=abs(timing[i]) == 1,
            unscaled=timing[i] < 0,
            sample_multiplier=multipliers[i],
            emphasis=emphasis[i],
            catchability_series=catchability[i],
        )
        for i in range(count)
    )


def read_emphasis(cursor: Cursor, data: Data) -> Emphasis:
    return read_weights(cursor, data, cursor.number("the emphasis on tags", 0), 13)


def read_weights(cursor: Cursor, data: Data, tags: float, penalties: int) -> Emphasis:
    fleets = len(data.dimensions.fleets)
    return Emphasis(
        tags=tags,
        catches=cursor.vector("the emphasis on catches", len(data.catches), 0),
        fishing_deviations=cursor.matrix("the emphasis on F deviations", fleets, 4, 0),
        penalties=cursor.numbers("the emphasis on a penalty", penalties, 0)
        + (0.0,) * (13 - penalties),
    )
