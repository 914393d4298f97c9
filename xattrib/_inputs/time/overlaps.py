"""Find years that occur twice in one member, as where a historical run and a scenario overlap."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs import conventions, labels
from xattrib._inputs.time import times
from xattrib._runtime.warnings import warn

_OF_A_SERIES = ("model", "source", "source_id", "station", "month", "season")
_MOST_NAMED = 5  # stretches of years in a message


def in_words(years: np.ndarray) -> str:
    """Years as stretches, such as "1990, 2005 to 2014"."""
    years = np.unique(years).astype(int)
    stretches = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    words = [f"{each[0]} to {each[-1]}" if each.size > 1 else f"{each[0]}" for each in stretches]
    return ", ".join(words[:_MOST_NAMED]) + (" and others" if len(words) > _MOST_NAMED else "")


def _series(array: xr.DataArray, dim: Hashable) -> np.ndarray | None:
    """A number for the member of each step, if labels along the dimension tell members apart."""
    clock = (times.finest(array, dim) or [times.coordinate(array, dim)])[0]
    names = [name for name in times.levels(array, dim) if name != clock] or [
        name
        for name, coord in array.coords.variables.items()
        if coord.dims == (dim,)
        and coord.chunks is None
        and name != dim
        and (name in _OF_A_SERIES or conventions.ensemble_dims(xr.DataArray([0], dims=[name])))
    ]
    if not names:
        return None
    columns = [labels.index(array[name].variable).factorize()[0] for name in names]
    return np.unique(np.stack(columns, 1), axis=0, return_inverse=True)[1].ravel()


def _overlapping(moments: np.ndarray) -> np.ndarray:
    """Which steps occur more often than they would in members that are laid end to end.

    Such members share most of their steps, and where they share fewer, they start or end together.
    """
    _, where, counts = np.unique(moments, return_inverse=True, return_counts=True)
    is_extra = counts > (least := counts.min())
    is_few = least == 1 and is_extra.mean() < 0.5
    is_in_the_middle = (
        not is_extra[[0, -1]].any()
        and (counts[is_extra] == 2 * least).all()
        and (~is_extra).sum() > 2  # and not just a first and a last year that are cut short
    )
    return is_extra[where] & (is_few or is_in_the_middle)


def _are_dates_of_extremes(days: np.ndarray, years: np.ndarray) -> bool:
    """Whether the dates are those of yearly extremes.

    Those of two winters may fall in one year, on either side of its summer.
    """
    shortest = np.diff(days).min()
    return bool(shortest > times.YEARLY / 2 or (shortest > 0 and years.size <= np.ptp(years) + 1))


def _cannot_repeat(array: xr.DataArray, dim: Hashable) -> bool:
    """Whether a quick look rules out repeats, which spares reading every date of a record."""
    index = getattr(array.xindexes.get(dim), "index", None)
    if index is None or not index.is_unique or times.coordinate(array, dim) != dim:
        return False
    if times.names_years(dim) and pd.api.types.is_integer_dtype(index):
        return True
    step = times.step(xr.Dataset(coords={dim: array.coords.variables[dim][:32]}), dim)
    return step is not None and step < times.YEARLY


def repeated_years(array: xr.DataArray, dim: Hashable) -> np.ndarray:
    """The years that one member has twice along a dimension, in whole or in part."""
    none = np.empty(0, int)
    if not times.is_time(array, dim) or _cannot_repeat(array, dim):
        return none
    years, finest = times.years(array, dim), times.finest(array, dim)
    if years is None or not (known := np.isfinite(years)).any():
        return none
    if finest is None and not times.look_like_years(years[known]):
        return none
    moments = years
    if finest is not None:
        days = np.asarray(times.days_in(array, finest[0]))
        if finest[1] < times.YEARLY:
            moments = days
        elif _are_dates_of_extremes(days, years):
            return none
    years, moments = years[known], moments[known]
    if (series := _series(array, dim)) is None:
        return np.unique(years[_overlapping(moments)])
    series = series[known]
    if not pd.MultiIndex.from_arrays([series, moments]).has_duplicates:
        return none
    members = (series == number for number in np.unique(series))
    return np.unique(np.concatenate([years[own][_overlapping(moments[own])] for own in members]))


def described(array: xr.DataArray, dim: Hashable, role: str) -> str | None:
    """The words of a warning or an error, if years are repeated."""
    if not (years := repeated_years(array, dim)).size:
        return None
    index = getattr(array.xindexes.get(dim), "index", None)
    can_drop = index is not None and not index.is_unique and _series(array, dim) is None
    otherwise = f", or keep the first with .drop_duplicates({dim!r})" if can_drop else ""
    return (
        f"Along {dim!r}, {role} holds {in_words(years)} more than once, as where a historical run "
        f"and a scenario overlap. Cut one run before you join them{otherwise}. If they are "
        "members, give those their own dimension."
    )


def warn_if_repeated(array: xr.DataArray, sample: Iterable[Hashable], role: str) -> None:
    for dim in sample:
        if message := described(array, dim, role):
            warn(message)
