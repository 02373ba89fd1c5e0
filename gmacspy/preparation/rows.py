"""Estimates as rows of a data file: `rows.dat` to paste, and `advance.csv` for `gmacspy advance`.

With a case, the rows take their codes and layout from one of its series.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from enum import IntEnum
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.preparation.conditions import level_key, parse_conditions
from gmacspy.preparation.options import check_choice, whole_number
from gmacspy.preparation.prepared import listed, rows_of
from gmacspy.preparation.records import RecordOptions, Records
from gmacspy.spec.case import Case
from gmacspy.spec.data import CatchType, Maturity, Sex, Shell, Units
from gmacspy.tables.csv_cells import number as number_in
from gmacspy.tables.table import csv_of_records
from gmacspy.units import crab_in, is_named, tonnes_in

_MOST_CODES = 1000  # of seasons or fleets, where no case says
_CODES: dict[str, type[IntEnum]] = {
    "sex": Sex,
    "type": CatchType,
    "shell": Shell,
    "maturity": Maturity,
}
_COLUMNS = {
    "index": "cv_series year season fleet sex maturity observed cv units timing series",
    "catch": "year season fleet sex observed cv type units multiplier effort discard_mortality",
    "size": "year season fleet sex type shell maturity sample_size",
}
_LABELLED_COLUMNS = {
    "index": "cv_series year season observed cv units timing",
    "catch": "year season observed cv multiplier effort discard_mortality",
    "size": "year season sample_size",
}
_DEFAULTS = {
    "fleet": 1,
    "season": 1,
    "sex": Sex.MALE,
    "type": CatchType.TOTAL,
    "units": Units.NUMBERS,
    "shell": 0,
    "maturity": 0,
    "timing": 0,
    "multiplier": 1,
    "effort": 0,
    "averaged": 0,
    "discard_mortality": 0.2,
    "cv": "CV",
}


class Codes(TypedDict, total=False):
    """Where rows belong. `fleet` is a name or a number; the rest are as `advance` spells them."""

    case: Case | str | PathLike[str] | None
    fleet: str | int | None
    season: int | None
    sex: str | None
    type: str | None
    shell: str | None
    maturity: str | None


class Options(RecordOptions, Codes, total=False):
    """The options that every command with rows for a data file takes."""


def kilograms_in(unit: str) -> float:
    tonnes = tonnes_in(unit)
    if tonnes is None:
        raise InputError(f"the weight unit must be one such as g, kg, t or lb, not {unit!r}")
    return 1e3 * tonnes


def open_case(case: Case | str | PathLike[str] | None, records: Records) -> Case | None:
    if case is not None and not isinstance(case, Case):
        case = load(locate(Path(case), dat=None, prj=None), None)
    if case:
        records.inputs += dict.fromkeys(source.path for source in case.sources.values())
    return case


def opened(
    source: Any, expect: Sequence[str | None], options: Options, *, filtered: bool = True
) -> tuple[Records, "DataRows"]:
    """A command's records, and the writer of its rows. If `filtered`, `keep` has been applied."""
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword arguments: {listed(sorted(unknown))}")
    records = Records(
        source,
        expect,
        keep=options.get("keep", ()),
        sheet=options.get("sheet"),
        decimal=options.get("decimal"),
        encoding=options.get("encoding"),
    )
    if filtered:
        records.keep(parse_conditions(options.get("keep", ())))
    return records, DataRows(records, options)


class DataRows:
    """Gathers the rows of one or more series, and gives their two files."""

    def __init__(self, records: Records, codes: Codes) -> None:
        self.case = open_case(codes.get("case"), records)
        self.warnings = records.warnings
        self.given = self._codes(dict(codes))
        self._text: list[str] = []
        self._records: list[dict[str, Any]] = []

    def series(self, kind: str, number: int | None, **implied: Any) -> "Series":
        """A series of this kind. `implied` holds codes that follow from what was estimated."""
        if number is not None:
            number = whole_number("the series", number, 1)
        return Series(self, kind, number, implied | self.given)

    def add(self, lines: Sequence[str], records: Sequence[dict[str, Any]]) -> None:
        self._text += lines
        self._records += records

    def files(self) -> dict[str, str]:
        if not self._records:
            return {}
        return {"rows.dat": "\n".join(self._text), "advance.csv": csv_of_records(self._records)}

    def _codes(self, given: dict[str, Any]) -> dict[str, Any]:
        """The data file's codes for the options that were given."""
        codes: dict[str, Any] = {
            name: _code(name, given[name]) for name in _CODES if given.get(name) is not None
        }
        dimensions = self.case.data.dimensions if self.case else None
        if given.get("season") is not None:
            seasons = dimensions.seasons if dimensions else _MOST_CODES
            codes["season"] = whole_number("the season", given["season"], 1, seasons)
        if given.get("fleet") is not None:
            codes["fleet"] = _fleet_number(given["fleet"], dimensions.fleets if dimensions else ())
        return codes


