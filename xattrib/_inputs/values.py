"""Check that an array holds plain numbers, and mask its missing ones."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs.missing import missing_markers
from xattrib._kernels import missing_codes
from xattrib._kernels.missing import Missing, cleaned

_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_TIME_COLUMNS = ("year", "years", "yr", "time", "date")
_TO_NUMBERS = {
    "m": ", such as the days in (data / np.timedelta64(1, 'D')).assign_attrs(units='days')",
    "M": ", such as data.dt.dayofyear",
    "c": ", such as abs(data) or data.real",
}


def _conversion_of(table: pd.Series | pd.DataFrame) -> str:
    """The code that makes a DataArray of a pandas object named `table`."""
    code, index = "table", table.index
    if isinstance(table, pd.DataFrame):
        dated = [name for name in table.columns if str(name).lower() in _TIME_COLUMNS]
        if dated and index.names == [None]:
            code, table = f"{code}.set_index({dated[0]!r})", table.set_index(dated[0])
            index = table.index
        numeric = list(table.select_dtypes(["number", "bool"]).columns) or list(table.columns)
        code += f"[{numeric[0] if numeric else 'tas'!r}]"
    if index.nlevels == 1:
        name = str(index.name).lower()
        if pd.api.types.is_string_dtype(index) and name in _TIME_COLUMNS:
            return f"{code}.rename(pd.Timestamp).rename_axis('time').to_xarray()"
        is_years = index.dtype.kind in "iuf" and len(index) > 0 and index.min() > 1000
        if index.dtype.kind == "M" or is_years or index.name is None:
            dim = "time" if index.dtype.kind == "M" else "year" if is_years else "member"
            code += "" if index.name == dim else f".rename_axis({dim!r})"
    return f"{code}.to_xarray()"


def check_array(array: Any, role: str) -> xr.DataArray:
    """Return the array if it is a DataArray of real numbers."""
    if isinstance(array, xr.Dataset):
        names = [str(name) for name in array.data_vars]
        raise TypeError(
            f"{role} is a Dataset with the variables {names}. Pass one of them as a DataArray, "
            f"such as dataset[{names[0] if names else 'tas'!r}]."
        )
    if isinstance(array, pd.Series | pd.DataFrame):
        raise TypeError(
            f"{role} must be an xarray.DataArray, not a pandas {type(array).__name__}. If it is "
            f"called table, convert it with {_conversion_of(array)}."
        )
    if not isinstance(array, xr.DataArray):
        raise TypeError(
            f"{role} must be an xarray.DataArray, not {type(array).__name__}. "
            "Name its dimensions, as in xr.DataArray(values, dims='member')."
        )
    if not isinstance(array.dtype, np.dtype) or array.dtype.kind not in "fiub":
        raise TypeError(
            f"{role} holds values of type {array.dtype}. Pass real numbers or booleans"
            f"{_TO_NUMBERS.get(array.dtype.kind, ', converted with .astype(float) if need be')}."
        )
    if packing := [name for name in _PACKING if name in array.attrs]:
        raise ValueError(
            f"{role} is still packed: its attributes include {' and '.join(packing)}. "
            "Unpack it with xr.decode_cf(dataset), or open it with mask_and_scale=True."
        )
    _check_container(array.variable._data, role)
    return array


def _check_container(data: Any, role: str) -> None:
    """Refuse arrays that NumPy cannot read, or would read without their units."""
    chunk = getattr(data, "_meta", data)  # dask's example of a chunk
    if type(chunk) is np.ndarray:
        return
    if hasattr(data, "magnitude"):
        raise TypeError(
            f"{role} holds a pint Quantity. Move its units to the attributes with "
            ".pint.dequantify()."
        )
    if hasattr(chunk, "magnitude"):
        raise TypeError(
            f"{role} holds pint Quantities in its chunks. Move their units to the attributes with "
            ".pint.dequantify() before you call .chunk(), or after .compute()."
        )
    if isinstance(chunk, np.ndarray) and (hasattr(chunk, "unit") or hasattr(chunk, "units")):
        raise TypeError(
            f"{role} holds a {type(chunk).__name__}, which has units of its own. Pass its plain "
            "numbers, and name their units in the attributes, as with .assign_attrs(units='K')."
        )
    if hasattr(chunk, "todense") or hasattr(chunk, "__cuda_array_interface__"):
        raise TypeError(
            f"{role} holds a {type(chunk).__name__} array, which is sparse or on a GPU. Convert it "
            "with .as_numpy()."
        )


def warn_of_codes(array: xr.DataArray, rule: Missing, sample: Sequence[Hashable] = ()) -> None:
    """Warn if an array in memory holds a code such as -999, in any cell's sample or overall."""
    if array.chunks is None:
        missing_codes.warn_if_any(array.values, rule, [array.get_axis_num(dim) for dim in sample])


def _masked_chunk(chunk: np.ndarray, rule: Missing, dtype: Any) -> np.ndarray:
    numbers = cleaned(chunk, rule, dtype)
    missing_codes.warn_if_any(numbers, rule)
    return numbers


def masked(array: xr.DataArray, role: str, dtype: Any = np.float64) -> xr.Variable:
    """The array in a float type, with NaN for its missing values.

    A code such as -999 gets a warning: now, or for lazy data as each chunk is computed.
    """
    rule = missing_markers(array, role)
    warn_of_codes(array, rule)
    if array.chunks is not None:
        clean = functools.partial(_masked_chunk, rule=rule, dtype=dtype)
        example = np.empty((0,) * array.ndim, dtype)
        return xr.Variable(array.dims, array.data.map_blocks(clean, dtype=dtype, meta=example))
    numbers = array.values.astype(dtype, copy=False)
    hidden = rule.hides(numbers)
    return xr.Variable(array.dims, np.where(hidden, np.nan, numbers) if hidden.any() else numbers)
