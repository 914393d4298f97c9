"""Read return periods: a number, a list or a map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xattrib._inputs import values
from xattrib._inputs.ensembles import Ensembles, check_free, check_room
from xattrib._terms import settings
from xattrib._terms.quantities import RATIOS_AT_PERIOD, RISK_RATIO, ROLES, Quantity

PeriodArgument = ArrayLike | xr.DataArray


@dataclass(frozen=True)
class Period:
    variable: xr.Variable
    coords: dict[str, xr.Variable]
    label: float | str  # for the result's attributes


def _refused(given: Any) -> ValueError:
    return ValueError(
        f"period must be a finite number of blocks above 1, such as 20, not {given}. "
        "For a probability p, give 1/p."
    )


def resolve(argument: Any, ensembles: Ensembles) -> Period:
    """The return periods that an argument gives.

    A map joins the grid. Its cells that hold no usable period are flagged, not refused.
    """
    if isinstance(argument, xr.DataArray | xr.Dataset):
        array = ensembles.grid.single_steps_dropped(values.check_array(argument, "period"))
        if varying := [dim for dim in array.dims if dim in ensembles.sample]:
            raise ValueError(
                f"period varies along {varying[0]!r}, which holds the sample. Select one value "
                "of it, or rename that dimension."
            )
        variable = values.masked(array, "period").isel(ensembles.grid.add_question(array, "period"))
        if array.chunks is None and 0 < np.fmax.reduce(variable.values, None, initial=0) < 1:
            raise _refused("a DataArray of values below 1")
        if array.ndim or array.chunks is not None:
            return Period(variable, {}, f"DataArray along {', '.join(map(str, array.dims))}")
    else:
        if isinstance(argument, list | tuple | range) or getattr(argument, "ndim", 0) == 1:
            check_room(ensembles, len(argument))
        numbers = settings.numbers_of(argument, "period")
        if wrong := [number for number in numbers if not 1 < number < np.inf]:
            raise _refused(wrong[0])
        variable = xr.Variable((), float(numbers[0]))
        if np.ndim(argument):
            check_free(ensembles.grid, "period", "period")
            variable = xr.Variable("period", np.array(numbers, float))
    described = {"long_name": "return period in blocks", "units": "1"}
    coords = {"period": xr.Variable(variable.dims, variable.data, described)}
    label = (
        ", ".join(f"{n:g}" for n in variable.values) if variable.ndim else float(variable.values)
    )
    return Period(variable, {} if "period" in ensembles.grid.sizes else coords, label)


class _EventError(TypeError, ValueError):
    """The event is given twice or not at all. Programs may catch this as either type."""


def ratio_for(threshold: Any, period: Any, period_in: Any) -> Quantity:
    """The kind of risk ratio that these arguments ask for."""
    settings.choice(period_in, "period_in", ROLES)
    if (threshold is None) == (period is None):
        given = "neither" if period is None else "both"
        raise _EventError(
            f"Give the event as a threshold or as a period, and not {given}. "
            "A threshold is a number or a string such as '35 degC', and period=20 is the 1-in-20 "
            "event."
        )
    if period is None and period_in != ROLES[0]:
        raise ValueError("period_in needs period=. With a threshold, leave it out.")
    return RISK_RATIO if period is None else RATIOS_AT_PERIOD[period_in]
