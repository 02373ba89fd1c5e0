"""Carry an assessment into the next year, in its author's own files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from gmacspy.cases.advance.bridge import bridge_fits
from gmacspy.cases.advance.carrying import carried
from gmacspy.cases.advance.new_rows import NewRow, all_series, series_name, with_records
from gmacspy.cases.advance.next_year import NextYear, Note
from gmacspy.cases.advance.records import read_records
from gmacspy.cases.checks import check_model
from gmacspy.errors import InputError, Location, Problems
from gmacspy.estimation.starts import carried_over
from gmacspy.formats.case import ROLES
from gmacspy.formats.diagnose.tracing import Lines, has_text_files, trace
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file, par_of
from gmacspy.plausibility import input_warnings
from gmacspy.results.inputs import write_case
from gmacspy.results.pins import pin_of, start_from
from gmacspy.runs.analysis import SILENT, Listener
from gmacspy.spec import validation
from gmacspy.spec.case import Case, Source
from gmacspy.tables.table import Table

AnyPath = str | PathLike[str]

CHANGES, BRIDGE, BRIDGE_PAR = "changes.txt", "bridge.csv", "bridge.par"


@dataclass(repr=False)
class Advanced:
    """Next year's case, and how it was made. Each list has a sentence for each item."""

    case: Case
    changes: list[str]
    choices: list[str]  # that only the author can make
    without_data: list[str]  # the series that have nothing new
    warnings: list[str]
    bridge: Table | None = None
    problems: list[str] = field(default_factory=list)  # why the bridge is not to be trusted

    def __repr__(self) -> str:
        return f"<Advanced {self.case!r}: {len(self.changes)} changes, {len(self.choices)} choices>"

    def __str__(self) -> str:
        lists = {
            "Changes": self.changes,
            "Your choices": self.choices,
            "Series without new data": self.without_data,
        }
        return "\n\n".join(
            "\n  ".join([f"{heading}:", *(items or ["none"])]) for heading, items in lists.items()
        )


def advance(
    case: Case,
    out: AnyPath,
    *,
    data: AnyPath | Iterable[AnyPath] = (),
    bridge: bool = False,
    pin: AnyPath | None = None,
    overwrite: bool = False,
    engine: str = "auto",
    progress: Listener = SILENT,
) -> Advanced:
    """Write next year's files to the folder `out`, with the rows of the CSV files in `data`.

    `bridge` also fits last year's case, from `pin` if one is given, and then adds each new series
    in turn. Bad input raises `InputError`, and nothing is written.
    """
    folder = Path(out)
    tables = [Path(each) for each in ([data] if isinstance(data, str | PathLike) else data)]
    start = pin_of(case, pin)
    if pin and not (bridge or case.settings.use_pin):
        raise InputError("a pin only starts the bridge's first fit: ask for the bridge too")
    stale = [name for name in (BRIDGE, BRIDGE_PAR) if (folder / name).is_file()]
    if stale and not overwrite:
        raise InputError(
            f"{folder} already holds {', '.join(stale)}. "
            "Choose another folder with --out, or replace them with --overwrite."
        )
    inputs = [*tables, *(each.path for each in (*case.sources.values(), start) if each)]

    new, plan, added, counts, warnings = _next_case(case, tables, folder)
    files = {source.path.name: source.content for source in new.sources.values()}
    if case.settings.use_pin and start:
        files["gmacs.pin"] = _carried_pin(case, new, start)
    write_case(files, folder, inputs=inputs, overwrite=overwrite)
    new = replace(
        load(locate(new.sources["control"].path), case.version.name), repairs=case.repairs
    )
    advanced = _described(new, plan, added, warnings)
    advanced.changes += [_said(*count) for count in counts]
    if _names(new) != _names(case):
        advanced.changes.append(f"gmacs.dat: it names {', '.join(_names(new))}")
    if "gmacs.pin" in files:
        advanced.changes.append("gmacs.pin: last year's values, in the new order of parameters")
    for name in stale:
        if not any((folder / name).samefile(own) for own in inputs):
            (folder / name).unlink()
    write_case({CHANGES: f"{advanced}\n".encode()}, folder, inputs=inputs, overwrite=True)
    progress.say(f"\n{advanced}\n")
    for warning in advanced.warnings:
        progress.warn(warning)
    if bridge:
        advanced.bridge, advanced.problems, last = bridge_fits(case, new, start, engine, progress)
        files = {BRIDGE: advanced.bridge.csv().encode(), BRIDGE_PAR: par_of(last).encode()}
        write_case(files, folder, inputs=inputs, overwrite=overwrite)
    return advanced


