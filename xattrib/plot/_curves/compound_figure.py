"""Two records against each other, under two climates' contours of the joint return period."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from xattrib._fitting.asking import ask
from xattrib._fitting.compound_fit import CompoundFit
from xattrib._fitting.questions import Question
from xattrib._fitting.trend_fit import TrendFit
from xattrib._inputs import values
from xattrib._inputs.arguments import covariates
from xattrib._inputs.space.grids import Grid
from xattrib._inputs.time import pairing
from xattrib._terms import settings
from xattrib._terms.methods import Bootstrap
from xattrib._terms.quantities import PROBABILITY, RETURN_LEVEL
from xattrib.plot import _style
from xattrib.plot._curves import samples_figure, trend_figure, wording

_STEPS = 70  # along each axis
_FEWEST = Bootstrap("percentile", 2)  # since no interval is drawn
_ANY_LEVEL = settings.confidence(0.9)


def _read(both: CompoundFit) -> dict[Any, np.ndarray]:
    """In the shared years: each side's values by its number, the covariates, and None for time."""
    paired: dict[Any, np.ndarray] = {}
    for side, (trend, where) in enumerate(zip(both.trends, both.copula.positions, strict=True)):
        record = trend.record
        columns: dict[Any, xr.Variable] = {each.name: each.variable for each in trend.covariates}
        columns[side] = values.masked(record.array, "data")
        columns[None] = trend_figure.time_in_years(record.array, record.sample[0])
        for name, column in columns.items():
            column = column.squeeze([dim for dim in column.dims if dim not in record.sample])
            paired[name] = pairing.paired(record, column, where).ravel()
    shared = ~np.isnan(paired[0] + paired[1])
    return {name: column[shared] for name, column in paired.items()}


def _climates(
    both: CompoundFit, record: dict[Any, np.ndarray], chosen: dict[str, Any]
) -> dict[str, np.ndarray]:
    table = np.array([record[each.name] for each in both.covariates])
    climates = {"factual": table[:, -1]}
    for role in (role for role in chosen if chosen[role] is not None):
        climate = covariates.climate(chosen[role], both.covariates, Grid(), role)[0]
        samples_figure.check_one_place(dict(climate.isel({covariates.DIM: 0}).sizes))
        climates[role] = climate.values.ravel()
    climates.setdefault("counterfactual", np.append(table[0, 0], climates["factual"][1:]))
    return climates


def _event(
    both: CompoundFit, record: dict[Any, np.ndarray], pair: Any, year: int | None
) -> list[float] | None:
    if pair is not None:
        events = both.opened().match_thresholds(pair)
        samples_figure.check_one_place({**events[0].exact.sizes, **events[1].exact.sizes})
        return [event.exact.values.item() for event in events]
    if year is None:
        return None
    if (in_year := np.flatnonzero(record[None] == year)).size != 1:
        raise ValueError(
            f"The records have {in_year.size} pairs of values in {year}, and the event is one. "
            "Choose another year, or also give the event as thresholds."
        )
    return [record[side][in_year[0]] for side in (0, 1)]


def _axis(
    trend: TrendFit, shown: np.ndarray, climates: list[dict[str, float]], period: float
) -> Any:
    """Steps that take in what is shown, and each climate from its median to the longest period."""
    names = trend.covariate_names
    period = max(period, 3)
    for climate in climates:
        at = {name: climate[name] for name in names}
        level = ask(trend, Question(RETURN_LEVEL, [2, period], "delta", _ANY_LEVEL, {"at": at}))
        shown = np.append(shown, level["return_level"].values)
    shown = shown[np.isfinite(shown)]
    margin = 0.06 * np.ptp(shown)
    return np.linspace(shown.min() - margin, shown.max() + margin, _STEPS)


def _contours(ax: Axes, axes: list[Any], chance: np.ndarray, periods: list[Any], role: str) -> None:
    line, names = samples_figure.climate_line(role), {np.log(p): f"{p:,.10g}" for p in periods}
    look = {"colors": line["color"], "linestyles": [line["linestyle"]], "linewidths": 1.2}
    drawn = ax.contour(*axes, -np.log(chance.clip(1e-300)), sorted(names), **look)
    # Each climate is labelled on its own arm of the contours, so that close ones can both be read.
    arm = 0 if role == "factual" else 1
    places = []
    for segments in drawn.allsegs:
        if len(points := np.concatenate([np.empty((0, 2)), *segments])):
            places.append(points[abs(points[:, arm] - axes[arm][arm * 8 + 8]).argmin()])
    ax.clabel(drawn, fmt=names, fontsize="small", manual=places)


def _titles(arrays: list[xr.DataArray]) -> list[str]:
    """Two records of one variable are told apart by their names, or else by their order."""
    titles, names = [_style.label(each) for each in arrays], [each.name for each in arrays]
    if titles[0] != titles[1]:
        return titles
    marks = ["First", "Second"] if names[0] == names[1] or None in names else names
    return [f"{_style.literal(str(mark))}: {titles[0]}" for mark in marks]


def draw(
    both: CompoundFit, pair: Any, chosen: dict[str, Any], periods: Any, year: Any, ax: Axes | None
) -> Axes:
    samples_figure.check_one_place(both.ensembles.grid.sizes)
    periods = settings.numbers_of(periods, "periods")
    if not all(1 < period < np.inf for period in periods):
        raise ValueError(f"periods must be finite and above 1, such as [10, 100], not {periods}.")
    year = None if year is None else settings.whole(year, "year", -(10**9))
    if np.isnan(both.parameters["correlation"].values).any():
        raise ValueError("The copula has no fit here to draw. See .parameters.status.")
    record, names = _read(both), both.covariate_names
    event, climates = _event(both, record, pair, year), _climates(both, record, chosen)
    named = {role: dict(zip(names, each, strict=True)) for role, each in climates.items()}
    axes = []
    for side, trend in enumerate(both.trends):
        shown = np.append(record[side], event[side] if event else [])
        steps = _axis(trend, shown, list(named.values()), max(periods))
        axes.append(steps if trend.design.event.upper else steps[::-1])

    ax, labels = _style.axes(ax, (5.6, 5.4)), wording.climates(names, climates)
    handles = ax.plot(record[0], record[1], "o", color="0.35", ms=3, mew=0, label="Record")
    if event:
        handles += trend_figure.star(ax, event[0], event[1], np.nan if year is None else year)
    ax.set(xlim=sorted(axes[0][[0, -1]]), ylim=sorted(axes[1][[0, -1]]))
    for role, climate in named.items():
        question = Question(PROBABILITY, axes, _FEWEST, _ANY_LEVEL, {"at": climate})
        chance = ask(both, question)["probability"].squeeze()
        _contours(ax, axes, chance.transpose("threshold_second", ...).values, periods, role)
        handles.append(Line2D([], [], label=labels[role], **samples_figure.climate_line(role)))
    titles = _titles([margin.sides[0].array for margin in both.margins])
    ax.set(xlabel=titles[0], ylabel=titles[1])
    unit = "years" if both.attrs["block"] == "year" else "values"
    _style.open_frame(ax)
    _style.legend_below(ax, handles, title=f"Contours of the joint return period, in {unit}")
    return ax
