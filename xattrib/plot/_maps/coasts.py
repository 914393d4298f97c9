"""Coasts and borders, from the copy of Natural Earth's lines in `data/`."""

import functools
import math
from importlib import resources
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

_STYLES = {
    "coast": {"edgecolor": "0.1", "linewidth": 0.55},
    "borders": {"edgecolor": "0.25", "linewidth": 0.3},
}
_WIDEST_FINE = 100  # degrees: on a wider map, the fine lines run together


@functools.cache
def _points(kind: str, detail: str) -> np.ndarray:
    """Longitudes and latitudes in two columns, with a row of NaN after each line."""
    source = resources.files("xattrib.plot") / "data" / "natural_earth.npz"
    with source.open("rb") as file, np.load(file) as stored:
        steps, lengths = (stored[f"{kind}_{detail}_{part}"] for part in ("steps", "lengths"))
    return np.insert(steps.cumsum(axis=1).T / 100, lengths.cumsum(), np.nan, axis=0)


def _repeated(points: np.ndarray, west: float, east: float) -> np.ndarray:
    """The points, repeated for each turn of the globe that the map reaches."""
    turns = range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
    return np.concatenate([points + np.array([360 * turn, 0]) for turn in turns])


def _projected(points: np.ndarray, projection: Any) -> np.ndarray:
    """The lines in cartopy's projection, broken where a step crosses its seam.

    The middle of such a step lands near one of its ends, and not half-way between them.
    """
    from cartopy import crs

    ends, middles = (  # cartopy writes over the NaN that it is given, so it gets copies
        projection.transform_points(crs.PlateCarree(), *degrees.T.copy())[:, :2]
        for degrees in (points, (points[1:] + points[:-1]) / 2)
    )
    ends[~np.isfinite(ends + points)] = np.nan
    astray = np.hypot(*(middles - (ends[1:] + ends[:-1]) / 2).T)
    crosses = astray > 0.25 * np.hypot(*np.diff(ends, axis=0).T)
    return np.insert(ends, np.flatnonzero(crosses) + 1, np.nan, axis=0)


def draw(ax: Axes, kind: str, width: float, on_dark: bool) -> None:
    """Add the `coast` or the `borders` to a map that is this many degrees wide."""
    points = _points(kind, "fine" if width <= _WIDEST_FINE else "coarse")
    if hasattr(ax, "projection"):
        points = _projected(points, ax.projection)
    else:
        points = _repeated(points, *sorted(ax.get_xlim()))
    lines = PathPatch(Path(points), fill=False, joinstyle="round", zorder=1.5, **_STYLES[kind])
    lines.set(gid=kind, in_layout=False)
    if on_dark:
        halo = {"linewidth": 2.4 * lines.get_linewidth(), "foreground": "white", "alpha": 0.5}
        lines.set_path_effects([patheffects.withStroke(**halo)])
    ax.add_artist(lines)  # which leaves the limits alone
