"""Smooth a yearly series, such as global temperature."""

import xarray as xr

from xattrib._apply.cells import Input, Output, map_cells
from xattrib._inputs import units, values
from xattrib._inputs.missing import missing_markers
from xattrib._inputs.time.years import years_to_smooth
from xattrib._kernels.missing import working_type
from xattrib._kernels.running_mean import RunningMean
from xattrib._results import storage
from xattrib._terms import settings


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
    time, labels = years_to_smooth(data, length)
    missing = missing_markers(data, "data")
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
