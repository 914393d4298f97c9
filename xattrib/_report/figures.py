"""The report's figures, as SVG. They leave pyplot's figures and the user's style alone."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from xattrib._results._text import diagnostics
from xattrib._results._text.study import words
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._runtime.warnings import about
from xattrib._study import records
from xattrib._study.choices import shifted
from xattrib.plot import _result, _style
from xattrib.plot._curves import residuals_figure, trend_figure, wording
from xattrib.plot._sources import evaluation_figure, source_rows, study_figure

Panels = dict[str, str]  # drawings by their descriptions
_SETTINGS = {
    "svg.fonttype": "none",  # text stays text, so that the browser finds a font for any script
    "svg.hashsalt": "xattrib",
    "axes.formatter.limits": (-15, 15),  # ticks are written out, with no 1e-5 in the corner
    "axes.formatter.useoffset": False,
}
GLOBAL_TEMPERATURE = "global temperature"  # a study's first covariate, whatever its name
_OF_A_RECORD = "The record over time", "The record and its trend", "Return levels in both climates"
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


@contextlib.contextmanager
def plain_style() -> Iterator[None]:
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ .*missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def panel(size: tuple[float, float]) -> Axes:
    return Figure(size, layout="constrained").subplots()


def svg(ax: Axes) -> str:
    drawing = io.StringIO()
    ax.figure.savefig(drawing, format="svg", dpi=200, metadata=_NO_METADATA)
    return drawing.getvalue()


def _evened(axes: Mapping[str, Axes]) -> Panels:
    """Drawings of one size whose frames match too, however long each one's labels and key are."""
    for ax in axes.values():
        ax.get_figure().draw_without_rendering()
    frames = np.array([ax.get_position(original=True).extents for ax in axes.values()])
    shared = Bbox([frames[:, :2].max(axis=0), frames[:, 2:].min(axis=0)])
    for ax in axes.values():
        ax.get_figure().set_layout_engine("none")
        ax.set_position(shared)
    return {description: svg(ax) for description, ax in axes.items()}


def record(study: Study, position: int) -> Panels:
    """An observed record with its fit, on three panels that a narrow page can stack."""
    fit, today = records.refit(study["records"], position)
    event = float(study["observed"]["event"].isel({SOURCE: position}))
    axes = [panel((4.1, 4.4)) for _ in range(3)]
    trend_figure.draw(
        fit,
        event if np.isfinite(event) else None,
        {"factual": today, "counterfactual": shifted(today, -float(study.attrs["warming"]))},
        None,
        {"method": None, "confidence_level": float(study.attrs["confidence_level"])},
        axes,
        x=["time", "covariate"],
        year=int(study.attrs["year"]) if np.isfinite(event) else None,
        smooth=11,
        first_title=GLOBAL_TEMPERATURE,
    )
    ends = [end for ax in axes for end in ax.get_ylim()]
    for ax in axes:
        ax.set_ylim(min(ends), max(ends))
    if words.has_peaks(study, position):
        if words.is_yearly(study):
            axes[-1].set_xlabel("Return period (years)")
    elif not words.is_yearly(study):  # the stored record lays a year's values out as members
        axes[-1].set_xlabel(wording.PLAIN_PERIODS)
    return _evened(dict(zip(_OF_A_RECORD, axes, strict=True)))


def residuals(study: Study) -> Panels:
    """A panel for each observed record whose fit could be checked."""
    panels, level = {}, float(study.attrs["confidence_level"])
    for position, name in enumerate(study.names("observed")):
        if study["observed"][diagnostics.FIT].isel({SOURCE: position}).notnull():
            with about(f"observed[{name!r}]"):
                ax, (fit, _) = panel((3.9, 3.9)), records.refit(study["records"], position)
                residuals_figure.of_plan(fit.plan, level, ax)
            ax.set_title(_style.literal(name), fontsize="medium")
            panels[f"The residuals of {name}"] = ax
    return _evened(panels)


def evaluation(study: Study) -> Panels:
    group = study["evaluation"]
    count = sum(str(name).startswith("grade_") for name in group.data_vars)
    rows = min(group.sizes[SOURCE], source_rows.MOST_ROWS)
    figure = Figure((2.6 + 3 * count, 2 + min(0.22 * rows, 6.5)), layout="constrained")
    axes = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    evaluation_figure.draw(group, axes)
    return {"The models' parameters against the observed intervals": svg(axes[0])}


def map_size(result: xr.Dataset, variable: str) -> tuple[float, float]:
    """The size in inches of a map that takes half the page's width."""
    width, height = study_figure.map_size(result, variable)
    return 0.85 * width, 0.85 * height


def selection(study: Study) -> Panels:
    ax = panel(map_size(study.part("past"), "risk_ratio"))
    _result.draw(study["evaluation"], None, ax, False, None, {})
    return {"The number of selected models in each cell": svg(ax)}


def bars(study: Study, name: str) -> Panels:
    panels = {}
    for row in QUANTITIES:
        ax = panel(study_figure.bars_size(study, name))
        study_figure.bars(study, name, row, ax)
        panels[f"The {row.title} of each source, and their synthesis"] = ax
    return _evened(panels)


def dotted(result: xr.Dataset, variable: str) -> xr.DataArray | None:
    """The cells of a grid whose interval excludes no change, or None if there are none."""
    row = next((row for row in QUANTITIES if row.name == variable), None)
    if row is None or row.unchanged is None or result[variable].ndim != 2:
        return None
    lower, upper = (result[name] for name in row.variables[1:])
    is_clear = (lower > row.unchanged) | (upper < row.unchanged)
    return is_clear if is_clear.any() else None


def maps(result: xr.Dataset, *variables: str) -> Panels:
    """On a grid, cells whose interval excludes no change are dotted."""
    panels = {}
    for variable in variables:
        ax = panel(map_size(result, variables[0]))
        dots = dotted(result, variable)
        _result.draw(result, variable, ax, False if dots is None else dots, None, {})
        panels[f"The {result[variable].attrs.get('long_name', variable)} in each cell"] = ax
    return _evened(panels)
