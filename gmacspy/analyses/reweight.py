"""Iterate the compositions' lambdas to the weights of Francis (2011), method TA1.8."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.arguments import number, whole_number
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, results_files, run_batch
from gmacspy.analyses.jitter import fit_record
from gmacspy.errors import InputError
from gmacspy.formats.text import tokens_of
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.model.model import Model
from gmacspy.model.observations.compositions import composition_name, mean_size
from gmacspy.output.summary import plain
from gmacspy.results.composition_fits import CompositionFits
from gmacspy.results.inputs import case_files, restated
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.case import Case, Source
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.tables.figures import colours, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("reweight.csv", "rounds.csv", "reweight.png")
CASE, FIT = "case", "fit"
_HEADLINES = ("objective", "terminal_mmb", "mmb", "b_msy", "ofl")
_FEWEST_YEARS = 3
_DIGITS = 6
_MOST_GROWTH = 100.0


def reweight(
    results: AnyRun,
    *,
    series: int | Iterable[int] = (),
    method: str = "gmacs",
    tolerance: float = 0.001,
    rounds: int = 50,
    max_weight: float | None = None,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Iterate the Francis weights of the size compositions, into a new control file.

    A series' weight multiplies its input sample sizes. It is the series' lambda times its fixed
    sample size parameter, which is usually 1.

    Parameters
    ----------
    results
        The base fit: `Results`, or the folder or `Gmacsall.out` of a run.
    series
        The numbers of the spliced series to reweight, from 1. By default, all that can be.
    method
        `gmacs` for the weights as Gmacsall.out has them, or `francis` for method TA1.8 as
        published. For a series of n years, the first is (n / (n - 1))^2 times the second.
    tolerance
        The weights have settled when none would change by more than this share.
    rounds
        The most refits.
    max_weight
        A weight stops here, whatever the method asks for. At 1, no sample counts for more than its
        input sample size. By default there is no limit.
    **batch
        How the refits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its summary has each of the `series`' lambda before and after, and whether they `settled`.
        Its tables `reweight` and `rounds` have the lambdas and the advice in each round. If the
        weights settled, its files include the reweighted case and that case's fit.
    """
    tolerance = number("tolerance", tolerance, 1e-4, 1)
    rounds = whole_number("rounds", rounds, 1, 1000)
    if method not in ("gmacs", "francis"):
        raise InputError(f"method must be gmacs or francis, not {method}")
    results = open_results(results)
    model = run_of(results).model
    asked = series if isinstance(series, Iterable) else [series]
    chosen, left_out = choose_series(model, [whole_number("series", n, 1) for n in asked])
    for each, reason in left_out.items():
        batch.get("progress", SILENT).say(f"Series {each} keeps its weight: {reason}.")
    options = {"values": results.parameters.value.tolist(), "series": chosen, "method": method}
    if max_weight is not None:  # else it stays out of the fingerprint, so that older runs resume
        options["max_weight"] = max_weight = number("max_weight", max_weight, 1e-3, 1e6)
    work = Work(_fit_round, results.case, options)

    def fit(round_: int, task: Reweighting) -> Outcome:
        name = f"errors_of_round_{round_}" if task.is_last else f"round_{round_}"
        return run_batch(work, {name: task}, _describe_round, **batch)[name]

    first = weights_record(results, chosen, method, max_weight)
    outcomes = [Outcome(first), *iterate(first, fit, tolerance, rounds)]
    last = outcomes[-1].record
    if last and largest_change(last) <= tolerance:
        task = Reweighting(last["lambdas"], last["values"], run_of(results).pin, is_last=True)
        final = fit(len(outcomes) - 1, task)
        outcomes[-1] = replace(final, record=final.record or last)
    settings = {
        "method": method,
        "tolerance": tolerance,
        "max_weight": max_weight,
        "not_reweighted": left_out,
    }
    analysis = _gather_rounds(results, chosen, outcomes, settings)
    analysis.warnings += [*open_run(results).departures, *_cautions(results, analysis.summary)]
    return analysis


