"""Tell the layouts that are not supported from faults in those that are.

These are the layouts from before GMACS 2.01, and those of the development versions between
2.01.M.10 and 2.20.14. Each is known by two signs, so that one slip in a file can't pass for it.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from typing import TypeVar

from gmacspy.errors import InputError, Location
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01 import read_period_control
from gmacspy.formats.sections import read_control, read_data
from gmacspy.formats.text import Tokens
from gmacspy.spec.data import Data
from gmacspy.spec.versions import VERSIONS

Spec = TypeVar("Spec")

SUPPORTED = f"gmacspy reads GMACS 2.01.A to 2.01.M.10, and 2.20.14 to {list(VERSIONS)[-1]}."
_DEVELOPMENT = "a development version of GMACS between 2.01.M.10 and 2.20.14"
_OLDEST_PROJECTION = range(30, 51)  # values; from 2.01 on there are at least 55


def is_development(name: str) -> bool:
    return bool(re.match(r"2\.(1\d|20\.(0\d|1[0-3]))(?!\d)", name))


def from_before_2_01(sign: str, where: Location) -> InputError:
    return _refusal("a GMACS from before 2.01", sign, where)


def of_development(sign: str, where: Location) -> InputError:
    return _refusal(_DEVELOPMENT, sign, where)


def _refusal(origin: str, sign: str, where: Location) -> InputError:
    error = InputError(f"this case is in the layout of {origin}, which is not supported", where)
    error.cause = f"{sign} {SUPPORTED}"
    return error


def check_settings(tokens: Tokens) -> None:
    """Refuse a `gmacs.dat` that ends where those from before 2.01 did."""
    values = list(takewhile(lambda value: value != 9999, tokens.numbers[3:]))
    lacks = {0: "all but the names of its files", 2: "the flags for variances", 7: "the peel"}
    if len(tokens.words) >= 3 and None not in values and len(values) in lacks:
        sign = f"Its gmacs.dat lacks {lacks[len(values)]}; if the rest is newer, add those lines."
        raise from_before_2_01(sign, tokens.places[-1])


def other_layout(data: Tokens, control: Tokens, projection: Tokens) -> InputError | None:
    """The refusal for files that no supported layout fits, if they have the signs of another."""
    where, last_of_2_01 = control.places[0], VERSIONS["2.01.M.10"].layout
    read = _read(data, lambda cursor: read_data(cursor, last_of_2_01.data))
    if not _starts_with_blocks(control):
        if not read and len(projection.words) in _OLDEST_PROJECTION:
            sign = "It has no block groups, and its projection file lacks the years to average."
            return from_before_2_01(sign, where)
        if read and read.dimensions.maturities == 2 and _has_maturing_table(control, read):
            return of_development("As in 2.10.01, maturing has its own periods and table.", where)
    elif read and not _is_released_control(control, read):
        sign = "It has block groups, but its data file has no flag for the layout of covariates."
        return of_development(sign, where)
    return None


def _read(tokens: Tokens, reader: Callable[[Cursor], Spec]) -> Spec | None:
    with suppress(InputError):
        return reader(Cursor(tokens))
    return None


def _starts_with_blocks(control: Tokens) -> bool:
    """Block groups are whole numbers, then years. The older start has M, a fraction, second."""
    second = next(iter(control.numbers[1:2]), None)
    return second is not None and second.is_integer()


def _has_maturing_table(control: Tokens, data: Data) -> bool:
    layout = VERSIONS["2.01.M.10"].layout.control
    return bool(_read(control, lambda c: read_period_control(c, data, layout, maturing=True)))


def _is_released_control(control: Tokens, data: Data) -> bool:
    """That of 2.20.14 itself is also the last development versions'."""
    layouts = {each.layout.control for each in VERSIONS.values()}
    readers = (partial(read_control, data=data, layout=x) for x in layouts if x.composition_extras)
    return any(_read(control, reader) for reader in readers)
