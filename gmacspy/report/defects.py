"""The report's warnings about GMACS's defects, with their sizes, for ADMB's runs too."""

from contextlib import suppress

import numpy as np

from gmacspy.errors import InputError
from gmacspy.model.defects import defects_met, failures_met
from gmacspy.model.model import Model
from gmacspy.report.content import PageNote
from gmacspy.report.run import ShownRun
from gmacspy.results.defects import WITHOUT_EFFECT, defect_warnings
from gmacspy.results.reopen import open_results
from gmacspy.results.results import run_of


def warning_notes(run: ShownRun) -> list[PageNote]:
    """The run's warnings. The line of defects that have no effect does not stand out."""
    warnings = [str(each) for each in run.summary.get("warnings", ())]
    if "repairs" not in run.summary:  # ADMB's run, or one whose warnings were stored without sizes
        others = [each for each in warnings if not each.startswith("GMACS defect")]
        warnings = [*sized, *others] if (sized := _worked_out(run)) else warnings
    return [
        PageNote(text, "" if text.startswith(WITHOUT_EFFECT) else "caution") for text in warnings
    ]


def _worked_out(run: ShownRun) -> list[str]:
    """At the run's estimates; without sizes, if its inputs do not give its objective there."""
    with suppress(InputError), np.errstate(all="ignore"):
        found = run_of(open_results(run.outputs.path))
        is_fitted = run.outputs.evaluations != 1
        values = found.estimate.values
        return defect_warnings(found.objective, values, found.derived, is_fitted=is_fitted)
    if run.case:
        with suppress(InputError):
            model = Model(run.case.repaired(run.outputs.repairs))
            return [*failures_met(model), *defects_met(model)]
    return []
