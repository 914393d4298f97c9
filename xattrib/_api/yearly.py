"""From hourly, daily or monthly data to one value a year."""

import datetime
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply import windows
from xattrib._apply.cells import arranged, is_lazy
from xattrib._apply.windows_in_memory import Windows, add_up
from xattrib._inputs import units, values
from xattrib._inputs.time import calendars, empty_days, seasons
from xattrib._inputs.time.calendars import Calendar
from xattrib._inputs.time.seasons import Season, SeasonArgument
from xattrib._inputs.units import rates
from xattrib._inputs.units.rates import Amount
from xattrib._kernels.missing import working_type
from xattrib._kernels.yearly_totals import COUNT, STEP, YearlyValues
from xattrib._results import storage
from xattrib._runtime import threads
from xattrib._runtime.warnings import warn
from xattrib._terms import settings

DIM = "year"
_CELL_METHODS = {"max": "maximum", "min": "minimum", "mean": "mean", "sum": "sum"}


@dataclass(frozen=True)
class _Recipe:
    statistic: str
    running: str
    window: int  # in steps
    lag: int  # the steps from a window's place to its end


def _share(complete: Any, statistic: str) -> float:
    if complete is None:
        return 1.0 if statistic == "sum" else 0.9
    is_number = isinstance(complete, numbers.Real) and not isinstance(complete, bool)
    if not is_number or not 0 <= complete <= 1:
        raise ValueError(f"complete must be a share from 0 to 1, such as 0.9, not {complete!r}.")
    return float(complete)


def _place_windows(
    calendar: Calendar, recipe: _Recipe, starts: np.ndarray, stops: np.ndarray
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
    steps: np.ndarray, calendar: Calendar, recipe: _Recipe, amount: Amount | None
) -> tuple[float, float]:
    """Fill in the table's weights. Return a factor and a divisor that are the same for all steps.

    Those are applied last, which keeps the mean of whole numbers exact.
    """
    factor, divisor = 1.0, 1.0
    is_mean = recipe.running == "mean" and recipe.window > 1
    if calendar.step is None:
        days = calendar.lengths / calendars.DAY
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
    data: xr.DataArray, calendar: Calendar, recipe: _Recipe, season: Season, amount: Amount | None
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
    within = f"{season.name} of each year" if season.name else "each year"
    methods.append(f"time: {_CELL_METHODS[recipe.statistic]} (in {within})")
    return attrs | {"cell_methods": " ".join(methods).strip()}


def _warn_if_last_is_emptied(
    year: int, counts: np.ndarray, fewest: int, expected: int, share: float
) -> None:
    """`counts` holds the last year's valid windows in each cell, or one number for them all."""
    emptied = (counts < fewest) & ((counts > 0) | (counts.ndim == 0))
    if emptied.any():
        where = f" in {emptied.sum()} of {emptied.size} cells" if not emptied.all() else ""
        most = int(counts[emptied].max())
        warn(
            f"The last year, {year}, is NaN{where}: at most {most} of its season's {expected} "
            f"steps have a value, and complete={share:g} asks for {fewest}. If the event is in "
            "that year, end the season earlier or lower complete."
        )


