"""The variables that hold a standardised change and a shape, with their covariance."""

from collections.abc import Sequence

import numpy as np

from xattrib._apply.cells import Batch
from xattrib._terms.models import Model

_OF_CHANGE = ("standardised_change", "standardised_change_stderr")
_OF_SHAPE = ("shape", "shape_stderr", "change_shape_correlation")
ALL_NAMES = _OF_CHANGE + _OF_SHAPE


def names(model: Model) -> tuple[str, ...]:
    return ALL_NAMES if model.has_shape else _OF_CHANGE


def write(out: Batch, model: Model, mean: np.ndarray, covariance: np.ndarray) -> None:
    """Fill the variables. The last axes of the arrays have the change, and then any shape."""
    errors = np.sqrt(np.diagonal(covariance, 0, -2, -1)) + 0 * mean  # which is NaN with it
    columns = [mean[..., 0], errors[..., 0]]
    if model.has_shape:
        product = errors.prod(-1)
        correlation = np.where(product == 0, 0, covariance[..., 0, 1] / product)
        columns += [mean[..., 1], errors[..., 1], correlation]
    for name, column in zip(names(model), columns, strict=True):
        out[name][:] = column


def read(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the covariance, from the variables in the order of their `names`."""
    mean, errors = np.stack(columns[0:4:2], -1), np.stack(columns[1:4:2], -1)
    covariance = errors[..., None] * errors[..., None, :]
    if len(columns) == len(ALL_NAMES):
        covariance[..., [0, 1], [1, 0]] *= columns[-1][..., None]
    return mean, covariance
