"""Counts beside a fit, in one profile with it.

Their one parameter is an angle whose squared sine is the probability. In those terms a count of
none or of all has a maximum like any other.
"""

import math

from xattrib._runtime.compile import inner


@inner
def log_likelihood(events: float, size: float, angle: float) -> tuple[float, float, float]:
    """The log-likelihood of a count, with its two derivatives by the angle."""
    value = first = second = 0.0
    sine, cosine = math.sin(angle), math.cos(angle)
    for count, root, change in ((events, sine, cosine), (size - events, cosine, -sine)):
        if count:
            value += 2 * count * math.log(abs(root))
            first += 2 * count * change / root
            second -= 2 * count / (root * root)
    return value, first, second


@inner
def log_hazard(angle: float) -> tuple[float, float, float]:
    """log(-log(1 - p)), with its two derivatives by the angle."""
    tangent = math.tan(angle)
    hazard = math.log1p(tangent**2)
    first = 2 * tangent / hazard
    return math.log(hazard), first, 2 * (1 + tangent**2) / hazard - first * first


@inner
def maximum(events: float, size: float) -> tuple[float, float]:
    """An angle just inside the range, for a search to start from, and the log-likelihood."""
    angle = math.asin(math.sqrt(min(max(events, 0.01), size - 0.01) / size))
    if not 0 < events < size:
        return angle, 0.0
    return angle, events * math.log(events / size) + (size - events) * math.log1p(-events / size)
