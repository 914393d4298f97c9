"""The empirical likelihood of one ensemble's probability at another's level for a period.

Each possible threshold gives a count in both ensembles. The first count's deviance against
1/period uses up part of the cutoff, and the rest is left for the second ensemble's probability.
"""

import math

import numpy as np

from xattrib._kernels.intervals import LOWER, TEST, UPPER
from xattrib._runtime.compile import inner, kernel


@inner
def _deviance(events: int, size: int, p: float) -> float:
    half = events * math.log(events / (size * p)) if events else 0.0
    others = size - events
    return 2 * (half + (others * math.log(others / (size * (1 - p))) if others else 0.0))


@inner
def _lowest(events: int, size: int, cutoff: float) -> float:
    """The least probability whose deviance is within the cutoff, by halving a range of log p."""
    if events == 0:
        return 0.0
    high = math.log(events / size)
    low = high - 1 - cutoff / 2
    for _ in range(45):
        middle = (low + high) / 2
        outside = _deviance(events, size, math.exp(middle)) > cutoff
        low, high = (middle, high) if outside else (low, middle)
    return math.exp(high)


@inner
def _interval(anchor: np.ndarray, other: np.ndarray, p: float, z: float, out: np.ndarray) -> None:
    """The likelihood-ratio interval of one cell at one period.

    Both ensembles are sorted. The threshold falls through their values, counting as it goes.
    """
    n, m, x, y = anchor.size, other.size, 0, 0
    lowest, highest, least = np.inf, -np.inf, np.inf
    spent = _deviance(0, n, p)
    while spent < least or spent <= z * z or x < n * p:
        if spent < least:
            least = min(least, spent + _deviance(y, m, p))
        spare = z * z - spent
        if spare >= 0 and (y <= lowest * m or _deviance(y, m, lowest) < spare):
            lowest = min(lowest, _lowest(y, m, spare))
        if spare >= 0 and (y >= highest * m or _deviance(y, m, highest) < spare):
            highest = max(highest, 1 - _lowest(m - y, m, spare))
        if x == n and y == m:
            break
        value = max(anchor[n - 1 - x] if x < n else -np.inf, other[m - 1 - y] if y < m else -np.inf)
        while x < n and anchor[n - 1 - x] == value:
            x += 1
        while y < m and other[m - 1 - y] == value:
            y += 1
        spent = _deviance(x, n, p)
    if lowest <= highest:
        out[LOWER], out[UPPER] = math.log(lowest), math.log(highest)
        out[TEST] = math.sqrt(max(least, 0.0))


@kernel
def fill(
    anchor: np.ndarray,
    other: np.ndarray,
    sizes: np.ndarray,
    periods: np.ndarray,
    wanted: np.ndarray,
    z: float,
    out: np.ndarray,
) -> None:
    """The bounds of the other ensemble's log probability, and the size of the test statistic."""
    for cell in range(len(out)):
        first, second = anchor[cell, : sizes[cell, 0]], other[cell, : sizes[cell, 1]]
        for question in range(periods.shape[1]):
            if wanted[cell, question]:
                _interval(first, second, 1 / periods[cell, question], z, out[cell, question])
