"""Carry an assessment into the next year, in its author's own files."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from gmacspy.cases.advance import describing
from gmacspy.cases.advance.bridge import bridge_fits
from gmacspy.cases.advance.carrying import carried
from gmacspy.cases.advance.editing import with_last_line
from gmacspy.cases.advance.new_rows import with_records, with_season_shares
from gmacspy.cases.advance.next_year import NextYear
from gmacspy.cases.advance.records import SHARES, Record, read_records
from gmacspy.cases.checks import check_model
from gmacspy.errors import InputError, Location, Problems
from gmacspy.estimation.starts import carried_over
from gmacspy.formats.case import ROLES, read_unchecked
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.diagnose.tracing import has_text_files, trace
from gmacspy.formats.load import load
from gmacspy.formats.locate import CaseFiles
from gmacspy.formats.random_file import RANDOM_FILE, random_file_text
from gmacspy.formats.sections import read_settings
from gmacspy.formats.titles import stating_version
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file, par_of
from gmacspy.plausibility import input_warnings
from gmacspy.results.inputs import write_case
from gmacspy.results.pins import pin_of, start_from
from gmacspy.runs.analysis import SILENT, Listener, check_option
from gmacspy.spec import validation
from gmacspy.spec.case import Case, Source
from gmacspy.tables.table import Table

AnyPath = str | PathLike[str]

CHANGES, BRIDGE, BRIDGE_PAR = "changes.txt", "bridge.csv", "bridge.par"


@dataclass(repr=False)
class Advanced:
    """Next year's case, and how `advance` made it. Each list holds sentences.

    Attributes
    ----------
    case
        The new case, as its files state it.
    changes
        What was changed, with the file and the line.
    choices
        What only the author can decide, and what stands there for now.
    without_data
        The series that got no new row.
    warnings
        Likely slips in the new case, and the warnings of the bridge's fits.
    bridge
        A row for each step of the bridge, with its MMB, B_MSY and OFL; None if none was asked for.
    problems
        Why the bridge is not to be trusted. Empty if it is.
    """

    case: Case
    changes: list[str]
    choices: list[str]
    without_data: list[str]
    warnings: list[str]
    bridge: Table | None = None
    problems: list[str] = field(default_factory=list)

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
    move_windows: int = 0,
    keep_lags: bool = False,
) -> Advanced:
    """Write next year's files for a case. Bad input raises `InputError`, and nothing is written.

    Parameters
    ----------
    case
        Last year's case, as `load_case` read it.
    out
        The folder to write to.
    data
        CSV files or workbooks of new catch, index and size rows, and season shares.
    bridge
        Whether to fit last year's case, and then add each new series in turn.
    pin
        A par file from which the bridge's first fit starts.
    overwrite
        Whether to replace files in `out`. The case's own are never replaced.
    engine
        What computes the bridge's gradients, as in `fit`.
    progress
        Hears the list of changes, the warnings and each step of the bridge.
    move_windows
        A range of up to this many years in the projection file moves on whole. A longer one keeps
        its first year.
    keep_lags
        Whether recruitment deviations, and ranges in the projection file, that ended under 10 years
        before the last year end one year later. Otherwise they stay.

    Returns
    -------
    Advanced
        The new case, with the lists of changes and choices, and any bridge.
    """
    check_option("move_windows", move_windows, 0)
    folder = Path(out)
    tables = [Path(each) for each in ([data] if isinstance(data, str | PathLike) else data)]
    start = pin_of(case, pin)
    if pin and not (bridge or case.settings.use_pin):
        raise InputError("a pin only starts the bridge's first fit: ask for the bridge too")
    inputs = [*tables, *(each.path for each in (*case.sources.values(), start) if each)]

    advanced = _advanced(case, tables, folder, int(move_windows), keep_lags, progress)
    new = advanced.case
    files = {source.path.name: source.content for source in new.sources.values()}
    if case.settings.use_pin and start:
        files["gmacs.pin"] = _carried_pin(case, new, start)
        advanced.changes.append("gmacs.pin: last year's values, in the new order of parameters")
    files[CHANGES] = f"{advanced}\n".encode()
    write_case(
        files, folder, inputs=inputs, overwrite=overwrite, stale=(BRIDGE, BRIDGE_PAR, RANDOM_FILE)
    )
    progress.say(f"\n{advanced}\n")
    for warning in advanced.warnings:
        progress.warn(warning)
    if bridge:
        fits = bridge_fits(case, new, start, engine, progress)
        advanced.bridge, advanced.problems = fits.table, fits.problems
        advanced.warnings += fits.warnings
        files = {BRIDGE: fits.table.csv().encode(), BRIDGE_PAR: par_of(fits.last_fit).encode()}
        write_case(files, folder, inputs=inputs, overwrite=overwrite)
        for warning in fits.warnings:
            progress.warn(warning)
    return advanced


def _advanced(
    case: Case,
    tables: list[Path],
    folder: Path,
    move_windows: int,
    keep_lags: bool,
    progress: Listener,
) -> Advanced:
    """The new case, checked and described, with its files' text. Nothing is written yet."""
    old, cursors = trace(case) if has_text_files(case) else (case, {})
    if any(getattr(old, role) != getattr(case, role) for role in ROLES):
        raise InputError("this case was changed after it was read; advance it as its files have it")
    old = replace(
        old, sources=case.sources, repairs=case.repairs, random_effects=case.random_effects
    )
    plan = NextYear(old, move_windows, keep_lags)
    records, warnings = list[Record](), list[str]()
    for path in tables:
        rows, account, notes = read_records(path, plan.case.data.dimensions)
        progress.say(account)
        records += rows
        warnings += notes
    shares = [record for record in records if record.kind == SHARES]
    observations = [record for record in records if record.kind != SHARES]
    data, added = with_records(with_season_shares(plan.case.data, shares), observations)
    new = replace(plan.case, data=data)
    warnings += _checked(new)

    counts: list[tuple[Location, str]] = []
    if cursors:
        sources, counts = carried(old, new, cursors, folder)
        if case.random_effects:
            listed = random_file_text(case.random_effects).encode()
            sources["random"] = Source(folder / RANDOM_FILE, listed)
    else:
        whole = Source(folder / case.sources["control"].path.name, yaml_text(new).encode())
        sources = dict.fromkeys(case.sources, whole)
        if yaml_text(case).encode() != case.sources["control"].content:
            warnings.append("A YAML case is written afresh, without its comments and layout.")
    new = replace(new, sources=sources)
    if cursors and _version_detected(new) != case.version.name:
        new = _with_version_stated(new)
        counts.append(describing.last_line(new, f"a comment keeps it GMACS {case.version.name}"))
        if (other := _version_detected(new)) != case.version.name:
            warnings.append(
                f"The case is for GMACS {case.version.name}, but in {folder} it will be read as "
                f"{other}, as a run of that version lies there. Give --gmacs-version "
                f"{case.version.name} to each command, or remove that run."
            )
    new = _read_again(new)

    changes, choices = describing.of_plan(new, plan, {each.fields["year"] for each in shares})
    of_rows, to_choose = describing.of_rows(new, added)
    changes += of_rows + [describing.at_line(*count) for count in counts]
    if _names(new) != _names(case):
        changes.append(f"gmacs.dat: it names {', '.join(_names(new))}")
    if revised := sum(1 for row in added if row.replaced):
        warnings.append(f"The new data replace {revised} of last year's rows; see above.")
    lacking = list(describing.without_data(new, {row.series for row in added}))
    return Advanced(new, changes, choices + to_choose, lacking, warnings + input_warnings(new))


