"""The ideal bootstrap of counts: an exact sum over the two resampled binomial counts.

A quantile is found without sorting or keeping all the replicates. One pass sums their mass in bins,
and a second sorts the few in the bin that holds the quantile.
"""

import math

import numpy as np

from xattrib._kernels.counts import binomial
from xattrib._kernels.intervals import LOWER, MOST_NOT_FINITE, NOT_FINITE, UPPER
from xattrib._kernels.methods import delta
from xattrib._runtime.compile import inner, kernel

NORMAL, PERCENTILE, BASIC, STUDENTIZED, BCA = range(5)
KINDS = {
    "normal": NORMAL,
    "percentile": PERCENTILE,
    "basic": BASIC,
    "studentized": STUDENTIZED,
    "bca": BCA,
}

_BINS = 1024  # over eight standard errors either way, and one more for what is left out
_COUNT, _MASS, _LOG, _VARIANCE = range(4)  # the rows that describe one resampled count


@kernel
def _resampled(events: float, size: float, masses: np.ndarray) -> np.ndarray:
    first, stop = binomial.masses(int(size), events / size, masses)
    while masses[first] < 1e-14:
        first += 1
    while masses[stop - 1] < 1e-14:
        stop -= 1
    side = np.empty((4, stop - first))
    for i in range(stop - first):
        count = first + i
        side[_COUNT, i], side[_MASS, i] = count, masses[count]
        side[_LOG, i], side[_VARIANCE, i] = np.log(count / events), (size - count) / (count * size)
    return side


@inner
def _place(
    factual: np.ndarray,
    i: int,
    counterfactual: np.ndarray,
    error: float,
    keep: bool,
    values: np.ndarray,
    bins: np.ndarray,
) -> None:
    """Standardise and bin the replicates of one factual count. An error of 0 studentizes them."""
    log, variance, scale = factual[_LOG, i], factual[_VARIANCE, i], 1 / error
    if error:
        for j in range(values.size):
            values[j] = (log - counterfactual[_LOG, j]) * scale
    else:
        for j in range(values.size):
            values[j] = (log - counterfactual[_LOG, j]) / math.sqrt(
                variance + counterfactual[_VARIANCE, j]
            )
    for j in range(values.size):
        value = values[j]
        used = (value == value) & (keep | (abs(value) < np.inf))
        place = min(max((value + 8) * (_BINS / 16), 0.0), _BINS - 1.0)
        bins[j] = np.int32(place if used else _BINS)


@kernel
def _quantiles(
    factual: np.ndarray,
    counterfactual: np.ndarray,
    error: float,
    keep: bool,
    low: float,
    high: float,
) -> tuple[np.ndarray, float]:
    """The replicates (value, x*, y*) at two levels, and the mass that was left out."""
    values, bins = np.empty(counterfactual.shape[1]), np.empty(counterfactual.shape[1], np.int32)
    mass, number = np.zeros(_BINS + 1), np.zeros(_BINS + 1, np.int64)
    for i in range(factual.shape[1]):
        _place(factual, i, counterfactual, error, keep, values, bins)
        for j in range(bins.size):
            mass[bins[j]] += factual[_MASS, i] * counterfactual[_MASS, j]
            number[bins[j]] += 1
    total = 0.0
    for k in range(_BINS):
        total += mass[k]
    wanted, needed = np.zeros(2, np.int64), np.empty(2)
    for end in range(2):
        left = ((high if end else low) - 1e-12) * total
        for k in range(_BINS):
            if number[k]:
                wanted[end], needed[end] = k, left
                left -= mass[k]
                if left <= 0:
                    break
    candidates = np.empty((2, 4, max(number[wanted[0]], number[wanted[1]])))
    sizes = np.zeros(2, np.int64)
    first, second = wanted[0], wanted[1]
    for i in range(factual.shape[1]):
        _place(factual, i, counterfactual, error, keep, values, bins)
        for j in range(bins.size):
            if bins[j] == first or bins[j] == second:
                for end in range(2):
                    if bins[j] == wanted[end]:
                        k = sizes[end]
                        candidates[end, 0, k], candidates[end, 1, k] = values[j], factual[_COUNT, i]
                        candidates[end, 2, k] = counterfactual[_COUNT, j]
                        candidates[end, 3, k] = factual[_MASS, i] * counterfactual[_MASS, j]
                        sizes[end] += 1
    picked = np.full((2, 3), np.nan)
    for end in range(2):
        for k in np.argsort(candidates[end, 0, : sizes[end]]):
            for column in range(3):
                picked[end, column] = candidates[end, column, k]
            needed[end] -= candidates[end, 3, k]
            if needed[end] <= 0:
                break
    return picked, mass[_BINS]


