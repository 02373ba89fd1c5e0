"""A case in another version's files or in YAML, and what the move changes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gmacspy.cases.comparing import Converted, Original, figures_of
from gmacspy.cases.restating import M_PENALTY, MATURING, RETENTION_SCALE, Restated, restated
from gmacspy.errors import InputError, Problems
from gmacspy.formats.case import ROLES, read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.formats.titles import stating_version
from gmacspy.formats.trees import mismatches, path_name, shown
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.management.projection_defects import matched_in_projections
from gmacspy.model.defects.registry import matched_defects
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file
from gmacspy.plausibility import erasure_warnings
from gmacspy.results.inputs import file_names, naming
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Listener
from gmacspy.spec import validation
from gmacspy.spec.case import Case, Source
from gmacspy.spec.differences import (
    IN_PROJECTIONS_ONLY,
    IN_REPORTS_ONLY,
    switches_that_matter,
)
from gmacspy.spec.options import lacking
from gmacspy.spec.random_effects import refuse_random_effects
from gmacspy.spec.versions import VERSIONS, Version, find_version

TARGETS = [name for name, version in VERSIONS.items() if version.layout.control.treatments]
_NEGLIGIBLE_SHARE = 1e-4
_IN_PROJECTIONS = (*IN_PROJECTIONS_ONLY, "projection_repairs")


@dataclass(frozen=True)
class Change:
    """How far a converted model is from its original. Each column is as `figures_of` gives it."""

    causes: list[str]
    original: dict[str, float]  # its fit
    at_its_estimates: dict[str, float]  # the converted model, at the original's estimates
    refitted: dict[str, float]  # the converted model, fitted from there
    problems: list[str]  # of either fit

    @property
    def is_negligible(self) -> bool:
        """No cause is left, and the two fits' reference points agree to 0.01%."""
        _, *before = self.original.values()
        _, *after = self.refitted.values()
        is_comparable = not self.causes and len(before) == len(after)
        return is_comparable and np.allclose(before, after, rtol=_NEGLIGIBLE_SHARE, atol=0)


@dataclass(frozen=True)
class Conversion:
    """The new files, and what their user should know."""

    files: dict[str, bytes]
    notes: list[str] = field(default_factory=list)  # what was rewritten to keep the model
    warnings: list[str] = field(default_factory=list)
    in_output: list[str] = field(default_factory=list)  # what differs, though no estimate does
    constant: float | None = 0.0  # added to the objective; None if the model itself differs
    converted: Converted | None = None
    suspects: dict[str, str] = field(default_factory=dict)  # the differences that were not undone

    def change(self, progress: Listener = SILENT) -> Change:
        """Fit the original, and then the converted model from its estimates."""
        assert self.converted
        converted, runner = self.converted, self.converted.runner
        fit = converted.original.fit
        estimates = fit.parameters.value
        carried = converted.carried(estimates)
        progress.say(f"Fitting it as GMACS {runner.model.case.version.name} ...")
        refit = runner.refit(carried, None, hessian=False)
        there = runner.evaluate(carried)

        def has_effect(name: str) -> bool:
            if name == RETENTION_SCALE:
                return _retention_falls_short(fit.case, there)
            is_switch = hasattr(fit.case.version.behaviour, name)
            return converted.is_changed_by(name, estimates) if is_switch else True

        causes = [cause for name, cause in self.suspects.items() if has_effect(name)]
        problems = [
            f"As GMACS {each.case.version.name}: {problem}"
            for each in (fit, refit)
            for problem in each.problems
        ]
        causes = list(dict.fromkeys(causes))
        return Change(causes, figures_of(fit), figures_of(there), figures_of(refit), problems)


def _retention_falls_short(case: Case, converted: Results) -> bool:
    """Whether a curve that the case scaled to 1 in the last class ends below 1 once converted."""
    last_class = np.asarray(converted.retention)[..., -1]
    return any(
        curve.unit_class and last_class[fleet, sex].min() < 1 - _NEGLIGIBLE_SHARE / 10
        for fleet, gear in enumerate(case.control.gears)
        for sex, curve in enumerate(gear.retention)
    )


def to_yaml(case: Case, pin: Source | None) -> Conversion:
    files = {f"{case.sources['control'].path.stem}.yaml": yaml_text(case).encode()}
    return Conversion(files | ({"gmacs.pin": pin.content} if pin else {}))


