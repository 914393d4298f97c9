"""Match the years of two arrays, whatever their calendars and time stamps."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xattrib._inputs import conventions
from xattrib._inputs.ensembles import Ensembles
from xattrib._warnings import warn

FEW = 10


def calendar_years(array: xr.DataArray, dim: Hashable) -> np.ndarray | None:
    """The year of each step, from dates or whole numbers, or None if the labels are neither."""
    if (stamps := conventions.dates(array, dim)) is not None:
        return np.asarray(stamps.dt.year)
    if dim in array.coords and array[dim].dtype.kind in "iuf":
        labels = array[dim].values
        if np.isfinite(labels).all() and (np.floor(labels) == labels).all():
            return labels.astype(np.int64)
    return None


def _labels(arrays: list[xr.DataArray], dim: Hashable) -> list[list[object]]:
    years = [calendar_years(array, dim) for array in arrays]
    if all(each is not None and len(set(each)) == len(each) for each in years):
        return [np.asarray(each).tolist() for each in years]
    if all(dim in array.coords for array in arrays):
        dated = [conventions.dates(array, dim) for array in arrays]
        return [
            list(
                array.indexes[dim]
                if stamps is None
                else stamps.dt.strftime("%Y-%m-%d %H:%M").values
            )
            for array, stamps in zip(arrays, dated, strict=True)
        ]
    if len({array.sizes[dim] for array in arrays}) > 1:
        raise ValueError(
            f"The ensembles differ in length along {dim!r}, and one has no labels to match by. "
            f"Label both, as with .assign_coords({dim}=years)."
        )
    return [list(range(array.sizes[dim])) for array in arrays]


def shared(ensembles: Ensembles, dim: Hashable) -> tuple[tuple[int, ...], ...]:
    """Where each ensemble keeps the years that both have."""
    for each in ensembles.each:
        if dim not in each.array.dims:
            raise ValueError(
                f"average_over={dim!r} is not a dimension of {each.role}, which has "
                f"{list(each.array.dims)}. Name the dimension of years that both ensembles have."
            )
        if dim in each.sample:
            raise ValueError(
                f"{dim!r} is both pooled and averaged over. Give the members in dim= and the "
                "years in average_over=."
            )
    labels = _labels([each.array for each in ensembles.each], dim)
    positions = [{label: i for i, label in enumerate(own)} for own in labels]
    for each, own, distinct in zip(ensembles.each, labels, positions, strict=True):
        if len(distinct) < len(own):
            raise ValueError(
                f"{each.role} repeats a label along {dim!r}, so its years cannot be matched. "
                "Keep one value for each year and member."
            )
    common = sorted(positions[0].keys() & positions[1].keys(), key=str)
    if not common:
        spans = " and ".join(f"{own[0]} to {own[-1]}" if own else "empty" for own in labels)
        raise ValueError(
            f"The ensembles share no label along {dim!r} ({spans}). If their years are "
            f"independent, pool them with dim=[..., {dim!r}] instead of average_over."
        )
    return tuple(tuple(own[label] for label in common) for own in positions)


def warn_if_few(years: int, dim: Hashable) -> None:
    if years < FEW:
        warn(
            f"The ensembles share only {years} years along {dim!r}. With fewer than ten, the "
            "sampling of years is poorly known: leave out average_over and report each year "
            "instead."
        )
