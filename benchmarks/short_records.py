"""The coverage of `modified_lrt` beside `lrt` and `bayes`, for short records and rare events."""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import xattrib
from benchmarks.far_tail import PERIODS, SHAPES, answers, coverage, questions, show

TRIALS = 4000
METHODS = ["lrt", "modified_lrt", "bayes"]
PEAKS = xattrib.POT(quantile=0.8, exact=True)
CASES = {
    "gev, 30": ("gev", 30),
    "gev, 100": ("gev", 100),
    "trend, 30": ("gev trend", 30),
    "trend, 100": ("gev trend", 100),
    "80 peaks": (PEAKS, 400),
    "20 peaks": (PEAKS, 100),
}
UNMODIFIED = 131072


def simulate(case, shape, rng):
    law = stats.genextreme(-shape)
    model, size = CASES[case]
    ratio, change, level, _ = questions(model, law, size, rng, TRIALS)
    for quantity, answer in answers(ratio, change, level, law, METHODS).items():
        unmodified = (answer[0].status & UNMODIFIED != 0).mean("trial")
        unmodified = unmodified.transpose("interval_method", ...).values
        covered = coverage(*answer)
        for (i, method), (j, period) in itertools.product(enumerate(METHODS), enumerate(PERIODS)):
            lower, upper = covered[i, j]
            yield case, shape, quantity, method, period, lower, upper, unmodified[i, j]


def misses_target(row):
    if row.quantity == "ratio":
        return row.lower < 0.935 or row.upper < 0.92
    return not (0.935 <= row.lower <= 0.965 and 0.935 <= row.upper <= 0.965)


def main():
    warnings.filterwarnings("ignore", "The fit rests on")  # few peaks are what is being measured
    rng = np.random.default_rng(0)
    rows = [row for case in CASES for shape in SHAPES for row in simulate(case, shape, rng)]
    names = ["case", "shape", "quantity", "method", "period", "lower", "upper", "unmodified"]
    covered = pd.DataFrame(rows, columns=names)
    worst = covered.groupby(["case", "quantity", "method"], sort=False)[["lower", "upper"]].min()
    show("The worst coverage of each bound, over shapes and periods", worst.unstack(sort=False))
    modified = covered[covered.method == "modified_lrt"].drop(columns="method")
    shares = modified.groupby(["case", "shape"], sort=False).unmodified.max().unstack()
    show("The largest share of trials in which `modified_lrt` falls back to `lrt`", shares)
    show("Where `modified_lrt` misses its target", modified[modified.apply(misses_target, axis=1)])
