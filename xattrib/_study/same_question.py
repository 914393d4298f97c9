"""Check that the sources of a synthesis answer the same question. A lazy source is not computed."""

import itertools
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._inputs import units
from xattrib._inputs.arguments import covariates
from xattrib._results import lists, reading
from xattrib._runtime.warnings import warn
from xattrib._terms.quantities import QUANTITIES, RELATIVE_CHANGE, ROLES, Quantity

Groups = Mapping[str, xr.Dataset]

_PERCENT = ("%", "percent")


def _is_relative(group: xr.Dataset, role: str) -> bool | None:
    """What a group says of its change in intensity, or None for a bare %, which may mean either."""
    change = group[RELATIVE_CHANGE.name]
    unit = units.units_of(change)
    stated = group.attrs.get("relative", change.attrs.get("relative"))
    if stated is None:
        return None if unit in _PERCENT else False
    if np.ndim(stated) or stated not in (0, 1):
        raise ValueError(f"{role} has the attribute relative={stated!r}. Set it to 1 or 0.")
    if stated and unit not in (None, *_PERCENT):
        raise ValueError(
            f"{role} is marked as relative, which means a change in percent, but its units are "
            f"{unit!r}. Correct the units, or clear the mark with .assign_attrs(relative=0)."
        )
    return bool(stated)


def is_relative(groups: Groups) -> bool:
    """Whether the changes in intensity are in percent of the counterfactual."""
    stated = {role: _is_relative(group, role) for role, group in groups.items()}
    relative = [role for role in groups if stated[role]]
    others = [role for role in groups if not stated[role]]
    if relative and others:
        raise ValueError(
            f"{relative[0]} holds a relative change, in percent, and {others[0]} does not. Compute "
            f"both with the same relative=, or if {others[0]} is in percent of the counterfactual "
            "too, mark it with .assign_attrs(relative=1)."
        )
    if None in stated.values():
        warn(
            "The change in intensity is in %, with no attribute 'relative', so it is taken as "
            "absolute, as a change in humidity is. If it is in percent of the counterfactual, pass "
            "relative=True, and otherwise relative=False."
        )
    return bool(relative)


def _tails(group: xr.Dataset) -> set[str]:
    if "tail" in group.attrs:
        return {str(group.attrs["tail"])}
    # Every result with one of these settings had a tail, until a join dropped it as a conflict.
    had_one = "xattrib_format_version" in group.attrs and {"dim", "inclusive"} & set(group.attrs)
    return {"upper", "lower"} if had_one and not reading.is_synthesis(group) else set()


def _directions(group: xr.Dataset) -> set[float]:
    """The signs of the factual less the counterfactual value of each source's first covariate."""
    if reading.is_against(group):  # two fits differ by more than their covariates
        return set()
    marked = [
        str(name).removesuffix("_factual")
        for name, coord in group.coords.items()
        if coord.attrs.get("climate") == "factual"
    ]
    names = lists.read(group.attrs.get("covariates")) or marked
    if not names:
        return set()
    factual, counterfactual = (
        group.coords.get(covariates.label(names[0], role), group.coords.get(f"{names[0]}_{role}"))
        for role in ROLES
    )
    if factual is None or counterfactual is None or is_lazy(factual) or is_lazy(counterfactual):
        return set()
    signs = np.sign((factual.variable - counterfactual.variable).values)
    return set(np.ravel(signs).tolist()) & {-1.0, 1.0}


def _mixed_quantities(group: xr.Dataset, dim: Hashable) -> tuple[Quantity, Quantity] | None:
    """Two quantities of which some sources hold only the first, and others only the second."""
    holders = {}
    for name, row in QUANTITIES.items():
        array = group.get(name)
        if row.pooling and array is not None and not is_lazy(array):
            holders[name] = array.notnull().any([other for other in array.dims if other != dim])
    for first, second in itertools.combinations(holders, 2):
        only_first = holders[first] & ~holders[second]
        only_second = holders[second] & ~holders[first]
        if only_first.any() and only_second.any():
            return QUANTITIES[first], QUANTITIES[second]
    return None


def unshared_labels(groups: Groups, dim: Hashable) -> list[str]:
    """Where events are given by a period, the coordinates that do not describe every source."""
    if not any(map(reading.period_climates, groups.values())):
        return []
    return [
        name
        for name in ("period", "threshold")
        if any(name not in group.coords or dim in group[name].dims for group in groups.values())
        and not any(name in group.dims for group in groups.values())
    ]


def warn_if_different(groups: Groups, dim: Hashable) -> None:
    if len(set().union(*map(_tails, groups.values()))) > 1:
        warn(
            "The sources differ in their tail: some describe high values and others low ones. "
            "Unless those are the same event, compute them all with the same tail=."
        )
    if len(set().union(*map(reading.period_climates, groups.values()))) > 1:
        warn(
            "The sources differ in their period_in: some events have their return period in the "
            "factual climate, and others in the counterfactual. Those are different events, so "
            "compute them all with the same period_in=."
        )
    if len(set().union(*map(_directions, groups.values()))) > 1:
        warn(
            "The sources differ in the direction of the change in climate: the first covariate is "
            "higher in the factual climate for some, and lower for others. Check that factual= "
            "and counterfactual= are the same way round in all of them."
        )
    for role, group in groups.items():
        if mixed := _mixed_quantities(group, dim):
            first, second = mixed
            warn(
                f"The sources of {role} hold different quantities: some a {first.title}, and "
                f"others a {second.title}. Each counts only for its own. Compute the same for all."
            )
