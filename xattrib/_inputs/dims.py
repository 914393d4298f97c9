"""Find the dimensions that hold each ensemble's sample."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from xattrib._inputs import conventions, labels
from xattrib._inputs.time import dates, overlaps, times
from xattrib._runtime.warnings import warn

DimArgument = Hashable | Iterable[Hashable] | None
Dims = tuple[Hashable, ...]

_USUAL_MEMBERS = ("member", "member_id", "realization", "number")  # which spare a search by CF
_CELL_NAMES = frozenset({"cell", "cells", "ncells", "ncol", "gridcell", "gridpoint"})


def as_names(dim: DimArgument) -> Dims:
    if isinstance(dim, str) or not isinstance(dim, Iterable):
        return (dim,)
    return tuple(dict.fromkeys(sorted(dim, key=str) if isinstance(dim, set) else dim))


def _described(arrays: Mapping[str, xr.DataArray]) -> str:
    return " and ".join(f"{role} has {list(array.dims)}" for role, array in arrays.items())


def _default_sample(array: xr.DataArray, role: str) -> Dims:
    """The sample's dimension where none is named: the only one, or that of the members."""
    if array.ndim == 1:
        return array.dims
    if array.ndim == 0:
        raise ValueError(f"{role} is a single value. Pass a sample, along a dimension in dim=.")
    members = conventions.ensemble_dims(array)
    if len(members) == 1:
        return tuple(members)
    if members:
        raise ValueError(
            f"{role} has more than one ensemble dimension among {list(array.dims)}. "
            f"Pool them with dim={members}, or choose one with dim={members[0]!r}."
        )
    raise ValueError(
        f"{role} has no ensemble dimension among {list(array.dims)}. "
        "Name the one that holds the sample with dim='name', or pool several with dim=[...]."
    )


def _named(arrays: Mapping[str, xr.DataArray], names: Dims) -> dict[str, Dims]:
    if unknown := [name for name in names if all(name not in a.dims for a in arrays.values())]:
        raise ValueError(
            f"There is no dimension {unknown[0]!r}: {_described(arrays)}. "
            "Choose from those in dim=."
        )
    samples = {role: tuple(d for d in names if d in a.dims) for role, a in arrays.items()}
    for role, sample in samples.items():
        if not sample:
            raise ValueError(
                f"dim={list(names)} leaves {role} with no sample dimension: "
                f"{_described(arrays)}. Add one of its own to dim=[...]."
            )
    for role, array in arrays.items():
        for left in conventions.ensemble_dims(array):
            if left not in names and any(left not in other.dims for other in arrays.values()):
                raise ValueError(
                    f"dim={list(names)} leaves the ensemble dimension {left!r} unpooled in {role} "
                    f"only. Pool it with dim={[*names, left]}, or select one member."
                )
    return samples


def sample_dims(arrays: Mapping[str, xr.DataArray], dim: DimArgument) -> dict[str, Dims]:
    """The sample dimensions of each array, by its role."""
    if dim is None:
        samples = {role: _default_sample(array, role) for role, array in arrays.items()}
    else:
        samples = _named(arrays, as_names(dim))
    for role, sample in samples.items():
        for name in sample:
            if arrays[role].sizes[name] == 0:
                raise ValueError(
                    f"The sample dimension {name!r} of {role} is empty. "
                    "Check the selection that made it, such as the labels given to .sel()."
                )
            for other, array in arrays.items():
                if name in array.dims and name not in samples[other]:
                    raise ValueError(
                        f"{name!r} would be the sample of {role} but not of {other}: "
                        f"{_described(arrays)}. Name the sample dimensions in dim=[...]."
                    )
    return samples


def members_and_time(array: xr.DataArray) -> Dims:
    members = conventions.ensemble_dims(array)
    return tuple(dim for dim in array.dims if dim in members or times.is_time(array, dim))


def warn_if_unpooled(array: xr.DataArray, sample: Sequence[Hashable]) -> None:
    """Warn of a dimension that may hold members, which a default sample leaves out."""
    for name in array.dims:
        if name in sample or name not in array.xindexes:
            continue
        if not labels.index(array.coords.variables[name]).is_unique:
            warn(
                f"The labels along {name!r} repeat, as those of members may, but each entry is "
                f"treated on its own. To pool them, pass dim={[*sample, name]}."
            )


def _spatial(array: xr.DataArray) -> list[Hashable]:
    kinds = ("latitude", "longitude")
    return [dim for kind in kinds for dim in conventions.spatial_dims(array, kind)]


def _holds_cells(array: xr.DataArray, dim: Hashable) -> bool:
    """Whether a dimension counts places.

    A year or a member may have a place too, such as that of its storm, and is no cell.
    """
    if levels := times.levels(array, dim):
        index = array.get_index(dim)
        axes = {name: (name, index.unique(name), array[name].attrs) for name in levels}
        grid = xr.DataArray(np.broadcast_to(0, [len(axis[1]) for axis in axes.values()]), axes)
        return any(_holds_cells(grid, name) for name in levels)
    if array.sizes[dim] < 2 or times.is_time(array, dim) or dim in _USUAL_MEMBERS:
        return False
    if str(dim).lower() in _CELL_NAMES:
        return True
    return dim in _spatial(array) and dim not in conventions.ensemble_dims(array)


def warn_if_counted_twice(arrays: Mapping[str, xr.DataArray], samples: Mapping[str, Dims]) -> None:
    """Warn of years that repeat in one member, and of places that are pooled."""
    for role, array in arrays.items():
        overlaps.warn_if_repeated(array, samples[role], role)
    for role, array in arrays.items():
        if cells := [dim for dim in samples[role] if _holds_cells(array, dim)]:
            warn(
                f"The sample of {role} pools places along {cells}. Neighbouring cells and stations "
                "are not independent, so intervals are too narrow. Leave them out of the sample "
                "for a result in each, or take .attrib.area_mean() first."
            )
            return


def _to_maxima(array: xr.DataArray, dim: Hashable) -> str:
    """The call that turns the short steps along a dimension into one value a year."""
    name, _ = times.finest(array, dim) or (dim, None)
    stacked = " before stacking" if times.levels(array, dim) else ""
    if times.is_lead(array, dim):
        return f".max({dim!r})"
    if times.is_lead(array, name):
        return f".max({name!r}) before stacking"
    if dates.decode(array.coords.variables[name]) is None:
        return f".attrib.yearly('max'){stacked}, once {name!r} holds dates"
    return f".attrib.yearly('max'){stacked}"


def warn_if_dependent(arrays: Mapping[str, xr.DataArray], samples: Mapping[str, Dims]) -> None:
    """Warn of a sample whose steps are under a year apart."""
    for role, array in arrays.items():
        for dim in samples[role]:
            step = times.step(array, dim)
            if step is not None and step < times.YEARLY:
                warn(
                    f"The steps along {dim!r} in {role} are under a year, so the pooled values are "
                    "not independent, intervals are too narrow, and periods are not years. Take "
                    f"annual maxima first, as with {_to_maxima(array, dim)}, or use "
                    "model=xattrib.POT(per_block=..., decluster=...)."
                )
                return
