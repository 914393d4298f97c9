"""One record whose distribution moves with covariates."""

import copy
import dataclasses
import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib import plot
from xattrib._api import diagnostics
from xattrib._apply.cells import is_lazy
from xattrib._fitting import levels, parameters, planning, trend_plans
from xattrib._inputs import conventions, dims, units, values
from xattrib._inputs.arguments import covariates, periods, priors, thresholds
from xattrib._inputs.arguments.covariates import ClimateArgument, Covariate, CovariateArgument
from xattrib._inputs.arguments.covariates import resolve as resolve_covariates
from xattrib._inputs.arguments.models import OneModel, choose_trend_model, model_settings
from xattrib._inputs.arguments.periods import PeriodArgument
from xattrib._inputs.arguments.priors import Prior
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.ensembles import Ensembles
from xattrib._inputs.time import blocks, times, years
from xattrib._results import building
from xattrib._terms import settings
from xattrib._terms.methods import FITTED, Bootstrap, MethodArgument, choose_methods
from xattrib._terms.quantities import (
    INTENSITY_CHANGE,
    PROBABILITY,
    RELATIVE_CHANGE,
    RESPONSE,
    RETURN_LEVEL,
    ROLES,
    Quantity,
)
from xattrib._terms.settings import Confidence


def _slope_units(change: dict[str, str], matched: Sequence[Covariate]) -> dict[str, str]:
    """A slope is a change per unit of its covariate. Slopes in different units share none."""
    if "units" not in change:
        return {}
    slopes = {
        covariate.name: units.per(
            change["units"], str(covariate.attrs.get("units") or "").strip() or None
        )
        for covariate in matched
    }
    if len(set(slopes.values())) == 1:
        return change | {"units": slopes[matched[0].name]}
    return {"comment": "units: " + ", ".join(f"{unit} for {name}" for name, unit in slopes.items())}


