"""Progress through a known amount of work: a bar in a terminal, and plain lines when piped."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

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
