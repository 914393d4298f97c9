"""Words for a fit to so few peaks that its method is known to cover poorly."""

import numpy as np
import xarray as xr

from xattrib._results import lists, reading
from xattrib._terms.methods import FEWEST_PEAKS, METHODS
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import ROLES

_CAUTION = (
    f"With under {FEWEST_PEAKS} peaks, this method's intervals miss the truth too often. "
    "Use method='bayes', or lower the level."
)


def _from_sizes(result: xr.Dataset) -> list[xr.DataArray]:
    """The values beyond each fitted sample's quantile. A level of the user's own tells nothing."""
    if "pot_quantile" not in result.attrs or "pot_level" in result.attrs:
        return []
    sizes = [f"n_{role}" for role in ROLES] if f"n_{ROLES[0]}" in result else ["n"]
    # A setting that both sides share is recorded once.
    models = reading.model_names(result) * 2
    quantiles = lists.read(result.attrs["pot_quantile"]) * 2
    fitted = [
        size
        for size, model in zip(sizes, models, strict=False)
        if size in result and model in MODELS and MODELS[model].of_peaks
    ]
    return [
        xr.apply_ufunc(np.ceil, (1 - float(quantile)) * (result[size] - 1) - 1e-6, dask="allowed")
        for size, quantile in zip(fitted, quantiles, strict=False)
    ]


def _counts(result: xr.Dataset) -> list[xr.DataArray]:
    if "n_peaks" in result:
        return [result["n_peaks"]]
    if not reading.is_against(result):
        return _from_sizes(result)
    counts = []
    for role, fit in zip(ROLES, (result, reading.other_fit(result)), strict=True):
        if f"n_{role}" in result:
            counts += _from_sizes(xr.Dataset({"n": result[f"n_{role}"]}, attrs=fit.attrs))
    return counts


def _too_few(result: xr.Dataset, estimate: xr.DataArray) -> xr.DataArray:
    """The most peaks that an estimate can rest on, where those are too few, and otherwise NaN."""
    rows = [METHODS.get(label) for label in reading.method_labels(result)]
    counts = _counts(result)
    if not (counts and any(row and row.needs_peaks for row in rows)):
        return xr.DataArray(np.nan)
    fewest = counts[0].clip(max=counts[-1])
    return fewest.where((fewest < FEWEST_PEAKS) & estimate.notnull())


def sentences(result: xr.Dataset, estimate: xr.DataArray) -> list[str]:
    """For one cell or for many."""
    counts = _too_few(result, estimate)
    if not (cells := int(counts.count())):
        return []
    if counts.size == 1:
        return [f"The fit rests on no more than {counts.item():.0f} peaks. {_CAUTION}"]
    return [f"In {cells:,} of the cells, the fit rests on few peaks. {_CAUTION}"]
