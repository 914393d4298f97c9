"""Decode the values of one coordinate: as dates, as plain numbers, or as lengths of time.

Dates come out in one of two forms: NumPy's, in local time with no zone, or cftime's.
"""

import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

DAYS_IN = {
    **dict.fromkeys(("second", "sec", "s"), 1 / 86400),
    **dict.fromkeys(("minute", "min"), 1 / 1440),
    **dict.fromkeys(("hour", "hr", "h"), 1 / 24),
    **dict.fromkeys(("day", "d"), 1.0),
    "week": 7.0,
    "month": 365.25 / 12,
    **dict.fromkeys(("year", "yr"), 365.25),
}
_MONTHS_SINCE = re.compile(
    r"\s*(?:calendar_|common_)?(month|mon|year|yr)s?\s+since\s+"
    r"(-?\d{1,6})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[\sT].*)?",
    re.IGNORECASE,
)
_STANDARD = ("standard", "gregorian", "proleptic_gregorian")
_MONTH_LENGTHS = {  # in the calendars whose years are all alike
    "360_day": (30,) * 12,
    "noleap": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "all_leap": (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
}
_OTHER_NAMES = {"360": "360_day", "365": "noleap", "365_day": "noleap", "366_day": "all_leap"}
_DAY = np.timedelta64(1, "D")


def has_epoch(coord: xr.Variable) -> bool:
    """Whether the values are offsets from a date, which mean nothing without that date."""
    return coord.dtype.kind in "fiu" and " since " in str(coord.attrs.get("units")).lower()


def numbers(coord: xr.Variable) -> np.ndarray | None:
    """The values as floats, with NaN for the missing ones, if they are numbers."""
    if isinstance(coord.dtype, np.dtype) and coord.dtype.kind in "fiu":
        return coord.values.astype(float)
    if coord.dtype.kind not in "fiuO":
        return None
    values = pd.Series(np.asarray(coord.values, object).ravel())
    if pd.api.types.infer_dtype(values) not in ("integer", "floating", "mixed-integer-float"):
        return None
    return values.to_numpy(float, na_value=np.nan)


def _from_months(offsets: np.ndarray, units: re.Match[str]) -> np.ndarray:
    """The dates of offsets in months or years.

    Months and years are those of the calendar, as the writers of such files mean them.
    """
    unit, year, month, day = units.groups(default="1")
    months = np.round(offsets * (12 if unit.lower().startswith("y") else 1), 3)
    known = np.isfinite(months)
    whole, fraction = np.divmod(np.where(known, months, 0), 1)
    first = (12 * (int(year) - 1970) + int(month) - 1 + whole.astype(np.int64)).astype("M8[M]")
    start = first.astype("M8[s]")
    length = ((first + np.timedelta64(1, "M")).astype("M8[s]") - start) / _DAY
    days = np.minimum(int(day), length) - 1 + fraction * length
    dates = start + np.round(days * 86400).astype(np.int64).astype("m8[s]")
    return np.where(known, dates, np.datetime64("NaT", "s"))


def _months_as_hours(offsets: np.ndarray, units: re.Match[str], name: str) -> np.ndarray:
    """The whole hours since the start of the epoch's year, in a calendar of equal years."""
    unit, _, month, day = units.groups(default="1")
    months = offsets * (12 if unit.lower().startswith("y") else 1) + int(month) - 1
    years, within = np.divmod(months, 12)
    starts = np.cumsum([0, *_MONTH_LENGTHS[name]])
    lengths = np.take(_MONTH_LENGTHS[name], np.nan_to_num(within + 1e-3).astype(int), mode="wrap")
    days = years * starts[-1] + np.interp(within, range(13), starts)
    return np.round(24 * (days + np.minimum(int(day), lengths) - 1))


def _from_offsets(coord: xr.Variable) -> np.ndarray | None:
    name = str(coord.attrs.get("calendar", "standard")).strip().lower()
    name = _OTHER_NAMES.get(name, name)
    offsets, attrs = coord.values, {"units": coord.attrs["units"], "calendar": name}
    if units := _MONTHS_SINCE.fullmatch(str(attrs["units"])):
        offsets = np.asarray(numbers(coord))
        if name not in _MONTH_LENGTHS or not np.isfinite(offsets).all():
            return _from_months(offsets, units)
        offsets = _months_as_hours(offsets, units, name)
        attrs["units"] = f"hours since {int(units[2]):04}-01-01"
    stored = xr.Dataset({"stamps": (coord.dims, offsets, attrs)})
    try:
        with warnings.catch_warnings():  # that it falls back on cftime, which suits us
            warnings.simplefilter("ignore", xr.SerializationWarning)
            dates = xr.decode_cf(stored)["stamps"].values
    except (ValueError, OverflowError):
        return None
    return dates if dates.dtype.kind in "MO" else None


def _joined_calendars(names: set[str], first: np.ndarray) -> ValueError:
    """The error for dates in several calendars.

    The advice is for the calendar with the fewest days, in which none is left empty.
    """
    target = next((name for name in ("360_day", "noleap") if name in names), "standard")
    months = {(getattr(date, "year", 0), getattr(date, "month", 0)) for date in first}
    align_on = "date" if len(months) == len(first) else "year"
    return ValueError(
        f"The dates are in several calendars, {sorted(names)}. Put each part in the same one "
        f"before you join them, as with .convert_calendar({target!r}, align_on={align_on!r}, "
        "use_cftime=True), or call .attrib.yearly on each part and join the years."
    )


def _from_objects(values: np.ndarray) -> np.ndarray | None:
    first = next((value for value in values if pd.isna(value) is not True), None)
    if not (hasattr(first, "calendar") or isinstance(first, datetime.date | pd.Period)):
        return None
    names = {getattr(date, "calendar", None) for date in values[~pd.isna(values)]}
    if len(names) == 1 and None not in names:
        return values
    if not names <= {None, *_STANDARD}:
        raise _joined_calendars({name or "standard" for name in names}, values[:3])

    def local(value: Any) -> object:
        if isinstance(value, pd.Period):
            # A year or quarter that straddles the calendar's, such as "Y-SEP", is named by its end.
            start, end = value.asfreq("s", "start"), value.asfreq("s", "end")
            at = start if start.year == value.year else end
            return datetime.datetime(at.year, at.month, at.day, at.hour, at.minute, at.second)
        if pd.isna(value):
            return None
        if hasattr(value, "calendar"):
            return value.isoformat()
        return value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value

    return np.array([local(value) for value in values], "M8[us]")


def decode(coord: xr.Variable) -> np.ndarray | None:
    """The dates in a coordinate of one dimension, or None if it holds none that can be read."""
    if has_epoch(coord):
        return _from_offsets(coord)
    if isinstance(coord.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(coord.to_index()).tz_localize(None).to_numpy()
    if coord.dtype.kind == "M":
        return np.asarray(coord.values)
    if coord.dtype.kind == "O" and coord.chunks is None:
        return _from_objects(np.asarray(coord.values, object))
    return None


def calendar(dates: np.ndarray) -> str:
    name = getattr(dates[0], "calendar", "standard") if dates.size else "standard"
    return "standard" if name in _STANDARD else name


def years(dates: np.ndarray) -> np.ndarray:
    """The year of each date, as a float, with NaN for a missing one."""
    if dates.dtype.kind == "M":
        return np.where(np.isnat(dates), np.nan, dates.astype("M8[Y]").astype(np.int64) + 1970.0)
    return np.array([getattr(date, "year", np.nan) for date in dates], float)


def days(dates: np.ndarray) -> np.ndarray:
    """Each date's distance in days from the first that is not missing."""
    known = ~pd.isna(dates)
    distances = np.full(dates.shape, np.nan)
    if known.any():
        present = dates[known].astype("M8[us]") if dates.dtype.kind == "M" else dates[known]
        distances[known] = (present - present[0]).astype("m8[us]") / _DAY
    return distances


def stamps(dates: np.ndarray) -> np.ndarray:
    """Text that is equal for the same minute, whatever the calendar and the resolution."""
    if dates.dtype.kind == "M":
        return np.datetime_as_string(dates, "m")
    return np.array([date.isoformat()[:16] for date in dates])


def durations(coord: xr.Variable) -> np.ndarray | None:
    """The values in days, if they are lengths of time."""
    if coord.dtype.kind == "m":
        return coord.values / _DAY
    unit = str(coord.attrs.get("units")).strip().lower()
    length = DAYS_IN.get(unit) or DAYS_IN.get(unit.removesuffix("s"))
    values = numbers(coord) if length else None
    return None if values is None or length is None else values * length
