"""The autocorrelation of normal scores, and its test.

For the residuals e of a regression, r = e'Ae / e'e, where A has 1/2 for each pair of neighbours.
With the projection M onto the residuals, and their m degrees of freedom, independent normal values
give r the mean tr(MA)/m and the variance 2 (tr((MA)²) - m mean²) / (m (m + 2)), as in Durbin and
Watson (1950). The p-value is that of a normal law with those moments.
"""

import numpy as np
from scipy import special

_FEWEST_PAIRS = 4


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("cp,cp->c", first, second)


def _without(column: np.ndarray, basis: list[np.ndarray]) -> np.ndarray:
    for unit in basis:
        column = column - unit * _dot(unit, column)[:, None]
    return column


def _basis(present: np.ndarray, covariates: np.ndarray) -> list[np.ndarray]:
    """Orthonormal columns that span a constant, which is the first, and the covariates."""
    basis: list[np.ndarray] = []
    for column in (1.0, *covariates.swapaxes(0, 1)):
        rest = _without(np.where(present, column, 0), basis)
        basis.append(rest / np.sqrt(_dot(rest, rest))[:, None])
    return basis


def _neighbours(column: np.ndarray, paired: np.ndarray) -> np.ndarray:
    """A times the column."""
    result = np.zeros_like(column)
    result[:, 1:] = column[:, :-1] * paired
    result[:, :-1] += column[:, 1:] * paired
    return result / 2


def autocorrelation(
    scores: np.ndarray, covariates: np.ndarray, runs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's lag-1 autocorrelation and its p-value.

    Neighbours make a pair if they are in the same run.
    """
    present = ~np.isnan(scores)
    paired = present[:, 1:] & present[:, :-1] & (runs[:, 1:] == runs[:, :-1])
    count, pairs = present.sum(-1), paired.sum(-1)
    basis = _basis(present, covariates)
    centred = _without(np.where(present, scores, 0), basis[:1])
    plain, tested = (
        _dot(each, _neighbours(each, paired)) / _dot(each, each)
        for each in (centred, _without(centred, basis[1:]))
    )
    moved, freedom = [_neighbours(unit, paired) for unit in basis], count - len(basis)
    mean = -sum(map(_dot, basis, moved)) / freedom
    squares = pairs / 2 - 2 * sum(map(_dot, moved, moved))
    squares += sum(_dot(unit, other) ** 2 for unit in basis for other in moved)
    variance = 2 * (squares - freedom * mean**2) / (freedom * (freedom + 2))
    known = np.where(pairs < _FEWEST_PAIRS, np.nan, 1)
    estimate = (plain * (count - 1) / pairs).clip(-1, 1)
    return known * estimate, known * special.ndtr((mean - tested) / np.sqrt(variance))