def _checked(new: Case) -> tuple[str, ...]:
    """Raises whatever would stop a fit of the new case, and returns its warnings."""
    if problems := list(validation.problems(new)):
        raise Problems(problems)
    try:
        return check_model(new, None).warnings
    except InputError as error:
        error.cause = f"{error.cause}\nThis is with one more year, so nothing was written.".lstrip()
        raise


def _files_of(case: Case) -> CaseFiles:
    """Where the case's files will be, once they are written."""
    listing, settings = case.sources.get("settings"), case.settings
    if listing and has_text_files(case):
        settings = read_settings(Cursor(listing))
    data, control, projection = (case.sources[role].path for role in ROLES)
    return CaseFiles(control.parent, settings, listing, data, control, projection)


def _read_again(case: Case) -> Case:
    """The case as its new files state it, so that each row knows its new line."""
    files, version = _files_of(case), case.version.name
    if has_text_files(case):
        again = read_unchecked(files, version, case.sources)
        return replace(
            again, repairs=case.repairs, random_effects=case.random_effects, sources=case.sources
        )
    return replace(load(files, version), repairs=case.repairs)


def _version_detected(case: Case) -> str:
    """The version that the files would be read as, if none were named."""
    return read_unchecked(_files_of(case), None, case.sources).version.name


def _with_version_stated(case: Case) -> Case:
    control = case.sources["control"]
    content = with_last_line(control.content, stating_version(case.version.name))
    return replace(case, sources=case.sources | {"control": Source(control.path, content)})


def _carried_pin(old: Case, new: Case, pin: Source) -> bytes:
    """ADMB reads a pin by place, so last year's would shift every value after the first new one."""
    before, after = Model(old), Model(new).parameters
    names = [entry.name for entry in before.parameters.entries]
    values = carried_over(after, names, start_from(before, pin).values)
    return par_file(after, values, 0.0, 0.0).encode()


def _names(case: Case) -> list[str]:
    return [getattr(case.settings, f"{role}_file") for role in ROLES]
