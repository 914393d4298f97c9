r"""The least ψ in the region of fits whose log-likelihood is at least the aim.

That least is the lower bound of ψ, and the upper bound is the same for -ψ. In a large sample the
region is an ellipsoid, and one search finds it. In a small one it is not:

      shape
        ^     ___              A   The maximum, and the usual region around it.
        |    / A \___          B   An arm along which an end point nears the threshold. A
        |    \___    \             probability can fall to 0 there, beyond a local least at A.
        |        \__B_\        C   The edge at a shape of -1, which is a maximum of its own.
     -1 +---===C===----->          Its part of the region may or may not join the rest.
                     location

So a bound is searched from every mode inside the region, from the end of an arm, and, where the
region nears the edge, from its heaviest shape. The lowest that converges is the bound.
"""

import numpy as np

from xattrib._kernels.fits import end_points, layout, linear, targets
from xattrib._kernels.fits.descent import alone, confirmed, descend, load
from xattrib._kernels.fits.end_points import AT_END, may_end, never
from xattrib._kernels.fits.layout import END, MODES, Problem, Target
from xattrib._kernels.fits.search import BOUND, Goal
from xattrib._runtime.compile import steering

_CERTAIN = 3.7  # the log hazard at which a probability rounds to 1
_STAYED, _MOVED, _VANISHED = range(3)  # what a push does to a probability


@steering
def _push_down(
    problem: Problem, index: int, aim: float, start: np.ndarray, theta: np.ndarray
) -> tuple[int, bool]:
    """Move θ from the start to where one probability is lowest, if it is near 0 or 1.

    Return what that did, and whether a search that failed was on its way to a probability of 0.
    """
    linear.copy(start, theta)
    if never(problem, index):
        return _VANISHED, False
    if may_end(problem, index, theta):
        end, failed_at = descend(problem, Goal(BOUND, alone(END, index, 1.0), aim, AT_END), theta)
        in_doubt = failed_at <= 0 and end > AT_END
        if end <= AT_END:
            if not problem.info[0].must_reach:
                return _VANISHED, False
            if end_points.ends_alone(problem, index, aim, start, theta):
                return _VANISHED, False
            end = targets.term(problem, index, END, theta)
        went_far = AT_END < end < 0.5 * targets.term(problem, index, END, start)
        return _MOVED if went_far else _STAYED, in_doubt
    if targets.term(problem, index, layout.LOG_HAZARD, theta) > 1:  # too flat near 1 for a search
        push = Goal(BOUND, alone(layout.RESIDUAL, index, -1.0), aim, -np.inf)
        if targets.term(problem, index, END, theta) < 1e-3:  # it is 1, below a lower end point
            if descend(problem, Goal(BOUND, alone(END, index, -1.0), aim, -0.1), theta)[0] >= 0:
                return _STAYED, False
            push = Goal(BOUND, alone(layout.LOG_HAZARD, index, 1.0), aim, -np.inf)
        return _MOVED if descend(problem, push, theta)[0] < np.inf else _STAYED, False
    return _STAYED, False


@steering
def _lift_from_zero(
    problem: Problem, index: int, aim: float, start: np.ndarray
) -> tuple[bool, bool]:
    """Move the start to where one probability is above 0, so that a search has a slope to follow.

    Return whether there is such a point, and if not, whether a search that failed was nearer to it.
    """
    if not (may_end(problem, index, start) and targets.term(problem, index, END, start) < 1e-3):
        return True, False
    depth, failed_at = descend(problem, Goal(BOUND, alone(END, index, -1.0), aim, -0.1), start)
    return depth < 0, depth >= 0 and failed_at < depth


@steering
def _least_from(problem: Problem, goal: Goal, start: np.ndarray) -> tuple[float, float]:
    """As `descend`, for a ψ whose probabilities may be at or near 0 or 1."""
    target = goal.target
    weights = (target.first, target.second) if target.kind < layout.LEVEL else (0.0, 0.0)
    falling = int(weights[1] > 0)  # the probability that lowers ψ as it falls, if it has a weight
    rising = int(weights[1] < 0)
    best = unconverged = np.inf
    if weights[falling] > 0:
        pushed = problem.vectors[layout.CANDIDATE]
        outcome, in_doubt = _push_down(problem, falling, goal.aim, start, pushed)
        if outcome == _VANISHED:
            return -np.inf, np.inf
        if outcome == _MOVED:
            best, unconverged = descend(problem, goal, pushed)
        unconverged = -np.inf if in_doubt else unconverged
    if weights[rising] < 0:
        lifted, in_doubt = _lift_from_zero(problem, rising, goal.aim, start)
        if not lifted:
            return best, -np.inf if in_doubt else unconverged
    lowest, failed_at = descend(problem, goal, start)
    return min(best, lowest), min(unconverged, failed_at)


@steering
def _least_from_heavy_ends(problem: Problem, modes: np.ndarray, choice: int, goal: Goal) -> float:
    """The least ψ that searches reach from a heavy tail.

    A region that reaches a shape of -1 often has a second extreme at its far end.
    """
    start, best = problem.vectors[layout.START], np.inf
    for sample in range(len(modes)):
        spare = load(problem, modes, choice, start, True) - goal.aim
        loss_at_edge = modes[sample, 0, -1] - modes[sample, layout.EDGE, -1]
        at_top_mode = choice // MODES**sample % MODES == 0
        if at_top_mode and loss_at_edge < spare + 1:
            heavier = Goal(BOUND, alone(layout.SHAPE_ITSELF, sample, -1.0), goal.aim, -0.99)
            descend(problem, heavier, start)
            best = min(best, descend(problem, goal, start)[0])
    return best


@steering
def least(problem: Problem, modes: np.ndarray, target: Target, aim: float) -> float:
    """The least ψ at which the log-likelihood is at least `aim`, or NaN if that stays in doubt."""
    start = problem.vectors[layout.START]
    enough = (
        -_CERTAIN
        if target.kind == layout.LOG_HAZARD and target.first + target.second < 0
        else -np.inf
    )
    goal = Goal(BOUND, target, aim, enough)
    best = unconverged = np.inf
    for choice in range(MODES ** len(modes)):
        if best > enough and load(problem, modes, choice, start, True) > aim:
            lowest, failed_at = _least_from(problem, goal, start)
            best, unconverged = min(best, lowest), min(unconverged, failed_at)
            if best > enough:
                best = min(best, _least_from_heavy_ends(problem, modes, choice, goal))
    if target.kind == layout.LOG_P and abs(best) < 1e-11:  # both probabilities round to 1
        best = 0.0
    return confirmed(best, unconverged)
