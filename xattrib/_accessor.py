"""`.attrib`: each method is the public function of that name, with the object as first argument."""

import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from xattrib import plot
from xattrib._api import (
    anomaly,
    area_mean,
    diagnostics,
    equivalent_threshold,
    far,
    fit,
    intensity_change,
    probability,
    report,
    return_level,
    risk_ratio,
    significant,
    smooth,
    summary,
    table,
    trend,
    yearly,
)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _delegate(
    function: Callable[Concatenate[Any, _Arguments], _Result], name: str = ""
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    def method(self: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return function(self._object, *args, **kwargs)

    signature = inspect.signature(function)
    _, *rest = signature.parameters.values()
    first = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    method.__signature__ = signature.replace(parameters=[first, *rest])  # type: ignore[attr-defined]
    method.__name__ = method.__qualname__ = name or function.__name__
    method.__doc__ = function.__doc__
    return method


class DataArrayAccessor:
    """Attribution methods of an ensemble or a record."""

    def __init__(self, array: xr.DataArray) -> None:
        self._object = array

    risk_ratio = _delegate(risk_ratio.risk_ratio)
    probability = _delegate(probability.probability)
    return_level = _delegate(return_level.return_level)
    intensity_change = _delegate(intensity_change.intensity_change)
    fit = _delegate(fit.fit)
    diagnostics = _delegate(diagnostics.diagnostics)
    trend = _delegate(trend.trend)
    yearly = _delegate(yearly.yearly)
    smooth = _delegate(smooth.smooth)
    area_mean = _delegate(area_mean.area_mean)
    anomaly = _delegate(anomaly.anomaly)
    equivalent_threshold = _delegate(equivalent_threshold.equivalent_threshold)


class DatasetAccessor:
    """Methods of a result."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._object = dataset

    def __getattr__(self, name: str) -> Any:
        hint = ""
        if not name.startswith("_") and hasattr(DataArrayAccessor, name):
            first = next(iter(self._object.data_vars), "tas")
            hint = f" Choose one variable first, as with dataset[{first!r}].attrib.{name}(...)."
        if name == "report":
            hint = " That needs a whole study. Open a stored one with xr.open_datatree(path)."
        raise AttributeError(f"The .attrib of a Dataset has no {name!r}.{hint}")

    far = _delegate(far.far)
    significant = _delegate(significant.significant)
    summary = _delegate(summary.summary)
    table = _delegate(table.table)
    plot = _delegate(plot.result, "plot")


class DataTreeAccessor:
    """Methods of a study. All but `report` also work on one of its groups."""

    def __init__(self, tree: xr.DataTree) -> None:
        self._object = tree

    def __getattr__(self, name: str) -> Any:
        hint = ""
        if not name.startswith("_") and hasattr(DatasetAccessor, name):
            hint = f" Take one group first, as with study['past'].to_dataset().attrib.{name}()."
        raise AttributeError(f"The .attrib of a DataTree has no {name!r}.{hint}")

    summary = _delegate(summary.summary)
    table = _delegate(table.table)
    plot = _delegate(plot.result, "plot")
    report = _delegate(report.report)
