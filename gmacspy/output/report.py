"""What GMACS's report files draw on: a run's tables, and the labels of their axes."""

import math
from itertools import product

from gmacspy.about import __version__
from gmacspy.output.layouts import report_layout
from gmacspy.output.reported import Reported
from gmacspy.results import labels
from gmacspy.results.results import Results, run_of


class Report:
    def __init__(self, results: Results, layout: str | None = None) -> None:
        """`layout` is a version, or `input`. Without it, `GMACS_REPORT_LAYOUT` decides."""
        self.layout = report_layout(results.case.version, layout)
        self.results, self.run, self.case = results, run_of(results), results.case
        self.model, self.evaluation = self.run.model, self.run.evaluation
        self.axes = axes = self.model.axes
        vector = "T_pars_est" if self.layout.numbered_recruitment else "theta"
        names = labels.admb_names(self.model.parameters)
        self.admb_names = [name.replace("T_pars_est", vector) for name in names]
        self.reported = Reported(self.run, self.admb_names)
        self.mortality = self.run.rates
        self.compositions = self.run.compositions

        self.years = range(axes.first_year, axes.end_year + 1)
        self.seasons, self.classes = range(1, axes.seasons + 1), range(1, axes.classes + 1)
        self.fleets = self.case.data.dimensions.fleets
        self.sexes = labels.SEXES[1 : axes.sexes + 1]
        self.maturities = labels.MATURITIES[1 : axes.maturities + 1]
        self.shells = labels.SHELLS[1 : axes.shells + 1]
        self.groups = list(product(self.sexes, self.maturities, self.shells))
        self.units = ("", "biomass", "numbers") if self.layout.biomass_spelt else labels.UNITS
        self.sigma_r = math.exp(self.run.estimate.values[self.model.positions.log_sigma])
        self.sizes = " ".join(f"{size:g}" for size in axes.sizes)

    @property
    def title(self) -> str:
        """The first line of a report, which also marks repairs and a fit that failed."""
        verdict = f"; {self.results.status.upper()}" if self.results.problems else ""
        if self.case.repairs:
            verdict = f"; Repairs {','.join(self.case.repairs)}{verdict}"
        day = self.run.finished.date().isoformat()
        version = self.case.version.name
        return f"## GMACS Version {version}; ** gmacspy-{__version__} **; Run {day}{verdict}"
