"""Iterate the compositions' lambdas to the weights of Francis (2011), method TA1.8."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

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
from gmacspy.runs.analysis import SILENT, Analysis, check_option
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
    results: Results,
    *,
    series: Iterable[int] = (),
    method: str = "gmacs",
    tolerance: float = 0.001,
    rounds: int = 50,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Iterate Francis weights for these spliced `series`, or for all, into a new control file.

    The `method` is `gmacs`, as Gmacsall.out has it, or `francis`, as published.
    """
    check_option("tolerance", tolerance, 1e-4, 1)
    check_option("rounds", rounds, 1, 1000)
    if method not in ("gmacs", "francis"):
        raise InputError(f"method must be gmacs or francis, not {method}")
    model, say = run_of(results).model, batch.get("progress", SILENT).say
    numbers, left = choose_series(model, series)
    for number, reason in left.items():
        say(f"Series {number} keeps its weight: {reason}.")
    if method == "gmacs":
        say(
            "Weights are as in Gmacsall.out: for n years, (n / (n - 1))^2 times those of "
            "--method francis."
        )
    options = {"values": results.parameters.value.tolist(), "series": numbers, "method": method}
    work = Work(_fit_round, results.case, options)

    def fit(number: int, task: Reweighting) -> Outcome:
        name = f"{'errors_of_' * task.is_last}round_{number}"
        return run_batch(work, {name: task}, _how_near, **batch)[name]

    first = weights_record(results, numbers, method)
    done = [Outcome(first), *iterate(first, fit, tolerance, rounds)]
    if (last := done[-1].record) and largest_change(last) <= tolerance:
        task = Reweighting(last["lambdas"], last["values"], run_of(results).pin, is_last=True)
        final = fit(len(done) - 1, task)
        done[-1] = replace(final, record=final.record or last)
    asked = {"method": method, "tolerance": tolerance, "not_reweighted": left}
    found = _settled(results, numbers, done, asked)
    found.warnings += [
        f"series {number}'s emphasis of {emphasis:g} applies on top of its weight."
        for number in numbers
        if (emphasis := model.compositions.controls[number - 1].emphasis) != 1
    ]
    return found


def is_last_fit(folder: Path) -> bool:
    return folder.name == FIT


def _how_near(run: Outcome) -> str:
    return f"weights are within {largest_change(run.record):.2%}"


def _obstacle(model: Model, series: int) -> str:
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
    """The joined series to reweight, and why each other is left. Their numbers are from 1."""
    numbers, asked = sorted(series + 1 for series in model.compositions.controls), set(asked)
    left = {number: reason for number in numbers if (reason := _obstacle(model, number - 1))}
    for number in sorted(asked):
        if number not in numbers or number in left:
            reason = left.get(number, f"the spliced series are {', '.join(map(str, numbers))}")
            raise InputError(f"size composition series {number} can't be reweighted: {reason}")
    if len(left) == len(numbers):
        reasons = "; ".join(f"series {number}: {reason}" for number, reason in left.items())
        raise InputError(f"no size composition can be reweighted ({reasons})")
    left |= {n: "it was not asked for" for n in numbers if asked and n not in asked | set(left)}
    return [number for number in numbers if number not in left], dict(sorted(left.items()))


def _as_published(fits: CompositionFits, series: int, sizes: np.ndarray) -> float:
    """1 / the sample variance of the standardised errors of mean size."""
    errors = []
    for row in fits.rows[series]:
        own = np.concatenate([sizes[: len(part.observed)] for part in row.parts])
        observed = mean_size(fits.observed[row.cells], own)[0]
        predicted, variance = mean_size(fits.predicted[row.cells], own)
        errors.append((observed - predicted) * np.sqrt(row.sample_size / variance))
    return float(1.0 / np.var(errors, ddof=1))


def weights_record(results: Results, numbers: list[int], method: str) -> dict[str, Any]:
    """By series: the lambdas that the fit had, and those that Francis's method asks of it."""
    run = run_of(results)
    fits, series = CompositionFits(run), [number - 1 for number in numbers]
    weights = [
        fits.francis_weight(each)
        if method == "gmacs"
        else _as_published(fits, each, run.model.axes.sizes)
        for each in series
    ]
    return fit_record(results) | {
        "terminal_mmb": float(results.ssb.value[-1]),
        "lambdas": [run.model.compositions.controls[each].sample_multiplier for each in series],
        "implied": (weights / fits.dispersions[series]).tolist(),
    }


def _with_lambdas_row(source: Source, case: Case, lambdas: list[float]) -> str:
    """The control file with only these values changed. They are two rows after the splicer."""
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
    """With these lambdas by joined series, in its control file too."""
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
    lambdas: list[float]
    start: list[float]
    pin: Source | None = None
    is_last: bool = False  # it gives standard errors and a results folder