def to_version(
    case: Case, pin: Source | None, name: str, progress: Listener = SILENT
) -> Conversion:
    """The case in the files of the named version, as near to the same model as they allow."""
    version = find_version(name)
    if version.name not in TARGETS:
        raise InputError(f"convert writes yaml, or GMACS {TARGETS[0]} to {TARGETS[-1]}; not {name}")
    refuse_random_effects(case.random_effects, f"converting to the files of GMACS {version.name}")
    if refusals := list(_inexpressible(case, version)):
        raise _refusal(refusals, version)
    original = Original(case, pin, progress)
    result = restated(original, version)
    moved = result.case
    miscounted = map(InputError, validation.miscounted_periods(moved))
    if refusals := [*validation.problems(moved), *miscounted]:
        raise _refusal(refusals, version)
    texts = write_texts(moved)
    _read_back(moved, texts)
    try:
        runner = Runner(moved)
    except InputError as error:
        raise _refusal([error], version) from None
    converted = Converted(original, runner, [step.moved for step in result.steps if step.moved])

    names = file_names(case)
    files = {"gmacs.dat": write_settings(naming(moved.settings, names)).encode()}
    files |= {names[role]: texts[role].encode() for role in ROLES}
    files[names["control"]] += f"{stating_version(version.name)}\n".encode()
    if pin:
        values = converted.carried(original.start)
        there = runner.evaluate(values)
        par = par_file(runner.model.parameters, values, there.objective, there.largest_gradient)
        files["gmacs.pin"] = par.encode()

    suspects = _differences_left(case, result, runner.model)
    in_output = [suspects.pop(key) for key in IN_REPORTS_ONLY if key in suspects]
    in_projections = [suspects.pop(key) for key in _IN_PROJECTIONS if key in suspects]
    warnings = [*erasure_warnings(case), *validation.stopping_growth(moved)]
    if in_projections:
        warnings.append(f"The result will differ through {'; '.join(in_projections)}.")
    constant = converted.constant_from_original(original.start)
    if suspects.keys() & {MATURING, RETENTION_SCALE}:  # these need not show before a fit
        constant = None
    notes = result.notes
    if any(each.share.initial for curve in case.control.curves for each in curve.high_grading):
        notes.append(f"Asymptotic retention, fixed at under {_NEGLIGIBLE_SHARE:g}, is left out.")
    return Conversion(files, notes, warnings, in_output, constant, converted, suspects)


def _refusal(reasons: list[InputError], version: Version) -> InputError:
    reasons = list({str(reason): reason for reason in reasons}.values())
    reasons[-1].cause = f"So GMACS {version.name} can't express this model; nothing was written."
    return Problems(reasons)


def _inexpressible(case: Case, version: Version) -> Iterator[InputError]:
    """What restating would lose, and so can't be found in the restated case."""
    if not case.version.layout.control.block_groups:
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


def _differences_left(case: Case, result: Restated, target: Model) -> dict[str, str]:
    """By name: each difference between the versions that the case meets and no rule undid."""
    version = result.case.version
    differences = switches_that_matter(case, version)
    as_restated = switches_that_matter(replace(result.case, version=case.version), version)
    differences |= {name: as_restated[name] for name in IN_PROJECTIONS_ONLY if name in as_restated}
    differences |= dict(_only_in_2_01(case)) | dict(_lost_repairs(case, target))
    return {
        name: said for name, said in differences.items() if name not in result.differences_undone
    }


def _only_in_2_01(case: Case) -> Iterator[tuple[str, str]]:
    control = case.control
    is_early = not case.version.layout.control.block_groups
    if is_early and any(each.maturing and each.maturing.parameters for each in control.growth):
        yield MATURING, "the probability of maturing, which is no longer estimated"
    retention = [curve for gear in control.gears for curve in gear.retention]
    if any(curve.unit_class for curve in retention):
        yield RETENTION_SCALE, "logistic retention is no longer scaled to 1 in the last class"
    if control.emphasis.mortality_sd and control.emphasis.penalties[2]:
        yield M_PENALTY, "the penalty on M's deviations is left out"


def _lost_repairs(case: Case, target: Model) -> Iterator[tuple[str, str]]:
    """Only a YAML case can ask for a repair, so each that the target needs is lost."""
    met = {
        "repairs": [defect.name for defect, _ in matched_defects(target)],
        "projection_repairs": matched_in_projections(target.case),
    }
    for kind, names in met.items():
        if lost := [name for name in case.repairs if name in names]:
            yield kind, f"the loss of repairs, which its files can't ask for ({', '.join(lost)})"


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
