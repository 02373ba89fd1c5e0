"""Make each scenario's case from the base case."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
import yaml

from gmacspy.cases.checks import check_model
from gmacspy.cases.draft import Draft
from gmacspy.errors import InputError, Problems
from gmacspy.estimation.starts import carried_over
from gmacspy.formats.case import ROLES, read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.scenarios import BASE, FORMAT_VERSION, Scenario, read_scenarios
from gmacspy.formats.sections import write_texts
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file
from gmacspy.plausibility import doubts
from gmacspy.results.inputs import FOLDER, file_names, input_copies
from gmacspy.results.runner import SINGLE_CALL, Runner
from gmacspy.spec.case import Case, Source
from gmacspy.tables.folder import checksum


@dataclass(frozen=True)
class Variant:
    """A scenario's inputs, which are all that its fit depends on."""

    name: str
    parent: str
    description: str
    case: Case
    pin: Source | None
    warnings: list[str]

    @property
    def task(self) -> str:
        """A name that changes with the inputs, so that only edited scenarios are fitted again."""
        inputs = b"".join(input_copies(self.case, self.pin).values())
        inputs += " ".join(self.case.repairs).encode()
        return f"{self.name} (inputs {checksum(inputs)[:10]})"


def make_variants(
    base: Case, pin: Source | None, scenarios: Sequence[Scenario], out: Path
) -> list[Variant]:
    """The base case and then each scenario's, all checked. Nothing is written.

    `out` is the folder in which their files will lie. The errors of all scenarios are raised
    together.
    """
    check_model(base, pin)
    of_base = {doubt.message: str(doubt) for doubt in doubts(base)}
    variants = [Variant(BASE, "", "", base, pin, list(of_base.values()))]
    drafts: dict[str, Draft] = {}
    problems: list[InputError] = []
    for scenario in scenarios:
        file = out / scenario.name / FOLDER / f"{base.sources['control'].path.stem}.yaml"
        start = Draft(base, file, scenario.where)
        if not (parent := start if scenario.parent == BASE else drafts.get(scenario.parent)):
            continue  # its parent has an error, which is listed
        try:
            draft = replace(start, case=parent.case, stated=parent.stated)
            for change in scenario.changes:
                draft = draft.changed(change)
            draft = draft.reread()
            _check_joined_weights(parent.case, draft)
            with draft.blaming():
                own_pin = _carried_pin(base, pin, draft) if pin else None
                check_model(draft.case, own_pin)
        except InputError as error:
            problems += error.problems if isinstance(error, Problems) else [error]
            continue
        drafts[scenario.name] = draft
        slips = [each.message for each in doubts(draft.case) if each.message not in of_base]
        warnings = [*draft.notes, *slips]
        if draft.case.settings.call_limit == 1 != base.settings.call_limit:
            warnings.append(SINGLE_CALL)
        if _as_stated(draft.case) == _as_stated(parent.case) and not (pin and draft.stated):
            warnings.append(f"its changes leave {scenario.parent} as it was")
        case = _in_form_of(base, draft)
        variants.append(
            Variant(scenario.name, scenario.parent, scenario.description, case, own_pin, warnings)
        )
    if problems:
        raise Problems(problems)
    return variants


def edited(case: Case, pin: Source | None, changes: Mapping[str, Any]) -> Case:
    """The case with changes that are given in Python, and with its `pin` carried over."""
    text = yaml.safe_dump(
        {"format_version": FORMAT_VERSION, "scenarios": {"edit": _plain(changes)}}, sort_keys=False
    )
    stated = read_scenarios(Source(Path("edit"), text.encode()))
    try:
        _, variant = make_variants(case, pin, stated.scenarios, Path())
    except InputError as error:
        if not error.where or error.where.file != "edit":
            raise
        refusal = InputError(f"{error.where.text.strip(' -')}: {error.message}")
        refusal.cause = getattr(error, "problems", [error])[0].cause
        raise refusal from None
    for warning in variant.warnings:
        warn(
            warning.replace(f"its changes leave {BASE}", "these changes leave the case"),
            stacklevel=3,
        )
    carried = {"pin": variant.pin} if variant.pin else {}
    return replace(variant.case, sources=variant.case.sources | carried)


def _plain(value: Any) -> Any:
    """A Python value as the numbers, text, lists and dicts that a scenario file can hold."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(each) for each in value]
    if not isinstance(value, str | int | float | None):
        raise InputError(f"a change must be of numbers, text, lists and dicts, not {value!r:.60}")
    return value


def _as_stated(case: Case) -> Case:
    unnamed = replace(case.settings, data_file="", control_file="", projection_file="")
    return replace(case, settings=unnamed)


def _unused_weights(case: Case) -> Iterator[tuple[int, int, float]]:
    last = {part.joined_series: part for part in case.control.compositions}
    for index, part in enumerate(case.control.compositions):
        if part.emphasis != last[part.joined_series].emphasis:
            yield index, part.joined_series, part.emphasis


def _check_joined_weights(parent: Case, draft: Draft) -> None:
    """Only the last part of a joined composition has an emphasis that counts."""
    for index, series, _ in set(_unused_weights(draft.case)) - set(_unused_weights(parent)):
        if where := dict(draft.edited).get(("control", "compositions", index, "emphasis")):
            raise InputError(
                "a joined series takes the emphasis of its last part, so this would do nothing; "
                f"give the weight of size {series}",
                where,
            )


def _carried_pin(base: Case, pin: Source, draft: Draft) -> Source:
    """The pin's values by name, except where the scenario sets the starting value."""
    runner = Runner(base)
    old, new = runner.model.parameters, Model(draft.case).parameters
    starts = {entry.name: entry.start for entry in old.entries}
    carried = carried_over(new, [entry.name for entry in old.entries], runner.start(pin))
    is_own = [e.name in draft.stated or e.start != starts.get(e.name) for e in new.entries]
    text = par_file(new, np.where(is_own, new.start, carried), 0.0, 0.0).split("\n", 1)[1]
    return Source(draft.file.with_name("gmacs.pin"), text.encode())


def _in_form_of(base: Case, draft: Draft) -> Case:
    """The draft's case as GMACS's three files, or as YAML if the base is YAML or of GMACS 2.01.

    A file that the scenario does not change keeps its author's text.
    """
    case = draft.case
    if is_yaml(base.sources["control"].path) or not base.version.layout.control.block_groups:
        return case
    texts, names, sources = write_texts(case), file_names(base), dict(base.sources)
    for role in ROLES:
        if (getattr(case, role), case.data) != (getattr(base, role), base.data):
            sources[role] = Source(draft.file.with_name(names[role]), texts[role].encode())
    read = read_sections(
        case.version, case.settings, lambda role, reader: reader(Cursor(sources[role]))
    )
    return replace(read, repairs=case.repairs, random_effects=case.random_effects, sources=sources)
