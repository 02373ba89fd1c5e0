"""The former place of `gmacspy.years`."""

from gmacspy.years import year_ranges as year_ranges
