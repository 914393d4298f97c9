"""Labelled data out: the variables, attributes and flags of a result."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs.arguments import covariates
from xattrib._inputs.space.grids import Grid
from xattrib._results import kinds, lists, storage
from xattrib._terms import flags, verdicts
from xattrib._terms.methods import Methods
from xattrib._terms.quantities import METHOD_DIM, PARAMETERS, QUANTITIES, ROLES
from xattrib._terms.settings import Confidence
from xattrib._version import __version__

FORMAT_VERSION = 1
STUDY_FORMAT_VERSION = 2  # of a tree, each of whose groups is a result of the format above
LABELS = "xattrib_labels"  # the dimensions and coordinates that a result is made with
DIMS = "xattrib_dims"  # the dimensions alone
SPACING = "xattrib_spacing"  # in the encoding of an axis: its widest step. It is never stored.
# CF wants `flag_masks` in the type of `status`, and Zarr gives any integer attribute back as this.
_STATUS_TYPE = np.int64

# The variables that are neither in the table of quantities nor of one kind of result.
_OTHER_LONG_NAMES = {
    "n_factual": "number of valid factual values",
    "n_counterfactual": "number of valid counterfactual values",
    "events_factual": "number of factual events",
    "events_counterfactual": "number of counterfactual events",
    "p_value": "p-value for a risk ratio of 1",
    "equivalent_threshold": "threshold that is as rare as the observed value",
    "n": "number of valid values",
    "events": "number of events",
    "predictive_probability": "posterior mean of the probability of the event",
    "predictive_probability_factual": "posterior mean of the factual probability",
    "predictive_probability_counterfactual": "posterior mean of the counterfactual probability",
    "predictive_risk_ratio": "ratio of the posterior mean probabilities",
    "n_peaks": "number of peaks beyond the level",
    "event": "value of the event",
    "event_in_fit": "whether the fitted record has a value in the event's year",
    "period": "return period that was used, in blocks",
    "standardised_change": "change of level towards the tail, in scales",
    "change_shape_correlation": "correlation of the errors of that change and of the shape",
    "analyst_grade": "analyst's own grade of the model",
    "n_models": "number of models that the priors come from",
    "shape_prior_mean": "mean of the prior on the shape",
    "shape_prior_sd": "standard deviation of the prior on the shape",
    "response_prior_mean": "mean of the prior on the response",
    "response_prior_sd": "standard deviation of the prior on the response",
}


def _long_names() -> dict[str, str]:
    names = dict(_OTHER_LONG_NAMES)
    for kind in kinds.KINDS:
        names |= kind.long_names
    for row in (*QUANTITIES.values(), *PARAMETERS.values()):
        names[row.name] = row.long_name or row.title
        if term := row.compares:
            for role in ROLES:
                names[f"{term.name}_{role}"] = f"{role} {term.long_name or term.title}"
    for row in (row for row in QUANTITIES.values() if row.pooling):
        names[f"{row.name}_n_sources"] = f"number of sources used for the {row.title}"
        names[f"{row.name}_n_filled"] = f"number of sources whose {row.title} was filled"
        names[f"{row.name}_spread"] = f"spread of the {row.title} between sources, as combined"
        names[f"{row.name}_use"] = f"use of the {row.title} in the synthesis"
    for row in PARAMETERS.values():
        names[f"grade_{row.name}"] = f"grade of the model's {row.title}"
        names[f"reference_{row.name}"] = f"observed {row.long_name}"
    return names


_LONG_NAMES = _long_names()


def _categories(name: str) -> tuple[str, ...]:
    if name == "analyst_grade":
        return verdicts.ANALYST_GRADES
    if name.startswith("grade"):
        return verdicts.GRADES
    return verdicts.USES if name.endswith("_use") else ()


def attributes(name: str, names: Mapping[str, Any], units: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of the variable `name`, in a result that holds the variables `names`."""
    if name == "status":
        return {
            "long_name": "status flags",
            "standard_name": "status_flag",
            "units": "1",
            "flag_masks": np.array(list(flags.FLAGS), _STATUS_TYPE),
            "flag_meanings": " ".join(flag.meaning for flag in flags.FLAGS.values()),
        }
    stem, _, suffix = name.rpartition("_")
    in_units_of = name
    if suffix in ("lower", "upper") and stem in _LONG_NAMES:
        long_name = f"{suffix} confidence bound of the {_LONG_NAMES[stem]}"
        in_units_of = stem
    elif suffix == "stderr":
        long_name = f"standard error of the {_LONG_NAMES[stem]}"
    else:
        long_name = _LONG_NAMES[name]
    attrs = {"long_name": long_name, **units.get(in_units_of, {"units": "1"})}
    if f"{name}_lower" in names:
        attrs["ancillary_variables"] = f"{name}_lower {name}_upper status"
    if meanings := _categories(name):
        attrs["flag_values"] = np.arange(len(meanings), dtype=_STATUS_TYPE)
        attrs["flag_meanings"] = " ".join(meanings)
    return attrs


