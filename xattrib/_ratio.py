"""Risk ratios."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xattrib import _methods, _results
from xattrib._apply import counting
from xattrib._apply.cells import Input, Output, is_lazy, map_cells
from xattrib._inputs import counts, ensembles, settings, thresholds, years
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.ensembles import Ensembles
from xattrib._inputs.settings import Confidence
from xattrib._inputs.thresholds import Threshold, ThresholdArgument
from xattrib._kernels.events import Event
from xattrib._methods import MethodArgument, Methods
from xattrib._tasks.average import AverageRatio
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
    average_over: Hashable | None = None,
) -> xr.Dataset:
    """How many times as likely an event is in the factual ensemble as in the counterfactual."""
    settings.choice(model, "model", ["binomial"])
    event = settings.event(tail, inclusive)
    confidence = settings.confidence(confidence_level, alternative)
    averaged = () if average_over is None else (settings.one_name(average_over, "average_over"),)
    methods = _methods.resolve(method, _methods.AVERAGE if averaged else _methods.COUNTS)
    given = {"factual": factual, "counterfactual": counterfactual}
    both = ensembles.prepare(given, dim, without=averaged)
    limit = thresholds.resolve(threshold, both, fixed=averaged)
    if averaged:
        variables = _averaged(both, limit, event, methods, confidence, *averaged)
    else:
        variables = _counted(both, limit, event, methods, confidence)
    if not is_lazy(variables["risk_ratio"]):
        probabilities = [variables[f"probability_{each.role}"].data for each in both.each]
        thresholds.warn_if_one_sided(limit, both, probabilities)
    used = {
        "threshold": limit.label,
        "model": model,
        "dim": both.sample,
        "tail": tail,
        "inclusive": event.inclusive,
        "average_over": average_over,
    }
    return _results.build(
        variables, both.grid, used, methods=methods, confidence=confidence, coords=limit.coords
    )


def _counted(
    both: Ensembles, limit: Threshold, event: Event, methods: Methods, confidence: Confidence
) -> dict[str, xr.Variable]:
    tallies = []
    for each, own in zip(both.each, limit.each, strict=True):
        sample = Input(each.array.variable, each.sample, each.order)
        events, valid = counting.count(sample, each.missing, own, event)
        if any(method.row.most for method in methods.each):
            methods.check_size(each.size if is_lazy(valid) else valid.values.max(initial=0))
        tallies += [Input(events), Input(valid)]
    known = Input(limit.exact.copy(data=~np.isnan(limit.exact.data)))
    task = CountRatio(methods, confidence)
    return map_cells(task, [*tallies, known], ratio_outputs(methods), both.grid.after(limit.dims))


def _averaged(
    both: Ensembles,
    limit: Threshold,
    event: Event,
    methods: Methods,
    confidence: Confidence,
    dim: Hashable,
) -> dict[str, xr.Variable]:
    shared = years.shared(both, dim)
    task = AverageRatio(methods, confidence, event, shared, tuple(e.missing for e in both.each))
    inputs = [Input(each.array.variable, (dim, *each.sample), each.order) for each in both.each]
    inputs += [Input(own) for own in limit.each]
    outputs = ratio_outputs(methods) | {"years": Output(np.int64)}
    variables = map_cells(task, inputs, outputs, both.grid.after(limit.dims))
    used = variables.pop("years")
    years.warn_if_few((0 if is_lazy(used) else used.values.max(initial=0)) or len(shared[0]), dim)
    return variables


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
    for size in tallies[1::2]:
        if not is_lazy(size):
            methods.check_size(np.fmax.reduce(size.values, None, initial=0))
    task = CountRatio(methods, confidence, unchecked=True)
    inputs = [Input(each) for each in (*tallies, xr.Variable((), True))]
    variables = map_cells(task, inputs, ratio_outputs(methods), grid.dims)
    used = {"model": "binomial"}
    return _results.build(variables, grid, used, methods=methods, confidence=confidence)
