"""What CF attributes, or failing those the usual names, say a dimension or coordinate is."""

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

_ENSEMBLE_NAMES = frozenset(
    {"realization", "member", "member_id", "ensemble", "ensemble_member", "ens", "number", "run"}
    | {"variant_label"}
)
_NAMES = {
    "latitude": ("lat", "latitude", "nav_lat"),
    "longitude": ("lon", "longitude", "long", "nav_lon"),
}

Labelled = xr.DataArray | xr.Dataset


def _cf(data: Labelled) -> Any:
    import cf_xarray  # noqa: F401  (registers .cf)

    return data.cf


def ensemble_dims(array: xr.DataArray) -> list[Hashable]:
    """The dimensions that CF marks as members, or if there are none, those named so."""
    marked = set(_cf(array).standard_names.get("realization", ()))
    along = {
        coord.dims[0]
        for name, coord in array.coords.variables.items()
        if coord.ndim == 1 and (name in marked or coord.attrs.get("axis") == "E")
    }
    if along:
        return [dim for dim in array.dims if dim in along]
    return [dim for dim in array.dims if str(dim).lower() in _ENSEMBLE_NAMES]


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M":
        return True
    if variable.dtype.kind != "O" or variable.size == 0 or variable.chunks is not None:
        return False
    first = variable.values.flat[0]
    return isinstance(first, datetime.date) or hasattr(first, "calendar")


def is_time(data: Labelled, dim: Hashable) -> bool:
    if str(dim).lower() in ("time", "year"):
        return True
    if dim not in data.coords:
        return False
    coord = data.coords.variables[dim]
    if not coord.attrs:
        return holds_dates(coord)
    return holds_dates(coord) or dim in _cf(data).axes.get("T", ())


def dates(data: Labelled, dim: Hashable) -> xr.DataArray | None:
    """The dates along a dimension, decoded if the file's were left as numbers."""
    if dim not in data.coords:
        return None
    coord = data.coords.variables[dim]
    if coord.dtype.kind in "fiu" and " since " in str(coord.attrs.get("units")):
        try:
            coord = xr.decode_cf(xr.Dataset({"stamps": coord.to_base_variable()}))[
                "stamps"
            ].variable
        except ValueError:
            return None
    return xr.DataArray(coord.values, dims=[dim]) if holds_dates(coord) else None


def days(data: Labelled, dim: Hashable) -> np.ndarray | None:
    """Each step's distance in days from the first, if the dimension holds dates."""
    stamps = dates(data, dim)
    if stamps is None:
        return None
    elapsed = (stamps.values - stamps.values[0]).astype("timedelta64[s]")
    return elapsed / np.timedelta64(1, "D")


def geographic(data: Labelled, kind: str) -> list[Hashable]:
    """The coordinates that hold the `latitude` or the `longitude`."""
    marked = _cf(data).coordinates.get(kind, ())
    return [name for name in data.coords if name in marked or str(name).lower() in _NAMES[kind]]


def projected(data: Labelled, kind: str) -> list[Hashable]:
    """The coordinates that stand for the `latitude` or the `longitude` on a grid's own axes."""
    axis, short = ("Y", "rlat") if kind == "latitude" else ("X", "rlon")
    marked = [*_cf(data).axes.get(axis, ()), *_cf(data).standard_names.get(f"grid_{kind}", ())]
    return [name for name in data.coords if name in marked or name == short]


def is_periodic(data: Labelled, name: Hashable) -> bool:
    """Whether a coordinate repeats every 360 degrees."""
    return (
        name in geographic(data, "longitude")
        or name in _cf(data).standard_names.get("grid_longitude", ())
        or name == "rlon"
    )
