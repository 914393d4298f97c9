"""Wang and Shan's inductive ranking of all outcomes, in one sweep down log R.

The ranked set S is a staircase: `height[x]` outcomes (x, 0), (x, 1), ... are in it. Bounds only
fall as S grows, so the sweep takes one short step of log R at a time. At the bottom, middle and top
of the step it holds P(S) on a grid of the nuisance probability, which is the larger of p_F and p_C
and is even in the arcsine of its root. Parabolas interpolate along the step and across the grid.
"""

import math
from statistics import NormalDist

import numpy as np

from xattrib._runtime.compile import inner, kernel
from xattrib._runtime.progress import Progress

Nodes = tuple[np.ndarray, np.ndarray, np.ndarray]  # masses[count, nuisance] at each node of a step
Scratch = tuple[np.ndarray, ...]

_BELOW = -1.0  # a trial limit that lies below this step
_TIE = 1e-11


@kernel
def _tabulate(start: np.ndarray, odds: np.ndarray, half: int, table: np.ndarray) -> None:
    """Fill the columns before `half` up from no events, and the others down from all events."""
    size = len(table) - 1
    for k in range(size + 1):
        factor = (size - k) / (k + 1)
        for part in range(2):
            row = table[size - k if part else k]
            for column in range(half if part else 0, start.size if part else half):
                g = np.uint64(column)
                row[g] = start[g]
                following = start[g] * odds[g] * factor
                start[g] = following if following > 1e-303 else 0.0  # subnormal numbers are slow


def _binomial(probabilities: np.ndarray, table: np.ndarray) -> None:
    """Masses as `table[count, probability]`. The first of each is 2^-1000 or more: no underflow."""
    rarer = np.minimum(probabilities, 1 - probabilities)
    half = int(np.count_nonzero(probabilities <= 0.5))
    _tabulate((1 - rarer) ** (len(table) - 1), rarer / (1 - rarer), half, table)


@kernel
def _ranked_mass(
    height: np.ndarray, of_x: np.ndarray, of_y: np.ndarray, below: np.ndarray, out: np.ndarray
) -> None:
    for g in range(out.size):
        out[g] = below[g] = 0.0
    y = 0
    for x in range(1, len(of_x)):
        while y < height[x]:
            for g in range(out.size):
                below[g] += of_y[y, g]
            y += 1
        for g in range(out.size if y else 0):
            out[g] += of_x[x, g] * below[g]


@inner
def _at(mass: np.ndarray, g: int, s: float) -> float:
    """Interpolate at the share s of the way up the step."""
    return (1 - s) * ((1 - 2 * s) * mass[0, g] + 4 * s * mass[1, g]) + s * (2 * s - 1) * mass[2, g]


@inner
def _vertex(left: float, middle: float, right: float) -> float:
    """The highest point, between the outer two, of the parabola through three values."""
    bend = 2 * middle - left - right
    if abs(right - left) >= 2 * bend:
        return max(left, middle, right)
    return middle + (right - left) ** 2 / (8 * bend)


@inner
def _crossing(mass: np.ndarray, g: int, s: float, rate: float) -> float:
    """The highest point up to s at which the peak around g is not above the rate."""
    other, value = 0.0, _vertex(_at(mass, g - 1, s), _at(mass, g, s), _at(mass, g + 1, s))
    if value <= rate:
        return s
    for turn in range(12):  # the secant method, from the two ends
        peak = _vertex(_at(mass, g - 1, other), _at(mass, g, other), _at(mass, g + 1, other))
        if turn == 0 and peak > rate:
            return _BELOW
        if abs(peak - rate) < 1e-13 * rate or peak == value:
            break
        closer = other + (rate - peak) * (s - other) / (value - peak)
        s, value, other = other, peak, min(max(closer, 0.0), 1.0)
    return other


@inner
def _limit(
    mass: np.ndarray, size: int, s: float, rate: float, now: np.ndarray
) -> tuple[float, int]:
    """The highest point up to s at which no peak is above the rate, and the last that was."""
    binding = 0
    for _ in range(100):
        worst, where = rate * (1 + 1e-12), 0
        for g in range(size):
            now[g] = _at(mass, g, s)
        for g in range(size - 2):
            left, middle, right = now[g], now[g + 1], now[g + 2]
            if (middle >= left) & (middle >= right) and _vertex(left, middle, right) > worst:
                worst, where = _vertex(left, middle, right), g + 1
        if not where:
            break
        s, binding = _crossing(mass, where, s, rate), where
        if s == _BELOW:
            break
    return s, binding


@inner
def _with(
    a: Nodes, x: int, b: Nodes, y: int, ranked: np.ndarray, first: int, size: int, out: np.ndarray
) -> None:
    """The mass of S with the outcome (x, y), along the grid from `first` on."""
    for node in range(3):
        for g in range(size):
            at = np.uint64(first + g)
            out[node, g] = ranked[node, at] + a[node][x, at] * b[node][y, at]


