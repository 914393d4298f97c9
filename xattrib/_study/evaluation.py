"""Grade and select models, by how well their parameters agree with the observed ones."""

import functools
import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs import units
from xattrib._inputs.space.grids import Grid
from xattrib._results import building, reading
from xattrib._results._text import posterior
from xattrib._study import joining
from xattrib._study.joining import Parts
from xattrib._terms import flags, settings
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import DISPERSION, ENDS, SCALE, SHAPE
from xattrib._terms.verdicts import BAD, GOOD, REASONABLE

_LEAST_OVERLAP = 0.05  # of the narrower interval's width
_ENOUGH_GOOD = 5  # models, for the reasonable ones not to be needed
REFERENCE = "reference_"  # what the names of the observed parameters start with

Variables = Mapping[str, xr.Variable]


def _grade(held: Variables, name: str) -> xr.Variable:
    """Each model's grade in one parameter."""
    estimate, lower, upper = (held[name + end] for end in ENDS)
    least, most = (held[REFERENCE + name + end] for end in ENDS[1:])
    overlap = upper.clip(max=most) - lower.clip(min=least)
    narrower = (upper - lower).clip(max=most - least)
    good = (estimate >= least) & (estimate <= most)
    reasonable = (overlap >= _LEAST_OVERLAP * narrower) & estimate.notnull() & ~good
    return GOOD * good.astype(int) + REASONABLE * reasonable.astype(int)


def verdicts(
    held: Variables, names: list[str], dim: Hashable, most: xr.Variable | None = None
) -> dict[str, xr.Variable]:
    """The grades and the selection, from the models' parameters and the reference's.

    An irregular fit is bad in every parameter, since its intervals cannot be relied on. `most`
    is the best grade that each model can have, on other grounds.
    """
    is_regular = held["status"] & flags.IRREGULAR_FIT == 0
    with np.errstate(invalid="ignore"):
        grades = {f"grade_{name}": _grade(held, name).where(is_regular, BAD) for name in names}
    worst = functools.reduce(lambda first, second: first.clip(max=second), grades.values())
    if most is not None:
        worst = worst.where(worst <= most, most)
    good = worst == GOOD
    selected = good | ((worst == REASONABLE) & (good.sum([dim]) < _ENOUGH_GOOD))
    return {"grade": worst, **grades, "selected": selected}


def _holds(result: xr.Dataset, name: str, ends: tuple[str, ...]) -> bool:
    return all(name + end in result for end in ends)


def graded(observed: xr.Dataset, simulated: xr.Dataset, label: str = "simulated") -> list[str]:
    """The parameters to grade: the shape if there is one, and the dispersion or else the scale."""
    held = [
        name
        for name in (SHAPE.name, DISPERSION.name, SCALE.name)
        if _holds(observed, name, ENDS[1:]) and _holds(simulated, name, ENDS)
    ]
    rows = reading.describe(observed).models
    if SHAPE.name in held and any(row and not row.has_shape for row in rows):
        held.remove(SHAPE.name)
    if DISPERSION.name in held and SCALE.name in held:
        held.remove(SCALE.name)
    if not held:
        raise ValueError(
            "evaluate needs the shape, the scale or the dispersion in both, with its _lower and "
            f"_upper bounds, but observed has {list(observed)} and {label} has "
            f"{list(simulated)}. "
            "Pass results of .parameters_at(...), or of .attrib.fit(model, 'lrt')."
        )
    return held


def _fit_settings(result: xr.Dataset) -> dict[str, Any]:
    """The settings that a result records, of those that give its parameters their meaning."""
    stated = {name: result.attrs[name] for name in ("tail", "form") if name in result.attrs}
    if row := MODELS.get(str(result.attrs.get("model"))):
        stated["model"] = "lognormal" if row.logged else "not lognormal"
        if row.logged:
            stated["form"] = "any"
    if "confidence_level" in result.coords:
        stated["confidence_level"] = np.unique(result["confidence_level"].round(6)).tolist()
    return stated


