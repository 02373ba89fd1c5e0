"""The former name of `results.folder`."""

from gmacspy.results.folder import *  # noqa: F403
