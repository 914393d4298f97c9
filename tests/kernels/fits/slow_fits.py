"""Profiles of the GEV and point-process likelihoods by exhaustive search."""

import numba
import numpy as np
from scipy import interpolate

GOLDEN = (5**0.5 - 1) / 2
SHAPES = np.linspace(-1, 1, 40)
LOG_HAZARDS = np.concatenate([np.linspace(-40, -8.2, 50), np.linspace(-8, 2.5, 220)])


@numba.njit(error_model="numpy")
def _likelihood(values, level, blocks, location, scale, shape):
    """A level of NaN means block maxima."""
    total = 0.0
    for value in values:
        t = 1 + shape * (value - location) / scale
        if t <= 0:
            return -1e300 * (1 + abs(t) / (1 + abs(t)))
        total -= np.log(scale) + (1 + 1 / shape) * np.log(t)
        if np.isnan(level):
            total -= t ** (-1 / shape)
    if not np.isnan(level):
        t = 1 + shape * (level - location) / scale
        total -= blocks * t ** (-1 / shape) if t > 0 else 1e300
    return total


@numba.njit(error_model="numpy")
def _over_scales(values, level, blocks, threshold, log_hazard, shape):
    """With a log hazard of -inf, the threshold is the end point."""
    reach = np.expm1(-shape * log_hazard) / shape
    ends = values.max() if shape < 0 else values.min() if np.isnan(level) else level
    least = max(shape * (threshold - ends) / np.exp(-shape * log_hazard), 0.0)
    if np.isinf(log_hazard):
        if shape > 0 or threshold < ends:
            return -np.inf
        least = 0.0

    def height(log_excess):
        scale = least + np.exp(log_excess)
        return _likelihood(values, level, blocks, threshold - scale * reach, scale, shape)

    low, high = np.log(values.std()) - 22, np.log(values.std()) + 9
    a, b = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_a, at_b = height(a), height(b)
    for _ in range(33):
        if at_a > at_b + 1e-9:
            high, b, at_b = b, a, at_a
            a = high - GOLDEN * (high - low)
            at_a = height(a)
        else:
            low, a, at_a = a, b, at_b
            b = low + GOLDEN * (high - low)
            at_b = height(b)
    return max(at_a, at_b)


@numba.njit(error_model="numpy")
def _over_shapes(values, level, blocks, threshold, log_hazard):
    """Try every shape of the grid, and then ever closer ones on each side of the best."""
    best, best_shape = -np.inf, SHAPES[0]
    for shape in SHAPES:
        height = _over_scales(values, level, blocks, threshold, log_hazard, shape)
        if height > best:
            best, best_shape = height, shape
    step = SHAPES[1] - SHAPES[0]
    for _ in range(8):
        step *= 0.51  # a half could land on a shape of 0
        for shape in (max(best_shape - step, -1.0), min(best_shape + step, 1.0)):
            height = _over_scales(values, level, blocks, threshold, log_hazard, shape)
            if height > best:
                best, best_shape = height, shape
    return best


def profile(sample, threshold, quantile=None):
    """Log probabilities, from -inf up, and the greatest log-likelihood found at each."""
    level = np.nan if quantile is None else np.quantile(sample, quantile)
    values = sample if quantile is None else sample[sample > level]
    hazards = np.append(-np.inf, LOG_HAZARDS)
    heights = [_over_shapes(values, level, len(sample), threshold, each) for each in hazards]
    ends = values.max() + (threshold - values.max()) * np.linspace(1e-3, 1, 30) ** 3
    for end in ends if threshold > values.max() else ():
        heights[0] = max(heights[0], _over_shapes(values, level, len(sample), end, -np.inf))
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(-np.exp(hazards))), np.array(heights)


def ratio_interval(factual, counterfactual, highest, cutoff=2.705543):
    """The log ratios on the grid whose deviance is within the cutoff, and the deviance of 1."""
    deviance = 2 * (highest - factual[1][:, None] - counterfactual[1])
    with np.errstate(invalid="ignore"):
        ratios = (factual[0][:, None] - counterfactual[0])[deviance <= cutoff]
    ends = (-np.inf, np.inf) if np.isnan(ratios).any() else (ratios.min(), ratios.max())
    return ends, deviance.diagonal().min()


def _between_points(profile):
    """The profile at log probabilities that are 0.0002 apart, by interpolation."""
    logs, heights = profile
    fine = np.arange(logs[1], logs[-1], 2e-4)
    curve = interpolate.PchipInterpolator(logs[1:], heights[1:].clip(heights.max() - 50))
    return np.append(-np.inf, fine), np.append(heights[0], curve(fine))


def _greatest_log_ratio(top, bottom, floor):
    """Pair each probability of `top` with the least of `bottom` that keeps them above the floor."""
    least = np.searchsorted(np.maximum.accumulate(bottom[1]), floor - top[1])
    possible = least < len(bottom[1])
    with np.errstate(invalid="ignore"):
        ratios = top[0][possible] - bottom[0][least[possible]]
    return np.inf if np.isnan(ratios).any() else ratios.max()


def interpolated_interval(factual, counterfactual, highest, cutoff=2.705543):
    """The ends of `ratio_interval`, without the error that comes of the steps of its grid."""
    factual, counterfactual = _between_points(factual), _between_points(counterfactual)
    floor = highest - cutoff / 2
    return (
        -_greatest_log_ratio(counterfactual, factual, floor),
        _greatest_log_ratio(factual, counterfactual, floor),
    )


@numba.njit(error_model="numpy")
def walk_trend(values, covariate, start, floor, threshold, climates, steps):
    """Wander over a GEV trend's fits whose log-likelihood is above the floor.

    A fit is (location, scale, shape, slope). Return the probabilities of each in both climates.
    The walk leans towards each of four extremes in turn.
    """
    np.random.seed(0)  # noqa: NPY002
    chances, path = np.zeros((steps, 2)), np.zeros((steps, 4))
    here, before, before_score = start.copy(), np.zeros(2), -np.inf
    for step in range(steps):
        aim = 5 * step // steps
        move = np.random.normal(0, 0.03, 4)  # noqa: NPY002
        if aim:
            first, second = np.random.randint(0, steps // 5, 2)  # noqa: NPY002
            move = (path[first] - path[second]) * 10 ** np.random.uniform(-2, 0)  # noqa: NPY002
        trial = here + move * (step > 0)
        location, scale, shape, slope = trial
        shifted = values - slope * covariate
        inside = scale > 0 and abs(shape) <= 1
        if inside and _likelihood(shifted, np.nan, 1, location, scale, shape) >= floor:
            ends = 1 + shape * (threshold - location - slope * climates) / scale
            found = -np.expm1(-(np.maximum(ends, 0) ** (-1 / shape)))
            ratio = np.log(found[0] / found[1])
            score = (0.0, -8 * ratio, 8 * ratio, -30 * ends[0], 30 * ends[1])[aim]
            fresh = aim != 5 * (step - 1) // steps or np.isnan(before_score)
            if fresh or score >= before_score + np.log(np.random.random()):  # noqa: NPY002
                here, before, before_score = trial, found, score
        chances[step], path[step] = before, here
    return chances
