"""The log of the probability that both events occur, which stays accurate however small it is.

At a correlation of -1 the probability is max(0, p + q - 1), and its derivative by the correlation
is elementary. So

    P = max(0, p + q - 1) + (1/2π) ∫ (1 + ηQ(u))^(-1/2η) / cosh u du,    from -∞ to r.

Nothing is subtracted. The log of the integrand is concave, so it has one peak, and panels that
walk down from there miss nothing.
"""

import math

import numpy as np
from scipy import special

from xattrib._runtime.compile import kernel, steering

_POINTS, _WEIGHTS = special.roots_sh_legendre(8)
_PANEL_FALL = 4.0  # the most that the log of the integrand falls within one panel
_WHOLE_FALL = 28.0


@steering
def _height(u: float, a: float, b: float, eta: float, unit: float) -> float:
    """The log of the integrand, less a constant. For a t copula, Q is in multiples of 1/unit."""
    up = math.exp(2 * u)
    varying = a / up + b * up
    fall = math.log(unit + eta * (a + b + varying)) / eta if eta else varying
    return u - math.log(1 + up) - fall / 2


@steering
def _peak(r: float, a: float, b: float, eta: float, unit: float) -> float:
    """Where the integrand is highest, up to r. It is found by halving."""
    low, high, u = -50.0, r, r
    while high - low > 1e-13:
        up = math.exp(2 * u)
        spread = unit + eta * (a + b + a / up + b * up) if eta else 1.0
        is_rising = (1 - up) / (1 + up) > (b * up - a / up) / spread
        low, high = (u, high) if is_rising else (low, u)
        u = (low + high) / 2
    return low


@kernel
def _integrate(rows: np.ndarray, out: np.ndarray) -> None:
    """The log of each integral, from rows of r, a, b, η and the unit."""
    for i in range(len(rows)):
        r, a, b, eta, unit = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4]
        out[i] = np.nan
        if not math.isfinite(r + a + b + eta):
            continue
        peak = _peak(r, a, b, eta, unit)
        top, total = _height(peak, a, b, eta, unit), 0.0
        for direction in range(-1, 2, 2):
            u, height, step = peak, top, float(direction)
            for _ in range(300):
                if (direction > 0 and u > r - 1e-15) or height < top - _WHOLE_FALL:
                    break
                step = min(step, r - u)
                following = _height(u + step, a, b, eta, unit)
                if following < height - _PANEL_FALL:
                    step /= 2
                    continue
                for k in range(len(_POINTS)):
                    fall = _height(u + step * _POINTS[k], a, b, eta, unit) - top
                    total += abs(step) * _WEIGHTS[k] * math.exp(min(fall, 1.0))
                u, height, step = u + step, following, direction * min(1.5 * abs(step), 1.0)
        out[i] = top + math.log(total / math.pi)


def _log_size(log_tail: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """The log of the t score with this tail of at most a half, even where the score overflows."""
    half = 0.5 / eta
    leading = (log_tail + np.log(2 * half) + special.betaln(half, 0.5)) / half
    exact = np.log(special.betaincinv(half, 0.5, (2 * np.exp(log_tail)).clip(None, 1)))
    log_share = np.where(leading < -25, leading, exact)  # of ν in ν + t²
    return (np.log(-np.expm1(log_share) / eta) - log_share) / 2


@np.errstate(all="ignore")
def log_probability(logs: np.ndarray, r: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """The log probability that both events happen.

    `logs` has a first axis of the two events' own log probabilities. The others broadcast.
    """
    log_rest = np.log(-np.expm1(logs))
    sign, log_tail = np.where(logs < log_rest, 1, -1), np.minimum(logs, log_rest)
    if (eta > 0).any():
        sizes = _log_size(log_tail, eta)
        largest = sizes.max(0).clip(0)
        x, y = sign * np.exp(sizes - largest)
        unit, constant = np.exp(-2 * largest), -largest / eta
    else:
        x, y = -sign * special.ndtri_exp(log_tail)
        unit, constant = np.ones_like(x), -(x * x + y * y) / 4
    rows = np.stack(np.broadcast_arrays(r, (x + y) ** 2 / 4, (x - y) ** 2 / 4, eta, unit), -1)
    integral = np.empty(rows.shape[:-1])
    _integrate(np.ascontiguousarray(rows).reshape(-1, 5), integral.reshape(-1))
    rarer = logs.min(0)
    least = np.log((np.exp(rarer) + np.expm1(logs.max(0))).clip(0))
    log_joint = np.minimum(np.logaddexp(least, integral + constant), rarer)
    is_settled = np.isinf(log_tail).any(0) & ~np.isnan(r)  # one event is certain or impossible
    return np.where(is_settled, rarer, log_joint)
