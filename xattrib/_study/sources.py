"""A named trend: what a study must know of it, and the other fits that it makes of it."""

import contextlib
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._fitting import trend_plans
from xattrib._fitting.trend_fit import TrendFit
from xattrib._inputs import units, values
from xattrib._inputs.arguments import covariates
from xattrib._inputs.ensembles import Ensemble
from xattrib._inputs.time import times
from xattrib._kernels.design import Design
from xattrib._kernels.missing import working_type
from xattrib._runtime.warnings import about, warn
from xattrib._terms.quantities import INTENSITY_CHANGE, RELATIVE_CHANGE, Quantity


@dataclass(frozen=True)
class Source:
    role: str  # "observed" or "simulated"
    name: str
    fit: TrendFit
    _by_span: dict[tuple[int, int], TrendFit] = field(default_factory=dict, init=False, repr=False)

    def __str__(self) -> str:
        return f"{self.role}[{self.name!r}]"

    def named_in_messages(self) -> contextlib.AbstractContextManager[None]:
        """A context in which warnings and errors start with its name."""
        return about(str(self))

    @property
    def record(self) -> Ensemble:
        return self.fit.record

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def covariates(self) -> dict[str, covariates.Covariate]:
        return {covariate.name: covariate for covariate in self.fit.covariates}

    @property
    def form(self) -> str:
        """A lognormal fit is the same in either form."""
        return "lognormal" if self.design.model.logged else self.fit.attrs["form"]

    @property
    def is_relative(self) -> bool:
        """Whether its changes are in percent."""
        return self.design.scaled or self.design.model.logged

    @property
    def change(self) -> Quantity:
        """Its kind of change in intensity."""
        return RELATIVE_CHANGE if self.is_relative else INTENSITY_CHANGE

    @functools.cached_property
    def years(self) -> xr.Variable:
        """The year of each step of its record."""
        time = times.dimension(self.record.array)
        years = times.years(self.record.array, time) if time in self.record.sample else None
        if years is None:
            raise ValueError(
                "The record has no labels of years. Give it some, as with "
                ".assign_coords(year=years)."
            )
        return xr.Variable([time], years)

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

    def up_to(self, last: int | None) -> TrendFit:
        if last is None or self.years.values.max() <= last:
            return self.fit
        return self.within(xr.DataArray(-np.inf), xr.DataArray(last))

    def within(self, first: xr.DataArray, last: xr.DataArray) -> TrendFit:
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
                span = int(inside.min()), int(inside.max())
                if span not in self._by_span:
                    self._by_span[span] = self.fit.between(*span)
                return self._by_span[span]
        fit = self.fit.opened()
        order = fit.ensembles.grid.add(first, "the reference")
        kept = (years >= first.variable.isel(order)) & (years <= last.variable.isel(order))
        return fit.with_values(self.masked_values().where(kept))


def _settings(source: Source) -> dict[str, Any]:
    first, *others = source.covariates
    tail = source.fit.attrs["tail"]
    return {"tail": tail, "form": source.form, "covariates": [first, *sorted(others)]}


def _check_covariate_units(source: Source, reference: Source) -> None:
    """Only differences of the first are shared, but the others take the reference's values."""
    for position, (name, covariate) in enumerate(source.covariates.items()):
        own, expected = map(units.units_of, (covariate.series, reference.covariates[name].series))
        if units.conversion(own, expected, position == 0) != units.SAME:
            raise ValueError(
                f"covariate {name!r} is in {own!r}, and in {expected!r} in {reference}. Give it "
                "the same units in every source."
            )


def _check_block(source: Source, reference: Source) -> None:
    """The sources share a return period, so it must count the same span of time in each."""
    has_peaks = source.design.model.of_peaks or reference.design.model.of_peaks
    if has_peaks and not trend_plans.has_same_block(source.fit.plan, reference.fit.plan):
        raise ValueError(
            f"its return periods count another span of time than those of {reference}. Give each "
            "POT a per_block that is the number of its values in a year."
        )


def check_alike(sources: list[Source]) -> None:
    """The first is the reference."""
    reference = sources[0]
    expected = _settings(reference)
    for source in sources:
        for name, setting in _settings(source).items():
            if setting != expected[name]:
                raise ValueError(
                    f"{source} has the {name} {setting!r}, and {reference} has {expected[name]!r}. "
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
