"""Find the step that values were rounded to, and spread tied ones over that interval.

A long record may mix two precisions, such as tenths and whole degrees Fahrenheit. The coarse one
shows as *heaps*: values that are far more common than their two neighbours.
"""

import numpy as np

from xattrib._kernels.quantiles import Sorted

_FEWEST_HEAPS = 3
# Rounding repeats many different values, unlike dry days or the chance ties of single precision.
_FEWEST_REPEATED, _LEAST_SHARE_REPEATED = 2, 0.1


def tied_cells(values: np.ndarray) -> np.ndarray:
    """The rows of `[cell, position]` that hold some value twice."""
    ranked = np.sort(values)
    return np.flatnonzero((ranked[:, 1:] == ranked[:, :-1]).any(-1))


def distinct(values: np.ndarray) -> np.ndarray:
    """How many different values each row holds."""
    return 1 + (np.diff(np.sort(values)) > 0).sum(-1)


def _ties(ranked: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each value's place in its tie, and the sizes of that tie, the one below and the one above.

    At either end, a tie stands in for the neighbour that it lacks.
    """
    ranks, last = np.arange(ranked.shape[1]), (~np.isnan(ranked)).sum(-1, keepdims=True) - 1
    edges = np.pad(ranked[:, 1:] != ranked[:, :-1], ((0, 0), (1, 1)), constant_values=True)
    first = np.maximum.accumulate(np.where(edges[:, :-1], ranks, 0), -1)
    ends = np.where(edges[:, 1:], ranks + 1, ranks.size)
    after = np.minimum.accumulate(ends[:, ::-1], -1)[:, ::-1]
    size = after - first
    below, above = (np.take_along_axis(size, at.clip(0, last), -1) for at in (first - 1, after))
    return ranks - first, size, below, above


def _heaped(
    place: np.ndarray, size: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """Which values lie in a heap, in the cells with enough heaps to show a second precision."""
    usual = (below + above) // 2
    heaped = (size > 2 * np.maximum(below, above)) & ((size - usual) ** 2 > 4 * (size + usual))
    return heaped & ((heaped & (place == 0)).sum(-1, keepdims=True) >= _FEWEST_HEAPS)


def step(values: np.ndarray) -> np.ndarray:
    """What each cell's values were rounded to, or NaN unless they show one such precision.

    It is the median gap between distinct values. A gap counts as often as the rarer of its two
    values occurs, because a sparse tail skips steps.
    """
    ranked = np.sort(values)
    place, size, below, above = _ties(ranked)
    repeated = (place == 1).sum(-1)
    is_rounded = repeated >= np.maximum(_FEWEST_REPEATED, _LEAST_SHARE_REPEATED * distinct(ranked))
    is_rounded &= ~_heaped(place, size, below, above).any(-1)
    following = np.minimum(np.arange(ranked.shape[1]) - place + size, ranked.shape[1] - 1)
    gaps = np.take_along_axis(ranked, following, -1) - ranked
    median = Sorted(np.where((gaps > 0) & (place < above), gaps, np.nan)).quantile(0.5)[:, 0]
    return np.where(is_rounded & np.isfinite(median), median, np.nan)


def _median_gap(ranked: np.ndarray) -> np.ndarray:
    gaps = np.diff(ranked)
    return np.nan_to_num(Sorted(np.where(gaps > 0, gaps, np.nan)).quantile(0.5), posinf=0)


def spread(values: np.ndarray, order: np.ndarray, *, sloped: bool, positive: bool) -> np.ndarray:
    """The values `[cell, position]`, with each tie spread over its interval of rounding.

    That interval is as wide as the median gap between distinct values.

    What a heap has more than its neighbours is spread over the median gap between heaps. Tied
    values take their places in this `order` of the positions, which must be unrelated to time. They
    lie evenly, or with `sloped` as the density falls, which it does steeply in a tail. With
    `positive`, none crosses zero.
    """
    order = order[np.argsort(values[:, order], kind="stable")]
    ranked = np.take_along_axis(values, order, -1)
    place, size, below, above = _ties(ranked)
    usual = (below + above) // 2
    heaped = _heaped(place, size, below, above)
    share, width = (place + 0.5) / np.where(heaped, usual, size), _median_gap(ranked)
    if sloped:
        rate = np.log(above / below) / 2
        share = np.where((rate == 0) | (size == 1), share, np.log1p(share * np.expm1(rate)) / rate)
    if (coarse := heaped & (place >= usual)).any():
        share = np.where(coarse, (place - usual + 0.5) / (size - usual), share)
        width = np.where(coarse, _median_gap(np.sort(np.where(heaped, ranked, np.nan))), width)
    if positive:
        width = np.fmin(width, abs(ranked))
    result = np.empty_like(values)
    np.put_along_axis(result, order, ranked + width * (share - 0.5), -1)
    return result
