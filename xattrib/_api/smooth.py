"""Smooth a yearly series, such as global temperature."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xattrib._apply.cells import Input, Output, map_cells
from xattrib._inputs import units, values
from xattrib._inputs.time import times
from xattrib._inputs.time.years import comparable
from xattrib._kernels.missing import working_type
from xattrib._kernels.running_mean import RunningMean
from xattrib._results import storage
from xattrib._terms import settings

_NEEDS = "smooth needs one value a year, in order, as .attrib.yearly('mean') gives."


def _time_dim(data: xr.DataArray) -> Hashable:
    found = [dim for dim in data.dims if times.is_time(data, dim)]
    if not found:
        raise ValueError(
            f"None of the data's dimensions {list(data.dims)} is known to be time. Rename the one "
            "that holds years, as with .rename(name='year')."
        )
    if len(found) > 1:
        raise ValueError(
            f"The data has more than one dimension of time: {found}. Keep the one to smooth along, "
            f"as with .isel({found[0]}=0)."
        )
    if times.levels(data, found[0]):
        raise ValueError(
            f"The data's years are stacked into {found[0]!r}. Use .unstack({found[0]!r}) first."
        )
    return found[0]


def _rising_years(data: xr.DataArray, time: Hashable) -> np.ndarray:
    if not data.sizes[time]:
        raise ValueError(f"{time!r} is empty. Check the selection that made it.")
    step, name = times.step(data, time), times.coordinate(data, time)
    if step is not None and step < times.YEARLY:
        raise ValueError(f"The steps along {time!r} are under a year. {_NEEDS}")
    (years,) = comparable([data], time)
    if years is None or not np.isfinite(years).all():
        raise ValueError(
            f"Not every step along {time!r} has a year that can be read. Label them, as with "
            f".assign_coords({time}=years)."
        )
    distinct, counts = np.unique(years, return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"The year {distinct[counts > 1][0]} is repeated along {time!r}. {_NEEDS} If joined "
            "runs overlap, keep one of them in those years."
        )
    if (np.diff(years) < 0).any():
        raise ValueError(
            f"The years along {time!r} are not sorted. {_NEEDS} Use .sortby({name!r}) first."
        )
    return years


def _check_window(length: int, years: np.ndarray, time: Hashable) -> None:
    if length > years[-1] - years[0] + 1:
        raise ValueError(
            f"years={length} is longer than the data, which runs from {years[0]} to {years[-1]}. "
            "Smooth the whole series before you select from it, or pass fewer years."
        )
    if length > 1 and np.diff(years).min() > length // 2:
        raise ValueError(
            f"The labels along {time!r} ({years[0]}, {years[1]}, ...) are too far apart for "
            f"years={length} to smooth anything. Pass more years, or if the labels are not years, "
            f"replace them with .assign_coords({time}=years)."
        )


def smooth(data: xr.DataArray, years: int = 4) -> xr.DataArray:
    """A centred running mean of a yearly series, such as the global temperature for a `trend`.

    Each mean is over the years in its window that have a value. So at the ends, and next to an
    absent or a missing year, it is over fewer. A year with no value of its own stays missing.

    Parameters
    ----------
    data
        One value a year, in order, labelled by years or by dates in any calendar. Members and
        cells are each smoothed on their own.
    years
        The length of the window. An even one gives half weight to its two outermost years, so
        that it is centred: 4 has the weights 1/8, 1/4, 1/4, 1/4 and 1/8.

    Returns
    -------
    xarray.DataArray
        With the data's name, units and coordinates.

    Examples
    --------
    >>> gmst = xr.DataArray([0.0, 0.0, 8.0, 0.0, 0.0], {"year": range(2020, 2025)})
    >>> gmst.attrib.smooth().values.round(2)
    array([1.6 , 2.29, 2.  , 2.29, 1.6 ])
    """
    data, length = values.check_array(data, "data"), settings.whole(years, "years", 1)
    time = _time_dim(data)
    labels = _rising_years(data, time)
    _check_window(length, labels, time)
    missing = values.missing_markers(data, "data")
    values.warn_of_codes(data, missing, [time])
    task = RunningMean(tuple(labels.tolist()), length, missing, warns=data.chunks is not None)
    inputs = {"values": Input(data.variable, (time,))}
    outputs = {"mean": Output(working_type(data.dtype).type, {time: labels.size})}
    cells = tuple(dim for dim in data.dims if dim != time)
    mean = map_cells(task, inputs, outputs, cells)["mean"].transpose(*data.dims)
    mean.attrs = units.kept_attributes(data)
    methods = f"{data.attrs.get('cell_methods') or ''} {time}: mean (running over {length} years)"
    mean.attrs["cell_methods"] = methods.strip()
    mean.encoding = {k: v for k, v in data.encoding.items() if k == "grid_mapping"}
    return storage.array(mean, data.coords, data.name)
