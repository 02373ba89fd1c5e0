"""A finished run, with the one answer that every command gives for it.

Its advice and verdict come from the model where the inputs give the run, and else from
`Gmacsall.out` alone. `gmacspy.runs.reopen` opens one from any of its forms.
"""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.formats.results import Outputs, ReportTable, read_outputs
from gmacspy.formats.results.gmacsall import read_gmacsall
from gmacspy.management.advice import P_STAR
from gmacspy.management.derived import Quantity, abcs
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_of
from gmacspy.output.blocks import render
from gmacspy.output.gmacsall import gmacsall
from gmacspy.output.report import Report
from gmacspy.output.summary import summary as summary_of
from gmacspy.results.defects import defect_warnings
from gmacspy.results.departures import departures
from gmacspy.results.inputs import FOLDER
from gmacspy.results.results import Results, quantities_in, run_of
from gmacspy.results.run import Run
from gmacspy.results.runner import Runner
from gmacspy.results.units import units_of
from gmacspy.runs.convergence import (
    Convergence,
    convergence,
    die_offs_in_report,
    verdict_from_files,
)
from gmacspy.runs.finding import PAR, failure_marks, own_results, signature
from gmacspy.runs.quantities import directed_fleets, in_order, stated_advice, terminal_mmb
from gmacspy.runs.rebuild import (
    OtherInputsError,
    OtherProjectionError,
    echoed_rule,
    inputs_folder,
    rebuild,
)
from gmacspy.runs.stored import Stored
from gmacspy.spec.case import Case
from gmacspy.spec.projection import ControlRule
from gmacspy.tables.folder import checksum
from gmacspy.units import NamedUnits

_CLOSED_SHARE = 1e-4
"""A directed F_OFL under this share of F_MSY stands for no directed fishing."""


