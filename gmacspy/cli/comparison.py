"""What `gmacspy diff` prints."""

import json
import math
from dataclasses import asdict
from typing import Any

from gmacspy.cli.terminal import say, table
from gmacspy.formats.results import Outputs
from gmacspy.runs.compare import Comparison, Difference
from gmacspy.spec.repairs import spelled

FORMAT_VERSION = 1
_SHOWN = 12
_FOR_EACH_SECTION = 4


def _described(run: Outputs) -> str:
    origin = f"{run.program}, GMACS {run.version}, {run.stock}" if run.program else ""
    if run.repairs:
        origin += f", repairs: {spelled(run.repairs)}"
    if run.peel:
        origin += f", a peel of {run.peel}"
    return f"{run.path} ({origin})" if origin else str(run.path)


def _verdict(comparison: Comparison) -> str:
    if comparison.agree:
        return f"The results agree: all {comparison.compared:,} values are within tolerance."
    if not comparison.differing:
        shared = f"{comparison.compared:,} shared values"
        return f"The results differ in what they cover. The {shared} agree."
    return f"The results differ: {comparison.differing:,} of {comparison.compared:,} values."


def _leading(comparison: Comparison) -> list[Difference]:
    """Each section's largest, so that thousands of cells do not hide an OFL."""
    distinct = {(each.section, each.a, each.b): each for each in reversed(comparison.differences)}
    ranked = sorted(distinct.values(), key=lambda each: -each.excess)
    by_section = [
        [each for each in ranked if each.section == title] for title in comparison.tallies
    ]
    places = max(_FOR_EACH_SECTION, _SHOWN // max(sum(map(bool, by_section)), 1))
    return [each for section in by_section for each in section[:places]]


def _cells(each: Difference) -> tuple[str, ...]:
    gap = each.b - each.a
    share = f"{100 * gap / abs(each.a):+.3g}%" if each.a and math.isfinite(gap) else "-"
    errors = f"{each.standard_errors:+.2g}" if math.isfinite(each.standard_errors) else "-"
    return f"{each.a:.9g}", f"{each.b:.9g}", f"{gap:+.3g}", share, errors, each.name


def show_comparison(comparison: Comparison) -> None:
    for reason in comparison.stale:
        say(f"Warning: {reason}", style="bold red")
    say(_verdict(comparison), style="bold green" if comparison.agree else "bold red")
    say(f"A  {_described(comparison.a)}\nB  {_described(comparison.b)}\n")
    if comparison.unmatched:
        say("\n".join(comparison.unmatched) + "\n", style="yellow")
    largest = _leading(comparison) or [t.largest for t in comparison.tallies.values() if t.largest]
    if largest:
        title = "Largest differences" + ("" if comparison.differing else ", all within tolerance")
        header = "A", "B", "B - A", "Relative", "In SEs", "Value"
        table(title, header, [_cells(each) for each in largest])
    rows = [
        (f"{t.compared:,}", f"{t.differing:,}", title) for title, t in comparison.tallies.items()
    ]
    table("", ("Compared", "Differ", "Section"), rows)
    say(*comparison.notes)
    if comparison.uncomputed:
        say(f"Left out {comparison.uncomputed:,} values that only one of the runs computed.")


def _entry(each: Difference) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in asdict(each).items()
    }


def comparison_json(comparison: Comparison) -> str:
    def run(each: Outputs) -> dict[str, Any]:
        return {
            "path": str(each.path),
            "program": each.program,
            "gmacs_version": each.version,
            "repairs": list(each.repairs),
        }

    document = {
        "format_version": FORMAT_VERSION,
        "agree": comparison.agree,
        "a": run(comparison.a),
        "b": run(comparison.b),
        "compared": comparison.compared,
        "differing": comparison.differing,
        "uncomputed": comparison.uncomputed,
        "unmatched": comparison.unmatched,
        "notes": comparison.notes,
        "stale": comparison.stale,
        "sections": {
            title: {
                "compared": tally.compared,
                "differing": tally.differing,
                "largest": _entry(tally.largest) if tally.largest else None,
            }
            for title, tally in comparison.tallies.items()
        },
        "differences": [_entry(each) for each in comparison.differences],
    }
    return json.dumps(document, indent=2, allow_nan=False)
