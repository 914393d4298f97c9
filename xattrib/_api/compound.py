"""Two trends, and the dependence between their events."""

import copy
import dataclasses
import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib import plot
from xattrib._api.trend import Trend
from xattrib._apply.cells import Input, Output, is_lazy, map_cells
from xattrib._fitting import planning, trend_plans
from xattrib._fitting.tasks import bounds
from xattrib._fitting.tasks.compound import Copula, JointInference
from xattrib._inputs.arguments import covariates, thresholds
from xattrib._inputs.arguments.covariates import ClimateArgument
from xattrib._inputs.arguments.thresholds import Threshold, ThresholdArgument
from xattrib._inputs.ensembles import Ensembles, check_free
from xattrib._inputs.time import pairing, runs
from xattrib._results import building
from xattrib._terms import settings
from xattrib._terms.compounds import COPULAS, MARGINS
from xattrib._terms.methods import COMPOUND, MethodArgument, choose_methods
from xattrib._terms.quantities import PROBABILITY, RISK_RATIO, Quantity
from xattrib._terms.settings import Confidence

_CLIMATE_DIM = "xattrib_climate"


def _threshold(argument: Any, prepared: Ensembles) -> Threshold:
    """One record's threshold, with a coordinate that is named after its role."""
    role = prepared.sides[0].role
    found, name = thresholds.resolve(argument, prepared, f"{role} threshold"), f"threshold_{role}"
    if "threshold" not in found.coords:
        return found
    label = found.coords["threshold"]
    if label.ndim:
        check_free(prepared.grid, name, f"{role} threshold")
    label = xr.Variable((name,) * label.ndim, label.data, label.attrs)
    return dataclasses.replace(found, exact=label, coords={name: label})


def _settings(trends: Sequence[Trend], copula: str, names: Sequence[str]) -> dict[str, Any]:
    attrs: dict[str, Any] = {"copula": copula, "covariates": list(names)}
    blocks = {trend._attrs["block"] for trend in trends}
    attrs["block"] = blocks.pop() if len(blocks) == 1 else None
    for role, trend in zip(MARGINS, trends, strict=True):
        name = trend._plan.ensembles.sides[0].array.name
        own = {"name": None if name is None else str(name)} | trend._attrs
        attrs |= {f"{role}_{key}": value for key, value in own.items() if key != "block"}
    return attrs


