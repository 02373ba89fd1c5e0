"""A case in another version's files or in YAML, read back to see what the move changes."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gmacspy.errors import InputError, Problems
from gmacspy.formats.case import ROLES, read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.formats.sections.weights import resized
from gmacspy.formats.trees import mismatches, path_name, shown
from gmacspy.formats.with_blocks import with_block_groups
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.management.projection_defects import matched_in_projections
from gmacspy.model.defects.registry import matched_defects
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Kind, Parameters
from gmacspy.output.admb_files import par_file
from gmacspy.results.inputs import file_names, naming
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.spec import validation
from gmacspy.spec.case import Case, Source
from gmacspy.spec.control import Control
from gmacspy.spec.differences import differences
from gmacspy.spec.options import lacking
from gmacspy.spec.versions import VERSIONS, Version, find_version

TARGETS = [name for name, version in VERSIONS.items() if version.layout.control.treatments]
_NEGLIGIBLE_SHARE = 1e-4
_SAME = 1e-9
_COMPARED = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "f_ofl": "F_OFL", "ofl": "OFL"}


@dataclass(frozen=True)
class Conversion:
    files: dict[str, bytes]
    causes: list[str]  # what the target computes differently
    changes: dict[str, tuple[float, float]]  # before and after, at the starting values
    warnings: tuple[str, ...] = ()


def to_yaml(case: Case, pin: Source | None) -> Conversion:
    files = {f"{case.sources['control'].path.stem}.yaml": yaml_text(case).encode()}
    return Conversion(files | ({"gmacs.pin": pin.content} if pin else {}), [], {})


def to_version(case: Case, pin: Source | None, name: str) -> Conversion:
    version = find_version(name)
    if version.name not in TARGETS:
        raise InputError(f"convert writes yaml, or GMACS {TARGETS[0]} to {TARGETS[-1]}; not {name}")
    moved = _restated(case, version)
    miscounted = map(InputError, validation.miscounted_periods(moved))
    if refusals := [*_inexpressible(case, version), *validation.problems(moved), *miscounted]:
        raise _refusal(refusals, version)
    texts = write_texts(moved)
    _read_back(moved, texts)
    names = file_names(case)
    files = {"gmacs.dat": write_settings(naming(moved.settings, names))} | {
        names[r]: texts[r] for r in ROLES
    }

    old = Runner(case, engine="numpy", fits=0)
    try:
        new = Runner(moved, engine="numpy", fits=0)
    except InputError as error:
        raise _refusal([error], version) from None
    start = old.start(pin)
    carried = _carried(start, old.model.parameters, new.model.parameters)
    before, after = old.evaluate(start), new.evaluate(carried if pin else new.start(None))
    if pin:
        files["gmacs.pin"] = par_file(
            new.model.parameters, carried, after.objective, after.largest_gradient
        )
    return Conversion(
        {name: text.encode() for name, text in files.items()},
        [*differences(case, version), *_dropped(case), *_lost_repairs(case, new.model)],
        _changes(before, after),
        tuple(validation.stopping_growth(moved)),
    )


def _refusal(reasons: list[InputError], version: Version) -> InputError:
    reasons = list({str(reason): reason for reason in reasons}.values())
    reasons[-1].cause = f"So GMACS {version.name} can't express this model; nothing was written."
    return Problems(reasons)


def _restated(case: Case, version: Version) -> Case:
    moved = with_block_groups(case)
    control, from_pin = moved.control, bool(case.settings.jitter_from_pin)
    is_linked = any(each.variation.link for each in control.varying)
    if not case.version.layout.control.treatments and not is_linked:
        control = replace(control, calendar=replace(control.calendar, treatments=()))
    settings = replace(
        case.settings, jitter_from_pin=from_pin if version.layout.jitter_from_pin else None
    )
    moved = replace(moved, version=version, control=control, settings=settings, repairs=())
    return replace(moved, control=_with_weights_read(moved), settings=moved.settings_of_version())


def _with_weights_read(case: Case) -> Control:
    """Under a peel, GMACS may read fewer rows of weights by year than the case holds."""
    biology, dimensions = case.control.biology, case.data.dimensions
    states = dimensions.sexes * dimensions.maturities
    if len(biology.weights) <= states:
        return case.control
    read = resized(biology.weights, states, case.weight_years)
    weights = resized(read, states, len(biology.weights) // states)
    return replace(case.control, biology=replace(biology, weights=weights))


def _inexpressible(case: Case, version: Version) -> Iterator[InputError]:
    """What restating would lose, and so can't be found in the restated case."""
    yield from lacking(case, version)
    for curve in case.control.curves:
        for each in curve.high_grading:
            if each.share.phase > 0 or abs(each.share.initial) > _NEGLIGIBLE_SHARE:
                message = f"GMACS {version.name} does not have asymptotic retention by year"
                yield InputError(message, each.share.where)
    if (
        case.settings.jitter
        and case.settings.jitter_from_pin
        and not version.layout.jitter_from_pin
    ):
        yield InputError(f"GMACS {version.name} can't jitter from a pin", case.settings.where)