def _next_case(
    case: Case, tables: list[Path], folder: Path
) -> tuple[Case, NextYear, list[NewRow], list[tuple[Location, str]], list[str]]:
    """The new case, checked and with its files' text; how it was made; and what to warn of."""
    old, cursors = trace(case) if has_text_files(case) else (case, {})
    if any(getattr(old, role) != getattr(case, role) for role in ROLES):
        raise InputError("this case was changed after it was read; advance it as its files have it")
    old = replace(old, sources=case.sources, repairs=case.repairs)
    plan, records, warnings = NextYear(old), [], []
    for path in tables:
        found, notes = read_records(path, plan.case.data.dimensions)
        records += found
        warnings += notes
    data, added = with_records(plan.case.data, records)
    new = replace(plan.case, data=data)
    if problems := list(validation.problems(new)):
        raise Problems(problems)
    try:
        warnings += check_model(new, None).warnings
    except InputError as error:
        error.cause = f"{error.cause}\nThis is with one more year, so nothing was written.".lstrip()
        raise
    if cursors:
        sources, counts = carried(old, new, cursors, folder)
    else:
        whole = Source(folder / case.sources["control"].path.name, yaml_text(new).encode())
        sources, counts = dict.fromkeys(case.sources, whole), []
        if yaml_text(case).encode() != case.sources["control"].content:
            warnings.append("A YAML case is written afresh, without its comments and layout.")
    return replace(new, sources=sources), plan, added, counts, warnings


def _carried_pin(old: Case, new: Case, pin: Source) -> bytes:
    """ADMB reads a pin by place, so last year's would shift every value after the first new one."""
    before, after = Model(old), Model(new).parameters
    names = [entry.name for entry in before.parameters.entries]
    values = carried_over(after, names, start_from(before, pin).values)
    return par_file(after, values, 0.0, 0.0).encode()


def _names(case: Case) -> list[str]:
    return [getattr(case.settings, f"{role}_file") for role in ROLES]


def _said(where: Location | None, text: str) -> str:
    return f"{Path(where.file).name}, line {where.line}: {text}" if where else text


def _described(case: Case, plan: NextYear, added: list[NewRow], warnings: list[str]) -> Advanced:
    lines, series = Lines(case), all_series(case.data)

    def told(notes: list[Note]) -> list[str]:
        return [_said(lines(*note.path), note.text) for note in notes]

    # A last year that is given as 0 stands on no line, and follows the model's by itself.
    changes = told([note for note in plan.changes if lines(*note.path)])
    choices = told(plan.choices)
    for new in sorted(added, key=lambda each: list(series).index(each.series)):
        where = next(row.where for row in series[new.series] if row == new.row)
        name = f"{series_name(case.data, new.series, new.row)} for {new.row.year}"
        changes.append(_said(where, _revision(name, new) if new.replaced else f"a row of {name}"))
        if new.inherited:
            values = ", ".join(f"{k.replace('_', ' ')} {v:g}" for k, v in new.inherited.items())
            choices.append(_said(where, f"{name} has {values}, as the CSV file gave none"))
    if revised := sum(bool(new.replaced) for new in added):
        warnings = [*warnings, f"The new data replace {revised} of last year's rows; see above."]
    lacking = list(_without_data(case, {new.series for new in added}))
    return Advanced(case, changes, choices, lacking, warnings + input_warnings(case))


def _revision(name: str, new: NewRow) -> str:
    pairs = ((key, was, getattr(new.row, key)) for key, was in vars(new.replaced).items())
    said = [
        "other proportions" if isinstance(was, tuple) else f"{key} {now:.10g} for {was:.10g}"
        for key, was, now in pairs
        if was != now
    ]
    return f"{name} is revised: {', '.join(said).replace('_', ' ')}"


def _without_data(case: Case, renewed: set[tuple[str, int]]) -> Iterator[str]:
    data = case.data
    for series, rows in all_series(data).items():
        if rows and series not in renewed:
            yield f"{series_name(data, series)}, which ends in {max(row.year for row in rows)}"
    points = data.ogives.points if data.ogives else ()
    for name, held in (("tag recaptures", data.tags), ("maturity ogives", points)):
        if held:
            yield f"{name}, which end in {max(row.year for row in held)}"
    if data.increments:
        yield "molt increments"
