"""Progress through a known amount of work: a bar in a terminal, and plain lines when piped."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from gmacspy.analyses import Listener

_PIPED_SECONDS = 5.0


class Advance(Protocol):
    def __call__(self, steps: int, line: str = "") -> None: ...


@contextmanager
def counting(console: Console, label: str, total: int, done: int = 0) -> Iterator[Advance]:
    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True)
    task, shown = bar.add_task(label, total=total, completed=done), time.monotonic()

    def advance(steps: int, line: str = "") -> None:
        nonlocal done, shown
        done += steps
        bar.advance(task, steps)
        is_due = done == total or time.monotonic() - shown > _PIPED_SECONDS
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