def _dropped(case: Case) -> Iterator[str]:
    """What only 2.01 has, and a converted case does without."""
    is_early = not case.version.layout.control.block_groups
    if is_early and any(each.maturing and each.maturing.parameters for each in case.control.growth):
        yield "the probability of maturing, whose parameters later versions all take from the first"
    retention = [curve for gear in case.control.gears for curve in gear.retention]
    if any(each.share.initial for curve in retention for each in curve.high_grading):
        yield f"asymptotic retention by year, fixed at under {_NEGLIGIBLE_SHARE:g}, is left out"
    if any(curve.unit_class for curve in retention):
        yield "logistic retention is no longer scaled to 1 in the last class"
    if case.control.emphasis.mortality_sd and case.control.emphasis.penalties[2]:
        yield "the penalty on M's deviations is left out"


def _lost_repairs(case: Case, target: Model) -> Iterator[str]:
    """Only a YAML case can ask for a repair, so each that the target needs is lost."""
    met = [each.name for each, _ in matched_defects(target)] + matched_in_projections(target.case)
    if lost := [name for name in case.repairs if name in met]:
        yield f"the loss of repairs, which its files can't ask for ({', '.join(lost)})"


def _read_back(case: Case, texts: dict[str, str]) -> None:
    """Refuse whatever the target's files would not say as the case says it."""
    refusal = f"GMACS {case.version.name} can't express this model"
    try:
        again = read_sections(
            case.version,
            case.settings,
            lambda role, reader: reader(Cursor(Source(Path(role), texts[role].encode()))),
        )
    except InputError as error:
        raise InputError(f"{refusal}: {error.message}") from None
    for path, own, read in mismatches(case, again):
        raise InputError(f"{refusal}: {path_name(path)} is {shown(own)}, not {shown(read)}")


def _keys(parameters: Parameters) -> Iterator[tuple[Kind, str, int]]:
    seen: Counter[str] = Counter()
    for entry in parameters.entries:
        seen[entry.name] += 1
        yield entry.kind, entry.name, seen[entry.name]


def _carried(values: Floats, old: Parameters, new: Parameters) -> Floats:
    """The values in the target's order. A parameter that it adds starts as its files say."""
    by_key = dict(zip(_keys(old), values, strict=True))
    return np.array([by_key.get(key, own) for key, own in zip(_keys(new), new.start, strict=True)])


def _changes(before: Results, after: Results) -> dict[str, tuple[float, float]]:
    pairs = {"Objective": (before.objective, after.objective)}
    for key, label in _COMPARED.items():
        one, other = (
            r.management[key].value if r.management else math.nan for r in (before, after)
        )
        pairs[label] = one, other
    return {
        label: pair
        for label, pair in pairs.items()
        if not np.isclose(*pair, rtol=_SAME, atol=0, equal_nan=True)
    }
