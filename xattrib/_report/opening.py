"""The report's opening: the finding in plain words, and one simple figure of it."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from xattrib._report import figures
from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results._text import numerals, phrases
from xattrib._results._text.study import cells, place, plain, words
from xattrib._results._text.study.words import Interval
from xattrib._results.tree import Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RISK_RATIO, Quantity
from xattrib.plot import _result, _style

_WIDTH = 4.6  # in inches, at which a telephone shows the text at nearly its own size
_NAMES = {"observed": "Weather records", "simulated": "Climate models", "combined": "Together"}
_VERDICTS = {  # of a map's cells, by the bound that is nearer to no change
    "At least 10 times less likely": "#08457e",
    "At least 2 times less likely": "#4393c3",
    "Less likely": "#b4d6ea",
    "No clear change": "#ffffff",
    "More likely": "#fbcfa8",
    "At least 2 times as likely": "#ec8740",
    "At least 10 times as likely": "#a53603",
    "No result": "#b5b5b5",
}
_UNCLEAR, _NO_RESULT = 3, 7


def _rows(study: Study) -> list[str]:
    """The groups that have a result, and their combination unless they conflict."""
    rows = [row for row in ("observed", "simulated") if plain.n_sources(study, row)]
    return [*rows, "combined"] if len(rows) == 2 and not place.conflicts(study["past"]) else rows


def _intervals(study: Study, quantity: Quantity) -> dict[str, Interval]:
    return {row: words.interval(study.headline("past", row), quantity) for row in _rows(study)}


def _quantity(study: Study) -> Quantity | None:
    """The ratio if each row has a sound one, and otherwise the change if any row has that."""
    ratios = _intervals(study, RISK_RATIO)
    is_sound = [not (math.isnan(sum(ratios[row])) or plain.is_rough(study, row)) for row in ratios]
    if ratios and all(is_sound):
        return RISK_RATIO
    changes = _intervals(study, INTENSITY_CHANGE).values()
    return INTENSITY_CHANGE if any(math.isfinite(sum(change)) for change in changes) else None


def _ratio_axis(ax: Axes, intervals: list[Interval]) -> None:
    """A logarithmic axis from round number to round number, labelled in words."""
    ratios = np.ravel(intervals)
    is_near = (ratios >= 1 / plain.LARGEST_FACTOR) & (ratios <= plain.LARGEST_FACTOR)
    low, high = np.min(ratios[is_near], initial=1), np.max(ratios[is_near], initial=1)
    low = low / 10 if (ratios < low).any() else low  # room for what runs off the axis
    high = high * 10 if (ratios > high).any() else high
    step = next((step for step in (2, 10, 100) if high / low <= step**4), 1000)
    first, last = math.floor(math.log(low, step)), math.ceil(math.log(high, step))
    ticks = [float(step) ** power for power in range(first, max(last, first + 1) + 1)]
    ticks = [tick for tick in ticks if low / step**0.5 < tick < high * step**0.5]
    labels = [
        f"{tick:,.0f} times\nas likely" if tick > 1 else f"{1 / tick:,.0f} times\nless likely"
        for tick in ticks
    ]
    labels[ticks.index(1)] = "No\nchange"
    low, high = min(low, ticks[0]), max(high, ticks[-1], 1.2)
    margin = (high / low) ** 0.07
    ax.set(xscale="log", xlim=(low / margin, high * margin))
    ax.set_xticks(ticks, labels)
    ax.minorticks_off()


def _change_axis(ax: Axes, intervals: list[Interval], study: Study) -> None:
    changes = np.append(intervals, 0)
    low, high = np.min(changes[np.isfinite(changes)]), np.max(changes[np.isfinite(changes)])
    margin = 0.08 * (high - low) or 1
    unit = phrases.units(study["past"][INTENSITY_CHANGE.name])

    def label(change: float, _: int) -> str:
        if abs(change) < 1e-6 * margin:
            return "No\nchange"
        size = numerals.with_units(numerals.exact(abs(change)), unit)
        return _style.literal(f"{size}\n{plain.directions(study)[bool(change > 0)]}")

    ax.set_xlim(low - margin, high + margin)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(label))


def _bar(ax: Axes, y: int, interval: Interval, colour: str) -> None:
    """A range with a dot at its estimate, and an arrow where it runs off the axis."""
    low, high = ax.get_xlim()
    ax.hlines(y, *np.clip(interval[1:], low, high), colors=colour, linewidth=5, alpha=0.4)
    if low <= interval.value <= high:
        ax.plot(interval.value, y, "o", color=colour, markersize=9)
    arrows = (interval.lower < low, low, "<"), (interval.upper > high, high, ">")
    for is_off, end, marker in arrows:
        if is_off:
            ax.plot(end, y, marker, color=colour, markersize=8, clip_on=False)


def _key(ax: Axes, intervals: dict[str, Interval]) -> str:
    """How to read the marks that were drawn."""
    markers = {line.get_marker() for line in ax.lines}
    text = "A bar is the range that the data allow"
    text += ", and a dot is the best estimate." if "o" in markers else "."
    if markers & {"<", ">"}:
        text += " An arrow means that the range goes on."
    if "combined" in intervals:
        *apart, together = (interval.value for interval in intervals.values())
        if "o" in markers and (together < min(apart) or together > max(apart)):
            text += " The last row combines the underlying fits, so it need not lie between the"
            text += " other two."
    return text


def _ranges(study: Study, quantity: Quantity) -> Markup:
    intervals = _intervals(study, quantity)
    ax = figures.panel((_WIDTH, 1.1 + 0.6 * len(intervals)))
    if quantity is RISK_RATIO:
        _ratio_axis(ax, list(intervals.values()))
        title = f"The event's chance today, against {plain.world(study)}"
    else:
        _change_axis(ax, list(intervals.values()), study)
        title = f"The event's strength today, against {plain.world(study)}"
    ax.axvline(quantity.unchanged or 0, **_style.GUIDE)
    for y, (row, interval) in enumerate(intervals.items()):
        is_main = row == "combined" or "combined" not in intervals
        _bar(ax, y, interval, _style.COLOURS[1] if is_main else "0.35")
        if quantity is RISK_RATIO:
            size = plain.likelihood(interval)
        else:
            size = plain.intensity(interval, study)
        size = "no result" if math.isnan(sum(interval)) else size or "no clear change"
        ax.text(
            0,
            y - 0.24,
            _style.literal(f"{_NAMES[row]}: {size}"),
            transform=ax.get_yaxis_transform(),
            fontweight="bold" if is_main else "normal",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.5},
        )
    ax.set(ylim=(len(intervals) - 0.6, -0.65), yticks=[])
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    return html.figure({title: figures.svg(ax)}, f"{title}. {_key(ax, intervals)}")


def _verdicts(result: xr.Dataset) -> xr.DataArray:
    """Each cell's position in `_VERDICTS`."""
    lower, upper = (result[name] for name in RISK_RATIO.variables[1:])
    up = sum(mask.astype(int) for mask in (lower > 1, lower >= 2, lower >= 10))
    down = sum(mask.astype(int) for mask in (upper < 1, upper <= 0.5, upper <= 0.1))
    verdicts = xr.where(lower.notnull() & upper.notnull(), _UNCLEAR + up - down, _NO_RESULT)
    return xr.DataArray(verdicts.values, lower.coords, lower.dims)


