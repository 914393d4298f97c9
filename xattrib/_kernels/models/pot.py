"""Peaks over a level, as a point process whose block maxima have a GEV distribution.

Gumbel's density serves through its weights. Each of k peaks has d = 1 and e = 0, and one more
column holds the level, with d = 0 and e = k.

That makes the number of peaks Poisson. In the exact model it is binomial: a value is beyond h with
the probability x = c exp(-h), where c is the *chance* at h = 0. A level's weight is then c times
its number of values that are no peaks, and each of those adds log(1 - x) in place of -x.
"""

import math

import numpy as np

from xattrib._kernels.models.gumbel import density, exceedance, log_hazard, variate
from xattrib._runtime.compile import inner

__all__ = ["density", "exceedance", "log_hazard", "start", "variate"]


@inner
def start(skewness: float, lowest: float) -> tuple[float, float, float]:
    """The moments of a generalised Pareto distribution above the level, which is the lowest."""
    shape = min(max((1 - lowest**2) / 2, -0.5), 0.5)
    mean = 1 / (1 - shape)
    return shape, mean, -mean / lowest


@inner
def beyond_poisson(h: float, e: float, chance: float) -> tuple[float, float, float]:
    """What a level's column gains in the exact model, and the two derivatives of that by h."""
    if not e > 0:
        return 0.0, 0.0, 0.0
    x, values = chance * math.exp(-h), e / chance
    if not x < 1:
        return -np.inf, 0.0, 0.0
    odds = x / (1 - x)
    return values * (math.log1p(-x) + x), values * odds * x, -values * (odds / (1 - x) - x)


@inner
def exact_log_hazard(h: float, chance: float) -> tuple[float, float, float]:
    """The exact model's `log_hazard`, which is log(-log(1 - x)/c)."""
    x = chance * math.exp(-h)
    if x < 1e-12:
        return -h, -1.0, 0.0
    if x >= 1:
        return np.inf, 0.0, 0.0
    hazard = -math.log1p(-x)
    rate = x / ((1 - x) * hazard)
    return math.log(hazard / chance), -rate, rate * (1 / (1 - x) - rate)


def poisson_chance(exact: np.ndarray, per_block: float) -> np.ndarray:
    """1 - exp(-Λ), for the Λ that gives a block of independent values this exact probability."""
    return -np.expm1(per_block * np.expm1(np.log1p(-exact) / per_block))
