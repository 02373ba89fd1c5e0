"""Iterate the compositions' lambdas to the weights of Francis (2011), method TA1.8."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome, Work, results_files
from gmacspy.analyses.jitter import fit_record
from gmacspy.analyses.restating import restated
from gmacspy.errors import InputError
from gmacspy.formats.text import tokens_of
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.model.model import Model
from gmacspy.output.composition_fits import CompositionFits
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case, Source
from gmacspy.spec.control import CompositionLikelihood

_FEWEST_YEARS = 3
_DIGITS = 6
_MOST_GROWTH = 100.0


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
        observed, predicted = fits.observed[row.cells], fits.predicted[row.cells]
        variance = predicted @ np.square(own - predicted @ own)
        errors.append((observed - predicted) @ own * np.sqrt(row.sample_size / variance))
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
    return restated(changed, "control", text)


@dataclass(frozen=True)
class Round:
    lambdas: list[float]
    start: list[float]
    pin: Source | None = None
    is_last: bool = False  # it gives standard errors and a results folder


def _fit_round(work: Work, task: Round) -> Outcome:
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


def reweight_work(base: Results, numbers: list[int], method: str, engine: str) -> Work:
    options = {"values": base.parameters.value.tolist(), "series": numbers, "method": method}
    return Work(_fit_round, base.case, options, engine)


def largest_change(record: dict[str, Any]) -> float:
    """That the method asks of any lambda, as a share; infinite if it gives no weight."""
    ratios = np.divide(record["implied"], record["lambdas"])
    return float(np.max(np.abs(ratios - 1.0))) if np.all(ratios > 0) else math.inf


def runaways(first: dict[str, Any], record: dict[str, Any]) -> list[int]:
    """The places of series that can be fitted exactly, so that their weights grow without end."""
    start = np.maximum(first["lambdas"], first["implied"])
    return np.flatnonzero(np.greater(record["implied"], _MOST_GROWTH * start)).tolist()


def iterate(
    first: dict[str, Any], fit: Callable[[int, Round], Outcome], tolerance: float, most: int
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
        yield (outcome := fit(number, Round(lambdas, record["values"])))
        if not (record := outcome.record):
            return
