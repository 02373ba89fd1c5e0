"""A fit's progress: a live line in a terminal, and a plain line for each stage that ends."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live

from gmacspy.engines.choice import engine_name
from gmacspy.estimation.problem import Observer, Progress

_LIVE_SECONDS = 0.1
_PIPED_SECONDS = 10.0


def show_engine(console: Console, engine: str, *, fits: int = 1) -> None:
    chosen = engine_name(engine, fits=fits)
    reason = " (chosen by auto)" if engine == "auto" else ""
    compiling = "; it compiles a model on first use" if chosen == "jax" else ""
    console.print(f"{'Engine':11}{chosen}{reason}{compiling}")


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