@kernel
def _rank(
    height: np.ndarray,
    waiting: np.ndarray,
    binding: np.ndarray,
    of_x: Nodes,
    of_y: Nodes,
    bands: np.ndarray,
    banded_by_x: bool,
    ranked: np.ndarray,
    bottom: float,
    top: float,
    rate: float,
    limits: np.ndarray,
    scratch: Scratch,
) -> None:
    """Rank every outcome whose limit lies in this step.

    Trial limits only fall, so an old one is a ceiling, and only the best candidate needs trying
    again: first at `binding[x]`, the peak that last limited it, and only then along its whole band.
    `waiting` holds a count, then the x of that many outcomes that have entered and have no limit
    yet. The joint limit of a tie can lie in a later step.
    """
    mass, trial, open_x, tried = scratch
    opened = 0
    for x in range(1, len(limits)):
        if height[x] < height[x + 1]:
            open_x[opened], tried[opened], trial[opened] = x, 0, 1.0
            opened += 1
    s, turn = 1.0, 0
    while True:
        turn += 2
        if waiting[0] > 1:
            s = _limit(ranked, ranked.shape[1], s, rate, mass[3])[0]
            if s == _BELOW:
                return
        for k in range(waiting[0]):
            x = waiting[1 + k]
            limits[x, height[x] - 1] = math.exp(bottom + s * (top - bottom))
        waiting[0], best = 0, _BELOW
        while opened:
            i, highest = opened - 1, trial[opened - 1]
            for k in range(opened - 1 if highest < 1 else 0):
                if trial[k] > highest:
                    i, highest = k, trial[k]
            if highest < best - _TIE:
                break
            x = open_x[i]
            y = height[x]
            first, stop = bands[x if banded_by_x else y, 0], bands[x if banded_by_x else y, 1]
            if tried[i] == turn:
                waiting[0] += 1
                waiting[waiting[0]], best, trial[i] = x, max(best, highest), _BELOW
            elif tried[i] == turn - 1:
                _with(of_x, x, of_y, y, ranked, first, stop - first, mass)
                trial[i], peak = _limit(mass, stop - first, highest, rate, mass[3])
                tried[i], binding[x] = turn, first + peak if peak else binding[x]
            else:
                _with(of_x, x, of_y, y, ranked, binding[x] - 1, 3, mass)
                trial[i], tried[i] = _crossing(mass, 1, min(s, highest), rate), turn - 1
            if trial[i] == _BELOW:
                opened -= 1
                open_x[i], tried[i], trial[i] = open_x[opened], tried[opened], trial[opened]
        if not waiting[0]:
            return
        s = best
        for k in range(waiting[0]):
            x = waiting[1 + k]
            y = height[x]
            first, stop = bands[x if banded_by_x else y, 0], bands[x if banded_by_x else y, 1]
            _with(of_x, x, of_y, y, ranked, first, stop - first, mass)
            for node in range(3):
                for g in range(stop - first):
                    ranked[node, np.uint64(first + g)] = mass[node, g]
            height[x] += 1
            for near in range(max(x - 1, 1), x + 1):
                if height[near] < height[near + 1] and (near == x or height[near] == y):
                    open_x[opened], tried[opened], trial[opened] = near, 0, s
                    binding[near] = binding[x]
                    opened += 1


def _bands(table: np.ndarray, negligible: float) -> np.ndarray:
    """The stretch of the grid in which each count has mass, with a point to spare on each side."""
    size = table.shape[1]
    held = table > negligible
    first, last = held.argmax(axis=1), size - 1 - held[:, ::-1].argmax(axis=1)
    return np.stack([np.maximum(first - 1, 0), np.minimum(last + 2, size)], axis=1)


def lower_limits(n: int, m: int, rate: float) -> np.ndarray:
    """The lower bound of every outcome, as `table[x, y]`."""
    # Steps and grid are set in standard errors. Small tables can afford fine ones.
    fineness = min(0.05, max(0.005, (n + m) / 4000))
    step = fineness * 1.645 / max(1.645, -NormalDist().inv_cdf(rate))
    # Aiming a little under the rate makes up for interpolation, so that coverage is never short.
    target = rate * (1 - 2 * fineness**3)
    intervals = math.ceil(math.pi * math.sqrt(n + m) / (2.5 * step))
    # One point past a probability of 1 mirrors the one before, so that 1 can be a peak.
    nuisance = np.sin(np.arange(intervals + 2) * (math.pi / 2 / intervals)) ** 2

    limits = np.zeros((n + 1, m + 1))
    height = np.zeros(n + 2, np.int64)
    height[n + 1] = m + 1
    waiting = np.zeros(n + 1, np.int64)
    binding = np.ones(n + 1, np.int64)
    ranked = np.empty((3, nuisance.size))
    scratch = np.empty((4, nuisance.size)), np.empty(n), *np.empty((2, n), np.int64)
    top = 0.01 - math.log(-math.expm1(math.log(rate) / m))  # above the limit of (n, 0)
    with Progress(f"Wang-Shan table for {n} and {m} members", n * (m + 1)) as progress:
        for above_1, larger, smaller in ((True, n, m), (False, m, n)):
            fixed = np.empty((larger + 1, nuisance.size))
            _binomial(nuisance, fixed)
            bands = _bands(fixed, 1e-10 * rate)
            moving = [np.empty((smaller + 1, nuisance.size)) for _ in range(3)]
            stale = 3
            while (top > 0 or not above_1) and (height[1] <= m or waiting[0]):
                error = max(math.sqrt(math.expm1(abs(top)) / smaller), 1 / smaller)
                bottom = top - step * min(error, 0.5)
                bottom = max(bottom, 0.0) if above_1 else bottom
                pair = (fixed,) * 3, tuple(moving)
                of_x, of_y = pair if above_1 else pair[::-1]
                for node, at in enumerate((bottom, (bottom + top) / 2, top)[:stale]):
                    _binomial(nuisance * math.exp(-abs(at)), moving[node])
                    _ranked_mass(height, of_x[node], of_y[node], scratch[0][0], ranked[node])
                before = height.sum()
                _rank(
                    height,
                    waiting,
                    binding,
                    of_x,
                    of_y,
                    bands,
                    above_1,
                    ranked,
                    bottom,
                    top,
                    target,
                    limits,
                    scratch,
                )
                progress.advance(int(height.sum() - before))
                top, ranked[2], stale = bottom, ranked[0], 2
                moving.reverse()
    return limits
