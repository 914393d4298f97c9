"""The bar figure of sources and their synthesis."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from xattrib._inputs import units
from xattrib._results import reading
from xattrib._results._text import phrases
from xattrib._results.tree import CLIMATES, FUTURE_WARMING
from xattrib._study import synthesis
from xattrib._study.synthesis_task import DIM, GROUPS
from xattrib._terms import flags
from xattrib._terms.quantities import QUANTITIES, RELATIVE_CHANGE, Quantity
from xattrib._terms.verdicts import DROPPED, FILLED, NOT_SELECTED, USED
from xattrib.plot import _style
from xattrib.plot._curves import samples_figure
from xattrib.plot._sources import source_rows

_COLOURS = dict(zip(GROUPS, ("#0072b2", "#d55e00", "#cc79a7"), strict=True))
_JOINT_COLOUR = "#009e73"
_HALF_HEIGHT = 0.31
_RATIOS = (2e-5, 5e6)  # beyond which the size of a ratio means little, and a bar runs off the scale
_NOTES = {
    flags.SOURCES_DROPPED: (
        "A source with an unbounded or missing interval is left out. Unbounded sources are often "
        "the strongest evidence, so the synthesis likely understates the change."
    ),
    flags.SOURCES_FILLED: (
        "Unbounded sources were given finite values by a rule of thumb, so the size of the change "
        "is less certain than the bars say."
    ),
}
_BESIDE_JOINT = (
    "The protocol gave unbounded sources finite values by a rule of thumb, so its bars are less "
    "certain than they look. The joint bars need no filling."
)
_FILLED_ESTIMATE: dict[str, Any] = {"marker": "o", "ms": 4.5, "color": "black", "mfc": "white"}


class _Bar(NamedTuple):
    label: str
    group: str
    values: np.ndarray  # the estimate and its bounds, as they were used if they were
    is_synthesis: bool = False  # or else it is one source
    use: int = USED
    filled: tuple[bool, ...] = (False, False, False)  # which of its values
    is_joint: bool = False
    room: float = 1.0  # its share of a row, which is less in a crowd


def _look(colour: str, use: int, is_synthesis: bool = False) -> dict[str, Any]:
    """The style of a bar, by how its source was used."""
    looks: dict[int, dict[str, Any]] = {
        USED: {"facecolor": (colour, 1.0 if is_synthesis else 0.4)},
        FILLED: {"facecolor": "white", "hatch": "/////"},
        DROPPED: {"facecolor": "none", "linestyle": "--"},
        NOT_SELECTED: {"facecolor": "0.9", "edgecolor": "0.7"},
    }
    return {"edgecolor": colour, "linewidth": 1} | looks[use]


def _parts(bar: _Bar) -> list[tuple[float, float, int]]:
    """The stretches of a bar. Beside a filled estimate, all of it is the rule's."""
    estimate, lower, upper = bar.values
    if bar.use != FILLED or bar.filled[0]:
        return [(lower, upper, bar.use)]
    below, above = (FILLED if is_filled else USED for is_filled in bar.filled[1:])
    return [(lower, estimate, below), (estimate, upper, above)]


