"""Worker processes that end when the process that started them does, even if it is killed."""

import os
import threading
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_WATCH_SECONDS = 0.5
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def pool(jobs: int, **options: Any) -> Any:
    """A `joblib.Parallel` of spawned workers, with one thread of arithmetic each."""
    import joblib  # not needed on the way to a single fit

    watch = {"initializer": _end_with, "initargs": (os.getpid(),)}
    with joblib.parallel_config("loky", inner_max_num_threads=1, **watch):
        return joblib.Parallel(jobs, max_nbytes=None, **options)


def cores() -> int:
    import joblib

    return joblib.cpu_count()


def lone_worker() -> Any:
    """An executor with one spawned worker, which has one thread of arithmetic."""
    from joblib.externals.loky import ProcessPoolExecutor

    threads = dict.fromkeys(_THREAD_COUNTS, "1")
    return ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),), env=threads)


def own_process() -> None:
    """Settings that JAX reads as it starts. Only commands and workers make them, never a library.

    The arrays are too small for threads to pay, and the loop over years is much faster as one
    piece of machine code than run step by step.
    """
    settings = {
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


def _end_with(parent_id: int) -> None:
    import psutil

    own_process()

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
