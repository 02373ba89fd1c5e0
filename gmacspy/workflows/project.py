"""An old name."""

from gmacspy.management.projection import Projection

reference_points_by_draw = Projection.reference_points
