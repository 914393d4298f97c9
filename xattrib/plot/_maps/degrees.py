"""Longitudes without a seam, and ticks that read 30°S and 60°W."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90, 180)


def joined(longitudes: np.ndarray) -> np.ndarray:
    """The longitudes moved by whole turns, so that their widest gap lies outside the map."""
    known = longitudes[np.isfinite(longitudes)]
    if known.size < 2:
        return longitudes
    ordered = np.sort(known)
    outside, gaps = 360 - np.ptp(known), np.diff(ordered)
    if gaps.max() <= 1.5 * max(outside, np.median(gaps)) and gaps.max() <= 180:
        return longitudes
    around = np.sort(known % 360)
    gaps = np.diff(around, append=around[0] + 360)
    seam = around[gaps.argmax()] + gaps.max() / 2
    turns = np.floor((longitudes - seam) / 360)
    return longitudes - 360 * (turns - np.floor((known[0] - seam) / 360))  # the first one stays


class _RoundDegrees(ticker.Locator):
    """Ticks at as many round degrees as there is room to label."""

    def __call__(self) -> np.ndarray:
        low, high = sorted(self.axis.get_view_interval())
        room = max(self.axis.get_tick_space(), 2)
        if self.axis.axis_name == "x":
            room = max(0.75 * room, 2)
        step = next((step for step in _STEPS if (high - low) / step <= min(room, 7)), high - low)
        return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _with_side(degrees: float, sides: str) -> str:
    size = round(abs(degrees), 6)
    return f"{size:g}°" + ("" if size in (0, 180) else sides[int(degrees > 0)])


def label(ax: Axes) -> None:
    """Tick both axes in degrees, with the side of the globe."""
    ax.xaxis.set_major_formatter(lambda east, _: _with_side((east + 180) % 360 - 180, "WE"))
    ax.yaxis.set_major_formatter(lambda north, _: _with_side(north, "SN"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(_RoundDegrees())
    ax.tick_params(labelsize="small")
