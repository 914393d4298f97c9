"""What is asked of a fit, with its gradient and Hessian by the parameters.

Each term starts from the residual z and its derivatives, and `_chain` carries them through one
function after another: to the log hazard, and from there to the log probability.
"""

import math

import numpy as np

from xattrib._kernels.fits import formulas, layout
from xattrib._kernels.fits.layout import (
    ALPHA,
    ARGUMENT,
    BETA,
    CLIMATE,
    SHAPE,
    SLOPES,
    Problem,
    Target,
)
from xattrib._kernels.fits.likelihood import reduced
from xattrib._kernels.models import binomial, pot
from xattrib._runtime.compile import steering

_NO_SHAPE = (0.0, 0.0, 0.0)  # the derivatives by ξ of a function that does not depend on it


@steering
def _chain(
    gradient: np.ndarray,
    hessian: np.ndarray,
    by_inner: tuple[float, float],
    by_shape: tuple[float, float, float],
) -> None:
    """Turn the derivatives of v into those of f(v, ξ), given (f_v, f_vv) and (f_ξ, f_ξξ, f_vξ)."""
    for j in range(gradient.size):
        for k in range(gradient.size):
            hessian[j, k] = by_inner[0] * hessian[j, k] + by_inner[1] * gradient[j] * gradient[k]
    for j in range(gradient.size):
        hessian[j, SHAPE] += by_shape[2] * gradient[j]
        hessian[SHAPE, j] += by_shape[2] * gradient[j]
        gradient[j] *= by_inner[0]
    gradient[SHAPE] += by_shape[0]
    hessian[SHAPE, SHAPE] += by_shape[1]


