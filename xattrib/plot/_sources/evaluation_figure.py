"""Each model's parameters against the observed interval, or a map of how many are selected."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from xattrib._results import kinds
from xattrib._results._text import evaluation, phrases
from xattrib._study.evaluation import REFERENCE
from xattrib._terms.quantities import ENDS, Quantity
from xattrib._terms.verdicts import BAD, GOOD, GRADES, REASONABLE
from xattrib.plot import _style
from xattrib.plot._curves import intervals_figure, samples_figure
from xattrib.plot._sources import source_rows

_MARKS: dict[int, dict[str, Any]] = {
    GOOD: {"color": "#009e73", "marker": "o"},
    REASONABLE: {"color": "#e69f00", "marker": "D"},
    BAD: {"color": "#7a1f5c", "marker": "X"},
}
_BAND: dict[str, Any] = {"facecolor": ("#0072b2", 0.16), "linewidth": 0}
_LINE: dict[str, Any] = {"color": "#0072b2", "linewidth": 1.2}
_TICK = "✓"
COUNT = "n_selected"


def counted(result: xr.Dataset) -> tuple[xr.Dataset, dict[str, Any]]:
    """The number of selected models in each cell, and the style of its map."""
    dim = evaluation.source_dim(result)
    result = evaluation.along_sources(result)
    count = result["selected"].fillna(0).sum([dim]).where(evaluation.has_verdict(result))
    count.attrs = {"long_name": f"number of selected models, of {result.sizes[dim]}"}
    steps = result.sizes[dim] + 1
    cmap = matplotlib.colormaps["viridis"].resampled(steps)
    return count.to_dataset(name=COUNT), {"cmap": cmap, "vmin": -0.5, "vmax": steps - 0.5}


def whole_ticks(mesh: Any) -> None:
    """Tick the colour bar of a count at whole numbers."""
    if mesh.colorbar is not None:
        mesh.colorbar.set_ticks(ticker.MaxNLocator(integer=True))


class _Block(NamedTuple):
    """Models that lie together. If they are crowded, they are thin and share one label."""

    places: np.ndarray
    label: str
    is_crowded: bool


def _sorted(result: xr.Dataset, dim: Hashable, name: str) -> xr.Dataset:
    """The selected models and then the others, each in the order of this parameter."""
    if dim not in result.coords:
        result = result.assign_coords({dim: source_rows.names(result, dim)})
    return result.isel({dim: np.lexsort((result[name].values, result["selected"].values != 1))})


def _blocks(selected: np.ndarray) -> list[_Block]:
    """The rows of the models, which must be sorted if a page has no room to name them all."""
    total, chosen, most = selected.size, int(selected.sum()), source_rows.MOST_ROWS
    if total <= most:
        return [_Block(np.arange(total), "", False)]
    others, blocks = total - chosen, []
    room = min(chosen, most - 1 - min(others, 10))
    if chosen:
        places = source_rows.crowd(0, chosen, room)
        blocks.append(_Block(places, f"{_TICK} {chosen} selected", chosen > room))
    if others:
        start = room + 1 if chosen else 0
        places = source_rows.crowd(start, others, most - start)
        blocks.append(_Block(places, f"{others} not selected", others > most - start))
    return blocks


def _panels(ax: Any, names: list[str], rows: int) -> np.ndarray:
    """The axes of each parameter. A single pair of axes is divided among them."""
    if ax is None:
        size = (
            4.8 + 2.2 * (len(names) - 1),
            1.6 + source_rows.height(min(rows, source_rows.MOST_ROWS)),
        )
        _, axes = pyplot.subplots(1, len(names), figsize=size, layout="constrained", squeeze=False)
        return axes[0]
    panels = np.ravel(ax)
    if len(panels) == len(names):
        return panels
    if len(panels) != 1:
        raise ValueError(f"ax has {len(panels)} axes. Give one, or one for each of {names}.")
    panels[0].set_axis_off()
    step = 1.06 / len(names)
    return np.array(
        [panels[0].inset_axes((i * step, 0, step - 0.06, 1)) for i in range(len(names))]
    )


def _model(
    ax: Axes, y: float, values: np.ndarray, grade: int, ends: tuple[float, float], is_thin: bool
) -> None:
    """Draw one model's estimate and interval, in the colour of its grade."""
    estimate, lower, upper = values
    if np.isnan(estimate):
        if not is_thin:
            source_rows.remark(ax, y, "no fit")
        return
    colour = _MARKS[grade]["color"]
    ax.hlines(y, *np.clip([lower, upper], *ends), color=colour, linewidth=0.8 if is_thin else 1.5)
    ax.plot(estimate, y, linestyle="", markersize=3 if is_thin else 5.5, zorder=3, **_MARKS[grade])
    source_rows.off_scale(ax, y, lower, upper, ends, color=colour, markersize=3 if is_thin else 6)


