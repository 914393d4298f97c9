"""A quantity's statistic and its standard error, read off a batch of fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xattrib._kernels.fits import layout
from xattrib._kernels.fits.batches import Fits
from xattrib._kernels.fits.layout import ARGUMENT
from xattrib._terms import flags
from xattrib._terms.quantities import Quantity


class Statistic(NamedTuple):
    """A quantity's statistic with its standard error, in arrays of `[cell, question]`."""

    statistic: np.ndarray
    error: np.ndarray
    terms: np.ndarray  # with a last axis of terms
    status: np.ndarray
    level: np.ndarray | None = None  # the event's, for a ratio at a period


def kind_of(quantity: Quantity) -> int:
    if quantity.of_parameters:
        return layout.PARAMETER
    return layout.LEVEL if quantity.of_levels else layout.LOG_P


def combined(quantity: Quantity, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The statistic, from its first and its last term."""
    if not quantity.compares:
        return first
    return first / last if quantity.quotient else first - last


def _error(fits: Fits, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The standard error of a sum of two parts.

    The gradients are by the first and by the last side's parameters.
    """
    if len(fits.samples) == 1:
        return np.sqrt(fits.variance(0, first + last))
    return np.sqrt(fits.variance(0, first) + fits.variance(1, last))


def _at_period(quantity: Quantity, fits: Fits, questions: Sequence[np.ndarray]) -> Statistic:
    """The log ratio at a return period.

    One climate's level for the period is the threshold, and moves with the parameters.
    """
    anchor = quantity.period_in or 0
    sides = [0, len(questions) - 1]
    by_term = [questions[0][:, :, :1], questions[-1][:, :, -1:]]
    period = by_term[anchor][..., 0, ARGUMENT]
    levels = fits.terms(sides[anchor], by_term[anchor], layout.LEVEL)
    level, status = levels.values[..., 0], levels.status
    logs, gradients = [], []
    for term, side in enumerate(sides):
        design, at_level = fits.samples[side].design, by_term[term].copy()
        at_level[..., 0, ARGUMENT] = design.turned(level)
        if term == anchor and not design.model.counted:
            logs.append(np.where(np.isnan(level), np.nan, -np.log(period)))
            continue
        log_p = fits.terms(side, at_level, layout.LOG_P)
        logs.append(log_p.values[..., 0])
        if term != anchor:
            # A level that is missing has its own reason, which need not be a lack of data.
            status = status | np.where(
                np.isnan(level), fits.info["status"][:, side, None], log_p.status
            )
            by_level = design.sign * fits.steepness(side, at_level, log_p)
            by_level = by_level / level if design.model.logged else by_level
            gradients = [
                by_level[..., None] * levels.gradients[..., 0, :],
                log_p.gradients[..., 0, :],
            ]
    terms = np.where((status & flags.VOID != 0)[..., None], np.nan, np.stack(logs, -1))
    error = _error(fits, *(gradients[::-1] if anchor else gradients))
    return Statistic(terms[..., 0] - terms[..., 1], error, terms, status, level)


def read(quantity: Quantity, fits: Fits, questions: Sequence[np.ndarray]) -> Statistic:
    """The quantity's statistic for each question."""
    if quantity.period_in is not None:
        return _at_period(quantity, fits, questions)
    sides = [fits.terms(*pair, kind_of(quantity)) for pair in enumerate(questions)]
    first, last = sides[0].values[..., 0], sides[-1].values[..., -1]
    by_first, by_last = sides[0].gradients[..., 0, :], sides[-1].gradients[..., -1, :]
    if not quantity.compares:
        error = np.sqrt(fits.variance(0, by_first))
    elif quantity.quotient:
        error = _error(fits, by_first, -(first / last)[..., None] * by_last) / abs(last)
    else:
        error = _error(fits, by_first, -by_last)
    terms = np.dstack([side.values for side in sides])
    return Statistic(
        combined(quantity, first, last), error, terms, sides[0].status | sides[-1].status
    )