class FinishedRun:
    """One fit or evaluation, gmacspy's or ADMB's. Each part is worked out when it is first used.

    `source` is a `Results`, a run's folder, or a report file that was set aside under another name.
    `weight_unit` overrules the unit that the run names, and `case` gives inputs that lie elsewhere.
    """

    def __init__(
        self,
        source: Results | Path,
        name: str,
        weight_unit: str | None = None,
        case: Case | None = None,
    ) -> None:
        self.source, self.name = source, name
        self._weight_unit, self._given_case = weight_unit, case

    def __repr__(self) -> str:
        return f"<FinishedRun {self.name}>"

    # The run's model and its files

    @cached_property
    def stored(self) -> Stored | None:
        """The folder, if it is one of gmacspy's with a `summary.yaml` and a copy of the inputs."""
        return None if isinstance(self.source, Results) else own_results(self.source)

    @cached_property
    def _results_or_refusal(self) -> Results | InputError:
        if isinstance(self.source, Results):
            return self.source
        try:
            if self.stored and not self._given_case:
                results = self.stored.reopen()
            else:
                results = rebuild(self._report, self.summary, self._given_case)
        except InputError as refusal:
            return refusal
        return Results(replace(run_of(results), stale=self._stale_by_files))

    @property
    def results(self) -> Results:
        """The model at the run's estimates. Raises `refusal`, if there is one."""
        if isinstance(opened := self._results_or_refusal, InputError):
            raise opened
        return opened

    @property
    def needs_hessian(self) -> bool:
        """Whether the run had errors but left no covariance, as `admodel.cov` is seldom posted."""
        return not self.refusal and self.results.covariance is None and self._has_errors

    @cached_property
    def results_with_errors(self) -> Results:
        """`results`, with the Hessian computed again if need be. Raises any `refusal`."""
        if not self.needs_hessian:
            return self.results
        return Runner(self.model).evaluate(self.results.parameters.value, hessian=True)

    @property
    def refusal(self) -> InputError | None:
        """Why the run has no `results` and no `case`: its inputs are missing, or have changed."""
        opened = self._results_or_refusal
        return opened if isinstance(opened, InputError) else None

    @property
    def case(self) -> Case | None:
        return None if self.refusal else self.results.case

    @property
    def _workings(self) -> Run:
        return run_of(self.results)

    @property
    def model(self) -> Model:
        """Raises `refusal`, if there is one."""
        return self._workings.model

    @cached_property
    def _rendered(self) -> str:
        """The `Gmacsall.out` of a run that is in memory."""
        return render(gmacsall(Report(self.results)))

    @cached_property
    def _report(self) -> Outputs:
        if not isinstance(self.source, Results):
            return read_outputs(self.source)
        run = self._workings
        if run.outputs and len(run.outputs.series):
            return run.outputs
        return read_gmacsall(run.folder or Path(self.name), self._rendered)

    @cached_property
    def outputs(self) -> Outputs:
        """The tables of `Gmacsall.out` and of ADMB's own files."""
        if not len(self._report.series):
            return FinishedRun(self.results, self.name, self._weight_unit).outputs
        outputs = replace(self._report, weight_unit=self._weight_unit or self._report.weight_unit)
        return outputs if self.refusal else _with_true_names(outputs, self.model)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As in `summary.yaml`. A run that has none has only the entries on convergence."""
        if isinstance(self.source, Results):
            return summary_of(self.source)
        if self.stored:
            return self.stored.summary
        return verdict_from_files(self._report) | {"files": {PAR: self.signature}}

    @cached_property
    def signature(self) -> str | None:
        """The checksum of `gmacs.par`, by which an analysis names the fit that it started from."""
        if not isinstance(self.source, Results):
            return signature(self.source)
        stored = self._workings.stored
        return stored["files"][PAR] if stored else checksum(par_of(self.source).encode())

    @cached_property
    def checksum(self) -> str:
        """Of its `Gmacsall.out`."""
        files = self._report.files
        return checksum(files[0].read_bytes() if files else self._rendered.encode())

    # Its advice

    @property
    def years(self) -> np.ndarray:
        return self.outputs.series.where(name="ssb")["year"]

    @property
    def rule(self) -> ControlRule | None:
        return self.case.projection.rule if self.case else None

    @property
    def directed(self) -> list[str]:
        """The names of the directed fleets."""
        return directed_fleets(self.outputs, self.case)

    @cached_property
    def _own_rule(self) -> dict[str, float]:
        """The control rule's tier and buffer: from the inputs, or else from the run's own files."""
        if self.rule:
            return {"tier": self.rule.tier, "buffer": self.rule.buffer}
        if self.stored:
            return {"tier": self.summary["tier"], "buffer": self.summary["abc_buffer"]}
        return echoed_rule(self._report)

    @property
    def buffer(self) -> float:
        """The ABC's share of the OFL; NaN if nothing says what it was."""
        return self._own_rule.get("buffer", math.nan)

    @property
    def p_star(self) -> float:
        return self.summary.get("p_star", P_STAR) if self.refusal else self._workings.p_star

    @cached_property
    def advice(self) -> dict[str, Quantity]:
        """Those of `QUANTITIES` that the run has, for the year after its last."""
        if not self.refusal:
            advice = self.results.management
        elif self.stored:
            advice = quantities_in(self.summary)
        elif "ofl" in (advice := stated_advice(self._report, None)):
            advice |= abcs(advice["ofl"], self.buffer, self.p_star)
        return in_order(advice | {"terminal_mmb": terminal_mmb(self.outputs)})

    @property
    def tier_level(self) -> str | None:
        """The part of the control rule that set F_OFL: a above B_MSY, b on its slope, c closed.

        Status alone does not tell b from c. The rule closes the fishery by the MMB that no
        directed catch would leave, and status is the MMB after a catch of the OFL.
        """
        if not {"status", "f_msy", "f_ofl"} <= self.advice.keys():
            return None
        status, f_msy, f_ofl = (self.advice[name].value for name in ("status", "f_msy", "f_ofl"))
        if status > 1:
            return "a"
        return "b" if f_ofl > _CLOSED_SHARE * f_msy else "c"

    @property
    def tier(self) -> str | None:
        """Such as `4b`; None if the run has no advice, or nothing gives the tier's number."""
        number = self._own_rule.get("tier")
        return f"{number:g}{self.tier_level}" if number and self.tier_level else None

    @cached_property
    def units(self) -> NamedUnits:
        """The units that the run names, and whether the weights of its crab bear them out."""
        source = self._report if self.refusal else self.model
        return units_of(source, self._weight_unit)

    # What must be said with that advice

    @property
    def status(self) -> str:
        """As `Results.status`."""
        return self.source.status if isinstance(self.source, Results) else self.summary["status"]

    @cached_property
    def convergence(self) -> Convergence:
        """The status, with all that qualifies it."""
        if self.refusal:
            verdict, years = self.summary, die_offs_in_report(self._report)
        else:
            names = "status", "problems", "largest_gradient", "search"
            verdict = {name: getattr(self.results, name) for name in names}
            years = die_off_years(self._workings.objective, self._workings.estimate.values)
        return convergence(verdict, has_errors=self._has_errors, die_off_years=years)

    @property
    def _has_errors(self) -> bool:
        """Whether the run made standard errors, even if its covariance file is gone."""
        if not self.refusal:
            run = self._workings
            if self.results.covariance is not None:
                return True
            if not run.outputs:
                return bool(run.stored and run.stored.get("standard_errors"))
        return bool(np.isfinite(self.outputs.parameters["standard_error"]).any())

    @property
    def peel(self) -> int:
        """How many of the data's last years the run leaves out."""
        return self.case.settings.peel if self.case else self._report.peel or 0

    @property
    def repairs(self) -> tuple[str, ...]:
        """The defects of GMACS that the run did not match."""
        return self.case.repairs if self.case else self._report.repairs

    @property
    def random_effects(self) -> tuple[str, ...]:
        """Those of a marginal fit, as they were stated."""
        return (
            tuple(map(str, self.case.random_effects)) if self.case else self._report.random_effects
        )

    @property
    def departures(self) -> list[str]:
        """A sentence each for the peel, the repairs and the random effects, if the run has them."""
        last_year = self.case.end_year if self.case else int(self.years[-1])
        return departures(self.peel, last_year, self.repairs, self.random_effects)

    @cached_property
    def stale(self) -> list[str]:
        """Why the results may be out of date. Empty if they are not."""
        if isinstance(self.source, Results):
            return list(self._workings.stale)
        if not self.stored and self.source.is_dir():
            refusal = self.refusal
            if isinstance(refusal, OtherProjectionError) or (
                isinstance(refusal, OtherInputsError) and may_be_stale(self.source)
            ):
                return [*self._stale_by_files, refusal.message]
        return self._stale_by_files

    @cached_property
    def _stale_by_files(self) -> list[str]:
        """Inputs whose checksums have changed, and the failure of a later attempt to run."""
        assert isinstance(self.source, Path)
        has_failed = self.summary["problems"] if self.stored else self._report.failure
        marks = [] if has_failed else failure_marks(self.source)
        return marks + (self.stored.changed_inputs() if self.stored else [])

    @property
    def cautions(self) -> list[str]:
        """All that must be said wherever the run's advice is shown, each as a full sentence."""
        cautions = [*self.stale, *self.departures, *self.convergence.doubts]
        if not self.refusal:
            cautions += self._workings.notes
        if self.units.doubt:
            cautions.append(self.units.doubt)
        return list(dict.fromkeys(cautions))

    @property
    def warnings(self) -> list[str]:
        """As `Results.warnings`; without the inputs, those that the run's files hold."""
        if self.refusal:
            return list(self.summary["warnings"])
        if self.stored and "repairs" not in self.summary:  # the first release gave no sizes
            run, is_fitted = self._workings, self.status != "evaluated"
            values = run.estimate.values
            sized = defect_warnings(run.objective, values, run.derived, is_fitted=is_fitted)
            return sized + [w for w in self.results.warnings if not w.startswith("GMACS defect")]
        return self.results.warnings


