"""What is compared, table by table, and what each value is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto


class Scale(Enum):
    """What a difference between two fits is measured against, where that exceeds the value."""

    OWN = auto()  # nothing else
    UNIT = auto()  # 1: a proportion, a logarithm or a residual
    LIKELIHOOD = auto()  # 1, and its size says little about its precision
    ERROR = auto()  # its standard error
    LARGEST = auto()  # a hundredth of the table's largest value
    RATE = auto()  # exp(rate) - 1, so that rates which nothing survives are alike
    SPREAD = auto()  # a standard error itself, which two Hessians give less exactly


@dataclass(frozen=True)
class Section:
    """`label` names a row from its columns. `measures` gives each compared column's scale."""

    title: str
    table: str
    label: str
    measures: Mapping[str, Scale]


_WEIGHTED = {"value": Scale.LIKELIHOOD, "raw": Scale.LIKELIHOOD, "emphasis": Scale.OWN}
_ESTIMATE = {"value": Scale.ERROR, "standard_error": Scale.SPREAD}
_SHARE, _AMOUNT, _RATE = ({"value": scale} for scale in (Scale.UNIT, Scale.LARGEST, Scale.RATE))
_FIT = dict.fromkeys(("observed", "cv", "predicted"), Scale.OWN)
_ROW = "{fleet} {year} (series {series}, {sex})"
_CELL = "{year}, size class {size_class}"

SECTIONS = (
    Section(
        "Likelihoods",
        "likelihoods",
        "likelihood {component}",
        {"value": Scale.LIKELIHOOD, "raw": Scale.LIKELIHOOD},
    ),
    Section("Likelihoods", "series_likelihoods", "likelihood {component} {series}", _WEIGHTED),
    Section("Likelihoods", "penalties", "penalty {name}", _WEIGHTED),
    Section("Parameters", "parameters", "{name}", _ESTIMATE | {"prior": Scale.LIKELIHOOD}),
    Section("Parameters", "par_file", "{name}", {"value": Scale.ERROR}),
    Section("Parameters", "std_file", "{name}", _ESTIMATE),
    Section("Reference points", "reference_points", "{name} {fleet}", _ESTIMATE),
    Section("Reference points", "forecast", "{name} ({element})", {"value": Scale.OWN}),
    Section(
        "Time series",
        "series",
        "{name} {year}",
        {"value": Scale.OWN, "log_standard_error": Scale.SPREAD},
    ),
    Section("Fits", "catches", f"catch {_ROW}", _FIT | {"residual": Scale.UNIT}),
    Section("Fits", "indices", f"index {_ROW}", _FIT | {"actual_cv": Scale.OWN, "q": Scale.OWN}),
    Section(
        "Fits",
        "compositions",
        f"composition {_ROW}, bin {{bin}}",
        {"sample_size": Scale.OWN, "observed": Scale.OWN, "predicted": Scale.UNIT},
    ),
    Section(
        "Fits",
        "composition_statistics",
        "composition series {series}",
        dict.fromkeys(("sdnr", "mar", "francis_weight"), Scale.UNIT),
    ),
    Section(
        "Fits",
        "sample_sizes",
        "sample size of composition series {series}, row {row}",
        dict.fromkeys(("multiplier", "effective", "input"), Scale.OWN),
    ),
    Section(
        "Fits",
        "increments",
        "size after the molt, row {row}",
        dict.fromkeys(("observed", "predicted"), Scale.OWN),
    ),
    Section("Selectivity", "selectivity", f"{{curve}} {{fleet}} {{sex}} {_CELL}", _SHARE),
    Section("Mortality", "natural_mortality", f"M {{maturity}} {{sex}} {_CELL}", _RATE),
    Section("Mortality", "fishing_mortality", "F {fleet} {sex} {year}, season {season}", _AMOUNT),
    Section("Growth", "molting", f"molt probability {{sex}} {_CELL}", _SHARE),
    Section("Growth", "maturing", f"probability of maturing {{sex}} {_CELL}", _SHARE),
    Section(
        "Growth",
        "growth",
        "growth {sex} period {period}, size class {from_class} to {size_class}",
        _SHARE,
    ),
    Section("Growth", "weights", f"weight {{maturity}} {{sex}} {_CELL}", {"value": Scale.OWN}),
    Section("Numbers", "numbers", f"N({{group}}) {_CELL}", _AMOUNT),
)

LOGARITHMS = ("recruitment_deviation", "sex_ratio_logit", "recruitment_residual")
"""The time series whose scale is 1."""

NAMES = {
    "ssb": "SSB",
    "spawners": "SSA",
    "dynamic_b0": "Dynamic_B0",
    "b_msy": "BMSY",
    "status": "Bcurr/BMSY",
    "ofl": "OFL",
    "f_msy": "Fmsy",
    "f_ofl": "Fofl",
    "unfished_ssb": "SSB(F=0)",
    "recruits_male": "Recruit_male",
    "recruits_female": "Recruit_female",
}
"""What users know these by, from `Gmacsall.out`."""
