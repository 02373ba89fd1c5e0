"""Progress through a fit or a known amount of work: live in a terminal, and lines when piped."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import progress as bars
from rich.console import Console
from rich.live import Live

from gmacspy.engines.choice import engine_name, slow_engine_notice
from gmacspy.estimation.problem import Observer, Progress
from gmacspy.runs.analysis import Listener

_LIVE_SECONDS, _PIPED_SECONDS, _PIPED_COUNT_SECONDS = 0.1, 10.0, 5.0


def show_engine(console: Console, engine: str) -> None:
    """Refuse an engine that is not installed, and say so if the kernel is missing."""
    engine_name(engine)
    if notice := slow_engine_notice(engine):
        console.print(notice)


def _line(progress: Progress, ending: str = "") -> str:
    if progress.stage:
        return f"{progress.stage}: objective {progress.objective:.4f}, {progress.calls} calls"
    return (
        f"Phase {progress.phase} of {progress.last_phase}: {progress.parameters} parameters, "
        f"objective {progress.objective:.4f}, gradient {progress.gradient:.1e}, "
        f"{progress.calls} calls{ending}"
    )


@contextmanager
def phase_progress(console: Console) -> Iterator[Observer]:
    latest: Progress | None = None
    shown = time.monotonic()
    live = Live(console=console, auto_refresh=False, transient=True)
    interval = _LIVE_SECONDS if console.is_terminal else _PIPED_SECONDS

    def observe(progress: Progress) -> None:
        nonlocal latest, shown
        if latest and (latest.stage or latest.phase) != (progress.stage or progress.phase):
            console.print(_line(latest))
        latest = progress
        if time.monotonic() - shown > interval:
            shown, line = time.monotonic(), _line(progress, f", {progress.activity}")
            if console.is_terminal:
                live.update(line, refresh=True)
            else:
                console.print(line)

    if console.is_terminal:
        live.start()
    try:
        yield observe
    finally:
        live.stop()
    if latest:
        console.print(_line(latest))


@contextmanager
def counting(
    console: Console, label: str, total: int, done: int = 0
) -> Iterator[Callable[..., None]]:
    columns = bars.TextColumn(label), bars.BarColumn(), bars.MofNCompleteColumn()
    bar = bars.Progress(*columns, bars.TimeRemainingColumn(), console=console, transient=True)
    task, shown = bar.add_task(label, total=total, completed=done), time.monotonic()

    def advance(steps: int, line: str = "") -> None:
        nonlocal done, shown
        done += steps
        bar.advance(task, steps)
        is_due = done == total or time.monotonic() - shown > _PIPED_COUNT_SECONDS
        if line or (is_due and not console.is_terminal):
            shown = time.monotonic()
            console.print(f"[{done}/{total}] {line or label}")

    if console.is_terminal:
        bar.start()
    try:
        yield advance
    finally:
        if console.is_terminal:
            bar.stop()


class Printer(Listener):
    """Shows an analysis's progress on the console."""

    def __init__(self, console: Console) -> None:
        self.console = console
        self._warned: set[str] = set()

    def say(self, line: str) -> None:
        self.console.print(line)

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.console.print(f"Warning: {message}", style="yellow")

    def counting(self, label: str, total: int, done: int = 0) -> Any:
        return counting(self.console, label, total, done)