def _cautions(base: Results, summary: Mapping[str, Any]) -> Iterator[str]:
    """Of weights that have ended over 1, and of an emphasis that acts on top of a weight."""
    run = run_of(base)
    over_one = []
    for row in summary["series"]:
        index = row["series"] - 1
        weight = row["after"] * run.compositions.dispersions[index]
        if round(weight, 2) > 1:
            over_one.append(f"series {row['name']} has {weight:.3g}")
        if (emphasis := run.model.compositions.controls[index].emphasis) != 1:
            yield f"Series {row['series']}'s emphasis of {emphasis:g} applies on top of its weight."
    if over_one:
        yield (
            "A weight over 1 counts more crab than the data file says were sampled: "
            f"{'; '.join(over_one)}. That is sound only if those sample sizes were already scaled "
            "down. --max-weight 1 stops each weight at 1."
        )


def is_last_fit(folder: Path) -> bool:
    """Whether a folder holds the fit of the reweighted case."""
    return folder.name == FIT


def _describe_round(outcome: Outcome) -> str:
    return f"the weights would change by up to {largest_change(outcome.record):.2%}"


def _obstacle(model: Model, series: int) -> str:
    """Why a series can't be reweighted; empty if it can."""
    compositions = model.compositions
    control = compositions.controls[series]
    if not (control.likelihood and control.emphasis):
        return "it is not fitted"
    if control.likelihood == CompositionLikelihood.DIRICHLET_MULTINOMIAL:
        return "the Dirichlet-multinomial sets its own weight"
    if model.parameters.estimated[compositions.inputs[series]]:
        return "its sample size parameter is estimated"
    if np.sum(compositions.series_of == series) < _FEWEST_YEARS:
        return f"it has under {_FEWEST_YEARS} years"
    return ""


def choose_series(model: Model, asked: Iterable[int]) -> tuple[list[int], dict[int, str]]:
    """The spliced series to reweight, and why each other is left out. Numbers are from 1."""
    every, asked = sorted(index + 1 for index in model.compositions.controls), set(asked)
    left_out = {each: reason for each in every if (reason := _obstacle(model, each - 1))}
    for each in sorted(asked):
        if each not in every or each in left_out:
            reason = left_out.get(each, f"the spliced series are {', '.join(map(str, every))}")
            raise InputError(f"size composition series {each} can't be reweighted: {reason}")
    if len(left_out) == len(every):
        reasons = "; ".join(f"series {each}: {reason}" for each, reason in left_out.items())
        raise InputError(f"no size composition can be reweighted ({reasons})")
    for each in every:
        if asked and each not in asked:
            left_out.setdefault(each, "it was not asked for")
    return [each for each in every if each not in left_out], dict(sorted(left_out.items()))


def _as_published(fits: CompositionFits, series: int, sizes: np.ndarray) -> float:
    """Francis's weight: 1 / the sample variance over years of (O - E) / sqrt(V / N).

    O and E are the observed and predicted mean sizes, V the predicted variance of size, and N the
    input sample size.
    """
    errors = []
    for row in fits.rows[series]:
        own = np.concatenate([sizes[: len(part.observed)] for part in row.parts])
        observed = mean_size(fits.observed[row.cells], own)[0]
        predicted, variance = mean_size(fits.predicted[row.cells], own)
        errors.append((observed - predicted) * np.sqrt(row.sample_size / variance))
    return float(1.0 / np.var(errors, ddof=1))


def weights_record(
    results: Results, chosen: list[int], method: str, max_weight: float | None = None
) -> dict[str, Any]:
    """`fit_record`, with lists of lambdas for the `chosen` series.

    `lambdas` are the fit's own, and `implied` those that Francis's method asks for. With a
    `max_weight`, `limited` are the latter cut to that weight.
    """
    run = run_of(results)
    fits, indices = run.compositions, [each - 1 for each in chosen]
    if method == "gmacs":
        weights = [fits.francis_weight(index) for index in indices]
    else:
        weights = [_as_published(fits, index, run.model.axes.sizes) for index in indices]
    record = fit_record(results) | {
        "terminal_mmb": float(results.ssb.value[-1]),
        "lambdas": [run.model.compositions.controls[index].sample_multiplier for index in indices],
        "implied": (weights / fits.dispersions[indices]).tolist(),
    }
    if max_weight is not None:
        record["limited"] = (np.minimum(weights, max_weight) / fits.dispersions[indices]).tolist()
    return record


