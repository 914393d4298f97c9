"""The likelihood-ratio interval: the ratios at which the deviance is at most z².

In terms of the shift s of `koopman`, half the deviance is

    n log(1 - s/n) - x log(1 - s/x) + m log(1 + s/m) - y log(1 + s/y).
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from xattrib._kernels import intervals
from xattrib._kernels.counts import at_period
from xattrib._kernels.intervals import LOWER, TEST, UPPER
from xattrib._kernels.methods import koopman
from xattrib._kernels.quantiles import Sorted
from xattrib._runtime.compile import inner, kernel

if TYPE_CHECKING:
    from xattrib._kernels.fits.estimates import FittedEstimate


@inner
def _gain(events: float, size: float, s: float) -> float:
    """Half the deviance of one ensemble, once s events are shifted into it."""
    if events == size:
        return 0.0
    return size * math.log1p(s / size) - (events * math.log1p(s / events) if events else 0.0)


@inner
def _lower_bound(x: float, n: float, y: float, m: float, cutoff: float) -> float:
    if x == 0:
        return 0.0
    if x == n and _gain(y, m, n) <= cutoff / 2:  # p_F leaves 1
        return math.exp((_gain(y, m, n) - cutoff / 2) / n) * (m + n) / (y + n)
    low, high = 0.0, x
    s = min(koopman.shift(x, n, y, m, cutoff), x * (1 - 1e-9))
    for _ in range(200):
        excess = _gain(x, n, -s) + _gain(y, m, s) - cutoff / 2
        slope = s * ((n - x) / ((x - s) * (n - s)) + (m - y) / ((y + s) * (m + s)))
        step = excess / slope
        if abs(step) < 1e-6 * min(s, x - s):  # the error left is of the order of its square
            s -= step
            break
        low, high = (low, s) if excess > 0 else (s, high)
        s = s - step if low < s - step < high else (low + high) / 2
    return ((x - s) / (n - s) if x < n else 1.0) * (m + s) / (y + s)


@inner
def _term(observed: float, expected: float) -> float:
    return observed * math.log(observed / expected) if observed else 0.0


@kernel
def of_counts(outcomes: np.ndarray, rate: float, z: float, out: np.ndarray) -> None:
    for i in range(len(outcomes)):
        x, n, y, m = outcomes[i, 0], outcomes[i, 1], outcomes[i, 2], outcomes[i, 3]
        out[i, LOWER] = _lower_bound(x, n, y, m, z * z)
        out[i, UPPER] = 1 / _lower_bound(y, m, x, n, z * z)
        if x + y > 0:
            p, q = (x + y) / (n + m), (n + m - x - y) / (n + m)
            half = _term(x, n * p) + _term(n - x, n * q) + _term(y, m * p) + _term(m - y, m * q)
            out[i, TEST] = np.sign(x * m - y * n) * math.sqrt(2 * max(half, 0.0))


def _lowest_probability(x: np.ndarray, n: np.ndarray, z: float) -> np.ndarray:
    """The lower bound of one probability, by halving a range of log p."""
    high = np.log(x / n)
    low = high - 1 - z * z / 2
    for _ in range(60):
        middle = (low + high) / 2
        loss = special.rel_entr(x, n * np.exp(middle))
        loss += special.rel_entr(n - x, -n * np.expm1(middle))
        outside = loss > z * z / 2
        low, high = np.where(outside, middle, low), np.where(outside, high, middle)
    return np.exp(high)


def of_proportion(x: np.ndarray, n: np.ndarray, rate: float, z: float) -> np.ndarray:
    return intervals.between(_lowest_probability(x, n, z), 1 - _lowest_probability(n - x, n, z))


def _counted_at_period(estimate: "FittedEstimate", anchor: int, z: float) -> np.ndarray:
    first, second = (Sorted(estimate.fits.samples[i].table[:, 0]) for i in (anchor, 1 - anchor))
    periods = np.ascontiguousarray(estimate.questions[0][..., 0, 0])
    rows, sizes = intervals.blank(*periods.shape), np.hstack([first.size, second.size])
    at_period.fill(first.values, second.values, sizes, periods, estimate.wanted, z, rows)
    rows[..., TEST] *= np.sign(estimate.statistic)
    return rows


def _of_ratio_at_period(estimate: "FittedEstimate", rows: np.ndarray) -> np.ndarray:
    """Turn bounds of the other climate's log probability into the ratio's, by the period."""
    ends = rows[..., [LOWER, UPPER]] + np.log(estimate.questions[0][..., 0, :1])
    rows[..., [LOWER, UPPER]] = ends if estimate.quantity.period_in else -ends[..., ::-1]
    return rows


def at_roots(estimate: "FittedEstimate", roots: np.ndarray) -> np.ndarray:
    """The rows whose bounds lie at these roots of the deviance, `[cell, question, bound]`."""
    rows = estimate.profile(roots)
    return rows if estimate.quantity.period_in is None else _of_ratio_at_period(estimate, rows)


def of_estimate(estimate: "FittedEstimate", rate: float, z: float) -> np.ndarray:
    anchor = estimate.quantity.period_in
    if anchor is not None and estimate.fits.samples[0].design.model.counted:
        return _of_ratio_at_period(estimate, _counted_at_period(estimate, anchor, z))
    return at_roots(estimate, np.full((*estimate.wanted.shape, 2), z))
