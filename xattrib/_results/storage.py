"""Make a result fit for a plain `to_netcdf` or `to_zarr`, whatever store its inputs came from."""

import functools
import json
import math
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._results import lists

_RANGES = frozenset({"valid_range", "valid_min", "valid_max", "actual_range"})
_FILLS = ("_FillValue", "missing_value")
_REFERENCES = frozenset(
    {"ancillary_variables", "bounds", "cell_measures", "climatology", "coordinates"}
    | {"formula_terms", "geometry", "grid_mapping"}
)
_TIME_ENCODING = ("units", "calendar", "dtype")
# Some versions of xarray open numbers in these units as durations. None does so for the singular.
_DURATIONS = frozenset(
    {"days", "hours", "minutes", "seconds", "milliseconds", "microseconds", "nanoseconds"}
)
_ORDER = "xattrib_variables"


def setting(value: Any) -> int | float | str:
    """A setting as an attribute that suits both classic netCDF and JSON."""
    if isinstance(value, tuple | list):
        return lists.write(value)
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, int) and abs(value) < 2**31:
        return int(value)
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def _attribute(value: Any) -> Any:
    """Zarr holds booleans and mappings that netCDF does not, and netCDF holds bytes."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return json.dumps(value, default=str) if isinstance(value, dict) else value


def _resolves(key: str, reference: Any, names: Collection[Hashable]) -> bool:
    """Whether every variable that a CF attribute names is there."""
    words = str(reference).split()
    if key != "grid_mapping":  # elsewhere, a word before a colon is a role
        words = [word for word in words if not word.endswith(":")]
    return all(word.rstrip(":") in names for word in words)


def _attributes(variable: xr.Variable, names: Collection[Hashable]) -> dict[Hashable, Any]:
    return {
        key: _attribute(value)
        for key, value in variable.attrs.items()
        if value is not None
        and key not in _RANGES
        and (key not in _REFERENCES or _resolves(key, value, names))
    }


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Zarr needs equal chunks, but for a last one that may be smaller."""
    uneven = {}
    for dim, sizes in variable.chunksizes.items():
        has_empty_chunk = len(sizes) > 1 and min(sizes) < 1
        if len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0] or has_empty_chunk:
            uneven[dim] = max(sizes)
    return variable.chunk(uneven) if uneven else variable


@functools.cache
def _convertible(array_type: type) -> type:
    """Under query planning, dask's arrays lack `__array__`, so `.values` would not compute them."""

    def convert(self: Any, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.compute(), dtype)

    return type(array_type.__name__, (array_type,), {"__array__": convert})


def _tidy(name: Hashable, variable: xr.Variable, names: Collection[Hashable]) -> None:
    """Leave no chunks, codecs, ranges or references that describe an input's file."""
    attrs, encoding = _attributes(variable, names), {}
    if variable.dtype.kind in "mMO" and "units" in variable.encoding:
        encoding = {k: v for k, v in variable.encoding.items() if k in _TIME_ENCODING + _FILLS}
    mapping = variable.encoding.get("grid_mapping")
    if mapping is not None and _resolves("grid_mapping", mapping, names):
        # xarray stores no coordinate as such whose name is part of this encoding's text, as "lat"
        # is of "rotated_latitude_longitude". As an attribute, the text does no harm.
        hides = any(str(other) in mapping and other != mapping for other in names)
        attrs.pop("grid_mapping", None)
        (attrs if hides else encoding)["grid_mapping"] = mapping
    if variable.dims == (name,):  # CF allows no missing values along an axis
        for key in _FILLS:
            attrs.pop(key, None)
            encoding.pop(key, None)
        if variable.dtype.kind == "f" or "units" in encoding:
            encoding["_FillValue"] = None
    if is_lazy(variable):
        data = _evenly_chunked(variable).data
        array_type: type = type(data)
        variable.data = data if hasattr(data, "__array__") else _convertible(array_type)(data.expr)
    variable.attrs, variable.encoding = attrs, encoding


def _tidied(
    variables: Mapping[Any, xr.Variable], coords: Any, attrs: Mapping[Any, Any]
) -> xr.Dataset:
    result = xr.Dataset(variables, coords, attrs)  # this makes shallow copies of the variables
    held = result.variables
    for name, variable in held.items():
        _tidy(name, variable, held)
    return result


def dataset(
    variables: Mapping[Any, xr.Variable], coords: Any, attrs: Mapping[Any, Any]
) -> xr.Dataset:
    """A result that can be stored as it is, and opens alike. The arguments are left unchanged."""
    result = _tidied(variables, coords, attrs)
    for variable in result.variables.values():
        units = variable.attrs.get("units")
        if variable.dtype.kind in "fiu" and isinstance(units, str) and units in _DURATIONS:
            variable.attrs["units"] = units.removesuffix("s")
    result.attrs[_ORDER] = _order_of(result)
    return result


def _order_of(result: xr.Dataset) -> str:
    return json.dumps([str(name) for name in result.data_vars])


def with_order(result: xr.Dataset) -> xr.Dataset:
    """The result with the order of its variables in an attribute, since Zarr forgets it."""
    return result.assign_attrs({_ORDER: _order_of(result)})


def in_order(result: xr.Dataset) -> xr.Dataset:
    """The result with its variables as they were made. A selection of them keeps its own order."""
    made = json.loads(result.attrs.get(_ORDER, "[]"))
    if not made or not set(made) <= set(result.data_vars):
        return result
    return result[[*made, *(name for name in result.variables if name not in made)]]


def array(variable: xr.Variable, coords: Any, name: Hashable) -> xr.DataArray:
    """A DataArray that can be stored as it is."""
    key = "xattrib_values"  # `name` may be None, or that of a coordinate
    result = _tidied({key: variable}, coords, {})[key]
    result.name = name
    return result
