"""Weight, maturity and legal status at size."""

from dataclasses import replace

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import Biology
from gmacspy.spec.data import Dimensions


def read_biology(cursor: Cursor, dimensions: Dimensions) -> Biology:
    return replace(
        read_sizes(cursor, dimensions),
        recruit_classes=read_recruit_classes(cursor, dimensions),
        functional_maturity=cursor.flag("the functional maturity flag"),
    )


def read_recruit_classes(cursor: Cursor, dimensions: Dimensions) -> tuple[int, ...]:
    name = "the largest class of recruits by sex"
    return cursor.integers(name, dimensions.sexes, 1, dimensions.classes)


def read_sizes(cursor: Cursor, dimensions: Dimensions) -> Biology:
    """The part that every layout has in one place."""
    sexes, classes = dimensions.sexes, dimensions.classes
    states = sexes * dimensions.maturities
    kind = cursor.integer("the weight-at-size input type", 1, 3)
    rows = {1: 0, 2: states, 3: states * (len(dimensions.years) + 1)}[kind]
    return Biology(
        allometry=tuple(
            cursor.numbers("a length-weight parameter", 2) for _ in range(0 if rows else states)
        ),
        weights=cursor.matrix("weights at size", rows, classes, 0),
        mature=cursor.matrix("the proportion mature", sexes, classes, 0),
        legal=cursor.matrix("the proportion legal", sexes, classes, 0),
        recruit_classes=(),
        functional_maturity=False,
    )
