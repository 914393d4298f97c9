"""Where the cells of a regular, rotated or curvilinear grid, or a list of stations, are drawn."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path

from xattrib._inputs import conventions
from xattrib.plot import _style
from xattrib.plot._maps import degrees, regions

Corners = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Layout:
    """Where the cells of one map are drawn, and the shape of its frame."""

    x: np.ndarray  # the centre of every cell
    y: np.ndarray
    corners: Corners | None  # stations have none
    labels: tuple[str, str] | None  # of a grid's own axes: degrees need none
    aspect: float | None  # of a step up to a step across
    transform: dict[str, Any]  # for cartopy
    outlines: list[Path] | None = None  # of regions

    @property
    def in_degrees(self) -> bool:
        return self.labels is None

    @property
    def bounds(self) -> np.ndarray:
        """The south-western corner and the north-eastern one."""
        x, y = self.corners or (self.x, self.y)
        if self.outlines is not None:
            x, y = np.concatenate([path.vertices for path in self.outlines]).T
        return np.array([[np.nanmin(x), np.nanmin(y)], [np.nanmax(x), np.nanmax(y)]])

    @property
    def extent(self) -> np.ndarray:
        return np.ptp(self.bounds, axis=0)

    @property
    def shape(self) -> float:
        """The map's height over its width."""
        across, up = self.extent
        return up * self.aspect / across if self.aspect and across and up else 0.7

    @property
    def figure_size(self) -> tuple[float, float]:
        width = 5.2 if self.shape < 1 else max(5.2 / self.shape, 2.6)
        return width + 1.9, float(np.clip(width * self.shape, 2.4, 5.2)) + 1.0

    def frame(self, ax: Axes) -> None:
        """Set the limits, the proportions and the ticks."""
        if self.outlines is not None:
            points = np.concatenate([path.vertices for path in self.outlines])
            if hasattr(ax, "projection"):
                points = ax.projection.transform_points(self.transform["transform"], *points.T)
            ax.update_datalim(points[:, :2])
            ax.margins(0.02)
            ax.autoscale_view()
        elif self.corners is None:  # stations
            ax.margins(0.12)
        if self.labels is not None and not self.transform:
            ax.set(xlabel=self.labels[0], ylabel=self.labels[1])
        elif not self.transform:
            degrees.label(ax)
            if max(map(abs, ax.get_ylim())) > 90:
                ax.set_ylim(np.clip(ax.get_ylim(), -90, 90))
            if ax.get_aspect() == "auto" and 0.1 < self.shape < 10:
                ax.set_aspect(self.aspect)
        ax.apply_aspect()


def _edges(centres: np.ndarray) -> np.ndarray:
    """The edges of the cells, half-way between their centres."""
    for axis in range(centres.ndim):
        along = np.moveaxis(centres, axis, 0)
        padded = np.concatenate([2 * along[:1] - along[1:2], along, 2 * along[-1:] - along[-2:-1]])
        centres = np.moveaxis((padded[1:] + padded[:-1]) / 2, 0, axis)
    return centres


def _continuous(longitude: np.ndarray) -> np.ndarray:
    """The longitudes without the jump at the date line or at Greenwich."""
    for axis in range(longitude.ndim):
        longitude = np.unwrap(longitude, period=360, axis=axis)
    return longitude


def _transform(
    array: xr.DataArray, ax: Axes | None, transform: Any, geographic: bool
) -> dict[str, Any]:
    """The keyword that tells cartopy what the coordinates are, or none for plain axes."""
    if transform is not None:
        return {"transform": transform}
    if not hasattr(ax, "projection"):
        return {}
    from cartopy import crs  # it is optional, and these axes show that it is installed

    if geographic:
        return {"transform": crs.PlateCarree()}
    for coord in array.coords.values():
        if coord.attrs.get("grid_mapping_name") == "rotated_latitude_longitude":
            pole = (coord.attrs[f"grid_north_pole_{kind}"] for kind in ("longitude", "latitude"))
            return {
                "transform": crs.RotatedPole(*pole, coord.attrs.get("north_pole_grid_longitude", 0))
            }
    raise ValueError(
        "The result has no latitude and longitude for these cartopy axes. Pass its own projection "
        "as transform=, or draw on plain axes."
    )


def _axis_values(array: xr.DataArray, dim: Any) -> np.ndarray:
    """The positions of the cells along one of the grid's own axes."""
    if dim not in array.coords or array[dim].dtype.kind not in "fiu":
        return np.arange(array.sizes[dim], dtype=float)
    return _from_radians(array[dim]).values.astype(float)


def _from_radians(coord: xr.DataArray) -> xr.DataArray:
    in_radians = str(coord.attrs.get("units")).strip().lower() in ("rad", "radian", "radians")
    if not in_radians:
        return coord
    return coord.copy(data=np.degrees(coord.values)).assign_attrs(units="degrees")


