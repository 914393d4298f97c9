"""Check the sources of a synthesis, and combine them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xattrib._apply.cells import Input, is_lazy, map_cells
from xattrib._inputs import units
from xattrib._inputs.space.grids import Grid
from xattrib._results import averages, building, reading
from xattrib._results._text import posterior
from xattrib._runtime.warnings import warn
from xattrib._study import same_question
from xattrib._study.synthesis_task import DIM, GROUPS, ROLES, SOURCE_DIM, Synthesis
from xattrib._terms import settings
from xattrib._terms.quantities import ENDS, INTENSITY_CHANGE, QUANTITIES, RELATIVE_CHANGE
from xattrib._terms.settings import Confidence
from xattrib._terms.verdicts import DROPPED

_MOST_NAMED = 8  # sources in a warning
_NAMES = tuple(name for name, row in QUANTITIES.items() if row.pooling)


def _shared_names(groups: Mapping[str, xr.Dataset]) -> tuple[str, ...]:
    held = {
        role: reading.quantity(group, f"synthesis's {role}", _NAMES).name
        for role, group in groups.items()
    }
    names = tuple(
        n for n in _NAMES if all(n + end in group for group in groups.values() for end in ENDS)
    )
    if not names:
        raise ValueError(
            f"The sources hold different quantities: {held}. Compute the same for both."
        )
    return names


def _level(groups: Mapping[str, xr.Dataset], stated: float | None) -> float:
    levels = [] if stated is None else [settings.fraction(stated, "confidence_level", 0.9)]
    for role, group in groups.items():
        if group.attrs.get("alternative", "two-sided") != "two-sided":
            raise ValueError(
                f"{role} has one-sided intervals, which cannot be weighted. Compute it with "
                "alternative='two-sided'."
            )
        if "confidence_level" in group:
            recorded = np.ravel(group["confidence_level"].values)
            levels += recorded[~np.isnan(recorded)].tolist()
        elif stated is None:
            raise ValueError(
                f"{role} has no confidence_level coordinate. State the level of its intervals, as "
                "with confidence_level=0.95."
            )
    if np.ptp(levels) > 1e-6:
        raise ValueError(
            f"The sources must share one confidence_level, but there are {sorted(set(levels))}. "
            "Compute them all at the same level."
        )
    return levels[0]


def _check_sources(groups: Mapping[str, xr.Dataset], dim: Hashable) -> None:
    """A single source needs no dimension, if it cannot be mistaken for several."""
    along = {name for group in groups.values() if dim in group.dims for name in group.dims}
    for role, group in groups.items():
        if group.sizes.get(dim) == 0 or (dim not in group.dims and not set(group.dims) <= along):
            raise ValueError(
                f"{role} has no sources along {dim!r}: its dimensions are {dict(group.sizes)}. "
                f"Join the results with xr.concat(results, {dim!r}), or name their dimension in "
                "dim=."
            )


@dataclass(frozen=True)
class Sources:
    """The groups that were given, by role, checked and with just their shared quantities."""

    groups: Mapping[str, xr.Dataset]
    names: tuple[str, ...]
    dim: Hashable
    confidence: Confidence
    relative: bool | None

    def labels(self, role: str) -> list[Any]:
        group = self.groups[role]
        if self.dim in group.coords:
            return np.ravel(group[self.dim].values).tolist()
        return list(range(group.sizes.get(self.dim, 1)))


class Combined(NamedTuple):
    result: xr.Dataset
    # For each role: `<name>_use`, and on request the intervals as they were used, along SOURCE_DIM.
    by_source: dict[str, dict[str, xr.Variable]]


def _some(named: list[str]) -> str:
    """The first few, and the number of the rest."""
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return ", ".join(named[:_MOST_NAMED]) + more


def _warn_of_rejected(simulated: xr.Dataset, dim: Hashable) -> None:
    """A study's groups hold every model, and say in `selected` which of them should count."""
    if "selected" not in simulated or dim not in simulated.dims or is_lazy(simulated["selected"]):
        return
    rejected = simulated["selected"] == 0
    rejected = rejected.any([other for other in rejected.dims if other != dim])
    if rejected.ndim and rejected.any():
        named = [repr(label) for label in rejected[dim].values[rejected.values].tolist()]
        warn(
            f"simulated has models that were not selected, {_some(named)}, and here they count "
            "like the others. To leave them out, pass "
            "simulated.where(simulated.selected, drop=True). To keep them, drop that variable."
        )


def read(
    observed: Any, simulated: Any, dim: Any, confidence_level: Any, relative: Any = None
) -> Sources:
    pairs = zip(ROLES, (observed, simulated), strict=True)
    whole = {role: group for role, group in pairs if group is not None}
    if not whole:
        raise ValueError("observed and simulated are both None. Give at least one of them.")
    names, dim = _shared_names(whole), settings.one_name(dim, "dim")
    confidence = settings.confidence(_level(whole, confidence_level))
    if relative is not None:
        stated = int(settings.switch(relative, "relative"))
        whole = {role: group.assign_attrs(relative=stated) for role, group in whole.items()}
    relative = same_question.is_relative(whole) if INTENSITY_CHANGE.name in names else None
    unshared = same_question.unshared_labels(whole, dim)
    groups = {
        role: group[[n + end for n in names for end in ENDS]].drop_vars(unshared, errors="ignore")
        for role, group in whole.items()
    }
    _check_sources(groups, dim)
    same_question.warn_if_different(whole, dim)
    if simulated is not None:
        _warn_of_rejected(simulated, dim)
    return Sources(groups, names, dim, confidence, relative)


