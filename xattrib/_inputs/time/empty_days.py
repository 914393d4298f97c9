"""Warn where the days that a change of calendar left empty turn years into NaN."""

import math

import numpy as np

from xattrib._inputs.time.calendars import DAY, Calendar
from xattrib._runtime.warnings import warn

_MOST_IN_A_YEAR = 7  # the 31sts, which a calendar of 360 days lacks
_MOST_IN_A_ROW = 2  # 29 and 30 February


def _short_gaps(days: np.ndarray) -> np.ndarray:
    """The days that lie alone or in pairs between these ones."""
    lengths = np.diff(days) - 1
    short = (lengths > 0) & (lengths <= _MOST_IN_A_ROW)
    return np.union1d(days[:-1][short] + 1, days[1:][short] - 1)


def _leap_days(calendar: Calendar) -> np.ndarray:
    """Each 29 February."""
    february, march = (calendar.month_starts[month::12] // DAY for month in (1, 2))
    return (february + 28)[march - february > 28]


def warn_if_years_are_lost(
    calendar: Calendar,
    has_value: np.ndarray,
    seasons: tuple[np.ndarray, np.ndarray],
    counts: np.ndarray,
    fewest: np.ndarray,
    window: int,
) -> np.ndarray:
    """Which years the warning is about, if there is one.

    `has_value` holds for each step of one series, and `counts` are its valid windows in each year.
    `seasons` are the slots at which those years start and stop.
    """
    none, step = np.zeros(len(counts), bool), calendar.step
    if step is None or step > DAY or not has_value.any() or (counts >= fewest).all():
        return none
    days = np.unique((calendar.origin + step * calendar.slots[has_value]) // DAY)
    first, stop = ((calendar.origin + step * slots) // DAY for slots in seasons)
    gaps, expected = _short_gaps(days), seasons[1] - seasons[0]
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
