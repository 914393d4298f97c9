"""From hourly, daily or monthly data to one value a year."""

import datetime
from typing import Literal

import xarray as xr

from xattrib._apply.cells import arranged
from xattrib._apply.yearly import Windows, by_year
from xattrib._inputs import values
from xattrib._inputs.missing import missing_markers
from xattrib._inputs.time import calendars, seasons
from xattrib._inputs.time.seasons import SeasonArgument
from xattrib._inputs.time.yearly import (
    CELL_METHODS,
    DIM,
    Recipe,
    YearlyPlan,
    least_share,
    other_dims,
)
from xattrib._results import storage
from xattrib._terms import settings


def yearly(
    data: xr.DataArray | xr.Dataset,
    statistic: Literal["max", "min", "mean", "sum"],
    *,
    window: int | str | datetime.timedelta = 1,
    running: Literal["mean", "sum"] = "mean",
    align: Literal["end", "center", "centre"] = "end",
    season: SeasonArgument = None,
    label: Literal["end", "start"] = "end",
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
    settings.choice(statistic, "statistic", CELL_METHODS)
    settings.choice(running, "running", ("mean", "sum"))
    centred = settings.choice(align, "align", ("end", "center", "centre")) != "end"
    by_end = settings.choice(label, "label", ("end", "start")) == "end"
    share, chosen = least_share(complete, statistic), seasons.read(season)
    calendar = calendars.read(data)
    cells = other_dims(data, calendar)
    size = calendars.window_steps(window, calendar)
    lag = (size - 1) // 2 if centred else 0
    plan = YearlyPlan(data, calendar, Recipe(statistic, running, size, lag, chosen, by_end, share))

    windows = Windows(size, statistic in ("max", "min"), missing_markers(data, "data"))
    series = arranged(data.variable, [calendar.dim, *cells])
    yearly_values, counts = by_year(series, plan.steps, windows, plan.finish)
    plan.warn_of_empty_years(series, counts)

    result = xr.Variable((DIM, *cells), yearly_values, plan.attributes)
    result = result.transpose(*(DIM if dim == calendar.dim else dim for dim in data.dims))
    result.encoding = {key: data.encoding[key] for key in ["grid_mapping"] if key in data.encoding}
    kept = data.coords.to_dataset().drop_dims([calendar.dim]).drop_vars(DIM, errors="ignore")
    coords = kept.assign_coords({DIM: (DIM, plan.years, {"long_name": "year"})}).coords
    return storage.array(result, coords, data.name)
