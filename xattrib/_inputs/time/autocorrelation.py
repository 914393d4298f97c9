"""Find which values of a sample follow each other in time."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xattrib._inputs import labels
from xattrib._inputs.dims import Dims
from xattrib._inputs.ensembles import Ensemble
from xattrib._inputs.time import dates, runs, times


@dataclass(frozen=True)
class Succession:
    """The order in time of the positions in a flattened sample."""

    has_time: bool
    order: np.ndarray  # the positions, member by member and from early to late
    series: np.ndarray  # of each position, a number that its member shares
    runs: np.ndarray  # the same, but it also changes at each gap in time


def _along(array: xr.DataArray, dim: Hashable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps in order, and whether each of those starts a series, and a run."""
    size, finest = array.sizes[dim], times.finest(array, dim)
    moments, series = None, np.zeros(size, np.int64)
    if finest is not None:
        moments = times.days_in(array, finest[0])
        for level in (name for name in times.levels(array, dim) if name != finest[0]):
            series = size * series + labels.index(array[level].variable).factorize()[0]
    elif dim in array.coords:
        moments = dates.numbers(array.coords.variables[dim])
    moments = np.arange(size) if moments is None else np.asarray(moments, float)
    order = np.lexsort((moments, series))
    if ((np.diff(moments[order]) == 0) & (np.diff(series[order]) == 0)).any():
        order = np.arange(size)  # labels that repeat are series laid end to end
    steps = np.diff(moments[order])
    restarts = (np.diff(series[order]) != 0) | ~(steps > 0)
    usual = np.quantile(steps[~restarts], 0.5, method="lower") if not restarts.all() else 0
    return order, np.append(True, restarts), np.append(True, restarts | (steps > 1.5 * usual))


def find(ensemble: Ensemble, sample: Dims) -> Succession:
    """Which values follow each other, along the sample's finest dimension of time.

    `sample` is the order of flattening.
    """
    array, positions = ensemble.array, np.arange(ensemble.size)
    in_pace = runs.time_last(ensemble, needed=False)
    timed = [dim for dim in in_pace if times.is_time(array, dim) or times.is_lead(array, dim)]
    if not timed or not positions.size:
        return Succession(bool(timed), positions, positions, positions)
    time = max(reversed(timed), key=lambda dim: array.sizes[dim] > 1)
    steps, *starts = _along(array, time)
    laid_out = positions.reshape([array.sizes[dim] for dim in sample])
    order = np.moveaxis(laid_out, sample.index(time), -1)[..., steps].ravel()
    numbers = np.empty((2, order.size), np.int64)
    numbers[:, order] = np.tile(starts, order.size // steps.size).cumsum(-1)
    return Succession(True, order, *numbers)
