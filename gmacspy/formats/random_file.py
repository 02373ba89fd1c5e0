"""`gmacs.random`: the random effects of a case in GMACS's files, which have no place for them.

A marginal fit leaves one among the copies of its inputs, so that those give the same fit again.
"""

from gmacspy.errors import Location
from gmacspy.formats.text import input_text
from gmacspy.spec.case import Source
from gmacspy.spec.random_effects import RandomEffect, with_stated

RANDOM_FILE = "gmacs.random"
_HEAD = "# gmacspy integrates out these random effects, as with --random. ADMB ignores this file.\n"


def read_random_file(source: Source) -> tuple[RandomEffect, ...]:
    """A line for each, as it would follow `--random`."""
    effects: tuple[RandomEffect, ...] = ()
    for number, line in enumerate(input_text(source).split("\n"), 1):
        if stated := line.partition("#")[0].strip():
            effects = with_stated(effects, stated, Location(str(source.path), number, line))
    return effects


def random_file_text(effects: tuple[RandomEffect, ...]) -> str:
    return _HEAD + "".join(f"{effect}\n" for effect in effects)