def _next_lambdas(record: Mapping[str, Any]) -> list[float]:
    """The lambdas that the next round aims for."""
    return record.get("limited", record["implied"])


def _with_lambdas_row(source: Source, case: Case, lambdas: list[float]) -> str:
    """The control file's text with only its lambdas changed, two rows after the splicer."""
    old, tokens = case.control.compositions, tokens_of(source)
    count, text = len(old), list(tokens.text)
    splicer = [each.joined_series for each in old]
    first = tokens.lines.index(old[0].where.line) if old[0].where else 0
    start = next(
        (n for n in range(first, len(tokens.lines)) if tokens.numbers[n : n + count] == splicer),
        first,
    )
    for place, (control, value) in enumerate(zip(old, lambdas, strict=True), start + 2 * count):
        if value != control.sample_multiplier:
            line = tokens.lines[place]
            row = text[line - 1]
            word = list(re.finditer(r"[^\s#]+", row))[place - tokens.lines.index(line)]
            text[line - 1] = f"{row[: word.start()]}{value!r}{row[word.end() :]}"
    return ("\r\n" if b"\r\n" in source.content else "\n").join(text)


def reweighted(case: Case, lambdas: Mapping[int, float]) -> Case:
    """The case with these lambdas, by spliced series. Its control file is changed to match."""
    series = tuple(
        replace(each, sample_multiplier=lambdas.get(each.joined_series, each.sample_multiplier))
        for each in case.control.compositions
    )
    source, row = case.sources["control"], [each.sample_multiplier for each in series]
    text = "" if is_yaml(source.path) else _with_lambdas_row(source, case, row)
    changed = replace(case, control=replace(case.control, compositions=series))
    return restated(changed, control=text)


@dataclass(frozen=True)
class Reweighting:
    """One round: the lambdas to fit with, and the parameters' starting values."""

    lambdas: list[float]
    start: list[float]
    pin: Source | None = None
    is_last: bool = False  # the last fit has standard errors and a results folder


def _fit_round(work: Work, task: Reweighting) -> Outcome:
    """One task of the batch: the fit of one round."""
    options = work.options
    case = reweighted(work.case, dict(zip(options["series"], task.lambdas, strict=True)))
    runner = Runner(case, engine=work.engine)
    last = runner.model.parameters.last_phase
    results = runner.fit(np.array(task.start), pin=task.pin, hessian=task.is_last, first_phase=last)
    return Outcome(
        weights_record(results, options["series"], options["method"], options.get("max_weight")),
        results_files(results) if task.is_last else {},
        " ".join(results.problems),
    )


def largest_change(record: dict[str, Any]) -> float:
    """The largest relative change that is asked of a lambda; infinite if a weight is undefined."""
    ratios = np.divide(_next_lambdas(record), record["lambdas"])
    return float(np.max(np.abs(ratios - 1.0))) if np.all(ratios > 0) else math.inf


def runaways(first: dict[str, Any], record: dict[str, Any]) -> list[int]:
    """The positions of the series whose weights have grown a hundredfold since the `first` record.

    The model can fit the mean sizes of such a series exactly, so its weight grows without end.
    """
    start = np.maximum(first["lambdas"], _next_lambdas(first))
    return np.flatnonzero(np.greater(_next_lambdas(record), _MOST_GROWTH * start)).tolist()


def iterate(
    first: dict[str, Any], fit: Callable[[int, Reweighting], Outcome], tolerance: float, most: int
) -> Iterator[Outcome]:
    """Refit until the weights settle, or `most` times, and yield each round's outcome.

    `first` is the base fit's record. Each round starts from the estimates of the one before. A
    series whose weight swings to and fro takes half its step from then on.

    With some weights stopped at a limit, the others can creep for more rounds than are allowed. So
    there, a weight that keeps moving the same way at over half its last pace takes a double step.
    """
    record, last_change = first, np.zeros(len(first["lambdas"]))
    steps = np.ones_like(last_change)
    for round_ in range(1, most + 1):
        if not tolerance < largest_change(record) < math.inf or runaways(first, record):
            return
        change = np.log(np.divide(_next_lambdas(record), record["lambdas"]))
        is_large = np.abs(change) > np.maximum(np.abs(last_change) / 2, 0.02)
        steps[(change * last_change < 0) & is_large] /= 2
        boost = np.ones_like(steps)
        if "limited" in record:
            is_creeping = (change * last_change > 0) & (np.abs(change) > np.abs(last_change) / 2)
            boost[is_creeping & np.equal(record["limited"], record["implied"])] = 2.0
        moved = record["lambdas"] * np.exp(boost * steps * change)
        lambdas = [float(f"{each:.{_DIGITS}g}") for each in moved]
        outcome = fit(round_, Reweighting(lambdas, record["values"]))
        yield outcome
        if not outcome.record:
            return
        record, last_change = outcome.record, change


