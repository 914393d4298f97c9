"""The areas of cells on a sphere, up to a common factor, from their centres or their bounds."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xattrib._inputs.space import places
from xattrib._inputs.space.places import KINDS, Cells
from xattrib._inputs.time import times
from xattrib._runtime.warnings import warn

_SAME = 1e-4  # degrees, within which two centres are one
_ROUGH = 0.7  # the change from one step to the next, over the longer, that breaks a grid
_ROUNDINGS = (1e-4, 1e-3, 1e-2, 0.06)  # degrees, by which two files may differ on one centre
_HALO = 2  # the columns that a global grid may repeat a turn later
_ASKEW = 0.1  # degrees, by which a rotated grid's true coordinates may miss their places
ADVICE = (
    "Pass the cells' areas as weights=, such as areacella, or the Dataset that holds their bounds."
)


def steps_beside(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The steps before and after each sorted centre. Cells do not grow into a hole in the grid."""
    steps = np.diff(centres)
    before, middle, after = steps[:-2], steps[1:-1], steps[2:]
    is_hole = (middle > 1.9 * before) & np.isclose(before, after, rtol=0.02)
    steps[1:-1] = np.where(is_hole, before, middle)
    return np.r_[steps[0], steps], np.r_[steps, steps[-1]]


def _gaussian_weights(latitudes: np.ndarray) -> np.ndarray | None:
    """The weights of Gauss's quadrature, if these sorted latitudes are its nodes."""
    from scipy.special import roots_legendre

    tolerance = 1.8 / len(latitudes)  # a hundredth of a step
    first = -90 + np.degrees(2.4048 / (len(latitudes) + 0.5))  # from Bessel's first zero
    if len(latitudes) < 8 or abs(latitudes[0] - first) > tolerance:
        return None
    nodes, weights = roots_legendre(len(latitudes))
    return weights if np.abs(np.degrees(np.arcsin(nodes)) - latitudes).max() < tolerance else None


def _band(south: np.ndarray, north: np.ndarray) -> np.ndarray:
    sines = np.sin(np.radians(np.clip([south, north], -90, 90)))
    return np.abs(sines[1] - sines[0])


def _heights(latitudes: np.ndarray) -> np.ndarray:
    """The area of each band of sorted, distinct latitudes. The edges lie half-way between them."""
    if (weights := _gaussian_weights(latitudes)) is not None:
        return weights
    before, after = steps_beside(latitudes)
    return _band(latitudes - before / 2, latitudes + after / 2)


def _widths(longitudes: np.ndarray) -> np.ndarray:
    """The widths of the cells at sorted, distinct longitudes within one turn.

    A regional grid ends at the widest gap.
    """
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] < 1.5 * max(gaps[widest - 1], gaps[(widest + 1) % len(gaps)]):
        return (gaps + np.roll(gaps, 1)) / 2
    eastwards = np.r_[longitudes[widest + 1 :], longitudes[: widest + 1] + 360]
    return np.roll(np.mean(steps_beside(eastwards), axis=0), widest + 1)


def _near_repeat(centres: np.ndarray) -> tuple[float, float] | None:
    """Two of these sorted, distinct centres that differ by rounding, and far less than a step."""
    gaps = np.diff(centres)
    for rounding in _ROUNDINGS:
        breaks = np.flatnonzero(gaps > rounding)
        first, last = centres[np.r_[0, breaks + 1]], centres[np.r_[breaks, -1]]
        room = np.minimum(np.r_[np.inf, gaps[breaks]], np.r_[gaps[breaks], np.inf])
        spans = last - first
        is_repeat = (spans > 0) & (spans <= rounding) & (room > 15 * spans)
        if breaks.size and is_repeat.any():
            return float(first[is_repeat][0]), float(last[is_repeat][0])
    return None


def _check_repeats(centres: xr.Variable, kind: str, name: Hashable) -> None:
    """Refuse centres that nearly repeat, and warn of longitudes that repeat a turn later.

    An outer join splits a cell in two, and each field then fills only one half.
    """
    distinct = np.unique(centres.values)
    if pair := _near_repeat(distinct):
        raise ValueError(
            f"The coordinate {name!r} has values that nearly repeat, such as {pair[0]} and "
            f"{pair[1]}, as after an outer join of two grids. Give the arrays one grid before you "
            f"join them, as with b.assign_coords({name}=a[{name!r}].values), or take the mean of "
            "each by itself."
        )
    repeats = int((np.diff(np.sort((distinct + _SAME) % 360)) < _SAME / 2).sum())
    if kind == "longitude" and repeats > _HALO:
        warn(
            f"The coordinate {name!r} has {repeats} longitudes twice, 360 degrees apart, and each "
            "pair shares one cell's area. After an outer join of 0..360 and -180..180 that makes "
            "the mean wrong. Give the arrays one convention before you join them, as with "
            f".assign_coords({name}=data[{name!r}] % 360)."
        )


