"""The run settings of `gmacs.dat`. The defaults apply to a case that has no such file."""

from dataclasses import dataclass, field

from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import COPIED, Located


@dataclass(frozen=True, kw_only=True)
class Variances:
    """Which derived quantities `Gmacsall.out` and `gmacs.std` list with standard errors."""

    reference_points: bool = True
    recruits: bool = True
    ssb: bool = True
    mean_f: bool = False
    dynamic_b0: bool = True


@dataclass(frozen=True, kw_only=True)
class Settings(Located):
    data_file: str = ""
    control_file: str = ""
    projection_file: str = ""
    weight_unit: str = "weight_units"
    numbers_unit: str = "number_units"
    stock: str = "unnamed_stock"
    jitter: int = 0
    jitter_from_pin: bool | None = None  # None in the layout before 2.20.34, which lacks it
    jitter_sd: float = 0.1
    variances: Variances = Variances()
    peel: int = 0
    last_phase: int = 100
    call_limit: int = -1
    reference_points: bool = True
    use_pin: bool = False
    verbose: int = 0
    outline: Dimensions | None = field(default=None, repr=False, metadata=COPIED)
    """In files of GMACS 3: the data's dimensions, without the season shares."""
    projected_years: int = field(default=0, repr=False, metadata=COPIED)  # in those files too
