"""The likelihood-ratio bounds of the shape, which may be an end of its range.

A search towards a shape of -1 would slide on to the edge, so this profile is traced instead.
"""

import numpy as np

from xattrib._kernels.fits import layout, linear, search
from xattrib._kernels.fits.layout import MODES, SHAPE, Problem
from xattrib._kernels.fits.maximum import climb, take_shape
from xattrib._runtime.compile import steering

_STRIDE = 0.1
_HALVINGS = 10


@steering
def bound(problem: Problem, modes: np.ndarray, aim: float, direction: float) -> float:
    """The furthest shape in this direction, 1 or -1, whose log-likelihood reaches the aim."""
    theta, inside, inside_height = problem.vectors[layout.CANDIDATE], -2 * direction, np.nan
    for slot in range(MODES):
        if modes[slot, -1] > aim and direction * modes[slot, SHAPE] > direction * inside:
            inside, inside_height = modes[slot, SHAPE], modes[slot, -1]
            linear.copy(modes[slot], theta)
    outside = outside_height = np.nan
    halvings = 0
    while inside != direction and halvings < _HALVINGS:
        if np.isnan(outside):  # stride outwards, but never on to the edge, which is below the aim
            shape = min(max(inside + direction * _STRIDE, (inside - 1) / 2), 1.0)
            halvings += shape < -1 + 1e-6
        else:
            shape, halvings = (inside + outside) / 2, halvings + 1
        take_shape(problem, theta, shape)
        top = climb(problem, search.AT_FIXED_SHAPE, theta)
        if top.likelihood >= aim:
            inside, inside_height = shape, top.likelihood
        elif top.outcome == search.FAILED:
            return np.nan
        else:
            outside, outside_height = shape, top.likelihood
    if np.isnan(outside):
        return direction
    return inside + (outside - inside) * (inside_height - aim) / (inside_height - outside_height)
