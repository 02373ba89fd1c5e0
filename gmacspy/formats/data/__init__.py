"""Read the data file."""

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.data.covariates import read_covariates
from gmacspy.formats.data.dimensions import read_dimensions
from gmacspy.formats.data.growth import read_growth_data
from gmacspy.formats.data.observations import read_catches, read_compositions, read_indices
from gmacspy.spec.data import Data


def read_data(cursor: Cursor) -> Data:
    dimensions = read_dimensions(cursor)
    catches = read_catches(cursor, dimensions)
    index_is_retained, indices = read_indices(cursor, dimensions)
    compositions = read_compositions(cursor, dimensions)
    growth_type, increments, tags = read_growth_data(cursor, dimensions)
    covariates = read_covariates(cursor)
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
    )
