"""Worker processes that end when the process that started them does, even if it is killed."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_WATCH_SECONDS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Python's 700 has it search the imported libraries for garbage again and again."""
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def in_parallel(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], jobs: int
) -> Generator[Any, None, None]:
    """`function(*task)` for each task, as they end, on `jobs` workers with one thread each."""
    calls: list[Any] = [(function, task, {}) for task in tasks]
    return _results(_parallel(jobs, "generator_unordered"), calls)


@contextmanager
def pool(jobs: int) -> Iterator[Callable[[Iterable[Any]], list[Any]]]:
    """Gives a function that runs a round of `joblib.delayed` calls, always on the same workers."""
    with _parallel(jobs, "generator") as parallel:
        yield lambda calls: list(_results(parallel, calls))


def _parallel(jobs: int, return_as: str) -> Any:
    import joblib  # not needed on the way to a single fit

    start = {"initializer": _start_worker, "initargs": (os.getpid(),)}
    with joblib.parallel_config("loky", inner_max_num_threads=1, **start):
        return joblib.Parallel(jobs, max_nbytes=None, return_as=return_as, batch_size=1)


def _results(parallel: Any, calls: Iterable[Any]) -> Generator[Any, None, None]:
    with ExitStack() as stack:
        with _starting_workers() if parallel.n_jobs > 1 else nullcontext():
            results = parallel(calls)
            stack.callback(_stop_quietly, results)
        for result in results:  # noqa: UP028, as `yield from` would close it with a warning
            yield result


def _stop_quietly(results: Generator[Any, None, None]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that tasks were cancelled
        results.close()


def cores() -> int:
    import joblib

    return joblib.cpu_count()


def lone_worker() -> Any:
    """An executor with one spawned worker, which has one thread of arithmetic."""
    from joblib.externals.loky import ProcessPoolExecutor

    start = {"initializer": _start_worker, "initargs": (os.getpid(),)}
    with ExitStack() as on_failure:
        with _starting_workers():
            executor = ProcessPoolExecutor(1, env=dict.fromkeys(_THREAD_COUNTS, "1"), **start)
            on_failure.callback(executor.shutdown, kill_workers=True)
            executor.submit(int)  # the worker is spawned by its first task
        on_failure.pop_all()
    return executor


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Processes started in this block ignore Ctrl-C from their first instant.

    Ctrl-C reaches every process of a terminal, and a Python that is still importing its libraries
    would print a traceback. This process hears it once the block ends, and ends the workers. On
    Windows, one pressed during the block itself is missed.
    """
    heard: list[int] = []
    with ExitStack() as stack:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(signal.getsignal(signal.SIGINT)):
            handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
            stack.callback(signal.signal, signal.SIGINT, handler)
        if sys.platform == "win32":
            import ctypes

            ignore_ctrl_c = ctypes.windll.kernel32.SetConsoleCtrlHandler
            ignore_ctrl_c(None, True)
            stack.callback(ignore_ctrl_c, None, False)
        else:
            from multiprocessing import resource_tracker

            from joblib.externals.loky.backend import resource_tracker as loky_tracker

            resource_tracker.ensure_running()  # now, as starting either would unblock the signal
            loky_tracker.ensure_running()
            blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)
        yield
    if heard:
        signal.raise_signal(signal.SIGINT)


def own_process() -> None:
    """Settings for a whole process, which only commands and workers make, before NumPy loads.

    The arrays are too small for threads to pay, and Apple's Accelerate, which NumPy uses on macOS,
    can't be limited later. JAX's loop over years is much faster as one piece of machine code than
    run step by step.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    settings = {
        "VECLIB_MAXIMUM_THREADS": "1",
        "JAX_PLATFORMS": "cpu",
        "JAX_CPU_ENABLE_ASYNC_DISPATCH": "false",
        "PJRT_NPROC": "1",
        "XLA_FLAGS": "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000",
    }
    if (folder := os.environ.get("GMACSPY_CACHE")) is None and find_spec("platformdirs"):
        from platformdirs import user_cache_dir

        folder = user_cache_dir("gmacspy", appauthor=False)
    if folder:
        settings["JAX_COMPILATION_CACHE_DIR"] = str(Path(folder, "compiled"))
    for name, value in settings.items():
        os.environ.setdefault(name, value)


def _start_worker(parent_id: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    own_process()
    import psutil

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
