"""From folders of results to a report's folder."""

from collections.abc import Sequence
from pathlib import Path

from gmacspy.about import __version__
from gmacspy.errors import InputError
from gmacspy.report.page import INDEX, report_files
from gmacspy.report.run import ShownRun
from gmacspy.report.search import holds_run
from gmacspy.results.folder import FORMAT_VERSION, SUMMARY, ResultsFolder
from gmacspy.results.stored import Stored, open_stored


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
    runs: list[ShownRun], analyses: Sequence[Stored], folder: ResultsFolder, seed: int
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
