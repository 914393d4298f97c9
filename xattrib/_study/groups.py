"""Join the answers of several sources, on the reference's grid and in its units."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from xattrib._fitting.asking import Variables, level_units
from xattrib._fitting.tasks import standardised
from xattrib._fitting.trend_fit import TrendFit
from xattrib._inputs import units
from xattrib._inputs.arguments import covariates
from xattrib._inputs.ensembles import check_free
from xattrib._inputs.space.grids import Grid
from xattrib._inputs.units import SAME, Conversion
from xattrib._results import building
from xattrib._results._text.study import assumptions
from xattrib._results.tree import COUNTERFACTUAL
from xattrib._study import joining
from xattrib._study.choices import Choices
from xattrib._study.evaluation import REFERENCE
from xattrib._study.sources import Source
from xattrib._terms.methods import FITTED, choose_methods
from xattrib._terms.quantities import INTENSITY_CHANGE, RESPONSE

DIM = "source"


def joined(ratio: xr.Dataset, change: xr.Dataset, extras: Variables) -> xr.Dataset:
    """A source's answers as one Dataset, with the flags of both."""
    variables = extras | {str(name): ratio.variables[name] for name in ratio.data_vars}
    variables |= {name: change.variables[name] for name in INTENSITY_CHANGE.variables}
    variables["status"] = variables.pop("status") | change.variables["status"]
    along_cells = change.coords.to_dataset().drop_vars(
        [name for name, coord in change.coords.variables.items() if not coord.ndim]
    )
    return xr.Dataset(variables, along_cells.coords)


def for_joint_synthesis(change: xr.Dataset) -> Variables:
    """The standardised change, with the shape if the law has one."""
    return {name: change.variables[name] for name in standardised.ALL_NAMES if name in change}


def peak_count(fit: TrendFit) -> Variables:
    """The variable `n_peaks` of a trend of peaks, and no variable for any other."""
    if not fit.design.model.of_peaks:
        return {}
    return {"n_peaks": fit.parameters["n_peaks"].variable}


def _shared_priors(attrs: Sequence[Mapping[Any, Any]]) -> dict[str, Any]:
    """The priors that all these attributes record alike, which a group's own summary names."""
    return {
        name: attrs[0][name]
        for name in ("shape_prior", "response_prior")
        if attrs and all(name in each and each[name] == attrs[0][name] for each in attrs)
    }


def conversion(source: Source, reference: Source, name: str) -> Conversion:
    """The conversion of this variable from a source's units to the reference's."""
    source_units, target_units = source.record.units, reference.record.units
    stem = name.removesuffix("_lower").removesuffix("_upper")
    if source.design.model.logged and stem in ("location", "scale"):
        offset = math.log(units.conversion(source_units, target_units, True).scale)
        return Conversion(offset=Fraction(offset)) if stem == "location" else SAME
    if stem in ("event", "return_level", "location", "value"):
        return units.conversion(source_units, target_units, source.fit.ensembles.difference)
    is_change = stem in (INTENSITY_CHANGE.name, RESPONSE.name) and not source.is_relative
    return (
        units.conversion(source_units, target_units, True) if is_change or stem == "scale" else SAME
    )


