"""Signs of life during long work: a live line in a terminal, and now and then a line in a pipe.

With `--verbose`, each step that ends leaves a line as well.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.live import Live

from gmacspy.cli.terminal import console, detail, say, seconds_silent

if TYPE_CHECKING:
    from gmacspy.estimation.problem import Observer, Progress

_LIVE_SECONDS, _PIPED_SECONDS = 0.1, 10.0


def _sign_of_life(line: str) -> None:
    if not console().is_interactive and seconds_silent() > _PIPED_SECONDS:
        say(line)


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """Gives a function that shows what is being done now. A terminal keeps none of it."""
    if not console().is_interactive:
        yield _sign_of_life
        return
    shown = time.monotonic()

    def show(line: str) -> None:
        nonlocal shown
        if time.monotonic() - shown > _LIVE_SECONDS:
            shown = time.monotonic()
            live.update(line, refresh=True)

    with Live(console=console(), auto_refresh=False, transient=True) as live:
        yield show


def _in_words(progress: "Progress") -> str:
    if progress.stage:
        return f"{progress.stage}: objective {progress.objective:.4f}, {progress.calls} calls"
    return (
        f"Phase {progress.phase} of {progress.last_phase}: {progress.parameters} parameters, "
        f"objective {progress.objective:.4f}, gradient {progress.gradient:.1e}, "
        f"{progress.calls} calls"
    )


@contextmanager
def fitting() -> Iterator["Observer"]:
    """Gives the observer of a fit's phases, and of the stages of its search."""
    latest: Progress | None = None

    def observe(progress: "Progress") -> None:
        nonlocal latest
        if latest and (latest.stage or latest.phase) != (progress.stage or progress.phase):
            detail(_in_words(latest))
        latest = progress
        step = progress.stage or f"Phase {progress.phase} of {progress.last_phase}"
        show(f"Fitting. {step}: objective {progress.objective:.4f}, {progress.calls} calls")

    with live_line() as show:
        yield observe
    if latest:
        detail(_in_words(latest))


@contextmanager
def counting(label: str, total: int, done: int = 0) -> Iterator[Callable[..., None]]:
    """Gives `advance(steps, line="")`, where `line` tells `--verbose` of the step that ended."""
    columns = bars.TextColumn(label), bars.BarColumn(), bars.MofNCompleteColumn()
    bar = bars.Progress(*columns, bars.TimeRemainingColumn(), console=console(), transient=True)
    task = bar.add_task(label, total=total, completed=done)

    def advance(steps: int, line: str = "") -> None:
        nonlocal done
        done += steps
        bar.advance(task, steps)
        if line:
            detail(f"[{done}/{total}] {line}")
        _sign_of_life(f"{label}: {done} of {total}" if total > 1 else line or label)

    with bar if console().is_interactive else nullcontext():
        yield advance
