"""Turn any form of threshold into numbers in each ensemble's own units."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs import units, values
from xattrib._inputs.dims import Dims
from xattrib._inputs.ensembles import Ensemble, Ensembles, check_free, check_room
from xattrib._inputs.units import Conversion, unit_grammar
from xattrib._runtime.warnings import warn

ThresholdArgument = float | str | Sequence[float | str] | np.ndarray | xr.DataArray

_QUANTITY = re.compile(r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*?|1)?\s*")
_PLAUSIBLE_RANGES = 4  # how far beyond a sample a real event may lie, in the sample's range
_FORMS = "a number, a string such as '35 degC', a list of those, or a DataArray"


@dataclass(frozen=True)
class Threshold:
    """The level of an event, in the units of each ensemble."""

    exact: xr.Variable  # in the factual units, as float64
    by_side: tuple[xr.Variable, ...]  # as each ensemble's values are to be compared with it
    coords: dict[str, xr.Variable]
    label: float | str  # for the result's attributes
    difference: bool  # whether the ensembles' temperatures are differences
    shifted: bool  # whether a conversion had an offset

    @property
    def dims(self) -> Dims:
        return self.exact.dims

    @property
    def known(self) -> xr.Variable:
        return self.exact.copy(data=~np.isnan(self.exact.data))


def quantity(argument: Any, ensembles: Ensembles, role: str) -> tuple[float, str | None]:
    """Split a number or a string into its value and its units."""
    if isinstance(argument, np.ndarray | xr.DataArray) and argument.ndim == 0:
        stated = units.units_of(argument) if isinstance(argument, xr.DataArray) else None
        if isinstance(argument, xr.DataArray) and argument.dtype.kind not in "UO":
            argument = values.masked(values.check_array(argument, role), role)
        value, written = quantity(np.asarray(argument)[()], ensembles, role)
        return value, stated or written
    if isinstance(argument, np.timedelta64):  # which NumPy counts among the integers
        raise TypeError(f"{role} is a duration. Write it with its units, such as '5 days'.")
    if isinstance(argument, numbers.Real | np.bool_):
        return float(argument), ensembles.units
    if not isinstance(argument, str):
        raise TypeError(f"{role} must be {_FORMS}, not {type(argument).__name__}.")
    if len(argument) > unit_grammar.MOST_CHARACTERS:
        raise ValueError(
            f"{role} is longer than the limit of {unit_grammar.MOST_CHARACTERS} characters. "
            "Write a number and its units: '35 degC'."
        )
    if not (parts := _QUANTITY.fullmatch(argument)):
        raise ValueError(
            f"Cannot read {role} {argument!r}. Write a number and its units: '35 degC'."
        )
    first = ensembles.sides[0]
    if parts[2] and first.units is None:
        raise ValueError(
            f"{role} {argument!r} has units, but {first.role} has no units attribute. Set it, as "
            "with .assign_attrs(units='K'), or give a plain number in the data's units."
        )
    return float(parts[1].replace("−", "-")), parts[2] or ensembles.units


def spells(text: str, label: xr.DataArray) -> bool:
    """Whether a string with units, such as "35 degC", is the threshold in a result's coordinate."""
    if len(text) > unit_grammar.MOST_CHARACTERS:
        return False
    if not ((parts := _QUANTITY.fullmatch(text)) and parts[2]):
        return False
    try:
        conversion = units.conversion(parts[2], units.units_of(label), units.is_difference(label))
    except ValueError:
        return False
    return bool(conversion.of_number(float(parts[1].replace("−", "-"))) == label.item())


def _rounded(converted: np.ndarray, ensemble: Ensemble) -> np.ndarray:
    """Round as NumPy does when it compares this ensemble with a Python number."""
    if ensemble.array.dtype.kind != "f":
        return converted
    with np.errstate(over="ignore"):
        return converted.astype(ensemble.array.dtype).astype(float)


