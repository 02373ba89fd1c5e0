"""Print the table of docs/speed.md.

ADMB's times are read from the reference folder's timings.csv, or measured here with --admb.
"""

import csv
import os
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import click

import gmacspy
from benchmarks.enlarging import with_more_years, write_out
from benchmarks.measuring import (
    GMACSPY,
    copied,
    gradient_milliseconds,
    refit_seconds,
    rtmb_gradient,
    run,
    run_in_copy,
)
from gmacspy.workers import own_process

Rows = Iterator[tuple[str, str, str]]  # the measure, what was measured, and the target
_FIT_TARGETS = {  # times ADMB's fit with errors: one descent, and the default search
    "smbkc": (25, 15),
    "nsrkc": (50, 25),
    "aigkc_eag": (200, 100),
    "bbrkc": (350, 150),
    "snow": (200, 20),
}
_WAYS = {"`--starts 1`": ("--starts", "1"), "default search": ()}
_QUICK = "gradient", "rtmb", "refit", "help"
_SLOW = "fit", "posterior", "year", "large-fit"
_YEAR = ("jitter", "--runs", "100"), ("retro", "--peels", "10"), ("mcmc",), ("report",)
_SEEDS = 1, 2, 3


@dataclass(frozen=True)
class Bench:
    reference: Path
    admb: str | None
    gmacs_r: Path | None
    repeats: int
    _timed: dict[tuple[str, bool], float] = field(default_factory=dict)

    def _case(self, name: str) -> Path:
        return self.reference / "assessments" / name

    def _recorded(self, name: str) -> dict[str, str]:
        lines = (self.reference / "timings.csv").read_text(encoding="utf-8").splitlines()
        return next(row for row in csv.DictReader(lines) if row["case"] == name)

    def _admb_seconds(self, name: str, *, with_errors: bool) -> float:
        if not self.admb:
            column = "admb_fit_with_errors_s" if with_errors else "admb_fit_only_s"
            return float(self._recorded(name)[column])
        if (key := (name, with_errors)) not in self._timed:
            flags = ["-nox"] if with_errors else ["-nox", "-nohess"]
            self._timed[key] = run_in_copy(self._case(name), self.admb, *flags).seconds
        return self._timed[key]

    def fit(self) -> Rows:
        """The repeats go round all the cases, so that a slow minute spoils only one of each."""
        seconds = defaultdict(list)
        for _, name, way in product(range(self.repeats), _FIT_TARGETS, _WAYS):
            command = *GMACSPY, "fit", ".", "--out", "out", *_WAYS[way]
            seconds[name, way].append(run_in_copy(self._case(name), *command).seconds)
        for name, targets in _FIT_TARGETS.items():
            whole, bare = (self._admb_seconds(name, with_errors=each) for each in (True, False))
            for way, target in zip(_WAYS, targets, strict=True):
                ours = statistics.median(seconds[name, way])
                found = f"{ours:.2f} s: {whole / ours:.0f} times; {bare / ours:.0f} times `-nohess`"
                yield f"Fit of `{name}`, {way}", found, f"{target} times"

    def gradient(self) -> Rows:
        calls = int(self._recorded("bbrkc")["admb_evaluations_fit_only"])
        theirs = 1000 * self._admb_seconds("bbrkc", with_errors=False) / calls
        case = gmacspy.load_case(self._case("bbrkc"))
        for engine, target in (("numpy", 30), ("jax", 80)):
            ours = gradient_milliseconds(case, engine)
            found = f"{ours:.2f} ms against ADMB's {theirs:.0f}: {theirs / ours:.0f} times"
            yield f"Value and gradient of `bbrkc`, {engine}", found, f"{target} times"

    def rtmb(self) -> Rows:
        theirs = rtmb_gradient(self.gmacs_r) if self.gmacs_r else None
        for engine, target in (("numpy", 4), ("jax", 10)):
            found = "not measured: it needs `--gmacs-r`, and R with RTMB"
            if self.gmacs_r and theirs:
                case = gmacspy.load_case(self.gmacs_r / "examples" / "BBRKC")
                ours = gradient_milliseconds(case, engine)
                found = f"{ours:.2f} ms against RTMB's {theirs:.2f}: {theirs / ours:.1f} times"
            yield f"Value and gradient of GMACS-R's `BBRKC`, {engine}", found, f"{target} times"

    def refit(self) -> Rows:
        ours = refit_seconds(gmacspy.load_case(self._case("bbrkc")))
        ratio = self._admb_seconds("bbrkc", with_errors=False) / ours
        found = f"{ours:.2f} s: {ratio:.0f} times `-nohess`"
        yield "Warm refit of `bbrkc` to changed data", found, "500 times"

    def posterior(self) -> Rows:
        for seed in _SEEDS:
            options = "--seed", str(seed), "--out", "out"
            used = run_in_copy(self._case("bbrkc"), *GMACSPY, "mcmc", ".", *options)
            summary = used.summary
            found = (
                f"{'trusted' if summary['trusted'] else 'NOT trusted'} in {used.seconds:.0f} s: "
                f"{summary['chains']} chains of {summary['draws']}, least ESS "
                f"{summary['min_ess']:.0f}, R-hat {summary['max_rhat']:.4f}, "
                f"{summary['divergences']} divergences"
            )
            yield f"`mcmc` of `bbrkc`, seed {seed}", found, "trusted in 180 s"

    def year(self) -> Rows:
        with copied(self._case("bbrkc")) as folder:
            seconds = {"fit": run(folder, *GMACSPY, "fit", ".", "--out", "out").seconds}
            for command, *flags in _YEAR:
                seconds[command] = run(folder, *GMACSPY, command, "out", *flags).seconds
        whole = sum(seconds.values())
        share = whole / self._admb_seconds("bbrkc", with_errors=True)
        parts = ", ".join(f"`{command}` {each:.0f}" for command, each in seconds.items())
        found = f"{whole:.0f} s ({parts}): {share:.2f} of one ADMB fit"
        yield "A year's work on `bbrkc`", found, "0.25"

    def large_fit(self) -> Rows:
        with tempfile.TemporaryDirectory() as folder:
            write_out(with_more_years(gmacspy.load_case(self._case("bbrkc")), 10), Path(folder))
            command = *GMACSPY, "fit", ".", "--out", "out", "--starts", "1"
            used = run(Path(folder), *command, exits=(0, 3))
        found = (
            f"{used.seconds:.0f} s, {used.megabytes:.0f} MB "
            f"({used.summary['estimated_parameters']} parameters, {used.summary['status']})"
        )
        yield "`bbrkc` with ten times the years, `--starts 1`", found, "90 s, 600 MB"

    def help(self) -> Rows:
        runs = [run_in_copy(self._case("smbkc"), *GMACSPY, "--help") for _ in range(9)]
        yield "`gmacspy --help`", f"{statistics.median(r.seconds for r in runs):.2f} s", "0.3 s"


_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--reference", type=_FOLDER, default="../shared/reference", envvar="GMACSPY_REFERENCE"
)
@click.option(
    "--rows",
    type=click.Choice([*_SLOW, *_QUICK, "quick"]),
    multiple=True,
    help=f"Only these; give it once for each. quick is {', '.join(_QUICK)}.",
)
@click.option("--admb", type=click.Path(exists=True, resolve_path=True), help="A GMACS to time.")
@click.option("--gmacs-r", type=_FOLDER, help="A clone of noaa-afsc/GMACS-R, to time its gradient.")
@click.option("--repeats", default=3, help="Whole fits, of which the median is reported.")
def main(rows: tuple[str, ...], **options: object) -> None:
    os.environ["GMACSPY_CACHE"] = ""
    own_process()
    bench = Bench(**options)  # type: ignore[arg-type]
    print("| Measure | Measured | Target |\n|---|---|---|")
    for name in (_SLOW[0], *_QUICK, *_SLOW[1:]):
        if not rows or name in rows or ("quick" in rows and name in _QUICK):
            for row in getattr(bench, name.replace("-", "_"))():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
