"""Join the results of sources that were given by name, in one unit and on one grid.

A group of sources is a Dataset that is joined already, or a mapping of names to results. `split`
gives what the checks read, with each result's own attributes, and `join` gives what is computed on.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import arranged, is_lazy
from xattrib._inputs import labels, units
from xattrib._inputs.space.grids import Grid
from xattrib._terms.quantities import ENDS

# Results by the words that name them in a message, such as "observed" or "simulated['EC-Earth']".
Parts = Mapping[str, xr.Dataset]

_EVENT_COORDS = ("threshold", "threshold_first", "threshold_second", "period")


def is_named(group: Any) -> bool:
    """Whether a group is a mapping of names to results. xarray's classes are Mappings too."""
    return isinstance(group, Mapping) and not isinstance(group, xr.Dataset | xr.DataTree)


def split(group: Any, role: str, dim: Hashable) -> dict[str, xr.Dataset]:
    """The parts of a group: each result of a mapping, or else the group as a whole."""
    if not is_named(group):
        return {role: group}
    parts = {}
    for name, result in group.items():
        label = f"{role}[{name!r}]"
        if not isinstance(name, str):
            raise TypeError(f"The name {name!r} in {role} is no string. Use str(name).")
        if not isinstance(result, xr.Dataset):
            raise TypeError(
                f"{label} must be the whole Dataset of a result, not {type(result).__name__}. Pass "
                "what a call such as .risk_ratio(...) or .parameters_at(...) returned."
            )
        if result.sizes.get(dim, 1) != 1:
            raise ValueError(
                f"{label} has {result.sizes[dim]} sources along {dim!r}, and a name stands for "
                f"one. Give each its own name, as with .isel({dim}=0), or pass the Dataset alone."
            )
        result = result.isel({dim: 0}, missing_dims="ignore")
        parts[label] = result.drop_vars([dim], errors="ignore")
    return parts


def interval_units(result: xr.Dataset, name: str) -> str | None:
    """The units of an interval. One that was entered by hand may state them on any variable."""
    stated = (units.units_of(result[name + end]) for end in ENDS if name + end in result)
    return next(filter(None, stated), None)


def common_units(parts: Parts, name: str) -> str | None:
    """The first units that a part states for this interval, if every part can be put in them."""
    stated = {label: interval_units(part, name) for label, part in parts.items()}
    known = {label: unit for label, unit in stated.items() if unit}
    unknown = [label for label in parts if label not in known]
    if not known:
        return None
    first, target = next(iter(known.items()))
    for label, unit in known.items():
        try:
            conversion = units.conversion(unit, target, True)
        except ValueError as error:
            raise ValueError(
                f"The {name} of {label} cannot be put in the units of {first}. {error}"
            ) from None
        if unknown and conversion != units.SAME:
            raise ValueError(
                f"The {name} of {unknown[0]} has no units, and may be in {target!r} as in {first}, "
                f"or in {unit!r} as in {label}. State them, as with "
                f"result[{name!r}].attrs['units'] = {target!r}."
            )
    return target


def stack(sources: Sequence[Mapping[str, xr.Variable]], dim: Hashable) -> dict[str, xr.Variable]:
    """The variables of several sources along `dim`, with NaN where a source lacks one."""
    stacked = {}
    for name in dict.fromkeys(name for variables in sources for name in variables):
        layers = [variables.get(name, xr.Variable((), np.nan)) for variables in sources]
        sizes = {other: size for layer in layers for other, size in layer.sizes.items()}
        shape = tuple(sizes.values())
        arrays = [np.broadcast_to(arranged(layer, tuple(sizes)), shape) for layer in layers]
        stacked[name] = xr.Variable((dim, *sizes), np.stack(arrays))
    return stacked


def _own_coords(parts: Parts) -> list[Hashable]:
    """The coordinates of the event and the climates that are not known to hold for every part."""
    described = {
        name: coord.variable
        for part in parts.values()
        for name, coord in part.coords.items()
        if (name in _EVENT_COORDS or "climate" in coord.attrs) and name not in part.dims
    }

    def is_shared(name: Hashable) -> bool:
        coords = [part.coords.variables.get(name) for part in parts.values()]
        if any(coord is None or is_lazy(coord) for coord in coords):
            return False
        return all(labels.agree(described[name], part[name].variable) for part in parts.values())

    return [name for name in described if not is_shared(name)]


def _joined_attrs(parts: Parts) -> dict[Hashable, Any]:
    """The settings that all the parts share, and the priors that any of them has."""
    first, *others = (part.attrs for part in parts.values())
    shared = {
        key: value
        for key, value in first.items()
        if all(key in attrs and np.array_equal(attrs[key], value) for attrs in others)
    }
    settings = (setting for part in parts.values() for setting in part.attrs.items())
    return shared | {key: value for key, value in settings if str(key).endswith("_prior")}


def _check_same_dims(parts: Parts) -> None:
    """Broadcasting would count one place, or one event, as a source for all the others."""
    (first, leader), *others = parts.items()
    for label, part in others:
        if set(part.dims) != set(leader.dims):
            raise ValueError(
                f"{label} has the dimensions {list(part.dims)}, and {first} has "
                f"{list(leader.dims)}. Ask the same question of the same cells in each, or select "
                "first, as with .sel()."
            )


def join(
    parts: Parts,
    names: Sequence[str],
    dim: Hashable,
    intervals: Mapping[str, str | None],
    others: Sequence[str] = (),
) -> xr.Dataset:
    """The parts along `dim`, with these names, on the grid of the first.

    `intervals` has the units that each interval is converted to, as a difference. `others` names
    further variables, which every part has.
    """
    kept = [*(name + end for name in intervals for end in ENDS), *others]
    own = _own_coords(parts)
    parts = {label: part[kept].drop_vars(own, errors="ignore") for label, part in parts.items()}
    grid, sources = Grid(), []
    for label, part in parts.items():
        variables = {name: part[name].variable.isel(grid.add(part[name], label)) for name in kept}
        for name, target in intervals.items():
            conversion = units.conversion(interval_units(part, name), target, True)
            variables |= {name + end: conversion.of_array(variables[name + end]) for end in ENDS}
        sources.append(variables)
    _check_same_dims(parts)
    stacked = stack(sources, dim)
    for name, target in intervals.items():
        for end in ENDS:
            stacked[name + end].attrs = units.attributes(target, True) | grid.mapping_attrs
            stacked[name + end].encoding = dict(grid.mapping_encoding)
    joined = xr.Dataset(stacked, xr.Coordinates(grid.coords, grid.indexes), _joined_attrs(parts))
    return joined.assign_coords({dim: xr.Variable([dim], np.array(names, object))})
