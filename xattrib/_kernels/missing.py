"""What counts as a valid value, in an array of any numeric type."""

import math
from dataclasses import dataclass

import numpy as np

FLOAT_FILL = 9.969209968386869e36  # netCDF's default fill, the same in both float types


@dataclass(frozen=True)
class Missing:
    """What is missing besides NaN: the markers, and all below `low` or above `high`.

    So is `FLOAT_FILL`, always: it is never data, and survives a change from kelvin to Celsius.
    """

    markers: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    role: str = "data"  # what a warning calls the array

    def __bool__(self) -> bool:
        return bool(self.markers) or self.low > -math.inf or self.high < math.inf

    @np.errstate(over="ignore")
    def hides(self, values: np.ndarray) -> np.ndarray:
        """Which of these float32 or float64 values are missing, NaN aside."""
        hidden: np.ndarray = values == FLOAT_FILL
        for marker in self.markers:
            if marker != FLOAT_FILL:
                hidden |= values == marker
        if self.low > -math.inf:
            hidden |= values < self.low
        if self.high < math.inf:
            hidden |= values > self.high
        return hidden

    @np.errstate(over="ignore")
    def clear_span(self, near: float, dtype: np.dtype) -> tuple[np.floating, np.floating]:
        """The ends of a span around `near` in which no value of this type is missing."""
        low, high = dtype.type(self.low), dtype.type(self.high)
        for marker in map(dtype.type, (*self.markers, FLOAT_FILL)):
            if marker < near or marker == -np.inf:
                low = max(low, np.nextafter(marker, dtype.type(np.inf)))
            else:
                high = min(high, np.nextafter(marker, dtype.type(-np.inf)))
        return low, high


UNMARKED = Missing()


def working_type(dtype: np.dtype) -> np.dtype:
    """The float type, of the two that kernels take, that holds this type's values."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def cleaned(values: np.ndarray, missing: Missing, dtype: np.dtype | type) -> np.ndarray:
    """A contiguous copy of a small array, with NaN for its missing values."""
    copy: np.ndarray = np.array(values, dtype=dtype, order="C")
    if isinstance(values, np.ma.MaskedArray):
        np.copyto(copy, np.nan, where=np.ma.getmaskarray(values))
    if (hidden := missing.hides(copy)).any():
        np.copyto(copy, np.nan, where=hidden)
    return copy
