"""The former name of `results.inputs`."""

from gmacspy.results.inputs import *  # noqa: F403
