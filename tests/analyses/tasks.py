"""Tasks for the batch tests, in a module that spawned workers can import."""

import os
from pathlib import Path

from gmacspy.analyses.batch import Outcome


def square(work, number):
    if number == 3:
        raise ZeroDivisionError("three")
    return Outcome({"square": number**2 * work.options["factor"]}, {"a/b.txt": b"%d" % number})


def die(work, number):
    """Task 2 kills its worker the first time, and task 4 every time."""
    mark = Path(work.options["folder"], "died")
    if number == 4 or (number == 2 and not mark.exists()):
        mark.touch()
        os._exit(9)
    return Outcome({"number": number})


def identify_runner(work, number):
    return Outcome({"runner": id(work.runner)})
