"""Carry the differences between two specs into the author's own files.

Each number of a traced spec knows where it stands, and keeps that as the spec is changed. So a
changed number is written over the old one, and a new row is a copy of the row it was made from.
The files are then read back, and must give the new spec exactly.
"""

from collections.abc import Iterator
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any

from gmacspy.cases.advance.editing import EditedFile
from gmacspy.errors import InputError, Location, unsupported
from gmacspy.formats.case import ROLES
from gmacspy.formats.diagnose.tracing import Step, Traced, TracingCursor, trace, traced_in
from gmacspy.formats.trees import mismatches, path_name, stored_fields
from gmacspy.results.inputs import file_names
from gmacspy.spec.case import Case, Source

_BLOCKS = "number of blocks"


def carried(
    old: Case, new: Case, cursors: dict[str, TracingCursor], folder: Path
) -> tuple[dict[str, Source], list[tuple[Location, str]]]:
    """By role, the files of `new` as they will stand in `folder`; and the counts that changed.

    `old` is the traced case.
    """
    carrier = _Carrier(old, new, cursors)
    names = carrier.name_files()
    sources = {
        role: Source(folder / names[role], file.content()) for role, file in carrier.files.items()
    }
    option = f"advancing these files of GMACS {old.version.name}"
    try:
        again, later = trace(replace(new, sources=sources))
    except InputError as error:
        raise unsupported(option, None, f"once changed, they would not read ({error})") from None
    for role in ROLES:
        for path, _, _ in mismatches(getattr(new, role), getattr(again, role), (role,)):
            raise unsupported(option, None, f"they have no place for the new {path_name(path)}")
    return sources, [each for role in ROLES for each in _recounts(cursors[role], later[role])]


def _recounts(old: TracingCursor, new: TracingCursor) -> Iterator[tuple[Location, str]]:
    was, now = (
        [at for at, name in enumerate(cursor.names) if "rows" in name or _BLOCKS in name]
        for cursor in (old, new)
    )
    for a, b in zip(was, now, strict=True):
        if (before := old.tokens.words[a]) != (after := new.tokens.words[b]):
            yield new.tokens.places[b], f"{new.names[b]} changed from {before} to {after}"


