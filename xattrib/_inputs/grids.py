"""Match the cells of several arrays, and keep the coordinates that a result should carry.

xarray's own join would silently drop cells whose labels differ by rounding, so nothing here joins:
two grids hold the same cells, in some order, or they are an error.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import conventions
from xattrib._inputs.dims import Dims

Order = dict[Hashable, np.ndarray]

_SYNONYMS = {"lat": "latitude", "latitude": "lat", "lon": "longitude", "longitude": "lon"}


def _tolerance(*labels: np.ndarray) -> float:
    """How far rounding to float32 can move these labels."""
    largest = max(
        float(np.max(np.abs(each), where=np.isfinite(each), initial=0)) for each in labels
    )
    return 2 * float(np.finfo(np.float32).eps) * largest


def _close(ours: np.ndarray, theirs: np.ndarray, periodic: bool, tolerance: float) -> bool:
    gap = ours - theirs
    if periodic:
        gap = (gap + 180) % 360 - 180
    return bool(np.all((np.abs(gap) <= tolerance) | (np.isnan(ours) & np.isnan(theirs))))


def _positions(ours: Any, theirs: Any, periodic: bool) -> np.ndarray | None:
    """Where each of our labels lies among theirs, or None unless they are the same labels."""
    if len(ours) != len(theirs):
        return None
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if not (kinds <= set("fiu") and (periodic or "f" in kinds)):
        if not (ours.is_unique and theirs.is_unique):
            return None
        try:
            positions = theirs.get_indexer(ours)
        except (TypeError, ValueError):  # dates of different calendars do not compare
            return None
        return positions if (positions >= 0).all() else None
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    spacing = np.diff(np.unique(ours)).min(initial=np.inf)
    tolerance = min(_tolerance(ours, theirs), spacing / 20)
    if _close(ours, theirs, periodic, tolerance):
        return np.arange(len(ours))
    keys = [(each + 2 * tolerance) % 360 if periodic else each for each in (ours, theirs)]
    if len(np.unique(keys[0])) < len(ours):
        return None
    positions = np.argsort(keys[1])[np.argsort(np.argsort(keys[0]))]
    return positions if _close(ours, theirs[positions], periodic, tolerance) else None


def _agree(ours: xr.Variable, theirs: xr.Variable, array: xr.DataArray, name: Hashable) -> bool:
    if set(ours.dims) != set(theirs.dims):
        return False
    theirs = theirs.transpose(*ours.dims)
    try:
        if ours.equals(theirs):
            return True
    except TypeError:
        return False
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if not (kinds <= set("fiu") and "f" in kinds):
        return False
    a, b = ours.values.astype(float), theirs.values.astype(float)
    return _close(a, b, conventions.is_periodic(array, name), _tolerance(a, b))


def _span(variable: xr.Variable) -> str:
    values = variable.values.ravel()
    if values.size == 0:
        return "no values"
    first, last = (f"{v:g}" if values.dtype.kind == "f" else str(v) for v in values[[0, -1]])
    calendar = getattr(values[0], "calendar", None)
    return f"{values.size} values from {first} to {last}" + (f" ({calendar})" if calendar else "")


class Grid:
    """The dimensions and coordinates of a result, gathered from its inputs. The first one leads."""

    def __init__(self) -> None:
        self.sizes: dict[Hashable, int] = {}
        self.coords: dict[Hashable, xr.Variable] = {}
        self.indexes: dict[Hashable, xr.Index] = {}
        self.mapping_attrs: dict[str, str] = {}
        self.mapping_encoding: dict[str, str] = {}
        self._owners: dict[Hashable, str] = {}
        self._disputed: set[Hashable] = set()

    def __copy__(self) -> "Grid":
        """A grid that can take in more without changing this one."""
        other = Grid()
        vars(other).update({name: held.copy() for name, held in vars(self).items()})
        return other

    @property
    def dims(self) -> Dims:
        return tuple(self.sizes)

    def after(self, leading: Dims) -> Dims:
        """The grid's dimensions, after those of `leading` that it lacks."""
        return (*(dim for dim in leading if dim not in self.sizes), *self.sizes)

    def add(self, array: xr.DataArray, role: str, without: Dims = ()) -> Order:
        """Take in an array, and return where it keeps our cells, if in another order."""
        order: Order = {}
        for dim, size in array.sizes.items():
            if dim in without:
                continue
            if dim not in self.sizes:
                self.sizes[dim], self._owners[dim] = size, role
                self.coords.pop(dim, None)  # a scalar of that name
            elif (positions := self._match(array, role, dim)) is not None:
                order[dim] = positions
        self._add_coords(array, role, without, order)
        if not (self.mapping_attrs or self.mapping_encoding):
            for ours, theirs in (
                (self.mapping_attrs, array.attrs),
                (self.mapping_encoding, array.encoding),
            ):
                if "grid_mapping" in theirs:
                    ours["grid_mapping"] = theirs["grid_mapping"]
        return order

    def add_question(self, array: xr.DataArray, role: str) -> Order:
        """Take in a threshold or the like. Its own dimensions go before the data's."""
        before = dict(self.sizes)
        # An array from an earlier result has labels that would misdescribe the new one.
        labels = ("interval_method", "threshold", role)
        stale = [
            name
            for name, coord in array.coords.variables.items()
            if not coord.ndim and (name in labels or "climate" in coord.attrs)
        ]
        order = self.add(array.drop_vars(stale) if stale else array, role)
        self.sizes = {dim: size for dim, size in self.sizes.items() if dim not in before} | before
        return order

    def _match(self, array: xr.DataArray, role: str, dim: Hashable) -> np.ndarray | None:
        if dim in self.indexes and dim in array.coords:
            ours, theirs = self.coords[dim], array.coords.variables[dim]
            our_labels, their_labels = self.indexes[dim].to_pandas_index(), theirs.to_index()
            if _same_calendar(ours, theirs):
                if our_labels.equals(their_labels):
                    return None
                positions = _positions(
                    our_labels, their_labels, conventions.is_periodic(array, dim)
                )
                if positions is not None:
                    return None if (np.diff(positions) == 1).all() else positions
            raise self._mismatch(array, role, dim, _span(ours), _span(theirs))
        if self.sizes[dim] != array.sizes[dim]:
            spans = (f"{size} values" for size in (self.sizes[dim], array.sizes[dim]))
            raise self._mismatch(array, role, dim, *spans)
        return None

    def _mismatch(
        self, array: xr.DataArray, role: str, name: Hashable, ours: str, theirs: str
    ) -> ValueError:
        found = f"{name!r} differs: {self._owners[name]} has {ours}, and {role} has {theirs}."
        if name in array.dims and conventions.is_time(array, name):
            return ValueError(
                f"{found} Pool independent years with dim=[..., {name!r}], use "
                f"average_over={name!r} where the members share them, or label both by year, as "
                "with .groupby('time.year').max(), and select the same years."
            )
        return ValueError(
            f"{found} Select the same cells in both, or regrid one onto the other, "
            "as with .interp_like()."
        )

    def _add_coords(self, array: xr.DataArray, role: str, without: Dims, order: Order) -> None:
        indexes = array.xindexes
        # Names of places settle which cell is which, wherever each source puts the place.
        named = {d for d in self.indexes if d in indexes and self.coords[d].dtype.kind in "OUS"}
        labelled = {dim for dim in self.indexes if dim in indexes}
        for name, coord in array.coords.variables.items():
            if name in self._disputed or any(dim in without for dim in coord.dims):
                continue
            if name in self.sizes and coord.dims != (name,):
                continue
            if name in indexes and name in self.indexes:
                continue
            if reordered := {dim: order[dim] for dim in coord.dims if dim in order}:
                coord = coord.isel(reordered).to_base_variable()
            ours = self.coords.get(name)
            if ours is None or ours.ndim < coord.ndim:
                self.coords[name] = coord.copy(deep=False)
                self._owners.setdefault(name, role)
                if name in indexes and not reordered:
                    self.indexes[name] = indexes[name]
            elif ours.ndim == coord.ndim and not _agree(ours, coord, array, name):
                along = set(coord.dims)
                if along and not along <= named and _places(array, name, along <= labelled):
                    raise self._mismatch(array, role, name, _span(ours), _span(coord))
                if not (along and _places(array, name, True)):
                    self._disputed.add(name)
                    del self.coords[name]
                    self.indexes.pop(name, None)
        self._check_renamed(array, role, without)

    def _check_renamed(self, array: xr.DataArray, role: str, without: Dims) -> None:
        """`lat` beside `latitude` would broadcast into a result of every pair of cells."""
        for ours, theirs in _SYNONYMS.items():
            if ours in self.sizes.keys() - array.dims and theirs in set(array.dims) - set(without):
                raise ValueError(
                    f"{role} has the dimension {theirs!r} where {self._owners[ours]} has "
                    f"{ours!r}. Give them one name, with .rename({theirs}={ours!r})."
                )


def _same_calendar(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Whether equal labels mean equal times, even if they were left as numbers."""
    if " since " not in str(ours.attrs.get("units")) or "units" not in theirs.attrs:
        return True
    return all(ours.attrs.get(key) == theirs.attrs.get(key) for key in ("units", "calendar"))


def _places(array: xr.DataArray, name: Hashable, labelled: bool) -> bool:
    """Whether this auxiliary coordinate says which cell is which."""
    return not labelled or any(
        name in conventions.geographic(array, kind) for kind in ("latitude", "longitude")
    )
