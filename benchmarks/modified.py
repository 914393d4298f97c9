"""The cost of `modified_lrt`, beside `lrt`."""

import functools

from benchmarks.maps import heatwave, maxima
from benchmarks.measure import heading, row, side_by_side
from xattrib import risk_ratio


def main():
    heading("The modified likelihood root: the time for one cell of a map")
    maps = {"heatwave, 100": heatwave(), "heatwave, 40": heatwave(40), "1-in-20, 100": maxima()}
    for name, data in maps.items():
        ask = functools.partial(risk_ratio, *data, model="gev")
        calls = (functools.partial(ask, method) for method in ("modified_lrt", "lrt"))
        modified, plain = (each / data[2].size for each in side_by_side(*calls, rounds=5))
        row(f"`gev`, {name} members", modified, "`lrt`", plain, most=3)
