"""Drawing the standard map, pixels included."""

import matplotlib
from matplotlib import pyplot

from benchmarks.maps import THRESHOLD, standard_map
from benchmarks.measure import heading, row, side_by_side
from xattrib import risk_ratio


def rendered(draw):
    draw().figure.canvas.draw()
    pyplot.close("all")


def main():
    heading("Drawing the standard map")
    matplotlib.use("agg")
    result = risk_ratio(*standard_map(), THRESHOLD)
    ours, stippled, plain = side_by_side(
        lambda: rendered(result.attrib.plot),
        lambda: rendered(lambda: result.attrib.plot(stipple=True)),
        lambda: rendered(result.risk_ratio.plot),
    )
    row("`plot()`", ours, "xarray's `plot`", plain, most=3)
    row("`plot(stipple=True)`", stippled, "xarray's `plot`", plain, most=3)
