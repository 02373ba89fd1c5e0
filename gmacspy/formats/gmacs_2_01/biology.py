"""Weight, maturity and legal status at size. Before 2.01.M.05, a sex has one weight at size."""

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import Biology
from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import Matrix
from gmacspy.spec.versions import ControlLayout

_ALLOMETRY, _BY_YEAR = 1, 3


def read_biology(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> Biology:
    """Without the classes of recruits, which stand with growth."""
    sexes, classes = dimensions.sexes, dimensions.classes
    kind = cursor.integer("the weight-at-size input type", 1, 3)
    _check_states(cursor, dimensions, layout)
    is_given = kind != _ALLOMETRY
    return Biology(
        allometry=() if is_given else _read_allometry(cursor, dimensions, layout),
        weights=_read_weights(cursor, dimensions, layout, kind) if is_given else (),
        mature=cursor.matrix("the proportion mature", sexes, classes, 0),
        legal=cursor.matrix("the proportion legal", sexes, classes, 0),
        recruit_classes=(),
        functional_maturity=layout.functional_maturity_flag
        and cursor.flag("the functional maturity flag"),
    )


def _check_states(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> None:
    if dimensions.maturities == 1:
        if layout.snow_crab_only:
            reason = "it has no likelihood for recruitment"
            raise unsupported("one maturity state in a build for snow crab", cursor.last, reason)
    elif dimensions.shells == 2 or not (layout.snow_crab_only or layout.terminal_molt_flag):
        option = "two maturity states" + " with two shell conditions" * (dimensions.shells == 2)
        raise unsupported(f"{option} in this layout", cursor.last, "GMACS's molt was unfinished")


def _read_allometry(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> Matrix:
    """By sex and maturity state: a and b of weight = a * size ** b."""
    name, sexes, states = "a length-weight parameter", dimensions.sexes, dimensions.maturities
    if layout.weights_by_maturity:
        return tuple(cursor.numbers(name, 2) for _ in range(sexes * states))
    by_sex = zip(cursor.numbers(name, sexes), cursor.numbers(name, sexes), strict=True)
    return tuple(pair for pair in by_sex for _ in range(states))


def _read_weights(
    cursor: Cursor, dimensions: Dimensions, layout: ControlLayout, kind: int
) -> Matrix:
    """By sex, maturity state and, if they vary, year."""
    years = len(dimensions.years) + 1 if kind == _BY_YEAR else 1
    where, states = cursor.ahead, dimensions.maturities
    listed, copies = (states, 1) if layout.weights_by_maturity else (1, states)
    tables = [
        cursor.matrix("weights at size", years, dimensions.classes, 0)
        for _ in range(dimensions.sexes * listed)
    ]
    if kind == _BY_YEAR and not layout.functional_maturity_flag and tables[0] != tables[-1]:
        option = "weights by year that differ between the sexes before GMACS 2.01.M.03"
        raise unsupported(option, where, "GMACS gives the females the males'")
    return tuple(row for table in tables for row in table * copies)
