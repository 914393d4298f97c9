"""Intervals for one probability, from x events among n values.

A map has few distinct pairs (x, n), so these are plain NumPy and need no compiling.
"""

import numpy as np
from scipy import special

from xattrib._kernels.intervals import MOST_NOT_FINITE

Ends = tuple[np.ndarray, np.ndarray]


def wilson(x: np.ndarray, n: np.ndarray, rate: float) -> np.ndarray:
    """The lower bound. The upper one is 1 minus that of the complement, as for the next two."""
    z = -special.ndtri(rate)
    return x * x / (n * (x + z * z / 2 + z * np.sqrt(x * (n - x) / n + z * z / 4)))


def exact(x: np.ndarray, n: np.ndarray, rate: float) -> np.ndarray:
    """Clopper and Pearson's."""
    return np.where(x > 0, special.betaincinv(x, n - x + 1, rate), 0.0)


def lrt(x: np.ndarray, n: np.ndarray, rate: float) -> np.ndarray:
    cutoff = special.ndtri(rate) ** 2 / 2
    high = np.log(x / n)
    low = high - 1 - cutoff
    for _ in range(60):
        middle = (low + high) / 2
        loss = special.rel_entr(x, n * np.exp(middle)) + special.rel_entr(
            n - x, -n * np.expm1(middle)
        )
        low, high = np.where(loss > cutoff, middle, low), np.where(loss > cutoff, high, middle)
    return np.exp(high)


def _error(x: np.ndarray, n: np.ndarray) -> np.ndarray:
    """The standard error of log p."""
    return np.where((x > 0) & (x < n), np.sqrt(1 / x - 1 / n), np.nan)


def delta(x: np.ndarray, n: np.ndarray, rate: float) -> Ends:
    margin = np.exp(-special.ndtri(rate) * _error(x, n))
    return x / n / margin, x / n * margin


def bootstrap(x: int, n: int, rate: float, kind: str, keep: bool) -> tuple[float, float, float]:
    """The ideal bootstrap of log p. Returns the bounds of p, and the share that is not finite."""
    if not 0 < x < n:
        return np.nan, np.nan, float(x == 0)
    reach = 10 + int(10 * np.sqrt(x * (n - x) / n))
    k = np.arange(max(x - reach, 0), min(x + reach, n) + 1)
    mass = np.exp(
        special.xlogy(k, x / n) + special.xlog1py(n - k, -x / n) - special.betaln(k + 1, n - k + 1)
    )
    mass /= mass.sum()
    error = _error(np.array(x), np.array(n))
    change = np.log(k / x) / (_error(k, np.array(n)) if kind == "studentized" else 1)
    finite = np.isfinite(change)
    lost = mass[~finite].sum()
    if kind in ("normal", "studentized") or not keep:
        change, mass = change[finite], mass[finite] / mass[finite].sum()
    z = special.ndtri(rate) * np.array([1, -1])
    levels = special.ndtr(z)
    if kind == "bca":
        bias = special.ndtri(mass[change < 0].sum() + mass[change == 0].sum() / 2)
        acceleration = (n - 2 * x) / (6 * np.sqrt(n * x * (n - x)))
        levels = special.ndtr(bias + (bias + z) / np.maximum(1 - acceleration * (bias + z), 1e-12))
    order = np.argsort(change)
    ends = change[order][np.searchsorted(mass[order].cumsum(), levels - 1e-12)]
    if kind == "normal":
        spread = np.sqrt(mass @ (change - mass @ change) ** 2)
        ends = z * (spread if lost <= MOST_NOT_FINITE else np.nan)
    elif kind in ("basic", "studentized"):
        ends = -ends[::-1] * (error if kind == "studentized" else 1)
    lower, upper = x / n * np.exp(ends)
    return lower, upper, lost
