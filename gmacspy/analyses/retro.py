"""Refit with the last years peeled off, to see how estimates change as data arrive."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses import hindcast as hindcasting
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, results_files, run_batch
from gmacspy.analyses.jitter import fit_record
from gmacspy.estimation.starts import carried_over
from gmacspy.model.axes import Axes
from gmacspy.model.model import Model
from gmacspy.output.summary import plain
from gmacspy.results.inputs import restated
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.spec.case import Case
from gmacspy.spec.data import Observation
from gmacspy.spec.validation import validate
from gmacspy.tables.figures import by_year, colours, literal, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import numbers_label

NAMES = ("retro.csv", "peels.csv", "retro.png", *hindcasting.NAMES)
_SERIES = {"mmb": "mmb_by_year", "recruitment": "recruits"}


def retro(
    results: Results,
    *,
    peels: int = 5,
    hessian: bool = True,
    hindcast: bool = False,
    drop_last_survey: bool = False,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Refit without the last 1, 2, ... `peels` years, and give Mohn's rho.

    `hindcast` also scores each index's predictions a year ahead. GMACS's peel keeps a survey at
    the very start of the year after the peel's last; `drop_last_survey` leaves that out too.
    """
    check_option("peels", peels, 1)
    peeled(results.case, peels)  # refuses too many
    values = results.parameters.value.tolist()
    options = {"names": results.parameter_names, "values": values, "hessian": hessian}
    options |= {"drop_last_survey": True} if drop_last_survey else {}  # as saved runs have it
    tasks = {f"peel_{years}": years for years in range(1, peels + 1)}
    outcomes = run_batch(Work(_peel_outcome, results.case, options), tasks, **batch)
    found = _side_by_side(results, outcomes)
    found.summary["drop_last_survey"] = drop_last_survey
    if drop_last_survey and not any(_last_survey(peeled(results.case, n)) for n in tasks.values()):
        found.warnings.append(
            "No peel has a survey in the year after its last, so there was none to drop."
        )
    if hindcast:
        cases = [peeled(results.case, years, drop_last_survey) for years in range(peels + 1)]
        skill = hindcasting.hindcast(results, cases, outcomes)
        found.summary |= skill.summary
        found.tables |= skill.tables
        found.figures |= skill.figures
        found.warnings += skill.warnings
    return found


def is_peel(folder: Path) -> bool:
    return folder.name.startswith("peel_")


def peeled(case: Case, years: int, drop_last_survey: bool = False) -> Case:
    shorter = replace(case, settings=replace(case.settings, peel=case.settings.peel + years))
    validate(shorter)
    if not (drop_last_survey and _last_survey(shorter)):
        return shorter
    year, data = shorter.end_year + 1, case.data
    indices = tuple(row for row in data.indices if row.year != year)
    sizes = tuple(tuple(row for row in rows if row.year != year) for rows in data.compositions)
    return restated(replace(shorter, data=replace(data, indices=indices, compositions=sizes)))


def _last_survey(case: Case) -> list[Observation]:
    """The rows that are fitted although they lie after the last year."""
    axes, rows = Axes(case), chain(case.data.indices, *case.data.compositions)
    return [row for row in rows if row.year > case.end_year and axes.is_seen(row)]


def series_record(results: Results) -> dict[str, Any]:
    """`fit_record`, with MMB and recruits by year."""
    return fit_record(results) | {
        "years": results.years.tolist(),
        "mmb_by_year": results.ssb.value.tolist(),
        "mmb_standard_errors": results.ssb.standard_error.tolist(),
        "recruits": results.recruits.value.sum(axis=1).tolist(),
    }


def fit_peel(work: Work, years: int) -> Results:
    """From the base fit's estimates, so that a peel stays at the base fit's optimum."""
    options = work.options
    runner = Runner(peeled(work.case, years, "drop_last_survey" in options), engine=work.engine)
    parameters = runner.model.parameters
    start = carried_over(parameters, options["names"], np.array(options["values"]))
    return runner.fit(start, hessian=options["hessian"], first_phase=parameters.last_phase)


def _peel_outcome(work: Work, years: int) -> Outcome:
    results = fit_peel(work, years)
    return Outcome(series_record(results), results_files(results), " ".join(results.problems))


