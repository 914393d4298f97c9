"""The parameters of one ensemble's fit."""

import xarray as xr

from xattrib._fitting import levels, parameters, planning
from xattrib._inputs.arguments.models import OneModel, choose_model, model_settings
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.time import blocks
from xattrib._results import building
from xattrib._terms import settings
from xattrib._terms.methods import FITTED, MethodArgument, choose_methods
from xattrib._terms.models import MODELS


def fit(
    data: xr.DataArray,
    model: OneModel,
    method: MethodArgument = None,
    *,
    dim: DimArgument = None,
    tail: str = "upper",
    confidence_level: float = 0.90,
) -> xr.Dataset:
    """The parameters of a fitted model, with standard errors from the observed information.

    A positive shape is a heavy tail: SciPy's ``c`` has the other sign. For ``"lognormal"``,
    location and scale are those of the logarithms. For ``"pot"`` they are those of a block's
    maximum. With ``tail="lower"`` they describe minima, and the location keeps the data's sign.

    Parameters
    ----------
    model, dim, tail
        As for :func:`~xattrib.risk_ratio`, except that counts have nothing to fit.
    method, confidence_level
        With ``"lrt"``, ``"bayes"``, ``"delta"`` or a bootstrap, each parameter gets an interval.

    Returns
    -------
    xarray.Dataset
        ``location``, ``scale`` and ``shape``, each with ``_stderr``, and ``log_likelihood``,
        ``aic``, ``n`` and ``status``. The log-likelihood leaves out any prior, and is on the data's
        own scale, so the model with the lower ``aic`` is the better one.
        ``"pot"`` adds its ``level``, and ``n_peaks`` beyond it.

    Examples
    --------
    >>> data = xr.DataArray([1.0, 2, 3, 4, 5], dims="member")
    >>> float(data.attrib.fit("normal").location)
    3.0
    """
    chosen = choose_model(model)
    if not chosen.fitted:
        fitted = ", ".join(repr(name) for name, row in MODELS.items() if not row.counted)
        raise ValueError(
            f"model='binomial' has no location or scale to fit. Use one of {fitted}, or count "
            "events with .attrib.probability(threshold)."
        )
    confidence = settings.confidence(confidence_level)
    methods = None if method is None else choose_methods(method, FITTED)
    prepared = planning.prepare({"data": data}, dim, [chosen])
    plan = planning.plan(prepared, [chosen], settings.event(tail))
    variables = plan.parameters()
    if methods:
        variables = parameters.intervals(plan, methods, confidence, {}) | {
            name: variable for name, variable in variables.items() if name != "status"
        }
    return building.build(
        variables,
        prepared.grid,
        {**model_settings([chosen]), **blocks.settings(prepared, chosen.per_block), "tail": tail},
        methods=methods,
        confidence=confidence if methods else None,
        units=None if chosen.row.logged else levels.level_units(prepared),
    )
