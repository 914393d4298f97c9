"""Figures of the samples themselves: histograms, and return levels over the data."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from xattrib._fitting import planning
from xattrib._fitting.asking import ask
from xattrib._fitting.ensemble_fit import EnsembleFit, fit_ensembles
from xattrib._fitting.questions import Question
from xattrib._inputs import ensembles, units, values
from xattrib._inputs.arguments import thresholds
from xattrib._inputs.arguments.models import ChosenModel, choose_model, choose_pair
from xattrib._inputs.arguments.thresholds import Threshold
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.ensembles import Ensembles
from xattrib._results import reading
from xattrib._terms import settings
from xattrib._terms.quantities import RETURN_LEVEL
from xattrib.plot import _style
from xattrib.plot._curves import wording

EVENT_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "-.", "zorder": 1}
_DATA: dict[str, Any] = {"ls": "", "markersize": 3, "mfc": "none", "markeredgewidth": 0.7}


def check_one_place(sizes: dict[Any, int]) -> None:
    if many := {dim: size for dim, size in sizes.items() if size != 1}:
        raise ValueError(
            f"This figure shows one place and one event, but there are the dimensions {many}. "
            f"Select first, as with .isel({next(iter(many))}=0), or pool a sample with dim=."
        )


def check_one_method(method: Any) -> None:
    if isinstance(method, list | tuple):
        raise TypeError(f"This figure shows one method's band, not {method!r}. Choose one.")


def one_place(prepared: Ensembles, threshold: Any) -> Threshold | None:
    resolved = None if threshold is None else thresholds.resolve(threshold, prepared)
    check_one_place(prepared.grid.sizes | (dict(resolved.exact.sizes) if resolved else {}))
    return resolved


def histograms(
    factual: Any,
    counterfactual: Any,
    threshold: Any,
    dim: DimArgument,
    tail: str,
    bins: int,
    ax: Axes | None,
) -> Axes:
    upper, bins = settings.event(tail).upper, settings.whole(bins, "bins", 1)
    both = ensembles.prepare({"factual": factual, "counterfactual": counterfactual}, dim)
    resolved = one_place(both, threshold)
    samples, labels = [], []
    for side, ensemble in enumerate(both.sides):
        sample = values.masked(ensemble.array, ensemble.role).values.ravel()
        sample, label = sample[~np.isnan(sample)], _style.capital(ensemble.role)
        if resolved:
            mark = resolved.by_side[side].values.item()
            label += f": {(sample > mark if upper else sample < mark).sum():,} of {sample.size:,}"
        sample = units.conversion(ensemble.units, both.units, both.difference).of_array(sample)
        samples.append(sample[np.isfinite(sample)])
        labels.append(label)
    if not all(each.size for each in samples):
        raise ValueError("An ensemble has no valid value here. Select a place that has data.")
    edges, ax = np.histogram_bin_edges(np.concatenate(samples), bins), _style.axes(ax)
    if event := wording.event(resolved, both):
        width = edges[1] - edges[0]  # put an edge on the threshold, so that no bar straddles it
        edges = np.append(edges, edges[-1] + width) - (edges[0] - event.value) % width
    for sample, label, ensemble in zip(samples, labels, both.sides, strict=True):
        density, colour = (
            np.histogram(sample, edges, density=True)[0],
            _style.CLIMATES[ensemble.role],
        )
        ax.stairs(
            density,
            edges,
            fill=True,
            facecolor=(colour, 0.3),
            edgecolor=colour,
            lw=1.3,
            linestyle=climate_line(ensemble.role)["linestyle"],
            label=label,
        )
    if event:
        ax.axvline(event.value, color="black", linewidth=1.2)
        ends, label = ax.get_xlim(), f"The event: {'above' if upper else 'below'} {event.size}"
        ax.axvspan(event.value, ends[upper], color="0.9", zorder=0, linewidth=0, label=label)
        ax.set_xlim(ends)
    ax.set(xlabel=_style.label(both.sides[0].array), ylabel="Probability density")
    _style.legend_below(ax, ax.get_legend_handles_labels()[0])
    _style.open_frame(ax)
    return ax


def periods_for(blocks: float) -> np.ndarray:
    return np.geomspace(1.1, max(10 ** math.ceil(math.log10(3 * max(blocks, 1))), 100), 80)


def climate_line(role: str) -> dict[str, Any]:
    """The counterfactual is dashed, so that both show where they coincide, and in grey print."""
    dashes = (0, (3, 2)) if role == "counterfactual" else "-"
    return {"color": _style.CLIMATES[role], "linestyle": dashes}


def curve(
    ax: Axes, levels: xr.Dataset, points: tuple[np.ndarray, np.ndarray], role: str, label: str
) -> None:
    """One climate's fitted levels, their band, and its data as (periods, values)."""
    colour, levels = _style.CLIMATES[role], levels.squeeze()
    band = (levels[f"return_level_{end}"].values for end in ("lower", "upper"))
    ax.fill_between(levels["period"].values, *band, color=colour, alpha=0.2, linewidth=0)
    ax.plot(
        levels["period"].values, levels["return_level"].values, label=label, **climate_line(role)
    )
    ax.plot(*points, marker="o", color=colour, **_DATA)


