"""The polygons on which a result by region is drawn."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.path import Path

from xattrib._inputs.space import polygons
from xattrib.plot._maps import degrees


def _matched(regions: Any, array: xr.DataArray, dim: Hashable) -> np.ndarray:
    """The geometry of each of the result's regions, found by its label."""
    geometries, labels = polygons.read(regions) or ([], {})
    if not labels:
        raise TypeError(
            "regions must be the GeoDataFrame or the regionmask.Regions that area_mean was given, "
            f"not {type(regions).__name__}."
        )
    if dim not in array.coords:
        raise ValueError(f"{dim!r} has no labels to find its polygons by. Use .assign_coords().")
    known, wanted = pd.Index(labels[polygons.DIM].values), array[dim].values
    if known.equals(pd.Index(wanted)):
        positions = np.arange(len(known))
    elif known.is_unique:
        positions = known.get_indexer(wanted)
    else:
        raise ValueError("The labels of regions repeat. Give it a unique index before area_mean.")
    advice = "Pass the polygons that area_mean was given, with the same index."
    if (positions < 0).any():
        raise ValueError(f"regions has no polygon labelled {wanted[positions < 0][0]}. {advice}")
    if "names" in labels and "names" in array.coords:
        in_regions, in_result = labels["names"].values[positions], array["names"].values
        if (differ := np.flatnonzero(in_regions.astype(str) != in_result.astype(str))).size:
            raise ValueError(
                f"The region {wanted[differ[0]]} is {in_result[differ[0]]} in the result, but "
                f"{in_regions[differ[0]]} in regions. {advice}"
            )
    return np.array(geometries, object)[positions]


def _turns(bounds: np.ndarray) -> np.ndarray:
    """How far east to move each polygon, where that closes a seam between them."""
    west, east = bounds[:, 0], bounds[:, 2]
    middles = (west + east) / 2
    moves = 360 * np.round((degrees.joined(middles) - middles) / 360)
    narrows = np.ptp([west + moves, east + moves]) < 0.9 * np.ptp([west, east])
    return (moves - moves.min()) * narrows


def outlines(regions: Any, array: xr.DataArray) -> tuple[list[Path], np.ndarray]:
    """Each region's outline, and a point inside its largest part."""
    geometries = _matched(regions, array, array.dims[0])
    import shapely  # it is optional, and the polygons show that it is installed

    # Holes run the other way round in the normal form, which leaves them unfilled.
    parts, owners = shapely.get_parts(shapely.normalize(geometries), return_index=True)
    has_area = shapely.area(parts) > 0
    parts, owners = parts[has_area], owners[has_area]
    if not parts.size:
        raise ValueError("regions holds no polygon. Check the selection that made it.")
    moves = np.column_stack([_turns(shapely.bounds(parts)), np.zeros(len(parts))])
    rings: list[list[Path]] = [[] for _ in geometries]
    for ring, part in zip(*shapely.get_rings(parts, return_index=True), strict=True):
        rings[owners[part]].append(Path(shapely.get_coordinates(ring) + moves[part], closed=True))
    points = shapely.get_coordinates(shapely.point_on_surface(parts)) + moves
    inside = np.full((len(geometries), 2), np.nan)
    for part in np.argsort(shapely.area(parts)):
        inside[owners[part]] = points[part]
    return [Path.make_compound_path(*paths) for paths in rings], inside
