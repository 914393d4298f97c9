"""Carry a value from the observations to the level that is as rare in an ensemble."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import Input, Output, is_lazy, map_cells
from xattrib._fitting import planning
from xattrib._fitting.tasks.quantile_mapping import QuantileMapping
from xattrib._inputs import conventions, dims, ensembles, units, values
from xattrib._inputs.arguments import thresholds
from xattrib._inputs.arguments.models import ChosenModel
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.time import times
from xattrib._results import building
from xattrib._runtime.warnings import warn
from xattrib._terms import settings


def _with_record(data: xr.DataArray, observed: xr.DataArray, dim: DimArgument) -> DimArgument:
    """Observations have no members, so unless told otherwise their sample is time."""
    record = tuple(name for name in observed.dims if times.is_time(observed, name))
    shared = [name for name in record if name in data.dims]
    if dim is None and shared and not conventions.ensemble_dims(observed) and data.ndim > 1:
        raise ValueError(
            f"The observed sample lies along {shared[0]!r}, which the data has too. Pool the "
            f"data's with dim={[*conventions.ensemble_dims(data), *shared]}, or select one step "
            "of it first."
        )
    if not record or shared:
        return dim
    names = dims.sample_dims({"data": data}, None)["data"] if dim is None else dims.as_names(dim)
    return dim if set(names) & set(observed.dims) else (*names, *record)


def mapped(
    data: xr.DataArray,
    observed: xr.DataArray,
    value: ThresholdArgument,
    chosen: ChosenModel,
    dim: DimArgument,
    tail: str,
) -> xr.DataArray:
    """The threshold that `xattrib.equivalent_threshold` gives."""
    event = settings.event(tail)
    dim = _with_record(
        values.check_array(data, "data"), values.check_array(observed, "observed"), dim
    )
    arrays = {"data": data, "observed": observed}
    both = ensembles.prepare(arrays, dim, independent=not chosen.allows_dependence, alike=False)
    model_side, record = (
        dataclasses.replace(both, sides=(side,), difference=units.is_difference(side.array))
        for side in both.sides
    )
    renamed: dict[Hashable, Any] = {}
    if isinstance(value, xr.DataArray):  # the record itself may be mapped
        renamed = {name: f"{name}_of_value" for name in value.dims if name in both.sample}
        value = value.rename(renamed)
    resolved = thresholds.resolve(value, record, "value")
    of_record, of_model = (planning.plan(side, [chosen], event) for side in (record, model_side))
    cells = tuple(name for name in both.grid.dims if name in of_record.cells + of_model.cells)
    core = {name: size for name, size in resolved.exact.sizes.items() if name not in cells}
    to_map = Input(resolved.exact if chosen.fitted else resolved.by_side[0], tuple(core))
    answers = map_cells(
        QuantileMapping(of_record.sides[0], of_model.sides[0]),
        {"value": to_map, **of_record.inputs, **of_model.inputs},
        {"level": Output(np.float64, core), "lost": Output(np.bool_, core)},
        cells,
    )
    if not is_lazy(answers["lost"]) and (lost := int(answers["lost"].values.sum())):
        cause = "lie beyond the observed or the simulated sample. A fitted model, such as 'gev',"
        if chosen.fitted:
            cause = "lie beyond the fit to the observations, or a fit failed. Another model"
        warn(f"{lost} of {answers['lost'].size} thresholds are NaN: they {cause} may reach them.")
    coords = {name: coord for name, coord in resolved.coords.items() if coord.ndim}
    described = {"equivalent_threshold": units.attributes(model_side.units, model_side.difference)}
    variables = {"equivalent_threshold": answers["level"]}
    result = building.build(variables, both.grid, {}, coords=coords, units=described)
    names = {new: old for old, new in renamed.items()} | dict.fromkeys(coords, "value")
    return result["equivalent_threshold"].rename(names)