def _geographic(array: xr.DataArray, kind: str) -> xr.DataArray | None:
    """The latitude or the longitude in degrees, if it varies."""
    coords = (array[name] for name in conventions.geographic(array, kind))
    return next((_from_radians(coord) for coord in coords if coord.ndim), None)


def _follows_degrees(
    array: xr.DataArray, x: np.ndarray, y: np.ndarray, ax: Axes | None, transform: Any
) -> bool:
    """Whether a curvilinear grid is drawn at its longitudes `x` and latitudes `y`.

    A grid around a pole, or with holes in its coordinates, is drawn along its own axes. So is one
    for which the user has passed the projection of those axes.
    """
    smooth = all(abs(np.diff(x, axis=axis)).max() < 90 for axis in (0, 1))
    usable = np.isfinite(x + y).all() and (smooth or hasattr(ax, "projection"))
    has_projection = transform is not None and type(transform).__name__ != "PlateCarree"
    has_axes = all(dim in array.coords for dim in array.dims)
    return bool(usable) and not (has_projection and has_axes)


def _rows_and_columns(array: xr.DataArray, lat: xr.DataArray | None) -> list[Hashable]:
    """The dimension that runs north, and then the other."""
    if lat is not None and lat.ndim == 1:
        rows = lat.dims[0]
    else:
        northings = (array[name] for name in conventions.projected(array, "latitude"))
        rows = next((coord.dims[0] for coord in northings if coord.ndim == 1), array.dims[0])
    return [rows, *(dim for dim in array.dims if dim != rows)]


def _in_degrees(
    x: np.ndarray, y: np.ndarray, corners: Corners | None, transform: dict[str, Any]
) -> Layout:
    """The layout of cells at these longitudes and latitudes."""
    middle_latitude = (np.nanmin(y) + np.nanmax(y)) / 2
    aspect = 1 / max(np.cos(np.radians(middle_latitude)), 0.3)
    return Layout(x, y, corners, None, aspect, transform)


def _sorted(
    result: xr.Dataset, dims: list[Hashable], rows: np.ndarray, columns: np.ndarray
) -> tuple[xr.Dataset, np.ndarray, np.ndarray]:
    """The result and the centres of its rows and its columns, in ascending order."""
    row_order = np.argsort(rows, kind="stable")
    column_order = np.argsort(columns, kind="stable")
    result = result.isel({dims[0]: row_order}).isel({dims[1]: column_order})
    return result.transpose(*dims, ...), rows[row_order], columns[column_order]


def locate(
    result: xr.Dataset, variable: str, ax: Axes | None, transform: Any, polygons: Any = None
) -> tuple[xr.Dataset, Layout]:
    """The result with its rows and columns in drawing order, and where its cells are drawn."""
    array = result[variable]
    if polygons is not None:
        outlines, inside = regions.outlines(polygons, array)
        x, y = inside.T
        layout = _in_degrees(x, y, None, _transform(array, ax, transform, True))
        return result, replace(layout, outlines=outlines)
    lat, lon = _geographic(array, "latitude"), _geographic(array, "longitude")

    if lat is not None and lon is not None and lat.dims == lon.dims:
        y, x = (coord.transpose(*array.dims).values.astype(float) for coord in (lat, lon))
        result = result.transpose(*array.dims, ...)
        if array.ndim != 2:  # stations
            x = degrees.joined(x)
            return result, _in_degrees(x, y, None, _transform(array, ax, transform, True))
        x = _continuous(x)
        if _follows_degrees(array, x, y, ax, transform):  # a curvilinear grid
            corners = (_edges(x), _edges(y).clip(-90, 90))
            return result, _in_degrees(x, y, corners, _transform(array, ax, transform, True))

    dims = _rows_and_columns(array, lat)
    if lat is not None and lon is not None and lat.ndim == lon.ndim == 1:  # a regular grid
        longitudes = degrees.joined(lon.values.astype(float))
        result, rows, columns = _sorted(result, dims, lat.values.astype(float), longitudes)
        x, y = np.meshgrid(columns, rows)
        corners = (_edges(columns), _edges(rows).clip(-90, 90))
        return result, _in_degrees(x, y, corners, _transform(array, ax, transform, True))

    # Any other grid is drawn along its own axes.
    result, rows, columns = _sorted(result, dims, *(_axis_values(array, dim) for dim in dims))
    x, y = np.meshgrid(columns, rows)
    corners = (_edges(columns), _edges(rows))
    up, across = (_style.label(_from_radians(array[dim])) for dim in dims)
    labels = (across, up)
    return result, Layout(x, y, corners, labels, None, _transform(array, ax, transform, False))
