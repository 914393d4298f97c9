"""A named `Trend`: what a study must know of it, and the other fits that it makes of it."""

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xattrib._api.trend import Trend
from xattrib._apply.cells import Input, is_lazy
from xattrib._fitting import trend_plans
from xattrib._inputs import units, values
from xattrib._inputs.arguments import covariates, priors
from xattrib._inputs.ensembles import Ensemble
from xattrib._inputs.time import times
from xattrib._kernels.design import Design
from xattrib._kernels.missing import working_type
from xattrib._runtime.warnings import about, warn


@dataclass(frozen=True)
class Source:
    role: str  # "observed" or "simulated"
    name: str
    trend: Trend

    def __str__(self) -> str:
        return f"{self.role}[{self.name!r}]"

    def named_in_messages(self) -> contextlib.AbstractContextManager[None]:
        """A context in which warnings and errors start with its name."""
        return about(str(self))

    @property
    def record(self) -> Ensemble:
        return self.trend._plan.ensembles.sides[0]

    @property
    def design(self) -> Design:
        return self.trend._plan.sides[0].design

    @property
    def covariates(self) -> dict[str, covariates.Covariate]:
        return {covariate.name: covariate for covariate in self.trend._covariates}

    @property
    def form(self) -> str:
        """A lognormal fit is the same in either form."""
        return "lognormal" if self.design.model.logged else self.trend._attrs["form"]

    @property
    def is_relative(self) -> bool:
        """Whether its changes are in percent."""
        return self.design.scaled or self.design.model.logged

    @property
    def years(self) -> xr.Variable:
        """The year of each step of its record."""
        time = times.dimension(self.record.array)
        found = times.years(self.record.array, time) if time in self.record.sample else None
        if found is None:
            raise ValueError(
                "The record has no labels of years. Give it some, as with "
                ".assign_coords(year=years)."
            )
        return xr.Variable([time], found)

    def masked_values(self) -> xr.Variable:
        return values.masked(self.record.array, "data", working_type(self.record.array.dtype))

    def on_grid(self, variable: xr.Variable) -> xr.DataArray:
        """Label a variable that lies along the cells of its record."""
        cells = self.record.array.isel(dict.fromkeys(self.record.sample, 0), drop=True)
        return xr.DataArray(variable.data, cells.coords, variable.dims)

    def climate_in(self, name: str, year: int) -> xr.DataArray:
        return covariates.in_year(self.covariates[name], self.record, year)

    def span(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The first and the last year in which each cell has a value."""
        years, present = self.years, self.masked_values().notnull()
        first, last = (
            years.where(present, np.inf).min(self.record.sample, skipna=False),
            years.where(present, -np.inf).max(self.record.sample, skipna=False),
        )
        return self.on_grid(first), self.on_grid(last)

    def up_to(self, last: int | None) -> Trend:
        return self.within(xr.DataArray(-np.inf), xr.DataArray(np.inf if last is None else last))

    def within(self, first: xr.DataArray, last: xr.DataArray) -> Trend:
        """The fit to these years, which may differ by cell. With none, it is flagged `no_data`."""
        years = self.years
        if not is_lazy(first):
            inside = years.values[
                (years.values >= first.values.min()) & (years.values <= last.values.max())
            ]
            is_same_everywhere = first.values.min() == first.values.max() and (
                last.values.min() == last.values.max()
            )
            if inside.size and is_same_everywhere:
                return self.trend.between(int(inside.min()), int(inside.max()))
        plan = self.trend._open_plan()
        order = plan.ensembles.grid.add(first, "the reference")
        kept = (years >= first.variable.isel(order)) & (years <= last.variable.isel(order))
        name = plan.sides[0].name("values")
        operand = dataclasses.replace(plan.inputs[name], variable=self.masked_values().where(kept))
        plan = dataclasses.replace(plan, inputs={**plan.inputs, name: operand})
        return Trend(plan, self.trend._covariates, self.trend._attrs)

    def with_priors(self, by_input: Mapping[str, priors.Prior]) -> "Source":
        """With these priors in place of its own, as "shape prior" or "prior on <covariate>"."""
        plan = self.trend._open_plan()
        inputs = {
            k: operand for k, operand in plan.inputs.items() if priors.DIM not in operand.core
        }
        for name, prior in by_input.items():
            variable = priors.resolve(prior, plan.ensembles, name)
            inputs[plan.sides[0].name(name)] = Input(variable, (priors.DIM,))
        attrs = {k: v for k, v in self.trend._attrs.items() if not k.endswith("_prior")}
        trend = Trend(dataclasses.replace(plan, inputs=inputs), self.trend._covariates, attrs)
        return dataclasses.replace(self, trend=trend)


def read(argument: Any, role: str) -> list[Source]:
    if not isinstance(argument, Mapping):
        raise TypeError(
            f"{role} must map names to trends, as in {{'name': data.attrib.trend(gmst)}}, and not "
            f"be a {type(argument).__name__}."
        )
    for name, trend in argument.items():
        if not isinstance(name, str):
            raise TypeError(f"The name {name!r} in {role} is no string. Use str(name).")
        if not isinstance(trend, Trend):
            raise TypeError(
                f"{role}[{name!r}] is a {type(trend).__name__}, not a Trend. Fit it first, as with "
                "data.attrib.trend(gmst)."
            )
    return [Source(role, str(name), trend) for name, trend in argument.items()]


def _settings(source: Source) -> dict[str, Any]:
    first, *others = source.covariates
    tail = source.trend._attrs["tail"]
    return {"tail": tail, "form": source.form, "covariates": [first, *sorted(others)]}


def _check_covariate_units(source: Source, reference: Source) -> None:
    """Only differences of the first are shared, but the others take the reference's values."""
    for position, (name, covariate) in enumerate(source.covariates.items()):
        ours, theirs = map(units.units_of, (covariate.series, reference.covariates[name].series))
        if units.conversion(ours, theirs, position == 0) != units.SAME:
            raise ValueError(
                f"covariate {name!r} is in {ours!r}, and in {theirs!r} in {reference}. Give it the "
                "same units in every source."
            )


def _check_block(source: Source, reference: Source) -> None:
    """The sources share a return period, so it must count the same span of time in each."""
    has_peaks = source.design.model.of_peaks or reference.design.model.of_peaks
    if has_peaks and not trend_plans.has_same_block(source.trend._plan, reference.trend._plan):
        raise ValueError(
            f"its return periods count another span of time than those of {reference}. Give each "
            "POT a per_block that is the number of its values in a year."
        )


def check_alike(sources: list[Source]) -> None:
    """The first is the reference."""
    reference = sources[0]
    expected = _settings(reference)
    for source in sources:
        for name, found in _settings(source).items():
            if found != expected[name]:
                raise ValueError(
                    f"{source} has the {name} {found!r}, and {reference} has {expected[name]!r}. "
                    f"Fit every source with the same {name}."
                )
        with source.named_in_messages():
            _ = source.years
            conversion = units.conversion(source.record.units, reference.record.units)
            if conversion.offset and source.is_relative:
                raise ValueError(
                    f"The record is in {source.record.units!r}, and a change in percent depends on "
                    f"where zero is. Convert it to {reference.record.units!r}, or fit a shift."
                )
            _check_covariate_units(source, reference)
            _check_block(source, reference)
    model = reference.design.model
    if others := [s for s in sources if s.role == "simulated" and s.design.model.law != model.law]:
        fits = ", ".join(f"{each} is fitted with {each.design.model.name!r}" for each in others)
        warn(
            f"{fits} and {reference} with {model.name!r}, so the evaluation compares parameters "
            "that differ in meaning. Fit them with the same model."
        )


def chosen(argument: Any, name: str, simulated: list[Source]) -> xr.Variable:
    """Which of the models `include` or `exclude` names."""
    names = [argument] if isinstance(argument, str) else list(argument)
    known = [source.name for source in simulated]
    if unknown := [each for each in names if each not in known]:
        raise ValueError(
            f"{name} names {unknown[0]!r}, which is no simulated source. Choose from {known}."
        )
    return xr.Variable("source", np.array([each in names for each in known], bool))
