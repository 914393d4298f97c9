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


def _close(first: np.ndarray, second: np.ndarray, periodic: bool, tolerance: float) -> bool:
    gap = first - second
    if periodic:
        gap = (gap + 180) % 360 - 180
    return bool(np.all((np.abs(gap) <= tolerance) | (np.isnan(first) & np.isnan(second))))


def _among_numbers(wanted: np.ndarray, held: np.ndarray, periodic: bool) -> np.ndarray | None:
    spacing = np.diff(np.unique(wanted)).min(initial=np.inf)
    tolerance = min(_tolerance(wanted, held), spacing / 20)
    if _close(wanted, held, periodic, tolerance):
        return np.arange(len(wanted))
    keys = [(each + 2 * tolerance) % 360 if periodic else each for each in (wanted, held)]
    if len(np.unique(keys[0])) < len(wanted):
        return None
    order = np.argsort(keys[1])[np.argsort(np.argsort(keys[0]))]
    return order if _close(wanted, held[order], periodic, tolerance) else None


def among(wanted: pd.Index, held: pd.Index, periodic: bool = False) -> np.ndarray | None:
    """Where each wanted label lies among those held, or None unless they are the same labels."""
    if len(wanted) != len(held):
        return None
    if wanted.nlevels > 1 and list(wanted.names) != list(held.names):
        pairs = zip(wanted.names, held.names, strict=False)
        if set(wanted.names) == set(held.names):
            held = held.reorder_levels(wanted.names)
        elif any(a != b and a in held.names for a, b in pairs):
            return None
    if wanted.equals(held):
        return np.arange(len(wanted))
    kinds = {wanted.dtype.kind, held.dtype.kind}
    if kinds <= set("fiu") and (periodic or "f" in kinds):
        numbers = [index.to_numpy(float, na_value=np.nan) for index in (wanted, held)]
        return _among_numbers(numbers[0], numbers[1], periodic)
    if not (wanted.is_unique and held.is_unique):
        return None
    try:
        order = held.get_indexer(wanted)
    except (TypeError, ValueError):  # dates of different calendars do not compare
        return None
    return order if (order >= 0).all() else None


def index(coord: xr.Variable) -> pd.Index:
    """The labels of a coordinate, whatever kind of index it has, if any."""
    if isinstance(coord, xr.IndexVariable):
        return coord.to_index()
    return xr.IndexVariable(coord.dims, coord.values).to_index()


def same_epoch(first: xr.Variable, second: xr.Variable) -> bool:
    """Whether equal labels mean equal times, even if they were left as numbers."""
    if not (dates.has_epoch(first) or dates.has_epoch(second)):
        return True
    if "units" not in first.attrs or "units" not in second.attrs:
        return True
    return all(first.attrs.get(key) == second.attrs.get(key) for key in ("units", "calendar"))


def positions(wanted: xr.Variable, held: xr.Variable, periodic: bool = False) -> np.ndarray | None:
    """Where each wanted label of a coordinate lies in another, or None if their labels differ.

    Dates of one calendar match however they are stored.
    """
    if same_epoch(wanted, held):
        order = among(index(wanted), index(held), periodic)
        if order is not None:
            return order
    wanted_dates, held_dates = dates.decode(wanted), dates.decode(held)
    if wanted_dates is None or held_dates is None:
        return None
    if dates.calendar(wanted_dates) != dates.calendar(held_dates):
        return None
    return among(pd.Index(dates.stamps(wanted_dates)), pd.Index(dates.stamps(held_dates)))


def agree(first: xr.Variable, second: xr.Variable, periodic: bool = False) -> bool:
    """Whether coordinates of any shape hold the same labels in the same places."""
    if set(first.dims) != set(second.dims):
        return False
    second = second.transpose(*first.dims)
    if not same_epoch(first, second):
        order = positions(first, second) if first.ndim == 1 else None
        return order is not None and in_order(order)
    try:
        if first.equals(second):
            return True
    except TypeError:
        return False
    kinds = {first.dtype.kind, second.dtype.kind}
    if not (kinds <= set("fiu") and "f" in kinds):
        return False
    a, b = first.values.astype(float), second.values.astype(float)
    return _close(a, b, periodic, _tolerance(a, b))


def in_order(order: np.ndarray) -> bool:
    """Whether each number is one more than the last."""
    return bool((np.diff(order) == 1).all())


def span(coord: xr.Variable) -> str:
    """The labels in a few words, for a message."""
    zoned = isinstance(coord.dtype, pd.DatetimeTZDtype) and coord.ndim == 1
    values = index(coord).to_numpy(object) if zoned else np.ravel(coord.values)
    if values.size == 0:
        return "no values"
    first, last = (f"{v:g}" if values.dtype.kind == "f" else str(v) for v in values[[0, -1]])
    note = coord.attrs["units"] if dates.has_epoch(coord) else getattr(values[0], "calendar", None)
    return f"{values.size} values from {first} to {last}" + (f" ({note})" if note else "")
