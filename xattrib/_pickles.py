"""Load the pickles of earlier releases, which name private modules and classes.

A `Trend` pickles the arguments that made it, and a `Compound` its trends, so their pickles name
only what is public. Releases up to 7db598d pickled their private members instead. Those load here
as plain namespaces, from which the arguments are read back.
"""

import importlib
import importlib.machinery
import types
from typing import Any

import xarray as xr

# The classes that old pickles name, by the modules that are gone.
_GONE = {
    "xattrib._api.fitting": ["Plan"],
    "xattrib._inputs.covariates": ["Covariate"],
    "xattrib._inputs.grids": ["Grid"],
    "xattrib._inputs.models": ["GEV", "POT"],
    "xattrib._kernels.events": ["Event"],
    "xattrib._methods": ["Bootstrap"],
    "xattrib._models": ["POT", "Row"],
    "xattrib._tasks": [],
    "xattrib._tasks.compound": ["Copula"],
    "xattrib._tasks.preparation": ["Preparation"],
    "xattrib._tasks.sources": ["Source"],
    "xattrib._trend": ["Trend"],
}


def _public(name: str) -> Any:
    """The public class of this name, or else a namespace to hold a private one's members."""
    return getattr(importlib.import_module("xattrib"), name, types.SimpleNamespace)


class GoneModules:
    """Lets Python import the modules that are gone. It is asked only after all else has failed."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        loader: Any = self
        return (
            importlib.machinery.ModuleSpec(name, loader, is_package=True) if name in _GONE else None
        )

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module).update({name: _public(name) for name in _GONE[module.__name__]})


class _OldTrend:
    """The members of a pickled `Trend`, under the names of version 0.1 or of 0.2."""

    def __init__(self, members: dict[str, Any]) -> None:
        self.attrs, self.covariates = members["_attrs"], members["_covariates"]
        plan = members.get("_plan") or members["_samples"]
        self.inputs = getattr(plan, "inputs", {})
        self.grid = plan.ensembles.grid
        (self.record,) = vars(plan.ensembles).get("sides") or plan.ensembles.each

    def labelled(self, operand: Any, attrs: dict[str, Any] | None = None) -> xr.DataArray:
        """An input of the fit, with the labels of the record and of its grid."""
        variable = operand.variable.isel(operand.order)
        known = self.grid.coords | dict(self.record.array.coords.variables)
        coords = {dim: known[dim] for dim in variable.dims if dim in known}
        return xr.DataArray(variable.data, coords, variable.dims, attrs=attrs)

    def prior(self, name: str) -> tuple[Any, ...] | None:
        if (operand := self.inputs.get(f"data {name}")) is None:
            return None
        parts = self.labelled(operand).transpose(*operand.core, ...)
        return tuple(part if part.ndim else part.item() for part in parts)

    def model(self) -> Any:
        shape_prior = self.prior("shape prior")
        if self.attrs["model"] != "pot":
            return _public("GEV")(shape_prior) if shape_prior else self.attrs["model"]
        options = {name[4:]: value for name, value in self.attrs.items() if name.startswith("pot_")}
        if options.get("level") == "DataArray":
            options["level"] = self.labelled(self.inputs["data level"])
        return _public("POT")(**options, shape_prior=shape_prior)


def trend_arguments(members: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `xattrib.trend` that give the trend which had these members."""
    old = _OldTrend(members)
    covariates = {
        each.name: each.series if hasattr(each, "series") else old.labelled(each, each.attrs)
        for each in old.covariates
    }
    priors = {name: old.prior(f"prior on {name}") for name in covariates}
    return {
        "data": old.record.array,
        "covariates": covariates,
        "model": old.model(),
        **{name: old.attrs[name] for name in ("form", "dim", "tail")},
        "response_prior": {name: prior for name, prior in priors.items() if prior},
        "scale_covariates": old.attrs.get("scale_covariates", ()),
    }
