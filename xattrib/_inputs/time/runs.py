"""Find which way time runs through a sample, for blocks of several values and for declustering."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xattrib._inputs import conventions, labels
from xattrib._inputs.dims import Dims
from xattrib._inputs.ensembles import Ensemble
from xattrib._inputs.time import dates, times
from xattrib._runtime.warnings import warn

# What is known of a dimension's steps, in the order in which the dimensions are laid out.
_MEMBERS, _YEARS, _UNKNOWN, _WITHIN_A_YEAR = range(4)
_FEWEST_YEARS = 4  # from which runs of two can be drawn


def _pace(array: xr.DataArray, dim: Hashable) -> tuple[int, float | None]:
    """The kind of a dimension's steps, and their length in days if that is known."""
    step = times.step(array, dim)
    if step is not None:
        return (_WITHIN_A_YEAR if step < times.YEARLY else _YEARS), step
    if dim in conventions.ensemble_dims(array):
        return _MEMBERS, None
    if times.names_years(dim) or array.sizes[dim] == 1:
        return _YEARS, None
    timed = times.is_time(array, dim) or times.is_lead(array, dim)
    return (_WITHIN_A_YEAR if timed else _UNKNOWN), None


def time_last(ensemble: Ensemble, needed: bool) -> Dims:
    """The sample's dimensions, with members first and the finest steps of time last."""
    paces = {dim: _pace(ensemble.array, dim) for dim in ensemble.sample}
    sample = tuple(sorted(paces, key=lambda dim: (paces[dim][0], -(paces[dim][1] or 0))))
    if not needed:
        return sample
    kind, step = paces[sample[-1]]
    if kind == _MEMBERS:
        raise ValueError(
            f"decluster follows runs in time, but the sample of {ensemble.role} has only "
            f"{list(sample)}. Pool time too, as with dim={[*sample, 'time']}."
        )
    rivals = [
        dim
        for dim in sample[:-1]
        if (paces[dim][0] == kind == _WITHIN_A_YEAR and step in (None, paces[dim][1]))
        # Yearly dates beside steps that say nothing: those may be days, or models.
        or (kind == _UNKNOWN and paces[dim][0] == _YEARS and not times.names_years(dim))
    ]
    if rivals := [dim for dim in rivals if ensemble.array.sizes[dim] > 1]:
        raise ValueError(
            f"decluster follows the finest steps of time, and in {ensemble.role} those could lie "
            f"along {rivals[-1]!r} or {sample[-1]!r}. Label both with dates or durations. If the "
            "steps of one are separate series, drop its labels and rename it 'run'."
        )
    return sample


def _moments(array: xr.DataArray, dim: Hashable) -> tuple[np.ndarray | None, np.ndarray]:
    """The time of each step, and whether a stacked sample starts another series after it."""
    restarts = np.zeros(array.sizes[dim] - 1, bool)
    if (finest := times.finest(array, dim)) is None:
        if dim not in array.coords:
            return None, restarts
        return dates.numbers(array.coords.variables[dim]), restarts
    for level in times.levels(array, dim):
        if level != finest[0]:
            restarts |= np.diff(labels.index(array[level].variable).factorize()[0]) != 0
    return times.days_in(array, finest[0]), restarts


def gaps(ensemble: Ensemble, dim: Hashable) -> tuple[int, ...]:
    """The positions along the dimension that follow a gap in time."""
    moments, restarts = _moments(ensemble.array, dim)
    if moments is None or len(moments) < 2:
        return ()
    if restarts.mean() > 0.5:
        raise ValueError(
            f"Time does not run along the stacked dimension {dim!r} of {ensemble.role}, so runs "
            f"cannot be followed. Use .unstack({dim!r}), and pool its parts with dim=[...]."
        )
    steps = np.diff(moments)
    within = steps[~restarts]
    if not ((within > 0).all() or (within < 0).all()):
        raise ValueError(
            f"The labels along {dim!r} in {ensemble.role} repeat or are out of order, so runs "
            f"cannot be followed. Use .sortby({dim!r}), and keep members on their own dimension."
        )
    usual = np.quantile(abs(within), 0.5, method="lower")
    return tuple((1 + np.flatnonzero(restarts | (abs(steps) > 1.5 * usual))).tolist())


def warn_if_periods_are_steps(ensemble: Ensemble, dim: Hashable) -> None:
    """Warn that periods are not years, since declustering alone leaves each value a block."""
    step = times.step(ensemble.array, dim)
    if step is not None and step < times.YEARLY:
        steps = "days" if step == 1 else f"steps of {step:.3g} days"
        warn(
            f"POT has no per_block, so probabilities are for one step along {dim!r}, and return "
            f"periods are in {steps}, not years. Give the number of values in each year, as with "
            f"per_block={round(365 / step)} for whole years."
        )


def steps_in_a_year(ensemble: Ensemble, dim: Hashable) -> float:
    """The mean number of steps under a year in each year, or 1 if the years are too few to draw."""
    step = times.step(ensemble.array, dim)
    if step is None or step >= times.YEARLY or (years := times.years(ensemble.array, dim)) is None:
        return 1
    count = 1 + np.count_nonzero(np.diff(years))
    return len(years) / count if count >= _FEWEST_YEARS else 1


def year_starts(ensemble: Ensemble, sample: Dims) -> tuple[int, ...]:
    """Where each year begins in the flattened sample, if its labels tell."""
    time = next((dim for dim in sample if times.is_time(ensemble.array, dim)), None)
    if time is None or (years := times.years(ensemble.array, time)) is None:
        return ()
    sizes = {dim: ensemble.array.sizes[dim] for dim in sample}
    years = xr.Variable([time], years).set_dims(sizes).values.ravel()
    return (0, *(1 + np.flatnonzero(np.diff(years))).tolist())


def check_run_length(run: int, years: float) -> None:
    if run > max(years / 2, 1):
        raise ValueError(
            f"block_years={run} is over half of the sample's {years:.0f} years, so the resamples "
            "would hardly differ. Give about the length of the record's memory, such as 2 or 3."
        )


def check_in_order(ensemble: Ensemble, dim: Hashable) -> None:
    """Refuse to draw runs of years unless the blocks along `dim` are years, in order."""
    timed = [name for name in ensemble.sample if times.is_time(ensemble.array, name)]
    if not timed:
        raise ValueError(
            f"block_years draws runs of years, but the sample of {ensemble.role} lies along "
            f"{list(ensemble.sample)}, with no time. Leave block_years out."
        )
    if dim not in timed and not times.is_lead(ensemble.array, dim):
        others = [name for name in ensemble.sample if name not in timed]
        raise ValueError(
            f"block_years draws runs of years, so time must come last in the sample of "
            f"{ensemble.role}. Pass dim={others + timed}."
        )
    years = times.years(ensemble.array, timed[0])
    if years is not None and (np.diff(years) < 0).any() and (np.diff(years) > 0).any():
        raise ValueError(
            f"block_years draws runs of years, but those of {ensemble.role} are not in order. Use "
            f".sortby({timed[0]!r})."
        )
