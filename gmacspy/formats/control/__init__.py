"""Read the control file."""

from gmacspy.formats.control.biology import read_biology
from gmacspy.formats.control.calendar import read_calendar
from gmacspy.formats.control.gears import read_gears
from gmacspy.formats.control.general import read_general, read_recruitment
from gmacspy.formats.control.growth import read_growth
from gmacspy.formats.control.mortality import read_fishing, read_mortality
from gmacspy.formats.control.observations import (
    read_composition_controls,
    read_emphasis,
    read_index_controls,
)
from gmacspy.formats.control.parameters import read_parameter
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import Control
from gmacspy.spec.data import Data
from gmacspy.spec.versions import ControlLayout


def read_control(cursor: Cursor, data: Data, layout: ControlLayout) -> Control:
    dimensions = data.dimensions
    calendar = read_calendar(cursor, data, layout)
    general = read_general(cursor, dimensions, layout)
    control = Control(
        calendar=calendar,
        general=general,
        recruitment=read_recruitment(cursor, dimensions, calendar, general, layout),
        biology=read_biology(cursor, dimensions),
        growth=read_growth(cursor, dimensions, calendar, layout),
        mortality=read_mortality(cursor, dimensions, calendar),
        gears=read_gears(cursor, dimensions, calendar, layout),
        indices=read_index_controls(cursor, data, calendar),
        fishing=read_fishing(cursor, dimensions),
        compositions=(compositions := read_composition_controls(cursor, data, layout)),
        dispersions=tuple(
            read_parameter(cursor, "a composition's sample size parameter")
            for _ in range(max(series.joined_series for series in compositions))
        ),
        emphasis=read_emphasis(cursor, data),
    )
    cursor.end_mark()
    return control
