"""A batch of cells' two margins with their copula, and the estimate that resamples all three."""

import functools
from collections.abc import Sequence

import numpy as np

from xattrib._kernels import replicates
from xattrib._kernels.copulas import dependence, joint
from xattrib._kernels.design import Sample
from xattrib._kernels.fits import estimates, layout
from xattrib._kernels.fits.batches import Fits
from xattrib._terms import flags
from xattrib._terms.compounds import FEWEST_YEARS

_FEWEST_DRAWN = 5  # shared years in a resample, which may by chance have fewer than the records
_HELD = 2**15  # values and questions of resamples that one thread holds at once
_JACKKNIFE = -1  # in place of a seed
_STEP = 1e-4


class Pair:
    """Two fitted margins and their copula.

    The samples have the same positions, with NaN where one lacks a year.
    """

    def __init__(
        self, sides: Sequence[Sample], is_normal: bool, fewest: int = FEWEST_YEARS
    ) -> None:
        self.margins = [Fits([side]) for side in sides]
        logs = [
            fits.terms(0, side.table.swapaxes(1, 2)[:, :, None], layout.LOG_P).values[..., 0]
            for fits, side in zip(self.margins, sides, strict=True)
        ]
        shared = ~np.isnan(sides[0].table[:, 0]) & ~np.isnan(sides[1].table[:, 0])
        self.size = shared.sum(-1)
        years = shared.reshape(len(shared), -1, sides[0].starts[1]).any(-1).sum(-1)
        copula = dependence.fit(np.stack(logs, -1), is_normal)
        status = self.margins[0].info["status"][:, 0] | self.margins[1].info["status"][:, 0]
        status |= flags.NO_DATA * (years == 0)
        failed = (years < fewest) | np.isnan(copula.r)
        self.status = status | flags.FIT_FAILED * (failed & (status & flags.VOID == 0))
        self.copula = dependence.Dependence(*(np.where(failed, np.nan, each) for each in copula))

    def joint(self, logs: np.ndarray, change: float = 0) -> np.ndarray:
        r, eta = self.copula.r[:, None, None], self.copula.eta[:, None, None]
        return joint.log_probability(logs, r + change, eta)


class JointStatistic:
    """The joint log probabilities `[cell, question, term]`, and the statistic that they give."""

    def __init__(self, pair: Pair, questions: Sequence[np.ndarray], with_error: bool) -> None:
        self._own = [
            fits.terms(0, asked, layout.LOG_P)
            for fits, asked in zip(pair.margins, questions, strict=True)
        ]
        self.margins = np.stack([terms.values for terms in self._own])
        self.status = pair.status[:, None] | self._own[0].status | self._own[1].status
        self.terms = pair.joint(self.margins)
        self._signs = np.array([1, -1][: self.terms.shape[-1]])
        self.statistic = (self.terms * self._signs).sum(-1)
        self.error = self._error(pair) if with_error else np.full(self.statistic.shape, np.nan)

    def _error(self, pair: Pair) -> np.ndarray:
        """The statistic's standard error, which only scales a pivot.

        It comes from the delta method, as if the three fits were independent.
        """
        by_r = ((pair.joint(self.margins, _STEP) - self.terms) * self._signs).sum(-1) / _STEP
        variance = by_r**2 / pair.size[:, None]
        for side, fits in enumerate(pair.margins):
            moved = self.margins.copy()
            moved[side] -= _STEP
            slopes = (self.terms - pair.joint(moved)) * self._signs / _STEP
            variance += fits.variance(0, (slopes[..., None] * self._own[side].gradients).sum(-2))
        return np.sqrt(variance)


class JointEstimate(replicates.Estimate):
    """A joint log probability, or the difference of two. Each side has its own questions."""

    def __init__(
        self,
        sides: Sequence[Sample],
        questions: Sequence[np.ndarray],
        is_normal: bool,
        with_error: bool,
    ) -> None:
        self._sides, self._questions = sides, questions
        self._is_normal, self._with_error = is_normal, with_error
        self.pair = Pair(sides, is_normal)
        self.reading = JointStatistic(self.pair, questions, with_error)
        super().__init__(self.reading.statistic, self.reading.error)

    def _refitted(self, count: int, seed: int, run: int) -> tuple[np.ndarray, np.ndarray]:
        # A year is drawn if its first row has data. With this one on top, both draw the same years.
        either = np.fmax(*(side.table[:, :1] for side in self._sides))
        marked = [side._replace(table=np.hstack([either, side.table])) for side in self._sides]
        wanted = np.flatnonzero(~np.isnan(self.statistic).all(-1))
        refits = np.full((2, *self.statistic.shape, count), np.nan)
        total, step = len(wanted) * count, max(_HELD // (either.shape[-1] + refits.shape[2]), 1)
        for first in range(0, total, step):
            rank, numbers = np.divmod(np.arange(first, min(first + step, total)), count)
            cells = wanted[rank]
            drawn = [estimates.resampled(side, cells, numbers, seed, 0, run) for side in marked]
            drawn = [side._replace(table=side.table[:, 1:].copy()) for side in drawn]
            pair = Pair(drawn, self._is_normal, _FEWEST_DRAWN)
            questions = [each[cells] for each in self._questions]
            refit = JointStatistic(pair, questions, self._with_error)
            refits[0][cells, :, numbers] = refit.statistic
            refits[1][cells, :, numbers] = refit.error
        return refits[0], refits[1]

    def draw(self, count: int, seed: int, run: int) -> tuple[np.ndarray, np.ndarray]:
        return self._refitted(count, seed, run)

    @functools.cached_property
    def acceleration(self) -> np.ndarray:
        years = len(self._sides[0].starts) - 1
        return replicates.acceleration(self._refitted(years, _JACKKNIFE, 1)[0])
