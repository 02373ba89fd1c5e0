"""Draws as a netCDF file with ArviZ's groups and dimensions."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Variables = Mapping[str, tuple[str | None, Any]]
"""By name: the dimension after chain and draw, if there is one, and the values."""


def arviz_file(
    groups: Mapping[str, Variables], labels: Mapping[str, Sequence[Any]], about: Mapping[str, Any]
) -> bytes:
    """`labels` are the coordinates of each further dimension."""
    import h5netcdf  # of the mcmc extra, which a plain install lacks

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for title, variables in groups.items():
            group = file.create_group(title)
            group.attrs.update(about)
            for name, (further, values) in variables.items():
                dimensions = ("chain", "draw", further)[: values.ndim]
                for dimension, size in zip(dimensions, values.shape, strict=True):
                    if dimension and dimension not in group.dimensions:
                        group.dimensions[dimension] = size
                        _add(group, dimension, (dimension,), labels.get(dimension, range(size)))
                _add(group, name, dimensions, values)
    return buffer.getvalue()


def _add(group: Any, name: str, dimensions: tuple[Any, ...], values: Any) -> None:
    import h5py

    values = np.asarray(values)
    if values.dtype.kind == "U":
        group.create_variable(name, dimensions, h5py.string_dtype(), values.astype(object))
    elif values.dtype == bool:  # netCDF has no such type, and this is xarray's way to mark one
        group.create_variable(name, dimensions, data=values.astype("i1")).attrs["dtype"] = "bool"
    else:
        group.create_variable(name, dimensions, data=values)
