"""Read the reference of an anomaly: what to average, and how a climatology matches the dates."""

from collections.abc import Hashable

import xarray as xr

from xattrib._inputs import dims, labels
from xattrib._inputs.dims import DimArgument, Dims
from xattrib._inputs.time import times


def averaged_dims(data: xr.DataArray, reference: xr.DataArray, dim: DimArgument) -> Dims:
    """The dimensions of the reference to average. By default, its members and its time."""
    if dim is None:
        dim = usual = dims.members_and_time(reference)
        if not usual and reference.ndim == 1 and not dims.members_and_time(data):
            dim = reference.dims
        elif not usual and (dims.members_and_time(data) or not reference.ndim):
            return ()  # it is a climatology already
        dims.warn_if_unpooled(reference, dim)
    return dims.sample_dims({"reference": reference}, dim or None)["reference"]


def cycles(
    data: xr.DataArray, reference: xr.DataArray, averaged: Dims
) -> dict[Hashable, xr.Variable]:
    """Where the reference keeps each step's month or the like, as indexers along time."""
    time = times.dimension(data)
    indexers: dict[Hashable, xr.Variable] = {}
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
        indexers[cycle] = xr.Variable([time], positions)
    return indexers
