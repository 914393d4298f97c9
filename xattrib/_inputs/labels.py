"""The one matcher of labels: where each label of one coordinate lies in another.

Two coordinates match if they hold the same labels in any order, up to rounding and to the form in
which they are stored.
"""

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs.time import dates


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


def _among_numbers(ours: np.ndarray, theirs: np.ndarray, periodic: bool) -> np.ndarray | None:
    spacing = np.diff(np.unique(ours)).min(initial=np.inf)
    tolerance = min(_tolerance(ours, theirs), spacing / 20)
    if _close(ours, theirs, periodic, tolerance):
        return np.arange(len(ours))
    keys = [(each + 2 * tolerance) % 360 if periodic else each for each in (ours, theirs)]
    if len(np.unique(keys[0])) < len(ours):
        return None
    found = np.argsort(keys[1])[np.argsort(np.argsort(keys[0]))]
    return found if _close(ours, theirs[found], periodic, tolerance) else None


def among(ours: pd.Index, theirs: pd.Index, periodic: bool = False) -> np.ndarray | None:
    """Where each of our labels lies among theirs, or None unless they are the same labels."""
    if len(ours) != len(theirs):
        return None
    if ours.nlevels > 1 and list(ours.names) != list(theirs.names):
        pairs = zip(ours.names, theirs.names, strict=False)
        if set(ours.names) == set(theirs.names):
            theirs = theirs.reorder_levels(ours.names)
        elif any(a != b and a in theirs.names for a, b in pairs):
            return None
    if ours.equals(theirs):
        return np.arange(len(ours))
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if kinds <= set("fiu") and (periodic or "f" in kinds):
        numbers = [index.to_numpy(float, na_value=np.nan) for index in (ours, theirs)]
        return _among_numbers(numbers[0], numbers[1], periodic)
    if not (ours.is_unique and theirs.is_unique):
        return None
    try:
        found = theirs.get_indexer(ours)
    except (TypeError, ValueError):  # dates of different calendars do not compare
        return None
    return found if (found >= 0).all() else None


def index(coord: xr.Variable) -> pd.Index:
    """The labels of a coordinate, whatever kind of index it has, if any."""
    if isinstance(coord, xr.IndexVariable):
        return coord.to_index()
    return xr.IndexVariable(coord.dims, coord.values).to_index()


def same_epoch(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Whether equal labels mean equal times, even if they were left as numbers."""
    if not (dates.has_epoch(ours) or dates.has_epoch(theirs)):
        return True
    if "units" not in ours.attrs or "units" not in theirs.attrs:
        return True
    return all(ours.attrs.get(key) == theirs.attrs.get(key) for key in ("units", "calendar"))


def positions(ours: xr.Variable, theirs: xr.Variable, periodic: bool = False) -> np.ndarray | None:
    """As `among`, for coordinates. Dates of one calendar match however they are stored."""
    if same_epoch(ours, theirs):
        found = among(index(ours), index(theirs), periodic)
        if found is not None:
            return found
    our_dates, their_dates = dates.decode(ours), dates.decode(theirs)
    if our_dates is None or their_dates is None:
        return None
    if dates.calendar(our_dates) != dates.calendar(their_dates):
        return None
    return among(pd.Index(dates.stamps(our_dates)), pd.Index(dates.stamps(their_dates)))


def agree(ours: xr.Variable, theirs: xr.Variable, periodic: bool = False) -> bool:
    """Whether coordinates of any shape hold the same labels in the same places."""
    if set(ours.dims) != set(theirs.dims):
        return False
    theirs = theirs.transpose(*ours.dims)
    if not same_epoch(ours, theirs):
        found = positions(ours, theirs) if ours.ndim == 1 else None
        return found is not None and in_order(found)
    try:
        if ours.equals(theirs):
            return True
    except TypeError:
        return False
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if not (kinds <= set("fiu") and "f" in kinds):
        return False
    a, b = ours.values.astype(float), theirs.values.astype(float)
    return _close(a, b, periodic, _tolerance(a, b))


def in_order(found: np.ndarray) -> bool:
    return bool((np.diff(found) == 1).all())


def span(coord: xr.Variable) -> str:
    """The labels in a few words, for a message."""
    zoned = isinstance(coord.dtype, pd.DatetimeTZDtype) and coord.ndim == 1
    values = index(coord).to_numpy(object) if zoned else np.ravel(coord.values)
    if values.size == 0:
        return "no values"
    first, last = (f"{v:g}" if values.dtype.kind == "f" else str(v) for v in values[[0, -1]])
    note = coord.attrs["units"] if dates.has_epoch(coord) else getattr(values[0], "calendar", None)
    return f"{values.size} values from {first} to {last}" + (f" ({note})" if note else "")
