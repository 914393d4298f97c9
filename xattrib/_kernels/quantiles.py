"""Quantiles of samples that differ in size, by NumPy's default rule."""

import numpy as np
from scipy import special


class Sorted:
    """Each cell's values in order, which give quantiles and their bounds.

    It takes `values[cell, position]`, with NaN for missing ones. Questions are `[cell, question]`.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.values = np.sort(values)
        self.size = (~np.isnan(values)).sum(-1, keepdims=True)

    def _at(self, ranks: np.ndarray) -> np.ndarray:
        ranks = np.nan_to_num(ranks).clip(0, (self.size - 1).clip(0))
        return np.take_along_axis(self.values, ranks.astype(np.int64), -1)

    def interpolated(self, positions: np.ndarray) -> np.ndarray:
        """The values at fractional ranks from 0, and NaN beyond either end."""
        positions = positions.round(9)  # a whole rank stays one, despite rounding
        share = positions - np.floor(positions)
        low, high = self._at(np.floor(positions)), self._at(np.ceil(positions))
        between = np.where(np.isinf(low), low, low + share * (high - low))
        inside = (positions >= 0) & (positions <= self.size - 1)
        return np.where(inside, np.where(low == high, low, between), np.nan)

    def position(self, sought: np.ndarray) -> np.ndarray:
        """The inverse of `interpolated`. A value that ties takes the middle of its ranks."""
        below, within = (
            np.stack([compare(self.values, column[:, None]).sum(-1) for column in sought.T], -1)
            for compare in (np.less, np.less_equal)
        )
        low, high = self._at(below - 1), self._at(below)
        between = np.where(
            (below > 0) & (below < self.size), below - (high - sought) / (high - low), np.nan
        )
        return np.where(within > below, (below + within - 1) / 2, between)

    def quantile(self, q: np.ndarray | float) -> np.ndarray:
        return self.interpolated((self.size - 1) * q)

    def clear_of_ties(self, level: np.ndarray) -> np.ndarray:
        """Move a level that several values equal halfway to the next value above it.

        Rounded values that equal it stand for true ones up to about there, so that is where the
        peaks begin.
        """
        within = (self.values <= level).sum(-1, keepdims=True)
        tied = (within > 1) & (self._at(within - 2) == level)
        halfway = (level + self._at(within)) / 2
        return np.where(tied & np.isfinite(halfway), halfway, level)

    def error(self, q: np.ndarray) -> np.ndarray:
        """A quantile's standard error, from the slope of the sorted values around it."""
        ranks = np.sqrt(self.size * q * (1 - q))
        low, high = (((self.size - 1) * q + k * ranks).clip(0, self.size - 1) for k in (-2, 2))
        return ranks * (self.interpolated(high) - self.interpolated(low)) / (high - low)

    def bounds(self, q: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """The closest order statistics that miss the quantile with at most this probability."""

        def beyond(p: np.ndarray) -> np.ndarray:
            """The largest k for which P(fewer than k of the values are beyond) ≤ rate."""
            low, high = np.zeros(p.shape, np.int64), self.size + np.ones(p.shape, np.int64)
            while (high - low > 1).any():
                k = (low + high) // 2
                fits = (k == 0) | (special.bdtr((k - 1).clip(0), self.size, p) <= rate)
                low, high = np.where(fits, k, low), np.where(fits, high, k)
            return low

        below, above = beyond(q), beyond(1 - q)
        return (
            np.where(below > 0, self._at(below - 1), -np.inf),
            np.where(above > 0, self._at(self.size - above), np.inf),
        )
