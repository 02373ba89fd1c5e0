"""Read a case from GMACS's files or from YAML, and raise all of its problems together."""

from collections.abc import Iterator
from dataclasses import replace

from gmacspy.errors import InputError, Problems
from gmacspy.formats.case import ROLES, VersionMisfit, read_unchecked
from gmacspy.formats.diagnose.ragged import ragged_rows
from gmacspy.formats.inspection import Inspection
from gmacspy.formats.limits import oversize, stray_years
from gmacspy.formats.locate import CaseFiles, find_named, missing_files
from gmacspy.formats.other_layouts import is_development, other_layout
from gmacspy.formats.random_file import RANDOM_FILE, read_random_file
from gmacspy.formats.text import read_source, tokens_of
from gmacspy.formats.titles import run_beside
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.formats.yaml.read import YamlCase
from gmacspy.spec import validation
from gmacspy.spec.case import Case, Source

_FEW_PROBLEMS = 6  # in files that then read to their ends: slips, and not another layout
_LIST_HINT = "If that line is right, a list at or above it has an entry too many or too few."


class Unread(Problems):
    """`case` has guesses in place of bad values, if the files could be read to their ends."""

    case: Case | None = None
    is_consistent = False  # it passes the checks across values, so a model can be built


def load(files: CaseFiles, version_name: str | None) -> Case:
    if files.settings_source and is_yaml(files.settings_source.path):
        case, errors = _read_yaml(files, files.settings_source, version_name)
    else:
        case, errors = _read_text(files, version_name)
    across = [*stray_years(case), *validation.problems(case), *oversize(case)] if case else []
    if case and not errors and not across:
        return case if is_yaml(files.control) else _with_random_file(case, files)
    guessed = {problem.where for problem in errors} - {None}
    error = Unread(errors + [problem for problem in across if problem.where not in guessed])
    error.case, error.is_consistent = case, not across
    raise error


def _with_random_file(case: Case, files: CaseFiles) -> Case:
    if not (path := find_named(files.folder, RANDOM_FILE)).is_file():
        return case
    source = read_source(path, "list of random effects")
    sources = case.sources | {"random": source}
    return replace(case, random_effects=read_random_file(source), sources=sources)


def _source(files: CaseFiles, role: str) -> Source:
    return read_source(getattr(files, role), f"{role} file")


def _not_text(files: CaseFiles) -> Iterator[InputError]:
    for role in ROLES:
        try:
            tokens_of(_source(files, role))
        except InputError as error:
            yield error


def _read_text(files: CaseFiles, version_name: str | None) -> tuple[Case | None, list[InputError]]:
    if unusable := list(missing_files(files)) or list(_not_text(files)):
        return None, unusable
    try:
        case = read_unchecked(files, version_name)
        return case, list(ragged_rows(case))
    except InputError as error:
        if not isinstance(error, VersionMisfit):
            raise
        version = error.version
        if refusal := _other_layout(files):
            return None, [refusal]
        inspection = Inspection(version, files.settings, lambda r: tokens_of(_source(files, r)))
        if not version_name:
            inspection = inspection.in_likeliest_version()
        errors = inspection.problems or [error]
        if not version_name and not (inspection.is_read and len(errors) <= _FEW_PROBLEMS):
            basis = f"No version's layout fits; that of GMACS {inspection.version.name} is nearest."
            errors[-1].cause = "\n".join(filter(None, (errors[-1].cause, basis)))
        return inspection.case, errors


def _other_layout(files: CaseFiles) -> InputError | None:
    """For files that did not read: the refusal, if they are in a layout that is not supported."""
    data, control, projection = (tokens_of(_source(files, role)) for role in ROLES)
    refusal, run = other_layout(data, control, projection), run_beside(files.folder)
    if refusal and run and is_development(run.version):
        refusal.cause += f"\nThe run in {run.report} was by GMACS {run.version}."
    return refusal


def _read_yaml(
    files: CaseFiles, source: Source, version_name: str | None
) -> tuple[Case | None, list[InputError]]:
    """`--dat` and `--prj` put a GMACS file in place of that part of the YAML."""
    stored = YamlCase(source, version_name)
    others = {role: _source(files, role) for role in ROLES if getattr(files, role) != source.path}
    tokens = stored.tokens() | {role: tokens_of(each) for role, each in others.items()}
    inspection = Inspection(stored.written.version, files.settings, tokens.__getitem__)
    read, errors = inspection.case, inspection.problems
    if errors:
        readers = [pair for pair in inspection.readers.items() if pair[0] not in others]
        lists = [e for role, own in readers for e in stored.wrong_lengths(role, tokens[role], own)]
        if not lists and not read:
            errors[-1].cause = _LIST_HINT
        errors = lists or errors
    else:
        for role in (role for role in ROLES if role not in others):
            errors += stored.contradictions(role, getattr(read, role))
        errors += stored.problems_of_2_01()
    if errors:
        return None, [*stored.settings_problems(), *errors]
    sources = dict.fromkeys(("settings", *ROLES), source) | others
    case = replace(stored.case, sources=sources, **{role: getattr(read, role) for role in others})
    return case, list(stored.settings_problems())
