"""Recognise a result, and read back what it says about itself."""

import functools
import operator
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import conventions
from xattrib._inputs.dims import Dims
from xattrib._inputs.time import times
from xattrib._results import lists
from xattrib._results.building import LABELS
from xattrib._terms import flags
from xattrib._terms.methods import METHODS
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import (
    CORRELATION,
    LOCATION,
    METHOD_DIM,
    PROBABILITY,
    QUANTITIES,
    RETURN_LEVEL,
    RISK_RATIO,
    ROLES,
    SCALE,
    Quantity,
)

_QUESTION_DIMS = {
    METHOD_DIM,
    "threshold",
    "threshold_first",
    "threshold_second",
    "period",
    "quantile",
    "value",
    "synthesis",
    "source",
    "covariate",
}
# The variables that count events and that estimate their probability, in one climate or in two.
_CLIMATES = ("", *(f"_{role}" for role in ROLES))
_EVENT_COUNTS = [f"events{climate}" for climate in _CLIMATES]
_PROBABILITIES = [PROBABILITY.name + climate for climate in _CLIMATES]
_SIZES = ["n_peaks", *(f"n{climate}" for climate in _CLIMATES)]
PREDICTIVE = tuple(f"predictive_{name}" for name in (*_PROBABILITIES, RISK_RATIO.name))
# What is read beside an interval.
SUPPORTING = ("status", "p_value", *_EVENT_COUNTS, *_PROBABILITIES, *_SIZES, *PREDICTIVE)


def is_parameters(result: Any) -> bool:
    """Whether it holds the parameters of a fit, and no quantity that would describe it better."""
    if not isinstance(result, xr.Dataset):
        return False
    held = set(result.data_vars)
    has_quantity = any(set(row.variables) <= held for row in QUANTITIES.values())
    is_copula = is_compound(result) and CORRELATION.name in held
    return ({LOCATION.name, SCALE.name} <= held or is_copula) and not has_quantity


def is_compound(result: xr.Dataset) -> bool:
    """A join drops the setting where copulas differ, and leaves what the results share."""
    return bool({"copula", "first_dim"} & set(result.attrs)) or "threshold_first" in result.coords


def leading_parameter(result: xr.Dataset) -> str:
    """The parameter that stands for the whole of a fit."""
    return LOCATION.name if LOCATION.name in result else CORRELATION.name


def period_climates(result: xr.Dataset) -> set[str]:
    """The climate whose return level is the event, or none if the event is a threshold."""
    if "period_in" in result.attrs:
        return {str(result.attrs["period_in"])}
    # Every ratio with a lone level had that setting, until a join dropped it as a conflict.
    has_lone_level = RETURN_LEVEL.name in result and f"{RETURN_LEVEL.name}_lower" not in result
    had_one = has_lone_level and RISK_RATIO.name in result and "threshold" not in result.attrs
    return set(ROLES) if had_one and "xattrib_format_version" in result.attrs else set()


def quantity(result: Any, caller: str, among: tuple[str, ...] = tuple(QUANTITIES)) -> Quantity:
    """The first quantity that the result holds with its interval. Errors name the `caller`."""
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"{caller} takes the whole Dataset of a result, not a {type(result).__name__}. "
            "Pass what .attrib.risk_ratio(...) returned."
        )
    for name in among:
        if set(QUANTITIES[name].variables) <= set(result.data_vars):
            return QUANTITIES[name]
    raise ValueError(
        f"{caller} needs a result with {among[0]}, {among[0]}_lower and {among[0]}_upper"
        f"{' or the like' if among[1:] else ''}, but this Dataset has {list(result.data_vars)}. "
        f"Make one first, as with factual['tas'].attrib.{among[0]}(counterfactual['tas'], ...)."
    )


def status(result: xr.Dataset) -> xr.DataArray:
    """The flags as integers. A masked cell has none."""
    if "status" not in result:
        return xr.DataArray(0)
    return result["status"].fillna(0).astype(int)


def masked(result: xr.Dataset) -> xr.DataArray:
    """The cells that `.where` or an outer join has emptied, which leaves `status` NaN."""
    return result["status"].isnull() if "status" in result else xr.DataArray(False)


def extrapolated(result: xr.Dataset) -> xr.DataArray:
    """Where a fit gives a result for an event that no value reaches."""
    never_seen = [result[name] == 0 for name in _EVENT_COUNTS if name in result]
    possible = [result[name] > 0 for name in _PROBABILITIES if name in result]
    if not (never_seen and possible):
        return xr.DataArray(False)
    return functools.reduce(operator.and_, never_seen) & functools.reduce(operator.or_, possible)