def finish_curves(
    ax: Axes, levels: Sequence[xr.Dataset], event: wording.Mark | None, points: str
) -> None:
    """Lay out the periods, mark the event, and add a key in which the data are called `points`."""
    longest = max(float(each["period"].max()) for each in levels)
    ax.set(xscale="log", xlim=(1, longest))
    _style.plain_log_ticks(ax.xaxis, 1, longest)
    handles = ax.get_legend_handles_labels()[0]
    handles.append(Line2D([], [], marker="o", color="0.3", label=points, **_DATA))
    handles.append(Patch(color="0.85", linewidth=0, label=_style.caption(levels[0], "bands")))
    if event:
        handles.append(ax.axhline(event.value, label=f"The event: {event.size}", **EVENT_LINE))
    models = " and ".join(dict.fromkeys(reading.describe(each).model_title for each in levels))
    if any({"shape_prior", "response_prior"} & set(each.attrs) for each in levels):
        models += ", with a prior"
    _style.legend_below(ax, handles, title=_style.capital(models))
    _style.open_frame(ax)


@np.errstate(all="ignore")
def _points(plan: planning.Plan, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The k-th most extreme of N values has probability k/(N + 1)."""
    side = plan.sides[number]
    unlogged = dataclasses.replace(side.design.model, logged=False)
    side = dataclasses.replace(side, design=dataclasses.replace(side.design, model=unlogged))
    inputs = {}
    for name in (side.name("values"), side.name("level")):
        variable, core = plan.inputs[name].variable, plan.inputs[name].core
        sizes = [variable.sizes[dim] for dim in core]
        inputs[name] = variable.transpose(..., *core).values.reshape(1, *sizes)
    sample = side.sample(inputs)
    ranked = np.sort(sample.table[~np.isnan(sample.table)])[::-1]
    chance = 1 - (1 - np.arange(1, ranked.size + 1) / (ranked.size + 1)) ** side.design.per_block
    shown = (chance < 1 / 1.05) & ~(ranked <= sample.level[0])
    return 1 / chance[shown], side.design.sign * ranked[shown]


def curves(
    factual: Any,
    counterfactual: Any,
    threshold: Any,
    model: Any,
    dim: DimArgument,
    options: dict[str, Any],
    ax: Axes | None,
) -> Axes:
    check_one_method(options["method"])
    arrays: dict[str, Any] = {"factual": factual, "counterfactual": counterfactual}
    models: Sequence[ChosenModel] = choose_pair(model)
    if counterfactual is None:
        arrays, models = {"data": factual}, [choose_model(model)]
    fit = fit_ensembles(arrays, models, dim, settings.event(options["tail"]))
    prepared, plan = fit.ensembles, fit.plan  # a prior may add to the grid
    resolved = one_place(prepared, threshold)
    blocks = max(ensemble.size for ensemble in prepared.sides) / models[0].per_block
    asked = options["method"], settings.confidence(options["confidence_level"])
    question = Question(RETURN_LEVEL, periods_for(blocks), *asked, quiet=True)
    levels = []
    for ensemble, chosen, side in zip(prepared.sides, models, plan.sides, strict=True):
        alone = EnsembleFit(dataclasses.replace(prepared, sides=(ensemble,)), [chosen], fit.event)
        own = ask(alone, question).compute()
        for name in RETURN_LEVEL.variables:
            own[name] = side.conversion.of_array(own[name])
        levels.append(own)
    ax = _style.axes(ax)
    for number, ensemble in enumerate(prepared.sides):
        label = "Fit" if ensemble.role == "data" else _style.capital(ensemble.role)
        curve(ax, levels[number], _points(plan, number), ensemble.role, label)
    ax.set_xlabel(wording.periods(prepared, models[0].per_block))
    ax.set_ylabel(_style.label(prepared.sides[0].array))
    finish_curves(ax, levels, wording.event(resolved, prepared), "Data")
    return ax
