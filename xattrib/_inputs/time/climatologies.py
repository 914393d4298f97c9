"""Match a reference by month, season, day of the year or hour to the steps of a time series."""

from collections.abc import Hashable

import xarray as xr

from xattrib._inputs import labels
from xattrib._inputs.dims import Dims
from xattrib._inputs.time import times


def steps(
    data: xr.DataArray, reference: xr.DataArray, averaged: Dims
) -> dict[Hashable, xr.Variable]:
    """Where the reference keeps each step's month or the like, as indexers along time."""
    time = times.dimension(data)
    found: dict[Hashable, xr.Variable] = {}
    for cycle in times.CYCLES:
        if time is None or cycle not in reference.dims or cycle in (*data.dims, *averaged):
            continue
        if cycle in data.coords and data[cycle].dims == (time,):
            wanted = data[cycle].values
        elif (dates := times.dates(data, time)) is not None:
            wanted = getattr(dates.dt, cycle).values
        else:
            raise ValueError(
                f"reference varies by {cycle!r}, but the data has no dates along {time!r} to match "
                f"it to. Label the data with dates, or average the reference with dim={cycle!r}."
            )
        held = labels.index(reference[cycle].variable)
        if cycle not in reference.coords or not held.is_unique:
            raise ValueError(
                f"reference needs one label for each {cycle!r}, as .groupby('{time}.{cycle}')"
                ".mean() gives it."
            )
        positions = held.get_indexer(wanted)
        if (positions < 0).any():
            raise ValueError(
                f"reference has no {cycle} {wanted[positions < 0][0]}, which the data has. Extend "
                "the reference, or leave those steps out of the data."
            )
        found[cycle] = xr.Variable([time], positions)
    return found