def _word(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


class _Carrier:
    def __init__(self, old: Case, new: Case, cursors: dict[str, TracingCursor]) -> None:
        self._old, self._new, self._cursors = old, new, cursors
        self.files = {role: EditedFile(old.sources[role]) for role in cursors}
        self._extend_periods()
        for role in ROLES:
            for value, word in self._differences(getattr(old, role), getattr(new, role), (role,)):
                self.files[value.role].set(value.position, word)
        self._recount()

    def _differences(self, old: Any, new: Any, path: tuple[Step, ...]) -> list[tuple[Traced, str]]:
        """The numbers to write over. Rows that `new` has more are added on the way."""
        if old == new:
            return []
        if is_dataclass(old):
            names = [field.name for field in stored_fields(old)]
            pairs = [(name, getattr(old, name), getattr(new, name)) for name in names]
        elif isinstance(old, tuple):
            kept = new if len(old) == len(new) else self._add_rows(old, new, path)
            pairs = list(zip(range(len(old)), old, kept, strict=True))  # type: ignore[arg-type]
        elif isinstance(old, Traced):
            is_signed = "year" in self._cursors[old.role].names[old.position]
            is_signed &= self._cursors[old.role].tokens.words[old.position].startswith("-")
            return [(old, _word(-new if is_signed else new))]
        else:  # a code such as 0 for the last year, which needs no change
            return []
        return [each for step, a, b in pairs for each in self._differences(a, b, (*path, step))]

    def _add_rows(self, old: tuple[Any, ...], new: tuple[Any, ...], path: tuple[Step, ...]) -> Any:
        """Write the rows that only `new` has, and return its others, which pair with `old`'s."""
        if "season_shares" in path:  # any year's may be new, and the added row is the last
            self._add_row(old[-1], new[-1], path, above=False)
            return new[:-1]
        kept: list[Any] = []
        for row in new:
            following = old[len(kept)] if len(kept) < len(old) else None
            if getattr(row, "year", row) is getattr(following, "year", following):
                kept.append(row)
                continue
            shared = {value.position for value in traced_in(row)}
            above = not kept or any(value.position in shared for value in traced_in(following))
            self._add_row(following if above else old[len(kept) - 1], row, path, above=above)
        return tuple(kept)

    def _add_row(self, model: Any, row: Any, path: tuple[Step, ...], *, above: bool) -> None:
        first = next(traced_in(model))
        cursor, held = self._cursors[first.role], {each.position for each in traced_in(model)}
        held.update(*(row.positions for row in cursor.rows if held.intersection(row.positions)))
        span = range(min(held), max(held) + 1)
        words = {value.position: word for value, word in self._differences(model, row, path)}
        comment = "" if words else f"added on advancing to {self._new.data.dimensions.last_year}"
        if "covariates" in path:  # the spec holds neither a value's year nor the last year
            year = next(at for at in span if "year" in cursor.names[at])
            end = self._named(first.role, "covariate", "last year")[int(path[2])]
            words[year] = self._later(cursor, year)
            self.files[first.role].set(end, self._later(cursor, end))
        if "block_groups" in path:
            count = self._named(first.role, _BLOCKS)[int(path[-1])]
            self.files[first.role].set(count, self._later(cursor, count))
        self.files[first.role].copy(span, words, comment, above=above)

    def _named(self, role: str, *words: str) -> list[int]:
        names = self._cursors[role].names
        return [at for at, name in enumerate(names) if all(word in name for word in words)]

    def _later(self, cursor: TracingCursor, position: int, by: int = 1) -> str:
        return _word((cursor.tokens.numbers[position] or 0) + by)

    def _recount(self) -> None:
        """Raise the data file's counts of rows. Indices have a count each, or one for all."""
        old, new = self._old.data, self._new.data
        series = range(1, len(old.index_is_retained) + 1)
        was, now = ([row.series for row in data.indices] for data in (old, new))
        gains = {
            "catch": [len(b) - len(a) for a, b in zip(old.catches, new.catches, strict=True)],
            "index": [now.count(number) - was.count(number) for number in series],
            "composition": [
                len(b) - len(a) for a, b in zip(old.compositions, new.compositions, strict=True)
            ],
        }
        for kind, gained in gains.items():
            counts = self._named("data", kind, "rows")
            for at, more in zip(counts, gained if counts[1:] else [sum(gained)], strict=False):
                if more:
                    self.files["data"].set(at, self._later(self._cursors["data"], at, more))

    def _extend_periods(self) -> None:
        """Before block groups, each row of a curve gave its own years, and M's gave their nodes."""
        if self._old.version.layout.control.block_groups:
            return
        cursor, end = self._cursors["control"], self._old.data.dimensions.last_year
        numbers, periods = cursor.tokens.numbers, list[tuple[str, int, int]]()
        for row in cursor.rows:
            years = [at for at in row.positions if cursor.names[at].endswith("st year")]
            if len(years) == 2:
                periods.append((row.name, years[0], years[1]))
        starts = {(name, numbers[first]) for name, first, _ in periods}
        ends = [
            at
            for name, _, at in periods
            if any(
                numbers[at] == year and (name, year + 1) not in starts for year in (end, end + 1)
            )
        ]
        for row in (row for row in cursor.rows if "years of M" in row.name):
            before, last = [0, 0, *numbers[row.positions.start : row.positions.stop]][-2:]
            if last and last in (end + 1, end + 2) and before != last - 1:
                ends.append(row.positions[-1])
        for at in ends:
            self.files["control"].set(at, self._later(cursor, at))

    def name_files(self) -> dict[str, str]:
        """Each file keeps its name. `gmacs.dat` is changed if it looked for one elsewhere."""
        case, plain = self._old, file_names(self._old)
        names = {role: source.path.name for role, source in case.sources.items()}
        for role in ROLES if "settings" in names else ():
            stated = getattr(case.settings, f"{role}_file")
            if stated.casefold() != names[role].casefold():
                names[role], words = plain[role], self._cursors["settings"].tokens.words
                self.files["settings"].set(words.index(stated), plain[role])
        return names
