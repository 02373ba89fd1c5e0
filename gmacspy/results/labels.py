"""GMACS's own names for parameters, in its parameter file and in its reports."""

import re
from collections import Counter

from gmacspy.model.parameters.table import Entry, Kind, Parameters

SEXES = ("undetermined", "male", "female")
MATURITIES = ("undetermined", "mature", "immature")
SHELLS = ("undetermined", "new", "old")
CATCH_TYPES = ("total", "retained", "discarded")
UNITS = ("", "biommass", "numbers")
WALK_VARIANCE = "walk_variance"
"""The label of a random walk's log sigma and rho, which end the `gmacs.par` of a marginal fit."""

_NUMBERS = {
    Kind.RECRUITMENT: "T_pars_est",
    Kind.GROWTH: "G_pars_est",
    Kind.MORTALITY: "M_pars_est",
    Kind.GEAR: "S_pars_est",
    Kind.MEAN_F: "log_fbar",
    Kind.FEMALE_F: "log_foff",
    Kind.DISPERSION: "log_vn",
    Kind.CATCHABILITY: "survey_q",
    Kind.ADDITIONAL_CV: "log_add_cv",
    Kind.WALK: "par_devs",
    Kind.WALK_VARIANCE: WALK_VARIANCE,
}
_VECTORS = {
    Kind.F_DEVIATION: "log_fdev[{}]",
    Kind.FEMALE_F_DEVIATION: "log_fdov[{}]",
    Kind.RECRUITMENT_DEVIATION: "rec_dev_est",
    Kind.SEX_RATIO: "logit_rec_prop_est",
}
_BY_POSITION = {Kind.CATCHABILITY: "Survey_q_survey", Kind.ADDITIONAL_CV: "Log_add_cvt_survey"}
_REWORDINGS = (
    (r"^(Recruitment_r.-females)$", r"\1 (ln-scale offset to males!)"),
    (r"Dec_Logistic_midpoint", "Dec_Logistic_cv"),
    (r"^(?:Sel|Ret)_(.*)_env_link_par", r"Env_link_\1_par"),
    (r"^(?!M_).*_((?:fe)?male)_.*env_link_par", r"G_Env_link_\1_env_link_par"),
    (r"_asymptote", "_"),
)


def is_in_vector(entry: Entry) -> bool:
    return entry.kind in _VECTORS


def admb_names(parameters: Parameters) -> list[str]:
    """As in `gmacs.par` and `gmacs.std`. The elements of a vector share one name."""
    seen: Counter[Kind] = Counter()
    names = []
    for entry in parameters.entries:
        seen[entry.kind] += 1
        if entry.line and entry.line.vector:
            names.append(f"{entry.line.vector}[{entry.line.position}]")
        elif is_in_vector(entry):
            names.append(_VECTORS[entry.kind].format(entry.fleet + 1))
        else:
            names.append(f"{_NUMBERS[entry.kind]}[{seen[entry.kind]}]")
    return names


def report_labels(parameters: Parameters, *, in_step: bool = False) -> list[str]:
    """As in `Gmacsall.out`, or with `in_step` as they were meant.

    GMACS has no label for an initial F or a size break in M, so the labels after one move up, and
    the list of the control file's main parameters ends with labels that were meant for others.
    """
    entries = parameters.entries
    if any(entry.line and entry.line.vector for entry in entries):  # they are in another order
        return [entry.name for entry in entries]
    main = [entry for entry in entries if entry.kind.value <= Kind.GEAR.value]
    labels = [
        entry.name
        for entry in main
        if in_step or not (entry.is_size_break or entry.name.startswith("Initial_F_"))
    ]
    for pattern, replacement in _REWORDINGS:
        labels = [re.sub(pattern, replacement, label) for label in labels]
    labels += [f"Log_vn_aggregated_size_comp{number}" for number in range(1, len(main) + 1)]
    labels = labels[: len(main)]
    seen: Counter[Kind] = Counter()
    for entry in entries[len(main) :]:
        seen[entry.kind] += 1
        stem = _BY_POSITION.get(entry.kind)
        labels.append(f"{stem}_{seen[entry.kind]}" if stem else _walk_label(entry, main))
    return labels


def _walk_label(entry: Entry, main: list[Entry]) -> str:
    """GMACS names a curve's yearly deviation by the number of its parameter."""
    walk = re.fullmatch(r"((Sel|Ret)_(.+)_((?:fe)?male))_(.+)(_dev_for_year_\d+)", entry.name)
    if not walk:
        return entry.name
    curve, kind, fleet, sex, parameter, year = walk.groups()
    bases = [each.name for each in main if each.name.startswith(f"{curve}_base_")]
    if (base := f"{curve}_base_{parameter}") not in bases:
        return entry.name
    process = "selectivity" if kind == "Sel" else "retention"
    return f"Selectivity_{process}_{sex}_{fleet}_par_{bases.index(base) + 1}{year}"