def _check_alike(parts: Parts) -> None:
    """Refuse fits with different settings. One that does not record a setting passes."""
    stated = {label: _fit_settings(part) for label, part in parts.items()}
    for name in ("tail", "model", "form", "confidence_level"):
        values = [(label, some[name]) for label, some in stated.items() if name in some]
        for (first, expected), (label, value) in itertools.pairwise(values):
            if value != expected:
                raise ValueError(
                    f"The parameters cannot be compared: the {name} is {expected} in {first}, and "
                    f"{value} in {label}. Fit both in the same way."
                )


def _parts(group: Any, role: str, dim: Hashable) -> Parts:
    """The parts of a group of parameters, of which there is at least one."""
    if not isinstance(group, xr.Dataset) and not joining.is_named(group):
        raise TypeError(
            f"{role} must be a Dataset of parameters, not {type(group).__name__}. Pass what "
            ".parameters_at(...) returned, or a mapping of names to such results."
        )
    if parts := joining.split(group, role, dim):
        return parts
    raise ValueError(f"{role} is an empty mapping. Give it a result of .parameters_at(...).")


def _reference(observed: Parts, dim: Hashable) -> xr.Dataset:
    """The one observed source that the models are graded against."""
    reference, *others = observed.values()
    if others:
        raise ValueError(
            f"observed has {len(observed)} sources, and models are graded against one. Choose it, "
            f"as with {next(iter(observed))}."
        )
    if reference.sizes.get(dim, 1) != 1:
        raise ValueError(
            f"observed has {reference.sizes[dim]} sources along {dim!r}, and models are graded "
            f"against one. Choose it, as with .isel({dim}=0)."
        )
    return reference.isel({dim: 0}, drop=True, missing_dims="ignore")


def _joined(reference: xr.Dataset, models: Parts, names: list[str], dim: Hashable) -> xr.Dataset:
    """The graded parameters and the flags of named models, along `dim`."""
    parameters = {label: graded(reference, model, label) for label, model in models.items()}
    for first, second in itertools.pairwise(parameters):
        if parameters[first] != parameters[second]:
            raise ValueError(
                f"The models must be graded alike, but {first} has {parameters[first]} to grade, "
                f"and {second} has {parameters[second]}. Fit both in the same way."
            )
    parts = {"observed": reference, **models}
    intervals = {name: joining.common_units(parts, name) for name in parameters[next(iter(models))]}
    flagged = {label: model.assign(status=reading.status(model)) for label, model in models.items()}
    return joining.join(flagged, names, dim, intervals, ["status"])


def _read(observed: Any, simulated: Any, dim: Hashable) -> tuple[xr.Dataset, xr.Dataset]:
    """The checked parameters of the observed source, and those of the models along `dim`."""
    records, models = _parts(observed, "observed", dim), _parts(simulated, "simulated", dim)
    reference = _reference(records, dim)
    if not joining.is_named(simulated) and not simulated.sizes.get(dim):
        raise ValueError(
            f"simulated has no models along {dim!r}: its dimensions are {dict(simulated.sizes)}. "
            f"Pass a mapping of names to results, join them with xr.concat(results, {dim!r}), or "
            "name their dimension in dim=."
        )
    _check_alike({**records, **models})
    if joining.is_named(simulated):
        simulated = _joined(reference, models, list(simulated), dim)
    return reference, simulated


def _without_climates(array: xr.DataArray) -> xr.DataArray:
    """The array without the values of the covariates, which differ from source to source."""
    coords = array.coords.items()
    return array.drop_vars([k for k, c in coords if "climate" in c.attrs and k not in array.dims])


def evaluate(observed: Any, simulated: Any, dim: Any) -> xr.Dataset:
    """The result of `xattrib.evaluate`, which has these arguments."""
    dim = settings.one_name(dim, "dim")
    observed, simulated = _read(observed, simulated, dim)
    names, grid, held, described = graded(observed, simulated), Grid(), {}, {}
    for name in names:
        model_units = joining.interval_units(simulated, name)
        result_units = joining.interval_units(observed, name) or model_units
        conversion = units.conversion(model_units, result_units, True)
        described[name] = described[REFERENCE + name] = units.attributes(result_units, True)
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
