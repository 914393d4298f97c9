"""Whether a model suits the values that it is fitted to."""

import xarray as xr

from xattrib._fitting.diagnostics import fit_to_check, result
from xattrib._inputs.arguments.models import OneModel
from xattrib._inputs.dims import DimArgument
from xattrib._terms.quantities import ANY_PARAMETER
from xattrib._terms.settings import Tail


def diagnostics(
    data: xr.DataArray, model: OneModel, *, dim: DimArgument = None, tail: Tail = "upper"
) -> xr.Dataset:
    """Test in each cell whether a model suits the values, and whether they are independent.

    A small p-value speaks against the model. Where it is right, each is under 0.05 in about 5% of
    the cells. The fit is tested without its priors, and the tests allow for rounding. Where that is
    too coarse to tell one law from another, the cell is flagged ``tied_values``. For a trend, use
    :meth:`Trend.diagnostics`.

    Parameters
    ----------
    model, dim, tail
        As for :func:`fit`.

    Returns
    -------
    xarray.Dataset
        ``fit_p_value``, of the Anderson-Darling test of the distribution, with ``n`` and
        ``status``. If the sample lies along time, also ``autocorrelation`` from one step to the
        next within members, and ``autocorrelation_p_value``, which tests for a positive one.
        ``"pot"`` is tested on its ``n_peaks`` peaks, and on each with the next.

    Examples
    --------
    >>> skewed = xr.DataArray(np.geomspace(1, 1000, 60), dims="member")
    >>> bool(skewed.attrib.diagnostics("normal").fit_p_value < 0.01)
    True
    """
    fit = fit_to_check(data, model, dim, tail)
    return result(fit.plan, fit.settings(ANY_PARAMETER))