def _fullest_series(series: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which steps have a value in the cell that has the most, and its valid windows by year."""
    counts = totals[:, COUNT]
    cell = np.unravel_index(counts.sum(0).argmax(), counts.shape[1:])
    return ~np.isnan(series[:, *cell]), counts[:, *cell]


def _warn_if_flags(data: xr.DataArray, amount: Amount) -> None:
    """`(pr > 0).astype(int)` keeps the units of `pr`."""
    if is_lazy(data.variable) or (amount.factors == 1).all() or not data.size:
        return
    probe = data.values.flat[np.linspace(0, data.size - 1, min(data.size, 1000)).astype(int)]
    if (
        (probe == 1).any()
        and ((probe == 0) | (probe == 1) | np.isnan(probe)).all()
        and (probe == 0).any()
    ):
        warn(
            f"The data holds only 0 and 1, but is summed as a rate in {units.units_of(data)!r}. To "
            "count steps, use .assign_attrs(units='1') first."
        )


def yearly(
    data: xr.DataArray | xr.Dataset,
    statistic: str,
    *,
    window: int | str | datetime.timedelta = 1,
    running: str = "mean",
    align: str = "end",
    season: SeasonArgument = None,
    label: str = "end",
    complete: float | None = None,
) -> xr.DataArray:
    """One value for each year or season, such as its hottest week.

    The steps of time may be anything from hours to months, dekads and pentads too, in any calendar.
    Each belongs to the day and the month of its stamp. Absent dates are gaps, just as missing
    values are. To place the steps by their bounds instead, pass ``xattrib.yearly`` a Dataset of
    one variable and its bounds of time.

    Parameters
    ----------
    statistic
        ``"max"``, ``"min"``, ``"mean"`` or ``"sum"``. Means weight steps by their length.
    window, running
        First take a running ``"mean"`` or ``"sum"`` of this many steps, or of a duration such as
        ``"7D"``. A window with a gap is missing. It may reach outside the season.
    align
        Whether a window is placed at its ``"end"`` or its ``"center"``, as by xarray's ``rolling``.
    season
        Initials such as ``"NDJF"``, consecutive months such as ``[6, 7, 8]``, or a first and a last
        day such as ``("11-15", "02-28")``. By default, the calendar year.
    label
        Whether a season that crosses New Year has the year of its ``"end"`` or its ``"start"``.
    complete
        The least share of a season's steps that must have a value, or else the year is NaN. By
        default it is 1 for ``"sum"`` and 0.9 otherwise. A sum is not scaled up for its gaps.

    Returns
    -------
    xarray.DataArray
        With an integer ``year`` in place of time. A sum of a rate is an amount: mm/day gives mm,
        and W m-2 gives J m-2. A comparison hides missing values, so count hot days with
        ``(tas > 300).where(tas.notnull()).assign_attrs(units="1").attrib.yearly("sum")``.

    Examples
    --------
    >>> days = xr.date_range("2019", "2020-12-31")
    >>> rain = xr.DataArray(np.full(731, 2.0), {"time": days}, attrs={"units": "mm/day"})
    >>> summer = rain.attrib.yearly("sum", season="JJA")
    >>> summer.values, summer.units
    (array([184., 184.]), 'mm')
    """
    if isinstance(data, xr.Dataset):
        data = calendars.placed_by_bounds(data)
    data = values.check_array(data, "data")
    statistic = settings.choice(statistic, "statistic", _CELL_METHODS)
    running = settings.choice(running, "running", ("mean", "sum"))
    centred = settings.choice(align, "align", ("end", "center", "centre")) != "end"
    by_end = settings.choice(label, "label", ("end", "start")) == "end"
    share, chosen = _share(complete, statistic), seasons.read(season)
    calendar = calendars.read(data)
    cells = [dim for dim in data.dims if dim != calendar.dim]
    if DIM in cells:
        raise ValueError(
            f"The result has a dimension {DIM!r}, and the data has one already. Rename it, as with "
            f".rename({DIM}='{DIM}_data')."
        )
    size = calendars.window_steps(window, calendar)
    recipe = _Recipe(statistic, running, size, (size - 1) // 2 if centred else 0)
    years, starts, stops = seasons.locate(chosen, calendar, by_end)
    is_sum = "sum" in (statistic, running) and data.dtype.kind != "b"
    amount = rates.amount(data, calendar) if is_sum else None
    if amount is not None:
        _warn_if_flags(data, amount)

    steps = _place_windows(calendar, recipe, starts, stops)
    factor, divisor = _weigh(steps, calendar, recipe, amount)
    fewest = np.maximum(np.ceil(share * (stops - starts) - 1e-9), 1).astype(int)
    finish = YearlyValues(fewest, statistic == "mean", factor, divisor, working_type(data.dtype))
    rule = Windows(size, statistic in ("max", "min"), values.missing_markers(data, "data"))
    series = arranged(data.variable, [calendar.dim, *cells])
    has_value = np.ones(len(steps), bool)
    counts = np.bincount(steps["year"] + 1, minlength=len(years) + 1)[1:]
    last_counts = np.asarray(counts[-1])
    if is_lazy(data.variable):
        found = windows.by_year(series, steps, rule, len(years), finish, finish.dtype)
    else:
        totals = add_up(series, steps, rule, range(len(years)), threads.available())
        found = finish(totals, range(len(years)))
        if last_counts >= fewest[-1]:  # the dates are there, but values may be missing
            last_counts = np.atleast_1d(totals[-1, COUNT])
        if totals.size and calendar.step is not None:
            has_value, counts = _fullest_series(series, totals)
    lost = empty_days.warn_if_years_are_lost(
        calendar, has_value, (starts, stops), counts, fewest, size
    )
    if not lost[-1]:
        _warn_if_last_is_emptied(years[-1], last_counts, fewest[-1], stops[-1] - starts[-1], share)

    attrs = _attributes(data, calendar, recipe, chosen, amount)
    result = xr.Variable((DIM, *cells), found, attrs)
    result = result.transpose(*(DIM if dim == calendar.dim else dim for dim in data.dims))
    result.encoding = {key: data.encoding[key] for key in ["grid_mapping"] if key in data.encoding}
    kept = data.coords.to_dataset().drop_dims([calendar.dim]).drop_vars(DIM, errors="ignore")
    coords = kept.assign_coords({DIM: (DIM, years, {"long_name": "year"})}).coords
    return storage.array(result, coords, data.name)
