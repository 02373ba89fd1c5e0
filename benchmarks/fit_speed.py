"""Time whole `gmacspy fit` processes, with standard errors, against ADMB GMACS.

    python benchmarks/fit_speed.py CASE... [--timings timings.csv] [--admb path/to/gmacs]

ADMB's time is measured here when its executable is given, and otherwise read from the timings
file. Each run is in a copy of the case, which must gain nothing but its results.
"""

import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click


def run_in_copy(case: Path, command: list[str]) -> tuple[float, float, set[str]]:
    """Seconds, peak memory in MB (NaN on Windows), and what the run left in its folder."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs = [file for file in case.iterdir() if file.is_file()]
        for file in inputs:
            shutil.copyfile(file, Path(scratch, file.name))
        start, megabytes = time.perf_counter(), float("nan")
        process = subprocess.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL)
        if sys.platform == "win32":
            process.wait()
        else:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise click.ClickException(f"{command[0]} exited with {process.returncode} on {case}")
        left = {path.name for path in Path(scratch).iterdir()} - {file.name for file in inputs}
    return seconds, megabytes, left


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--timings", type=click.Path(exists=True, path_type=Path))
@click.option("--admb", type=click.Path(exists=True, resolve_path=True))
@click.option("--repeats", default=3, show_default=True, help="The median of these is reported.")
def main(cases: list[Path], timings: Path | None, admb: str | None, repeats: int) -> None:
    recorded = {}
    if timings:
        rows = csv.DictReader(timings.read_text(encoding="utf-8").splitlines())
        recorded = {row["case"]: float(row["admb_fit_with_errors_s"]) for row in rows}
    print("| case | ADMB, s | gmacspy, s | times faster | memory, MB |\n|---|---|---|---|---|")
    for case in cases:
        command = [sys.executable, "-m", "gmacspy", "fit", "."]
        times, memories, leftovers = zip(
            *(run_in_copy(case, command) for _ in range(repeats)), strict=True
        )
        if set().union(*leftovers) != {"results"}:
            raise click.ClickException(f"scratch files were left in {case}: {leftovers}")
        ours, theirs = statistics.median(times), recorded.get(case.name, float("nan"))
        if admb:
            theirs = run_in_copy(case, [admb, "-nox"])[0]
        cells = f"{theirs:.0f} | {ours:.1f} | {theirs / ours:.0f} | {max(memories):.0f}"
        print(f"| `{case.name}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
