"""Print the tables of docs/speed.md. Run it on a machine that is otherwise idle.

ADMB's times are read from the reference folder's timings.csv, or measured here with --admb.
"""

import compileall
import csv
import os
import platform
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import click

import gmacspy
from benchmarks.enlarging import with_more_years, write_out
from benchmarks.measuring import (
    GMACSPY,
    copied,
    gradient_milliseconds,
    processor_name,
    rtmb_milliseconds,
    run,
    run_in_copy,
)
from gmacspy.engines.choice import engine_name
from gmacspy.workers import cores, own_process

Rows = Iterator[tuple[str, ...]]
_CASES = "smbkc", "nsrkc", "aigkc_eag", "bbrkc", "snow"
_WAYS = {"`--starts 1`": ("--starts", "1"), "Default search": ()}
_FIT = *GMACSPY, "fit", ".", "--out", "out"
_MSE_PLAN = """format_version: 1
years: 30
replicates: {replicates}
truths:
  base: {{run: out, recruitment: resample}}
procedures:
  assessed: {{estimator: refit, catch: abc, strategy: golden-king-east}}
"""
_ON_BBRKC = "gradient", "rtmb", "year", "long"


def spread(values: Sequence[float], unit: str, decimals: int = 0) -> str:
    """The median, and then the least and the greatest if there are several."""
    text = f"{median(values):.{decimals}f} {unit}"
    if len(values) > 1:
        text += f" ({min(values):.{decimals}f} to {max(values):.{decimals}f})"
    return text


@dataclass(frozen=True)
class Benchmark:
    reference: Path
    admb: str | None
    gmacs_r: Path | None
    repeats: int
    year_repeats: int
    long_repeats: int
    replicates: int
    _timed: dict[tuple[str, bool], float] = field(default_factory=dict)

    def _case(self, name: str) -> Path:
        return self.reference / "assessments" / name

    def _admb_seconds(self, name: str, *, with_errors: bool) -> float:
        if not self.admb:
            lines = (self.reference / "timings.csv").read_text(encoding="utf-8").splitlines()
            row = next(row for row in csv.DictReader(lines) if row["case"] == name)
            return float(row["admb_fit_with_errors_s" if with_errors else "admb_fit_only_s"])
        if (key := (name, with_errors)) not in self._timed:
            flags = ["-nox"] if with_errors else ["-nox", "-nohess"]
            self._timed[key] = run_in_copy(self._case(name), self.admb, *flags).seconds
        return self._timed[key]

    def fit(self) -> Rows:
        """The repeats go round all the cases, so that a slow minute spoils only one of each."""
        seconds = defaultdict(list)
        for _, name, way in product(range(self.repeats), _CASES, _WAYS):
            seconds[name, way].append(run_in_copy(self._case(name), *_FIT, *_WAYS[way]).seconds)
        for name in _CASES:
            admb = [self._admb_seconds(name, with_errors=each) for each in (True, False)]
            row = [f"`{name}`", f"{admb[0]:.0f} s ({admb[1]:.0f})"]
            for way in _WAYS:
                times = [each / median(seconds[name, way]) for each in admb]
                row += [spread(seconds[name, way], "s", 2), f"{times[0]:.0f} ({times[1]:.0f})"]
            yield tuple(row)

    def gradient(self) -> Rows:
        rivals = {"numpy": "the NumPy replay"}
        if find_spec("jax"):
            rivals["jax"] = "JAX"
        case = gmacspy.load_case(self._case("bbrkc"))
        milliseconds = gradient_milliseconds(case, ["auto", *rivals])
        yield "Value and gradient", spread(milliseconds["auto"], "ms", 2)
        for engine, label in rivals.items():
            yield f"The same by {label}", _as_rival(milliseconds[engine], milliseconds["auto"])

    def rtmb(self) -> Rows:
        label = "The same by NOAA's RTMB port, on its own example"
        if not self.gmacs_r:
            yield label, "not measured: it needs `--gmacs-r`, and R with RTMB"
            return
        case = gmacspy.load_case(self.gmacs_r / "examples" / "BBRKC")
        ours = gradient_milliseconds(case, ["auto"])["auto"]
        yield label, _as_rival(rtmb_milliseconds(self.gmacs_r), ours)

    def year(self) -> Rows:
        """Each repeat has its own seed. The rows for jitters and MCMC come from the same runs."""
        seconds, chains = defaultdict(list), []
        for seed in range(1, self.year_repeats + 1):
            commands = {
                "jitter": ("--runs", "100", "--seed", str(seed)),
                "retro": ("--peels", "10"),
                "mcmc": ("--seed", str(seed)),
                "report": (),
            }
            with copied(self._case("bbrkc")) as folder:
                seconds["fit"].append(run(folder, *_FIT).seconds)
                for name, flags in commands.items():
                    usage = run(folder, *GMACSPY, name, "out", *flags, results=f"out/{name}")
                    seconds[name].append(usage.seconds)
                    if name == "mcmc":
                        chains.append(usage.summary)
        yield "100 jitters", spread(seconds["jitter"], "s")
        trusted = f"{sum(each['trusted'] for each in chains)} of {len(chains)} runs trusted"
        draws = spread([each["draws"] for each in chains], "draws a chain")
        yield "A default `mcmc`", f"{spread(seconds['mcmc'], 's')}; {trusted}; {draws}"
        totals = [sum(each) for each in zip(*seconds.values(), strict=True)]
        share = median(totals) / self._admb_seconds("bbrkc", with_errors=True)
        parts = ", ".join(f"`{name}` {median(each):.0f}" for name, each in seconds.items())
        yield "A year's work", f"{spread(totals, 's')}, or {share:.2f} of one ADMB fit: {parts}"

    def marginal(self) -> Rows:
        for name in ("aigkc_eag", "bbrkc"):
            command = *_FIT, "--random", "recruitment"
            runs = [run_in_copy(self._case(name), *command) for _ in range(self.long_repeats)]
            measured = (
                f"{spread([each.seconds for each in runs], 's')}; {runs[0].summary['status']}"
            )
            yield f"`{name}`, `--random recruitment`", measured

    def mse(self) -> Rows:
        with copied(self._case("aigkc_eag")) as folder:
            run(folder, *_FIT)
            plan = _MSE_PLAN.format(replicates=self.replicates)
            (folder / "plan.yaml").write_text(plan, encoding="utf-8")
            usage = run(folder, *GMACSPY, "mse", "plan.yaml", "--out", "mse", results="mse")
        (counts,) = usage.summary["assessments"]
        refits, retried = counts["assessments"], counts["converged_on_retry"]
        yield (
            f"`aigkc_eag`, {self.replicates} replicates of 30 years",
            f"{usage.seconds:.0f} s; at most {usage.largest_megabytes:.0f} MB a worker; "
            f"{refits - counts['failed']} of {refits} refits converged, {retried} on a retry",
        )

    def long(self) -> Rows:
        case, runs = with_more_years(gmacspy.load_case(self._case("bbrkc")), 10), []
        for _ in range(self.long_repeats):
            with tempfile.TemporaryDirectory() as folder:
                write_out(case, Path(folder))
                runs.append(run(Path(folder), *_FIT, "--starts", "1", exits=(0, 3)))
        seconds, megabytes, summaries, _ = zip(*runs, strict=True)
        outcome = f"{summaries[0]['estimated_parameters']} parameters, {summaries[0]['status']}"
        measured = f"{spread(seconds, 's')}; {spread(megabytes, 'MB')}; {outcome}"
        yield "Ten times the years, `--starts 1`", measured


