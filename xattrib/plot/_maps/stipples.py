"""Which cells of a map are dotted, and what the key may say of them."""

import math
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from xattrib._api.significant import significant
from xattrib._inputs import values
from xattrib._inputs.space.grids import Grid
from xattrib._results import reading
from xattrib._results._text import phrases
from xattrib._terms import quantities
from xattrib._terms.methods import METHODS
from xattrib._terms.quantities import Quantity
from xattrib.plot import _style
from xattrib.plot._maps.geometry import Layout

Choice = bool | Literal["insignificant"] | xr.DataArray
OTHERS = "insignificant"
_LEAST_SPACING = 4.5  # points between dots


def _has_p_values(result: xr.Dataset) -> bool:
    """Whether every method of the result gives a p-value."""
    labels = reading.describe(result).method_labels
    untested = [label for label in labels if label not in METHODS or not METHODS[label].tests]
    return "p_value" in result and not untested


def _change(result: xr.Dataset, variable: str) -> Quantity | None:
    """The change that is drawn, or else the one that the result is about."""
    rows = (quantities.of_variable(variable), *quantities.QUANTITIES.values())
    held = (row for row in rows if set(row.variables) <= set(result.data_vars))
    return next((row for row in held if row.unchanged is not None), None)


def _by_p_values(result: xr.Dataset, places: list[Hashable], fdr: float) -> dict[str, xr.DataArray]:
    """The significant cells and then the other tested ones, by the words of their keys."""
    is_significant = significant(result, fdr, dim=places)
    rate = f"(false discovery rate {100 * fdr:g}%)"
    others = ~is_significant & result["p_value"].notnull()
    return {f"Significant {rate}": is_significant, f"Not significant {rate}": others}


def _by_bounds(result: xr.Dataset, change: Quantity) -> dict[str, xr.DataArray]:
    """The cells whose interval excludes no change and then the others, by their keys' words."""
    lower, upper = (result[name] for name in change.variables[1:])
    null, interval = change.unchanged or 0.0, phrases.capital(phrases.interval(result))
    return {
        f"{interval} excludes {null:g}": (lower > null) | (upper < null),
        f"{interval} includes {null:g}": (lower <= null) & (upper >= null),
    }


def _matched(stipple: Any, array: xr.DataArray) -> xr.Variable:
    """The user's own mask, on the result's grid."""
    mask = values.check_array(stipple, "stipple").squeeze()
    if mask.dtype != bool or not set(mask.dims) <= set(array.dims):
        raise ValueError(
            f"stipple must be True, or booleans along {list(array.dims)}, such as "
            f"result.risk_ratio_lower > 1. It has {mask.dtype} along {list(mask.dims)}."
        )
    grid = Grid()
    grid.add(array, "the result")
    return mask.variable.isel(grid.add(mask, "stipple")).set_dims(dict(array.sizes))


def added(result: xr.Dataset, variable: str, stipple: Choice, places: list[Hashable]) -> xr.Dataset:
    """The result in memory, with a variable `stipple` whose `long_name` is its key."""
    if stipple is False:
        return result[[name for name in (variable, "status") if name in result]].compute()
    if isinstance(stipple, str) and stipple != OTHERS:
        raise ValueError(f"stipple must be True, {OTHERS!r} or booleans, not {stipple!r}.")
    change = _change(result, variable)
    needed = [variable, "status", "p_value", *(change.variables if change else ())]
    is_tested = _has_p_values(result) and not (change and change.of_levels)
    if not change and not is_tested and isinstance(stipple, bool | str):
        significant(result, dim=places)  # raises the error that says what to pass
    result = result[[name for name in dict.fromkeys(needed) if name in result]].compute()
    by_bounds = _by_bounds(result, change) if change else {}
    if isinstance(stipple, bool | str):
        tests = _by_p_values(result, places, 0.05) if is_tested else by_bounds
        passed, others = tests.items()
        key, cells = others if stipple == OTHERS else passed
        mask = cells.variable
        if extra := [dim for dim in mask.dims if dim not in result[variable].dims]:
            raise ValueError(
                f"What is significant differs along {extra[0]!r}. Select first, as with "
                f".isel({extra[0]}=0), or draw a map for each with col={extra[0]!r}."
            )
    else:
        # A mask keeps its attributes when it is inverted, so only its cells say what it means.
        mask = _matched(stipple, result[variable]).compute()
        fdr = stipple.attrs.get("fdr")
        tests = (_by_p_values(result, places, fdr) if fdr and is_tested else {}) | by_bounds
        shown = mask & result[variable].variable.notnull()
        holding = (key for key, cells in tests.items() if not (shown & ~cells.variable).any())
        key = next(holding, "Chosen cells")
    return result.assign(stipple=(mask.dims, mask.values, {"long_name": key}))


def draw(ax: Axes, layout: Layout, mask: xr.DataArray, dark: np.ndarray) -> Line2D:
    """Dot the cells of the mask, or on a fine grid a regular sample of them. Return the key."""
    shown, size = mask.values, 2.0 if mask.size < 1000 else 1.0
    if mask.ndim == 2:
        spacing = _style.points(ax, ax.bbox.size[::-1]) / mask.shape
        steps = [math.ceil(_LEAST_SPACING / points - 0.5) or 1 for points in spacing]
        sample = np.zeros(mask.shape, bool)
        sample[tuple(slice(step // 2, None, step) for step in steps)] = True
        shown, size = shown & sample, float(np.clip(0.22 * (spacing * steps).min(), 1, 2.5))
    for colour, cells in (("black", shown & ~dark), ("white", shown & dark)):
        dots = {"color": colour, "markersize": size, "markeredgewidth": 0, **layout.transform}
        ax.plot(layout.x[cells], layout.y[cells], "o", scalex=False, scaley=False, **dots)
    return Line2D([], [], color="k", marker="o", markersize=2, ls="", label=mask.attrs["long_name"])
