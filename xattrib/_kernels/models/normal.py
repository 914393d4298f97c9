"""The normal distribution, which the lognormal model fits to the logarithms."""

import math

import numpy as np
from scipy import special

from xattrib._runtime.compile import fused, inner

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_FAR = 35  # beyond this erfc underflows, and an asymptotic series takes over


@fused
def density(h: float, d: float, e: float) -> tuple[float, float, float]:
    return -d * (h * h / 2 + _LOG_ROOT_TWO_PI), -d * h, -d


@inner
def log_hazard(h: float) -> tuple[float, float, float]:
    w = 1 / (h * h)
    if abs(h) < _FAR:
        log_tail = math.log(math.erfc(abs(h) / math.sqrt(2)) / 2)
    else:
        series = math.log1p(w * (-1 + w * (3 + w * (-15 + w * 105))))
        log_tail = series - h * h / 2 - math.log(abs(h)) - _LOG_ROOT_TWO_PI
    if h > _FAR:
        return log_tail, -h * (1 + w * (1 - w * (2 - 10 * w))), w - 1
    log_below = math.log1p(-math.exp(log_tail)) if h > 0 else log_tail
    mills = math.exp(-h * h / 2 - _LOG_ROOT_TWO_PI - log_below)
    first = mills / log_below
    return math.log(-log_below), first, -first * (h + mills + first)


@inner
def start(skewness: float, lowest: float) -> tuple[float, float, float]:
    return 0.0, 0.0, 1.0


def variate(probability: np.ndarray) -> np.ndarray:
    return -special.ndtri(probability)


def exceedance(h: np.ndarray) -> np.ndarray:
    return special.ndtr(-h)