class Compound:
    """Two trends joined by a copula, as :func:`compound` returns them.

    An event is a pair of thresholds, each in its own trend's units and tail, and it occurs when
    both are passed in the same year. A list adds the dimension ``threshold_first`` or
    ``threshold_second``. A climate gives the covariates of both trends. ``method`` is a bootstrap,
    by default ``"boot_percentile"``, which draws years and refits both trends and the copula.
    """

    def __init__(self, first: Trend, second: Trend, copula: str) -> None:
        self._trends = first, second
        plans = {role: each._open_plan() for role, each in zip(MARGINS, self._trends, strict=True)}
        margins = trend_plans.side_by_side(plans)
        self._margins = [margin.ensembles for margin in margins]
        records = tuple(margin.sides[0] for margin in self._margins)
        positions = pairing.positions(records)
        own = first._covariates, second._covariates
        self._covariates = pairing.covariates(records, own, positions)
        self._plan = planning.Plan(
            dataclasses.replace(self._margins[0], sides=records),
            margins[0].sides + margins[1].sides,
            {**margins[0].inputs, **margins[1].inputs},
        )
        self._copula = Copula(self._plan.sides, positions, copula == "normal")
        self._attrs = _settings(self._trends, copula, [each.name for each in self._covariates])

    def __repr__(self) -> str:
        first, second = self._trends
        return f"<xattrib.Compound: copula={self._attrs['copula']!r}\n  {first}\n  {second}>"

    @functools.cached_property
    def parameters(self) -> xr.Dataset:
        """The copula's ``correlation``, and for a t copula its ``degrees_of_freedom``.

        The correlation is positive where the two events tend to come together, whatever their
        tails. ``n`` counts the pairs of values, and ``aic`` compares copulas of the same trends.
        """
        plan, task = self._plan, self._copula
        variables = map_cells(task, plan.inputs, task.outputs, plan.cells)
        return building.build(variables, plan.ensembles.grid, self._attrs)

    def _events(self, pair: Any) -> tuple[list[Ensembles], list[Threshold]]:
        """Both records on a grid that a question may add to, and their thresholds."""
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(
                "A compound event is a pair of thresholds, one for each trend in their order, such "
                "as ('35 degC', '100 mm')."
            )
        grid = copy.copy(self._plan.ensembles.grid)
        margins = [dataclasses.replace(margin, grid=grid) for margin in self._margins]
        return margins, list(map(_threshold, pair, margins))

    def _answer(
        self,
        quantity: Quantity,
        pair: Any,
        climates: dict[str, ClimateArgument],
        method: MethodArgument,
        confidence: Confidence,
    ) -> xr.Dataset:
        methods, (margins, events) = choose_methods(method, COMPOUND), self._events(pair)
        grid, cells = margins[0].grid, self._plan.cells
        asked = {f"{role} threshold": e.exact for role, e in zip(MARGINS, events, strict=True)}
        coords, names = events[0].coords | events[1].coords, self._attrs["covariates"]
        for role, climate in climates.items():
            asked[role], labels = covariates.climate(climate, self._covariates, grid, role)
            coords |= labels
            for trend, margin in zip(self._trends, margins, strict=True):
                rows = [names.index(each.name) for each in trend._covariates]
                own = asked[role].isel({covariates.DIM: rows})
                covariates.warn_if_far(own, trend._covariates, margin.sides[0], role)
        core: dict[Hashable, int] = {}  # the dimensions of the questions that share a fit
        for variable in asked.values():
            core |= {d: n for d, n in variable.sizes.items() if d not in (*cells, covariates.DIM)}
        inputs = dict(self._plan.inputs)
        for name, variable in asked.items():
            inputs[name] = Input(variable, (covariates.DIM,) * (name in climates) + tuple(core))
        shape, years = tuple(core.values()), len(self._copula.positions[0])
        methods.check_resampling(math.prod(shape), years)
        runs.check_run_length(methods.block_years, years)
        task = JointInference(
            self._copula, quantity, tuple(climates), tuple(names), methods, confidence, shape
        )
        outputs = bounds.outputs(quantity, methods, core, ["n"])
        outputs |= dict.fromkeys(MARGINS, Output(np.float64, core | {_CLIMATE_DIM: len(climates)}))
        variables, used = map_cells(task, inputs, outputs, cells), dict(self._attrs)
        used |= covariates.given_as_arrays(climates, coords)
        for role, event, margin in zip(MARGINS, events, margins, strict=True):
            used[f"{role}_threshold"] = event.label
            if not is_lazy(alone := variables.pop(role)):
                thresholds.warn_if_one_sided(event, margin, [alone.data], fitted=True)
        return building.build(
            variables, grid, used, methods=methods, confidence=confidence, coords=coords
        )

    def probability(
        self,
        thresholds: Sequence[ThresholdArgument],
        method: MethodArgument = None,
        *,
        at: ClimateArgument,
        confidence_level: float = 0.90,
    ) -> xr.Dataset:
        """The probability and the return period of both events at once, in one climate."""
        confidence = settings.confidence(confidence_level)
        return self._answer(PROBABILITY, thresholds, {"at": at}, method, confidence)

    def risk_ratio(
        self,
        thresholds: Sequence[ThresholdArgument],
        method: MethodArgument = None,
        *,
        factual: ClimateArgument,
        counterfactual: ClimateArgument,
        confidence_level: float = 0.90,
        alternative: str = "two-sided",
    ) -> xr.Dataset:
        """How many times as likely both events at once are in one climate as in the other."""
        climates = {"factual": factual, "counterfactual": counterfactual}
        confidence = settings.confidence(confidence_level, alternative)
        return self._answer(RISK_RATIO, thresholds, climates, method, confidence)

    def plot(
        self,
        thresholds: Sequence[float | str | xr.DataArray] | None = None,
        *,
        factual: ClimateArgument | None = None,
        counterfactual: ClimateArgument | None = None,
        periods: Sequence[float] = (10, 100, 1000),
        year: int | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw one place's years, and both climates' contours of the joint return period.

        The factual climate is by default that of the last shared year, and the counterfactual one
        has the first covariate at its value in the first. A star marks the event, which is
        ``thresholds``, or else the values of ``year``. The axes are returned.
        """
        climates = {"factual": factual, "counterfactual": counterfactual}
        return plot._module("_curves.compound_figure").draw(
            self, thresholds, climates, periods, year, ax
        )


def compound(first: Trend, second: Trend, copula: str = "t") -> Compound:
    """Join two trends, for events such as a summer that is both hot and dry.

    Each year's values become probabilities in that year's climate, and a copula is fitted to those
    of the years that both records have. The trends stay as they were fitted. Nothing is computed
    until the result is asked a question.

    Parameters
    ----------
    first, second
        Trends of yearly values that share at least 20 years. Each has its own tail, model, form,
        units and covariates. If they pool members, both need the same ones.
    copula
        ``"t"``, with 2 to 50 degrees of freedom, or ``"normal"``, under which very rare events
        seldom come together.

    Examples
    --------
    >>> gmst = xr.DataArray(np.linspace(0, 1.2, 60), {"year": range(1961, 2021)}, name="gmst")
    >>> weather, chance = np.random.default_rng(0).normal(size=(2, 60))
    >>> hot = (30 + 2 * gmst + weather).attrib.trend(gmst, "normal")
    >>> dry = (200 - 10 * gmst - 20 * (weather + chance)).attrib.trend(gmst, "normal", tail="lower")
    >>> both = xattrib.compound(hot, dry).probability((33, 170), at={"gmst": 1.2})
    >>> bool(both.probability < hot.probability(33, at={"gmst": 1.2}).probability)
    True
    """
    for role, trend in zip(MARGINS, (first, second), strict=True):
        if not isinstance(trend, Trend):
            raise TypeError(
                f"{role} must be a Trend, not a {type(trend).__name__}. Fit it first, as with "
                "data.attrib.trend(gmst)."
            )
        if trend._plan.sides[0].design.model.of_peaks:
            raise ValueError(
                f"{role} is a trend of peaks, which gives no probability to the values short of "
                "its level, and a copula needs one for every year. Fit yearly values instead, as "
                "with .attrib.yearly('max').attrib.trend(gmst)."
            )
    if first is second:
        raise ValueError("first and second are the same trend. Give one for each of two variables.")
    return Compound(first, second, settings.choice(copula, "copula", COPULAS))