@steering
def _narrowed(
    info: np.record,
    theta: np.ndarray,
    z: float,
    climate: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> float:
    """Multiply the shift form's z by exp(-δ·s) in its derivatives, and return that factor."""
    exponent = 0.0
    for j in range(info.linear, theta.size):
        exponent -= theta[j] * climate[j - SLOPES]
    factor = math.exp(exponent)
    for j in range(theta.size):
        gradient[j] *= factor * (z if j >= info.linear else 1.0)
    for j in range(info.linear, theta.size):
        for k in range(j + 1):
            hessian[j, k] = hessian[k, j] = -climate[j - SLOPES] * gradient[k]
    return factor


@steering
def _residual(
    info: np.record,
    theta: np.ndarray,
    y: float,
    climate: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> tuple[float, float]:
    """z at the value y, and dz/dy."""
    effect = 0.0
    for j in range(theta.size):
        gradient[j] = -climate[j - SLOPES] if j >= SLOPES else 0.0
        effect += gradient[j] * theta[j] if j < theta.size - info.spreads else 0.0
        for k in range(theta.size):
            hessian[j, k] = 0.0
    gradient[ALPHA], gradient[BETA], beta = -1.0, y, theta[BETA]
    if not info.scaled:
        z = beta * y - theta[ALPHA] + effect
        factor = _narrowed(info, theta, z, climate, gradient, hessian) if info.spreads else 1.0
        return z * factor, beta * factor
    zero = info.centre / info.spread
    size = (y + zero) * math.exp(effect)
    gradient[BETA] = size - zero
    for j in range(SLOPES, theta.size):
        hessian[j, BETA] = hessian[BETA, j] = -size * climate[j - SLOPES]
        gradient[j] *= beta * size
        for k in range(SLOPES, theta.size):
            hessian[j, k] = -gradient[j] * climate[k - SLOPES]
    return beta * (size - zero) - theta[ALPHA], beta * math.exp(effect)


@steering
def log_probability(log_hazard: float) -> tuple[float, float, float]:
    """log(1 - exp(-hazard)) and its two derivatives."""
    if log_hazard < -40:
        return log_hazard, 1.0, 0.0
    if log_hazard > 6.5:
        return 0.0, 0.0, 0.0
    hazard = math.exp(log_hazard)
    odds = math.expm1(hazard)
    first = hazard / odds
    return -math.log1p(1 / odds), first, first * (1 - hazard - first)


@steering
def _unreduced(h: float, shape: float) -> tuple[float, float, float]:
    """The residual z whose reduced variate is h, and its two derivatives by ξ."""
    z = math.expm1(shape * h) / shape if shape else h
    t = math.exp(shape * h)
    _, h_s, h_ss = reduced(z, shape, shape * h)
    z_s = -t * h_s
    return z, z_s, z_s * (shape * z_s + 2 * z) / t - t * h_ss


@steering
def _log_slope(info: np.record, theta: np.ndarray, climate: np.ndarray, j: int) -> float:
    """The derivative of log(dz/dy) by parameter j."""
    return (j == BETA) / theta[BETA] if j < SLOPES else -climate[j - SLOPES] * (j >= info.linear)


@steering
def _level(
    info: np.record,
    theta: np.ndarray,
    variate: float,
    climate: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> float:
    """The level that has this reduced variate, in the data's units or else their logarithm."""
    z, z_s, z_ss = _unreduced(variate + info.offset, theta[SHAPE])
    at_zero, slope = _residual(info, theta, 0.0, climate, gradient, hessian)
    y = (z - at_zero) / slope
    # y is defined by residual(y, θ) = z(ξ), and is differentiated implicitly.
    _residual(info, theta, y, climate, gradient, hessian)
    gradient[SHAPE] = -z_s
    hessian[SHAPE, SHAPE] = -z_ss
    for j in range(theta.size):
        log_slope = _log_slope(info, theta, climate, j)
        for k in range(theta.size):
            hessian[j, k] -= log_slope * gradient[k]
            hessian[k, j] -= log_slope * gradient[k]
    _chain(gradient, hessian, (-info.sign * info.spread / slope, 0.0), _NO_SHAPE)
    return info.sign * (info.centre + info.spread * y)


@steering
def _unlogged(level: float, gradient: np.ndarray, hessian: np.ndarray) -> float:
    level = math.exp(level)
    _chain(gradient, hessian, (level, level), _NO_SHAPE)
    return level


@steering
def _parameter(
    info: np.record, theta: np.ndarray, term: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> float:
    """A parameter in the data's units. For a response, the climate is one unit of its covariate."""
    which, climate, beta, shape = term[ARGUMENT], term[CLIMATE:], theta[BETA], theta[SHAPE]
    if which == layout.LOCATION:
        return _level(info, theta, 0.0, climate, gradient, hessian)
    effect = 0.0
    for j in range(theta.size):
        gradient[j] = climate[j - SLOPES] if j >= SLOPES else 0.0
        effect += gradient[j] * theta[j]
        for k in range(theta.size):
            hessian[j, k] = 0.0
    if which >= layout.RESPONSE:
        if SLOPES + which - layout.RESPONSE >= info.linear:
            return effect
        unit = info.sign * info.spread / beta
        for j in range(SLOPES, theta.size):
            gradient[j] *= unit
            hessian[j, BETA] = hessian[BETA, j] = -gradient[j] / beta
        gradient[BETA], hessian[BETA, BETA] = -unit * effect / beta, 2 * unit * effect / beta**2
        return unit * effect
    effect = 0.0  # now on the log of the scale
    for j in range(SLOPES, theta.size):
        gradient[j] *= which == layout.SCALE and j >= info.linear
        effect += gradient[j] * theta[j]
    if which == layout.SHAPE_PARAMETER:
        gradient[SHAPE] = 1.0
        return shape
    if which == layout.SCALE:
        gradient[BETA], hessian[BETA, BETA], gradient[SHAPE] = -1 / beta, 1 / beta**2, info.offset
        log_scale = math.log(info.spread / beta) + shape * info.offset + effect
        return _unlogged(log_scale, gradient, hessian)
    # The dispersion is one over the size of the location in scales. An offset moves both.
    gradient[ALPHA], gradient[BETA] = 1.0, info.centre / info.spread
    plain, offset = theta[ALPHA] + beta * gradient[BETA], info.offset
    shrink = math.exp(-shape * offset)
    z, z_s, z_ss = _unreduced(-offset, shape)
    by_shape = -offset * shrink * plain - z_s, offset**2 * shrink * plain - z_ss, -offset * shrink
    _chain(gradient, hessian, (shrink, 0.0), by_shape)
    location = shrink * plain - z
    size = abs(location)
    _chain(gradient, hessian, (-1 / (size * location), 2 / size**3), _NO_SHAPE)
    return 1 / size


@steering
def first_parameter(problem: Problem, term: int) -> int:
    """Where the parameters of a term's sample begin."""
    return problem.priors.shape[1] * min(term, len(problem.info) - 1)


@steering
def _moving_threshold(problem: Problem, index: int, all_theta: np.ndarray) -> float:
    """The other term's level, standardised as a threshold for this one.

    Its derivatives go to the other term's slots.
    """
    anchor, width = 1 - index, all_theta.size // len(problem.info)
    at = first_parameter(problem, anchor)
    origin, info = problem.info[at // width], problem.info[first_parameter(problem, index) // width]
    gradient = problem.vectors[layout.TERM + anchor][:width]
    hessian = problem.matrices[layout.TERM + anchor]
    variate, climate = problem.terms[anchor, ARGUMENT], problem.terms[anchor, CLIMATE:]
    level = _level(origin, all_theta[at : at + width], variate, climate, gradient, hessian)
    if origin.logged and not info.logged:
        level = _unlogged(level, gradient, hessian)
    elif info.logged and not origin.logged:
        _chain(gradient, hessian, (1 / level, -1 / level**2), _NO_SHAPE)
        level = math.log(max(level, 0.0))
    _chain(gradient, hessian, (info.sign / info.spread, 0.0), _NO_SHAPE)
    return (info.sign * level - info.centre) / info.spread


@steering
def term(problem: Problem, index: int, kind: int, all_theta: np.ndarray) -> float:
    """One term, with its derivatives by its sample's parameters in the slots of that term."""
    at, width = first_parameter(problem, index), all_theta.size // len(problem.info)
    info, theta = problem.info[at // width], all_theta[at : at + width]
    gradient = problem.vectors[layout.TERM + index][:width]
    hessian = problem.matrices[layout.TERM + index]
    threshold, climate = problem.terms[index, ARGUMENT], problem.terms[index, CLIMATE:]
    if kind == layout.PARAMETER:
        return _parameter(info, theta, problem.terms[index], gradient, hessian)
    if kind == layout.LEVEL:
        level = _level(info, theta, problem.terms[index, ARGUMENT], climate, gradient, hessian)
        return _unlogged(level, gradient, hessian) if info.logged else level
    if problem.info[0].anchor and kind < layout.LEVEL:
        threshold = _moving_threshold(problem, index, all_theta)
    finite, shape = math.isfinite(threshold), theta[SHAPE]
    z, _ = _residual(info, theta, threshold if finite else 0.0, climate, gradient, hessian)
    z = z if finite else threshold
    t = 1 + shape * z
    by_z, by_shape = (0.0, 0.0), (0.0, 0.0, 0.0)
    if kind == layout.RESIDUAL:
        return z
    if kind == layout.SHAPE_ITSELF:
        value, by_shape = shape, (1.0, 0.0, 0.0)
    elif kind == layout.END:
        value, by_z, by_shape = t, (shape, 0.0), (z, 0.0, 1.0)
    elif info.counted:  # β is held at 0, so z is minus the angle, and the sign does not matter
        value, first, second = binomial.log_hazard(z)
        by_z = first, second
    elif not (finite and t > 0):  # beyond an end point
        value = -z * np.inf
    else:
        h, h_s, h_ss = reduced(z, shape, math.log(t)) if info.has_shape else (z, 0.0, 0.0)
        value, first, second = formulas.log_hazard(info.code, h)
        if info.exact:
            value, first, second = pot.exact_log_hazard(h, info.chance)
        value += info.offset
        by_z = first / t, (second - first * shape) / t**2
        if info.has_shape:
            by_both = (second * h_s - first * z / t) / t
            by_shape = first * h_s, second * h_s * h_s + first * h_ss, by_both
    _chain(gradient, hessian, by_z, by_shape)
    if kind == layout.LOG_P:
        value, first, second = log_probability(value)
        _chain(gradient, hessian, (first, second), _NO_SHAPE)
    return value


@steering
def reported(problem: Problem, index: int, kind: int, theta: np.ndarray) -> float:
    """A term at a fit. At a shape of -1 the largest value is the end point, despite rounding."""
    value = term(problem, index, kind, theta)
    on_edge = theta[first_parameter(problem, index) + SHAPE] == -1
    return -np.inf if kind == layout.LOG_P and on_edge and value < -28 else value


@steering
def _add_movement(problem: Problem, index: int, weight: float, all_theta: np.ndarray) -> None:
    """Add to ψ's derivatives what comes of this term's threshold y moving with the parameters.

    To raise y is to lower α, at a rate that δ does not change. So the term's derivatives by
    α give those by y.
    """
    gradient, hessian = problem.vectors[layout.PSI], problem.matrices[layout.PSI]
    width, climate = all_theta.size // len(problem.info), problem.terms[index, CLIMATE:]
    at, origin = first_parameter(problem, index), first_parameter(problem, 1 - index)
    info, theta = problem.info[at // width], all_theta[at : at + width]
    slot, moving = layout.TERM + index, layout.TERM + 1 - index
    rate = theta[BETA]
    for j in range(SLOPES, width if info.scaled else 0):
        rate *= math.exp(-theta[j] * climate[j - SLOPES])
    by_y = -rate * problem.vectors[slot, ALPHA]
    by_yy = rate * rate * problem.matrices[slot, ALPHA, ALPHA]
    for j in range(width):
        y_j = weight * problem.vectors[moving, j]
        gradient[origin + j] += by_y * y_j
        for k in range(width):
            curvature = by_y * weight * problem.matrices[moving, j, k]
            hessian[origin + j, origin + k] += curvature + by_yy * y_j * problem.vectors[moving, k]
            log_rate = _log_slope(info, theta, climate, k) if k < width - info.spreads else 0.0
            by_yk = by_y * log_rate - rate * problem.matrices[slot, ALPHA, k]
            hessian[origin + j, at + k] += by_yk * y_j
            hessian[at + k, origin + j] += by_yk * y_j


@steering
def target(problem: Problem, wanted: Target, theta: np.ndarray) -> float:
    """ψ, with its derivatives in the PSI slots."""
    gradient, hessian = problem.vectors[layout.PSI], problem.matrices[layout.PSI]
    width = theta.size // len(problem.info)
    for j in range(theta.size):
        gradient[j] = 0.0
        for k in range(theta.size):
            hessian[j, k] = 0.0
    top = term(problem, 0, wanted.kind, theta) if wanted.first else 0.0
    bottom = term(problem, 1, wanted.kind, theta) if wanted.second else 0.0
    value, weights = wanted.first * top + wanted.second * bottom, (wanted.first, wanted.second)
    if wanted.quotient:
        value = wanted.first * top / bottom
        weights = wanted.first / bottom, -value / bottom
    for index in range(2):
        if weights[index]:
            at, slot = first_parameter(problem, index), layout.TERM + index
            for j in range(width):
                gradient[at + j] += weights[index] * problem.vectors[slot, j]
                for k in range(width):
                    hessian[at + j, at + k] += weights[index] * problem.matrices[slot, j, k]
            if problem.info[0].anchor and wanted.kind < layout.LEVEL:
                _add_movement(problem, index, weights[index], theta)
    if wanted.quotient:
        at = first_parameter(problem, 1)
        for j in range(width):
            for k in range(theta.size):
                mixed = problem.vectors[layout.OTHER_TERM, j] * gradient[k] / bottom
                hessian[at + j, k] -= mixed
                hessian[k, at + j] -= mixed
    return value
