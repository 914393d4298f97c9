"""Define an event as an anomaly."""

import numpy as np
import xarray as xr

from xattrib._inputs import units, values
from xattrib._inputs.arguments import references
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.space.grids import Grid
from xattrib._inputs.time import overlaps
from xattrib._results import storage
from xattrib._terms import settings


def anomaly(
    data: xr.DataArray, reference: xr.DataArray, *, dim: DimArgument = None, relative: bool = False
) -> xr.DataArray:
    """The data minus, or divided by, the mean of a reference.

    Give both ensembles the same, factual reference: each one's own would remove the very change
    that is to be measured.

    Parameters
    ----------
    reference
        The reference period, on the same grid, in any units that convert. A climatology along
        ``month``, ``season``, ``dayofyear`` or ``hour`` is matched to the date of each step.
    dim
        The dimensions of the reference to average. By default, its members and its time.
    relative
        Divide instead, as is usual for rain. A cell whose mean is 0 becomes NaN.

    Returns
    -------
    xarray.DataArray
        Temperatures are marked as differences, so ``"2 degC"`` is then a threshold of 2 K.

    Examples
    --------
    >>> data = xr.DataArray([280.0, 282.0, 287.0], dims="time", attrs={"units": "K"})
    >>> data.attrib.anomaly(data[:2]).values
    array([-1.,  1.,  6.])
    """
    data, reference = values.check_array(data, "data"), values.check_array(reference, "reference")
    relative = settings.switch(relative, "relative")
    averaged = references.averaged_dims(data, reference, dim)
    overlaps.warn_if_repeated(reference, averaged, "reference")
    grid = Grid()
    grid.add(data, "data")
    cycles = references.cycles(data, reference, averaged)
    order = grid.add(reference, "reference", (*averaged, *cycles))
    unit = units.units_of(data) or units.units_of(reference)
    difference = units.is_difference(data) or units.is_difference(reference)
    conversion = units.conversion(units.units_of(reference), unit, difference)
    plain = values.masked(data, "data", np.result_type(data.dtype, np.float32))
    base = values.masked(reference, "reference", np.result_type(reference.dtype, np.float32))
    count = base.notnull().sum(averaged)
    total = base.sum(averaged, dtype=np.float64, skipna=True)
    mean = conversion.of_array(total / count.where(count > 0)).isel(order).astype(plain.dtype)
    mean = mean.isel(cycles)
    result = plain / mean.where(mean != 0) if relative else plain - mean
    name = data.attrs.get("long_name") or data.name or "data"
    if relative:
        attrs = {"long_name": f"{name} relative to its reference", "units": "1"}
    else:
        attrs = {"long_name": f"anomaly of {name}", **units.attributes(unit, True)}
    labelled = xr.Variable(result.dims, result.data, attrs | grid.mapping_attrs)
    coords = {k: v for k, v in grid.coords.items() if v.ndim or k in data.coords}
    coords |= {k: v for k, v in data.coords.variables.items() if k not in grid.sizes}
    indexes = {k: index for k, index in grid.indexes.items() if k in coords}
    labelled.encoding = dict(grid.mapping_encoding)
    return storage.array(labelled, xr.Coordinates(coords, indexes), data.name)