def terminal_change(base: Sequence[float], peel: Sequence[float]) -> float:
    """A peel's last estimate, as a share above the base fit's for the same year."""
    return peel[-1] / base[len(peel) - 1] - 1.0


def mohns_rho(base: Sequence[float], peels: Iterable[Sequence[float]]) -> float:
    """The mean of the peels' terminal changes (Mohn 1999); NaN without any."""
    changes = [terminal_change(base, peel) for peel in peels]
    return float(np.mean(changes)) if changes else np.nan


def _side_by_side(base: Results, outcomes: Mapping[str, Outcome]) -> Analysis:
    """Peel 0 is the base fit. Mohn's rho is over the peels whose fits did not fail."""
    full = series_record(base)
    numbered = dict(enumerate([Outcome(full), *outcomes.values()]))
    good = {peel: each.record for peel, each in numbered.items() if not each.failure}
    rho = {
        name: mohns_rho(full[key], (record[key] for peel, record in good.items() if peel))
        for name, key in _SERIES.items()
    }
    peels = [_peel_row(peel, outcome, full) for peel, outcome in numbered.items()]
    columns = "years", "mmb_by_year", "mmb_standard_errors", "recruits"
    rows = [
        {"peel": peel, "year": year, "mmb": mmb, "mmb_standard_error": error, "recruits": recruits}
        for peel, record in good.items()
        for year, mmb, error, recruits in zip(*(record[name] for name in columns), strict=True)
    ]
    summary = {"mohns_rho": {name: plain(value) for name, value in rho.items()}, "peels": peels}
    return Analysis(
        "retro",
        base,
        summary=summary,
        tables={"retro": Table(rows), "peels": Table(peels)},
        figures={"retro": partial(_figure, run_of(base).model, good, rho)},
        folders={name: outcome.files for name, outcome in outcomes.items() if outcome.files},
        is_own_folder=is_peel,
        problems=[f"Peel {row['peel']}: {row['reason']}" for row in peels if row["reason"]],
    )


def _peel_row(peel: int, outcome: Outcome, full: dict[str, Any]) -> dict[str, Any]:
    record = outcome.record
    return {
        "peel": peel,
        "last_year": full["years"][-1] - peel,
        "objective": record.get("objective"),
        "largest_gradient": record.get("largest_gradient"),
        "terminal_mmb": record["mmb_by_year"][-1] if record else None,
        **{
            f"{name}_change": terminal_change(full[key], record[key]) if record else None
            for name, key in _SERIES.items()
        },
        "b_msy": record.get("b_msy"),
        "ofl": record.get("ofl"),
        "reason": outcome.failure,
    }


def _figure(model: Model, records: dict[int, dict[str, Any]], rho: dict[str, float]) -> bytes:
    figure, panels = new_figure(2, 2, sharex="col", width_ratios=[3, 2])
    labels = (
        f"MMB ({literal(model.case.settings.weight_unit)})",
        f"Recruits ({literal(numbers_label(model))})",
    )
    shades, full = colours(len(records), ordered=True), records[0]
    recent = max(records) + 6
    for row, ((name, key), label) in enumerate(zip(_SERIES.items(), labels, strict=True)):
        level, change = panels[2 * row : 2 * row + 2]
        for record, shade in zip(records.values(), shades, strict=True):
            years, values = record["years"], np.array(record[key])
            style: dict[str, Any] = {
                "color": shade,
                "marker": "o",
                "markevery": [-1],
                "markersize": 4,
            }
            level.plot(years, values, label=str(years[-1]), **style)
            shown = slice(max(len(full["years"]) - recent, 0), None)
            percent = 100.0 * (values / full[key][: len(values)] - 1.0)
            change.plot(years[shown], percent[shown], **style)
        by_year(level, label)
        change.set(xlabel="Year", ylabel="Change from the base fit (%)")
        change.set_title(f"Mohn's rho {rho[name]:.3f}", loc="left")
        change.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(
        *panels[0].get_legend_handles_labels(), title="Last year", loc="outside right center"
    )
    figure.suptitle(f"{literal(model.case.settings.stock)}: retrospective fits")
    return png(figure)
