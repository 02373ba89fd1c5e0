"""Read the data file."""

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.data.covariates import read_covariates
from gmacspy.formats.data.dimensions import read_dimensions
from gmacspy.formats.data.growth import read_growth_data, read_ogives
from gmacspy.formats.data.observations import read_catches, read_compositions, read_indices
from gmacspy.spec.data import Data
from gmacspy.spec.versions import DataLayout


def read_data(cursor: Cursor, layout: DataLayout) -> Data:
    dimensions = read_dimensions(cursor)
    mean_effort, catches = read_catches(cursor, dimensions, layout)
    index_is_retained, indices = read_indices(cursor, dimensions, layout)
    compositions = read_compositions(cursor, dimensions, layout)
    growth_type, increments, tags = read_growth_data(cursor, dimensions)
    ogives = None
    if layout.ogive_section and cursor.flag("the flag for maturity ogive data"):
        ogives = read_ogives(cursor, dimensions, len(index_is_retained))
    covariates = read_covariates(cursor, layout) if layout.format_flags else ()
    cursor.end_mark()
    return Data(
        dimensions=dimensions,
        catches=catches,
        index_is_retained=index_is_retained,
        indices=indices,
        compositions=compositions,
        growth_type=growth_type,
        increments=increments,
        tags=tags,
        covariates=covariates,
        mean_effort=mean_effort,
        ogives=ogives,
    )