def _along_axis(centres: xr.Variable, kind: str) -> xr.Variable:
    """The size of each cell along one axis.

    A repeated centre, such as a longitude of both 0 and 360, shares its cell.
    """
    at = np.ravel(centres.values)
    if kind == "longitude":
        at = (at + _SAME) % 360
    order = np.argsort(at)
    is_new = np.diff(at[order], prepend=-np.inf) > _SAME / 2
    distinct, cell = at[order][is_new], (np.cumsum(is_new) - 1)[np.argsort(order)]
    measure = _heights if kind == "latitude" else _widths
    sizes = measure(distinct) if len(distinct) > 1 else np.ones(1)
    return xr.Variable(centres.dims, (sizes / np.bincount(cell))[cell].reshape(centres.shape))


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", a, b)


def _towards(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The way along the sphere from each origin to its target, as a tangent at the origin."""
    cosine = _dot(origins, targets)
    tangent = targets - cosine[..., None] * origins
    angle = np.arctan2(np.linalg.norm(tangent, axis=-1), cosine)
    return tangent / np.sinc(angle / np.pi)[..., None]


def _side(points: np.ndarray) -> np.ndarray:
    """Each cell's side along the first axis, or NaN where the grid folds or jumps.

    Short steps may change abruptly, as they do around the poles of a tripolar grid.
    """
    ahead, behind = _towards(points[:-1], points[1:]), -_towards(points[1:], points[:-1])
    ahead, behind = np.concatenate([ahead, behind[-1:]]), np.concatenate([ahead[:1], behind])
    lengths = np.linalg.norm([ahead, behind, ahead - behind], axis=-1)
    is_rough = lengths[2] > _ROUGH * lengths[:2].max(axis=0) + np.radians(_SAME)
    known = lengths[0][np.isfinite(lengths[0])]
    usual = np.median(known) if known.size else 0
    jumps = lengths[:2].max(axis=0) > 3 * usual
    folds = _dot(ahead, behind) < -0.5 * np.maximum(lengths[0] * lengths[1], usual**2)
    is_rough &= jumps | folds
    return np.where(is_rough[..., None], np.nan, (ahead + behind) / 2)


def _curvilinear(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Each cell's area, as the parallelogram of the steps to its neighbours."""
    points = unit_vectors(latitude, longitude)
    sides = _side(points), _side(points.swapaxes(0, 1)).swapaxes(0, 1)
    return np.linalg.norm(np.cross(*sides), axis=-1)


def _centres(cells: Cells, names: list[Hashable | None]) -> dict[str, xr.Variable]:
    centres = {k: cells.degrees(n) for k, n in zip(KINDS, names, strict=True) if n is not None}
    if "latitude" in centres and (np.abs(centres["latitude"].values) > 90 + _SAME).any():
        raise ValueError(
            f"The latitude {names[0]!r} goes beyond 90 degrees, so it gives no areas. {ADVICE}"
        )
    return centres


def _is_rotation(data: xr.DataArray, axes: list[Hashable | None]) -> bool:
    """Whether turning the sphere takes these axes to the data's 2-D coordinates, if it has any."""
    try:
        names = [places.true(data, kind) for kind in KINDS]
    except ValueError:  # several, of which the areas need none
        return True
    if None in (*axes, *names) or any(data[name].ndim != 2 for name in names):
        return True
    dims = data[names[0]].dims
    if any(not set(data[name].dims) <= set(dims) for name in (*axes, *names)):
        return True
    some = data.isel({dim: slice(None, None, 1 + data.sizes[dim] // 100) for dim in dims})
    cells = Cells(some, dims)
    own, true = (
        unit_vectors(*(cells.flat(cells.degrees(name)) for name in pair)) for pair in (axes, names)
    )
    is_known = np.isfinite(own + true).all(axis=-1)
    own, true = own[is_known], true[is_known]
    left, _, right = np.linalg.svd(own.T @ true)  # the best turn, by Procrustes' method
    return bool(np.abs(own @ left @ right - true).max(initial=0) < np.radians(_ASKEW))


def _coordinates(data: xr.DataArray) -> Iterator[list[Hashable | None]]:
    """The pairs of a latitude and a longitude that may give the areas, with the best first."""
    axes = [places.rotated(data, kind) for kind in KINDS]
    if any(axes) and _is_rotation(data, axes):
        yield axes
    yield [places.true(data, kind) for kind in KINDS]


def from_centres(cells: Cells) -> np.ndarray:
    """The area of each cell, or NaN where its neighbours do not tell it. Stations count alike."""
    if cells.are_stations():
        return np.ones(cells.sizes[cells.dims[0]])
    for names in _coordinates(cells.data):
        centres = _centres(cells, names)
        spans = [dim for each in centres.values() for dim in each.dims]
        if set(spans) != set(cells.dims):
            continue
        is_axes = len(spans) == len(cells.dims) and all(c.ndim < 2 for c in centres.values())
        if is_axes and all(np.isfinite(each.values).all() for each in centres.values()):
            for kind, each in centres.items():
                _check_repeats(each, kind, names[KINDS.index(kind)])
            sizes = [cells.flat(_along_axis(each, kind)) for kind, each in centres.items()]
            return np.prod(sizes, axis=0)
        if len(centres) == len(cells.dims) == 2 and min(cells.sizes.values()) > 1:
            maps = (cells.flat(c).reshape(*cells.sizes.values()) for c in centres.values())
            return _curvilinear(*maps).ravel()
    raise ValueError(
        f"The areas of the cells along {list(cells.dims)} do not follow from their coordinates. "
        f"{ADVICE} Unstack a stacked grid. To count all cells alike, as for stations, pass "
        "weights=1."
    )


def measure(data: xr.DataArray, holder: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """The areas that the data's `cell_measures` names, if the holder has them."""
    words = " ".join(places.declared(data, "cell_measures")).replace(":", ": ").split()
    named = words[words.index("area:") + 1 :][:1] if "area:" in words else []
    held = holder.variables if isinstance(holder, xr.Dataset) else holder.coords.variables
    marked = [name for name, each in held.items() if each.attrs.get("standard_name") == "cell_area"]
    return next((holder[name] for name in (*named, *marked) if name in held), None)


def _polygons(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    """The areas inside corners along the last axis, as fans of spherical triangles."""
    corners = unit_vectors(latitudes, longitudes)
    a = corners[..., :1, :]
    corners = np.where(np.isnan(corners).any(-1, keepdims=True), a, corners)  # unused corners
    b, c = corners[..., 1:-1, :], corners[..., 2:, :]
    halves = np.arctan2(_dot(a, np.cross(b, c)), 1 + _dot(a, b) + _dot(b, c) + _dot(c, a))
    return np.abs(2 * halves.sum(axis=-1))


def _bounds(dataset: xr.Dataset, name: Hashable | None) -> xr.Variable | None:
    """The bounds of a coordinate, with the corners last."""
    if name not in dataset.variables:
        return None
    coord = dataset[name]
    named = [each for each in places.declared(coord, "bounds") if each in dataset.variables]
    if not named:
        return None
    bounds = dataset.variables[named[0]]
    # Joining files gives the bounds a dimension of time.
    steps = {
        dim: 0
        for dim in bounds.dims
        if dim not in coord.dims and times.is_time(dataset[named[0]], dim)
    }
    return places.in_degrees(bounds.isel(steps).transpose(*coord.dims, ...), coord)


def _extents(bounds: xr.Variable, coord: xr.DataArray, kind: str) -> np.ndarray:
    """The degrees between each pair of bounds, which must enclose the cell's centre."""
    centres = places.in_degrees(coord.variable, coord).values
    low, high = bounds.values.min(axis=-1), bounds.values.max(axis=-1)
    extents, offsets = high - low, centres - low + _SAME
    if kind == "longitude":
        wraps = (extents > 180) & (extents < 360) & ~((low < centres) & (centres < high))
        extents = np.where(wraps, 360 - extents, extents)
        offsets = (offsets + np.where(wraps, low - high, 0)) % 360
    if not np.all((offsets >= 0) & (offsets <= extents + 2 * _SAME)):
        raise ValueError(
            f"The bounds of {coord.name!r} do not enclose its values. Correct them, or leave "
            "weights out to take the areas from the centres."
        )
    return extents


def from_dataset(data: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """The areas that a Dataset holds, or else those inside its bounds, with its labels."""
    if (areas := measure(data, dataset)) is not None:
        return areas
    for names in _coordinates(data):
        north, east = (_bounds(dataset, name) for name in names)
        if north is None or east is None:
            continue
        if north.shape[-1] == east.shape[-1] == 2 and north.dims[:-1] != east.dims[:-1]:
            _extents(north, dataset[names[0]], "latitude")
            width = _extents(east, dataset[names[1]], "longitude")
            height = _band(north.values[..., 0], north.values[..., 1])
            sizes = xr.Variable(north.dims[:-1], height) * xr.Variable(east.dims[:-1], width)
        elif north.dims[:-1] == east.dims[:-1] and north.shape[-1] > 2:
            sizes = xr.Variable(north.dims[:-1], _polygons(north.values, east.values))
        else:
            continue
        return dataset.assign(xattrib_areas=sizes)["xattrib_areas"]
    raise ValueError(
        "weights is a Dataset with neither the areas that the data's cell_measures names nor "
        "bounds of its latitude and longitude. Pass the variable that holds the weights, or leave "
        "weights out."
    )