def may_be_stale(folder: Path) -> bool:
    """Whether inputs that do not give this run would mean that it is out of date.

    Those in the folder above may be another model's, so they count only if they are the newer.
    """
    inputs = inputs_folder(folder)
    if inputs is None or inputs in (folder, folder / FOLDER):
        return inputs is not None
    written = [file.stat().st_mtime for file in folder.iterdir() if file.suffix.lower() == ".out"]
    files = (file for file in inputs.iterdir() if file.suffix.lower() in (".dat", ".ctl", ".prj"))
    return bool(written) and any(file.stat().st_mtime > max(written) for file in files)


def _with_true_names(outputs: Outputs, model: Model) -> Outputs:
    """`Gmacsall.out` gives the parameters after a size break in M the labels of others."""
    entries = [each for each in model.parameters.entries if not each.is_filler]
    if len(entries) != len(outputs.parameters) or not any(each.is_size_break for each in entries):
        return outputs

    def renamed(table: ReportTable, names: list[str]) -> ReportTable:
        rest = table["name"][len(names) :].tolist()
        return replace(table, columns={**table.columns, "name": np.array(names + rest)})

    listing, estimated = outputs.std_file, [entry.name for entry in entries if entry.phase > 0]
    return replace(
        outputs,
        parameters=renamed(outputs.parameters, [entry.name for entry in entries]),
        std_file=renamed(listing, estimated) if len(listing) >= len(estimated) > 0 else listing,
    )
