"""Where a probability can be exactly 0, and what that means for a trend's ratio."""

import math

import numpy as np

from xattrib._kernels.fits import layout, linear, targets
from xattrib._kernels.fits.descent import alone, descend
from xattrib._kernels.fits.layout import ARGUMENT, END, Problem, Target
from xattrib._kernels.fits.search import BOUND, NULL, Goal
from xattrib._runtime.compile import steering

AT_END = 1e-6  # of 1 + ξz, which cannot pass 0 where the threshold is one of the values
_PINNING = 1e4  # its square is how many times stiffer than the likelihood a pinned direction is


@steering
def may_end(problem: Problem, index: int, theta: np.ndarray) -> bool:
    """Whether the threshold could lie beyond an upper end point."""
    info, threshold = (
        problem.info[min(index, len(problem.info) - 1)],
        problem.terms[index, ARGUMENT],
    )
    if not info.has_shape or math.isinf(threshold):
        return False
    if problem.terms.shape[1] == 1 and not problem.info[0].anchor:
        return threshold >= info.highest - 1e-12
    return targets.term(problem, index, layout.RESIDUAL, theta) > 0.5


@steering
def never(problem: Problem, index: int) -> bool:
    """Whether a probability of 0 costs nothing, whatever the parameters."""
    info = problem.info[min(index, len(problem.info) - 1)]
    if info.counted:
        return info.events == 0
    return problem.terms[index, ARGUMENT] == np.inf


@steering
def _pin_change(problem: Problem, theta: np.ndarray, pinned: bool) -> None:
    """Keep the change between a trend's two climates as it is at θ, or free it again.

    With scale covariates, the change is kept only to first order.
    """
    vectors = problem.vectors
    direction = vectors[layout.PINNED]
    for index in range(2):
        targets.term(problem, index, layout.RESIDUAL, theta)
    for j in range(direction.size):
        direction[j] = vectors[layout.TERM, j] - vectors[layout.OTHER_TERM, j] if pinned else 0.0
    length = math.sqrt(linear.dot(direction, direction))
    for j in range(direction.size if length else 0):
        direction[j] *= _PINNING * math.sqrt(problem.info[0].count) / length


@steering
def is_rarer(problem: Problem, index: int, theta: np.ndarray) -> bool:
    """Whether a trend puts the threshold further out in this climate than in the other."""
    here = targets.term(problem, index, layout.RESIDUAL, theta)
    return here > targets.term(problem, 1 - index, layout.RESIDUAL, theta)


@steering
def ends_alone(
    problem: Problem, index: int, aim: float, start: np.ndarray, ended: np.ndarray
) -> bool:
    """Whether some fit of a trend within the aim has the event in the other climate only.

    At `ended` this climate lacks the event. Among the fits that make it the rarer climate, any
    path from one with the event to one without passes such a fit. The fits of no change border on
    those, so they are searched where `start` and `ended` do not settle it.
    """
    other = 1 - index
    starts_well = is_rarer(problem, index, start) and targets.term(problem, other, END, start) > 0
    ends_well = is_rarer(problem, index, ended)
    if ends_well and (starts_well or targets.term(problem, other, END, ended) > 0):
        return True
    unchanged = problem.vectors[layout.UNCHANGED]
    linear.copy(start, unchanged)
    no_change = Goal(NULL, Target(layout.RESIDUAL, 1.0, -1.0, False), -np.inf, -np.inf)
    if -descend(problem, no_change, unchanged)[0] < aim:
        return starts_well or (ends_well and not is_rarer(problem, index, start))
    has_event = targets.term(problem, index, END, unchanged) > AT_END
    if ends_well if has_event else starts_well:
        return True
    sign = 1.0 if has_event else -1.0
    _pin_change(problem, unchanged, True)
    across = Goal(BOUND, alone(END, index, sign), aim, sign * AT_END)
    crosses = descend(problem, across, unchanged)[0] <= across.enough
    _pin_change(problem, unchanged, False)
    linear.copy(unchanged, ended)
    return crosses


@steering
def reach_event(problem: Problem, theta: np.ndarray, height: float) -> float:
    """Move a trend's fit of no change to the best one that has the event, and return its height."""
    if targets.term(problem, 0, END, theta) > 0:
        return height
    _pin_change(problem, theta, True)
    reaching = -descend(problem, Goal(NULL, alone(END, 0, 1.0), -np.inf, -np.inf), theta)[0]
    _pin_change(problem, theta, False)
    return reaching if reaching > -np.inf else height
