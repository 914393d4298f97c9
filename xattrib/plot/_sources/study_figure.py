"""The figures of a study's syntheses: bars for one place, and maps."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes

from xattrib._results import tree
from xattrib._results._text.study import words
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._study import synthesis
from xattrib._terms import settings
from xattrib._terms.quantities import Quantity
from xattrib.plot import _result
from xattrib.plot._maps import facet_grid, geometry, stipples
from xattrib.plot._sources import synthesis_figure


def title(study: Study, name: str) -> str:
    """The title of the past or the future, which names the two climates."""
    if name == "past":
        return f"Today against {words.degrees(study, 'warming')} cooler"
    return f"{words.degrees(study, 'future_warming')} warmer against today"


def drawn(study: Study) -> list[str]:
    """The names of the syntheses to draw, less a future that no model was selected for."""
    has_values = [n for n in study.syntheses if (study[n]["intensity_change_n_sources"] > 0).any()]
    return [name for name in study.syntheses if name == "past" or name in has_values]


def bars_size(study: Study, name: str) -> tuple[float, float]:
    """The size in inches of one panel of bars."""
    groups = study.sources(name)
    rows = sum(group.sizes[SOURCE] + 1.5 for group in groups.values()) + 2 * (len(groups) - 1)
    longest = max(len(str(label)) for group in groups.values() for label in group[SOURCE].values)
    return 4.4 + 0.075 * min(max(longest, 12), 40), 2.5 + 0.22 * rows


def bars(study: Study, name: str, quantity: Quantity, ax: Axes) -> None:
    """Draw one quantity of a study's past or future at one place, with a bar for each source."""
    groups = study.sources(name)
    selected = groups["simulated"]["selected"].variable == 1 if "simulated" in groups else None
    sources = synthesis.Sources(
        {role: group[list(quantity.variables)] for role, group in groups.items()},
        (quantity.name,),
        SOURCE,
        settings.confidence(float(study.attrs["confidence_level"])),
        study.is_relative,
    )
    synthesis_figure.draw_sources(sources, "fill", True, ax, selected)


def map_size(result: xr.Dataset, variable: str) -> tuple[float, float]:
    """The size in inches of one panel with a map."""
    if result[variable].ndim != 2:
        return 6.4, 4.3
    width, height = geometry.locate(result, variable, None, None)[1].figure_size
    return width, height + 0.4


def _axes(
    ax: Any, shape: tuple[int, int], sizes: list[tuple[float, float]], given: dict[str, Any]
) -> np.ndarray:
    """The given axes in this shape, or those of a new figure with rows of these sizes."""
    if ax is None:
        widths, heights = zip(*sizes, strict=True)
        layout = {"figsize": (shape[1] * max(widths), sum(heights)), "height_ratios": heights}
        return pyplot.subplots(*shape, layout="constrained", squeeze=False, **(layout | given))[1]
    if given:
        raise ValueError("figsize and subplot_kws make a new figure. Pass either them or ax.")
    if np.size(ax) != math.prod(shape):
        raise TypeError(
            f"This figure has {shape[0]} by {shape[1]} panels, so ax= takes {math.prod(shape)} "
            "axes. For one panel, draw one group, as with study['past'].attrib.plot(ax=ax)."
        )
    return np.reshape(ax, shape)


def draw(
    result: xr.DataTree,
    variable: str | None,
    ax: Any,
    stipple: stipples.Choice,
    x: Hashable | None,
    style: dict[str, Any],
) -> np.ndarray:
    """Draw a row of panels for each synthesis of a study, and return the axes."""
    study = tree.read(result, "plot", tree.SOURCES_OF)
    in_matplotlib = {"figsize": "figsize", "subplot_kws": "subplot_kw"}
    layout = {in_matplotlib[name]: style.pop(name) for name in in_matplotlib if name in style}
    rows = {row.name: row for row in QUANTITIES}
    known = [str(name) for name in study["past"].data_vars] if study.cells else list(rows)
    if variable is not None and variable not in known:
        raise ValueError(f"There is no variable {variable!r} to draw. Choose from {known}.")
    if not study.cells and (stipple is not False or x is not None or style):
        raise TypeError(
            "The bars of a study of one place take no options but variable, ax and figsize."
        )
    if len(study.cells) > 2:
        raise ValueError(
            f"A map has two dimensions, and this study has {study.cells}. Select first, as with "
            f".isel({next(iter(study.cells))}=0)."
        )
    names, variables = drawn(study), [variable] if variable else list(rows)
    sizes = [
        map_size(study.part(name), "risk_ratio") if study.cells else bars_size(study, name)
        for name in names
    ]
    axes = _axes(ax, (len(names), len(variables)), sizes, layout)
    for name, panels in zip(names, axes, strict=True):
        for shown, panel in zip(variables, panels, strict=True):
            if study.cells:
                _result.draw(study.part(name), shown, panel, stipple, x, dict(style))
            else:
                bars(study, name, rows[shown], panel)
            panel.set_title(title(study, name), parse_math=False, fontsize="medium")
    facet_grid.letter(axes)
    return axes