def _conversions(
    threshold: Any, numbers: Any, source: str | None, ensembles: Ensembles, role: str
) -> list[Conversion]:
    """The conversions from a threshold to each ensemble's units. `numbers` is None if lazy.

    A threshold's mark of a difference holds for the step to the factual units. From there on, only
    the ensembles' marks count.
    """
    marked = isinstance(threshold, xr.DataArray) and units.is_difference(threshold)
    first = units.conversion(source, ensembles.units, ensembles.difference or marked)
    onward = [
        units.conversion(ensembles.units, ensemble.units, ensembles.difference)
        for ensemble in ensembles.sides
    ]
    marks = [(role, threshold)] if marked else []
    targets = [ensembles.units] if marked else []
    if ensembles.difference:
        marks += [(ensemble.role, ensemble.array) for ensemble in ensembles.sides]
        targets += [ensemble.units for ensemble in ensembles.sides]
    if numbers is not None and any(units.drops_an_offset(source, to) for to in targets):
        units.warn_if_no_difference(numbers, source, marks)
    if (marked or units.is_delta(source)) and any(step.offset for step in onward):
        warn(
            f"{role} is marked as a temperature difference, but the ensembles are not, so they are "
            "converted with the offset between their units. If they are anomalies, mark them with "
            f".assign_attrs(units_metadata={units.DIFFERENCE!r}). If {role} is a temperature, "
            f"clear its mark with .assign_attrs(units_metadata={units.ON_SCALE!r})."
        )
    return [first.then(step) for step in onward]


def _from_numbers(argument: Any, ensembles: Ensembles, role: str) -> Threshold:
    if isinstance(argument, np.ndarray) and argument.ndim > 1:
        raise TypeError(f"{role} is an array with {argument.ndim} axes. Pass a map as a DataArray.")
    listed = isinstance(argument, list | tuple | range) or getattr(argument, "ndim", 0) == 1
    if listed and len(argument) == 0:
        raise ValueError(f"{role} is an empty list. Give at least one value.")
    if listed:
        check_free(ensembles.grid, "threshold", role)
        check_room(ensembles, len(argument))
    dims = ("threshold",) if listed else ()
    shape = (-1,) if listed else ()
    rows, shifted = [], False
    for item in argument if listed else [argument]:
        value, source = quantity(item, ensembles, role)
        conversions = _conversions(item, value, source, ensembles, role)
        shifted |= any(conversion.offset for conversion in conversions)
        rows.append([conversion.of_number(value) for conversion in conversions])
    columns = [np.reshape(column, shape) for column in zip(*rows, strict=True)]
    exact = columns[0]
    by_side = tuple(
        xr.Variable(dims, _rounded(column, ensemble))
        for column, ensemble in zip(columns, ensembles.sides, strict=True)
    )
    label = ", ".join(map(str, argument)) if listed else argument
    return Threshold(
        xr.Variable(dims, exact),
        by_side,
        _labels(xr.Variable(dims, exact), ensembles, ensembles.difference),
        str(label) if isinstance(label, str) else float(exact),
        ensembles.difference,
        shifted,
    )


def _labels(exact: xr.Variable, ensembles: Ensembles, difference: bool) -> dict[str, xr.Variable]:
    if "threshold" in ensembles.grid.sizes:
        return {}
    attrs = {"long_name": "threshold"} | units.attributes(ensembles.units, difference)
    return {"threshold": xr.Variable(exact.dims, exact.data, attrs)}


def _from_array(array: xr.DataArray, ensembles: Ensembles, role: str, fixed: Dims) -> Threshold:
    # .sel(time="2023") keeps its dimension.
    if picked := [dim for dim in ensembles.sample + fixed if array.sizes.get(dim) == 1]:
        along = [name for name, coord in array.coords.items() if set(coord.dims) & set(picked)]
        array = array.drop_vars(along).squeeze(picked)
    if varying := [dim for dim in array.dims if dim in ensembles.sample + fixed]:
        raise ValueError(
            f"{role} varies along {varying[0]!r}, which holds the sample. Subtract it from the "
            "data first and use a threshold of 0. xarray keeps units='K' through a subtraction, so "
            f"mark temperatures with .assign_attrs(units_metadata={units.DIFFERENCE!r})."
        )
    variable = values.masked(array, role).isel(ensembles.grid.add_question(array, role))
    difference = ensembles.difference or units.is_difference(array)
    source = units.units_of(array) or ensembles.units
    in_memory = variable.values if array.chunks is None else None
    conversions = _conversions(array, in_memory, source, ensembles, role)
    by_side = tuple(conversion.of_array(variable) for conversion in conversions)
    single = array.ndim == 0 and array.chunks is None
    return Threshold(
        by_side[0],
        by_side,
        _labels(by_side[0], ensembles, difference) if single else {},
        float(by_side[0].values)
        if single
        else f"DataArray along {', '.join(map(str, array.dims))}",
        ensembles.difference,
        any(conversion.offset != 0 for conversion in conversions),
    )


