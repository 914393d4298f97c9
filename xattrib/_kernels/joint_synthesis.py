"""The joint synthesis: combine the standardised changes and the shapes, and take the ratio last.

A source is a normal law of x = (d, ξ), or of d alone for a law with no shape. d is its change of
level at the period T, over its scale in the climate that is not today's. With the standard law's
level Q and survival function S, today's event has the probability S(Q(T; ξ) + d; ξ) there.

Arrays have cells first, then any sources, and then the one or two coordinates.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from xattrib._kernels.design import Design
from xattrib._kernels.fits import formulas
from xattrib._kernels.models import pot

_NODES = np.linspace(-5, 5, 81)  # standard normal numbers, over which the shape is integrated
_REACH, _HALVINGS = 8.0, 14  # a quantile is sought within sinh(8) of today's variate


class Normal(NamedTuple):
    """A normal law of x. Its mean is NaN where there is none."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def is_known(self) -> np.ndarray:
        return np.isfinite(self.mean).all(-1) & np.isfinite(self.covariance).all((-2, -1))

    @property
    def variances(self) -> np.ndarray:
        return np.diagonal(self.covariance, 0, -2, -1)


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """Of matrices of size 1 or 2, with no error where one is singular or NaN."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    adjugate = matrices[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
    determinant = (matrices[..., 0, :] * adjugate[..., 0]).sum(-1)
    return adjugate / determinant[..., None, None]


def _average(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The mean over the known sources."""
    known = known.reshape(known.shape + (1,) * (values.ndim - 2))
    return np.where(known, values, 0).sum(1) / known.sum(1)


def plain(sources: Normal) -> Normal:
    """The mean of the estimates, with the mean of their covariances."""
    known = sources.is_known
    return Normal(_average(sources.mean, known), _average(sources.covariance, known))


def weighted(sources: Normal) -> Normal:
    """The mean weighted by inverse covariances, with the inverse of their mean.

    So more sources do not narrow it, since they share their errors.
    """
    known, weights = sources.is_known, _inverse(sources.covariance)
    covariance = _inverse(_average(weights, known))
    total = _average(weights @ sources.mean[..., None], known)
    return Normal((covariance @ total)[..., 0], covariance)


def of_records(records: Normal) -> Normal:
    """Their plain mean, whose covariance gains that between them."""
    known, (mean, covariance) = records.is_known, plain(records)
    gaps, count = records.mean - mean[:, None], known.sum(1)[:, None, None]
    between = _average(gaps[..., None] * gaps[..., None, :], known) * count / (count - 1).clip(1)
    return Normal(mean, covariance + between)


def _paule_mandel(models: Normal) -> np.ndarray:
    """Each coordinate's least variance between models that explains their scatter.

    The weighted sum of squares is convex and falls, so Newton's steps from 0 never overshoot.
    """
    known = models.is_known[..., None]
    values, variances = np.where(known, models.mean, 0), np.where(known, models.variances, np.inf)
    allowed, between = known.sum(1) - 1, np.zeros((len(values), values.shape[-1]))
    for _ in range(200):
        weights = 1 / (variances + between[:, None])
        gaps = values - (weights * values).sum(1, keepdims=True) / weights.sum(1, keepdims=True)
        excess = (weights * gaps**2).sum(1) - allowed
        if not (moves := (excess > 1e-10 * allowed) & (allowed > 0)).any():
            break
        between += np.where(moves, excess / ((weights * gaps) ** 2).sum(1), 0)
    return between


def of_models(models: Normal) -> Normal:
    """Their weighted mean, once each covariance has gained the variances between models."""
    between = _paule_mandel(models)[..., None] * np.eye(models.mean.shape[-1])
    return weighted(Normal(models.mean, models.covariance + between[:, None]))


def _residual(h: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The standard law's value whose reduced variate is h."""
    return np.where(shape == 0, h, np.expm1(shape * h) / shape)


def _variate_quantiles(law: Normal, today: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`[cell, share]`: quantiles of the variate that today's event has in the other climate.

    At each shape that variate rises with d, which is normal. So its distribution function is one
    integral over the shape, and a quantile is found by halving.
    """
    centre, spread = law.mean[:, :1], np.sqrt(law.variances[:, :1])
    if law.mean.shape[1] == 1:
        return today[:, None] + centre + spread * special.ndtri(shares)
    shape_error = np.sqrt(law.variances[:, 1:])
    shapes = (law.mean[:, 1:] + shape_error * _NODES)[:, None]
    slope = law.covariance[:, 0, 1:] / shape_error
    spread = np.sqrt((spread**2 - slope**2).clip(1e-24))[:, None]
    centres = (centre + slope * _NODES)[:, None] + _residual(today[:, None, None], shapes)
    weights = special.softmax(-(_NODES**2) / 2)

    def excess(position: np.ndarray) -> np.ndarray:
        values = _residual((today[:, None] + np.sinh(position))[..., None], shapes)
        return special.ndtr((values - centres) / spread) @ weights - shares

    low, high = (np.full((len(today), len(shares)), end) for end in (-_REACH, _REACH))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_below = excess(middle) < 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    at_low, at_high = excess(low), excess(high)
    variates = today[:, None] + np.sinh(low - at_low * (high - low) / (at_high - at_low))
    return np.select([at_low > 0, at_high < 0], [-np.inf, np.inf], variates)


def _today(design: Design, period: np.ndarray) -> np.ndarray:
    """The reduced variate that has this period."""
    chance = pot.poisson_chance(1 / period, design.per_block) if design.exact else 1 / period
    return formulas.of(design.model).variate(chance)


def _exceedance(design: Design, h: np.ndarray) -> np.ndarray:
    if design.exact:
        return -np.expm1(design.per_block * np.log1p(-(np.exp(-h) / design.per_block).clip(max=1)))
    return formulas.of(design.model).exceedance(h)


def ratio(
    law: Normal, design: Design, period: np.ndarray, rate: float, is_future: bool
) -> np.ndarray:
    """`[cell, estimate and bounds]`: the ratio at the mean, and its quantiles under the law."""
    if is_future:  # today's event is lower in the warmer climate
        signs = np.array([-1.0, 1.0])[: law.mean.shape[1]]
        law = Normal(law.mean * signs, law.covariance * np.outer(signs, signs))
    today = _today(design, period)
    shape = law.mean[:, 1] if law.mean.shape[1] == 2 else np.zeros(len(today))
    value = _residual(today, shape) + law.mean[:, 0]
    variate = np.where(shape == 0, value, np.log1p((shape * value).clip(-1)) / shape)
    shares = np.array([1 - rate, rate] if is_future else [rate, 1 - rate])
    variates = np.column_stack([variate, _variate_quantiles(law, today, shares)])
    relative_chance = period[:, None] * _exceedance(design, variates)
    ratios = relative_chance if is_future else 1 / relative_chance
    return np.where(law.is_known[:, None], ratios, np.nan)
