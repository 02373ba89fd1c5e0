"""The former name of `results.table`."""

from gmacspy.results.table import *  # noqa: F403