class Trend:
    """A fit of one record on covariates, as :func:`trend` returns it.

    A climate is a mapping from every covariate to its value, in that covariate's own units: a
    number, a DataArray, or a list, which adds a dimension such as ``gmst_factual``. ``method`` is
    ``"lrt"`` (the default), ``"bayes"``, ``"delta"`` or a bootstrap, which resamples years with
    their covariates. The results are those of the functions of the same names, with one ``n``.
    """

    def __init__(
        self, samples: planning.Plan, matched: tuple[Covariate, ...], attrs: dict[str, Any]
    ) -> None:
        self._plan, self._covariates, self._attrs = samples, matched, attrs

    def __repr__(self) -> str:
        found = self._attrs | {"cells": self._plan.ensembles.grid.sizes}
        return f"<xattrib.Trend: {', '.join(f'{name}={value!r}' for name, value in found.items())}>"

    @functools.cached_property
    def parameters(self) -> xr.Dataset:
        """What :func:`fit` gives, at covariates of 0, and ``slope`` along ``covariate``.

        With η the sum of slope × covariate, the shift form adds η to the location, and the scale
        form multiplies location and scale by exp(η / location). With scale covariates,
        ``scale_slope`` is that of the log of the scale. For peaks, ``level`` and ``level_slope``
        give the level in any climate.
        """
        variables, grid = self._plan.parameters(), self._plan.ensembles.grid
        coords, described = self._parameter_labels()
        return building.build(variables, grid, self._attrs, coords=coords, units=described)

    def _parameter_labels(self) -> tuple[dict[str, xr.Variable], dict[str, dict[str, str]]]:
        """The coordinate of the covariates, and the units of the parameters."""
        design, names = self._plan.sides[0].design, self._plan.sides[0].covariates
        described = {} if design.model.logged else levels.level_units(self._plan.ensembles)
        slope = _slope_units(described.get("slope", {"units": "1"}), self._covariates)
        response = _slope_units({"units": "1"}, self._covariates) if design.scaled else slope
        described |= {"slope": slope, "slope_stderr": slope, RESPONSE.name: response}
        of_log = _slope_units({"units": "1"}, self._covariates)
        described |= {"level_slope": slope, "scale_slope": of_log, "scale_slope_stderr": of_log}
        return {covariates.DIM: xr.Variable(covariates.DIM, np.array(names, object))}, described

    def _open_plan(self) -> planning.Plan:
        """A question may add to the grid, and must leave the trend as it is."""
        prepared = self._plan.ensembles
        prepared = dataclasses.replace(prepared, grid=copy.copy(prepared.grid))
        return dataclasses.replace(self._plan, ensembles=prepared)

    def _climates(
        self,
        prepared: Ensembles,
        climates: dict[str, ClimateArgument],
        other: "Trend | None" = None,
        taken: Collection[str] = (),
    ) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]]:
        """Each climate's covariates, and the coordinates that record them.

        The counterfactual one belongs to the other trend, if there is one.
        """
        read, coords = {}, {}
        for role, climate in climates.items():
            owner = other if other is not None and role == ROLES[1] else self
            read[role], labels = covariates.climate(
                climate, owner._covariates, prepared.grid, role, taken
            )
            coords.update(labels)
            covariates.warn_if_far(
                read[role], owner._covariates, owner._plan.ensembles.sides[0], role
            )
        return read, coords

    def _against(self, other: Any) -> tuple[planning.Plan, dict[str, Any]]:
        """The plan of a question and the settings to record, with the other's where they differ."""
        if other is None:
            return self._open_plan(), dict(self._attrs)
        if not isinstance(other, Trend):
            raise TypeError(
                f"against must be a Trend, not a {type(other).__name__}. Fit it first, as with "
                "natural.attrib.trend(gmst)."
            )
        if other is self:
            raise ValueError(
                "against is the trend itself, whose two climates are not independent. Leave it out."
            )
        names = dict.fromkeys([*self._attrs, *other._attrs])
        differing = [name for name in names if self._attrs.get(name) != other._attrs.get(name)]
        stated = {name: value for name, value in other._attrs.items() if value is not None}
        theirs = {f"against_{name}": stated.get(name, "none") for name in differing}
        plan = trend_plans.against(self._open_plan(), other._plan)
        return plan, self._attrs | {"against": "another trend"} | theirs

    def parameters_at(
        self, at: ClimateArgument, method: MethodArgument = None, *, confidence_level: float = 0.90
    ) -> xr.Dataset:
        """The parameters in one climate, each with its interval.

        They are ``location``, ``scale``, ``shape``, and ``response`` along ``covariate``: the
        slope, or in the scale form the slope over the location. The scale form also has
        ``dispersion``, the scale over the size of the location. For ``"lognormal"`` all are those
        of the logarithms, and there is no dispersion. Scale covariates add ``scale_slope``.
        """
        methods, confidence = choose_methods(method, FITTED), settings.confidence(confidence_level)
        plan = self._open_plan()
        labels, described = self._parameter_labels()
        read, coords = self._climates(plan.ensembles, {"at": at}, taken=labels)
        return building.build(
            parameters.intervals(plan, methods, confidence, read),
            plan.ensembles.grid,
            self._attrs | covariates.given_as_arrays({"at": at}, coords),
            methods=methods,
            confidence=confidence,
            coords=coords | labels,
            units=described,
        )

    def diagnostics(self) -> xr.Dataset:
        """What :func:`~xattrib.diagnostics` gives, with each value judged in its own climate."""
        return diagnostics.of_plan(self._plan, self._attrs)

    def between(self, first: int | None = None, last: int | None = None) -> "Trend":
        """The same model, fitted to the years from ``first`` to ``last``, both included.

        ``None`` leaves that end of the record as it is.
        """
        time, steps = years.between(self._plan.ensembles.sides[0], first, last)
        matched = tuple(
            dataclasses.replace(
                covariate, variable=covariate.variable.isel({time: steps}, missing_dims="ignore")
            )
            for covariate in self._covariates
        )
        return Trend(trend_plans.of_steps(self._plan, {time: steps}), matched, self._attrs)

    def _answer(
        self,
        quantity: Quantity,
        argument: Any,
        climates: dict[str, ClimateArgument],
        method: MethodArgument,
        confidence: Confidence,
        against: "Trend | None" = None,
        quiet: bool = False,
    ) -> xr.Dataset:
        methods = choose_methods(method, FITTED)
        plan, used = self._against(against)
        prepared, threshold = plan.ensembles, None
        if quantity.takes_threshold:
            threshold = thresholds.resolve(argument, prepared)
            variable, coords = threshold.exact, threshold.coords
            used = {"threshold": threshold.label} | used
        else:
            period = periods.resolve(argument, prepared)
            variable, coords, used = period.variable, period.coords, {"period": period.label} | used
        if quantity.may_be_relative:
            used["relative"] = quantity.quotient
        if quantity.period_in is not None:
            used["period_in"] = ROLES[quantity.period_in]
        read, labels = self._climates(prepared, climates, against, coords)
        used |= covariates.given_as_arrays(climates, labels)
        question = planning.Question(quantity, variable, climates=read, quiet=quiet)
        coords = coords | labels
        variables = plan.answer(question, methods, confidence)
        if threshold and not is_lazy(variables[quantity.name]):
            names = [f"{PROBABILITY.name}_{role}" for role in ROLES[: len(plan.sides)]]
            found = [variables.get(name, variables[quantity.name]).data for name in names]
            thresholds.warn_if_one_sided(threshold, prepared, found, fitted=True)
        return building.build(
            variables,
            prepared.grid,
            used,
            methods=methods,
            confidence=confidence,
            coords=coords,
            units=levels.level_units(prepared, quantity.quotient),
        )

    def risk_ratio(
        self,
        threshold: ThresholdArgument | None = None,
        method: MethodArgument = None,
        *,
        factual: ClimateArgument,
        counterfactual: ClimateArgument,
        period: PeriodArgument | None = None,
        period_in: str = "factual",
        confidence_level: float = 0.90,
        alternative: str = "two-sided",
        against: "Trend | None" = None,
    ) -> xr.Dataset:
        """How many times as likely the event is in one climate as in the other.

        The event is a threshold, or the level of a return ``period`` in the climate ``period_in``.
        With ``against``, the counterfactual climate is that of another, independent trend, such as
        one of natural runs, and the result has an ``n`` for each.
        """
        quantity = periods.ratio_for(threshold, period, period_in)
        climates = {"factual": factual, "counterfactual": counterfactual}
        confidence = settings.confidence(confidence_level, alternative)
        event = threshold if period is None else period
        return self._answer(quantity, event, climates, method, confidence, against)

    def intensity_change(
        self,
        period: PeriodArgument,
        method: MethodArgument = None,
        *,
        factual: ClimateArgument,
        counterfactual: ClimateArgument,
        relative: bool = False,
        confidence_level: float = 0.90,
        against: "Trend | None" = None,
    ) -> xr.Dataset:
        """The factual return level minus the counterfactual one, or that change in percent.

        ``against`` is as for :meth:`risk_ratio`.
        """
        climates = {"factual": factual, "counterfactual": counterfactual}
        confidence = settings.confidence(confidence_level)
        quantity = RELATIVE_CHANGE if settings.switch(relative, "relative") else INTENSITY_CHANGE
        return self._answer(quantity, period, climates, method, confidence, against)

    def probability(
        self,
        threshold: ThresholdArgument,
        method: MethodArgument = None,
        *,
        at: ClimateArgument,
        confidence_level: float = 0.90,
    ) -> xr.Dataset:
        """The probability and the return period of the event in one climate."""
        confidence = settings.confidence(confidence_level)
        return self._answer(PROBABILITY, threshold, {"at": at}, method, confidence)

    def return_level(
        self,
        period: PeriodArgument,
        method: MethodArgument = None,
        *,
        at: ClimateArgument,
        confidence_level: float = 0.90,
    ) -> xr.Dataset:
        """The level that is passed with probability 1/period in one climate."""
        confidence = settings.confidence(confidence_level)
        return self._answer(RETURN_LEVEL, period, {"at": at}, method, confidence)

    def plot(
        self,
        threshold: float | str | xr.DataArray | None = None,
        method: str | Bootstrap | None = None,
        *,
        factual: ClimateArgument | None = None,
        counterfactual: ClimateArgument | None = None,
        covariate: str | None = None,
        confidence_level: float = 0.90,
        ax: Sequence[Any] | None = None,
        x: str | Sequence[str] = "covariate",
        year: int | None = None,
        smooth: int | None = 11,
    ) -> Any:
        """Draw one place's record against a covariate, and both climates' return-period curves.

        ``covariate`` is by default the first. The factual climate is by default that of the last
        year, and the counterfactual one has that covariate at its first year's value.

        ``x="time"`` draws the record by year instead, with each year's fitted levels and a
        running mean of ``smooth`` years, or none for ``None``. ``["time", "covariate"]`` gives
        both panels. ``ax`` takes axes for each panel, and an array of them is returned.

        A star marks the event, which is ``threshold``, or else the most extreme value of ``year``.
        Give both for an event that is not in the record. A trend of peaks shows only its peaks, and
        the level that they are beyond.
        """
        climates = {"factual": factual, "counterfactual": counterfactual}
        options = {"method": method, "confidence_level": confidence_level}
        shown = {"x": x, "year": year, "smooth": smooth}
        figure = plot._module("_curves.trend_figure")
        return figure.draw(self, threshold, climates, covariate, options, ax, **shown)


