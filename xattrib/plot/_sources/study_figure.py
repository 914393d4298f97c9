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
from xattrib._terms.quantities import RISK_RATIO, Quantity
from xattrib.plot import _result
from xattrib.plot._maps import facet_grid, geometry, stipples
from xattrib.plot._sources import synthesis_figure

_MANY_MODELS = 20  # beyond which the models are sorted, and those not selected are only counted
_ROOM = 18  # the rows that so many models may take in a panel that has a page to itself
_SHARED_ROOM = 10  # and where the past and the future share it
_PAGE = 10.5  # inches


def title(study: Study, name: str) -> str:
    """The title of the past or the future, which names the two climates."""
    if name == "past":
        climate = words.cooler(study)
        is_just_cooler = set(study.counterfactual) == {"warming"}
        return f"Today against {climate.removeprefix('a climate ') if is_just_cooler else climate}"
    return f"{words.degrees(study, 'future_warming')} warmer against today"


def drawn(study: Study) -> list[str]:
    """The names of the syntheses to draw, less a future that no model was selected for."""
    has_values = [n for n in study.syntheses if (study[n]["intensity_change_n_sources"] > 0).any()]
    return [name for name in study.syntheses if name == "past" or name in has_values]


def _has_many_models(study: Study) -> bool:
    return len(study.names("simulated")) > _MANY_MODELS


def bars_size(study: Study, name: str, room: int = _ROOM) -> tuple[float, float]:
    """The size in inches of one panel of bars."""
    groups = study.sources(name)
    counts = {role: group.sizes[SOURCE] for role, group in groups.items()}
    if _has_many_models(study):
        counts["simulated"] = min(int(study.n_selected), room)
    rows = sum(count + 1.5 for count in counts.values()) + 2 * (len(groups) - 1)
    if study.joint(name) is not None:
        rows += 3.5 if len(groups) > 1 else 1.5
    longest = max(len(str(label)) for group in groups.values() for label in group[SOURCE].values)
    longest = max(longest, 16 if study.attrs.get("weighted", 1) else 26)  # of the syntheses' own
    return 4.4 + 0.075 * min(longest, 40), 2.5 + 0.22 * rows


def bars(study: Study, name: str, quantity: Quantity, ax: Axes, room: int = _ROOM) -> None:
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
    synthesis_figure.draw_sources(
        sources,
        "fill",
        bool(study.attrs.get("weighted", 1)),
        ax,
        selected,
        joint=study.groups.get(tree.JOINT_OF[name]) if quantity is RISK_RATIO else None,
        room=room if _has_many_models(study) else None,
    )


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
    """Draw a row of panels for each synthesis of a study, and return the axes.

    Of several counterfactuals or futures, it draws the first.
    """
    study = tree.read(result, "plot", (*tree.SOURCES_OF, *tree.JOINT_OF.values()))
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
    room = _ROOM if len(names) == 1 else _SHARED_ROOM
    sizes = [
        map_size(study.part(name), "risk_ratio") if study.cells else bars_size(study, name, room)
        for name in names
    ]
    if _has_many_models(study) and (excess := sum(height for _, height in sizes) / _PAGE) > 1:
        sizes = [(width, height / excess) for width, height in sizes]
    axes = _axes(ax, (len(names), len(variables)), sizes, layout)
    for name, panels in zip(names, axes, strict=True):
        for shown, panel in zip(variables, panels, strict=True):
            heading = title(study, name)
            if not study.cells:
                bars(study, name, rows[shown], panel, room)
            elif shown in RISK_RATIO.variables and study.leads_with_joint(name):
                _result.draw(study.headline(name), shown, panel, stipple, x, dict(style))
                heading += ", joint synthesis"
            else:
                _result.draw(study.part(name), shown, panel, stipple, x, dict(style))
            panel.set_title(heading, parse_math=False, fontsize="medium")
    facet_grid.letter(axes)
    return axes
