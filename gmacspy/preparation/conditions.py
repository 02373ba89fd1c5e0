"""Conditions on a column, such as `sex=1` or `size>135`, as --keep and --count-if take them."""

import operator
import re
from typing import NamedTuple

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.options import Names, several
from gmacspy.preparation.prepared import listed
from gmacspy.tables import csv_cells
from gmacspy.tables.csv_table import CsvTable

_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    text: str
    column: str
    sign: str
    value: str

    def met_by(self, table: CsvTable) -> np.ndarray:
        """Which rows meet it. A blank is neither over nor under any number."""
        if self.sign in _ORDERS:
            return _ORDERS[self.sign](self._numbers(table), self._limit())
        labels = table.labels(self.column, missing=True, alike=True)
        keys = {label: year_or_level_key(label) for label in set(labels)}
        wanted = {year_or_level_key(word): word for word in self.value.split(",")}
        if absent := [word for key, word in wanted.items() if key not in keys.values()]:
            note = f"In {self.text}, no row of {table.file} has {listed(map(repr, absent))}."
            table.note(note)
        if all(map(_is_code, wanted)):
            words = {label for label, key in keys.items() if key and not _is_code(key)}
            is_word = [label in words for label in labels]
            if sum(is_word) < len(labels) / 2:
                message = f"{{}} is not a number like the others. Check it against {self.text}"
                table.warn(is_word, self.column, message)
        is_listed = np.array([keys[label] in wanted for label in labels], dtype=bool)
        return ~is_listed if self.sign == "!=" else is_listed

    def _limit(self) -> float:
        limit = csv_cells.crab_year(self.value) or csv_cells.number(self.value, ".")
        if limit is None:
            raise InputError(f"{self.value!r} in {self.text!r} is not a number")
        return limit

    def _numbers(self, table: CsvTable) -> np.ndarray:
        if any(map(csv_cells.crab_year, set(table.texts(self.column)))):
            return table.years(self.column)
        return table.numbers(self.column, missing=True)


def _is_code(key: str) -> bool:
    return csv_cells.number(key, ".") is not None


def parse_conditions(texts: Names) -> list[Condition]:
    conditions = []
    for text in several(texts):
        parts = _CONDITION.fullmatch(text)
        if not parts:
            raise InputError(f"{text!r} is not a condition, such as sex=1 or size>135")
        conditions.append(Condition(text, *parts.groups()))
    return conditions


def blanks_in(table: CsvTable, column: str) -> np.ndarray:
    texts = table.texts(column)
    blank = set(filter(csv_cells.is_missing, set(texts)))
    return np.array([text in blank for text in texts], dtype=bool)


def level_key(label: object) -> str:
    """Equal for a level in the records and the same level as a user types it."""
    text = csv_cells.tidy(str(label))
    if csv_cells.is_missing(text):
        return ""
    return csv_cells.code(text, ".") or csv_cells.likeness(text)


def year_or_level_key(label: str) -> str:
    """As `level_key`, and equal for 2005 and 2005/06."""
    return level_key(csv_cells.crab_year(label) or label)
