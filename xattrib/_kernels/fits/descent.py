"""Start searches from the modes of a fit, and judge what they find."""

import numpy as np

from xattrib._kernels.fits import layout, linear, search
from xattrib._kernels.fits.layout import END, MODES, SHAPE, Problem, Target
from xattrib._kernels.fits.maximum import step_inside, widen
from xattrib._kernels.fits.search import BOUND, CONVERGED, FAILED, Goal
from xattrib._runtime.compile import steering


@steering
def alone(kind: int, index: int, weight: float) -> Target:
    """A target of just one of the two terms."""
    return Target(kind, weight * (index == 0), weight * (index == 1), False)


@steering
def load(
    problem: Problem, modes: np.ndarray, choice: int, theta: np.ndarray, inside: bool
) -> float:
    """Set θ to one choice of a mode for each sample, and return their log-likelihood.

    The digits of `choice`, to the base MODES, name each sample's mode. With `inside`, an end point
    steps clear of the values, as a search needs.
    """
    width, height = modes.shape[2] - 1, 0.0
    for sample in range(len(modes)):
        mode = modes[sample, choice % MODES]
        linear.copy(mode, theta[sample * width : (sample + 1) * width])
        if inside:
            step_inside(problem.info[sample], theta[sample * width :])
        height += mode[-1]
        choice //= MODES
    return height


@steering
def _leave_edge(problem: Problem, theta: np.ndarray, sample: int) -> bool:
    """Free a shape of -1, since a search there often ends beside a better point."""
    width = theta.size // len(problem.info)
    parameters = theta[sample * width : (sample + 1) * width]
    if parameters[SHAPE] != -1:
        return False
    parameters[SHAPE] = -0.85
    widen(problem.info[sample], parameters, 0.999 / 0.85)  # the end point stays
    return True


@steering
def descend(problem: Problem, goal: Goal, theta: np.ndarray) -> tuple[float, float]:
    """The best value that searches from θ converge on, and the best of those that do not.

    A value is ψ for a bound, and -ℓ for a null. θ ends at the best point. After the first search,
    each sample that sits at a shape of -1 is freed in turn, and the search is repeated.
    """
    best = unconverged = np.inf
    best_theta = problem.vectors[layout.BEST]
    linear.copy(theta, best_theta)
    for freed in range(-1, len(problem.info)):
        if freed >= 0 and not _leave_edge(problem, theta, freed):
            continue
        end = search.search(problem, goal, theta, search.LONG_LEASH)
        is_trend_ratio = problem.info[0].must_reach != 0 and goal.target.kind == layout.LOG_P
        if end.outcome == FAILED and freed < 0 and is_trend_ratio:
            # Every ratio is near a fit whose end points both lie on the threshold, so such a fit
            # just outside the region draws the search out of it.
            linear.copy(best_theta, theta)
            end = search.search(problem, goal, theta, search.SHORT_LEASH)
        if goal.kind == BOUND:
            value = end.psi if end.likelihood > goal.aim - 1e-5 else np.inf
            if end.outcome == FAILED and (freed < 0 or value < np.inf):
                unconverged = min(unconverged, end.psi)
        else:
            value = -end.likelihood if abs(end.psi) < 1e-6 else np.inf
        if end.outcome == CONVERGED and value < best:
            best = value
            linear.copy(theta, best_theta)
        linear.copy(best_theta, theta)
        if best == np.inf or best <= goal.enough or (goal.target.kind == END and best < 0):
            break
    return best, unconverged


@steering
def confirmed(best: float, unconverged: float) -> float:
    """The best value, or NaN if a search that failed was on its way to a better one."""
    return np.nan if unconverged + 1e-4 * (abs(unconverged) + 1e-6) < best else best
