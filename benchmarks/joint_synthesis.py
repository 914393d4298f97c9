"""The joint synthesis beside the protocol's filled one, on simulated studies."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import xattrib
from benchmarks.far_tail import show

TRIALS, PERIOD, WARMING = 1000, 20, 1.2
GMST = xr.DataArray(
    WARMING * np.linspace(0, 1, 75) ** 2, {"year": np.arange(1950, 2025)}, name="gmst"
)
# The true standardised change and shape, and the form of the trend.
CASES = {
    "heat": (1.5, -0.2, "shift"),
    "strong heat": (2.6, -0.2, "shift"),
    "rain": (0.6, 0.1, "scale"),
    "no change": (0.0, -0.2, "shift"),
}
MODELS = (3, 10, 25)
BETWEEN_MODELS = 0.3, 0.04  # the standard deviations of their true changes and shapes
RECORD_ERROR = 0.2  # in scales, by which each of the two records departs from the weather
LOCATION = 4.0  # in scales


def true_ratio(change, shape):
    law = stats.genextreme(-shape)
    return 1 / PERIOD / law.sf(law.isf(1 / PERIOD) + change)


def weather(change, shape, form, rng):
    """`[trial, year]`, in the counterfactual climate's scales."""
    law, share = stats.genextreme(-shape, LOCATION), GMST.values / WARMING
    values = law.rvs((TRIALS, GMST.size), random_state=rng)
    if form == "scale":
        return values * (1 + change / law.isf(1 / PERIOD)) ** share
    return values + change * share


def simulate(change, shape, form, count, rng):
    def fit(values):
        data = xr.DataArray(values, {"year": GMST.year}, ["trial", "year"])
        return data.attrib.trend(GMST, form=form)

    real = weather(change, shape, form, rng)
    records = {name: fit(rng.normal(real, RECORD_ERROR)) for name in "AB"}
    truths = rng.normal((change, shape), BETWEEN_MODELS, (count, TRIALS, 1, 2))
    models = {
        f"model {number}": fit(weather(truth[..., 0], truth[..., 1], form, rng))
        for number, truth in enumerate(truths)
    }
    asked = {"period": PERIOD, "observed_at": "period"}  # so that all sources have one truth
    return xattrib.study(records, models, year=2024, warming=WARMING, **asked)


def figures(result, truth):
    """Among the studies that have an interval."""
    lower, upper = result.risk_ratio_lower.values, result.risk_ratio_upper.values
    known = ~np.isnan(lower)
    return {
        "median": np.nanmedian(result.risk_ratio.values),
        "lower covers": (lower[known] <= truth).mean(),
        "upper covers": (upper[known] >= truth).mean(),
        "above 1": (lower[known] > 1).mean(),
        "below 1": (upper[known] < 1).mean(),
        "no interval": 1 - known.mean(),
    }


def main():
    warnings.filterwarnings("ignore", category=UserWarning)
    rng, rows = np.random.default_rng(0), {}
    for name, (change, shape, form) in CASES.items():
        truth = true_ratio(change, shape)
        for count in MODELS:
            study = simulate(change, shape, form, count, rng)
            for rule, group in (("filled", "past"), ("joint", "joint")):
                combined = study[group].to_dataset().sel(synthesis="combined")
                rows[name, f"{truth:.3g}", count, rule] = figures(combined, truth)
    table = pd.DataFrame(rows).T.rename_axis(["case", "true ratio", "models", "rule"])
    show("The combined ratio of a study, with 95% intervals", table)
