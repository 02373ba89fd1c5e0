"""Print the table of docs/speed.md.

ADMB's times are read from the reference folder's timings.csv, or measured here with --admb.
"""

import csv
import os
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click

import gmacspy
from benchmarks.enlarging import with_more_compositions, with_more_years, write_out
from benchmarks.measuring import (
    GMACSPY,
    gradient_megabytes,
    gradient_milliseconds,
    run_in_copy,
)

Rows = Iterator[tuple[str, str, str]]  # the measure, what was measured, and the target
_LARGE = "bbrkc", "snow"
_ENLARGED = {"years": with_more_years, "composition rows": with_more_compositions}
_QUICK = "gradient", "fit", "help", "scaling"
_SLOW = "compiled-fit", "jitter", "large-fit", "posterior"


@dataclass(frozen=True)
class Bench:
    reference: Path
    admb: str | None
    repeats: int
    jitters: int
    draws: int

    def _case(self, name: str) -> Path:
        return self.reference / "assessments" / name

    def _recorded(self) -> dict[str, dict[str, str]]:
        lines = (self.reference / "timings.csv").read_text(encoding="utf-8").splitlines()
        return {row["case"]: row for row in csv.DictReader(lines)}

    def _admb_seconds(self, name: str, *, with_errors: bool) -> float:
        if self.admb:
            flags = ["-nox"] if with_errors else ["-nox", "-nohess"]
            return run_in_copy(self._case(name), self.admb, *flags).seconds
        column = "admb_fit_with_errors_s" if with_errors else "admb_fit_only_s"
        return float(self._recorded()[name][column])

    def gradient(self) -> Rows:
        for name in _LARGE:
            row, case = self._recorded()[name], gmacspy.load_case(self._case(name))
            theirs = 1000 * float(row["admb_fit_only_s"]) / int(row["admb_evaluations_fit_only"])
            for engine, target in (("numpy", 5), ("jax", 25)):
                ours = gradient_milliseconds(case, engine)
                found = f"{ours:.2f} ms against {theirs:.0f}: {theirs / ours:.0f} times"
                yield f"value and gradient, `{name}`, {engine}", found, f"{target} times"

    def fit(self) -> Rows:
        for name in sorted(self._recorded()):
            command = *GMACSPY, "fit", ".", "--out", "out"
            runs = [run_in_copy(self._case(name), *command) for _ in range(self.repeats)]
            ours = statistics.median(run.seconds for run in runs)
            theirs = self._admb_seconds(name, with_errors=True)
            found = f"{ours:.1f} s against {theirs:.0f}: {theirs / ours:.0f} times"
            used = f"{runs[0].cpu_seconds:.1f} s of CPU, {runs[0].megabytes:.0f} MB"
            target = 50 if name in _LARGE else 10
            yield f"whole fit with errors, `{name}`", f"{found} ({used})", f"{target} times"

    def compiled_fit(self) -> Rows:
        for name in _LARGE:
            run = run_in_copy(self._case(name), *GMACSPY, "fit", ".", "--engine", "jax")
            found = f"{run.cpu_seconds:.0f} s of CPU, {run.megabytes:.0f} MB"
            yield f"whole fit with `--engine jax`, cold cache, `{name}`", found, ""

    def jitter(self) -> Rows:
        options = "--runs", str(self.jitters), "--out", "out"
        run = run_in_copy(self._case("bbrkc"), *GMACSPY, "jitter", ".", *options)
        ours, theirs = (
            run.cpu_seconds / self.jitters,
            self._admb_seconds("bbrkc", with_errors=False),
        )
        found = f"{ours:.1f} s against {theirs:.0f}: {theirs / ours:.0f} times"
        done = f"{run.summary['converged_runs']} converged"
        yield f"{self.jitters} jitters of `bbrkc`, CPU time a run", f"{found} ({done})", "40 times"

    def posterior(self) -> Rows:
        options = "--draws", str(self.draws), "--out", "out"
        run = run_in_copy(self._case("bbrkc"), *GMACSPY, "mcmc", ".", *options)
        summary = run.summary
        found = (
            f"least ESS {summary['min_ess']:.0f}, R-hat {summary['max_rhat']:.4f}, "
            f"{summary['divergences']} divergences; {run.seconds / 60:.1f} minutes, "
            f"{run.cpu_seconds / 60:.1f} of CPU"
        )
        measure = f"`bbrkc` posterior, {summary['chains']} chains of {self.draws}"
        yield measure, found, "ESS 400 and R-hat under 1.01 in 15 minutes on 2 cores"

    def help(self) -> Rows:
        runs = [run_in_copy(self._case("smbkc"), *GMACSPY, "--help") for _ in range(9)]
        yield "`gmacspy --help`", f"{statistics.median(r.seconds for r in runs):.2f} s", "0.3 s"

    def scaling(self) -> Rows:
        case = gmacspy.load_case(self._case("bbrkc"))
        for what, enlarge in _ENLARGED.items():
            larger = enlarge(case, 10)
            numpy, jax = (
                gradient_milliseconds(larger, engine) / gradient_milliseconds(case, engine)
                for engine in ("numpy", "jax")
            )
            memory = gradient_megabytes(larger) / gradient_megabytes(case)
            found = f"time {numpy:.1f} times (jax {jax:.1f}), memory {memory:.1f} times"
            yield f"gradient of `bbrkc` with ten times the {what}", found, "at most 12 times"

    def large_fit(self) -> Rows:
        for what, enlarge in _ENLARGED.items():
            with tempfile.TemporaryDirectory() as folder:
                write_out(enlarge(gmacspy.load_case(self._case("bbrkc")), 10), Path(folder))
                run = run_in_copy(Path(folder), *GMACSPY, "fit", ".", "--out", "out", exits=(0, 3))
            found = (
                f"{run.megabytes:.0f} MB ({run.summary['estimated_parameters']} parameters, "
                f"{run.cpu_seconds:.0f} s of CPU, {run.summary['status']})"
            )
            yield f"whole fit of `bbrkc` with ten times the {what}", found, "under 2 GB"


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--reference",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default="../shared/reference",
    envvar="GMACSPY_REFERENCE",
)
@click.option(
    "--rows",
    type=click.Choice([*_QUICK, *_SLOW, "quick"]),
    multiple=True,
    help=f"Only these; give it once for each. quick is {', '.join(_QUICK)}.",
)
@click.option("--admb", type=click.Path(exists=True, resolve_path=True), help="A GMACS to time.")
@click.option("--repeats", default=3, help="Whole fits, of which the median is reported.")
@click.option("--jitters", default=100, help="Runs of the jitter.")
@click.option("--draws", default=3000, help="Draws in each chain of the posterior.")
def main(rows: tuple[str, ...], **options: object) -> None:
    os.environ["GMACSPY_CACHE"] = ""
    bench = Bench(**options)  # type: ignore[arg-type]
    print("| measure | measured | target |\n|---|---|---|")
    for name in (*_QUICK, *_SLOW):
        if not rows or name in rows or ("quick" in rows and name in _QUICK):
            for row in getattr(bench, name.replace("-", "_"))():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