def _as_rival(theirs: list[float], ours: list[float]) -> str:
    return f"{spread(theirs, 'ms', 2)}: {median(theirs) / median(ours):.1f} times as long"


def _print_table(columns: Sequence[str], *parts: Rows) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for part in parts:
        for row in part:
            print(f"| {' | '.join(row)} |", flush=True)


_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_COUNT = click.IntRange(1)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--reference", type=_FOLDER, default="../shared/reference", envvar="GMACSPY_REFERENCE"
)
@click.option(
    "--rows",
    type=click.Choice(["fit", *_ON_BBRKC, "marginal", "mse"]),
    multiple=True,
    help="Only these; give it once for each. year has the jitters and mcmc too.",
)
@click.option("--admb", type=click.Path(exists=True, resolve_path=True), help="A GMACS to time.")
@click.option("--gmacs-r", type=_FOLDER, help="A clone of noaa-afsc/GMACS-R, to time its gradient.")
@click.option("--repeats", type=_COUNT, default=5, help="Of each whole fit.")
@click.option("--year-repeats", type=_COUNT, default=3, help="Of a year's work.")
@click.option("--long-repeats", type=_COUNT, default=3, help="Of the long and the marginal fits.")
@click.option("--replicates", type=_COUNT, default=100, help="Of the closed loop, run once.")
def main(rows: tuple[str, ...], **options: Any) -> None:
    os.environ["GMACSPY_CACHE"] = ""
    own_process()
    compileall.compile_dir(Path(gmacspy.__file__).parent, quiet=1)  # as pip does on installing
    benchmark = Benchmark(**options)
    print(
        f"Measured on {cores()} cores of {processor_name()}, with {platform.system()}, Python "
        f"{platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')} and the "
        f"{engine_name('auto')} engine.\nEach figure is a median, with the least and the greatest "
        f"in brackets. Repeats: {benchmark.repeats} of each fit, {benchmark.year_repeats} of a "
        f"year's work, and {benchmark.long_repeats} of the long and marginal fits."
    )
    if not rows or "fit" in rows:
        by_way = [column for way in _WAYS for column in (way, "Times faster (`-nohess`)")]
        _print_table(["Case", "ADMB (`-nohess`)", *by_way], benchmark.fit())
    if wanted := [name for name in _ON_BBRKC if not rows or name in rows]:
        _print_table(["On `bbrkc`", "Measured"], *(getattr(benchmark, name)() for name in wanted))
    if not rows or "marginal" in rows:
        _print_table(["Marginal fit with errors", "Measured"], benchmark.marginal())
    if not rows or "mse" in rows:
        _print_table(["`mse` with a yearly refit", "Measured"], benchmark.mse())


if __name__ == "__main__":
    main()
