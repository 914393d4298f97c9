"""What a study asks of an observed source."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._inputs import conventions
from xattrib._inputs.arguments import thresholds
from xattrib._inputs.space.grids import Grid
from xattrib._inputs.time import times
from xattrib._results._text import diagnostics
from xattrib._runtime.warnings import warn
from xattrib._study.choices import Choices, Climate
from xattrib._study.groups import for_joint_synthesis, joined, peak_count
from xattrib._study.sources import Source
from xattrib._terms.quantities import (
    PROBABILITY,
    RATIOS_AT_PERIOD,
    RETURN_LEVEL,
    RETURN_PERIOD,
    RISK_RATIO,
    ROLES,
)

_SHORTEST, _LONGEST = 2, 1000  # that a period from the data may be


def _own_value(source: Source, year: int) -> xr.DataArray:
    """The most extreme value of the year, averaged over any members. It is NaN if there is none."""
    years, values = source.years, source.masked_values()
    (time,) = years.dims
    steps = np.flatnonzero(years.values == year)
    values = values.isel({time: steps}) if steps.size else values.isel({time: [0]}) * np.nan
    members = [
        d for d in source.record.sample if d in conventions.ensemble_dims(source.record.array)
    ]
    within_year = [dim for dim in source.record.sample if dim not in members]
    signed = (source.design.sign * values).fillna(-np.inf).max(within_year, skipna=False)
    present = signed > -np.inf
    count = present.sum(members)
    mean = signed.where(present, 0).sum(members) / count.where(count > 0)
    return source.on_grid(source.design.sign * mean)


def _warn_if_year_is_unclear(source: Source, year: int) -> None:
    """Of a record with many values a year, whose event would be taken from the calendar year."""
    labels, counts = np.unique(source.years.values, return_counts=True)
    if year not in labels or np.median(counts) == 1:
        return
    dates = times.dates(source.record.array, source.years.dims[0])
    months = set() if dates is None else set(dates.dt.month.values.tolist())
    if counts[labels == year] < 0.9 * np.median(counts):
        doubt = (
            f"has only {counts[labels == year].item()} of its usual {np.median(counts):.0f} steps"
        )
    elif {12, 1} <= months and len(months) < 12:
        doubt = "has parts of two seasons"
    else:
        return
    warn(
        f"The event is taken as the record's most extreme value in {year}, a year in which it "
        f"{doubt}. To be sure of the event, give it with event={{{source.name!r}: ...}}."
    )


def _given_value(source: Source, argument: Any) -> xr.DataArray:
    """In the record's units."""
    prepared = source.fit.opened().ensembles
    if np.ndim(argument) and not isinstance(argument, xr.DataArray):
        raise TypeError(f"The event must be one value or a map, not {argument!r}.")
    return prepared.grid.labelled(thresholds.resolve(argument, prepared, "event").exact)


def _ratio(
    choices: Choices,
    source: Source,
    event: xr.DataArray | None,
    period: xr.DataArray,
    **climates: Climate,
) -> xr.Dataset:
    """At the event where there is one, and elsewhere at the period."""
    fit = source.fit
    known = xr.DataArray(False) if event is None else event.notnull()
    if not is_lazy(known) and known.all():
        return choices.ask(fit, RISK_RATIO, event, **climates)
    at_period = choices.ask(fit, RATIOS_AT_PERIOD["factual"], period.where(~known), **climates)
    at_period = at_period.drop_vars(RETURN_LEVEL.name)
    if not is_lazy(known) and not known.any():
        return at_period
    at_event = choices.ask(fit, RISK_RATIO, event, **climates)
    return at_period.assign(
        {
            name: at_event[name].variable.where(known.variable, array.variable)
            for name, array in at_period.items()
        }
    )


def answers(
    choices: Choices, source: Source, given: Any, period: xr.DataArray | None
) -> xr.Dataset:
    """`period` is the study's, or None for a reference that is to set it."""
    own = _own_value(source, choices.year)
    event = own if given is None else _given_value(source, given)
    if given is None:
        _warn_if_year_is_unclear(source, choices.year)
    is_in_record = choices.year in source.years.values and (is_lazy(own) or own.notnull().any())
    if period is None and given is None and not is_in_record:
        raise ValueError(
            f"The record has no value for {choices.year}, so the event is unknown. Give its value "
            f"with event={{{source.name!r}: ...}}, or its rarity with period=."
        )
    today = choices.today(source)
    rarity = choices.ask(source.fit, PROBABILITY, event, at=today)
    grid, return_period = Grid(), rarity[RETURN_PERIOD.name]
    grid.add(return_period, str(source))
    length = return_period.variable.clip(_SHORTEST, _LONGEST)
    asks_at_event, study_period = choices.observed_at == "event", length
    if period is not None:
        study_period = period.variable.isel(grid.add(period, "period"))
        length = length.where(event.variable.notnull() & asks_at_event, study_period)
    used = grid.labelled(length)
    climates = {"factual": today, "counterfactual": choices.past(source)}
    ratio = _ratio(choices, source, event if asks_at_event else None, used, **climates)
    change = at_study_period = choices.change(source, source.fit, used, ROLES[1], **climates)
    if period is not None and asks_at_event:  # the joint synthesis needs no interval there
        quick, at = dataclasses.replace(choices, method="delta"), grid.labelled(study_period)
        at_study_period = quick.change(source, source.fit, at, ROLES[1], **climates)
    extras = {name: rarity[name].variable for name in RETURN_PERIOD.variables}
    extras |= {"period": used.variable, "event_in_fit": own.variable.notnull()}
    extras |= for_joint_synthesis(at_study_period)
    checks = source.fit.diagnostics()  # whose flags are not the study's
    extras |= {name: checks[name].variable for name in diagnostics.TESTS}
    return joined(ratio, change, {"event": event.variable, **extras, **peak_count(source.fit)})
