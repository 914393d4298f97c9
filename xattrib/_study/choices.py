"""The analyst's choices for a study, and the climates that they give each source."""

import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from xattrib._fitting.asking import ask
from xattrib._fitting.questions import Question
from xattrib._fitting.trend_fit import TrendFit
from xattrib._inputs.space.grids import Grid
from xattrib._results.tree import COUNTERFACTUAL, FUTURE_WARMING
from xattrib._runtime.warnings import warn
from xattrib._study.sources import Source
from xattrib._terms import settings
from xattrib._terms.methods import FITTED, MethodArgument, choose_methods
from xattrib._terms.quantities import ROLES, Quantity
from xattrib._terms.settings import Confidence

Climate = dict[str, Any]
ObservedAt = Literal["event", "period"]

_FIRST_COUNTERFACTUAL = "pre-industrial"
_OTHER_BASELINE = 0.5  # degrees between two sources' global temperatures today


def shifted(climate: Climate, change: Any) -> Climate:
    """With the first covariate changed."""
    first = next(iter(climate))
    today = climate[first]
    if not (isinstance(today, xr.DataArray) and isinstance(change, xr.DataArray)):
        return climate | {first: today + change}
    grid = Grid()  # since xarray's own join would drop cells whose labels differ by rounding
    grid.add(today, first)
    matched = change.variable.isel(grid.add(change, "the reference"))
    return climate | {first: grid.labelled(today.variable + matched)}


def _plain(value: xr.DataArray) -> float | xr.DataArray:
    return value if value.ndim else value.item()


@dataclass(frozen=True)
class Choices:
    """What holds for every source."""

    reference: Source
    year: int
    warming: float
    future_warming: float | list[float] | None
    until: int | None
    counterfactuals: Mapping[str, Mapping[str, float]]  # beside that of `warming`
    observed_at: str
    weighted: bool
    method: MethodArgument
    confidence: Confidence
    _todays: dict[str, Climate] = field(default_factory=dict, repr=False)

    def ask(self, fit: TrendFit, quantity: Quantity, event: Any, **climates: Climate) -> xr.Dataset:
        """A fit's answer, with the study's method and confidence level."""
        return ask(fit, Question(quantity, event, self.method, self.confidence, climates))

    def change(
        self, source: Source, fit: TrendFit, period: Any, other: str, **climates: Climate
    ) -> xr.Dataset:
        """The change in intensity, also standardised by the scale of the climate `other`."""
        asked = source.change, period, self.method, self.confidence
        return ask(fit, Question(*asked, climates, standardised_by=ROLES.index(other)))

    @functools.cached_property
    def labels(self) -> dict[str, xr.Variable]:
        """The coordinates of the counterfactuals and of the futures, where there are several."""
        labels = {}
        if self.counterfactuals:
            names = np.array([_FIRST_COUNTERFACTUAL, *self.counterfactuals], object)
            attrs = {"long_name": "counterfactual climate"}
            labels[COUNTERFACTUAL] = xr.Variable(COUNTERFACTUAL, names, attrs)
        if isinstance(self.future_warming, list):
            attrs = {"long_name": "further warming"}
            labels[FUTURE_WARMING] = xr.Variable(
                FUTURE_WARMING, np.array(self.future_warming), attrs
            )
        return labels

    def today(self, source: Source) -> Climate:
        """A model has its own first covariate, and the reference's values of any others."""
        if str(source) not in self._todays:
            self._todays[str(source)] = self._read_today(source)
        return self._todays[str(source)]

    def _read_today(self, source: Source) -> Climate:
        first, *others = self.reference.covariates
        owners = {first: source} | dict.fromkeys(
            others, source if source.role == "observed" else self.reference
        )
        return {name: _plain(owner.climate_in(name, self.year)) for name, owner in owners.items()}

    @functools.cached_property
    def coolings(self) -> dict[str, Any]:
        """How much cooler than today each further counterfactual is."""
        first, today = next(iter(self.today(self.reference).items()))
        coolings = {}
        for label, stated in self.counterfactuals.items():
            coolings[label] = stated.get("warming", 0.0)
            if "year" in stated:
                then = self.reference.climate_in(first, int(stated["year"]))
                coolings[label] = today - _plain(then)
        return coolings

    def past(self, source: Source) -> Climate:
        """The counterfactual climate. With several, the covariates lie along their dimension."""
        today = self.today(source)
        climates = [shifted(today, -self.warming)]
        for label, stated in self.counterfactuals.items():
            named = {name: value for name, value in stated.items() if name in today}
            climates.append(shifted(today, -self.coolings[label]) | named)
        if len(climates) == 1:
            return climates[0]
        return {
            name: xr.concat(
                xr.broadcast(*(xr.DataArray(climate[name]) for climate in climates)),
                COUNTERFACTUAL,
                coords="minimal",
                compat="override",
                join="exact",
            )
            for name in today
        }

    def warn_of_baselines(self, sources: list[Source]) -> None:
        """Warn if a counterfactual sets global temperature for sources whose baselines differ."""
        first, expected = next(iter(self.today(self.reference).items()))
        labels = [label for label, stated in self.counterfactuals.items() if first in stated]
        for source in sources if labels and isinstance(expected, float) else ():
            own = self.today(source)[first]
            if isinstance(own, float) and abs(own - expected) > _OTHER_BASELINE:
                warn(
                    f"counterfactuals[{labels[0]!r}] sets {first!r} to one value in every source, "
                    f"but today it is {own:.3g} in {source} and {expected:.3g} in "
                    f"{self.reference}. If their baselines differ, give 'warming' or 'year'."
                )
                return

    def future(self, source: Source) -> Climate:
        """The future climate. With several, the first covariate lies along their dimension."""
        if FUTURE_WARMING in self.labels:
            return shifted(
                self.today(source), xr.DataArray(self.future_warming, dims=FUTURE_WARMING)
            )
        return shifted(self.today(source), self.future_warming)


