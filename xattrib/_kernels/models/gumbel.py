"""The Gumbel distribution, F(h) = exp(-exp(-h))."""

import numpy as np

from xattrib._kernels.fits import elementary
from xattrib._runtime.compile import fused, inner


@fused
def density(h: float, d: float, e: float) -> tuple[float, float, float]:
    expected = e * elementary.exp(-h)
    return -d * h - expected, expected - d, -expected


@inner
def log_hazard(h: float) -> tuple[float, float, float]:
    return -h, -1.0, 0.0


@inner
def start(skewness: float, lowest: float) -> tuple[float, float, float]:
    return 0.0, 0.577, 1.283


def variate(probability: np.ndarray) -> np.ndarray:
    return -np.log(-np.log1p(-probability))


def exceedance(h: np.ndarray) -> np.ndarray:
    return -np.expm1(-np.exp(-h))
