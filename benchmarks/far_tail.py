"""The coverage of `lrt` and `bayes` bounds, from common events to very rare ones, by simulation."""

import functools
import itertools

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import xattrib

TRIALS = 2000
SHAPES, PERIODS = (-0.3, 0.0, 0.3), [10, 100, 1000]
SIZES = {"gev": (30, 100, 400), "pot": (100, 400), "gev trend": (30, 100, 400)}
SHIFT = 0.3  # between the climates, in scales
METHODS = ["lrt", "bayes"]
LEAST_COVERAGE = 0.935
RARE = 0.001
CHANCES = np.logspace(-0.5, -5, 10)  # true ones, at which predictive probabilities are asked for


def questions(model, law, size, rng, trials=TRIALS):
    """The calls for a ratio, a change, a level and a probability, on simulated data."""
    if model == "gev trend":
        gmst = xr.DataArray(np.linspace(0, 1, size) ** 2, dims="year", name="gmst")
        noise = xr.DataArray(law.rvs((trials, size), random_state=rng), dims=["trial", "year"])
        fit, now, then = xattrib.trend(noise + SHIFT * (gmst - 1), gmst), {"gmst": 1}, {"gmst": 0}
        both = {"factual": now, "counterfactual": then}
        return (
            functools.partial(fit.risk_ratio, **both),
            functools.partial(fit.intensity_change, **both),
            functools.partial(fit.return_level, at=now),
            functools.partial(fit.probability, at=now),
        )
    f, c = (
        xr.DataArray(law.rvs((trials, size), random_state=rng) - shift, dims=["trial", "member"])
        for shift in (0, SHIFT)
    )
    # The level of a POT fit must lie below its most common event.
    model = xattrib.POT(quantile=0.8) if model == "pot" else model
    return (
        functools.partial(xattrib.risk_ratio, f, c, model=model),
        functools.partial(xattrib.intensity_change, f, c, model=model),
        functools.partial(xattrib.return_level, f, model=model),
        functools.partial(xattrib.probability, f, model=model),
    )


def answers(ratio, change, level, law, methods):
    """For each quantity: its result by these methods, its variable and its true value."""
    levels = law.isf(1 / np.array(PERIODS))
    true_ratio = law.sf(levels) / law.sf(levels + SHIFT)
    return {
        "ratio": (ratio(levels.tolist(), methods), "risk_ratio", true_ratio),
        "ratio at a period": (ratio(period=PERIODS, method=methods), "risk_ratio", true_ratio),
        "level": (level(PERIODS, methods), "return_level", levels),
        "change": (change(PERIODS, methods), "intensity_change", SHIFT),
    }


def coverage(result, name, truth):
    """`[method, period, bound]`, among the trials that have an interval."""
    lower, upper = (
        result[name + end].transpose("interval_method", "trial", ...).values
        for end in ("_lower", "_upper")
    )
    held = np.stack([lower <= truth, upper >= truth], -1)
    return held.sum(1) / (~np.isnan(lower)).sum(1)[..., None]


def surprises(probability, law):
    """How often a new value is given under 1 in 1,000, by the fit and by the posterior mean."""
    found = probability(law.isf(CHANCES).tolist(), "bayes").transpose("trial", ...)
    rates = []
    for name in ("probability", "predictive_probability"):
        logs = np.log(found[name].fillna(1).values.clip(1e-300))
        true = [np.interp(-np.log(RARE), -row, np.log(CHANCES), right=-np.inf) for row in logs]
        rates.append(np.exp(true).mean())
    return rates


def simulate(model, shape, size, rng):
    law = stats.genextreme(-shape)
    ratio, change, level, probability = questions(model, law, size, rng)
    asked = answers(ratio, change, level, law, METHODS)
    scenario = {"model": model, "shape": shape, "size": size}
    rows = [
        scenario | {"quantity": quantity, "method": method, "period": period}
        | dict(zip(("lower", "upper"), bounds, strict=True))
        for quantity, answer in asked.items()
        for method, by_period in zip(METHODS, coverage(*answer), strict=True)
        for period, bounds in zip(PERIODS, by_period, strict=True)
    ]  # fmt: skip
    flagged = float((asked["ratio"][0].status.sel(interval_method="bayes") & 4096 != 0).mean())
    fitted, predictive = (rate / RARE for rate in surprises(probability, law))
    return rows, scenario | {"fitted": fitted, "predictive": predictive, "flagged": flagged}


def show(title, table):
    print(f"\n{title}\n\n{table.round(3).to_string() if len(table) else 'None.'}", flush=True)


def main():
    rng = np.random.default_rng(0)
    done = [
        simulate(model, shape, size, rng)
        for model, sizes in SIZES.items()
        for shape, size in itertools.product(SHAPES, sizes)
    ]
    covered = pd.DataFrame([row for rows, _ in done for row in rows])
    rare = pd.DataFrame([row for _, row in done])
    ranges = covered.groupby(["model", "quantity", "method"])[["lower", "upper"]]
    show("The coverage of each bound, over all scenarios", ranges.agg(["min", "median"]).unstack())
    bayes = covered[covered.method == "bayes"].drop(columns="method")
    low = bayes.quantity.str.startswith("ratio") & (bayes.lower < LEAST_COVERAGE)
    show(f"A ratio's lower bound under `bayes`, below {LEAST_COVERAGE}", bayes[low])
    low = (bayes.quantity == "level") & (bayes.upper < LEAST_COVERAGE)
    show(f"A level's upper bound under `bayes`, below {LEAST_COVERAGE}", bayes[low])
    rare["target"] = np.where(rare.predictive.between(0.5, 2), "met", "MISSED")
    show("New values given under 1 in 1,000, per 1,000, and the share of flagged posteriors", rare)