def _code(name: str, given: Any) -> IntEnum:
    """The code of a sex, type, shell or maturity, from its word or its number."""
    kind, word = _CODES[name], level_key(given)
    by_number = {str(code.value): code for code in kind}
    if word in by_number:
        return by_number[word]
    by_word = {code.name.lower(): code for code in kind}
    if kind is Sex:
        by_word["both"] = Sex.UNDETERMINED
    check_choice(name, word, by_word)
    return by_word[word]


def _fleet_number(fleet: Any, fleets: Sequence[str]) -> int:
    """From its number, or its name among the case's `fleets`."""
    number = number_in(str(fleet), ".")
    if number is not None:
        return whole_number("the fleet", number, 1, len(fleets) or _MOST_CODES)
    if not fleets:
        raise InputError(f"give the fleet {fleet!r} by its number, or give --case")
    names = [name.casefold() for name in fleets]
    check_choice("the fleet", str(fleet).casefold(), names)
    return names.index(fleet.casefold()) + 1


class Series:
    """One series of rows. `past` holds the case's own rows of it by year, if it has any."""

    def __init__(self, rows: DataRows, kind: str, number: int | None, codes: dict[str, Any]):
        self._rows, self._kind, self._case = rows, kind, rows.case
        self._warn = rows.warnings.append
        self._names = _COLUMNS[kind].split()
        self._codes = {name: code for name, code in codes.items() if name in self._names}
        self._unit, self._divisor = "", 1.0
        self.number = number
        self.past: dict[int, dict[str, Any]] = self._match() if self._case else {}
        self.latest = self.past[max(self.past)] if self.past else {}

    @property
    def sex(self) -> int:
        """The rows' sex, as the case's series has it or as given; 0 for both."""
        return self.latest.get("sex", self._codes.get("sex", 0))

    def _match(self) -> dict[int, dict[str, Any]]:
        assert self._case
        data, kind = self._case.data, self._kind
        tables = data.catches if kind == "catch" else data.compositions
        numbered: list[tuple[int, Any]] = (
            [(row.series, row) for row in data.indices]
            if kind == "index"
            else [(number, row) for number, rows in enumerate(tables, 1) for row in rows]
        )
        count = max((number for number, _ in numbered), default=0)
        telling = [name for name in ("fleet", *_CODES) if name in self._names]
        matches: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = {}
        for number, row in numbered:
            codes = {name: getattr(row, name) for name in telling}
            is_alike = all(self._codes.get(name, code) == code for name, code in codes.items())
            if is_alike and self.number in (None, number):
                fields = asdict(row) | {"series": number, "line": row.where and row.where.text}
                matches.setdefault((number, *codes.values()), {})[row.year] = fields
        if not matches:
            if self.number and self.number <= count:
                wanted = self._described({n: c for n, c in self._codes.items() if n in telling})
                raise InputError(f"the case's {kind} series {self.number} has no rows of {wanted}")
            self.number = self.number or count + 1
            self._warn(
                f"The case has no such {kind} series, so these rows are of a new one, "
                f"{self.number}. Paste them in, and give it its lines in the control file."
            )
            return {}
        first, *others = matches
        if others:
            choices = (
                f"{each[0]} ({self._described(dict(zip(telling, each[1:], strict=True)))})"
                for each in matches
            )
            self._warn(
                f"The rows could be of {kind} series {listed(choices)}. rows.dat takes the first; "
                "choose with --series, --fleet or --sex."
            )
        else:
            self.number = first[0]
            self._codes = dict(zip(telling, first[1:], strict=True)) | self._codes
        return matches[first]

    def _described(self, codes: Mapping[str, Any]) -> str:
        assert self._case
        fleets = self._case.data.dimensions.fleets
        return " ".join(
            fleets[code - 1] if name == "fleet" else code.name.lower()
            for name, code in codes.items()
            if code or name == "type"
        )

    def use_unit(self, unit: str | None) -> Units:
        """Settle the rows' unit: as given, or as the case names it for this series, or crab."""
        if unit is None and self._case:
            unit = self._unit_of_case(self._case)
        elif unit is None:
            self._warn("The rows are in single crab. Give the model's own unit with --unit.")
        self._unit = unit or "crab"
        if tonnes_in(self._unit):
            units, self._divisor = Units.BIOMASS, kilograms_in(self._unit)
        elif crab := crab_in(self._unit):
            units, self._divisor = Units.NUMBERS, crab
        else:
            raise InputError(
                "the unit must be one such as crab, thousands, millions, t, thousand_t or "
                f"million_lb, not {unit!r}"
            )
        self._codes["units"] = units
        if self.latest.get("units", units) != units:
            self._warn(f"The case's series is not of {units.name.lower()}, as these rows are.")
        if self._kind == "catch":
            self._codes["multiplier"] = 1
        return units

    def _unit_of_case(self, case: Case) -> str:
        if self.latest.get("units") == Units.BIOMASS:
            label, size_of = case.settings.weight_unit, tonnes_in
        else:
            label, size_of = case.settings.numbers_unit, crab_in
        if not (is_named(label) and size_of(label)):
            raise InputError(f"the case calls its unit {label!r}; name it with --unit")
        self._warn(
            f"The rows are in {label}, as the case labels its unit. GMACS only prints that "
            "label, so it can be wrong; --unit settles it."
        )
        return label

    def add_compositions(
        self, title: str, years: np.ndarray, sample_sizes: np.ndarray, proportions: np.ndarray
    ) -> None:
        """`proportions` is by year and size class."""
        rows = zip(rows_of(year=years, sample_size=sample_sizes), proportions.tolist(), strict=True)
        self.add(title, [row | {"shares": shares} for row, shares in rows])

    def add(self, title: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Each row has its `year` and its values. `observed` is in crab or kg if a unit is used."""
        if not rows:
            return
        if self._unit:
            rows = [{**row, "observed": row["observed"] / self._divisor} for row in rows]
            self._compare(rows)
        self._warn_of_guessed_codes()
        records = [self._for_advance(row) for row in rows]
        if self._unit:
            title += f", in {self._unit.replace('_', ' ')}"
        count = f"{len(rows)} {'row' if len(rows) == 1 else 'rows'}"
        header, *lines = self._for_pasting(rows)
        self._rows.add(
            [f"# {title}: {count}", f"# {header}", *(f"  {line}" for line in lines), ""], records
        )

    def _warn_of_guessed_codes(self) -> None:
        unsaid = [name for name in ("fleet", "season") if name not in self._codes]
        if unsaid and not self.past:
            guessed = " and ".join(f"{name} 1" for name in unsaid)
            flags = " and ".join(f"--{name}" for name in unsaid)
            other = "" if self._case else ", or --case and --series"
            self._warn(f"rows.dat has {guessed}. Give {flags}{other}.")

    def _for_pasting(self, rows: Sequence[Mapping[str, Any]]) -> list[str]:
        """A header and a line for each row. What a row leaves unsaid is as the case has it."""
        names = self._layout()
        defaults = _DEFAULTS | dict.fromkeys(("series", "cv_series"), self.number or 1)
        classes = len(rows[0].get("shares", ()))
        cells = [[*names, *(f"size_{n + 1}" for n in range(classes))]]
        for row in rows:
            of_case = self.past.get(row["year"], self.latest | {"effort": 0})
            full = {**defaults, **of_case, **self._codes, **row}
            values = [*(full[name] for name in names), *row.get("shares", ())]
            cells.append([_spelt(value) for value in values])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return [" ".join(map(str.rjust, line, widths)) for line in cells]

    def _for_advance(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """A row of advance.csv, which has only what is known: `advance` fills in the rest."""
        record = {"kind": self._kind, "year": row["year"]}
        if self.number:
            record["series"] = self.number
        record |= {**self._codes, **row}
        for number, share in enumerate(record.pop("shares", ()), 1):
            record[f"size_{number}"] = share
        return {name: _as_advance_reads(value) for name, value in record.items()}

    def _layout(self) -> list[str]:
        """The columns of the case's own rows, told from the line of its latest, which may wrap."""
        names = list(self._names)
        if self._case and self._kind == "index":
            names = names if self._case.version.layout.data.index_series_column else names[:-1]
        source = self._case.sources["data"].path if self._case else None
        if not self.latest or (source and source.suffix.lower() in (".yaml", ".yml")):
            return names
        values = [
            number_in(word, ".") for word in (self.latest["line"] or "").partition("#")[0].split()
        ]
        labelled = _LABELLED_COLUMNS[self._kind].split()
        layouts = [names, labelled]
        if self._kind == "catch":
            layouts.append([*labelled[:-1], "averaged", labelled[-1]])
        for layout in layouts:
            codes = [self.latest[name] for name in layout]
            if values[: len(codes)] == codes if self._kind == "size" else len(values) == len(codes):
                return layout
        self._warn(
            f"The case's {self._kind} rows are laid out otherwise than rows.dat; "
            "use advance.csv, or compare the columns before you paste."
        )
        return names

    def _compare(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Warn of rows on another scale than the case's own, as a wrong unit would make them."""
        past = {y: r["observed"] * r.get("multiplier", 1) for y, r in self.past.items()}
        past = {year: value for year, value in past.items() if value > 0}
        new = {row["year"]: row["observed"] for row in rows if row["observed"] > 0}
        if not past or not new:
            return
        if shared := [new[year] / past[year] for year in new if year in past]:
            ratio, most = np.median(shared), 1.5
        else:
            ratio, most = np.median(list(new.values())) / np.median(list(past.values())), 10
        if not 1 / most < ratio < most:
            self._warn(
                f"The rows are about {ratio:.3g} times those of the case's {self._kind} series. "
                "Check --unit and --series."
            )


def _as_advance_reads(value: Any) -> Any:
    """Codes as words, and numbers to the digits that `rows.dat` has."""
    if isinstance(value, IntEnum):
        return value.name.lower()
    return float(_spelt(value)) if isinstance(value, float) else value


def _spelt(value: Any) -> str:
    return value if isinstance(value, str) else f"{float(value):.9g}"
