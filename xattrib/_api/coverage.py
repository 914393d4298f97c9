"""How the intervals for counts behave, summed exactly over the outcomes."""

import functools
import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from xattrib._api.risk_ratio import risk_ratio_from_counts
from xattrib._inputs.space.grids import Grid
from xattrib._results import building
from xattrib._runtime.progress import Progress
from xattrib._terms import limits, settings
from xattrib._terms.methods import (
    COUNTS,
    Bootstrap,
    ChosenMethod,
    MethodArgument,
    Methods,
    choose_methods,
)
from xattrib._terms.quantities import METHOD_DIM

_NAMES = ("coverage_lower", "coverage_upper", "median_lower", "undefined", "power")


def _check_scenario(ratio: Any, probability: Any) -> None:
    for name, value in (("risk_ratio", ratio), ("probability", probability)):
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}.")
    if not 0 < ratio < math.inf:
        raise ValueError(f"risk_ratio must be positive and finite, such as 2, not {ratio}.")
    if not 0 < probability <= 1:
        raise ValueError(f"probability must lie between 0 and 1, such as 0.1, not {probability}.")
    if probability > ratio:
        raise ValueError(
            f"probability={probability} with risk_ratio={ratio} makes the counterfactual "
            f"probability {probability / ratio:g}, which is above 1. Lower the factual probability."
        )


def _likely(size: int, probabilities: Sequence[float]) -> range:
    """The counts that hold all but 1e-13 of the mass, at each of these probabilities."""
    from scipy.stats import binom

    first = binom.ppf(1e-13, size, probabilities).min()
    return range(max(int(first), 0), int(binom.isf(1e-13, size, probabilities).max()) + 1)


def _outcomes(n: int, m: int, ratio: float, probability: float) -> float:
    """About how many pairs of counts are likely: those within 7.3 standard deviations."""
    chances = (n, probability), (m, probability / ratio)
    return math.prod(1 + 14.6 * math.sqrt(size * p * (1 - p)) for size, p in chances)


def _limit(method: ChosenMethod) -> limits.Limit:
    return limits.BOOTSTRAP_COVERAGE if method.bootstrap else limits.OUTCOMES


def _study(
    method: ChosenMethod, n: int, m: int, scenarios: Sequence[tuple[float, float]], level: float
) -> np.ndarray:
    """For each (ratio, probability): the figures in `_NAMES`, then the largest outcome's mass."""
    from scipy.stats import binom

    likely = _likely(n, [p for _, p in scenarios]), _likely(m, [p / r for r, p in scenarios])
    if len(scenarios) > 1 and math.prod(map(len, likely)) > _limit(method).most:
        return np.vstack([_study(method, n, m, [scenario], level) for scenario in scenarios])
    x, y = map(np.array, likely)
    result = risk_ratio_from_counts(
        x[:, None], n, y, m, method.bootstrap or method.name, confidence_level=level
    )
    defined = (result.risk_ratio.notnull() & result.risk_ratio_lower.notnull()).values
    lower, upper = result.risk_ratio_lower.values[defined], result.risk_ratio_upper.values[defined]
    order = np.argsort(lower)
    figures = []
    for ratio, probability in scenarios:
        every = np.outer(binom.pmf(x, n, probability), binom.pmf(y, m, probability / ratio))
        mass = every[defined]
        conditional = [np.nan] * 3
        if (total := mass.sum()) > 0:
            median = lower[order[np.searchsorted(np.cumsum(mass[order]), total / 2)]]
            conditional = [mass[lower <= ratio].sum() / total, mass[upper >= ratio].sum() / total]
            conditional.append(median)
        power = mass[lower > 1 if ratio >= 1 else upper < 1].sum()
        figures.append([*conditional, every[~defined].sum(), power, every.max()])
    return np.array(figures)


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
        _check_scenario(*scenario)
    runs = [(chosen, size, n_counterfactual or size) for chosen in methods.chosen for size in sizes]
    for (chosen, size, other_size), scenario in itertools.product(runs, scenarios):
        _limit(chosen).check(_outcomes(size, other_size, *scenario))
    studies = []
    with Progress("Coverage", len(runs)) as progress:
        for run in runs:
            studies.append(_study(*run, scenarios, confidence.level))
            progress.advance()
    figures = np.array(studies)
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
    variables = {name: xr.Variable(dims, figures[..., i]) for i, name in enumerate(_NAMES)}
    used = {"n_counterfactual": n_counterfactual}
    return building.build(
        variables, Grid(), used, methods=methods, confidence=confidence, coords=coords
    )


def _first_reaching(reached: Callable[[int], bool], short: int, enough: int) -> int:
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if reached(middle) else (middle, enough)
    return enough


def _least_size(
    figures: Callable[[int], np.ndarray], power: float, guess: int, methods: Methods
) -> int:
    def reached(size: int) -> bool:
        return bool(figures(size)[-2] >= power)

    limit = methods.chosen[0].row.most
    most = limit.most if limit else math.inf
    short, enough = 0, int(min(guess, most))
    while not reached(enough):
        methods.check_size(enough + 1)
        short, enough = enough, int(min(enough * 1.15 + 1, most))
    size = best = _first_reaching(reached, short, enough)
    # A tooth is about as high as the likeliest outcome's mass. Look back for an earlier one that
    # reaches the target, until the power stays further below it than any tooth could.
    stride, far = max(1, best // 2000), 0
    while size > stride and far < 3:
        size -= stride
        found, tooth = figures(size)[-2:]
        best = size if found >= power else best
        far = far + 1 if found < power - 3 * tooth else 0
    return _first_reaching(reached, max(best - stride, 0), best)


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
    _check_scenario(risk_ratio, probability)
    if risk_ratio == 1:
        raise ValueError("No ensemble can tell a risk_ratio of 1 from 1. Give the ratio to detect.")
    (chosen,) = methods.chosen
    scenario = float(risk_ratio), float(probability)

    @functools.cache
    def figures(size: int) -> np.ndarray:
        progress.advance()
        return _study(chosen, size, size, [scenario], confidence.level)[0]

    gap = math.asin(math.sqrt(probability)) - math.asin(math.sqrt(probability / risk_ratio))
    guess = math.ceil((max(confidence.z + NormalDist().inv_cdf(power), 0.1) / gap) ** 2 / 2)
    methods.check_size(0.9 * guess)
    limit = limits.BOOTSTRAP_SIZE if chosen.bootstrap else limits.OUTCOMES
    limit.check(_outcomes(guess, guess, *scenario))
    with Progress("Ensemble sizes tried", math.inf) as progress:
        return _least_size(figures, power, guess, methods)
