"""From folders of results to a report's folder."""

from collections.abc import Sequence
from pathlib import Path

from gmacspy.about import __version__
from gmacspy.errors import InputError
from gmacspy.report.page import INDEX, report_files
from gmacspy.report.run import Run, open_run
from gmacspy.report.search import find_runs, holds_run, short_names
from gmacspy.report.units import tonnes_in
from gmacspy.results.folder import FORMAT_VERSION, SUMMARY, ResultsFolder
from gmacspy.results.stored import Stored, open_stored


def open_runs(paths: Sequence[Path], names: Sequence[str], weight_unit: str | None) -> list[Run]:
    if weight_unit is not None and not tonnes_in(weight_unit):
        raise InputError(
            f"--weight-unit {weight_unit} is not a unit that can be converted: give t, kg or lb, "
            "with 1000_ or million_ before it if need be"
        )
    found = find_runs(paths)
    if names and not (len(names) == len(set(names)) == len(found) and all(map(str.strip, names))):
        listed = ", ".join(map(str, found))
        raise InputError(f"give a different --name for each run, in this order: {listed}")
    named = zip(names or short_names(found), found, strict=True)
    return [open_run(name, path, weight_unit) for name, path in named]


def report_folder(out: Path, *, overwrite: bool) -> ResultsFolder:
    """A folder has one summary, so a report never shares one with a run or an analysis."""
    held = open_stored(out)
    if (held and held.command != "report") or (out.is_dir() and holds_run(out)):
        raise InputError(
            f"{out} holds results, which a report must not replace. Choose a folder of its own "
            f"with --out, such as {out / 'report'}."
        )
    folder = ResultsFolder(out, overwrite=overwrite)
    folder.check([INDEX, SUMMARY])
    return folder


def write_report(
    runs: list[Run], analyses: Sequence[Stored], folder: ResultsFolder, seed: int
) -> None:
    files = report_files(runs, analyses, seed)
    folder.check(files)
    summary = {
        "format_version": FORMAT_VERSION,
        "command": "report",
        "gmacspy_version": __version__,
        "seed": seed,
        "runs": [
            {
                "name": run.name,
                "path": str(run.outputs.path),
                "fit": run.signature,
                "weight_unit": run.outputs.weight_unit,
            }
            for run in runs
        ],
        "analyses": [str(each.folder) for each in analyses],
    }
    folder.write(files, summary)
