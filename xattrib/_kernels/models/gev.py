"""The generalised extreme value distribution: Gumbel's law, with a shape."""

from xattrib._kernels.models.gumbel import density, exceedance, log_hazard, variate
from xattrib._runtime.compile import inner

__all__ = ["density", "exceedance", "log_hazard", "start", "variate"]


@inner
def start(skewness: float, lowest: float) -> tuple[float, float, float]:
    """The shape that has this skewness, with its mean and spread, for a fit to start from.

    All three are quadratics, which are close to the true moments for shapes from -0.5 to 0.15.
    """
    skewness = min(max(skewness, -0.7), 2.5)
    shape = -0.277 + skewness * (0.31 - 0.06 * skewness)
    return shape, 0.577 + shape * (0.99 + 0.6 * shape), 1.283 + shape * (1.65 + 1.9 * shape)
