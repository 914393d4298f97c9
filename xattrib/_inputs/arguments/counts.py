"""Counts that the user made: numbers, arrays or DataArrays, broadcast to one grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs import labels, values
from xattrib._inputs.space.grids import Grid


def _plain(argument: Any, name: str) -> Any:
    if np.ma.isMaskedArray(argument):
        argument = np.ma.filled(argument.astype(float), np.nan)
    array = argument if hasattr(argument, "dask") else np.asarray(argument)
    if array.dtype.kind not in "fiub":
        raise TypeError(
            f"{name} must be a number, an array of numbers or a DataArray: {argument!r}."
        )
    return array


def _aligned(tables: Mapping[str, Any], grid: Grid) -> dict[str, np.ndarray]:
    """Series and DataFrames in the order of the DataArrays' labels, or else of the first table."""
    leading: dict[int, tuple[str, pd.Index]] = {}  # by axis, counted from the last
    for axis, dim in enumerate(grid.dims, -len(grid.dims)):
        if dim in grid.coords:
            leading[axis] = (f"the dimension {dim!r}", labels.index(grid.coords[dim]))
    of_arrays, aligned = set(leading), {}
    for name, table in tables.items():
        numeric = all(pd.api.types.is_numeric_dtype(kind) for kind in pd.DataFrame(table).dtypes)
        array = table.to_numpy(float, na_value=np.nan) if numeric else _plain(table, name)
        for axis, index in enumerate(table.axes, -table.ndim):
            owner, wanted = leading.setdefault(axis, (name, index))
            unlabelled = index.name is None and index.equals(pd.RangeIndex(len(index)))
            order = labels.among(wanted, index)
            if order is not None:
                array = array.take(order, axis)
            elif not (unlabelled and (axis in of_arrays or len(index) == 1)):
                raise ValueError(
                    f"The labels of {name} differ from those of {owner}. Select the same labels "
                    "in both, or pass .to_numpy() to pair the counts by position."
                )
        aligned[name] = array
    return aligned


def prepare(by_name: Mapping[str, Any]) -> tuple[list[xr.Variable], Grid]:
    """The counts as variables, and the grid that they share.

    Plain arrays broadcast as NumPy's do, against each other and the DataArrays' last axes.
    """
    grid = Grid()
    variables = {}
    for name, item in by_name.items():
        if isinstance(item, xr.DataArray | xr.Dataset):
            array = values.check_array(item, name)
            variables[name] = values.masked(array, name).isel(grid.add(array, name))
    tables = {k: item for k, item in by_name.items() if isinstance(item, pd.Series | pd.DataFrame)}
    others = {**by_name, **_aligned(tables, grid)}
    plain = {name: _plain(item, name) for name, item in others.items() if name not in variables}
    labelled = tuple(grid.sizes.values())
    try:
        shape = np.broadcast_shapes(labelled, *(array.shape for array in plain.values()))
    except ValueError:
        shape = None
    if shape is None or (labelled and shape != labelled):
        shapes = ", ".join(f"{name} {np.shape(item)}" for name, item in by_name.items())
        raise ValueError(
            f"The counts do not broadcast: {shapes}. Give them one shape, or pass DataArrays."
        )
    if not labelled:
        grid.sizes = {f"dim_{axis}": size for axis, size in enumerate(shape)}
    for name, array in plain.items():
        last = len(shape) - array.ndim
        broadcast = np.broadcast_to(array.astype(float), shape[last:])
        variables[name] = xr.Variable(grid.dims[last:], broadcast)
    return [variables[name] for name in by_name], grid
