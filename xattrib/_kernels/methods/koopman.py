"""Koopman's interval: the ratios at which Pearson's statistic is at most z².

Given a ratio, the likelihood is highest at p_F = (x - s)/(n - s) and p_C = (y + s)/(m + s), where
the Lagrange multiplier s is a number of events shifted from one ensemble to the other. There,

    Pearson's statistic = s² [(1 - x/n)/(x - s) + (1 - y/m)/(y + s)],

which is convex in s, so a bound is the root of a cubic that Newton's method cannot miss.
"""

import math

import numpy as np

from xattrib._kernels.intervals import LOWER, TEST, UPPER
from xattrib._runtime.compile import inlined, inner, kernel

_ROUNDS = 5  # Newton steps that every outcome takes, in vectors. The rare slow one then goes on.
_BLOCK = 256


@inlined
def _first_shift(x: float, n: float, y: float, m: float, cutoff: float) -> float:
    """A shift to start from.

    Either term alone reaches the cutoff later than their sum does.
    """
    a, b = (n - x) / n, (m - y) / m
    by_factual = 2 * x * cutoff / (cutoff + math.sqrt(cutoff * (cutoff + 4 * a * x)))
    by_counterfactual = (cutoff + math.sqrt(cutoff * (cutoff + 4 * b * y))) / (2 * b)
    return by_counterfactual if a == 0 else min(by_factual, by_counterfactual)


@inlined
def _step(x: float, n: float, y: float, m: float, cutoff: float, s: float) -> float:
    left, right = x - s, y + s
    u, v = (n - x) * m * right, (m - y) * n * left
    excess = s * s * (u + v) - cutoff * n * m * left * right
    step = excess * left * right / (s * (u * right * (x + left) + v * left * (y + right)))
    return step if 0 < x < n else 0.0


@inner
def _refined(x: float, n: float, y: float, m: float, cutoff: float, s: float) -> float:
    for _ in range(60):
        step = _step(x, n, y, m, cutoff, s)
        s -= step
        if not step > 1e-8 * min(s, abs(x - s)):
            break
    return s


@inner
def shift(x: float, n: float, y: float, m: float, cutoff: float) -> float:
    """The shift at which the statistic reaches the cutoff. It can exceed x only where x = n."""
    return _refined(x, n, y, m, cutoff, _first_shift(x, n, y, m, cutoff))


@inlined
def _lower_bound(x: float, n: float, y: float, m: float, cutoff: float, s: float) -> float:
    if x == 0:
        return 0.0
    if x < n:
        return (x - s) * (m + s) / ((n - s) * (y + s))
    if s < n:  # p_F stays at 1
        return (m + s) / (y + s)
    unspent = cutoff - n * n * (m - y) / (m * (y + n))
    return n / (n + unspent) * (m + n) / (y + n)


@kernel
def of_counts(outcomes: np.ndarray, rate: float, z: float, out: np.ndarray) -> None:
    room, cutoff = np.empty((6, 2 * _BLOCK)), z * z
    x, n, y, m, s, step = room[0], room[1], room[2], room[3], room[4], room[5]
    for first in range(0, len(outcomes), _BLOCK):
        block, rows = outcomes[first : first + _BLOCK], out[first : first + _BLOCK]
        size = len(block)
        for i in range(size):  # an upper bound is one over the lower bound of the swapped outcome
            for k in range(4):
                room[k, i] = room[k ^ 2, size + i] = block[i, k]
        for i in range(2 * size):
            s[i] = _first_shift(x[i], n[i], y[i], m[i], cutoff)
        for _ in range(_ROUNDS):
            for i in range(2 * size):
                step[i] = _step(x[i], n[i], y[i], m[i], cutoff, s[i])
            for i in range(2 * size):
                s[i] -= step[i]
        for i in range(2 * size):
            if step[i] > 1e-8 * min(s[i], abs(x[i] - s[i])):
                s[i] = _refined(x[i], n[i], y[i], m[i], cutoff, s[i])
        for i in range(2 * size):
            s[i] = _lower_bound(x[i], n[i], y[i], m[i], cutoff, s[i])
        for i in range(size):
            events, members = x[i] + y[i], n[i] + m[i]
            spread = math.sqrt(n[i] * m[i] * events * (1 - events / members))
            rows[i, LOWER], rows[i, UPPER] = s[i], 1 / s[size + i]
            rows[i, TEST] = 0.0 if events == members else (x[i] * m[i] - y[i] * n[i]) / spread