def _number(argument: Any, name: str, example: float) -> float:
    if getattr(argument, "ndim", None) == 0:
        argument = np.asarray(argument).item()
    if isinstance(argument, bool) or not isinstance(argument, numbers.Real):
        raise TypeError(f"{name} must be one number, such as {example}, not {argument!r}.")
    return float(argument)


def _degrees(argument: Any, name: str, example: float) -> float:
    """An amount of warming. Its sign is implied, so a negative one is most likely a mistake."""
    if not 0 < (degrees := _number(argument, name, example)) < np.inf:
        raise ValueError(
            f"{name} must be above 0, such as {example}, not {degrees:g}. The counterfactual is "
            "cooler than today by warming, and the future is warmer by future_warming."
        )
    return degrees


def _futures(argument: Any) -> float | list[float] | None:
    if argument is None:
        return None
    if not (isinstance(argument, list | tuple | range) or getattr(argument, "ndim", 0) == 1):
        return _degrees(argument, FUTURE_WARMING, 0.8)
    futures = [_degrees(each, f"Each {FUTURE_WARMING}", 0.8) for each in argument]
    if not futures or len(set(futures)) < len(futures):
        raise ValueError(f"{FUTURE_WARMING} is {futures}. Give each amount once, as in [0.7, 1.3].")
    return futures


def _counterfactual(stated: Any, name: str, year: int, covariates: list[str]) -> dict[str, float]:
    """One of the `counterfactuals`, checked. It is called `name` in errors."""
    keys = ["year", "warming", *covariates]
    if not isinstance(stated, Mapping) or not stated:
        raise TypeError(
            f"{name} must say how that climate differs from today's, as in {{'year': 2000}}. It "
            f"may name {keys}."
        )
    if unknown := [key for key in stated if key not in keys]:
        raise ValueError(f"{name} names {unknown[0]!r}. Choose from {keys}.")
    if unclear := [key for key in keys[:2] if key in stated and key in covariates]:
        raise ValueError(
            f"{name} names {unclear[0]!r}, which is also a covariate. Fit the sources with another "
            "name for that covariate."
        )
    if len(rivals := [key for key in dict.fromkeys(keys[:3]) if key in stated]) > 1:
        raise ValueError(f"{name} sets global temperature by each of {rivals}. Keep one of them.")
    checked = {key: _number(value, f"{name}[{key!r}]", 0) for key, value in stated.items()}
    if not np.isfinite(list(checked.values())).all():
        raise ValueError(f"{name} is {dict(stated)}. Give finite values.")
    if "warming" in stated:
        _degrees(stated["warming"], f"{name}['warming']", 0.5)
    if "year" in stated:
        checked["year"] = settings.whole(checked["year"], f"{name}['year']", -(10**9))
        if checked["year"] >= year:
            raise ValueError(
                f"{name}['year'] must be before the study's year, {year}. For a later climate, "
                "give future_warming."
            )
    return checked


def _counterfactuals(argument: Any, year: int, reference: Source) -> dict[str, dict[str, float]]:
    if argument is None:
        return {}
    if not isinstance(argument, Mapping) or not all(isinstance(label, str) for label in argument):
        raise TypeError(
            "counterfactuals must map names to climates, as in {'since 2000': {'year': 2000}}."
        )
    if _FIRST_COUNTERFACTUAL in argument:
        raise ValueError(
            f"{_FIRST_COUNTERFACTUAL!r} is the name of the counterfactual that warming gives. Give "
            "yours another name."
        )
    covariates = list(reference.covariates)
    return {
        label: _counterfactual(stated, f"counterfactuals[{label!r}]", year, covariates)
        for label, stated in argument.items()
    }


def read(reference: Source, **given: Any) -> Choices:
    """Check the arguments of `xattrib.study` that `Choices` has."""
    year, until = settings.whole(given["year"], "year", -(10**9)), given["until"]
    if until is not None:
        until = settings.whole(until, "until", year)
        if given[FUTURE_WARMING] is None:
            raise ValueError("until is the last year of the future's fit. Give future_warming too.")
    if choose_methods(given["method"], FITTED).listed:
        raise ValueError("A study takes one method, and not a list. Make a study for each.")
    return Choices(
        reference,
        year,
        _degrees(given["warming"], "warming", 1.2),
        _futures(given[FUTURE_WARMING]),
        until,
        _counterfactuals(given["counterfactuals"], year, reference),
        settings.choice(given["observed_at"], "observed_at", get_args(ObservedAt)),
        settings.switch(given["weighted"], "weighted"),
        given["method"],
        settings.confidence(given["confidence_level"]),
    )
