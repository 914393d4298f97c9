"""What the figures with a row for each source share."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETLEFT, CARETRIGHT
from numpy.typing import ArrayLike

from xattrib._terms.quantities import Quantity
from xattrib.plot._curves import intervals_figure

_LONGEST_NAME = 40  # in letters
_FEW = 20  # rows. More than these are set closer, in smaller type.
MOST_ROWS = 40  # which a page has room for


def names(result: xr.Dataset, dim: Hashable) -> list[str]:
    """The name of each source, or its number if it has none."""
    if dim in result.coords:
        return intervals_figure.names(result[dim])
    return [f"Source {index + 1}" for index in range(result.sizes[dim])]


def shortened(name: str) -> str:
    """A name on one line, cut in the middle since the runs of a model differ at the end."""
    name, half = " ".join(name.split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def height(rows: float) -> float:
    """The height in inches of axes with this many rows."""
    return max(0.3 * min(rows, _FEW), 0.18 * rows)


def crowd(start: float, count: int, room: float) -> np.ndarray:
    """The places of so many rows from `start` on, set closer if they need more than `room` rows."""
    step = min(1, room / max(count, 1))
    return start - 0.5 + step * (np.arange(count) + 0.5)


def axis_ends(
    counted: ArrayLike, rejected: np.ndarray, quantity: Quantity, reach: float
) -> tuple[float, float]:
    """The range of the values that count.

    `rejected` has a row of values for each other source. A row is kept in view only if all of it
    lies within `reach` of the ends, as a share of that range.
    """
    ends = intervals_figure.limits(np.ravel(counted), quantity)
    with np.errstate(divide="ignore"):
        (low, high), places = (
            np.log(each) if quantity.logarithmic else each for each in (np.array(ends), rejected)
        )
    is_near = (abs(places - (low + high) / 2) < (0.5 + reach) * (high - low)).all(axis=1)
    return intervals_figure.limits(np.append(counted, rejected[is_near]), quantity)


def label(
    ax: Axes, places: Sequence[float], labels: Sequence[str], last: float | None = None
) -> None:
    """Lay out the vertical axis, from the top down to the `last` row, which may have no label."""
    size = "small" if len(places) > _FEW else "medium"
    ax.set_ylim((places[-1] if last is None else last) + 0.7, -0.7)
    ax.set_yticks(places, list(map(shortened, labels)), fontsize=size, parse_math=False)
    ax.tick_params(axis="y", length=0)
    if len(places) > _FEW:  # a tall figure has its scale at both ends
        ax.tick_params(axis="x", top=True, labeltop=True)


def off_scale(
    ax: Axes, y: float, lower: float, upper: float, ends: tuple[float, float], **style: Any
) -> None:
    """Draw an arrow at each end of the axis that a row's interval runs past."""
    if lower < ends[0]:
        ax.plot(ends[0], y, marker=CARETLEFT, **style)
    if upper > ends[1]:
        ax.plot(ends[1], y, marker=CARETRIGHT, **style)


def off_scale_key(panels: Iterable[Axes]) -> list[Line2D]:
    """The legend's entry for those arrows, if any was drawn."""
    markers = {line.get_marker() for panel in panels for line in panel.lines}
    if not markers & {CARETLEFT, CARETRIGHT}:
        return []
    return [Line2D([], [], ls="", marker=CARETRIGHT, color="0.3", label="Off the scale")]


def remark(ax: Axes, y: float, text: str) -> None:
    """Write words in place of a row's bar."""
    place = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "center"}
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    ax.text(0.5, y, text, color="0.4", fontsize="small", bbox=box, **place)