def _grid_mapping(metadata: Mapping[Any, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key == "grid_mapping"}


def like(variable: xr.Variable, origin: xr.DataArray, attrs: dict[str, Any]) -> xr.Variable:
    """A variable with these attributes, and with the grid mapping of the one it came from."""
    attrs = attrs | _grid_mapping(origin.attrs)
    return xr.Variable(variable.dims, variable.data, attrs, _grid_mapping(origin.encoding))


def _setting_attrs(
    settings: Mapping[str, Any], methods: Methods | None, confidence: Confidence | None
) -> dict[str, Any]:
    if methods is not None:
        settings = {**settings, **methods.attrs}
    attrs = {name: storage.setting(value) for name, value in settings.items() if value is not None}
    if confidence is not None:
        attrs["alternative"] = confidence.alternative
    return attrs


def _interval_coords(
    methods: Methods | None, confidence: Confidence | None
) -> dict[str, xr.Variable]:
    coords = {}
    if confidence is not None:
        attrs = {"long_name": "confidence level", "units": "1"}
        coords["confidence_level"] = xr.Variable((), confidence.level, attrs)
    if methods is not None and methods.listed:
        labels = np.array(methods.labels, object)
        coords[METHOD_DIM] = xr.Variable(METHOD_DIM, labels, {"long_name": "interval method"})
    return coords


def _grid_coords(grid: Grid, taken: Iterable[Hashable]) -> dict[Hashable, xr.Variable]:
    """The data's coordinates, less the scalar ones whose names the result has taken."""
    coords = dict(grid.coords)
    for name in taken:
        clashing = coords.pop(name, None)
        if name in grid.sizes or (clashing is not None and clashing.ndim):
            raise ValueError(
                f"The data has a dimension or coordinate {name!r}, which is also the name of a "
                f"result. Rename it first, as with .rename({name}='{name}_label')."
            )
    return coords


def _arranged(variable: xr.Variable, order: list[Hashable]) -> tuple[tuple[Hashable, ...], Any]:
    """A variable's dimensions and values in this order. A method not in a list loses its axis."""
    dims, values = variable.dims, variable.data
    if METHOD_DIM in dims and METHOD_DIM not in order:
        axis = dims.index(METHOD_DIM)
        dims = dims[:axis] + dims[axis + 1 :]
        values = values[(slice(None),) * axis + (0,)]
    ordered = tuple(dim for dim in order if dim in dims)
    if ordered != dims:
        values = values.transpose([dims.index(dim) for dim in ordered])
    return ordered, np.asarray(values) if isinstance(values, np.generic) else values


def with_spacing(result: xr.Dataset) -> xr.Dataset:
    """The result, with a note on each axis by which a later `coarsen` can be told."""
    for name, axis in result.variables.items():
        if axis.dims == (name,) and axis.dtype.kind in "fi" and axis.size > 1:
            axis.encoding[SPACING] = float(abs(np.diff(axis.values)).max())
    return result


def build(
    variables: Mapping[str, xr.Variable],
    grid: Grid,
    settings: Mapping[str, Any],
    *,
    methods: Methods | None = None,
    confidence: Confidence | None = None,
    coords: Mapping[str, xr.Variable] | None = None,
    units: Mapping[str, Mapping[str, str]] | None = None,
) -> xr.Dataset:
    """A result from its variables. `units` has the attributes of those that are no pure numbers."""
    attrs = _setting_attrs(settings, methods, confidence)
    new_coords: dict[Any, xr.Variable] = {**(coords or {}), **_interval_coords(methods, confidence)}
    for name, coord in new_coords.items():
        if name in variables and "climate" in coord.attrs:
            raise covariates.name_taken(name.removesuffix(f"_{coord.attrs['climate']}"), name)
    grid_coords = _grid_coords(grid, taken=(*variables, *new_coords))
    new_dims = [name for name, coord in new_coords.items() if coord.dims == (name,)]
    order = [*reversed(new_dims), *grid.dims]

    labelled = {}
    for name, variable in variables.items():
        dims, values = _arranged(variable, order)
        described = attributes(name, variables, units or {}) | grid.mapping_attrs
        if name == "status" or _categories(name):
            values = values.astype(_STATUS_TYPE)
        elif "relative" in attrs and name in QUANTITIES and QUANTITIES[name].may_be_relative:
            described["relative"] = attrs["relative"]  # here it outlives xr.merge
        labelled[name] = xr.Variable(dims, values, described, dict(grid.mapping_encoding), True)

    indexes = {name: index for name, index in grid.indexes.items() if name in grid_coords}
    if new_dims:
        indexed = xr.Coordinates({name: new_coords[name] for name in new_dims})
        new_coords |= indexed.variables
        indexes |= indexed.xindexes
    labels = {str(name) for name in (*order, *grid_coords, *new_coords)}
    attrs |= {
        "Conventions": "CF-1.11",
        "source": f"xattrib {__version__}",
        "xattrib_format_version": FORMAT_VERSION,
        LABELS: lists.write(sorted(labels)) or "none",
        DIMS: lists.write(sorted(map(str, order))) or "none",
    }
    all_coords = xr.Coordinates(grid_coords | new_coords, indexes)
    return with_spacing(storage.dataset(labelled, all_coords, attrs))


def extended(result: xr.Dataset, variables: Mapping[str, xr.Variable]) -> xr.Dataset:
    """The result with further variables, which are pure numbers on its own grid."""
    added = {}
    for name, variable in variables.items():
        variable = variable.transpose(*result["status"].dims, missing_dims="ignore")
        variable = variable.astype(_STATUS_TYPE) if _categories(name) else variable
        added[name] = like(variable, result["status"], attributes(name, variables, {}))
    held = {name: result.variables[name] for name in result.data_vars}
    return storage.dataset(held | added, result.coords, result.attrs)
