"""The analyst's choices for a study, and the climates that they give each source."""

import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xattrib._fitting.asking import ask
from xattrib._fitting.questions import Question
from xattrib._fitting.trend_fit import TrendFit
from xattrib._study.sources import Source
from xattrib._terms import settings
from xattrib._terms.methods import MethodArgument
from xattrib._terms.quantities import Quantity

Climate = dict[str, Any]


def degrees(argument: Any, name: str, example: float) -> float:
    """An amount of warming. Its sign is implied, so a negative one is most likely a mistake."""
    if getattr(argument, "ndim", None) == 0:
        argument = np.asarray(argument).item()
    if isinstance(argument, bool) or not isinstance(argument, numbers.Real):
        raise TypeError(f"{name} must be one number, such as {example}, not {argument!r}.")
    if not 0 < float(argument) < np.inf:
        raise ValueError(
            f"{name} must be above 0, such as {example}, not {argument!r}. The counterfactual is "
            "cooler than today by warming, and the future is warmer by future_warming."
        )
    return float(argument)


def shifted(climate: Climate, change: float) -> Climate:
    """With the first covariate changed."""
    first = next(iter(climate))
    return climate | {first: climate[first] + change}


def _plain(value: xr.DataArray) -> float | xr.DataArray:
    return value if value.ndim else value.item()


@dataclass(frozen=True)
class Choices:
    """What holds for every source."""

    reference: Source
    year: int
    warming: float
    future_warming: float | None
    until: int | None
    method: MethodArgument
    confidence_level: float
    _todays: dict[str, Climate] = field(default_factory=dict, repr=False)

    def ask(self, fit: TrendFit, quantity: Quantity, event: Any, **climates: Climate) -> xr.Dataset:
        """A fit's answer, with the study's method and confidence level."""
        confidence = settings.confidence(self.confidence_level)
        return ask(fit, Question(quantity, event, self.method, confidence, climates))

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
