"""The years of arrays, whatever their calendars and time stamps: match, choose and check them."""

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
_NEEDS = "smooth needs one value a year, in order, as .attrib.yearly('mean') gives."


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
        factual, counterfactual = (
            a.coords.variables[name] for a, name in zip(arrays, names, strict=True)
        )
        if not labels.same_epoch(factual, counterfactual):
            raise ValueError(
                f"The times along {dim!r} cannot be read and compared: {labels.span(factual)} and "
                f"{labels.span(counterfactual)}. Label both by year, as with "
                f".assign_coords({dim}=years)."
            )
        order = labels.positions(counterfactual, factual)
        first = list(labels.index(factual))
        return [
            first,
            list(labels.index(counterfactual)) if order is None else [first[i] for i in order],
        ]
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
    years = times.years(record.array, time) if time in record.sample else None
    if years is None:
        raise ValueError(
            "The record's sample has no labels of years to choose by. Give them, as with "
            ".assign_coords(year=years)."
        )
    low = -np.inf if first is None else settings.whole(first, "first", -(10**9))
    high = np.inf if last is None else settings.whole(last, "last", -(10**9))
    steps = np.flatnonzero((years >= low) & (years <= high))
    if not steps.size:
        raise ValueError(
            f"The record has no year from {first or 'its start'} to {last or 'its end'}. It runs "
            f"from {np.nanmin(years):.0f} to {np.nanmax(years):.0f}: choose years within those."
        )
    return time, slice(steps[0], steps[-1] + 1) if (np.diff(steps) == 1).all() else steps


def years_to_smooth(data: xr.DataArray, length: int) -> tuple[Hashable, np.ndarray]:
    """The dimension of time and its years, if a running mean of this length can pass over them."""
    time = _only_time_dim(data)
    years = _rising_years(data, time)
    _check_window(length, years, time)
    return time, years


def _only_time_dim(data: xr.DataArray) -> Hashable:
    timed = [dim for dim in data.dims if times.is_time(data, dim)]
    if not timed:
        raise ValueError(
            f"None of the data's dimensions {list(data.dims)} is known to be time. Rename the one "
            "that holds years, as with .rename(name='year')."
        )
    if len(timed) > 1:
        raise ValueError(
            f"The data has more than one dimension of time: {timed}. Keep the one to smooth along, "
            f"as with .isel({timed[0]}=0)."
        )
    if times.levels(data, timed[0]):
        raise ValueError(
            f"The data's years are stacked into {timed[0]!r}. Use .unstack({timed[0]!r}) first."
        )
    return timed[0]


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
