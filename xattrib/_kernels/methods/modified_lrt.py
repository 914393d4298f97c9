"""Barndorff-Nielsen's modified likelihood root, r* = r + log(q/r)/r.

The root r of the deviance is far from normal in a short record, and r* is very nearly so. Each
bound is therefore `lrt`'s, at the r where r* reaches z, and the p-value is that of r* at `lrt`'s r.

The correction r* - r is found at six fixed values of r, and joined by straight lines. That curve
rises and does not depend on the confidence level, so intervals are nested and agree with their
p-value. It bridges r = 0, where the formula is 0/0. A correction loses its weight by degrees as it
becomes wild, or as its fit nears an end of the shape's range, so that bounds do not jump.
"""

from typing import TYPE_CHECKING

import numpy as np

from xattrib._kernels.fits import corrections, layout, tangent
from xattrib._kernels.fits.batches import Fits
from xattrib._kernels.intervals import STATUS, TEST
from xattrib._kernels.methods import lrt
from xattrib._terms import flags

if TYPE_CHECKING:
    from xattrib._kernels.fits.estimates import FittedEstimate

_STRIDE = 0.8
_STEPS = _STRIDE * np.arange(1.0, 4.0)
_ROOTS = np.append(-_STEPS[::-1], _STEPS)
_LEAST_ROOT = 0.01  # of a bound, which keeps the estimate inside the interval

# Each has the value up to which a correction counts in full, and that from which it is ignored.
_SIZE = 1.5, 2.5
_CHANGE = 0.3, 0.7  # from one step to the next
# A ratio's profile can fold over where both climates' end points near its threshold. On the way
# there the correction grows, in the direction that narrows the interval.
_NARROWING = 0.06, 0.2
_LIGHT_SHAPE = -0.7, -0.95
_HEAVY_SHAPE = 0.9, 1.0


def _weight(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """1 up to the first limit, falling to 0 at the second, and 0 for NaN."""
    return np.nan_to_num(((values - limits[1]) / (limits[0] - limits[1])).clip(0, 1))


def _levels_of_peaks(fits: Fits) -> np.ndarray:
    """`[cell, side, column]`: the level that each peak is beyond, standardised as it is."""
    levels = np.zeros((*fits.info.shape, fits.rows.shape[-1]))
    for side, sample in enumerate(fits.samples):
        if not sample.design.model.of_peaks:
            continue
        levels[:, side] = sample.level[:, None]
        if sample.levels is not None:
            is_peak = sample.table[:, 0] > sample.levels
            columns = is_peak.cumsum(-1)[is_peak] - 1
            levels[np.nonzero(is_peak)[0], side, columns] = sample.levels[is_peak]
        info = fits.info[:, side, None]
        levels[:, side] = (levels[:, side] - info["centre"]) / info["spread"]
    return levels


def _steps(estimate: "FittedEstimate") -> np.ndarray:
    """`[cell, question, side, step, column]`, with NaN where there is no correction."""
    fits, sides = estimate.fits, len(estimate.questions)
    largest_shape = abs(fits.theta[..., layout.SHAPE]).max(0)
    wanted = estimate.wanted & (largest_shape[:, None] < 1)
    steps = np.full((*wanted.shape, 2, len(_STEPS), 3), np.nan)
    corrections.fill(
        estimate.joint_batch,
        layout.workspace(fits.rows, sides),
        tangent.workspace(fits.rows, sides),
        fits.modes,
        _levels_of_peaks(fits),
        estimate.standardised,
        wanted,
        estimate.kind,
        estimate.quantity.quotient,
        _STEPS,
        steps,
    )
    return steps


def _curve(steps: np.ndarray, may_fold: bool) -> tuple[np.ndarray, np.ndarray]:
    """r* at each of `_ROOTS`, and whether any correction counted. r rises as the quantity falls."""
    signs = np.array([[1.0], [-1.0]])
    raw = signs * steps[..., corrections.CORRECTION]
    trust = _weight(abs(raw), _SIZE)
    trust *= _weight(steps[..., corrections.LEAST_SHAPE], _LIGHT_SHAPE)
    trust *= _weight(steps[..., corrections.MOST_SHAPE], _HEAVY_SHAPE)
    raw = np.nan_to_num(raw)

    # The correction changes slowly with r, so a side without a first step takes the other's.
    own = trust[..., 0] * raw[..., 0]
    first = own + (1 - trust[..., 0]) * own[..., ::-1]
    middle = first.mean(-1, keepdims=True)
    kept = [middle + (first - middle).clip(-_STRIDE / 2, _STRIDE / 2)]
    for step in range(1, len(_STEPS)):
        change = raw[..., step] - kept[-1]
        weight = trust[..., step] * _weight(abs(change), _CHANGE)
        if may_fold:
            weight *= _weight(signs[:, 0] * change, _NARROWING)
        kept.append(kept[-1] + weight * change)
    lower, upper = np.moveaxis(np.stack(kept, -1), -2, 0)
    return _ROOTS + np.concatenate([upper[..., ::-1], lower], -1), trust[..., 0].max(-1) > 0


def _along(at: np.ndarray | float, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Interpolate each rising curve, along the last axis, and go on straight beyond its ends."""
    xs, ys = np.broadcast_arrays(xs, ys)
    at = np.asarray(at)[..., None]
    piece = (xs[..., 1:-1] < at).sum(-1, keepdims=True)
    x, next_x, y, next_y = (np.take_along_axis(a, piece + n, -1) for a in (xs, ys) for n in (0, 1))
    return (y + (at - x) * (next_y - y) / (next_x - x))[..., 0]


def of_estimate(estimate: "FittedEstimate", rate: float, z: float) -> np.ndarray:
    is_ratio_at_threshold = estimate.quantity.takes_threshold and bool(estimate.quantity.compares)
    curve, is_modified = _curve(_steps(estimate), may_fold=is_ratio_at_threshold)
    roots = np.stack([_along(z, curve, _ROOTS), -_along(-z, curve, _ROOTS)], -1)
    roots = np.where(is_modified[..., None], roots.clip(_LEAST_ROOT), z)
    rows = lrt.at_roots(estimate, roots)
    rows[..., TEST] = np.where(is_modified, _along(rows[..., TEST], _ROOTS, curve), rows[..., TEST])
    rows[..., STATUS] = flags.UNMODIFIED * ~is_modified
    return rows
