"""Plan `yearly`: the year and the weight of each step, and the warnings of years left empty."""

import math
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import units
from xattrib._inputs.time import seasons
from xattrib._inputs.time.calendars import DAY, Calendar
from xattrib._inputs.time.seasons import Season
from xattrib._inputs.units import rates
from xattrib._inputs.units.rates import Amount
from xattrib._kernels.missing import working_type
from xattrib._kernels.yearly_totals import STEP, YearlyValues
from xattrib._runtime.warnings import warn

DIM = "year"
CELL_METHODS = {"max": "maximum", "min": "minimum", "mean": "mean", "sum": "sum"}

# The days that a change of calendar leaves empty.
_MOST_IN_A_YEAR = 7  # the 31sts, which a calendar of 360 days lacks
_MOST_IN_A_ROW = 2  # 29 and 30 February


@dataclass(frozen=True)
class Recipe:
    """The arguments of `yearly`, once they are checked."""

    statistic: str
    running: str
    window: int  # in steps
    lag: int  # the steps from a window's place to its end
    season: Season
    by_end: bool  # whether a season that crosses New Year has the year of its end
    share: float  # of a season's steps that must have a value


def least_share(complete: Any, statistic: str) -> float:
    """The share of a season's steps that must have a value."""
    if complete is None:
        return 1.0 if statistic == "sum" else 0.9
    is_number = isinstance(complete, numbers.Real) and not isinstance(complete, bool)
    if not is_number or not 0 <= complete <= 1:
        raise ValueError(f"complete must be a share from 0 to 1, such as 0.9, not {complete!r}.")
    return float(complete)


def other_dims(data: xr.DataArray, calendar: Calendar) -> list[Hashable]:
    """The dimensions besides time, of which none may have the name of the result's years."""
    dims = [dim for dim in data.dims if dim != calendar.dim]
    if DIM in dims:
        raise ValueError(
            f"The result has a dimension {DIM!r}, and the data has one already. Rename it, as with "
            f".rename({DIM}='{DIM}_data')."
        )
    return dims


class YearlyPlan:
    """The years of a result, the table of steps to add up, and how totals become values."""

    def __init__(self, data: xr.DataArray, calendar: Calendar, recipe: Recipe) -> None:
        self._calendar, self._share, self._window = calendar, recipe.share, recipe.window
        self.years, starts, stops = seasons.locate(recipe.season, calendar, recipe.by_end)
        self._seasons = starts, stops
        is_sum = "sum" in (recipe.statistic, recipe.running) and data.dtype.kind != "b"
        amount = rates.amount(data, calendar) if is_sum else None
        self.steps = _place_windows(calendar, recipe, starts, stops)
        factor, divisor = _weigh(self.steps, calendar, recipe, amount)
        fewest = np.maximum(np.ceil(recipe.share * (stops - starts) - 1e-9), 1).astype(int)
        is_mean = recipe.statistic == "mean"
        self.finish = YearlyValues(fewest, is_mean, factor, divisor, working_type(data.dtype))
        self.attributes = _attributes(data, calendar, recipe, amount)

    def warn_of_empty_years(self, series: Any, valid: np.ndarray | None) -> None:
        """Warn of years that come out as NaN where a user may not expect it.

        `valid[year, *cell]` counts the valid windows of `series[time, *cell]`. For lazy data it is
        None, and only the dates are judged.
        """
        fewest, (starts, stops) = self.finish.fewest, self._seasons
        has_value = np.ones(len(self.steps), bool)
        counts = np.bincount(self.steps["year"] + 1, minlength=len(self.years) + 1)[1:]
        last_counts = np.asarray(counts[-1])
        if valid is not None:
            if last_counts >= fewest[-1]:  # the dates are there, but values may be missing
                last_counts = np.atleast_1d(valid[-1])
            if valid.size and self._calendar.step is not None:
                fullest = np.unravel_index(valid.sum(0).argmax(), valid.shape[1:])
                has_value, counts = ~np.isnan(series[:, *fullest]), valid[:, *fullest]
        lost = _warn_of_empty_days(
            self._calendar, has_value, self._seasons, counts, fewest, self._window
        )
        if not lost[-1]:
            expected = stops[-1] - starts[-1]
            _warn_if_last_is_emptied(self.years[-1], last_counts, fewest[-1], expected, self._share)