def _axis_ends(
    name: str, models: np.ndarray, observed: list[float], selected: np.ndarray
) -> tuple[float, float]:
    """The range of the observed and the selected intervals, and of other estimates near them."""
    row, counted = Quantity(name, name), np.append(models[:, selected], observed)
    if not np.isfinite(counted).any():
        return intervals_figure.limits(models, row)
    return source_rows.axis_ends(counted, models[:1, ~selected].T, row, reach=0.5)


def _panel(ax: Axes, result: xr.Dataset, name: str, blocks: list[_Block]) -> None:
    """Draw one parameter: the observed interval as a band, and a row for each model."""
    rows = [(y, block.is_crowded) for block in blocks for y in block.places]
    values = np.array([np.broadcast_to(result[name + end], len(rows)) for end in ENDS], float)
    observed = [np.ravel(result.get(REFERENCE + name + end, np.nan))[0] for end in ENDS]
    ends = _axis_ends(name, values, observed, result["selected"].values == 1)
    if not np.isnan(observed[1:]).any():
        ax.axvspan(*np.clip(observed[1:], *ends), zorder=0, **_BAND)
    if np.isfinite(observed[0]):
        ax.axvline(observed[0], zorder=1, **_LINE)
    grades = result[f"grade_{name}"].fillna(BAD).values
    for (y, is_thin), model, grade in zip(rows, values.T, grades, strict=True):
        _model(ax, y, model, int(grade), ends, is_thin)
    ax.set_xlim(ends)
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.set_xlabel(_style.label(result[name].assign_attrs(long_name=_style.capital(name))))
    ax.grid(axis="y", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    _style.open_frame(ax)


def _name_rows(panels: np.ndarray, result: xr.Dataset, dim: Hashable, blocks: list[_Block]) -> None:
    """Name the models beside the first panel, and tick the selected ones."""
    selected = result["selected"].fillna(0).values.astype(bool)
    names = source_rows.names(result, dim)
    for row in np.flatnonzero(evaluation.is_irregular(result)):
        names[row] += " (irregular fit)"
    labels = [
        f"{_TICK} {name}" if chosen else name for name, chosen in zip(names, selected, strict=True)
    ]
    rows, first = [], 0
    for block in blocks:
        own = slice(first, first + block.places.size)
        first = own.stop
        if block.is_crowded:
            rows.append((block.places.mean(), block.label, selected[own].all()))
        else:
            rows += zip(block.places, labels[own], selected[own], strict=True)
    places, shown, are_chosen = zip(*rows, strict=True)
    for panel in panels:
        source_rows.label(panel, places, shown, blocks[-1].places[-1])
    for panel in panels[1:]:
        panel.tick_params(labelleft=False)
    for text, chosen in zip(panels[0].get_yticklabels(), are_chosen, strict=True):
        text.set(fontweight="bold" if chosen else "normal", color="black" if chosen else "0.45")
        text.set_fontfamily([*text.get_fontfamily(), "DejaVu Sans"])  # which has the tick


def _key(panels: np.ndarray, result: xr.Dataset) -> None:
    """Add the legend, split between the outer panels since a wide one squeezes its panel."""
    markers = {line.get_marker() for panel in panels for line in panel.lines}
    grades: list[Any] = [
        Line2D([], [], label=GRADES[grade].capitalize(), markersize=5.5, **mark)
        for grade, mark in _MARKS.items()
        if mark["marker"] in markers
    ]
    if (result["selected"] == 1).any():
        tick = r"$\checkmark$"
        grades.append(Line2D([], [], ls="", marker=tick, color="black", label="Selected"))
    others: list[Any] = []
    if any(line.get_color() == _LINE["color"] for panel in panels for line in panel.lines):
        others.append(Line2D([], [], label="Observed", **_LINE))
    if any(panel.patches for panel in panels):
        whose = "Its" if others else "Observed"
        others.append(Patch(label=f"{whose} {phrases.interval(result)}", **_BAND))
    others += source_rows.off_scale_key(panels)
    keys = [grades + others] if len(panels) == 1 else [grades, others]
    for panel, handles in zip((panels[0], panels[-1]), keys, strict=False):
        if handles:
            _style.legend_below(panel, handles)


def draw(result: xr.Dataset, ax: Any) -> np.ndarray:
    """Draw an evaluation at one place, on one pair of axes or on one for each parameter."""
    dim, names = evaluation.source_dim(result), kinds.graded_parameters(result)
    result = evaluation.along_sources(result)
    samples_figure.check_one_place({k: size for k, size in result.sizes.items() if k != dim})
    result = result.squeeze([other for other in result.dims if other != dim]).compute()
    if result.sizes[dim] > source_rows.MOST_ROWS:
        result = _sorted(result, dim, names[0])
    panels, blocks = _panels(ax, names, result.sizes[dim]), _blocks(result["selected"].values == 1)
    for panel, name in zip(panels, names, strict=True):
        _panel(panel, result, name, blocks)
    _name_rows(panels, result, dim, blocks)
    _key(panels, result)
    _style.letter_if_alone(panels)
    return panels
