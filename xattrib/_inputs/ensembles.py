"""One or two ensembles, checked and matched: what every public function starts from."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import dims, units, values
from xattrib._inputs.dims import DimArgument, Dims
from xattrib._inputs.missing import missing_markers
from xattrib._inputs.space.grids import Grid, Order
from xattrib._kernels.missing import Missing, cleaned
from xattrib._runtime.warnings import warn
from xattrib._terms import limits


@dataclass(frozen=True)
class Ensemble:
    """One array with the dimensions of its sample, its missing values and its units."""

    role: str
    array: xr.DataArray
    sample: Dims
    order: Order  # where it keeps the grid's cells, along dimensions that are in another order
    missing: Missing
    units: str | None

    @property
    def size(self) -> int:
        return math.prod(self.array.sizes[dim] for dim in self.sample)

    def extremes(self) -> tuple[xr.Variable, xr.Variable]:
        """Each cell's least and greatest valid value, on the grid. For data in memory."""
        dtype = np.result_type(self.array.dtype, np.float32)
        numbers = self.array.values.astype(dtype, copy=False)
        if self.missing.hides(numbers).any():
            numbers = cleaned(numbers, self.missing, dtype)
        variable = xr.Variable(self.array.dims, numbers)
        least, greatest = (
            variable.reduce(end.reduce, self.sample).isel(self.order).astype(float)
            for end in (np.fmin, np.fmax)
        )
        return least, greatest


@dataclass(frozen=True)
class Ensembles:
    """The ensembles of a call, with the factual one first, and the grid that they share."""

    sides: tuple[Ensemble, ...]
    grid: Grid
    difference: bool  # whether temperatures are anomalies

    @property
    def units(self) -> str | None:
        return next((ensemble.units for ensemble in self.sides if ensemble.units), None)

    @property
    def sample(self) -> Dims:
        return tuple(dict.fromkeys(dim for ensemble in self.sides for dim in ensemble.sample))


def warn_if_one_is_an_anomaly(ensembles: tuple[Ensemble, ...]) -> None:
    """Warn if just one ensemble is marked as anomalies, and their values lie far apart.

    Otherwise one mark serves for both.
    """
    marked = [ensemble for ensemble in ensembles if units.is_difference(ensemble.array)]
    lazy = any(ensemble.array.chunks is not None for ensemble in ensembles)
    if lazy or len(marked) in (0, len(ensembles)):
        return
    ranges = []
    for ensemble in ensembles:
        conversion = units.conversion(ensemble.units, ensembles[0].units, True)
        ranges.append([conversion.of_array(extreme) for extreme in ensemble.extremes()])
    (low, high), (other_low, other_high) = ranges
    with np.errstate(invalid="ignore"):
        between_middles = abs((low + high) - (other_low + other_high)) / 2
        widths = (high - low) + (other_high - other_low)
        excess = (between_middles - 2 * widths).values
    if (excess > 0).sum() > (excess <= 0).sum():
        warn(
            f"Only {marked[0].role} is marked as anomalies, and in most cells the two ensembles "
            "lie far apart. Give both the same reference, as with "
            "counterfactual.attrib.anomaly(reference)."
        )


def _warn_if_marks_are_stale(ensembles: tuple[Ensemble, ...]) -> None:
    if not units.drops_an_offset(ensembles[-1].units, ensembles[0].units):
        return
    for ensemble in ensembles:
        if ensemble.array.chunks is None and units.anomaly_mark(ensemble.array):
            least, greatest = ensemble.extremes()
            with np.errstate(invalid="ignore"):
                middle = (least.values + greatest.values) / 2
            marked = [(ensemble.role, ensemble.array)]
            if units.warn_if_no_difference(middle, ensemble.units, marked):
                return


def prepare(
    by_role: Mapping[str, Any],
    dim: DimArgument,
    *,
    independent: bool = True,
    alike: bool = True,
    without: Dims = (),
) -> Ensembles:
    """Check the arrays, by their roles, and match their grids.

    The grid leaves out the dimensions in `without`.
    """
    arrays = {role: values.check_array(array, role) for role, array in by_role.items()}
    samples = dims.sample_dims(arrays, dim)
    grid = Grid()
    sides = tuple(
        Ensemble(
            role,
            array,
            samples[role],
            grid.add(array, role, samples[role] + without),
            missing_markers(array, role),
            units.units_of(array),
        )
        for role, array in arrays.items()
    )
    if alike:  # their units must convert
        units.conversion(sides[-1].units, sides[0].units)
        warn_if_one_is_an_anomaly(sides)
        _warn_if_marks_are_stale(sides)
    dims.warn_if_counted_twice(arrays, samples)
    if independent:
        dims.warn_if_dependent(arrays, samples)
    return Ensembles(sides, grid, any(map(units.is_difference, arrays.values())))


def check_room(ensembles: Ensembles, questions: int) -> None:
    """Refuse a list of questions that memory could not answer, before it is even read."""
    in_memory = all(ensemble.array.chunks is None for ensemble in ensembles.sides)
    cells = math.prod(ensembles.grid.sizes.values()) if in_memory else 1
    # Each cell gets at least an estimate, two bounds, a size and a status. As Python's objects,
    # an entry of the list takes as much as 16 numbers.
    limits.check_memory(questions * (5 * cells + 16), lazy=not in_memory)


def check_free(grid: Grid, name: Hashable, argument: str) -> None:
    """Refuse a list whose new dimension the grid already has."""
    if name in grid.sizes:
        raise ValueError(
            f"A list as {argument} adds the dimension {name!r}, which the data already has. "
            f"Rename the data's, as with .rename({name}='{name}_data')."
        )
