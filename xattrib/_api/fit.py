"""The parameters of one ensemble's fit."""

import xarray as xr

from xattrib._fitting.asking import ask
from xattrib._fitting.ensemble_fit import fit_ensembles
from xattrib._fitting.questions import Question
from xattrib._inputs.arguments.models import OneModel, choose_model
from xattrib._inputs.dims import DimArgument
from xattrib._terms import settings
from xattrib._terms.methods import MethodArgument
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import ANY_PARAMETER
from xattrib._terms.settings import Tail


def fit(
    data: xr.DataArray,
    model: OneModel,
    method: MethodArgument = None,
    *,
    dim: DimArgument = None,
    tail: Tail = "upper",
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
        With ``"modified_lrt"``, ``"lrt"``, ``"bayes"``, ``"delta"`` or a bootstrap, each parameter
        gets an interval.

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
        names = ", ".join(repr(name) for name, row in MODELS.items() if not row.counted)
        raise ValueError(
            f"model='binomial' has no location or scale to fit. Use one of {names}, or count "
            "events with .attrib.probability(threshold)."
        )
    confidence = settings.confidence(confidence_level)
    fitted = fit_ensembles({"data": data}, [chosen], dim, settings.event(tail))
    if method is None:
        return fitted.parameters
    return ask(fitted, Question(ANY_PARAMETER, None, method, confidence))
