"""How observations are fitted: catchability, additional CV, composition options and emphasis."""

from gmacspy.errors import unsupported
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
from gmacspy.spec.parameters import Calendar, Variation


def read_index_controls(cursor: Cursor, data: Data, calendar: Calendar) -> tuple[IndexControl, ...]:
    def form(earlier: int) -> tuple[int, Variation]:
        mirror = cursor.integer("the earlier series it mirrors", 0, earlier)
        return mirror, read_variation(cursor, calendar, block_form=False)

    def parameter(name: str, mirror: int, variation: Variation) -> Mirrored:
        if mirror:
            return Mirrored(mirror=mirror, parameter=None)
        base = read_parameter(cursor, name)
        return Mirrored(mirror=0, parameter=read_extras(cursor, calendar, name, base, variation))

    series = range(len(data.index_is_retained))
    weights, forms = [], []
    for earlier in series:
        with cursor.row("the form of catchability") as where:
            if cursor.flag("the analytic flag"):
                raise unsupported("analytic catchability", where)
            weights.append((cursor.positive("lambda"), cursor.number("the emphasis", 0)))
            forms.append(form(earlier))
    catchability = [parameter("catchability", *each) for each in forms]
    forms = []
    for earlier in series:
        with cursor.row("the form of the additional CV") as where:
            forms.append(form(earlier))
        if forms[-1][1].link:
            raise unsupported("an environmental link on the additional CV", where)
    additional = [parameter("the additional CV", *each) for each in forms]
    return tuple(
        IndexControl(precision=precision, emphasis=emphasis, catchability=q, additional_cv=cv)
        for (precision, emphasis), q, cv in zip(weights, catchability, additional, strict=True)
    )


def read_composition_controls(cursor: Cursor, data: Data) -> tuple[CompositionControl, ...]:
    count = len(data.compositions)
    with cursor.row("the composition likelihoods"):
        likelihoods = [cursor.code("each value", CompositionLikelihood) for _ in range(count)]
    compress = cursor.integers("the tail compression flags", count, 0, 1)
    shares = cursor.vector("the tail compression shares", count, 0, 0.5)
    where = cursor.ahead
    joined = cursor.integers("the composition splicer", count, 1, count)
    timing = cursor.integers("catch (1) or survey (2) compositions", count, 1, 2)
    multipliers = cursor.vector("the compositions' lambda", count, 0)
    emphasis = cursor.vector("the compositions' emphasis", count, 0)
    surveys = len(data.index_is_retained)
    catchability = cursor.integers("the index series that scale compositions", count, 0, surveys)
    return tuple(
        CompositionControl(
            where=where,
            likelihood=likelihoods[i],
            compress_tails=bool(compress[i]),
            tail_share=shares[i],
            joined_series=joined[i],
            of_catch=timing[i] == 1,
            sample_multiplier=multipliers[i],
            emphasis=emphasis[i],
            catchability_series=catchability[i],
        )
        for i in range(count)
    )


def read_emphasis(cursor: Cursor, data: Data) -> Emphasis:
    fleets = len(data.dimensions.fleets)
    return Emphasis(
        tags=cursor.number("the emphasis on tags", 0),
        catches=cursor.vector("the emphasis on catches", len(data.catches), 0),
        fishing_deviations=cursor.matrix("the emphasis on F deviations", fleets, 4, 0),
        penalties=cursor.numbers("the emphasis on a penalty", 13, 0),
    )
