"""Warn where the mark of a temperature difference may be false.

xarray keeps attributes through `anomaly + climatology`, so the mark can outlive the anomaly.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import units
from xattrib._runtime.warnings import warn

_LARGE = 15  # kelvin: few anomalies are larger, and few hot days in Celsius are smaller


def drops_an_offset(source: str | None, target: str | None) -> bool:
    return units.conversion(source, target).offset != 0


def warn_if_large(
    values: Any, source: str | None, marked: Sequence[tuple[str, xr.DataArray]]
) -> bool:
    """For values in memory that convert without their offset because of these arrays' marks."""
    marks = [(role, mark) for role, array in marked if (mark := units.anomaly_mark(array))]
    if not marks:
        return False
    sizes = np.abs(np.ravel(values).astype(float))
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.size:
        return False
    typical = float(np.median(sizes))
    if units.conversion(source, "K", True).of_number(typical) < _LARGE:
        return False
    role, mark = marks[0]
    warn(
        f"{typical:g} {source} is converted as a difference, without the offset, because {role} is "
        f"marked as one by {mark}. xarray keeps that mark through anomaly + climatology. If these "
        f"are temperatures, clear it with .assign_attrs(units_metadata={units.ON_SCALE!r})."
    )
    return True