class Groups:
    """Makes the groups of one study. Its grid takes in that of every source."""

    def __init__(self, choices: Choices, sources: Sequence[Source]) -> None:
        self.choices, self.grid = choices, Grid()
        for source in sources:
            self.grid.add(source.record.array, str(source), source.record.sample)
        for dim in choices.labels:
            check_free(self.grid, dim, "counterfactuals" if dim == COUNTERFACTUAL else dim)

    def place(self, source: Source, answers: xr.Dataset) -> Variables:
        """One source's variables, on the study's grid and in the reference's units."""
        climates, order = tuple(self.choices.labels), {}
        if set(answers["status"].dims) - set(climates):
            order = self.grid.add(_cells(answers), str(source), climates)
        placed = {}
        for name in map(str, answers.data_vars):
            variable = answers.variables[name]
            variable = variable.isel(order, missing_dims="ignore") if order else variable
            placed[name] = conversion(source, self.choices.reference, name).of_array(variable)
        return placed

    def stack(self, sources: Sequence[Source], answers: Sequence[xr.Dataset]) -> Variables:
        """The sources' variables along DIM, with NaN where a source lacks one."""
        placed = [self.place(*pair) for pair in zip(sources, answers, strict=True)]
        return joining.stack(placed, DIM)

    def _units(self) -> dict[str, dict[str, str]]:
        reference = self.choices.reference
        described = level_units(reference.fit.ensembles, reference.is_relative)
        described["event"] = described["return_level"]
        _, of_parameters = reference.fit.parameter_labels()
        for name in ("location", "scale", RESPONSE.name):
            attrs = of_parameters.get(name, {"units": "1"})
            described[name] = described[REFERENCE + name] = attrs
        return described | dict.fromkeys(("response_prior_mean", "response_prior_sd"), attrs)

    def _held(self, sources: Sequence[Source]) -> xr.Variable:
        """In words, each source's values of the covariates that the warming leaves as they are."""
        _, *others = self.choices.reference.covariates.values()
        stated = {covariate.name: units.units_of(covariate.series) for covariate in others}
        labels = [
            assumptions.held_label({name: today[name] for name in stated}, stated)
            for today in map(self.choices.today, sources)
        ]
        attrs = {"long_name": "covariates that are the same in every climate"}
        return xr.Variable(DIM, np.array(labels, object), attrs)

    def build(
        self,
        variables: Variables,
        sources: Sequence[Source] = (),
        labels: Variables | None = None,
        **used: Any,
    ) -> xr.Dataset:
        """One group of the study as a result. `labels` and the settings `used` are its own."""
        reference, coords = self.choices.reference, {}
        if any(covariates.DIM in variable.dims for variable in variables.values()):
            coords = reference.fit.parameter_labels()[0]
        if sources:
            coords |= source_labels(sources)
        if sources and len(reference.covariates) > 1:
            coords[assumptions.HELD] = self._held(sources)
        dims = variables["status"].dims
        coords |= {dim: label for dim, label in self.choices.labels.items() if dim in dims}
        coords |= labels or {}
        models = {source.design.model.name for source in sources or [reference]}
        shared = {
            name: reference.fit.attrs[name] for name in ("form", "covariates", "block", "tail")
        }
        shared |= {"model": models.pop()} if len(models) == 1 else {}
        shared |= _shared_priors([source.fit.attrs for source in sources])
        if INTENSITY_CHANGE.name in variables:
            shared["relative"] = reference.is_relative
        return building.build(
            variables,
            self.grid,
            shared | used,
            methods=choose_methods(self.choices.method, FITTED),
            confidence=self.choices.confidence,
            coords=coords,
            units=self._units(),
        )


def _cells(answers: xr.Dataset) -> xr.DataArray:
    status = answers["status"]
    return status.drop_vars([name for name, coord in status.coords.items() if not coord.ndim])


def _options(attrs: Mapping[str, Any]) -> str:
    """The options of a fit in words, such as "quantile=0.95, per_block=92"."""
    names = [name for name in attrs if name.startswith("pot_") or name == "scale_covariates"]
    stated = [f"{n.removeprefix('pot_')}={attrs[n]}" for n in names if attrs[n] is not None]
    return ", ".join(stated) or "none"


def source_labels(sources: Sequence[Source]) -> Mapping[str, xr.Variable]:
    """The names of the sources, and how each was fitted."""

    def text(words: list[str], long_name: str) -> xr.Variable:
        return xr.Variable(DIM, np.array(words, object), {"long_name": long_name})

    def priors_of(attrs: Mapping[str, Any]) -> str:
        shape = [f"shape: {attrs['shape_prior']}"] if "shape_prior" in attrs else []
        responses = [attrs["response_prior"]] if "response_prior" in attrs else []
        return ", ".join(shape + responses) or "none"

    options = [_options(source.fit.attrs) for source in sources]
    return {
        **({"options": text(options, "options of the fit")} if set(options) != {"none"} else {}),
        DIM: text([source.name for source in sources], "source"),
        "distribution": text([s.design.model.name for s in sources], "fitted distribution"),
        "priors": text([priors_of(source.fit.attrs) for source in sources], "priors of the fit"),
    }