def _place_windows(
    calendar: Calendar, recipe: Recipe, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """The table of steps, with the year of each window that has no absent step."""
    slots, before = calendar.slots, recipe.window - 1
    steps = np.zeros(len(slots), STEP)
    steps["weight"] = steps["factor"] = steps["length"] = 1
    whole = np.zeros(len(slots), bool)
    whole[before:] = slots[before:] - slots[: len(slots) - before] == before
    year = np.searchsorted(starts, slots - recipe.lag, "right") - 1
    steps["year"] = np.where(whole & (slots - recipe.lag < stops[year]), year, -1)
    ends_so_far = np.concatenate([[0], np.cumsum(steps["year"] >= 0)])
    reach = np.minimum(np.arange(len(slots)) + recipe.window, len(slots))
    steps["needed"] = ends_so_far[reach] > ends_so_far[:-1]
    return steps


def _weigh(
    steps: np.ndarray, calendar: Calendar, recipe: Recipe, amount: Amount | None
) -> tuple[float, float]:
    """Fill in the table's weights. Return a factor and a divisor that are the same for all steps.

    Those are applied last, which keeps the mean of whole numbers exact.
    """
    factor, divisor = 1.0, 1.0
    is_mean = recipe.running == "mean" and recipe.window > 1
    if calendar.step is None:
        days = calendar.lengths / DAY
        if is_mean:
            steps["weight"] = days
            steps["factor"] = 1 / np.convolve(days, np.ones(recipe.window))[: len(days)]
        if recipe.statistic == "mean":
            steps["length"] = np.roll(days, recipe.lag)
            steps["factor"] *= steps["length"]
    elif is_mean:
        divisor = recipe.window
    if amount is not None and np.ptp(amount.factors) == 0:
        factor = amount.factors[0]
    elif amount is not None and recipe.running == "sum":
        steps["weight"] = amount.factors
    elif amount is not None:
        steps["factor"] *= np.roll(amount.factors, recipe.lag)
    if recipe.statistic == "min":  # the greatest of the negated values
        steps["weight"] *= -1
        factor *= -1
    return factor, divisor


def _attributes(
    data: xr.DataArray, calendar: Calendar, recipe: Recipe, amount: Amount | None
) -> dict[Any, Any]:
    attrs = units.kept_attributes(data)
    attrs.pop("frequency", None)
    if amount is not None:
        for key in ("standard_name", "units_metadata", "units"):
            attrs.pop(key, None)
        attrs |= units.attributes(amount.units, difference=True)
    methods = [str(attrs.get("cell_methods", ""))]
    if recipe.window > 1:
        methods.append(f"time: {recipe.running} (running, over {calendar.span(recipe.window)})")
    within = f"{recipe.season.name} of each year" if recipe.season.name else "each year"
    methods.append(f"time: {CELL_METHODS[recipe.statistic]} (in {within})")
    return attrs | {"cell_methods": " ".join(methods).strip()}


def _warn_if_last_is_emptied(
    year: int, counts: np.ndarray, fewest: int, expected: int, share: float
) -> None:
    """Warn if the last year has too few values.

    `counts` holds its valid windows in each cell, or one number for them all.
    """
    emptied = (counts < fewest) & ((counts > 0) | (counts.ndim == 0))
    if emptied.any():
        where = f" in {emptied.sum()} of {emptied.size} cells" if not emptied.all() else ""
        most = int(counts[emptied].max())
        warn(
            f"The last year, {year}, is NaN{where}: at most {most} of its season's {expected} "
            f"steps have a value, and complete={share:g} asks for {fewest}. If the event is in "
            "that year, end the season earlier or lower complete."
        )


def _short_gaps(days: np.ndarray) -> np.ndarray:
    """The days that lie alone or in pairs between these ones."""
    lengths = np.diff(days) - 1
    short = (lengths > 0) & (lengths <= _MOST_IN_A_ROW)
    return np.union1d(days[:-1][short] + 1, days[1:][short] - 1)


def _leap_days(calendar: Calendar) -> np.ndarray:
    """Each 29 February."""
    february, march = (calendar.month_starts[month::12] // DAY for month in (1, 2))
    return (february + 28)[march - february > 28]


def _warn_of_empty_days(
    calendar: Calendar,
    has_value: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    counts: np.ndarray,
    fewest: np.ndarray,
    window: int,
) -> np.ndarray:
    """Warn of years lost to the days that a change of calendar left empty, and say which.

    `has_value` holds for each step of one series, and `counts` are its valid windows in each year.
    `ends` are the slots at which those years start and stop.
    """
    none, step = np.zeros(len(counts), bool), calendar.step
    if step is None or step > DAY or not has_value.any() or (counts >= fewest).all():
        return none
    days = np.unique((calendar.origin + step * calendar.slots[has_value]) // DAY)
    first, stop = ((calendar.origin + step * slots) // DAY for slots in ends)
    gaps, expected = _short_gaps(days), ends[1] - ends[0]
    empty = np.searchsorted(gaps, stop) - np.searchsorted(gaps, first)
    # One more gap may lie at the end of the record, or just before the season.
    is_near = expected - counts <= (empty + 1) * (DAY // step + window)
    lost = (counts < fewest) & (empty > 0) & is_near
    leap_days = _leap_days(calendar)
    leap_days = leap_days[np.isin(leap_days - 1, days) & (leap_days < days[-1])]
    yearly = empty[(first >= days[0]) & (stop <= days[-1] + 2)]
    lacks_leap_days = leap_days.size > 0 and np.isin(leap_days, gaps).all()
    if lacks_leap_days and empty.max() <= _MOST_IN_A_ROW:
        lost &= np.searchsorted(leap_days, stop) > np.searchsorted(leap_days, first)
        cause = "29 February is always empty"
    elif (
        yearly.size
        and yearly.min() >= (1 if yearly.size > 2 else 5)
        and yearly.max() <= min(yearly.min() + 1, _MOST_IN_A_YEAR)
    ):
        cause = f"up to {yearly.max()} days of each are empty"
    else:
        return none
    if lost.any():
        share = math.floor(100 * (counts / expected)[lost].min()) / 100
        warn(
            f"{lost.sum()} of {lost.size} years are NaN because {cause}, as convert_calendar "
            "leaves the days that the old calendar lacks. Call yearly on the data in its own "
            f"calendar, or accept the gaps with complete={share:g}."
        )
    return lost