def _from_series(series: pd.Series, ensembles: Ensembles, role: str) -> pd.Series | xr.DataArray:
    """A Series as a map if it lies along the data's dimensions, or else as a list of thresholds."""
    if set(series.index.names) & {*ensembles.grid.sizes, *ensembles.sample}:
        return xr.DataArray.from_series(series).assign_attrs(series.attrs)
    if not isinstance(series.index, pd.RangeIndex):
        labels = set(series.index)
        for name, coord in ensembles.grid.coords.items():
            if coord.ndim == 1 and labels and labels <= set(coord.to_index()):
                raise ValueError(
                    f"{role} is a Series with the labels of {name!r}, but not its name. For one "
                    f"value a cell, pass series.rename_axis({coord.dims[0]!r}), and index the data "
                    "by those labels. For several thresholds in every cell, pass series.tolist()."
                )
    return series


def resolve(
    argument: Any, ensembles: Ensembles, role: str = "threshold", fixed: Dims = ()
) -> Threshold:
    """Read a threshold, which must not vary along the sample or `fixed`. A map joins the grid."""
    if isinstance(argument, pd.Series):
        argument = _from_series(argument, ensembles, role)
    if isinstance(argument, xr.DataArray | xr.Dataset):
        return _from_array(values.check_array(argument, role), ensembles, role, fixed)
    if hasattr(argument, "magnitude"):
        raise TypeError(f"{role} must be {_FORMS}. Write a pint Quantity as a string.")
    return _from_numbers(argument, ensembles, role)


def _is_plausible(limit: xr.Variable, ensemble: Ensemble) -> bool:
    """Whether in some cell the threshold is near the data, and of its order of magnitude."""
    least, greatest = ensemble.extremes()
    with np.errstate(invalid="ignore"):
        reach = _PLAUSIBLE_RANGES * (greatest - least)
        near = (limit >= least - reach) & (limit <= greatest + reach)
        tiny = (limit > 0) & (limit < least / 20)  # as rain in kg m-2 s-1 is, beside mm/day
    return bool((near & ~tiny).values.any())


def warn_if_one_sided(
    threshold: Threshold,
    ensembles: Ensembles,
    probabilities: Sequence[np.ndarray],
    fitted: bool = False,
) -> None:
    """Warn if the probabilities suggest a threshold in the wrong units.

    A fit also gives a probability of 0 to a real event beyond its end point, which the flags show.
    """

    def one_sided(probability: np.ndarray) -> bool:
        if probability.size == 0:
            return False
        if 1e-12 < probability.flat[probability.size // 2] < 1 - 1e-12:  # the usual case, at once
            return False
        least, most = np.fmin.reduce(probability, None), np.fmax.reduce(probability, None)
        return bool(most <= 1e-12 or least >= 1 - 1e-12)

    pairs = zip(ensembles.sides, probabilities, strict=True)
    suspects = [ensemble for ensemble, probability in pairs if one_sided(probability)]
    if len(suspects) == len(probabilities) or (suspects and threshold.shifted):
        if fitted and all(map(_is_plausible, threshold.by_side, ensembles.sides)):
            return
        who = " and ".join(f"{e.role} (units: {e.units or 'none given'})" for e in suspects)
        warn(
            f"In every cell, the estimated distribution of {who} lies on one side of the threshold "
            f"({threshold.label}). Check the units if that is a surprise: a plain number is in the "
            f"{ensembles.sides[0].role} units, a string such as '35 degC' is converted, and "
            f"anomalies need the attribute units_metadata={units.DIFFERENCE!r}."
        )
