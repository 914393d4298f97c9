"""Average a field over a region."""

import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply import area_means
from xattrib._inputs import units, values
from xattrib._inputs.space import cell_areas, cell_weights, footprint, places, regions
from xattrib._inputs.space.cell_weights import CellWeights, Factor
from xattrib._inputs.space.places import Places
from xattrib._inputs.space.regions import Regions
from xattrib._results import storage

# What describes the grid, or the values as they were stored.
_STALE = frozenset(
    {"grid_mapping", "cell_measures", "coordinates", "ancillary_variables", "geometry", "mesh"}
    | {"_FillValue", "missing_value", "flag_values", "flag_masks", "flag_meanings", "_ChunkSizes"}
    | {"CDI_grid_type", "CDI_grid_num_LPE", "number_of_grid_in_reference"}
)


def _weights(cells: Places, chosen: Regions, weights: Any) -> CellWeights:
    data, matrix, factors = cells.data, chosen.inside.copy(), list(chosen.masks)
    role = "weights"
    if weights is None:
        weights, role = cell_areas.measure(data, data), "the cells' area"
    elif isinstance(weights, xr.Dataset):
        weights = cell_areas.from_dataset(data, weights)
    elif isinstance(weights, numbers.Real) and not isinstance(weights, bool):
        weights = xr.DataArray(float(weights))
    if weights is not None:
        weights = values.check_array(weights, role)
        shares = cell_weights.factor(data, cells.dims, weights, role)
        factor = Factor(shares, role, numbering=cell_weights.numbering(weights, role))
        return cell_weights.combined(matrix, [factor, *factors])
    matrix.data *= cell_areas.from_centres(cells)[matrix.indices]
    matrix.eliminate_zeros()
    if np.isnan(matrix.data).any() or not matrix.nnz:
        raise ValueError(
            "The areas of the cells do not follow from their coordinates, which fold, jump or are "
            f"missing. {cell_areas.ADVICE}"
        )
    return cell_weights.combined(matrix, factors)


def _coords(cells: Places, chosen: Regions) -> xr.Coordinates:
    data = cells.data
    mappings = {word.rstrip(":") for word in places.declared(data, "grid_mapping")}
    gone = [
        name
        for name, coord in data.coords.variables.items()
        if set(coord.dims) & set(cells.dims)
        or name in (*mappings, *chosen.dims, *chosen.labels)
        or {"grid_mapping_name", "crs_wkt"} & coord.attrs.keys()
    ]
    return data.drop_vars(gone).coords.to_dataset().assign_coords(chosen.labels).coords


def _attributes(data: xr.DataArray) -> dict[Hashable, Any]:
    attrs = {
        key: value
        for key, value in units.kept_attributes(data).items()
        if key not in _STALE and not str(key).startswith("GRIB_")
    }
    return attrs | {"cell_methods": f"{attrs.get('cell_methods') or ''} area: mean".strip()}


def area_mean(
    data: xr.DataArray,
    region: Any = None,
    *,
    weights: xr.DataArray | xr.Dataset | float | None = None,
) -> xr.DataArray:
    """The mean over a region, with each cell weighted by its area.

    Missing cells are skipped at each step, and a step with no valid cell is NaN. Dask input stays
    lazy under any chunks, and only the chunks near the region are read. Coordinates are read at
    the call.

    Parameters
    ----------
    region
        By default, all cells. A cell counts in a box or a polygon if its centre is inside.

        - A box, such as ``{"lat": (-40, -20), "lon": (350, 10)}``, with its edges. Longitudes run
          from west to east, in either convention. It may leave out one of the two, or name the
          grid's own axes, such as ``rlat``.
        - A mask or fractions, as a DataArray on the same cells in any order. NaN is outside, and
          units of ``%`` are understood. It may have one more dimension, for several regions.
          From a mask of region numbers, pick one with ``mask == 3``.
        - A shapely geometry, whose x is the longitude in either convention. As in regionmask, a
          centre on an edge belongs to the polygon to its west or south. Across the date
          line, write 170 to 190: an edge longer than 180° is taken as drawn, with a warning.
        - A GeoDataFrame or ``regionmask.Regions``, which may overlap. They add the dimension
          ``region``, labelled by the index or the numbers, with ``names`` where they have any.
          The levels of a MultiIndex are joined by commas, and any ``crs`` is converted. The
          ``regions`` extra installs these packages.

        A region with no cell is an error. Among several regions it is NaN, with a warning that
        names it, unless all are empty. For a lazy mask, the error comes when it is computed. A
        box or a polygon of which the grid covers under half gets a warning.
    weights
        What to weight by in place of the areas: a DataArray on the same cells, such as
        ``areacella`` or population, or ``1`` to count all cells alike. A DataArray cannot carry
        its cells' bounds, so to use those of a file, pass its Dataset.

        By default the areas are those of a coordinate that ``cell_measures`` names. Failing that,
        they follow from the centres of a regular, Gaussian, rotated, curvilinear or tripolar
        grid, whose edges are taken to lie half-way. Stations count alike, and are known by their
        names or by a dimension such as ``station``, ``site`` or ``location``. Other grids need
        weights.

    Returns
    -------
    xarray.DataArray
        Without the dimensions of the cells, and with any regions last. It keeps the name, the
        units, the other coordinates and float32, though the sums are taken in float64.
        ``cell_methods`` gains ``area: mean``.

    Examples
    --------
    >>> coords = {"lat": [0.0, 60.0], "lon": [0.0, 120.0, 240.0]}
    >>> tas = xr.DataArray([[30.0, 27.0, 24.0], [0.0, 3.0, 6.0]], coords)
    >>> round(tas.attrib.area_mean().item(), 6)
    19.0
    >>> round(tas.attrib.area_mean({"lat": (-10, 10), "lon": (-130, 10)}).item(), 6)
    27.0
    """
    data = values.check_array(data, "data")
    cells = places.find(data, region, weights)
    chosen = regions.read(region, cells)
    weighting = _weights(cells, chosen, weights)
    cell_weights.warn_if_some_are_empty(weighting, chosen.names)
    footprint.warn_if_mostly_beyond(chosen.covered, chosen.names, cells)
    missing = values.missing_markers(data, "data")
    means = area_means.means(data.variable, cells.dims, weighting, missing)
    kept = tuple(dim for dim in data.dims if dim not in cells.dims)
    result = xr.Variable((*chosen.dims, *kept), means if chosen.dims else means[0, ...])
    result.attrs = _attributes(data)
    return storage.array(result.transpose(*kept, ...), _coords(cells, chosen), data.name)
