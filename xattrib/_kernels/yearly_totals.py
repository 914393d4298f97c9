"""The steps of time that `yearly` adds up, their totals, and the value that those give a year.

This lies apart from the kernel in `yearly.py` so that a lazy call needs no numba.
"""

from dataclasses import dataclass

import numpy as np

STEP = np.dtype(
    [
        ("year", np.int64),  # to which the window that ends here belongs, from 0, or -1 for none
        ("weight", np.float64),  # of this step's value in a window
        ("factor", np.float64),  # of the window that ends here
        ("length", np.float64),  # the weight of that window in a yearly mean
        ("needed", np.bool_),  # whether any window that belongs to a year holds this step
    ],
    align=True,
)

# The layers of a year's totals: the maximum or the sum of its valid windows, their number, and for
# a sum the total of their lengths.
LAYERS = VALUE, COUNT, LENGTH = range(3)


@dataclass(frozen=True)
class YearlyValues:
    """Turns the totals `[year, layer, *cell]` of some years into their values."""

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
