"""What a study asks of a model."""

import xarray as xr

from xattrib._inputs.arguments.covariates import DIM
from xattrib._study.choices import Choices, shifted
from xattrib._study.groups import joined, peak_count
from xattrib._study.sources import Source
from xattrib._terms.quantities import ANY_PARAMETER, RATIOS_AT_PERIOD, RESPONSE, SCALE_SLOPE, SHAPE

Span = tuple[xr.DataArray, xr.DataArray]


def parameters(choices: Choices, source: Source, span: Span | None = None) -> xr.Dataset:
    """Those of today's climate, from a fit to the reference's years."""
    fit = source.fit if span is None else source.within(*span)
    estimates = choices.ask(fit, ANY_PARAMETER, None, at=choices.today(source))
    estimates = estimates.drop_vars(
        SCALE_SLOPE.variables, errors="ignore"
    )  # which only some may have
    names = list(choices.reference.covariates)
    return estimates if list(source.covariates) == names else estimates.sel({DIM: names})


def _changes(
    choices: Choices, source: Source, period: xr.DataArray, last_year: int | None, change: float
) -> xr.Dataset:
    """Between today and a climate that differs by `change`. The warmer one is the factual one."""
    fit, today = source.up_to(last_year), choices.today(source)
    other = shifted(today, change)
    warmer, cooler = (other, today) if change > 0 else (today, other)
    climates = {"factual": warmer, "counterfactual": cooler}
    role_of_today = "counterfactual" if change > 0 else "factual"
    ratio = choices.ask(fit, RATIOS_AT_PERIOD[role_of_today], period, **climates)
    intensity = choices.ask(fit, source.change, period, **climates)
    return joined(ratio, intensity, peak_count(fit))


def past(choices: Choices, source: Source, period: xr.DataArray) -> xr.Dataset:
    return _changes(choices, source, period, choices.year, -choices.warming)


def future(choices: Choices, source: Source, period: xr.DataArray) -> xr.Dataset:
    assert choices.future_warming is not None
    return _changes(choices, source, period, choices.until, choices.future_warming)


def shape_and_response(choices: Choices, source: Source) -> xr.Dataset:
    """The estimates of the past fit, for the first covariate."""
    estimates = source.up_to(choices.year).parameters
    return estimates[[SHAPE.name, "status", RESPONSE.name]].isel({DIM: 0}, drop=True)
