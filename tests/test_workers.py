"""Workers leave Ctrl-C to their parent, and have one thread of arithmetic."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

# Presses Ctrl-C as a terminal does, for all of its processes, as soon as the workers exist. They
# are still importing then.
INTERRUPTED = """
import multiprocessing, os, signal, sys, threading, time
from gmacspy import workers

def press():
    while not multiprocessing.active_children():
        time.sleep(0.01)
    time.sleep(0.15)
    while True:  # Windows misses one that comes while a worker is being spawned
        os.kill(0, signal.CTRL_C_EVENT if os.name == "nt" else signal.SIGINT)
        time.sleep(20)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
worker = None
try:
    if sys.argv[1] == "search":
        worker = workers.lone_worker()
        while True:
            time.sleep(0.05)
    list(workers.in_parallel(time.sleep, [(600,), (600,)], 2))
except KeyboardInterrupt:
    if worker:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        assert worker.submit(abs, -1).result() == 1
        worker.shutdown(kill_workers=True)
    print("Interrupted.")
"""
OWN_PROCESS = """
import os, sys
from gmacspy.cli import main
sys.argv[1:] = ["--version"]
main(standalone_mode=False)
print(os.environ["VECLIB_MAXIMUM_THREADS"], "numpy" in sys.modules)
"""


def python(script, *arguments, **options):
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120, **options)


@pytest.mark.slow
@pytest.mark.parametrize("use", ["search", "batch"])
def test_ctrl_c_while_workers_start_prints_no_traceback(use):
    if os.name == "nt":
        own_terminal = {"creationflags": subprocess.CREATE_NO_WINDOW}
    else:
        own_terminal = {"start_new_session": True}
    done = python(INTERRUPTED, use, **own_terminal)
    assert (done.stdout, done.stderr) == ("Interrupted.\n", "")


def test_a_command_limits_accelerate_s_threads_before_numpy_is_loaded(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert python(OWN_PROCESS).stdout.endswith("\n1 False\n")
