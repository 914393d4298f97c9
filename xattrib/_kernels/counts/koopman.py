"""Koopman's interval: the ratios at which Pearson's statistic is at most z².

Given a ratio, the likelihood is highest at p_F = (x - s)/(n - s) and p_C = (y + s)/(m + s), where
the Lagrange multiplier s is a number of events shifted from one ensemble to the other. There,

    Pearson's statistic = s² [(1 - x/n)/(x - s) + (1 - y/m)/(y + s)],

which is convex in s, so a bound is the root of a cubic that Newton's method cannot miss.
"""

import math

import numpy as np

from xattrib._kernels.compile import inner, kernel
from xattrib._kernels.intervals import LOWER, TEST, UPPER


@inner
def shift(x: float, n: float, y: float, m: float, cutoff: float) -> float:
    """The shift at which the statistic reaches the cutoff. It can exceed x only where x = n."""
    a, b = (n - x) / n, (m - y) / m
    # Either term alone reaches the cutoff later than their sum does.
    by_factual = 2 * x * cutoff / (cutoff + math.sqrt(cutoff * (cutoff + 4 * a * x)))
    by_counterfactual = (cutoff + math.sqrt(cutoff * (cutoff + 4 * b * y))) / (2 * b)
    if a == 0:
        return by_counterfactual
    s = min(by_factual, by_counterfactual)
    for _ in range(60):
        left, right = x - s, y + s
        u, v = a * right, b * left
        excess = s * s * (u + v) - cutoff * left * right
        step = excess * left * right / (s * (u * right * (x + left) + v * left * (y + right)))
        s -= step
        if step < 1e-8 * min(s, left):
            break
    return s


@inner
def lower_bound(x: float, n: float, y: float, m: float, cutoff: float) -> float:
    if x == 0:
        return 0.0
    s = shift(x, n, y, m, cutoff)
    if x < n:
        return (x - s) * (m + s) / ((n - s) * (y + s))
    if s < n:  # p_F stays at 1
        return (m + s) / (y + s)
    unspent = cutoff - n * n * (m - y) / (m * (y + n))
    return n / (n + unspent) * (m + n) / (y + n)


@kernel
def fill(outcomes: np.ndarray, rate: float, z: float, out: np.ndarray) -> None:
    for i in range(len(outcomes)):
        x, n, y, m = outcomes[i, 0], outcomes[i, 1], outcomes[i, 2], outcomes[i, 3]
        out[i, LOWER] = lower_bound(x, n, y, m, z * z)
        out[i, UPPER] = 1 / lower_bound(y, m, x, n, z * z)
        if x == n and y == m:
            out[i, TEST] = 0.0
        else:
            out[i, TEST] = (x * m - y * n) / math.sqrt(n * m * (x + y) * (1 - (x + y) / (n + m)))
