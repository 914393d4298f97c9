"""What a study asks of a model."""

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._inputs.arguments.covariates import DIM
from xattrib._study.choices import Choices, Climate
from xattrib._study.groups import for_joint_synthesis, joined, peak_count
from xattrib._study.sources import Source
from xattrib._terms.quantities import (
    ANY_PARAMETER,
    RATIOS_AT_PERIOD,
    RESPONSE,
    ROLES,
    SCALE_SLOPE,
    SHAPE,
)

Span = tuple[xr.DataArray, xr.DataArray]


def parameters(choices: Choices, source: Source, span: Span | None = None) -> xr.Dataset:
    """Those of today's climate, from a fit to the reference's years."""
    fit = source.fit if span is None else source.within(*span)
    estimates = choices.ask(fit, ANY_PARAMETER, None, at=choices.today(source))
    only_some_have = SCALE_SLOPE.variables
    estimates = estimates.drop_vars(only_some_have, errors="ignore")
    names = list(choices.reference.covariates)
    return estimates if list(source.covariates) == names else estimates.sel({DIM: names})


def _changes(
    choices: Choices,
    source: Source,
    period: xr.DataArray,
    last_year: int | None,
    **climates: Climate,
) -> xr.Dataset:
    """Between two climates by their roles, of which today's is given first."""
    fit, (role_of_today, other) = source.up_to(last_year), climates
    climates = {role: climates[role] for role in ROLES}
    is_number = not (period.ndim or is_lazy(period)) and 1 < period.item() < np.inf
    length = period.item() if is_number else period  # a number is quicker to read
    ratio = choices.ask(fit, RATIOS_AT_PERIOD[role_of_today], length, **climates)
    change = choices.change(source, fit, length, other, **climates)
    return joined(ratio, change, peak_count(fit) | for_joint_synthesis(change))


def past(choices: Choices, source: Source, period: xr.DataArray) -> xr.Dataset:
    climates = {"factual": choices.today(source), "counterfactual": choices.past(source)}
    return _changes(choices, source, period, choices.year, **climates)


def future(choices: Choices, source: Source, period: xr.DataArray) -> xr.Dataset:
    """The warmer climate is the factual one here too."""
    climates = {"counterfactual": choices.today(source), "factual": choices.future(source)}
    return _changes(choices, source, period, choices.until, **climates)


def shape_and_response(choices: Choices, source: Source) -> xr.Dataset:
    """The estimates of the past fit, for the first covariate."""
    estimates = source.up_to(choices.year).parameters
    return estimates[[SHAPE.name, "status", RESPONSE.name]].isel({DIM: 0}, drop=True)