@inner
def _finite_variance(side: np.ndarray) -> float:
    total = first = second = 0.0
    for i in range(side.shape[1]):
        if side[_COUNT, i]:
            total += side[_MASS, i]
            first += side[_MASS, i] * side[_LOG, i]
            second += side[_MASS, i] * side[_LOG, i] ** 2
    return second / total - (first / total) ** 2


@inner
def _bias(factual: np.ndarray, counterfactual: np.ndarray, x: float, y: float, keep: bool) -> float:
    """The normal quantile of P(T* < T) + P(T* = T)/2. Whole numbers decide the ties."""
    total = below = 0.0
    for i in range(factual.shape[1]):
        a = factual[_COUNT, i]
        for j in range(counterfactual.shape[1]):
            b = counterfactual[_COUNT, j]
            mass = factual[_MASS, i] * counterfactual[_MASS, j] * ((a + b if keep else a * b) > 0)
            total += mass
            below += mass * ((a * y < b * x) + 0.5 * (a * y == b * x))
    bias = 0.0
    for _ in range(12):  # Newton's method: the share is never far from a half
        density = math.exp(-bias * bias / 2) / math.sqrt(2 * math.pi)
        bias -= (math.erfc(-bias / math.sqrt(2.0)) / 2 - below / total) / density
    return bias


@inner
def _bca_level(z: float, bias: float, acceleration: float) -> float:
    shifted = bias + (bias + z) / max(1 - acceleration * (bias + z), 1e-12)
    return math.erfc(-shifted / math.sqrt(2.0)) / 2


@kernel
def fill(
    outcomes: np.ndarray, rate: float, z: float, out: np.ndarray, kind: int, keep: bool, most: int
) -> None:
    masses = np.empty(most + 1)
    for row in range(len(outcomes)):
        x, n, y, m = outcomes[row, 0], outcomes[row, 1], outcomes[row, 2], outcomes[row, 3]
        out[row, NOT_FINITE] = 1 - (1 - (1 - x / n) ** n) * (1 - (1 - y / m) ** m)
        ratio, error = x * m / (y * n), delta.standard_error(x, n, y, m)
        if math.isnan(error):
            continue
        factual, counterfactual = _resampled(x, n, masses), _resampled(y, m, masses)
        if kind == NORMAL:
            if out[row, NOT_FINITE] <= MOST_NOT_FINITE:
                margin = math.exp(
                    z * math.sqrt(_finite_variance(factual) + _finite_variance(counterfactual))
                )
                out[row, LOWER], out[row, UPPER] = ratio / margin, ratio * margin
            continue
        low, high = rate, 1 - rate
        if kind == BCA:
            skew = (1 - x / n) * (1 - 2 * x / n) / x**2 - (1 - y / m) * (1 - 2 * y / m) / y**2
            bias, acceleration = _bias(factual, counterfactual, x, y, keep), skew / (6 * error**3)
            low, high = _bca_level(-z, bias, acceleration), _bca_level(z, bias, acceleration)
        pivots = kind == STUDENTIZED
        picked, left_out = _quantiles(
            factual, counterfactual, 0.0 if pivots else error, keep and not pivots, low, high
        )
        for end in range(2):
            value, a, b = picked[end, 0], picked[end, 1], picked[end, 2]
            # Bounds come from whole numbers where they can, so that a bound of 1 is exactly 1.
            if pivots:
                out[row, UPPER - end] = ratio * math.exp(-error * value)
                out[row, NOT_FINITE] = left_out
            elif kind == BASIC:
                out[row, UPPER - end] = x * x * m * b / (y * y * n * a)
            else:
                out[row, LOWER + end] = a * m / (b * n)
