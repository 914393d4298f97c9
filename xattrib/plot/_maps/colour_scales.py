"""The range and the colours of a map's scale."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors, ticker

from xattrib._terms.quantities import Quantity

_ROUND_RATIOS = (2, 5, 10, 20, 50, 100)
_WIDEST_RATIO = 1000


def _centred(
    quantity: Quantity, typical: tuple[float, float], stated: list[float]
) -> tuple[float, float]:
    """A range that is centred on no change, and reaches any ends that the user has stated."""
    ends = stated or list(typical)
    if quantity.logarithmic:
        reach = max(max(end, 1 / end) for end in ends)
        if not stated:
            reach = next((ratio for ratio in _ROUND_RATIOS if ratio >= reach), _WIDEST_RATIO)
        return 1 / reach, reach
    if math.isfinite(quantity.most) and not stated:
        return -quantity.most, quantity.most
    reach = max(map(abs, ends)) or 1.0
    return -reach, reach


def _decades(quantity: Quantity, least: float, most: float) -> tuple[float, float]:
    """A range of 2 to a million times. It keeps the end at which the quantity is bounded."""
    if math.isfinite(quantity.most):
        least = min(max(least, most * 1e-6), most / 2)
    return least, max(min(most, least * 1e6), 2 * least)


def _default_norm(
    finite: np.ndarray, quantity: Quantity, low: float | None, high: float | None, robust: bool
) -> Any:
    """The norm of the colours. That of a change is centred on none, unless both ends are stated."""
    least, most = (
        np.percentile(finite, [2, 98] if robust else [0, 100]) if finite.size else (0.5, 1.0)
    )
    if quantity.unchanged is not None:
        stated = [end for end in (low, high) if end is not None]
        reached = [] if robust or least == most else [least, most]
        least, most = _centred(quantity, (least, most), stated or reached)
    elif quantity.logarithmic and (robust or least == most):
        least, most = _decades(quantity, least, most)
    kind = colors.LogNorm if quantity.logarithmic else colors.Normalize
    return kind(least if low is None else low, most if high is None else high)


def _default_cmap(quantity: Quantity) -> Any:
    if quantity.unchanged is None:
        return "viridis"
    return colors.ListedColormap(matplotlib.colormaps["RdBu_r"](np.linspace(0.07, 0.93, 255)))


def _continuous(finite: np.ndarray, quantity: Quantity, style: dict[str, Any]) -> tuple[Any, Any]:
    """The norm and the colour map before any steps. Their options leave `style`."""
    robust = style.pop("robust", None)
    low, high, norm = (style.pop(name, None) for name in ("vmin", "vmax", "norm"))
    logarithmic = norm == "log" or (norm is None and quantity.logarithmic)
    if logarithmic and any(end is not None and end <= 0 for end in (low, high)):
        raise ValueError(
            f"The colour scale is logarithmic, so vmin and vmax must be above 0, not {low} and "
            f"{high}. Raise them, or pass norm='linear'."
        )
    cmap = _default_cmap(quantity)
    if norm is None or (logarithmic and quantity.logarithmic):
        norm = _default_norm(finite, quantity, low, high, robust is None or robust)
        if low is not None and high is not None and low >= high:
            raise ValueError(f"vmin must be below vmax, but they are {low} and {high}.")
    elif isinstance(norm, str):  # the name of one of matplotlib's scales
        norm = matplotlib.cm.ScalarMappable(norm).norm
        norm.vmin, norm.vmax = low, high
        cmap = "viridis"  # the middle of this scale need not mean no change
        if robust and finite.size:
            norm.autoscale_None(np.percentile(finite, [2, 98]))
    elif low is not None or high is not None:
        raise ValueError("A norm has its own ends. Give vmin and vmax to it, or leave it out.")
    norm.autoscale_None(finite if finite.size else np.array([0.5, 1.0]))
    chosen = style.pop("cmap", None)
    return norm, cmap if chosen is None else matplotlib.colormaps.get_cmap(chosen)


def _round_levels(count: int, norm: Any) -> np.ndarray:
    """About `count` round levels that span the scale."""
    if not isinstance(norm, colors.LogNorm):
        return ticker.MaxNLocator(count - 1).tick_values(norm.vmin, norm.vmax)
    exact = np.geomspace(norm.vmin, norm.vmax, count)
    for digits in range(1, 17):
        # Under 1 the reciprocal is round, so that a scale of ratios stays symmetric.
        sizes = np.array([float(f"{max(level, 1 / level):.{digits}g}") for level in exact])
        levels = np.where(exact < 1, 1 / sizes, sizes)
        if (abs(np.log(levels / exact)) < 0.2 * np.log(exact[1] / exact[0])).all():
            break
    return levels


def _levels(given: Any, norm: Any) -> np.ndarray:
    """The edges of the colour steps, from the option `levels`."""
    if isinstance(given, int | np.integer) and given > 1:
        return _round_levels(int(given), norm)
    levels = np.asarray(given, float)
    if (
        levels.ndim != 1
        or levels.size < 2
        or not np.isfinite(levels).all()
        or (np.diff(levels) <= 0).any()
    ):
        raise ValueError(
            f"levels must be a count above 1, or two or more finite numbers that rise, not {given}."
        )
    return levels


def _stepped(levels: np.ndarray, cmap: Any, unchanged: float | None) -> Any:
    """A colour for each step, and for either side beyond. No change keeps the middle colour."""
    edges = np.array([-np.inf, *levels, np.inf])
    shades = np.linspace(0, 1, len(edges) - 1)
    if unchanged is not None:
        below, above = edges[1:] <= unchanged, edges[:-1] >= unchanged
        steps_out = above.cumsum() - below[::-1].cumsum()[::-1]
        shades = 0.5 + 0.5 * steps_out / abs(steps_out).max()
    under, *inner, over = cmap(shades)
    return colors.ListedColormap(inner).with_extremes(under=under, over=over)


def choose(finite: np.ndarray, quantity: Quantity, style: dict[str, Any]) -> tuple[Any, Any, str]:
    """The norm, the colour map and the ends that values pass. Their options leave `style`."""
    levels, is_own = style.pop("levels", None), style.get("cmap") is not None
    is_centred = not is_own and not isinstance(style.get("norm"), str)
    norm, cmap = _continuous(finite, quantity, style)
    if levels is None and isinstance(norm, colors.BoundaryNorm) and not is_own:
        levels = norm.boundaries
    if levels is not None:
        levels = _levels(levels, norm)
        cmap = _stepped(
            levels, matplotlib.colormaps.get_cmap(cmap), quantity.unchanged if is_centred else None
        )
        norm = colors.BoundaryNorm(levels, len(levels) - 1)
    under, over = bool((finite < norm.vmin).any()), bool((finite > norm.vmax).any())
    extend = style.pop("extend", None) or ["neither", "min", "max", "both"][under + 2 * over]
    return norm, cmap, extend