def _open_ends(ax: Axes, y: float, lower: float, upper: float) -> None:
    """Write on a ratio's bar that it has no end, which sets it apart from one that is just long."""
    look: dict[str, Any] = {
        "color": "white",
        "size": "x-small",
        "weight": "bold",
        "va": "center_baseline",
    }
    look |= {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points", "zorder": 4}
    if upper == np.inf and lower < upper:
        ax.annotate("to ∞", (1, y), (-9, 0), ha="right", **look)
    if lower == 0 and lower < upper:
        ax.annotate("to 0", (0, y), (9, 0), ha="left", **look)


def _draw_bar(ax: Axes, y: float, bar: _Bar, ends: tuple[float, float]) -> None:
    estimate, lower, upper = bar.values
    half, is_thin = _HALF_HEIGHT * bar.room, bar.room < 1
    if np.isnan(lower) or np.isnan(upper):
        why = {DROPPED: "dropped: no interval", NOT_SELECTED: "not selected: no interval"}
        lacking = "a group has no source" if bar.group == "combined" else "no source"
        if not is_thin:
            source_rows.remark(ax, y, lacking if bar.is_synthesis else why[bar.use])
        return
    for start, stop, use in _parts(bar):
        left, right = np.clip([start, stop], *ends)
        colour = _JOINT_COLOUR if bar.is_joint else _COLOURS[bar.group]
        look = _look(colour, use, bar.is_synthesis) | ({"linewidth": 0.3} if is_thin else {})
        ax.barh(y, right - left, 2 * half, left, zorder=2, **look)
    arrow = {"markersize": 7 * bar.room, "markeredgewidth": 0, "color": look["edgecolor"]}
    if bar.is_synthesis:  # whose bar is solid, and would hide an arrow of its own colour
        arrow |= {"color": "white", "zorder": 3}
    if bar.is_joint:
        _open_ends(ax, y, lower, upper)
    source_rows.off_scale(ax, y, lower, upper, ends, **arrow)
    if not ends[0] < estimate < ends[1]:
        return
    if bar.filled[0]:
        ax.plot(estimate, y, zorder=3, **_FILLED_ESTIMATE | ({"ms": 2} if is_thin else {}))
    else:
        colour = "0.55" if bar.use == NOT_SELECTED else "black"
        ax.vlines(estimate, y - half, y + half, colour, linewidth=1.8, zorder=3)


def _key(bars: list[_Bar], ends: tuple[float, float]) -> list[Any]:
    """The marks that need explaining, of those that were drawn."""
    words = {FILLED: "Filled part", DROPPED: "Dropped", NOT_SELECTED: "Not selected"}
    drawn = [bar for bar in bars if not np.isnan(bar.values[1:]).any()]
    uses = {bar.use for bar in drawn}
    handles: list[Any] = [
        Patch(label=label, **_look("0.3", use)) for use, label in words.items() if use in uses
    ]
    if any(bar.is_joint for bar in drawn):
        handles.append(Patch(label="Joint synthesis (not the protocol's)", color=_JOINT_COLOUR))
    if any(not bar.filled[0] and ends[0] < bar.values[0] < ends[1] for bar in drawn):
        tick: dict[str, Any] = {"marker": "|", "markersize": 9, "markeredgewidth": 1.8}
        handles.append(Line2D([], [], ls="", color="black", label="Estimate", **tick))
    if any(bar.filled[0] and ends[0] < bar.values[0] < ends[1] for bar in drawn):
        handles.insert(1, Line2D([], [], ls="", label="Filled estimate", **_FILLED_ESTIMATE))
    return handles


def _synthesis_bar(result: xr.Dataset, position: int, quantity: Quantity) -> _Bar:
    """The bar of one group of a synthesis, with its number of sources."""
    part = result.isel({DIM: position}).squeeze()
    group = str(part[DIM].item())
    count = float(part.get(f"{quantity.name}_n_sources", part.get("n_sources", np.nan)))
    label = group.capitalize() + ("" if np.isnan(count) else f" ({count:.0f})")
    values = np.array([part[name].item() for name in quantity.variables], float)
    is_joint = reading.describe(result).is_joint
    label = f"Joint: {label.lower()}" if is_joint else label
    return _Bar(label, group, values, is_synthesis=True, is_joint=is_joint)


def _layout(
    result: xr.Dataset, quantity: Quantity, sources: Mapping[str, list[_Bar]]
) -> list[list[_Bar]]:
    """The blocks of bars from the top down. A group's sources come before its synthesis."""
    bars = [_synthesis_bar(result, i, quantity) for i in range(result.sizes[DIM])]
    blocks = {bar.group: [*sources.get(bar.group, ()), bar] for bar in bars}
    if lone := reading.lone_group(result):  # the combination would only repeat it
        return [block for group, block in blocks.items() if group == lone or group in sources]
    if "combined" in blocks and not result.attrs.get("weighted", True):
        (bar,) = blocks["combined"]
        blocks["combined"] = [bar._replace(label=f"{bar.label}, equal weights")]
    return list(blocks.values())


def _axis_ends(bars: list[_Bar], quantity: Quantity) -> tuple[float, float]:
    """The range of the bars that count. A model that is not selected may run off it.

    Of a dropped source, the estimate is kept in view, and a bound that excludes no change.
    """
    values: list[float] = []
    for bar in bars:
        estimate, lower, upper = bar.values
        if bar.use == DROPPED:
            values += [estimate, np.clip(quantity.unchanged or 0.0, lower, upper)]
        elif bar.use != NOT_SELECTED:
            values += [estimate, lower, upper]
    rejected = np.reshape([bar.values for bar in bars if bar.use == NOT_SELECTED], (-1, 3))
    low, high = source_rows.axis_ends(values, rejected, quantity, reach=0.1)
    if not quantity.logarithmic:
        return low, high
    return max(low, _RATIOS[0]), min(high, _RATIOS[1])


def _places(blocks: list[list[_Bar]]) -> list[float]:
    """The middle of each bar, with half a row between the blocks."""
    places, top = [], -0.5
    for block in blocks:
        for bar in block:
            places.append(top + bar.room / 2)
            top += bar.room
        top += 0.5
    return places


def _figure(
    result: xr.Dataset,
    quantity: Quantity,
    blocks: list[list[_Bar]],
    ax: Axes | None,
    remark: str = "",
) -> Axes:
    """Draw the blocks of bars, with their key and a note on any dropped or filled source."""
    bars = [bar for block in blocks for bar in block]
    places = _places(blocks)
    status = np.bitwise_or.reduce(np.ravel(reading.status_of(result, quantity)))
    notes = [note for bit, note in _NOTES.items() if status & bit]
    if any(bar.is_joint for bar in bars):
        notes = [_BESIDE_JOINT if note == _NOTES[flags.SOURCES_FILLED] else note for note in notes]
    if remark:
        notes.append(remark)
    ax = _style.axes(ax, (6.4, 1.3 + 0.5 * len(notes) + source_rows.height(places[-1] + 1)))
    ends = _axis_ends(bars, quantity)
    if quantity.logarithmic:
        ax.set_xscale("log")
        _style.plain_log_ticks(ax.xaxis, *ends)
    for y, bar in zip(places, bars, strict=True):
        _draw_bar(ax, y, bar, ends)
    ax.axvline(quantity.unchanged, **_style.GUIDE)
    ax.set_xlim(ends)
    named = {y: bar for y, bar in zip(places, bars, strict=True) if bar.label or bar.room == 1}
    source_rows.label(ax, list(named), [bar.label for bar in named.values()])
    for text, bar in zip(ax.get_yticklabels(), named.values(), strict=True):
        text.set_fontweight("bold" if bar.is_synthesis else "normal")
        if bar.use in (DROPPED, NOT_SELECTED):
            text.set_color("0.45")
    title = f"{_style.label(result[quantity.name])}, with {phrases.confidence(result)} intervals"
    ax.set_xlabel(_style.wrapped(title, ax, ax.xaxis.label.get_fontsize()))
    drop = _style.depth(ax)
    if handles := _key(bars, ends) + source_rows.off_scale_key([ax]):
        _style.legend_below(ax, handles, drop)
        drop += _style.points(ax, ax.get_legend().get_window_extent().height) + 4
    if notes:
        place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
        text = _style.wrapped("\n".join(notes), ax, "small")
        ax.annotate(text, (0, 0), (0, -drop - 4), size="small", **place)
    _style.open_frame(ax)
    return ax


def draw(result: xr.Dataset, quantity: Quantity, ax: Axes | None) -> Axes:
    """Draw a synthesis without its sources, with a block for each climate if it has several."""
    result = result.compute()
    dim = next((dim for dim in CLIMATES if dim in result.dims), None)
    if dim is None:
        return _figure(result, quantity, _layout(result, quantity, {}), ax)
    blocks = []
    for position, climate in enumerate(source_rows.names(result, dim)):
        name = f"{climate} warmer" if dim == FUTURE_WARMING else climate
        bars = _synthesis_bars(result.isel({dim: position}), quantity)
        blocks.append(
            [
                bar._replace(label=f"{name}: {bar.label.removeprefix('Joint: ').lower()}")
                for bar in bars
            ]
        )
    is_weighted = result.attrs.get("weighted", True) or reading.lone_group(result)
    remark = "" if is_weighted else "The observations and the models have equal weights."
    return _figure(result, quantity, blocks, ax, remark)


def _synthesis_bars(result: xr.Dataset, quantity: Quantity) -> list[_Bar]:
    """The bars of a synthesis alone, as one block. Their labels leave out how it was weighted."""
    result = result.assign_attrs(weighted=1)
    return [bar for block in _layout(result, quantity, {}) for bar in block]


def _folded(models: list[_Bar], room: int) -> list[_Bar]:
    """The selected models, sorted by estimate. More than `room` are thin and share one label."""
    kept = [bar for bar in models if bar.use != NOT_SELECTED]
    kept.sort(key=lambda bar: np.nan_to_num(bar.values[0], nan=np.inf))
    if len(kept) <= room:
        return kept
    thin = [bar._replace(label="", room=room / len(kept)) for bar in kept]
    thin[len(thin) // 2] = thin[len(thin) // 2]._replace(label=f"{len(kept)} models, sorted")
    return thin


def _source_bars(
    sources: synthesis.Sources, role: str, combined: synthesis.Combined, quantity: Quantity
) -> list[_Bar]:
    """A bar for each source of a group, in the units of the result."""
    group, by_source = sources.groups[role], combined.by_source[role]
    if sources.dim not in group.dims:
        group = group.expand_dims(sources.dim)
    result_units = units.units_of(combined.result[quantity.name])
    conversion = units.conversion(units.units_of(group[quantity.name]), result_units, True)
    given = conversion.of_array(
        np.array([group[n].values.ravel() for n in quantity.variables], float)
    )
    used = np.array([by_source[name].values.ravel() for name in quantity.variables])
    is_relative = quantity.may_be_relative and sources.relative
    unbounded = np.isinf(given) | (given <= (RELATIVE_CHANGE if is_relative else quantity).least)
    uses, bars = by_source[f"{quantity.name}_use"].values.ravel(), []
    for index, (name, use) in enumerate(
        zip(source_rows.names(group, sources.dim), uses, strict=True)
    ):
        if use == FILLED:
            bars.append(_Bar(name, role, used[:, index], False, use, tuple(unbounded[:, index])))
        else:
            bars.append(_Bar(name, role, given[:, index], False, use))
    return bars


def draw_sources(
    sources: synthesis.Sources,
    unbounded: synthesis.Unbounded,
    weighted: bool,
    ax: Axes | None,
    selected: xr.Variable | None = None,
    joint: xr.Dataset | None = None,
    room: int | None = None,
) -> Axes:
    """Draw the first quantity of one place's sources as a synthesis uses them, and its result.

    The bars of a `joint` synthesis follow. With `room`, the models take at most so many rows, and
    those not selected are only counted.
    """
    quantity = QUANTITIES[sources.names[0]]
    for group in sources.groups.values():
        sizes = group[quantity.variables].sizes
        samples_figure.check_one_place(
            {dim: size for dim, size in sizes.items() if dim != sources.dim}
        )
    groups = {role: group.compute() for role, group in sources.groups.items()}
    sources = dataclasses.replace(sources, groups=groups, names=(quantity.name,))
    selected = None if selected is None else selected.compute()
    combined = synthesis.combine(sources, unbounded, weighted, selected, as_used=True)
    bars = {role: _source_bars(sources, role, combined, quantity) for role in groups}
    left_out = 0
    if room is not None:
        left_out = sum(bar.use == NOT_SELECTED for bar in bars["simulated"])
        bars["simulated"] = _folded(bars["simulated"], room)
    blocks = _layout(combined.result, quantity, bars)
    if weighted and (combined.result["n_sources"] > 0).all():
        equal = synthesis.combine(sources, unbounded, False, selected).result
        blocks[-1].append(_synthesis_bar(equal, -1, quantity)._replace(label="Equal weights"))
    if joint is not None:
        blocks.append(_synthesis_bars(joint, quantity))
    remark = f"Models that were not selected are not drawn: {left_out}." if left_out else ""
    return _figure(combined.result, quantity, blocks, ax, remark)
