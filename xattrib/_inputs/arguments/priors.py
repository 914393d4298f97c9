"""Read normal priors, each a mean and a standard deviation that may be maps."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import values
from xattrib._inputs.arguments import covariates
from xattrib._inputs.ensembles import Ensembles
from xattrib._terms.quantities import METHOD_DIM

DIM = "xattrib_prior"  # along which a prior's mean and deviation lie
_LEAST_DEVIATION = 1e-6  # of a shape. A search cannot resolve less.
_LEAST_OF_RESPONSE = 1e-150  # whose precision is still finite

Prior = tuple[float | xr.DataArray, float | xr.DataArray]


def _known(part: Any, name: str) -> np.ndarray:
    """The numbers that can be checked now, without the gaps of a map."""
    if isinstance(part, xr.DataArray):
        values.check_array(part, name)
        if part.chunks is not None:
            return np.empty(0)
        numbers_held = values.masked(part, name).values
        return numbers_held[~np.isnan(numbers_held)]
    if isinstance(part, bool) or not isinstance(part, numbers.Real):
        raise TypeError(
            f"{name} must hold two numbers or DataArrays, such as (0, 0.2), not {part!r}."
        )
    return np.array([part], float)


def _of_one_fit(part: Any, name: str, covariate: str | None) -> Any:
    """A mean or a deviation without the dimensions that an earlier result has for its own ends."""
    if not isinstance(part, xr.DataArray):
        return part
    if covariates.DIM in part.indexes and covariate in part.indexes[covariates.DIM]:
        part = part.sel({covariates.DIM: covariate}, drop=True)
    for dim in part.dims:
        if dim in (covariates.DIM, METHOD_DIM) or "climate" in part[dim].attrs:
            if part.sizes[dim] == 1:
                part = part.isel({dim: 0}, drop=True)
            elif dim in (covariates.DIM, METHOD_DIM):
                raise ValueError(
                    f"{name} has {part.sizes[dim]} values along {dim!r}. Choose one, as with "
                    f".isel({dim}=0)."
                )
    return part


def checked(prior: Any, name: str, of_shape: bool = False, covariate: str | None = None) -> Prior:
    """The prior, unless it could serve no cell. A map's bad cells are left to the flags."""
    if (
        not isinstance(prior, list | tuple | np.ndarray)
        or getattr(prior, "ndim", 1) != 1
        or len(prior) != 2
    ):
        raise TypeError(
            f"{name} must be a mean and a standard deviation, such as (0, 0.2), not {prior!r}."
        )
    mean, deviation = (_of_one_fit(part, name, covariate) for part in prior)
    means, deviations = _known(mean, name), _known(deviation, name)
    if means.size and not (abs(means) <= 1 if of_shape else np.isfinite(means)).any():
        needed = "lie from -1 to 1, as a shape does" if of_shape else "be finite"
        raise ValueError(f"The mean of {name} must {needed}, not {means[0]:g}.")
    least = _LEAST_DEVIATION if of_shape else _LEAST_OF_RESPONSE
    if deviations.size and not ((deviations >= least) & (deviations < np.inf)).any():
        positive = f"at least {least:g}" if of_shape else "positive"
        raise ValueError(
            f"The standard deviation of {name} must be finite and {positive}, such as 0.2, not "
            f"{deviations[0]:g}. For no prior, leave it out."
        )
    return mean, deviation


def of_responses(priors: Any, names: Sequence[str]) -> dict[str, Prior]:
    """The checked prior of each covariate that `response_prior` names."""
    example = f"response_prior={{{names[0]!r}: (mean, sd)}}"
    if not isinstance(priors, Mapping):
        raise TypeError(f"response_prior must map covariates to their priors, as in {example}.")
    if unknown := [name for name in priors if name not in names]:
        raise ValueError(
            f"response_prior names {unknown[0]!r}, which is no covariate. Choose from "
            f"{list(names)}, as in {example}."
        )
    return {
        name: checked(prior, f"response_prior[{name!r}]", covariate=name)
        for name, prior in priors.items()
    }


def resolve(prior: Prior, ensembles: Ensembles, name: str) -> xr.Variable:
    """The mean and the deviation along DIM. A map joins the grid, with NaN if out of range."""
    parts = []
    for part in prior:
        if not isinstance(part, xr.DataArray):
            parts.append(xr.Variable((), float(part)))
            continue
        if varying := [dim for dim in part.dims if dim in ensembles.sample]:
            raise ValueError(
                f"{name} varies along {varying[0]!r}, which holds the sample. Give one prior for "
                "each cell."
            )
        part = part.drop_vars([key for key, coord in part.coords.items() if not coord.ndim])
        parts.append(values.masked(part, name).isel(ensembles.grid.add_question(part, name)))
    least = _LEAST_DEVIATION if name == "shape_prior" else _LEAST_OF_RESPONSE
    if any(isinstance(part, xr.DataArray) for part in prior):
        deviation = parts[1].astype(float)
        parts[1] = deviation.where(deviation >= least)
    sizes = {dim: size for variable in parts for dim, size in variable.sizes.items()}
    return xr.Variable.concat([variable.set_dims(sizes) for variable in parts], DIM)


def label(prior: Prior | None) -> str:
    """A prior in words for a result's attributes, such as "(0, 0.2)"."""
    if prior is None:
        return "none"
    parts = (
        "DataArray"
        if isinstance(part, xr.DataArray) and (part.ndim or part.chunks is not None)
        else f"{float(part):.10g}"
        for part in prior
    )
    return f"({', '.join(parts)})"
