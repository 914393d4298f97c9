"""One or two ensembles, checked and matched: what every public function starts from."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xattrib._inputs import dims, units, values
from xattrib._inputs.dims import DimArgument, Dims
from xattrib._inputs.grids import Grid, Order


@dataclass(frozen=True)
class Ensemble:
    role: str
    array: xr.DataArray
    sample: Dims
    order: Order  # where it keeps the grid's cells, along dimensions that are in another order
    missing: tuple[float, ...]
    units: str | None

    @property
    def size(self) -> int:
        return math.prod(self.array.sizes[dim] for dim in self.sample)


@dataclass(frozen=True)
class Ensembles:
    """The ensembles of a call, with the factual one first, and the grid that they share."""

    each: tuple[Ensemble, ...]
    grid: Grid
    difference: bool  # whether temperatures are anomalies

    @property
    def units(self) -> str | None:
        return next((ensemble.units for ensemble in self.each if ensemble.units), None)

    @property
    def sample(self) -> Dims:
        return tuple(dict.fromkeys(dim for ensemble in self.each for dim in ensemble.sample))


def prepare(
    given: Mapping[str, Any],
    dim: DimArgument,
    *,
    independent: bool = True,
    alike: bool = True,
    without: Dims = (),
) -> Ensembles:
    """Check the arrays, by their roles. The grid leaves out the dimensions in `without`."""
    arrays = {role: values.check_array(array, role) for role, array in given.items()}
    samples = dims.sample_dims(arrays, dim)
    grid = Grid()
    each = tuple(
        Ensemble(
            role,
            array,
            samples[role],
            grid.add(array, role, samples[role] + without),
            values.missing_markers(array, role),
            units.units_of(array),
        )
        for role, array in arrays.items()
    )
    if alike:  # their units must convert
        units.conversion(each[-1].units, each[0].units)
    if independent:
        dims.warn_if_dependent(arrays, samples)
    return Ensembles(each, grid, any(map(units.is_difference, arrays.values())))


def check_free(grid: Grid, name: Hashable, argument: str) -> None:
    if name in grid.sizes:
        raise ValueError(
            f"A list as {argument} adds the dimension {name!r}, which the data already has. "
            f"Rename the data's, as with .rename({name}='{name}_data')."
        )