def _units(sources: Sources, name: str) -> tuple[dict[str, dict[str, str]], float]:
    """The attributes of a quantity's variables, and the scale from simulated to observed units."""
    stated = [units.units_of(group[name]) for group in sources.groups.values()]
    scale = float(units.conversion(stated[-1], stated[0], True).scale)
    if not QUANTITIES[name].of_levels:
        return {}, scale
    if sources.relative:
        return {name: {"units": "%"}}, scale
    unit = stated[0] or stated[-1]
    attrs = units.attributes(unit, units.is_temperature(unit))
    return {name: attrs, f"{name}_spread": attrs}, scale


def combine(
    sources: Sources,
    unbounded: str,
    weighted: bool,
    selected: xr.Variable | None = None,
    as_used: bool = False,
) -> Combined:
    """`selected` lies on the grid of the simulated sources, and says which of them count."""
    fills = settings.choice(unbounded, "unbounded", ("drop", "fill")) == "fill"
    groups, dim, grid, inputs = sources.groups, sources.dim, Grid(), {}
    for role, group in groups.items():
        for name in (name + end for name in sources.names for end in ENDS):
            order = grid.add(group[name], role, (dim,))
            inputs[f"{role} {name}"] = Input(group[name].variable, (dim,), order)
    if selected is not None:
        inputs["selected"] = Input(selected, (dim,), order)
    rows = [QUANTITIES[name] for name in sources.names]
    rows = [RELATIVE_CHANGE if sources.relative and r is INTENSITY_CHANGE else r for r in rows]
    described, scales = zip(*(_units(sources, name) for name in sources.names), strict=True)
    weighted = settings.switch(weighted, "weighted")
    task = Synthesis(tuple(rows), scales, sources.confidence.z, fills, weighted)
    sizes = {role: group.sizes.get(dim, 1) for role, group in groups.items()}
    variables = map_cells(task, inputs, task.outputs(sizes, as_used), grid.dims)
    by_source: dict[str, dict[str, xr.Variable]] = {role: {} for role in groups}
    for key in [key for key, variable in variables.items() if SOURCE_DIM in variable.dims]:
        role, name = key.split()
        by_source[role][name] = variables.pop(key)
    used = {"method": "synthesis", "dim": dim, "relative": sources.relative}
    used |= {"unbounded": unbounded, "weighted": weighted}
    used["only_group"] = next(iter(groups)) if len(groups) == 1 else None
    for setting in ("tail", "period_in"):
        stated = [group.attrs.get(setting) for group in groups.values()]
        used[setting] = stated[0] if stated[0] == stated[-1] else None
    used |= posterior.of_sources(groups)
    coords = {DIM: xr.Variable(DIM, np.array(GROUPS, object), {"long_name": "group of sources"})}
    result = building.build(
        variables,
        grid,
        used,
        confidence=sources.confidence,
        coords=coords,
        units={name: attrs for some in described for name, attrs in some.items()},
    )
    return Combined(result, by_source)


def _warn_of_dropped(sources: Sources, by_source: Mapping[str, Mapping[str, xr.Variable]]) -> None:
    """A source that has no estimate in some cells, as under a mask, is not worth a warning."""
    if any(is_lazy(use) for group in by_source.values() for use in group.values()):
        return
    named = []
    for role, uses in by_source.items():
        labels = sources.labels(role)
        lost = np.zeros(len(labels), bool)
        for name in sources.names:
            dropped = (uses[f"{name}_use"].values == DROPPED).reshape(-1, len(labels))
            absent = sources.groups[role][name].isnull()
            share_absent = absent.mean([dim for dim in absent.dims if dim != sources.dim]).values
            lost |= dropped.all(0) | (dropped.mean(0) > share_absent + 1e-12)
        named += [f"{role} {labels[position]!r}" for position in np.flatnonzero(lost)]
    if named:
        warn(
            f"The synthesis leaves out {_some(named)}, wherever the "
            "interval is unbounded or missing. Unbounded sources are often the strongest evidence: "
            "to keep them, pass unbounded='fill'."
        )


def synthesise(
    observed: Any,
    simulated: Any,
    dim: Any,
    confidence_level: Any,
    unbounded: Any,
    weighted: Any,
    relative: Any,
) -> xr.Dataset:
    """The result of `xattrib.synthesis`, which has these arguments."""
    sources = read(observed, simulated, dim, confidence_level, relative)
    for group in (observed, simulated):
        if group is not None:
            averages.warn_if_averaged(group)
    result, by_source = combine(sources, unbounded, weighted)
    if unbounded == "drop":
        _warn_of_dropped(sources, by_source)
    return result
