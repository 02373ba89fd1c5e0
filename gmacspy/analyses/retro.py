"""Refit with the last years peeled off, to see how estimates change as data arrive."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses import hindcast as hindcasting
from gmacspy.analyses.arguments import whole_number
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, results_files, run_batch
from gmacspy.analyses.jitter import fit_record
from gmacspy.estimation.starts import carried_over
from gmacspy.model.axes import Axes
from gmacspy.model.model import Model
from gmacspy.output.summary import plain
from gmacspy.results.inputs import restated
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.results.units import units_of
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.case import Case
from gmacspy.spec.data import Observation
from gmacspy.spec.projection import Averaging, Projection, Span
from gmacspy.spec.validation import validate
from gmacspy.tables.figures import by_year, colours, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("retro.csv", "peels.csv", "retro.png", *hindcasting.NAMES)
_SERIES = {"mmb": "mmb_by_year", "recruitment": "recruits"}
AVERAGED = {
    "recruitment": "B_MSY",
    "sex_ratio": "the sex ratio",
    "fishing": "bycatch F",
    "mortality": "M",
    "season_shares": "the seasons",
    "growth": "growth",
    "selectivity": "selectivity",
}
"""The projection file's ranges of years for the reference points, and what each is averaged for."""


def retro(
    results: AnyRun,
    *,
    peels: int = 5,
    hessian: bool = True,
    hindcast: bool = False,
    drop_last_survey: bool = False,
    move_windows: int = 0,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Refit without the last 1, 2, ... years, and give Mohn's rho.

    Parameters
    ----------
    results
        The base fit: `Results`, or the folder or `Gmacsall.out` of a run.
    peels
        The most years to leave out.
    hessian
        Whether the peels get standard errors.
    hindcast
        Also score each index's predictions a year ahead, by their mean absolute scaled error.
    drop_last_survey
        GMACS's peel keeps a survey at the very start of the year after the peel's last. This leaves
        that survey out too.
    move_windows
        The reference points average over ranges of years, and GMACS's peel moves only the end of
        each, so that it shrinks. A range of up to this many years moves back whole instead.
    **batch
        How the refits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its summary has `mohns_rho`. Its table `peels` has each peel's advice and the years that it
        averages, and `retro` has MMB and recruits by peel and year. A hindcast adds the tables
        `mase` and `hindcast`.
    """
    peels, move_windows = (
        whole_number("peels", peels, 1),
        whole_number("move_windows", move_windows, 0),
    )
    drop_last_survey = bool(drop_last_survey)
    results = open_results(results)
    peeled(results.case, peels)  # refuses too many
    options: dict[str, Any] = {
        "names": results.parameter_names,
        "values": results.parameters.value.tolist(),
        "hessian": bool(hessian),
    }
    # An option that is not used stays out of the fingerprint, so that older saved runs resume.
    if drop_last_survey:
        options["drop_last_survey"] = True
    if move_windows:
        options["move_windows"] = move_windows
    tasks = {f"peel_{years}": years for years in range(1, peels + 1)}
    outcomes = run_batch(Work(_peel_outcome, results.case, options), tasks, **batch)

    cases = [peeled(results.case, n, drop_last_survey, move_windows) for n in range(peels + 1)]
    analysis = _side_by_side(results, cases, outcomes)
    analysis.summary |= {"drop_last_survey": drop_last_survey, "move_windows": move_windows}
    analysis.warnings += open_run(results).departures
    if results.management:
        analysis.warnings += _shrunken_windows(cases[0], cases[-1])
    if drop_last_survey and not any(_last_survey(peeled(results.case, n)) for n in tasks.values()):
        analysis.warnings.append(
            "No peel has a survey in the year after its last, so there was none to drop."
        )
    if hindcast:
        skill = hindcasting.hindcast(results, cases, outcomes)
        analysis.summary |= skill.summary
        analysis.tables |= skill.tables
        analysis.figures |= skill.figures
        analysis.warnings += skill.warnings
    return analysis


def is_peel(folder: Path) -> bool:
    """Whether a folder holds the fit of a peel."""
    return folder.name.startswith("peel_")


def peeled(case: Case, years: int, drop_last_survey: bool = False, move_windows: int = 0) -> Case:
    """The case without its last `years` years. The options are those of `retro`."""
    peel = replace(case, settings=replace(case.settings, peel=case.settings.peel + years))
    validate(peel)
    edited = peel
    if move_windows:
        edited = replace(edited, projection=_with_moved_windows(case, years, move_windows))
    if drop_last_survey and _last_survey(peel):
        year, data = peel.end_year + 1, case.data
        indices = tuple(row for row in data.indices if row.year != year)
        sizes = tuple(tuple(row for row in rows if row.year != year) for rows in data.compositions)
        edited = replace(edited, data=replace(data, indices=indices, compositions=sizes))
    return peel if edited == peel else restated(edited)


def _with_moved_windows(case: Case, years: int, longest: int) -> Projection:
    """The projection file, with the start of each range of up to `longest` years moved back.

    The peel itself moves the end, and with it the whole of a range that is a single year.
    """
    projection, first_year = case.projection, case.data.dimensions.first_year

    def moved(span: Span) -> Span:
        in_base = span.peeled(case.settings.peel, first_year)
        if 1 < _length(in_base) <= longest:
            return Span(max(in_base.first - years, first_year), span.last)
        return span

    def all_moved(averaging: Averaging) -> Averaging:
        return Averaging(**{name: moved(getattr(averaging, name)) for name in AVERAGED})

    return replace(
        projection,
        reference=all_moved(projection.reference),
        future=all_moved(projection.future),
        recruitment=replace(projection.recruitment, years=moved(projection.recruitment.years)),
    )


def _length(span: Span) -> int:
    return span.last - span.first + 1


def _windows(case: Case) -> dict[str, Span]:
    """The years that a case's reference points average, after its peel."""
    dimensions = case.data.dimensions
    averaging = case.projection.reference.peeled(case.settings.peel, dimensions.first_year)
    names = [name for name in AVERAGED if name != "sex_ratio" or dimensions.sexes == 2]
    return {name: getattr(averaging, name) for name in names}


def _shrunken_windows(base: Case, last_peel: Case) -> list[str]:
    """A warning of the ranges that have lost half of their years or more by the last peel."""
    before, after = _windows(base), _windows(last_peel)
    shrunken = [name for name in before if _length(after[name]) <= _length(before[name]) / 2]
    if not shrunken:
        return []
    changes = ", and ".join(
        f"from {_length(before[name])} to {_length(after[name])} for {AVERAGED[name]}"
        for name in shrunken
    )
    longest = max(_length(before[name]) for name in shrunken)
    return [
        f"By the last peel, the number of years averaged falls {changes}. As in GMACS, a peel "
        "moves only the end of a range. This affects the peels' B_MSY and OFL, but not Mohn's "
        f"rho. --move-windows {longest} moves such ranges back whole."
    ]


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


def _peel_outcome(work: Work, years: int) -> Outcome:
    """One task of the batch: the fit of one peel.

    It starts from the base fit's estimates, so that it stays at the base fit's optimum.
    """
    options = work.options
    case = peeled(work.case, years, "drop_last_survey" in options, options.get("move_windows", 0))
    runner = Runner(case, engine=work.engine)
    parameters = runner.model.parameters
    start = carried_over(parameters, options["names"], np.array(options["values"]))
    results = runner.fit(start, hessian=options["hessian"], first_phase=parameters.last_phase)
    return Outcome(series_record(results), results_files(results), " ".join(results.problems))


def terminal_change(base: Sequence[float], peel: Sequence[float]) -> float:
    """A peel's last estimate, as a share above the base fit's for the same year."""
    return peel[-1] / base[len(peel) - 1] - 1.0


def mohns_rho(base: Sequence[float], peels: Iterable[Sequence[float]]) -> float:
    """The mean of the peels' terminal changes (Mohn 1999); NaN without any."""
    changes = [terminal_change(base, peel) for peel in peels]
    return float(np.mean(changes)) if changes else np.nan


def _side_by_side(
    base: Results, cases: Sequence[Case], outcomes: Mapping[str, Outcome]
) -> Analysis:
    """Gather the peels, of which peel 0 is the base fit. Mohn's rho leaves out any that failed."""
    full = series_record(base)
    numbered = dict(enumerate([Outcome(full), *outcomes.values()]))
    good = {peel: each.record for peel, each in numbered.items() if not each.failure}
    rho = {
        name: mohns_rho(full[key], (record[key] for peel, record in good.items() if peel))
        for name, key in _SERIES.items()
    }
    peels = [_peel_row(peel, cases[peel], outcome, full) for peel, outcome in numbered.items()]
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


def _peel_row(peel: int, case: Case, outcome: Outcome, full: dict[str, Any]) -> dict[str, Any]:
    """A row of `peels.csv`. `full` is the base fit's record."""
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
        **{
            f"{name}_years": f"{span.first}-{span.last}" if _length(span) > 1 else str(span.first)
            for name, span in _windows(case).items()
        },
    }


def _figure(model: Model, records: dict[int, dict[str, Any]], rho: dict[str, float]) -> bytes:
    """MMB and recruits in each peel, and their changes from the base fit in recent years."""
    figure, panels = new_figure(2, 2, sharex="col", width_ratios=[3, 2])
    labels = (
        f"MMB ({literal(model.case.settings.weight_unit)})",
        f"Recruits ({literal(units_of(model).numbers_label)})",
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
