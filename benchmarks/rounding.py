"""How often the diagnostics reject true and wrong models of rounded values, by simulation."""

import numpy as np
import xarray as xr
from scipy import stats

from xattrib import POT, diagnostics, trend
from xattrib._terms import flags

TRIALS = {30: 600, 150: 500, 1000: 200}  # for each number of values, or of peaks
STEPS = (0.1, 0.5, 1, 2)  # of the rounding, in scales
DAYS = 5  # for each peak
WARMING = 2  # in scales, where there is a trend


def pareto(shape):
    """The law of days whose peaks have a scale of 1."""
    return stats.genpareto(shape, scale=DAYS**-shape).ppf


def two_kinds_of_day(chances):
    return stats.expon.ppf(chances) + 2 * (chances > 0.92)


TRUE = {
    "Normal": ("normal", stats.norm.ppf),
    "Gumbel": ("gumbel", stats.gumbel_r.ppf),
    "GEV, shape -0.3": ("gev", stats.genextreme(0.3).ppf),
    "GEV, shape 0": ("gev", stats.gumbel_r.ppf),
    "GEV, shape 0.3": ("gev", stats.genextreme(-0.3).ppf),
    "Peaks, shape -0.2": ("pot", pareto(-0.2)),
    "Peaks, shape 0.2": ("pot", pareto(0.2)),
}
WRONG = {
    "Gumbel, as `normal`": ("normal", stats.gumbel_r.ppf),
    "GEV of shape 0.3, as `gumbel`": ("gumbel", stats.genextreme(-0.3).ppf),
    "Student's t of 5 degrees, as `gev`": ("gev", stats.t(5).ppf),
    "Two kinds of day, as `pot`": ("pot", two_kinds_of_day),
}


def checked(model, law, size, step, has_trend, trials=None):
    """The diagnostics of records of scale 1, each of which lies differently among the steps."""
    rng = np.random.default_rng([size, has_trend])
    sizes = {"trial": trials or TRIALS[size], "year": size}
    if model == "pot":
        model, sizes["day"] = POT(1 - 1 / DAYS, per_block=DAYS), DAYS
    gmst = xr.DataArray(np.linspace(0, 1, size) ** 2, dims="year", name="gmst")
    data = xr.DataArray(law(rng.random(tuple(sizes.values()))), dims=list(sizes))
    data += xr.DataArray(rng.uniform(20, 22, sizes["trial"]), dims="trial")
    if has_trend:
        data += WARMING * gmst
    if step:
        data = (data / step).round() * step
    dim = list(sizes)[1:]
    if has_trend:
        return trend(data, gmst, model, dim=dim).diagnostics()
    return diagnostics(data, model, dim=dim)


def rejected(result, test="fit_p_value"):
    return float((result[test] < 0.05).sum() / result[test].count())


def flagged(result):
    return float((result.status & (flags.TIED_VALUES | flags.VOID) != 0).mean())


def header(*columns):
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")


def true_models():
    print("\nRounded values of true models, without / with a trend: the share rejected at 5%")
    print("by the test of fit, then by that of independence, then the share flagged\n")
    header("Truth", "Values", *(f"Step {step}" for step in STEPS))
    for name, case in TRUE.items():
        for size in TRIALS:
            cells = []
            for step in STEPS:
                pair = [checked(*case, size, step, has_trend) for has_trend in (False, True)]
                shares = [rejected(each) for each in pair]
                shares += [rejected(each, "autocorrelation_p_value") for each in pair]
                shares += map(flagged, pair)
                cells.append("{:.1%} / {:.1%}; {:.1%} / {:.1%}; {:.0%} / {:.0%}".format(*shares))
            print(f"| {name} | {size} | {' | '.join(cells)} |", flush=True)


def wrong_models():
    print("\nRounded trends of 150 values or peaks, with a wrong model: the share rejected\n")
    header("Truth and model", "Not rounded", *(f"Step {step}" for step in STEPS))
    for name, case in WRONG.items():
        shares = (f"{rejected(checked(*case, 150, step, True)):.0%}" for step in (0, *STEPS))
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def main():
    true_models()
    wrong_models()
