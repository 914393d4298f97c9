"""Grade and select models, by how well their parameters agree with the observed ones."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import units
from xattrib._inputs.space.grids import Grid
from xattrib._results import building, reading
from xattrib._results._text import posterior
from xattrib._terms import flags, settings
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import DISPERSION, ENDS, SCALE, SHAPE
from xattrib._terms.verdicts import BAD, GOOD, REASONABLE

_LEAST_OVERLAP = 0.05  # of the narrower interval's width
_ENOUGH_GOOD = 5  # models, for the reasonable ones not to be needed
REFERENCE = "reference_"  # what the names of the observed parameters start with

Variables = Mapping[str, xr.Variable]


def _grade(held: Variables, name: str) -> xr.Variable:
    estimate, lower, upper = (held[name + end] for end in ENDS)
    least, most = (held[REFERENCE + name + end] for end in ENDS[1:])
    overlap = upper.clip(max=most) - lower.clip(min=least)
    narrower = (upper - lower).clip(max=most - least)
    good = (estimate >= least) & (estimate <= most)
    reasonable = (overlap >= _LEAST_OVERLAP * narrower) & estimate.notnull() & ~good
    return GOOD * good.astype(int) + REASONABLE * reasonable.astype(int)


def verdicts(held: Variables, names: list[str], dim: Hashable) -> dict[str, xr.Variable]:
    """The grades and the selection, from the models' parameters and the reference's.

    An irregular fit is bad in every parameter, since its intervals cannot be relied on.
    """
    is_regular = held["status"] & flags.IRREGULAR_FIT == 0
    with np.errstate(invalid="ignore"):
        grades = {f"grade_{name}": _grade(held, name).where(is_regular, BAD) for name in names}
    worst = functools.reduce(lambda first, second: first.clip(max=second), grades.values())
    good = worst == GOOD
    selected = good | ((worst == REASONABLE) & (good.sum([dim]) < _ENOUGH_GOOD))
    return {"grade": worst, **grades, "selected": selected}


def _holds(result: xr.Dataset, name: str, ends: tuple[str, ...]) -> bool:
    return all(name + end in result for end in ends)


def _units(result: xr.Dataset, name: str) -> str | None:
    """An interval that was entered by hand may state them on just one of its variables."""
    stated = (units.units_of(result[name + end]) for end in ENDS if name + end in result)
    return next(filter(None, stated), None)


def graded(observed: xr.Dataset, simulated: xr.Dataset) -> list[str]:
    """The shape where there is one, and the dispersion or else the scale."""
    held = [
        name
        for name in (SHAPE.name, DISPERSION.name, SCALE.name)
        if _holds(observed, name, ENDS[1:]) and _holds(simulated, name, ENDS)
    ]
    rows = [MODELS.get(name) for name in reading.model_names(observed)]
    if SHAPE.name in held and any(row and not row.has_shape for row in rows):
        held.remove(SHAPE.name)
    if DISPERSION.name in held and SCALE.name in held:
        held.remove(SCALE.name)
    if not held:
        raise ValueError(
            "evaluate needs the shape, the scale or the dispersion in both, with its _lower and "
            f"_upper bounds, but observed has {list(observed)} and simulated has "
            f"{list(simulated)}. "
            "Pass results of .parameters_at(...), or of .attrib.fit(model, 'lrt')."
        )
    return held


def _check_alike(observed: xr.Dataset, simulated: xr.Dataset) -> None:
    """Settings that only one of them records are taken to be the same."""

    def stated(result: xr.Dataset) -> dict[str, Any]:
        found = {name: result.attrs[name] for name in ("tail", "form") if name in result.attrs}
        if row := MODELS.get(str(result.attrs.get("model"))):
            found["model"] = "lognormal" if row.logged else "not lognormal"
            found |= {"form": "any"} if row.logged else {}
        if "confidence_level" in result.coords:
            found["confidence_level"] = np.unique(result["confidence_level"].round(6)).tolist()
        return found

    ours, theirs = stated(observed), stated(simulated)
    for name in sorted(ours.keys() & theirs.keys(), reverse=True):
        if ours[name] != theirs[name]:
            raise ValueError(
                f"The parameters cannot be compared: the {name} is {ours[name]} in observed, and "
                f"{theirs[name]} in simulated. Fit both in the same way."
            )


def _checked(observed: Any, simulated: Any, dim: Hashable) -> tuple[xr.Dataset, xr.Dataset]:
    for role, result in (("observed", observed), ("simulated", simulated)):
        if not isinstance(result, xr.Dataset):
            raise TypeError(
                f"{role} must be a Dataset of parameters, not {type(result).__name__}. Pass what "
                f".parameters_at(...) returned, and join several with xr.concat(results, {dim!r})."
            )
    if observed.sizes.get(dim, 1) != 1:
        raise ValueError(
            f"observed has {observed.sizes[dim]} sources along {dim!r}, and models are graded "
            f"against one. Choose it, as with .isel({dim}=0)."
        )
    if not simulated.sizes.get(dim):
        raise ValueError(
            f"simulated has no models along {dim!r}: its dimensions are {dict(simulated.sizes)}. "
            f"Join the results with xr.concat(results, {dim!r}), or name their dimension in dim=."
        )
    _check_alike(observed, simulated)
    return observed.isel({dim: 0}, drop=True, missing_dims="ignore"), simulated


def _without_climates(array: xr.DataArray) -> xr.DataArray:
    """Each source has its own values of the covariates."""
    coords = array.coords.items()
    return array.drop_vars([k for k, c in coords if "climate" in c.attrs and k not in array.dims])


def evaluate(observed: Any, simulated: Any, dim: Any) -> xr.Dataset:
    """The result of `xattrib.evaluate`, which has these arguments."""
    dim = settings.one_name(dim, "dim")
    observed, simulated = _checked(observed, simulated, dim)
    names, grid, held, described = graded(observed, simulated), Grid(), {}, {}
    for name in names:
        theirs, ours = _units(simulated, name), _units(observed, name)
        conversion = units.conversion(theirs, ours, True)
        described[name] = described[REFERENCE + name] = units.attributes(ours or theirs, True)
        for variable in (name + end for end in ENDS if name + end in observed):
            array = _without_climates(observed[variable])
            held[REFERENCE + variable] = array.variable.isel(grid.add(array, "observed"))
        for variable in (name + end for end in ENDS):
            array = _without_climates(simulated[variable])
            order = grid.add_question(array, "simulated")
            held[variable] = conversion.of_array(array.variable.isel(order))
    irregular = _without_climates(reading.status(simulated) & flags.IRREGULAR_FIT)
    failed, unobserved = held[names[-1]].isnull(), held[f"{REFERENCE}{names[-1]}_lower"].isnull()
    status = flags.FIT_FAILED * failed.astype(int) | flags.NO_DATA * unobserved.astype(int)
    held["status"] = status | irregular.variable.isel(grid.add_question(irregular, "simulated"))
    used = {name: observed.attrs.get(name) for name in ("model", "form", "tail")} | {"dim": dim}
    used |= posterior.of_sources({"observed": observed, "simulated": simulated})
    return building.build(verdicts(held, names, dim) | held, grid, used, units=described)
