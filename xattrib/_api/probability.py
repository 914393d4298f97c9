"""The probability of an event in one ensemble."""

import xarray as xr

from xattrib._apply import counting
from xattrib._apply.cells import Input, is_lazy, map_cells
from xattrib._fitting import planning
from xattrib._fitting.tasks import bounds
from xattrib._fitting.tasks.proportion import CountProbability
from xattrib._inputs.arguments import thresholds
from xattrib._inputs.arguments.models import OneModel, choose_model, model_settings
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.time import blocks
from xattrib._results import building
from xattrib._terms import settings
from xattrib._terms.methods import (
    FITTED,
    PROPORTION,
    MethodArgument,
    choose_methods,
)
from xattrib._terms.quantities import (
    PROBABILITY,
)


def probability(
    data: xr.DataArray,
    threshold: ThresholdArgument,
    method: MethodArgument = None,
    *,
    model: OneModel = "binomial",
    dim: DimArgument = None,
    tail: str = "upper",
    inclusive: bool = False,
    confidence_level: float = 0.90,
) -> xr.Dataset:
    """The probability of an event in one block, and its return period, with intervals.

    Parameters
    ----------
    threshold, model, dim, tail, inclusive, confidence_level
        As for :func:`~xattrib.risk_ratio`.
    method
        For counts: ``"wilson"`` (the default), ``"exact"`` (Clopper-Pearson), ``"lrt"``,
        ``"delta"`` or a bootstrap. For a fit: ``"lrt"`` (the default), ``"delta"`` or a bootstrap.
        The last two work on the logarithm of the probability.

    Returns
    -------
    xarray.Dataset
        ``probability`` and ``return_period``, each with ``_lower`` and ``_upper``, and ``n``,
        ``events`` and ``status``. The flags call this sample the factual one.

    Examples
    --------
    >>> data = xr.DataArray(np.arange(100.0), dims="member")
    >>> float(data.attrib.probability(94.5).return_period)
    20.0
    """
    chosen, event = choose_model(model), settings.event(tail, inclusive)
    confidence = settings.confidence(confidence_level)
    methods = choose_methods(method, FITTED if chosen.fitted else PROPORTION)
    prepared = planning.prepare({"data": data}, dim, [chosen])
    resolved = thresholds.resolve(threshold, prepared)
    if chosen.fitted:
        question = planning.Question(PROBABILITY, resolved.exact, resolved.by_side)
        variables = planning.plan(prepared, [chosen], event).answer(question, methods, confidence)
    else:
        (ensemble,) = prepared.sides
        sample = Input(ensemble.array.variable, ensemble.sample)
        tally = counting.count(sample, ensemble.missing, resolved.by_side[0], event)
        variables = map_cells(
            CountProbability(methods, confidence),
            {"tally": Input(tally), "known": Input(resolved.known)},
            bounds.outputs(PROBABILITY, methods, {}, ["n", "events"]),
            prepared.grid.after(resolved.dims),
        )
    if not is_lazy(found := variables[PROBABILITY.name]):
        thresholds.warn_if_one_sided(resolved, prepared, [found.data], chosen.fitted)
    used = {"threshold": resolved.label, **model_settings([chosen])}
    used |= blocks.settings(prepared, chosen.per_block)
    used |= {"tail": tail, "inclusive": event.inclusive}
    return building.build(
        variables,
        prepared.grid,
        used,
        methods=methods,
        confidence=confidence,
        coords=resolved.coords,
    )