def _gather_rounds(
    base: Results, chosen: list[int], outcomes: Sequence[Outcome], settings: dict[str, Any]
) -> Analysis:
    """The analysis of all rounds, of which round 0 is the base fit.

    It has a new case only if the weights settled.
    """
    case, last = base.case, outcomes[-1]
    records = [outcome.record for outcome in outcomes if outcome.record]
    names = [composition_name(case, each) for each in chosen]
    rows = [
        {"round": round_, "series": each, "name": name, "lambda": used, "francis": implied}
        for round_, record in enumerate(records)
        for each, name, used, implied in zip(
            chosen, names, record["lambdas"], record["implied"], strict=True
        )
    ]
    by_round = [
        {
            "round": round_,
            **{name: outcome.record.get(name) for name in _HEADLINES},
            "largest_change": plain(largest_change(outcome.record)) if outcome.record else None,
            "reason": outcome.failure,
        }
        for round_, outcome in enumerate(outcomes)
    ]
    files: dict[str, str | bytes] = {}
    problems = [f"Round {len(outcomes) - 1}: {last.failure}"] if last.failure else []
    is_settled = largest_change(records[-1]) <= settings["tolerance"]
    control = None
    if is_settled:
        new = reweighted(case, dict(zip(chosen, records[-1]["lambdas"], strict=True)))
        files |= case_files(new, run_of(base).pin, CASE)
        content = new.sources["control"].content
        control = next((name for name, file in files.items() if file == content), CASE)
    elif growing := runaways(records[0], records[-1]):
        problems.append(
            f"The weight of series {', '.join(names[place] for place in growing)} grows without "
            "end, as the model can fit its mean sizes exactly, so there is no new control file. "
            "Stop it with --max-weight 1, or choose the other series with --series."
        )
    else:
        problems.append(
            f"The weights did not settle in {len(outcomes) - 1} rounds, so there is no new control "
            "file. Allow more with --rounds, or choose fewer series with --series."
        )
    series = [
        {
            "series": row["series"],
            "name": row["name"],
            "before": before,
            "after": row["lambda"],
            "francis": plain(row["francis"]),
        }
        for row, before in zip(rows[-len(chosen) :], records[0]["lambdas"], strict=True)
    ]
    summary = {"settled": is_settled, "control_file": control, "series": series, "rounds": by_round}
    return Analysis(
        "reweight",
        base,
        summary=settings | summary,
        tables={"reweight": Table(rows), "rounds": Table(by_round)},
        figures={"reweight": partial(_figure, case, names, records)},
        files=files,
        folders={FIT: last.files} if last.files else {},
        is_own_folder=is_last_fit,
        problems=problems,
    )


def _figure(case: Case, names: list[str], records: list[dict[str, Any]]) -> bytes:
    """The lambdas and the terminal MMB, round by round."""
    figure, (weights, biomass) = new_figure(1, 2)
    for place, (name, colour) in enumerate(zip(names, colours(len(names)), strict=True)):
        lambdas = [record["lambdas"][place] for record in records]
        weights.plot(lambdas, "o-", color=colour, markersize=4, label=literal(name))
    weights.set(ylabel="Lambda", ylim=(0, None))
    biomass.plot([record["terminal_mmb"] for record in records], "o-", color="black", markersize=4)
    biomass.set_ylabel(f"Terminal MMB ({literal(case.settings.weight_unit)})")
    biomass.set_ylim(0, 1.1 * biomass.get_ylim()[1])
    for axes in (weights, biomass):
        axes.set_xlabel("Round")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(title="Series", loc="outside right center", fontsize="small")
    figure.suptitle(f"{literal(case.settings.stock)}: Francis weights")
    return png(figure)
