"""Find which values of an array are missing, from its attributes and its encoding."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr

from xattrib._kernels.missing import FLOAT_FILL, Missing
from xattrib._runtime.warnings import warn

# What netCDF leaves where nothing was written, unless the variable has a _FillValue.
_DEFAULT_FILLS = {
    "i1": -127,
    "u1": 255,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": FLOAT_FILL,
    "f8": FLOAT_FILL,
}
_RANGE_NAMES = ("valid_range", "valid_min", "valid_max")
_RESERVED_CODES = 4  # at either end of a packed type, that a range over all of it may leave out


def missing_markers(array: xr.DataArray, role: str) -> Missing:
    """What marks the missing values of an array, besides NaN.

    It may warn of data in memory, and computes none.
    """
    markers = _declared(array, role) | _default_fill(array, role)
    low, high = -math.inf, math.inf
    if any(name in array.attrs for name in _RANGE_NAMES):
        valid = _valid_range(array, role)
        if _is_as_read(array):
            markers, low, high = markers | set(valid.markers), valid.low, valid.high
            _warn_if_changed_in_place(array, valid, role)
        else:
            _warn_if_some_are_outside(array, valid, Missing(tuple(markers)), role)
    return Missing(tuple(sorted(markers)), low, high, role)


def some_values(array: xr.DataArray) -> np.ndarray:
    """Up to a thousand values from all over an array in memory."""
    return array.values.flat[np.linspace(0, array.size - 1, min(array.size, 1000)).astype(int)]


def _is_as_read(array: xr.DataArray) -> bool:
    """Whether the values are those of a file.

    xarray keeps attributes through arithmetic and reductions, but drops the encoding.
    """
    return "dtype" in array.encoding or "source" in array.encoding


def _stored_type(array: xr.DataArray) -> np.dtype:
    return np.dtype(array.encoding.get("dtype", array.dtype)).newbyteorder("=")


def _is_packed(array: xr.DataArray) -> bool:
    return any(name in array.encoding for name in ("scale_factor", "add_offset", "_Unsigned"))


def _codes(array: xr.DataArray, stored: Any) -> np.ndarray:
    """Stored numbers, with the sign that `_Unsigned` gives them."""
    dtype = _stored_type(array)
    kind = {"true": "u", "false": "i"}.get(str(array.encoding.get("_Unsigned")).lower())
    codes = np.array(stored, ndmin=1)
    return codes.astype(f"{kind}{dtype.itemsize}") if kind and dtype.kind in "iu" else codes


def _unpacked(array: xr.DataArray, codes: Any) -> list[float]:
    """The values that stored codes stand for, by xarray's steps and so with its rounding."""
    with np.errstate(over="ignore"):
        numbers = np.array(codes).astype(array.dtype if array.dtype.kind == "f" else float)
        for name, step in (("scale_factor", np.multiply), ("add_offset", np.add)):
            if (term := array.encoding.get(name)) is not None:
                step(numbers, np.asarray(term).item() if np.ndim(term) else term, out=numbers)
    return [float(number) for number in numbers]


def _declared(array: xr.DataArray, role: str) -> set[float]:
    """The values that an undecoded `_FillValue` or `missing_value` stands for."""
    markers = set()
    for name in ("_FillValue", "missing_value"):
        if array.attrs.get(name) is None:
            continue
        try:
            numbers = np.ravel(array.attrs[name]).astype(float)
        except ValueError:
            raise ValueError(
                f"The {name} attribute of {role} is {array.attrs[name]!r}, which is no number. "
                "Correct it or delete it."
            ) from None
        if array.dtype.kind == "f":
            # The marker and the data need not have been stored in the same float type.
            with np.errstate(over="ignore"):
                rounded = np.concatenate([numbers.astype(np.float32), numbers.astype(array.dtype)])
            fits = np.isfinite(rounded) | np.isinf(np.tile(numbers, 2))
            numbers = rounded.astype(array.dtype)[fits]
        markers |= {float(marker) for marker in numbers if not np.isnan(marker)}
    return markers


def _may_be_data(array: xr.DataArray, marker: float) -> bool:
    """Whether the array holds its default fill as a byte, or packed and next to other values."""
    is_byte = _stored_type(array).itemsize == 1
    if not (is_byte or _is_packed(array)) or not (at_marker := array.values == marker).any():
        return False
    others = array.values[~at_marker & ~np.isnan(array.values)].astype(float)
    return is_byte or (others.size > 0 and abs(others - marker).min() < np.ptp(others) / 4)


