"""The one reader of time: which dimension holds it, and the dates, years and steps along it.

Time may lie in a dimension's own coordinate, in an auxiliary one, or in a level of a stacked
index. `dates.py` decodes the values.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs import conventions
from xattrib._inputs.conventions import Labelled
from xattrib._inputs.time import dates as decoding

YEARLY = 330  # days: a step of at least this is a year, in any calendar and with shifting stamps
CYCLES = ("month", "season", "dayofyear", "hour")  # what a climatology is grouped by

_KINDS_OF_YEAR = ("", "water", "season", "hydro", "hydrological", "calendar", "model", "crop")
_YEAR_NAMES = frozenset(kind + end for kind in _KINDS_OF_YEAR for end in ("year", "years", "yr"))
_TIME_NAMES = frozenset({"time", "date", "validtime"})
_LEAD_NAMES = frozenset({"step", "lead", "leadtime", "forecastperiod", "forecasttime", "l"})
_COUNTED_IN = {
    **dict.fromkeys(("month", "forecastmonth", "leadmonth"), "month"),
    **dict.fromkeys(("day", "dayofyear", "leadday"), "day"),
    **dict.fromkeys(("hour", "forecasthour"), "hour"),
}
_TIME_MARKS = {
    "axis": "T",
    "standard_name": "time",
    "_CoordinateAxisType": "Time",
    "cartesian_axis": "T",
    "grads_dim": "t",
}


def _plain(name: Hashable) -> str:
    return str(name).lower().replace("_", "").replace(" ", "")


def names_years(name: Hashable) -> bool:
    return _plain(name) in _YEAR_NAMES


def _marked(coord: xr.Variable) -> bool:
    return any(str(coord.attrs.get(key)) == value for key, value in _TIME_MARKS.items())


def _holds_dates(coord: xr.Variable) -> bool:
    if coord.dtype.kind == "O":
        return decoding.decode(coord[:8]) is not None
    return coord.dtype.kind == "M" or decoding.has_epoch(coord)


def _along(data: Labelled, dim: Hashable) -> dict[Hashable, xr.Variable]:
    """The coordinates along a dimension that can be read without computing."""
    coords = data.coords.variables.items()
    return {name: c for name, c in coords if c.dims == (dim,) and c.chunks is None}


def _plainly_time(data: Labelled, dim: Hashable) -> bool:
    if str(dim).lower() in ("time", "year"):
        return True
    coord = _along(data, dim).get(dim)
    return coord is not None and (_marked(coord) or _holds_dates(coord))


def _auxiliary(data: Labelled, dim: Hashable) -> list[Hashable]:
    """The other coordinates along a dimension that hold its time, with dates before years."""
    coords = {name: coord for name, coord in _along(data, dim).items() if name != dim}
    dated = [
        name
        for name, coord in coords.items()
        if (_plain(name) in _TIME_NAMES or _marked(coord)) and _holds_dates(coord)
    ]
    return dated + [name for name in coords if names_years(name) and name not in dated]


def has_auxiliary(data: Labelled, dim: Hashable) -> bool:
    return bool(_auxiliary(data, dim))


def is_time(data: Labelled, dim: Hashable) -> bool:
    """Whether a dimension holds time.

    Weaker signs, such as an auxiliary year, count only if no dimension shows a stronger one.
    """
    if _plainly_time(data, dim):
        return True
    if not (names_years(dim) or _auxiliary(data, dim)):
        return False
    if any(_plainly_time(data, other) for other in data.dims):
        return False
    if names_years(dim):
        return True
    # A member may have a start date, and a station the date of its record.
    if any(map(names_years, data.dims)) or dim in conventions.ensemble_dims(data):
        return False
    places = conventions.geographic(data, "latitude") + conventions.geographic(data, "longitude")
    named = dim in data.coords and pd.api.types.infer_dtype(data[dim].values) == "string"
    return not named and all(dim not in data[name].dims for name in places)


def dimension(data: Labelled) -> Hashable | None:
    """The first dimension of time."""
    return next((dim for dim in data.dims if is_time(data, dim)), None)


def is_lead(data: Labelled, dim: Hashable) -> bool:
    """Whether the dimension counts time from a start: a forecast's lead, or a season's days."""
    if _plain(dim) in _LEAD_NAMES or _plain(dim) in _COUNTED_IN:
        return True
    coord = _along(data, dim).get(dim)
    return coord is not None and (
        coord.dtype.kind == "m" or coord.attrs.get("standard_name") == "forecast_period"
    )


def coordinate(data: Labelled, dim: Hashable) -> Hashable | None:
    """The name of the coordinate that labels the steps along a dimension."""
    coord = _along(data, dim).get(dim)
    if coord is not None and (names_years(dim) or _holds_dates(coord)):
        return dim
    if (auxiliary := _auxiliary(data, dim)) and is_time(data, dim):
        return auxiliary[0]
    return None if coord is None else dim


def _decoded(data: Labelled, dim: Hashable) -> np.ndarray | None:
    name = coordinate(data, dim)
    return None if name is None else decoding.decode(data.coords.variables[name])


def dates(data: Labelled, dim: Hashable) -> xr.DataArray | None:
    """The dates along a dimension, in local time and in a form that has `.dt`."""
    decoded = _decoded(data, dim)
    return None if decoded is None else xr.DataArray(decoded, dims=[dim])


def stamps(data: Labelled, dim: Hashable) -> np.ndarray | None:
    """The dates along a dimension, as text that compares across calendars."""
    decoded = _decoded(data, dim)
    return None if decoded is None else decoding.stamps(decoded)


def years_in(coord: xr.Variable, fractions: bool = True) -> np.ndarray | None:
    """The years of dates or of numbers such as 1950.5: integers, unless one of them is missing."""
    if (decoded := decoding.decode(coord)) is not None:
        whole = decoding.years(decoded)
    elif decoding.has_epoch(coord) or (numbers := decoding.numbers(coord)) is None:
        return None
    else:
        whole = np.floor(numbers)
        if not (fractions or np.array_equal(whole, numbers)):
            return None
    return whole.astype(np.int64) if np.isfinite(whole).all() else whole


def years(data: Labelled, dim: Hashable) -> np.ndarray | None:
    """The year of each step. Whole numbers are taken for years, whatever their name."""
    name = coordinate(data, dim)
    return None if name is None else years_in(data.coords.variables[name], is_time(data, dim))


def look_like_years(numbers: np.ndarray) -> bool:
    """Whether labels are years of the calendar, and do not just count the steps."""
    return bool(((numbers > 1500) & (numbers < 2500)).all())


def rival_years(data: Labelled, dim: Hashable) -> Hashable | None:
    """An auxiliary coordinate whose years are not those that `years` reads."""
    used = coordinate(data, dim)
    for name in _auxiliary(data, dim):
        if used != name and names_years(name) and not names_years(dim):
            other_years = years_in(data.coords.variables[name])
            if other_years is not None and not np.array_equal(
                other_years, np.asarray(years(data, dim))
            ):
                return name
    return None


def days_in(data: Labelled, name: Hashable) -> np.ndarray | None:
    """A coordinate as days from some origin, if it holds dates, lead times or years."""
    coord = data.coords.variables[name]
    if isinstance(coord.dtype, pd.DatetimeTZDtype):  # local time repeats an hour each autumn
        return decoding.days(pd.DatetimeIndex(coord.to_index()).tz_convert(None).to_numpy())
    if (decoded := decoding.decode(coord)) is not None:
        return decoding.days(decoded)
    counts = is_lead(data, name) or _plain(name) in _TIME_NAMES or _marked(coord)
    if (counts or coord.dtype.kind == "m") and (durations := decoding.durations(coord)) is not None:
        return durations
    unit = "year" if names_years(name) else _COUNTED_IN.get(_plain(name))
    if unit is None or (numbers := decoding.numbers(coord)) is None:
        return None
    return numbers * decoding.DAYS_IN[unit]


def levels(data: Labelled, dim: Hashable) -> list[Hashable]:
    """The coordinates that were stacked into a dimension."""
    index = getattr(data.xindexes.get(dim), "index", None)
    return list(index.names) if isinstance(index, pd.MultiIndex) else []


def usual_step(days: np.ndarray | None) -> float | None:
    """The median step in days. Unlike the mean, it counts a season of daily values as daily."""
    steps = np.empty(0) if days is None else np.diff(np.unique(days[np.isfinite(days)]))
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else None


def finest(data: Labelled, dim: Hashable) -> tuple[Hashable, float] | None:
    """The coordinate with the shortest steps of time along a dimension, and their days."""
    names = levels(data, dim) or [coordinate(data, dim)]
    if dim not in data.coords and not is_time(data, dim):  # perhaps stacked without an index
        names = [name for name in _along(data, dim) if _plain(name) in _LEAD_NAMES]
    steps = {name: usual_step(days_in(data, name)) for name in names if name is not None}
    known = [(name, step) for name, step in steps.items() if step is not None]
    return min(known, key=lambda pair: pair[1], default=None)


def step(data: Labelled, dim: Hashable) -> float | None:
    """The usual step along a dimension in days, if its labels tell."""
    shortest = finest(data, dim)
    return None if shortest is None else shortest[1]


def order(data: Labelled, dim: Hashable) -> np.ndarray:
    """The positions along a dimension, from the earliest step to the latest."""
    name = coordinate(data, dim)
    days = None if name is None else days_in(data, name)
    return np.argsort(data[dim].values if days is None else days, kind="stable")
