"""Several maps on one colour scale, along the dimensions `row` and `col`."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot, transforms

from xattrib._results._text import phrases
from xattrib._terms.quantities import METHOD_DIM, Quantity
from xattrib.plot import _style
from xattrib.plot._curves import intervals_figure
from xattrib.plot._maps import geometry, one_map


@dataclass(frozen=True)
class Facets:
    """The dimensions that the panels lie along, and the number of rows and columns."""

    dims: tuple[Hashable, ...]
    shape: tuple[int, int]


def read(array: xr.DataArray, style: dict[str, Any]) -> Facets | None:
    """The panels that were asked for. Their options are taken out of `style`."""
    row, col, wrap = (style.pop(name, None) for name in ("row", "col", "col_wrap"))
    dims = tuple(dim for dim in (row, col) if dim is not None)
    if len(set(dims) & set(array.dims)) != len(dims):
        raise ValueError(
            f"row and col must name different dimensions among {list(array.dims)}, not {dims}."
        )
    if wrap is not None and (col is None or row is not None or wrap < 1):
        raise ValueError("col_wrap is the number of columns, and needs col= without row=.")
    rows, columns = (array.sizes.get(dim, 1) for dim in (row, col))
    if wrap is not None:
        rows, columns = math.ceil(columns / wrap), min(wrap, columns)
    return Facets(dims, (rows, columns)) if dims else None


def letter(panels: Any) -> None:
    """Letter several panels, and start each title after its letter, so that the two cannot meet."""
    _style.letter(panels)
    for ax in np.ravel(panels):
        if mark := ax.get_title("left"):
            points = (0.6 * len(mark) + 0.3) * ax.title.get_fontsize()
            after = transforms.offset_copy(
                ax.title.get_transform(), ax.figure, points, units="points"
            )
            ax.title.set(x=0, ha="left", transform=after)


def _heading(result: xr.Dataset, position: dict[Hashable, int]) -> str:
    """The title of one panel, which names its labels."""
    words = []
    for dim, index in position.items():
        coord = result[dim]
        name = intervals_figure.names(coord)[index]
        if dim != METHOD_DIM and coord.dtype.kind in "fiu":
            written = phrases.threshold(result.isel({dim: index})) if dim == "threshold" else None
            number, _, units = (written or f"{name} {phrases.units(coord)}").partition(" ")
            name = f"{_style.capital(str(dim))} {number} {_style.typeset(units)}".strip()
        elif coord.dtype.kind == "M":
            name = str(np.datetime_as_string(coord.values[index], unit="auto"))
        words.append(name)
    return _style.literal(", ".join(words))


def draw(
    result: xr.Dataset,
    variable: str,
    quantity: Quantity,
    facets: Facets,
    ax: Any,
    style: dict[str, Any],
) -> np.ndarray:
    """Draw a map in each panel of a new figure, and return the axes."""
    if ax is not None:
        raise ValueError(
            "row and col make a figure of their own, so they take no ax. For cartopy's axes, pass "
            "subplot_kws={'projection': ...}."
        )
    options = one_map.Options.taken_from(style)
    scale = one_map.Scale.taken_from(style, result, variable, quantity)
    positions = [
        dict(zip(facets.dims, index, strict=True))
        for index in np.ndindex(*(result.sizes[dim] for dim in facets.dims))
    ]
    first = geometry.locate(result.isel(positions[0]), variable, None, None, options.regions)[1]
    rows, columns = facets.shape
    width = min(3.6, 9 / columns, 3.6 / first.shape)
    size = options.figsize or (columns * width + 1.4, rows * (width * first.shape + 0.4) + 1.1)
    figure, axes = pyplot.subplots(
        rows,
        columns,
        figsize=size,
        layout="compressed",
        squeeze=False,
        subplot_kw=options.subplot_kws,
    )
    panels = list(axes.flat[: len(positions)])
    keys: dict[str, Any] = {}
    for spare in axes.flat[len(positions) :]:
        spare.set_visible(False)
    for number, (panel, position) in enumerate(zip(panels, positions, strict=True)):
        part, layout = geometry.locate(
            result.isel(position), variable, panel, options.transform, options.regions
        )
        mesh, handles = one_map.paint(panel, part, variable, layout, scale, options, style)
        keys |= {handle.get_label(): handle for handle in handles}
        heading = _style.wrapped_to(_heading(result, position), 0.8 * panel.bbox.width / figure.dpi)
        panel.set_title(heading, fontsize="medium")
        if number % columns:
            panel.tick_params(labelleft=False)
            panel.set_ylabel("")
        if number + columns < len(panels):
            panel.tick_params(labelbottom=False)
            panel.set_xlabel("")
    letter(panels)
    if options.add_colorbar:
        label = one_map.bar_label(result, variable, quantity, 0.7 * size[1])
        scale.add_bar(mesh, {"ax": panels, "label": label, "pad": 0.02} | options.cbar_kwargs)
    if keys:
        legend = {"frameon": False, "fontsize": "small", "ncols": len(keys) if size[0] > 6 else 2}
        figure.legend(handles=list(keys.values()), loc="outside lower center", **legend)
    figure.suptitle(_style.wrapped_to(one_map.title(result, variable, quantity), 0.8 * size[0]))
    return axes
