"""What a study asks of a model."""

import xarray as xr

from xattrib._inputs.arguments.covariates import DIM
from xattrib._study.design import Design, shifted
from xattrib._study.groups import joined, peak_count
from xattrib._study.sources import Source
from xattrib._terms.quantities import RESPONSE, SCALE_SLOPE, SHAPE

Span = tuple[xr.DataArray, xr.DataArray]


def parameters(design: Design, source: Source, span: Span | None = None) -> xr.Dataset:
    """Those of today's climate, from a fit to the reference's years."""
    fit = source.trend if span is None else source.within(*span)
    found = fit.parameters_at(design.today(source), **design.options)
    found = found.drop_vars(SCALE_SLOPE.variables, errors="ignore")  # which only some may have
    names = list(design.reference.covariates)
    return found if list(source.covariates) == names else found.sel({DIM: names})


def _changes(
    design: Design, source: Source, period: xr.DataArray, last_year: int | None, change: float
) -> xr.Dataset:
    """Between today and a climate that differs by `change`. The warmer one is the factual one."""
    fit, today = source.up_to(last_year), design.today(source)
    other = shifted(today, change)
    warmer, cooler = (other, today) if change > 0 else (today, other)
    asked = {"factual": warmer, "counterfactual": cooler, **design.options}
    role_of_today = "counterfactual" if change > 0 else "factual"
    ratio = fit.risk_ratio(period=period, period_in=role_of_today, **asked)
    intensity = fit.intensity_change(period, relative=source.is_relative, **asked)
    return joined(ratio, intensity, peak_count(fit))


def past(design: Design, source: Source, period: xr.DataArray) -> xr.Dataset:
    return _changes(design, source, period, design.year, -design.warming)


def future(design: Design, source: Source, period: xr.DataArray) -> xr.Dataset:
    assert design.future_warming is not None
    return _changes(design, source, period, design.until, design.future_warming)


def shape_and_response(design: Design, source: Source) -> xr.Dataset:
    """The estimates of the past fit, for the first covariate."""
    found = source.up_to(design.year).parameters
    slope = found["slope"].isel({DIM: 0}, drop=True)
    response = slope.variable / found["location"].variable if source.design.scaled else slope
    return found[[SHAPE.name, "status"]].assign({RESPONSE.name: response})
