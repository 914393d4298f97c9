"""Risk ratios."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xattrib import _methods, _results
from xattrib._apply import counting
from xattrib._apply.cells import Input, is_lazy, map_cells
from xattrib._inputs import counts, ensembles, settings, thresholds
from xattrib._inputs.dims import DimArgument, Dims
from xattrib._inputs.thresholds import ThresholdArgument
from xattrib._methods import MethodArgument
from xattrib._tasks.counts import COUNT_NAMES, CountRatio, ratio_outputs


def risk_ratio(
    factual: xr.DataArray,
    counterfactual: xr.DataArray,
    threshold: ThresholdArgument,
    method: MethodArgument = None,
    *,
    model: str = "binomial",
    dim: DimArgument = None,
    tail: str = "upper",
    inclusive: bool = False,
    confidence_level: float = 0.90,
    alternative: str = "two-sided",
) -> xr.Dataset:
    """How many times as likely an event is in the factual ensemble as in the counterfactual."""
    settings.choice(model, "model", ["binomial"])
    event = settings.event(tail, inclusive)
    confidence = settings.confidence(confidence_level, alternative)
    methods = _methods.resolve(method, _methods.COUNTS)
    both = ensembles.prepare({"factual": factual, "counterfactual": counterfactual}, dim)
    limit = thresholds.resolve(threshold, both)
    tallies = [
        tally
        for each, own in zip(both.each, limit.each, strict=True)
        for tally in counting.count(
            Input(each.array.variable, each.sample, each.order), each.missing, own, event
        )
    ]
    known = limit.exact.copy(data=~np.isnan(limit.exact.data))
    cells = (*(dim for dim in limit.dims if dim not in both.grid.sizes), *both.grid.dims)
    variables = _from_tallies(CountRatio(methods, confidence), [*tallies, known], cells)
    if not is_lazy(variables["risk_ratio"]):
        probabilities = [variables[f"probability_{each.role}"].data for each in both.each]
        thresholds.warn_if_one_sided(limit, both, probabilities)
    used = {
        "threshold": limit.label,
        "model": model,
        "dim": both.sample,
        "tail": tail,
        "inclusive": event.inclusive,
    }
    return _results.build(
        variables, both.grid, used, methods=methods, confidence=confidence, coords=limit.coords
    )


def _from_tallies(
    task: CountRatio, tallies: Sequence[xr.Variable], cells: Dims
) -> dict[str, xr.Variable]:
    return map_cells(task, [Input(each) for each in tallies], ratio_outputs(task.methods), cells)


def risk_ratio_from_counts(
    events_factual: ArrayLike,
    n_factual: ArrayLike,
    events_counterfactual: ArrayLike,
    n_counterfactual: ArrayLike,
    method: MethodArgument = "koopman",
    *,
    confidence_level: float = 0.90,
    alternative: str = "two-sided",
) -> xr.Dataset:
    """The result of :func:`risk_ratio`, from events that are already counted."""
    confidence = settings.confidence(confidence_level, alternative)
    methods = _methods.resolve(method, _methods.COUNTS)
    given = (events_factual, n_factual, events_counterfactual, n_counterfactual)
    tallies, grid = counts.prepare(dict(zip(COUNT_NAMES, given, strict=True)))
    task = CountRatio(methods, confidence, unchecked=True)
    variables = _from_tallies(task, [*tallies, xr.Variable((), True)], grid.dims)
    used = {"model": "binomial"}
    return _results.build(variables, grid, used, methods=methods, confidence=confidence)
