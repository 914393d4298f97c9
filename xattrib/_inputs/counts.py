"""Counts that the user made: numbers, arrays or DataArrays, broadcast to one grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import values
from xattrib._inputs.grids import Grid


def _plain(given: Any, name: str) -> Any:
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(float), np.nan)
    array = given if hasattr(given, "dask") else np.asarray(given)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must be a number, an array of numbers or a DataArray: {given!r}.")
    return array


def prepare(given: Mapping[str, Any]) -> tuple[list[xr.Variable], Grid]:
    """Plain arrays broadcast as NumPy's do, against each other and the DataArrays' last axes."""
    grid = Grid()
    variables = {}
    for name, item in given.items():
        if isinstance(item, xr.DataArray | xr.Dataset):
            array = values.check_array(item, name)
            variables[name] = values.masked(array, name).isel(grid.add(array, name))
    plain = {name: _plain(item, name) for name, item in given.items() if name not in variables}
    labelled = tuple(grid.sizes.values())
    try:
        shape = np.broadcast_shapes(labelled, *(array.shape for array in plain.values()))
    except ValueError:
        shape = None
    if shape is None or (labelled and shape != labelled):
        shapes = ", ".join(f"{name} {np.shape(item)}" for name, item in given.items())
        raise ValueError(
            f"The counts do not broadcast: {shapes}. Give them one shape, or pass DataArrays."
        )
    if not labelled:
        grid.sizes = {f"dim_{axis}": size for axis, size in enumerate(shape)}
    for name, array in plain.items():
        last = len(shape) - array.ndim
        broadcast = np.broadcast_to(array.astype(float), shape[last:])
        variables[name] = xr.Variable(grid.dims[last:], broadcast)
    return [variables[name] for name in given], grid