def _places(study: Study) -> Markup:
    """Where the event is more or less likely, as a map, or as counts if the cells are no grid."""
    result = study.headline("past")
    verdicts = _verdicts(result)
    counts = np.bincount(verdicts.values.ravel(), minlength=len(_VERDICTS))
    held = [(*pair, n) for pair, n in zip(_VERDICTS.items(), counts, strict=True) if n]
    keys = [Patch(fc=colour, ec="0.5", label=f"{name} ({n:,})") for name, colour, n in held]
    if verdicts.ndim == 2:
        width, height = figures.map_size(result, RISK_RATIO.name)
        ax = figures.panel((_WIDTH, min(_WIDTH * height / width, _WIDTH)))
        cmap = ListedColormap(list(_VERDICTS.values()))
        look = {"cmap": cmap, "vmin": -0.5, "vmax": cmap.N - 0.5, "add_colorbar": False}
        drawn = result.assign(verdict=verdicts.astype(float))
        _result.draw(drawn, "verdict", ax, False, None, look)
        ax.set_title("")
        _style.legend_below(ax, keys)
    else:
        ax = figures.panel((_WIDTH, 0.4 + 0.4 * len(held)))
        for name, colour, count in held:
            ax.bar_label(ax.barh(name, count, color=colour, edgecolor="0.5"), padding=4)
        ax.set_xticks([])
        ax.spines[["top", "bottom", "right"]].set_visible(False)
    title = f"The event's chance today, against {plain.world(study)}"
    caption = f"{title}. Each place is judged by itself, so a few may stand out by chance."
    return html.figure({title: figures.svg(ax)}, caption)


def section(study: Study) -> Iterator[Markup]:
    figure = Markup("")
    if study.cells:
        if any(cells.directions(study.headline("past"), RISK_RATIO)):
            figure = _places(study)
    elif quantity := _quantity(study):
        figure = _ranges(study, quantity)
    yield html.lead(plain.finding(study), figure)
    yield html.paragraph(
        "The study compares two climates that differ in global temperature. It does not test what "
        "caused that warming, or measure the event's harm. The numbers above are rounded, and "
        f"“clear”, “at least” and each range rest on a {words.level(study)}.",
        kind="note",
    )
