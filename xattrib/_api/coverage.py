"""How the intervals for counts behave, summed exactly over the outcomes."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xattrib._api.risk_ratio import risk_ratio_from_counts
from xattrib._fitting import coverage as exact
from xattrib._inputs.space.grids import Grid
from xattrib._results import building
from xattrib._runtime.progress import Progress
from xattrib._terms import limits, settings
from xattrib._terms.methods import COUNTS, Bootstrap, MethodArgument, choose_methods
from xattrib._terms.quantities import METHOD_DIM


def coverage(
    method: MethodArgument,
    n: int | Sequence[int],
    risk_ratio: float | Sequence[float],
    probability: float | Sequence[float],
    *,
    n_counterfactual: int | None = None,
    confidence_level: float = 0.90,
) -> xr.Dataset:
    """How often an interval for counts holds the true ratio, summed exactly over the outcomes.

    Parameters
    ----------
    method, n, risk_ratio, probability
        The method, the members in each ensemble, the true ratio and the factual probability.
        Each may be a list, which becomes a dimension (``interval_method`` for the first).
    n_counterfactual
        The counterfactual ensemble's size, if it is not ``n``.
    confidence_level
        Of the two-sided interval: at 0.90, each bound should cover 95% of the time.

    Returns
    -------
    xarray.Dataset
        ``undefined`` is the probability of 0/0 or of no interval. ``coverage_lower``,
        ``coverage_upper`` and ``median_lower`` are conditional on neither happening. ``power`` is
        the plain probability that the interval excludes 1 on the true side. At a ratio of 1, it is
        the probability of a false increase.

    Examples
    --------
    >>> study = xattrib.coverage("koopman", 100, 1, 0.1)
    >>> round(float(study.coverage_lower), 3)
    0.949
    """
    methods = choose_methods(method, COUNTS)
    confidence = settings.confidence(confidence_level)
    arguments = {"n": n, "risk_ratio": risk_ratio, "probability": probability}
    axes = {name: settings.numbers_of(value, name) for name, value in arguments.items()}
    sizes = [settings.whole(size, "n", 1) for size in axes["n"]]
    if n_counterfactual is not None:
        n_counterfactual = settings.whole(n_counterfactual, "n_counterfactual", 1)
    methods.check_size(max(*sizes, n_counterfactual or 0))
    limits.check_memory(16 * math.prod(map(len, axes.values())))
    scenarios = list(itertools.product(axes["risk_ratio"], axes["probability"]))
    for scenario in scenarios:
        exact.check_scenario(*scenario)
    runs = [(chosen, size, n_counterfactual or size) for chosen in methods.chosen for size in sizes]
    for (chosen, size, other_size), scenario in itertools.product(runs, scenarios):
        exact.check_work(chosen, size, other_size, scenario)
    intervals = functools.partial(risk_ratio_from_counts, confidence_level=confidence.level)
    by_run = []
    with Progress("Coverage", len(runs)) as progress:
        for run in runs:
            by_run.append(exact.figures(intervals, *run, scenarios))
            progress.advance()
    figures = np.array(by_run)
    listed = [name for name, value in arguments.items() if np.ndim(value)]
    figures = figures.reshape(len(methods.chosen), *(len(axes[name]) for name in listed), -1)
    labels = axes | {"n": sizes}
    coords = {
        name: xr.Variable(name, labels[name])
        if name in listed
        else xr.Variable((), labels[name][0])
        for name in reversed(arguments)
    }
    for name, long_name in zip(
        arguments, ("members", "true risk ratio", "factual probability"), strict=True
    ):
        coords[name].attrs = {"long_name": long_name, "units": "1"}
    dims = (METHOD_DIM, *listed)
    variables = {name: xr.Variable(dims, figures[..., i]) for i, name in enumerate(exact.NAMES)}
    used = {"n_counterfactual": n_counterfactual}
    return building.build(
        variables, Grid(), used, methods=methods, confidence=confidence, coords=coords
    )


def ensemble_size(
    risk_ratio: float,
    probability: float,
    *,
    method: str | Bootstrap = "koopman",
    power: float = 0.8,
    confidence_level: float = 0.90,
) -> int:
    """The fewest members in each ensemble at which the interval excludes 1 with this power.

    ``probability`` is the factual one. Power rises with the size in a sawtooth, so a slightly
    larger ensemble can fall just short again: :func:`coverage` shows it.

    Examples
    --------
    >>> xattrib.ensemble_size(2, 0.2)
    154
    """
    methods = choose_methods(method, COUNTS)
    if methods.listed:
        raise TypeError("ensemble_size takes one method. Call it once for each.")
    confidence = settings.confidence(confidence_level)
    power = settings.fraction(power, "power", 0.8)
    exact.check_scenario(risk_ratio, probability)
    if risk_ratio == 1:
        raise ValueError("No ensemble can tell a risk_ratio of 1 from 1. Give the ratio to detect.")
    intervals = functools.partial(risk_ratio_from_counts, confidence_level=confidence.level)
    scenario = float(risk_ratio), float(probability)
    return exact.least_size(intervals, methods, confidence, scenario, power)
