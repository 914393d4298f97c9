"""Read a season, and find the slots of a calendar that it covers in each year."""

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xattrib._inputs.time.calendars import DAY, Calendar

SeasonArgument = str | int | Sequence[int] | tuple[str, str] | None

_INITIALS = "JFMAMJJASOND"
_MOST_DAYS = (31, 30, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)  # in any calendar
_FORMS = (
    "Give initials such as 'JJA', consecutive months such as [12, 1, 2], or a first and a last day "
    "such as ('11-15', '02-28')."
)


@dataclass(frozen=True)
class Season:
    """A part of the year: its first and its last day, each as a month and a day, and its name."""

    first: tuple[int, int]
    last: tuple[int, int]
    name: str

    @property
    def crosses_new_year(self) -> bool:
        return self.last < self.first


def _of_months(first: int, count: int) -> Season:
    name = (2 * _INITIALS)[first - 1 : first - 1 + count] if count > 1 else f"month {first}"
    return Season((first, 1), ((first + count - 2) % 12 + 1, 31), name)


def _from_initials(initials: str) -> Season:
    starts = [i + 1 for i in range(12) if (2 * _INITIALS).startswith(initials.upper(), i)]
    if not starts or not 1 <= len(initials) <= 12:
        raise ValueError(f"season={initials!r} is not the initials of consecutive months. {_FORMS}")
    if len(starts) > 1:
        raise ValueError(
            f"season={initials!r} is ambiguous, since it could start in any of the months "
            f"{starts}. Give the month's number, as with season={starts[:1]}."
        )
    return _of_months(starts[0], len(initials))


def _day(text: str, season: Any) -> tuple[int, int]:
    parts = re.fullmatch(r"(\d\d?)-(\d\d?)", text)
    month, day = (int(parts[1]), int(parts[2])) if parts else (0, 0)
    if not (1 <= month <= 12 and 1 <= day <= _MOST_DAYS[month - 1]):
        raise ValueError(f"{text!r} in season={season!r} is no month and day. {_FORMS}")
    return month, day


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def read(season: Any) -> Season:
    if season is None:
        return Season((1, 1), (12, 31), "")
    if isinstance(season, str):
        return _from_initials(season)
    parts = list(season) if isinstance(season, Iterable) else [season]
    if len(parts) == 2 and all(isinstance(part, str) for part in parts):
        return Season(_day(parts[0], season), _day(parts[1], season), " to ".join(parts))
    if not parts or not all(_is_whole(month) and 1 <= month <= 12 for month in parts):
        raise ValueError(f"season={season!r} is no season. {_FORMS}")
    if len(parts) > 12 or (np.diff(np.array(parts, int)) % 12 != 1).any():
        raise ValueError(
            f"The months of season={season!r} are not consecutive. Give every month in order, "
            "such as [12, 1, 2] for a winter."
        )
    return _of_months(int(parts[0]), len(parts))


def _whole_months(season: Season, calendar: Calendar) -> Season:
    (month, day), lengths = season.last, np.diff(calendar.month_starts) // DAY
    if season.first[1] > 1 or day < min(lengths[month - 1 :: 12].min(), 28 if month == 2 else 31):
        raise ValueError(
            f"The season {season.name} splits a month, and the data is monthly. Give whole months, "
            "such as season='NDJF', or use daily data."
        )
    return Season(season.first, (month, 31), season.name)


def locate(
    season: Season, calendar: Calendar, by_end: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years from the first to the last that has data, their first slots, and their stops."""
    if calendar.unit == "month":
        season = _whole_months(season, calendar)
    januaries, month_starts = 12 * np.arange(len(calendar.years) - 1), calendar.month_starts

    def slot_after(month: int, days: int) -> np.ndarray:
        """The slot some days into a month of each year. A day that it lacks is its end."""
        start, end = month_starts[januaries + month - 1], month_starts[januaries + month]
        return calendar.slot_from(np.minimum(start + days * DAY, end))

    starts = slot_after(season.first[0], season.first[1] - 1)
    stops = slot_after(season.last[0] + 12 * season.crosses_new_year, season.last[1])
    years = calendar.years[1:] if by_end and season.crosses_new_year else calendar.years[:-1]
    steps = np.searchsorted(calendar.slots, stops) - np.searchsorted(calendar.slots, starts)
    if not (touched := np.flatnonzero(steps)).size:
        raise ValueError(
            f"No date along {calendar.dim!r} lies in the season {season.name}. Choose a season "
            "that the data covers."
        )
    kept = slice(touched[0], touched[-1] + 1)
    return years[kept], starts[kept], stops[kept]
