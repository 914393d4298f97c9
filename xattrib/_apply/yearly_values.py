"""From a year's totals to its value."""

from dataclasses import dataclass

import numpy as np

from xattrib._terms.steps import COUNT, LENGTH, VALUE


@dataclass(frozen=True)
class YearlyValues:
    fewest: np.ndarray  # valid windows that each year needs
    is_mean: bool
    factor: float
    divisor: float
    dtype: np.dtype

    def __call__(self, totals: np.ndarray, years: range) -> np.ndarray:
        fewest = self.fewest[years.start : years.stop].reshape(-1, *[1] * (totals.ndim - 2))
        divisor = self.divisor * totals[:, LENGTH] if self.is_mean else self.divisor
        with np.errstate(all="ignore"):
            values = totals[:, VALUE] * self.factor / divisor + 0.0  # which turns -0 into 0
            return np.where(totals[:, COUNT] >= fewest, values, np.nan).astype(self.dtype)
