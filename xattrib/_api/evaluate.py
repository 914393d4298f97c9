"""Grade models by how well their fitted parameters agree with the observed ones."""

from collections.abc import Hashable, Mapping

import xarray as xr

from xattrib._study import evaluation


def evaluate(
    observed: xr.Dataset | Mapping[str, xr.Dataset],
    simulated: xr.Dataset | Mapping[str, xr.Dataset],
    *,
    dim: Hashable = "source",
) -> xr.Dataset:
    """Grade each model by how well its parameters agree with the observed ones.

    The shape is graded where there is one, and so is the scale, or in the scale form the
    dispersion. A parameter is *good* if the model's estimate is inside the observed interval, and
    *reasonable* if the intervals overlap by 5% of the narrower one. Otherwise it is *bad*. A model
    has its worst grade. The good models are selected if there are five or more, and otherwise the
    reasonable ones too. This is the Copernicus attribution service's rule. A fit that failed is
    bad, and so is one with the flag ``irregular_fit``, for a shape of -0.5 or less or as high as 1.

    Parameters
    ----------
    observed, simulated
        Results of ``Trend.parameters_at``, or of :func:`fit` with a method: one observed, and the
        simulated ones as a mapping of names to results, or as one Dataset with the models along
        ``dim``. A Dataset that you make yourself works too, with variables such as ``shape``,
        ``shape_lower`` and ``shape_upper``.

    Returns
    -------
    xarray.Dataset
        ``grade`` and ``grade_<parameter>``, which are 0 for bad, 1 for reasonable and 2 for good,
        and ``selected``. Beside them are the graded parameters, in the observed units, and the
        observed ones as ``reference_<parameter>``.

    Examples
    --------
    >>> observed = xr.Dataset({"scale": 1.0, "scale_lower": 0.8, "scale_upper": 1.2})
    >>> scale = xr.DataArray([1.1, 1.3, 2.0], dims="source")
    >>> bounds = {"scale_lower": scale - 0.2, "scale_upper": scale + 0.2}
    >>> models = xr.Dataset({"scale": scale, **bounds})
    >>> xattrib.evaluate(observed, models).grade.values
    array([2, 1, 0])
    """
    return evaluation.evaluate(observed, simulated, dim)