def _default_fill(array: xr.DataArray, role: str) -> set[float]:
    stored = _stored_type(array)
    fill = _DEFAULT_FILLS.get(stored.str[1:])
    declared = (source.get("_FillValue") is not None for source in (array.attrs, array.encoding))
    if fill is None or array.dtype.kind == "b" or any(declared):
        return set()
    if not _is_as_read(array):  # 255 or 65535 may well be data, where no file is involved
        return {float(fill)} if stored.kind == "i" and stored.itemsize > 1 else set()
    (marker,) = _unpacked(array, _codes(array, np.array(fill, stored)))
    step = np.abs(array.encoding.get("scale_factor", 0)).max()
    if abs(marker) < step / 2:  # packing that fills the type puts a dry day on this very code
        return set()
    if array.chunks is None and _may_be_data(array, marker):
        warn(
            f"{role} holds {marker:g}, which is netCDF's default fill for its stored type, and is "
            "taken as missing. If it is data, pass .drop_encoding()."
        )
    return {marker} if math.isfinite(marker) else set()


def _range_ends(array: xr.DataArray) -> list[Any]:
    """The lower and the upper end as the attributes have them, or None for an open one."""
    both = array.attrs.get("valid_range")
    if both is None:
        return [array.attrs.get("valid_min"), array.attrs.get("valid_max")]
    if isinstance(both, str):
        return re.split(r"[\s,]+", both.strip("[]() "))
    return list(both)


def _is_in_packed_units(array: xr.DataArray, end: Any) -> bool:
    stored = _stored_type(array)
    if not _is_packed(array):
        return False
    if isinstance(end, np.generic | np.ndarray):
        alike = (end.dtype.kind == "f") == (stored.kind == "f")
        return alike and end.dtype.itemsize == stored.itemsize
    return isinstance(end, int) and stored.kind in "iu"  # Zarr's attributes have no width


def _codes_beyond(code: np.generic, upper: bool, dtype: np.dtype) -> range | None:
    """The codes beyond one end of a packed range, if they are only a few reserved ones."""
    if dtype.kind not in "iu":
        return None
    limits = np.iinfo(dtype)
    first, last = (int(code) + 1, limits.max) if upper else (limits.min, int(code) - 1)
    return range(first, last + 1) if last - first < _RESERVED_CODES else None


def _valid_range(array: xr.DataArray, role: str) -> Missing:
    bounds, markers = [-math.inf, math.inf], []
    try:
        lower_end, upper_end = _range_ends(array)
        for upper, end in ((False, lower_end), (True, upper_end)):
            if end is None:
                continue
            if not _is_in_packed_units(array, end):
                with np.errstate(over="ignore"):
                    dtype = array.dtype if array.dtype.kind == "f" else float
                    bounds[upper] = np.array(end, float).astype(dtype).item()
                continue
            (code,) = _codes(array, end)
            # Files that each fill the whole type are packed differently, and a joined array keeps
            # the first one's encoding. Its ends would cut off the extremes of the others.
            reserved = _codes_beyond(code, upper, _codes(array, _stored_type(array).type(0)).dtype)
            if reserved is not None:
                markers += _unpacked(array, list(reserved))
            else:
                turned = bool(np.all(np.less(array.encoding.get("scale_factor", 1), 0)))
                (bounds[upper != turned],) = _unpacked(array, [code])
        readable = bounds[0] <= bounds[1]
    except (TypeError, ValueError):
        readable = False
    if not readable:
        warn(
            f"{role} has {_stated(array)}, which is no range and is ignored. Correct or delete it."
        )
        return Missing()
    return Missing(tuple(markers), bounds[0], bounds[1])


def _stated(array: xr.DataArray) -> str:
    return " and ".join(
        f"{name}={array.attrs[name]}" for name in _RANGE_NAMES if name in array.attrs
    )


def _warn_if_some_are_outside(
    array: xr.DataArray, valid: Missing, missing: Missing, role: str
) -> None:
    """Warn of a few values outside the valid range of an array that has changed.

    Where most values are outside it, the range is plainly that of other values.
    """
    if array.chunks is not None:
        return
    outside = present = 0
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    part: Any
    for part in np.nditer(
        array.values, flags, op_dtypes=["f8"], casting="same_kind", buffersize=2**16
    ):
        usable = ~(np.isnan(part) | missing.hides(part))
        present += int(np.count_nonzero(usable))
        outside += int(np.count_nonzero(valid.hides(part) & usable))
    if 0 < outside <= present / 2:
        warn(
            f"{outside} of the {present} values of {role} lie outside its {_stated(array)}. They "
            "are used, since the array is not as it was read from a file and the range may be out "
            "of date. Mask them with .where(...) if they are missing, or else delete the attribute."
        )


def _warn_if_changed_in_place(array: xr.DataArray, valid: Missing, role: str) -> None:
    """Warn if the valid range hides what looks like data.

    `tas -= 273.15` keeps the encoding. Missing values take a few codes, and data takes many.
    """
    if array.chunks is not None or not array.size:
        return
    probe = some_values(array)
    probe = probe[~np.isnan(probe)].astype(float)
    if len(np.unique(probe[valid.hides(probe)])) > 3:
        warn(
            f"Values of {role} lie outside its {_stated(array)}, and are taken as missing. If they "
            "were changed or summed, even before the file was written, delete the attribute."
        )
