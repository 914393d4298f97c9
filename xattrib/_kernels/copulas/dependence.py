"""Fit the copula by maximum likelihood.

The likelihood is maximised over r at a few fixed values of η. That profile and its r are smooth
in η, so polynomials through those nodes give the highest maximum over all real ν from 2 to 50.
Fixed nodes also let a series, which is made once, turn normal scores into t scores.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from xattrib._runtime.compile import kernel, steering

_LEAST_ETA, _MOST_ETA = 1 / 50, 1 / 2
_NODES = chebyshev.chebpts2(13)
_TERMS = 20
_MOST_SCORE = 8.0  # a normal score beyond this is a probability of 0 or 1, but for rounding
_MOST_R = 7.0  # beyond this, one record is a copy of the other


class Dependence(NamedTuple):
    """A fitted copula, in arrays of `[cell]` with NaN where there is no fit."""

    r: np.ndarray
    eta: np.ndarray
    height: np.ndarray  # the log-likelihood


def _eta(position: np.ndarray) -> np.ndarray:
    """The η at each position from -1 to 1.

    The steps are equal in its root, in which the polynomials converge faster.
    """
    low, high = math.sqrt(_LEAST_ETA), math.sqrt(_MOST_ETA)
    return (low + (high - low) * (position + 1) / 2) ** 2


@functools.cache
def _series() -> np.ndarray:
    """`[term, node]`: ν log(1 + t²/ν) / z², in Chebyshev polynomials of the normal score's z²."""
    points, nu = chebyshev.chebpts1(_TERMS), 1 / _eta(_NODES)
    z = _MOST_SCORE * np.sqrt((points[:, None] + 1) / 2)
    ratios = -nu * np.log(special.betaincinv(nu / 2, 0.5, 2 * special.ndtr(-z))) / z**2
    return np.ascontiguousarray(chebyshev.chebfit(points, ratios, _TERMS - 1))


@steering
def _best_r(a: np.ndarray, b: np.ndarray, size: int, eta: float, r: float) -> float:
    """Find the r of greatest likelihood.

    Newton's method, within a bracket that is halved where a step would leave it.
    """
    low, high = -_MOST_R - 1, _MOST_R + 1
    for _ in range(60):
        up = math.exp(2 * r)
        down, rho = 1 / up, (up - 1) / (up + 1)
        first, second = size * rho, size * (1 - rho * rho)
        for i in range(size):
            weight = 1 / (1 + eta * (a[i] * (1 + down) + b[i] * (1 + up)))
            slope = weight * (b[i] * up - a[i] * down)
            first -= (1 + 2 * eta) * slope
            second -= (2 + 4 * eta) * (weight * (b[i] * up + a[i] * down) - eta * slope * slope)
        low, high = (r, high) if first > 0 else (low, r)
        step = -first / second
        if second < 0 and abs(step) < 1e-6:
            return r + step
        r = r + step if second < 0 and low < r + step < high else (low + high) / 2
    return r


@kernel
def _profile(
    scores: np.ndarray, etas: np.ndarray, series: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """From `scores[cell, position, side]`, write r and the log-likelihood less its constant."""
    a, b, ratios, t = work[0], work[1], work[2], work[3:]
    nodes = len(etas)
    for cell in range(len(scores)):
        size, together, apart = 0, 1e-5, 1e-5
        for i in range(scores.shape[1]):
            x, y = scores[cell, i, 0], scores[cell, i, 1]
            if math.isnan(x + y):
                continue
            together, apart = together + (x + y) ** 2, apart + (x - y) ** 2
            for side in range(2):
                z = scores[cell, i, side]
                point = 2 * (z / _MOST_SCORE) ** 2 - 1
                polynomial, previous = 1.0, point
                for node in range(nodes):
                    ratios[node] = 0
                for term in range(len(series)):
                    for node in range(nodes):
                        ratios[node] += series[term, node] * polynomial
                    polynomial, previous = 2 * point * polynomial - previous, polynomial
                for node in range(nodes):
                    eta, w = etas[node], ratios[node] * z * z
                    out[1, cell, node] += (1 + eta) * w / 2  # the margin's own density
                    square = (math.exp(eta * w) - 1) / eta if eta else w
                    t[2 * node + side, size] = math.copysign(math.sqrt(square), z)
            size += 1
        r = math.log(together / apart) / 2
        for node in range(nodes):
            eta = etas[node]
            for i in range(size):
                x, y = t[2 * node, i], t[2 * node + 1, i]
                a[i], b[i] = (x + y) ** 2 / 4, (x - y) ** 2 / 4
            r = _best_r(a, b, size, eta, r)
            up, total = math.exp(2 * r), 0.0
            for i in range(size):
                distance = a[i] * (1 + 1 / up) + b[i] * (1 + up)
                total += math.log(1 + eta * distance) / eta if eta else distance
            out[0, cell, node] = r
            out[1, cell, node] += size * (math.log((up + 1) / 2) - r) - (0.5 + eta) * total


def _highest(series: np.ndarray) -> np.ndarray:
    """Where from -1 to 1 each polynomial of `[term, cell]` is highest."""
    grid, step = np.linspace(-1, 1, 65, retstep=True)
    start = position = grid[(chebyshev.chebvander(grid, len(series) - 1) @ series).argmax(0)]
    derivatives = chebyshev.chebder(series), chebyshev.chebder(series, 2)
    for _ in range(3):
        first, second = (chebyshev.chebval(position, each, tensor=False) for each in derivatives)
        position = (position + first / abs(second)).clip(start - step, start + step).clip(-1, 1)
    return position


def fit(log_probabilities: np.ndarray, is_normal: bool) -> Dependence:
    """Each cell's copula of greatest likelihood.

    It takes the log exceedance probabilities `[cell, position, side]`, with NaN for missing ones.
    """
    size = (~np.isnan(log_probabilities).any(-1)).sum(-1)
    # A fit at a shape of -1 ends on its largest value, which is taken to be half a rank inside.
    on_edge = log_probabilities == -np.inf
    logs = np.where(on_edge, -np.log(2 * size.clip(1))[:, None, None], log_probabilities)
    scores = -special.ndtri(np.exp(logs)).clip(-_MOST_SCORE, _MOST_SCORE)
    etas, series = (np.zeros(1), np.ones((1, 1))) if is_normal else (_eta(_NODES), _series())
    work = np.empty((3 + 2 * len(etas), max(scores.shape[1], len(etas))))
    profile = np.zeros((2, len(scores), len(etas)))
    _profile(np.ascontiguousarray(scores), etas, series, work, profile)
    r, height = profile
    failed = ~(abs(r) < _MOST_R).all(-1) | (size == 0)
    if is_normal:
        best = r[:, 0], np.zeros(len(r)), height[:, 0]
    else:
        nu = 1 / etas
        constant = np.log(nu / 2) + 2 * (special.gammaln(nu / 2) - special.gammaln((nu + 1) / 2))
        to_series = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
        r, height = to_series @ r.T, to_series @ (height + size[:, None] * constant).T
        position = _highest(height)
        r, height = (chebyshev.chebval(position, each, tensor=False) for each in (r, height))
        best = r, _eta(position), height
    return Dependence(*(np.where(failed, np.nan, each) for each in best))