def _fit_round(work: Work, task: Reweighting) -> Outcome:
    numbers = work.options["series"]
    case = reweighted(work.case, dict(zip(numbers, task.lambdas, strict=True)))
    runner = Runner(case, engine=work.engine)
    last = runner.model.parameters.last_phase
    results = runner.fit(np.array(task.start), pin=task.pin, hessian=task.is_last, first_phase=last)
    return Outcome(
        weights_record(results, numbers, work.options["method"]),
        results_files(results) if task.is_last else {},
        " ".join(results.problems),
    )


def largest_change(record: dict[str, Any]) -> float:
    """That the method asks of any lambda, as a share; infinite if it gives no weight."""
    ratios = np.divide(record["implied"], record["lambdas"])
    return float(np.max(np.abs(ratios - 1.0))) if np.all(ratios > 0) else math.inf


def runaways(first: dict[str, Any], record: dict[str, Any]) -> list[int]:
    """The places of series that can be fitted exactly, so that their weights grow without end."""
    start = np.maximum(first["lambdas"], first["implied"])
    return np.flatnonzero(np.greater(record["implied"], _MOST_GROWTH * start)).tolist()


def iterate(
    first: dict[str, Any], fit: Callable[[int, Reweighting], Outcome], tolerance: float, most: int
) -> Iterator[Outcome]:
    """Rounds from the record `first`, each from the last one's estimates, until weights settle.

    A series whose weight swings to and fro takes half the step from then on.
    """
    record, before = first, np.zeros(len(first["lambdas"]))
    steps = np.ones_like(before)
    for number in range(1, most + 1):
        if not tolerance < largest_change(record) < math.inf or runaways(first, record):
            return
        change = np.log(np.divide(record["implied"], record["lambdas"]))
        steps[(change * before < 0) & (np.abs(change) > np.maximum(np.abs(before) / 2, 0.02))] /= 2
        moved, before = record["lambdas"] * np.exp(steps * change), change
        lambdas = [float(f"{each:.{_DIGITS}g}") for each in moved]
        yield (outcome := fit(number, Reweighting(lambdas, record["values"])))
        if not (record := outcome.record):
            return


def _settled(
    base: Results, numbers: list[int], rounds: Sequence[Outcome], options: dict[str, Any]
) -> Analysis:
    """Round 0 is the base fit. The new case is written only if the weights settled."""
    case, tolerance = base.case, options["tolerance"]
    records, last = [each.record for each in rounds if each.record], rounds[-1]
    names = [composition_name(case, number) for number in numbers]
    rows = [
        {"round": round_, "series": number, "name": name, "lambda": used, "francis": implied}
        for round_, record in enumerate(records)
        for number, name, used, implied in zip(
            numbers, names, record["lambdas"], record["implied"], strict=True
        )
    ]
    by_round = [
        {"round": number}
        | {name: each.record.get(name) for name in _HEADLINES}
        | {"largest_change": plain(largest_change(each.record)) if each.record else None}
        | {"reason": each.failure}
        for number, each in enumerate(rounds)
    ]
    files: dict[str, str | bytes] = {}
    problems = [f"Round {len(rounds) - 1}: {last.failure}"] if last.failure else []
    is_settled = largest_change(records[-1]) <= tolerance
    control = None
    if is_settled:
        new = reweighted(case, dict(zip(numbers, records[-1]["lambdas"], strict=True)))
        files |= case_files(new, run_of(base).pin, CASE)
        content = new.sources["control"].content
        control = next((name for name, file in files.items() if file == content), CASE)
    elif growing := runaways(records[0], records[-1]):
        problems.append(
            f"The weight of series {', '.join(names[place] for place in growing)} grows without "
            "end, as the model can fit its mean sizes exactly, so there is no new control file. "
            "Choose the other series with --series."
        )
    else:
        problems.append(
            f"The weights did not settle in {len(rounds) - 1} rounds, so there is no new control "
            "file. Allow more with --rounds, or choose fewer series with --series."
        )
    series = [
        {"series": row["series"], "name": row["name"], "before": before}
        | {"after": row["lambda"], "francis": plain(row["francis"])}
        for row, before in zip(rows[-len(numbers) :], records[0]["lambdas"], strict=True)
    ]
    summary = {"settled": is_settled, "control_file": control, "series": series, "rounds": by_round}
    return Analysis(
        "reweight",
        base,
        summary=options | summary,
        tables={"reweight": Table(rows), "rounds": Table(by_round)},
        figures={"reweight": partial(_figure, case, names, records)},
        files=files,
        folders={FIT: last.files} if last.files else {},
        is_own_folder=is_last_fit,
        problems=problems,
    )


def _figure(case: Case, names: list[str], records: list[dict[str, Any]]) -> bytes:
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
