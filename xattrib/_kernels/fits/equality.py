"""The likelihood-ratio test of equal probabilities.

Its statistic is the root of the deviance of the best fit in which they are equal. That fit is
searched for directly. Where the region is irregular, the statistic is then checked against the
bounds: it is the least z at which the interval touches a ratio of 1.
"""

import math

import numpy as np

from xattrib._kernels.fits import bounds, end_points, layout, linear, targets
from xattrib._kernels.fits.descent import alone, confirmed, descend, load
from xattrib._kernels.fits.end_points import AT_END, may_end, never
from xattrib._kernels.fits.layout import END, MODES, Problem, Target
from xattrib._kernels.fits.maximum import widen
from xattrib._kernels.fits.search import BOUND, NULL, Goal
from xattrib._runtime.compile import steering

_HOPELESS = 5.0  # log-likelihood below the best null, at which a search for another gives up
_DECISIVE = 6.0  # a test statistic beyond this is not worth confirming


@steering
def _null(problem: Problem, modes: np.ndarray, target: Target, floor: float) -> float:
    """The greatest log-likelihood at which ψ is 0, if that is above the floor.

    The θ of any point above the floor goes to the EQUAL slot.
    """
    theta, width = problem.vectors[layout.CANDIDATE], modes.shape[2] - 1
    for choice in range(MODES ** len(modes)):
        if load(problem, modes, choice, theta, True) <= floor:
            continue
        for index in range(2 if target.kind == layout.LOG_HAZARD else 0):
            end = targets.term(problem, index, END, theta)
            at = targets.first_parameter(problem, index)
            if end < 0.05:  # start with the threshold inside the distribution
                widen(problem.info[at // width], theta[at : at + width], 0.9 / (1 - end))
        # An end point is moved from a maximum, so its search only loses height. Others may climb.
        give_up = floor - _HOPELESS if target.kind == END else -np.inf
        height = -descend(problem, Goal(NULL, target, give_up, -np.inf), theta)[0]
        if height > floor and problem.info[0].must_reach:
            height = end_points.reach_event(problem, theta, height)
        if height > floor:
            floor = height
            linear.copy(theta, problem.vectors[layout.EQUAL])
    return floor


@steering
def z_at_zero(
    problem: Problem, modes: np.ndarray, target: Target, height: float, z: float
) -> float:
    """The root of the deviance at which the bound of ψ reaches 0, which it does by `z`."""
    low = 0.0
    for step in range(40):
        # Most often the bound only just reaches 0 at z, which one search confirms.
        middle = min(z - 1e-3, 40.0) if step == 0 else (low + z) / 2
        if middle <= 0 or z - low < 2e-3 or low == 40:
            break
        least = bounds.least(problem, modes, target, height - middle * middle / 2)
        if math.isnan(least):
            return z if z < np.inf else np.nan
        low, z = (low, middle) if least <= 0 else (middle, z)
    return z


@steering
def _rivals(problem: Problem, modes: np.ndarray, height: float) -> int:
    """How many choices of modes are higher than this."""
    count = 0
    for choice in range(MODES ** len(modes)):
        count += load(problem, modes, choice, problem.vectors[layout.START], False) > height
    return count


@steering
def test(problem: Problem, modes: np.ndarray, top: int) -> float:
    """The signed root of the deviance of equal probabilities."""
    theta = problem.vectors[layout.START]
    height = load(problem, modes, top, theta, False)
    load(problem, modes, top, problem.vectors[layout.EQUAL], True)
    logs = (
        -np.inf if never(problem, 0) else targets.reported(problem, 0, layout.LOG_P, theta),
        -np.inf if never(problem, 1) else targets.reported(problem, 1, layout.LOG_P, theta),
    )
    if not abs(logs[0] - logs[1]) > 1e-11:
        return 0 * (logs[0] - logs[1])
    sign, higher = (1.0, 0) if logs[0] > logs[1] else (-1.0, 1)
    equal = -np.inf
    simple = max(logs) < -0.1 and top == 0  # far from 1, and off the edge
    if len(modes) == 1:  # one distribution, so equal residuals do, and they are nearly linear
        equal = _null(problem, modes, Target(layout.RESIDUAL, 1.0, -1.0, False), equal)
    ends = not problem.info[0].must_reach and may_end(problem, higher, theta)
    if ends and equal > -np.inf and simple:  # it matters only if it can at that height
        nearest = descend(problem, Goal(BOUND, alone(END, higher, 1.0), equal, AT_END), theta)
        ends = not AT_END < confirmed(*nearest) < np.inf
    if ends:  # on its way to 0, it passes the lower probability
        equal, simple = _null(problem, modes, alone(END, higher, 1.0), equal), False
    if len(modes) > 1:
        equal = _null(problem, modes, Target(layout.LOG_HAZARD, 1.0, -1.0, False), equal)
    z = math.sqrt(2 * max(height - equal, 0.0))
    if z == np.inf or (z < _DECISIVE and (not simple or _rivals(problem, modes, equal) > 1)):
        z = z_at_zero(problem, modes, Target(layout.LOG_P, sign, -sign, False), height, z)
    return sign * z


@steering
def test_of_levels(problem: Problem, modes: np.ndarray, top: int) -> float:
    """The signed root of the deviance of equal levels, which make a ratio at a period 1."""
    theta = problem.vectors[layout.START]
    height = load(problem, modes, top, theta, False)
    load(problem, modes, top, problem.vectors[layout.EQUAL], True)
    gap = targets.term(problem, 0, layout.LEVEL, theta)
    gap -= targets.term(problem, 1, layout.LEVEL, theta)
    if gap == 0:
        return 0.0
    # The weight takes the units out of ψ, and makes it positive at the estimate.
    weight = np.sign(gap) / abs(problem.vectors[layout.TERM, layout.ALPHA])
    difference = Target(layout.LEVEL, weight, -weight, False)
    equal = _null(problem, modes, difference, -np.inf)
    z = math.sqrt(2 * max(height - equal, 0.0))
    if z == np.inf or (z < _DECISIVE and _rivals(problem, modes, equal) > 1):
        z = z_at_zero(problem, modes, difference, height, z)
    return np.sign(gap) * problem.info[0].sign * z
