"""The names of parameters, which users know from GMACS's reports."""

from gmacspy.model.processes.selectivity import SHAPES
from gmacspy.spec.control import (
    SPLINES,
    VON_BERTALANFFY,
    Curve,
    CurveType,
    Growth,
    GrowthType,
    IncrementType,
    Probability,
    ProbabilityType,
)

SEXES = ("male", "female")
MATURITIES = ("mature", "immature")
SHELLS = ("new", "old")

Names = list[tuple[str, str]]  # of a base parameter, and the stem for its blocks


def recruitment(sexes: int) -> list[str]:
    sizes = ["Recruitment_ra-males", "Recruitment_rb-males"]
    if sexes == 2:
        sizes += [f"Recruitment_{name}-females" for name in ("ra", "rb")]
    return ["Log(R0)", "Log(Rinitial)", "Log(Rbar)", *sizes, "log(SigmaR)", "Steepness", "Rho"]


def initial_numbers(scaled: bool, sex: int, maturity: int, shell: int, size: int) -> str:
    stem = "Scaled_logN_for_" if scaled else "Initial_logN_for_sex_"
    return f"{stem}{SEXES[sex]}_mature_{MATURITIES[maturity]}_{SHELLS[shell]}shell_class_{size + 1}"


def growth(form: Growth, sex: int, classes: int) -> Names:
    of, increment = SEXES[sex], form.increment
    if form.type in VON_BERTALANFFY:
        sds = (
            ["SigmaKappa"] if form.type == GrowthType.VARYING_KAPPA else ["SigmaLinf", "SigmaKappa"]
        )
        return [(f"{stem}_base_{of}_period_1", f"{stem}_{of}") for stem in ("Linf", "Kappa", *sds)]
    if increment == IncrementType.BY_CLASS:
        sized = [
            (f"Molt_increment_base_{of}_class_{n}", f"Molt_increment_{of}_class_{n}")
            for n in range(1, classes + 1)
        ]
        return [*sized, (f"Gscale_base_{of}", f"Gscale_{of}")]
    log_scale = f"Gscale_{of}_(ln-scale)"
    plain = {
        IncrementType.NONE: [],
        IncrementType.LINEAR: [f"Alpha_{of}", f"Beta_{of}", f"Gscale_{of}"],
        IncrementType.POWER_LAW: [f"Alpha_{of}_(ln-scale)", f"Beta_{of}", log_scale],
        IncrementType.TWO_POINT_POWER_LAW: [
            *(f"{stem}_{of}" for stem in ("Alpha0_base", "Alpha", "Beta0_base", "Beta")),
            log_scale,
        ],
    }[increment]
    return [(name, name) for name in plain]


def probability(name: str, form: Probability, sex: int) -> Names:
    stem, of = f"{name}_probability", SEXES[sex]
    if form.type == ProbabilityType.BY_CLASS:
        numbers = range(1, len(form.parameters) + 1)
        return [(f"{stem}_base_{of}_period_1_class_{n}", f"{stem}_{of}_class_{n}") for n in numbers]
    return [(f"{stem}_{part}_base_{of}_period_1", f"{stem}_{part}_{of}") for part in ("mu", "CV")]


def curve(stem: str, form: Curve) -> Names:
    numbers = range(1, len(form.parameters) - form.has_asymptote + 1)
    parts = [f"class_{n}" for n in numbers]
    if form.type in SHAPES:
        extra = (f"Dec_Logistic_extra_par{n}" for n in numbers)
        parts = [*SHAPES[form.type].labels, *extra][: len(numbers)]
    if form.type in SPLINES:
        spline = "Spline" if form.type == CurveType.CUBIC_SPLINE else "Spline_2"
        parts = [
            f"{spline}_{part}_{n + 1}" for part in ("knot", "value") for n in range(form.extra)
        ]
    parts += ["asymptote"] * form.has_asymptote
    return [(f"{stem}_base_{part}", f"{stem}_{part}") for part in parts]
