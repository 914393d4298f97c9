"""What the residuals of a true model are like, once its parameters have been fitted.

`anderson_darling.npz`, which `tools/anderson_darling.py` makes, has the logarithms of quantiles of
A² for each law, as `[slopes, size, fitted shape, level]`.
"""

import functools
import itertools
from importlib import resources

import numpy as np
from scipy import special

from xattrib._kernels.checks import residuals
from xattrib._kernels.design import Design, Sample
from xattrib._kernels.fits import formulas
from xattrib._terms import settings
from xattrib._terms.models import Model

SLOPES = (0, 2)
SIZES = (5, 7, 10, 14, 20, 30, 50, 100, 300)  # the values, less the slopes
SHAPES = (-1.0, -0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.45, 0.8)
LEVELS = (0.995, 0.97, 0.9, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005)  # the p-values
_TAIL = LEVELS.index(0.05)  # from here to the last level sets the slope of the far tail


@np.errstate(all="ignore")
def simulate(
    model: Model, shapes: np.ndarray, count: int, slopes: int, rng: np.random.Generator
) -> residuals.Residuals:
    """The residuals of one simulated sample for each true shape. Peaks have no covariates."""
    chances, shape = rng.random((len(shapes), count)), shapes[:, None]
    values = -np.log(chances) if model.of_peaks else formulas.of(model).variate(chances)
    if model.has_shape:
        values = values * special.exprel(shape * values)
    covariates = rng.random((len(shapes), 0 if model.of_peaks else slopes, count))
    table = np.hstack([values[:, None], covariates])
    design = Design(model, settings.event("upper"))
    sample = Sample(design, table, np.zeros(len(shapes)), np.arange(count + 1))
    return residuals.of(sample, np.arange(count))


@functools.cache
def _tables() -> dict[str, np.ndarray]:
    path = resources.files("xattrib._kernels.checks") / "anderson_darling.npz"
    with path.open("rb") as file, np.load(file) as tables:
        return {law: table.astype(float) for law, table in tables.items()}


def has_table(model: Model) -> bool:
    """Whether the model's law has been simulated, so that its fit can be tested."""
    return model.formulas in _tables()


def _quantiles(model: Model, slopes: int, count: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The quantiles of A² as `[cell, level]`, interpolated in the table and held at its ends."""
    table = _tables()[model.formulas]
    points = np.array(slopes), np.log(np.maximum(count - slopes, 1)), shape
    axes = np.array(SLOPES), np.log(SIZES), np.array(SHAPES)
    sides = []
    for at, knots, size in zip(points, axes, table.shape, strict=False):
        place = np.interp(np.nan_to_num(at), knots, range(len(knots))).clip(0, size - 1)
        lower, share = np.floor(place).astype(int), place % 1
        sides.append([(lower, 1 - share), (np.minimum(lower + 1, size - 1), share)])
    corners = itertools.product(*sides)
    return np.exp(sum((a * b * c)[:, None] * table[i, j, k] for (i, a), (j, b), (k, c) in corners))


def p_value(model: Model, slopes: int, fitted: residuals.Residuals) -> np.ndarray:
    """The p-value of each cell's Anderson-Darling test, or NaN for a law without a table.

    Its logit is linear in log A² between levels, and its logarithm in A² beyond the last.
    """
    if not has_table(model):
        return np.full(len(fitted.size), np.nan)
    statistic = fitted.anderson_darling()
    quantiles = _quantiles(model, slopes, fitted.size, fitted.shape)
    step = (quantiles[:, 1:-1] < statistic[:, None]).sum(-1)
    low, high = (quantiles[np.arange(len(step)), step + end] for end in (0, 1))
    logits, share = special.logit(LEVELS), np.log(statistic / low) / np.log(high / low)
    within = special.expit(logits[step] + share * (logits[step + 1] - logits[step]))
    excess = (statistic - quantiles[:, -1]) / (quantiles[:, -1] - quantiles[:, _TAIL])
    return np.where(excess > 0, LEVELS[-1] * (LEVELS[-1] / LEVELS[_TAIL]) ** excess, within)
