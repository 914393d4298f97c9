"""The level that has a given return period in one ensemble."""

import xarray as xr

from xattrib._fitting.asking import ask
from xattrib._fitting.ensemble_fit import fit_ensembles
from xattrib._fitting.questions import Question
from xattrib._inputs.arguments.models import OneModel, choose_model
from xattrib._inputs.arguments.periods import PeriodArgument
from xattrib._inputs.dims import DimArgument
from xattrib._terms import settings
from xattrib._terms.methods import MethodArgument
from xattrib._terms.quantities import RETURN_LEVEL
from xattrib._terms.settings import Tail


def return_level(
    data: xr.DataArray,
    period: PeriodArgument,
    method: MethodArgument = None,
    *,
    model: OneModel = "binomial",
    dim: DimArgument = None,
    tail: Tail = "upper",
    confidence_level: float = 0.90,
) -> xr.Dataset:
    """The level that is passed with probability 1/period in one block, with its interval.

    Parameters
    ----------
    period
        In blocks: a number, a list, which adds a ``period`` dimension, or a DataArray.
    method
        For counts, whose level is the empirical quantile: ``"exact"`` (order statistics, the
        default) or a bootstrap. For a fit: ``"modified_lrt"`` (advised), ``"lrt"`` (the default),
        ``"bayes"``, ``"delta"`` or a bootstrap.
    model, dim, tail, confidence_level
        As for :func:`~xattrib.risk_ratio`. A period longer than the sample needs a fitted model.

    Returns
    -------
    xarray.Dataset
        ``return_level`` with ``_lower`` and ``_upper``, in the data's units, ``n`` and ``status``.

    Examples
    --------
    >>> data = xr.DataArray(np.arange(101.0), dims="member")
    >>> float(data.attrib.return_level(20).return_level)
    95.0
    """
    confidence = settings.confidence(confidence_level)
    fit = fit_ensembles({"data": data}, [choose_model(model)], dim, settings.event(tail))
    return ask(fit, Question(RETURN_LEVEL, period, method, confidence))
