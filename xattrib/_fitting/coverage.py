"""Exact sums over the outcomes of two counts: an interval's coverage, and its power."""

import functools
import math
import numbers
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from xattrib._runtime.progress import Progress
from xattrib._terms import limits
from xattrib._terms.methods import (
    ChosenMethod,
    Methods,
)
from xattrib._terms.settings import Confidence

NAMES = ("coverage_lower", "coverage_upper", "median_lower", "undefined", "power")

Scenario = tuple[float, float]  # the true risk ratio and the factual probability
Intervals = Callable[..., xr.Dataset]  # `risk_ratio_from_counts`, at some confidence level


def check_scenario(ratio: Any, probability: Any) -> None:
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


def check_work(method: ChosenMethod, n: int, m: int, scenario: Scenario) -> None:
    """Refuse a scenario with more likely outcomes than the method can go through."""
    _limit(method).check(_outcomes(n, m, *scenario))


def figures(
    intervals: Intervals, method: ChosenMethod, n: int, m: int, scenarios: Sequence[Scenario]
) -> np.ndarray:
    """A row for each scenario: the figures in `NAMES`, and then the largest outcome's mass."""
    from scipy.stats import binom

    likely = _likely(n, [p for _, p in scenarios]), _likely(m, [p / r for r, p in scenarios])
    if len(scenarios) > 1 and math.prod(map(len, likely)) > _limit(method).most:
        return np.vstack([figures(intervals, method, n, m, [each]) for each in scenarios])
    x, y = map(np.array, likely)
    result = intervals(x[:, None], n, y, m, method.bootstrap or method.name)
    defined = (result.risk_ratio.notnull() & result.risk_ratio_lower.notnull()).values
    lower, upper = result.risk_ratio_lower.values[defined], result.risk_ratio_upper.values[defined]
    order = np.argsort(lower)
    rows = []
    for ratio, probability in scenarios:
        every = np.outer(binom.pmf(x, n, probability), binom.pmf(y, m, probability / ratio))
        mass = every[defined]
        conditional = [np.nan] * 3
        if (total := mass.sum()) > 0:
            median = lower[order[np.searchsorted(np.cumsum(mass[order]), total / 2)]]
            conditional = [mass[lower <= ratio].sum() / total, mass[upper >= ratio].sum() / total]
            conditional.append(median)
        power = mass[lower > 1 if ratio >= 1 else upper < 1].sum()
        rows.append([*conditional, every[~defined].sum(), power, every.max()])
    return np.array(rows)


def _first_reaching(reached: Callable[[int], bool], short: int, enough: int) -> int:
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if reached(middle) else (middle, enough)
    return enough


def _search_sizes(
    figures_at: Callable[[int], np.ndarray], power: float, guess: int, methods: Methods
) -> int:
    def reached(size: int) -> bool:
        return bool(figures_at(size)[-2] >= power)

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
        achieved, tooth = figures_at(size)[-2:]
        best = size if achieved >= power else best
        far = far + 1 if achieved < power - 3 * tooth else 0
    return _first_reaching(reached, max(best - stride, 0), best)


def least_size(
    intervals: Intervals, methods: Methods, confidence: Confidence, scenario: Scenario, power: float
) -> int:
    """The fewest members in each ensemble that give this power, for one method."""
    (chosen,) = methods.chosen
    ratio, probability = scenario

    @functools.cache
    def figures_at(size: int) -> np.ndarray:
        progress.advance()
        return figures(intervals, chosen, size, size, [scenario])[0]

    gap = math.asin(math.sqrt(probability)) - math.asin(math.sqrt(probability / ratio))
    guess = math.ceil((max(confidence.z + NormalDist().inv_cdf(power), 0.1) / gap) ** 2 / 2)
    methods.check_size(0.9 * guess)
    limit = limits.BOOTSTRAP_SIZE if chosen.bootstrap else limits.OUTCOMES
    limit.check(_outcomes(guess, guess, *scenario))
    with Progress("Ensemble sizes tried", math.inf) as progress:
        return _search_sizes(figures_at, power, guess, methods)
