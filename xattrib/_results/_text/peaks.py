"""Words for a fit to so few peaks that its method is known to cover poorly."""

import numpy as np
import xarray as xr

from xattrib._results import lists, reading
from xattrib._terms.methods import FEWEST_PEAKS, METHODS
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import ROLES

_UNSET = {"None", "none"}
_CAUTION = (
    f"With under {FEWEST_PEAKS} peaks, this method's intervals miss the truth too often. "
    "Use method='bayes', or lower the level."
)


def variables(result: xr.Dataset) -> list[str]:
    """The variables from which the number of peaks is told, if a fit was to peaks."""
    if not any("pot_" in str(key) for key in result.attrs):
        return []
    return ["n_peaks", "n", *(f"n_{role}" for role in ROLES)]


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


def _method_needs_peaks(result: xr.Dataset) -> bool:
    rows = [METHODS.get(label) for label in reading.method_labels(result)]
    return any(row and row.needs_peaks for row in rows)


def _is_uncounted(result: xr.Dataset) -> bool:
    """Whether a given level or declustering may have left fewer peaks than the result shows."""
    return "n_peaks" not in result and any(
        str(key).endswith(("pot_level", "pot_decluster")) and set(lists.read(value)) - _UNSET
        for key, value in result.attrs.items()
    )


def _too_few(result: xr.Dataset, estimate: xr.DataArray) -> xr.DataArray:
    """The most peaks that an estimate can rest on, where those are too few, and otherwise NaN."""
    counts = _counts(result)
    if not (counts and _method_needs_peaks(result)):
        return xr.DataArray(np.nan)
    fewest = counts[0].clip(max=counts[-1])
    return fewest.where((fewest < FEWEST_PEAKS) & estimate.notnull())


def sentences(result: xr.Dataset, estimate: xr.DataArray) -> list[str]:
    """For one cell or for many."""
    counts = _too_few(result, estimate)
    if not (cells := int(counts.count())):
        if _is_uncounted(result) and _method_needs_peaks(result) and estimate.notnull().any():
            return [f"These intervals need {FEWEST_PEAKS} peaks or more: check the fit's n_peaks."]
        return []
    if counts.size == 1:
        return [f"The fit rests on no more than {counts.item():.0f} peaks. {_CAUTION}"]
    return [f"In {cells:,} of the cells, the fit rests on few peaks. {_CAUTION}"]