def has_blocks(result: xr.Dataset) -> bool:
    """Whether its probabilities are for blocks of several values."""
    sizes = lists.read(result.attrs.get("pot_per_block"))
    return any(size not in ("1", "1.0", "None") for size in sizes)


def is_yearly(result: xr.Dataset) -> bool:
    """Whether the labels of its sample showed that a block is a year."""
    return result.attrs.get("block") == "year"


def is_synthesis(result: xr.Dataset) -> bool:
    return result.attrs.get("method") == "synthesis"


def lone_group(result: xr.Dataset) -> str | None:
    """Of a whole synthesis, the group that has sources if the other has none in any cell."""
    if result.sizes.get("synthesis") != 3 or not {"synthesis", "n_sources"} <= set(
        result.variables
    ):
        return None
    given = (result["n_sources"] > 0) | (status(result) & flags.SOURCES_DROPPED != 0)
    given = given.any([dim for dim in given.dims if dim != "synthesis"])
    groups = set(map(str, result["synthesis"].values[given.values])) - {"combined"}
    return groups.pop() if len(groups) == 1 else None


def status_of(result: xr.Dataset, quantity: Quantity) -> xr.DataArray:
    """The flags, less that of filled sources where only another quantity's were filled."""
    if f"{quantity.name}_n_filled" not in result:
        return status(result)
    return status(result) & ~(flags.SOURCES_FILLED * (result[f"{quantity.name}_n_filled"] == 0))


def method_labels(result: xr.Dataset) -> list[str]:
    if METHOD_DIM in result.coords:
        return [str(label) for label in np.ravel(result[METHOD_DIM].values)]
    return lists.read(result.attrs.get("method"))


def method_title(label: str) -> str:
    name = label.removesuffix("_drop")
    title = METHODS[name].title if name in METHODS else label
    return title if name == label else f"{title}, finite replicates"


def is_posterior(result: xr.Dataset) -> bool:
    """Whether all its intervals come from the posterior."""
    rows = [METHODS.get(label) for label in method_labels(result)]
    return bool(rows) and all(row and row.predicts for row in rows)


def is_bootstrap(label: str) -> bool:
    row = METHODS.get(label.removesuffix("_drop"))
    return row is not None and row.file == "bootstrap"


def model_names(result: xr.Dataset) -> list[str]:
    return lists.read(result.attrs.get("model"))


def model_title(result: xr.Dataset) -> str:
    titles = [MODELS[name].title if name in MODELS else name for name in model_names(result)]
    return " against ".join(titles)


def is_against(result: xr.Dataset) -> bool:
    """Whether its counterfactual climate is that of another trend."""
    return "against" in result.attrs


def other_fit(result: xr.Dataset) -> xr.Dataset:
    """The settings of the counterfactual's trend, which are recorded where they differ."""
    theirs = {
        str(name).removeprefix("against_"): value
        for name, value in result.attrs.items()
        if str(name).startswith("against_")
    }
    return xr.Dataset(attrs={k: v for k, v in (result.attrs | theirs).items() if str(v) != "none"})


def _is_made_with(result: xr.Dataset, label: Hashable) -> bool:
    recorded = str(result.attrs[LABELS])
    # Earlier releases joined by spaces even the labels that hold one.
    return str(label) in lists.read(recorded) or (
        " " in str(label) and f" {label} " in f" {recorded} "
    )


def joined_along(result: xr.Dataset) -> list[Hashable]:
    """Labels that the result was not made with, along which the settings may differ.

    xr.concat keeps the attributes of the first result alone. Places and times are not suspected.
    """
    if LABELS not in result.attrs:
        return []
    scalars = [name for name, coord in result.coords.items() if not coord.ndim]
    new = [name for name in (*result.dims, *scalars) if not _is_made_with(result, name)]
    if not new:
        return []
    places = spatial_dims(result[next(iter(result.data_vars))])
    return [name for name in new if name not in places and not times.is_time(result, name)]


def question_dims(result: xr.Dataset) -> Dims:
    """The dimensions that list questions or methods, as opposed to places or years."""
    return tuple(
        dim for dim in result.dims if dim in _QUESTION_DIMS or "climate" in result[dim].attrs
    )


def spatial_dims(array: xr.DataArray) -> Dims:
    """The dimensions that latitude and longitude lie along."""
    names: list[Hashable] = []
    for kind in ("latitude", "longitude"):
        names += conventions.geographic(array, kind) or conventions.projected(array, kind)
    return tuple(dim for dim in array.dims if any(dim in array[name].dims for name in names))
