"""Define an event that is as rare in a biased model as it is in observations."""

import xarray as xr

from xattrib._fitting import quantile_mapping
from xattrib._inputs.arguments.models import OneModel, choose_model
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._inputs.dims import DimArgument
from xattrib._terms.settings import Tail


def equivalent_threshold(
    data: xr.DataArray,
    observed: xr.DataArray,
    value: ThresholdArgument,
    model: OneModel,
    *,
    dim: DimArgument = None,
    tail: Tail = "upper",
) -> xr.DataArray:
    """The level that is as rare in this ensemble as a value is in the observations.

    This allows for a model's bias by quantile mapping (Jeon, Paciorek and Wehner 2016). The
    uncertainty of the mapping does not carry over into a risk ratio at the result.

    Parameters
    ----------
    observed
        The observed record, on the same grid. Its units need not convert to the ensemble's.
    value
        The event, in the observed units: a number, a string, a DataArray, or a list, which adds a
        ``value`` dimension.
    model
        With ``"binomial"``, the k-th largest of N values has probability k/(N + 1), and a value
        beyond either sample maps to NaN. A fitted model reaches further.
    dim, tail
        As for :func:`~xattrib.risk_ratio`. By default, the observed sample is time.

    Examples
    --------
    >>> observed = xr.DataArray(np.arange(30.0), dims="time")
    >>> warm = (observed + 3).rename(time="member")
    >>> float(warm.attrib.equivalent_threshold(observed, 25, "binomial"))
    28.0
    """
    return quantile_mapping.mapped(data, observed, value, choose_model(model), dim, tail)
