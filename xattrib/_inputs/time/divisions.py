"""Recognise dekads, pentads and other steps that start afresh in each month or year."""

from collections.abc import Iterator

import numpy as np

DAY = 1440  # in minutes

# The days after the start of a month on which each step begins.
_OF_A_MONTH = {"pentad": (0, 5, 10, 15, 20, 25), "dekad": (0, 10, 20), "half-month": (0, 15)}
# The days in each step but a year's last.
_OF_A_YEAR = {"pentad": 5, "8-day period": 8, "16-day period": 16}


def _candidates(month_starts: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The name of each usual division, and the starts of its steps."""
    for name, days in _OF_A_MONTH.items():
        yield name, month_starts[:-1, None] + DAY * np.array(days)
    new_years = month_starts[::12, None]
    lengths = np.diff(new_years, axis=0) // DAY
    # GPCP and CMAP have 73 pentads, and a leap day makes the twelfth longer.
    pentads = np.arange(0, min(lengths.max(), 365), 5)
    yield "pentad", new_years[:-1] + DAY * (pentads + ((lengths == 366) & (pentads >= 60)))
    for name, step in _OF_A_YEAR.items():
        yield name, new_years[:-1] + DAY * np.arange(0, min(lengths.max(), 365), step)


def find(minutes: np.ndarray, month_starts: np.ndarray) -> tuple[str, np.ndarray] | None:
    """The name and the edges of the steps in which these stamps keep the most constant place.

    That place is at some distance from the start, the middle or the end of a step.
    """
    matches = []
    for name, starts in _candidates(month_starts):
        edges = np.append(starts, month_starts[-1])
        slots = np.searchsorted(edges, minutes, "right") - 1
        apart = np.diff(slots)
        if apart.min() < 1 or (apart == 1).mean() < 0.5:
            continue
        start, end = edges[slots], edges[slots + 1]
        spread = min(np.ptp(minutes - place) for place in (start, (start + end) // 2, end))
        if spread <= DAY:
            matches.append((spread, name, edges))
    return min(matches, key=lambda match: match[0])[1:] if matches else None
