"""Weight, maturity and legal status at size."""

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import Biology
from gmacspy.spec.data import Dimensions


def read_biology(cursor: Cursor, dimensions: Dimensions) -> Biology:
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
        recruit_classes=cursor.integers("the largest class of recruits by sex", sexes, 1, classes),
        functional_maturity=cursor.flag("the functional maturity flag"),
    )
