"""The coverage study, with a line for each method."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes

from xattrib._results import reading
from xattrib._terms.quantities import METHOD_DIM
from xattrib.plot import _style

# The dimensions of a study, with the title of an axis and the word in the title of a panel.
_TITLES = {"probability": "Factual probability", "risk_ratio": "True risk ratio", "n": "Members"}
_SHORT_TITLES = {"probability": "probability", "risk_ratio": "ratio", "n": "n"}


def _panel(
    ax: Axes, array: xr.DataArray, x: Hashable, labels: list[str], nominal: float | None
) -> None:
    """Draw a line for each method along `x`, with the nominal coverage if there is one."""
    scenarios = array[x].values
    for number, label in enumerate(labels):
        line = array.isel({METHOD_DIM: number}, missing_dims="ignore")
        ax.plot(
            scenarios,
            line.values,
            label=_style.capital(reading.method_title(label)),
            markersize=3.5,
            linewidth=1.1,
            linestyle=":" if reading.is_bootstrap(label) else "-",
            **_style.series(number),
        )
    if nominal is not None:
        ax.axhline(nominal, label=f"Nominal {nominal:g}", **_style.GUIDE)
    ax.set_xscale("log")
    if len(scenarios) <= 6:
        ax.set_xticks(scenarios, [f"{value:g}" for value in scenarios], fontsize="small")
        ax.minorticks_off()
    _style.open_frame(ax)


def _selected(study: Any, variable: str) -> xr.DataArray:
    """The variable, along its methods and the scenarios that vary."""
    if not isinstance(study, xr.Dataset) or "coverage_lower" not in study:
        raise ValueError("This figure takes the Dataset that xattrib.coverage(...) returns.")
    if variable not in study.data_vars:
        raise ValueError(f"There is no variable {variable!r}. Choose from {list(study.data_vars)}.")
    array = study[variable]
    others = [dim for dim in array.dims if dim not in (*_TITLES, METHOD_DIM)]
    if joined := [dim for dim in others if array.sizes[dim] > 1]:
        raise ValueError(
            f"This figure takes one study. Select first, as with .isel({joined[0]}=0)."
        )
    fixed = [dim for dim in _TITLES if array.sizes.get(dim) == 1]
    return array.squeeze([*others, *fixed])


def _new_grid(lengths: list[int]) -> Any:
    """Axes with a column for each entry of the first dimension, and a row for the second's."""
    columns, rows = [*lengths, 1, 1][:2]
    size = (2.2 * columns + 2.8, 1.7 * rows + 1.3) if lengths else (6.4, 4.4)
    _, grid = pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", sharex=True, sharey=True, squeeze=False
    )
    return grid


def draw(study: Any, variable: str, ax: Axes | None) -> Any:
    """Draw a variable of a coverage study. Return its axes, or a grid of them."""
    array = _selected(study, variable)
    dims = [dim for dim in _TITLES if array.sizes.get(dim, 1) > 1]
    if not dims:
        raise ValueError(
            "The study has one scenario, so there is no line to draw. Give xattrib.coverage a list "
            "as n, risk_ratio or probability."
        )
    x, *panel_dims = dims
    if ax is not None and panel_dims:
        raise ValueError(f"ax= takes one panel. Select first, as with .isel({panel_dims[0]}=0).")
    array = array.sortby(x)
    nominal = None
    if variable.startswith("coverage"):  # of one bound
        nominal = (1 + study["confidence_level"].item()) / 2
    grid = _new_grid([array.sizes[dim] for dim in panel_dims]) if ax is None else np.array([[ax]])
    for (row, column), panel in np.ndenumerate(grid):
        part = array.isel(dict(zip(panel_dims, (column, row), strict=False)))
        _panel(panel, part, x, reading.describe(study).method_labels, nominal)
        scenario = [f"{_SHORT_TITLES[dim]} = {part[dim].item():g}" for dim in panel_dims]
        panel.set_title(", ".join(scenario), fontsize="medium")
    first = grid[0, 0]
    legend = {"frameon": False, "fontsize": "small"}
    if not panel_dims:
        first.set(xlabel=_TITLES[x], ylabel=_style.label(array))
        _style.legend_below(first, first.get_legend_handles_labels()[0])
        return first
    _style.letter(grid)
    first.figure.supxlabel(_TITLES[x], fontsize="medium")
    first.figure.supylabel(_style.label(array), fontsize="medium")
    first.figure.legend(*first.get_legend_handles_labels(), loc="outside right upper", **legend)
    return grid