def _default_dims(data: xr.DataArray) -> DimArgument:
    members = conventions.ensemble_dims(data)
    times = [dim for dim in dims.members_and_time(data) if dim not in members]
    if data.ndim > 1 and (len(times) != 1 or len(members) > 1):
        raise ValueError(
            f"A trend's sample is one time dimension and at most one of members, but the data has "
            f"{list(data.dims)}. Name the sample's dimensions, as with "
            f"dim={times + members or 'year'!r}."
        )
    if times:
        dims.warn_if_unpooled(data, times + members)
    return times + members or None


def trend(
    data: xr.DataArray,
    covariates: CovariateArgument,
    model: OneModel = "gev",
    *,
    form: str = "shift",
    dim: DimArgument = None,
    tail: str = "upper",
    response_prior: Mapping[str, Prior] | None = None,
    scale_covariates: Sequence[str] = (),
) -> Trend:
    """Fit one record, whose distribution moves with covariates such as global mean temperature.

    This follows the World Weather Attribution protocol (Philip and others 2020,
    doi:10.5194/ascmo-6-177-2020). Nothing is computed until the result is asked a question.

    Parameters
    ----------
    covariates
        A named DataArray, a Dataset or a mapping of names to DataArrays. They are matched to the
        data by year, may span more years, and may differ by member or by cell.
    model
        ``"gev"``, ``"gumbel"``, ``"normal"`` or ``"lognormal"``, fitted by maximum likelihood,
        or a :class:`~xattrib.GEV` with a prior on its shape. ``"pot"`` or a :class:`~xattrib.POT`
        fits the peaks of daily data, which take their year's covariates. Its automatic level
        follows the covariates in the shift form, and a given one may vary by year.
    form
        ``"shift"`` moves the location, which suits temperature. ``"scale"`` multiplies location
        and scale together, which suits rain. ``"lognormal"`` shifts the logarithms under either.
    dim
        The sample. By default it is time, pooled with the ensemble dimension if there is one.
    tail
        As for :func:`~xattrib.risk_ratio`.
    response_prior
        The mean and the standard deviation of a normal prior on the response to a covariate, as in
        ``{"gmst": (1.5, 0.4)}``. The response is the slope, or in the scale form the slope over
        the location. For ``"lognormal"`` it is the slope of the logarithms. Each may be a map.
    scale_covariates
        In the shift form, the covariates that the log of the scale moves with too.

    Examples
    --------
    >>> gmst = xr.DataArray(np.linspace(0, 1.2, 60), {"year": range(1961, 2021)}, name="gmst")
    >>> heat = 30 + 2 * gmst + np.resize([-1, 1, 1, -1], 60)
    >>> fit = heat.attrib.trend(gmst, "normal")
    >>> change = fit.intensity_change(50, factual={"gmst": 1.2}, counterfactual={"gmst": 0})
    >>> print(f"{change.intensity_change:.1f}")
    2.4
    """
    chosen, event = choose_trend_model(model), settings.event(tail)
    scaled = settings.choice(form, "form", ("shift", "scale")) == "scale" and not chosen.row.logged
    data = values.check_array(data, "data")
    prepared = planning.prepare(
        {"data": data}, _default_dims(data) if dim is None else dim, [chosen]
    )
    (record,) = prepared.sides
    if scaled and units.anomaly_mark(data):
        raise ValueError(
            "form='scale' depends on where zero is, and the data is marked as anomalies. Fit the "
            "values themselves, or use form='shift'."
        )
    # Time goes first, so that all members of a year are resampled together.
    time = times.dimension(data)
    sample = tuple(sorted(record.sample, key=lambda name: name != time))
    record = dataclasses.replace(record, sample=sample)
    matched = resolve_covariates(covariates, record, prepared.grid)
    names = tuple(covariate.name for covariate in matched)
    moving = trend_plans.scale_positions(scale_covariates, names, form == "scale")
    attrs = {**model_settings([chosen]), "form": form, "covariates": list(names)}
    attrs |= {"dim": sample, "block": blocks.shared(prepared, chosen.per_block), "tail": tail}
    if held := priors.of_responses({} if response_prior is None else response_prior, names):
        attrs["response_prior"] = " ".join(f"{name}: {priors.label(held[name])}" for name in held)
    if moving:
        attrs["scale_covariates"] = [names[position] for position in moving]
    prepared = dataclasses.replace(prepared, sides=(record,))
    plan = trend_plans.of_record(
        prepared, chosen, event, matched, held, scaled=scaled, scale_covariates=moving
    )
    return Trend(plan, matched, attrs)
