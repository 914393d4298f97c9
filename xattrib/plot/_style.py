"""What the figures share: colours that survive colour blindness, labels, and ticks."""

import string
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot, rcParams, ticker, transforms
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from xattrib._results import reading
from xattrib._results._text import phrases, typesetting
from xattrib._results._text.phrases import capital

# Okabe and Ito's palette, and markers that tell series apart without it.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
MARKERS = "osDP*hXpd8"  # no triangles, which stand for unbounded ends
CLIMATES = {"factual": COLOURS[1], "counterfactual": COLOURS[0], "data": COLOURS[1]}
_WORDS = ("year", "time", "station", "location", "quantile", "source", "value", "threshold")
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.9, "linestyle": "--", "zorder": 1}
typeset = typesetting.units


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The given axes, or those of a new figure of this size."""
    if ax is None:
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    return ax


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def series(number: int) -> dict[str, Any]:
    """The colour and the marker of the series with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def literal(text: str) -> str:
    """The text escaped, so that matplotlib takes nothing between dollar signs for mathematics."""
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def letter(panels: Any) -> None:
    """Letter the panels of a figure (a), (b) and so on, by rows. A lone panel gets no letter."""
    panels = np.ravel(panels)
    for number, ax in enumerate(panels if len(panels) > 1 else ()):
        name = string.ascii_lowercase[number % 26] * (number // 26 + 1)
        ax.set_title(f"({name})", loc="left", fontweight="bold", fontsize="medium")


def letter_if_alone(panels: Any) -> None:
    """Letter the panels if they are the whole figure. A larger one is left to its author."""
    if set(np.ravel(panels)) == set(np.ravel(panels)[0].figure.axes):
        letter(panels)


def label(array: xr.DataArray) -> str:
    """The title of an axis for this array, with its units."""
    name = array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name or "value"
    units = phrases.units(array)
    is_word = name != array.name or str(name).lower() in _WORDS  # and not a name such as "gmst"
    text = capital(str(name).replace("_", " ")) if is_word else str(name)
    if units:
        text += f" ({units})"
    return literal(textwrap.fill(text, 44))


def points(ax: Axes, pixels: Any) -> Any:
    """A length on the figure of these axes, in points."""
    return pixels * 72 / ax.figure.dpi


def _room(ax: Axes) -> float:
    """The width in points that the axes will have, once a layout has made way for their labels."""
    width, place = ax.bbox.width, ax.get_subplotspec()
    if place is not None and ax.figure.get_layout_engine() is not None:
        share = len(place.colspan) / place.get_gridspec().ncols
        labels = ax.yaxis.get_tightbbox()
        width = share * ax.figure.bbox.width - (labels.width if labels else 0)
        width -= 0.2 * ax.figure.dpi
    return max(points(ax, width), 72)


def wrapped(text: str, ax: Axes, size: str | float) -> str:
    """The text in lines that are no wider than the axes, in type of this size."""
    letter_width = 0.54 * FontProperties(size=size).get_size_in_points()
    letters = max(int(_room(ax) / letter_width), 16)
    return "\n".join(textwrap.fill(line, letters) for line in text.splitlines())


def wrapped_to(text: str, inches: float) -> str:
    """The text in lines of about this length, with no word broken."""
    letters = max(int(135 * inches / rcParams["font.size"]), 14)
    return "\n".join(
        textwrap.fill(line, letters, break_long_words=False) for line in text.split("\n")
    )


def depth(ax: Axes) -> float:
    """How many points the ticks and the title of the horizontal axis reach under the axes."""
    labels = ax.xaxis.get_tightbbox()
    return points(ax, ax.bbox.y0 - labels.y0) if labels else 0.0


def legend_below(
    ax: Axes, handles: list[Any], drop: float | None = None, title: str | None = None
) -> None:
    """Put a legend this many points under the axes, in as many columns as fit."""
    drop, width = depth(ax) if drop is None else drop, _room(ax) * ax.figure.dpi / 72
    below = transforms.offset_copy(ax.transAxes, ax.figure, y=-drop, units="points")
    labels = [wrapped(handle.get_label(), ax, "medium") for handle in handles]
    for columns in sorted({-(-len(handles) // rows) for rows in range(1, len(handles) + 1)})[::-1]:
        legend = ax.legend(
            handles,
            labels,
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            frameon=False,
            fontsize="small",
            title=title and wrapped(title, ax, "small"),
            title_fontsize="small",
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.0,
            labelspacing=0.3,
        )
        if legend.get_window_extent().width <= width:
            break


def caption(result: xr.Dataset, noun: str = "intervals") -> str:
    """Words for a result's intervals: their level, and their method if there is just one."""
    described = reading.describe(result)
    labels = described.method_labels
    may_differ = set(reading.joined_along(result)) & set(result.dims)
    if len(labels) != 1 or may_differ:
        return f"{phrases.confidence(result)} {noun}".strip()
    text = phrases.interval(result, noun)
    return text if described.is_posterior else f"{text}, {reading.method_title(labels[0])}"


class _SpacedTicks(ticker.Locator):
    """Ticks at as many round numbers as a horizontal logarithmic axis has room to label."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        choices = [np.outer(10**powers, (1, 2, 5)).ravel()]
        choices += [10 ** powers[powers % stride == 0] for stride in range(1, len(powers) + 1)]
        per_decade = points(axis.axes, axis.axes.bbox.width) / np.log10(high / low)
        digit = 0.64 * FontProperties(size=rcParams["xtick.labelsize"]).get_size_in_points()
        for choice in choices:
            ticks = choice[(choice >= low * (1 - 1e-9)) & (choice <= high * (1 + 1e-9))]
            labels = map(axis.get_major_formatter(), ticks)
            widths = digit * np.array([5 if "$" in text else len(text) + 1 for text in labels])
            if (np.diff(np.log10(ticks)) * per_decade >= (widths[1:] + widths[:-1]) / 2).all():
                break
        return ticks


def plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Label a logarithmic axis with plain numbers."""
    decades = np.log10(high / low)
    locator: ticker.Locator = ticker.LogLocator(subs=(1, 2, 5) if decades < 3.5 else (1,))
    if decades < 0.7:
        locator = ticker.MaxNLocator("auto" if axis.axis_name == "x" else 6, steps=[1, 2, 5, 10])
    elif axis.axis_name == "x":
        locator = _SpacedTicks()
    axis.set_major_locator(locator)
    plain = decades < 0.7 or (low > 1e-5 and high < 1e7)
    axis.set_major_formatter(ticker.FuncFormatter(_plain if plain else _power))
    axis.set_minor_locator(ticker.NullLocator())


def _plain(value: float, _: Any) -> str:
    return f"{value:,.10g}" if 1e-5 < value < 1e7 or value <= 0 else _power(value, _)


def _power(value: float, _: Any) -> str:
    if value == 1:
        return "1"
    power = int(np.floor(np.log10(value) + 1e-9))
    lead = value / 10.0**power
    return ("$" if np.isclose(lead, 1) else rf"${lead:.3g}\times") + f"10^{{{power}}}$"
