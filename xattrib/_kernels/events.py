"""What counts as an event, and as a valid value, in an array of any numeric type."""

from dataclasses import dataclass

import numpy as np


def working_type(dtype: np.dtype) -> np.dtype:
    """The float type, of the two that kernels take, that holds this type's values."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def cleaned(values: np.ndarray, missing: tuple[float, ...], dtype: np.dtype | type) -> np.ndarray:
    """A contiguous copy of a small array, with NaN for its missing values."""
    copy: np.ndarray = np.array(values, dtype=dtype, order="C")
    for marker in missing:
        copy[copy == marker] = np.nan
    return copy


@dataclass(frozen=True)
class Event:
    """Which side of a threshold is the event."""

    upper: bool
    inclusive: bool

    def limits(self, thresholds: np.ndarray, dtype: np.dtype | type) -> np.ndarray:
        """Limits in this float type such that `value <= limit` decides the event exactly.

        It is the event for a lower tail, and its complement for an upper one.
        """
        with np.errstate(over="ignore"):
            limits: np.ndarray = thresholds.astype(dtype)
            below = np.nextafter(limits, -np.inf)
        if self.upper != self.inclusive:
            return np.where(limits > thresholds, below, limits)
        return np.where(
            thresholds == -np.inf, np.nan, np.where(limits >= thresholds, below, limits)
        )
