"""Match the years of two arrays, whatever their calendars and time stamps."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import labels
from xattrib._inputs.ensembles import Ensemble, Ensembles
from xattrib._inputs.time import dates, overlaps, times
from xattrib._runtime.warnings import warn
from xattrib._terms import settings

FEW = 10


def comparable(arrays: list[xr.DataArray], dim: Hashable) -> list[np.ndarray | None]:
    """Each array's years. If only one has auxiliary years, the numbers that both have serve."""
    names = [times.coordinate(array, dim) for array in arrays]
    if dim in names and set(names) != {dim} and all(dim in array.coords for array in arrays):
        coords = [array.coords.variables[dim] for array in arrays]
        plain = all(dates.numbers(c) is not None and not dates.has_epoch(c) for c in coords)
        if plain and labels.positions(coords[0], coords[1]) is not None:
            return [times.years_in(coord) for coord in coords]
    for array, name in zip(arrays, names, strict=True):
        if (rival := times.rival_years(array, dim)) is not None:
            warn(
                f"Years are read from {name!r}, and {rival!r} gives other years. To use those, "
                f"pass .swap_dims({dim}={rival!r}). Otherwise use .drop_vars({rival!r})."
            )
    years = [times.years(array, dim) for array in arrays]
    if len(arrays) == 2 and years[1] is not None and not are_distinct(years[1]):
        role = "an input" if arrays[1].name is None else repr(arrays[1].name)
        message = overlaps.described(arrays[1], dim, role)
        if message and not overlaps.repeated_years(arrays[0], dim).size:
            raise ValueError(message)
    return years


def are_distinct(years: np.ndarray | None) -> bool:
    return years is not None and len(set(years.tolist())) == len(years)


def _labels(arrays: list[xr.DataArray], dim: Hashable) -> list[list[object]]:
    years = comparable(arrays, dim)
    if all(map(are_distinct, years)):
        return [np.asarray(each).tolist() for each in years]
    stamps = [times.stamps(array, dim) for array in arrays]
    if all(each is not None for each in stamps):
        return [np.asarray(each).tolist() for each in stamps]
    names = [times.coordinate(array, dim) for array in arrays]
    if None not in names:
        if all(times.levels(array, dim) for array in arrays):
            names = [dim, dim]
        ours, theirs = (a.coords.variables[name] for a, name in zip(arrays, names, strict=True))
        if not labels.same_epoch(ours, theirs):
            raise ValueError(
                f"The times along {dim!r} cannot be read and compared: {labels.span(ours)} and "
                f"{labels.span(theirs)}. Label both by year, as with .assign_coords({dim}=years)."
            )
        found = labels.positions(theirs, ours)
        first = list(labels.index(ours))
        return [first, list(labels.index(theirs)) if found is None else [first[i] for i in found]]
    if len({array.sizes[dim] for array in arrays}) > 1:
        raise ValueError(
            f"The ensembles differ in length along {dim!r}, and one has no labels to match by. "
            f"Label both, as with .assign_coords({dim}=years)."
        )
    return [list(range(array.sizes[dim])) for array in arrays]


def shared(ensembles: Ensembles, dim: Hashable) -> tuple[tuple[int, ...], ...]:
    """Where each ensemble keeps the years that both have."""
    for ensemble in ensembles.sides:
        if dim not in ensemble.array.dims:
            raise ValueError(
                f"average_over={dim!r} is not a dimension of {ensemble.role}, which has "
                f"{list(ensemble.array.dims)}. Name the dimension of years that both ensembles "
                "have."
            )
        if dim in ensemble.sample:
            raise ValueError(
                f"{dim!r} is both pooled and averaged over. Give the members in dim= and the "
                "years in average_over=."
            )
        if message := overlaps.described(ensemble.array, dim, ensemble.role):
            raise ValueError(message)
    years_by_side = _labels([ensemble.array for ensemble in ensembles.sides], dim)
    positions = [{label: i for i, label in enumerate(years)} for years in years_by_side]
    for ensemble, years, distinct in zip(ensembles.sides, years_by_side, positions, strict=True):
        if len(distinct) < len(years):
            raise ValueError(
                f"{ensemble.role} repeats a label along {dim!r}, so its years cannot be matched. "
                "Keep one value for each year and member."
            )
    common = sorted(positions[0].keys() & positions[1].keys(), key=str)
    if not common:
        spans = " and ".join(
            f"{years[0]} to {years[-1]}" if years else "empty" for years in years_by_side
        )
        raise ValueError(
            f"The ensembles share no label along {dim!r} ({spans}). If their years are "
            f"independent, pool them with dim=[..., {dim!r}] instead of average_over."
        )
    return tuple(tuple(position[label] for label in common) for position in positions)


def warn_if_few(years: int, dim: Hashable) -> None:
    if years < FEW:
        warn(
            f"The ensembles share only {years} years along {dim!r}. With fewer than ten, the "
            "sampling of years is poorly known: leave out average_over and report each year "
            "instead."
        )


def between(record: Ensemble, first: Any, last: Any) -> tuple[Hashable, slice | np.ndarray]:
    """The dimension of time, and the record's steps in these years. None leaves an end open."""
    time = times.dimension(record.array)
    found = times.years(record.array, time) if time in record.sample else None
    if found is None:
        raise ValueError(
            "The record's sample has no labels of years to choose by. Give them, as with "
            ".assign_coords(year=years)."
        )
    low = -np.inf if first is None else settings.whole(first, "first", -(10**9))
    high = np.inf if last is None else settings.whole(last, "last", -(10**9))
    steps = np.flatnonzero((found >= low) & (found <= high))
    if not steps.size:
        raise ValueError(
            f"The record has no year from {first or 'its start'} to {last or 'its end'}. It runs "
            f"from {np.nanmin(found):.0f} to {np.nanmax(found):.0f}: choose years within those."
        )
    return time, slice(steps[0], steps[-1] + 1) if (np.diff(steps) == 1).all() else steps
