"""Replace each rounded value by a draw from the fitted law, within the interval that it stands for.

Under the true law such draws are an unrounded sample of it (Dunn and Smyth 1996), so the tests need
no table of their own. The law is unknown, so drawing and fitting alternate, as in stochastic EM.
Each round takes new random numbers: a fit that met the same ones again would chase their noise.
"""

import zlib
from collections.abc import Iterator

import numpy as np
from scipy import special

from xattrib._kernels.checks import residuals
from xattrib._kernels.design import Design, Sample
from xattrib._kernels.fits import formulas
from xattrib._kernels.fits.batches import Fits
from xattrib._kernels.fits.layout import SHAPE

_ROUNDS = 10
# For the fits that draw. Without it, each round pulls a short record's end point further in.
_SHAPE_PRIOR = 0.0, 0.2
_SLACK = 0.01  # in steps, by which a level may miss a recorded value and still be on it


def _shares(values: np.ndarray) -> Iterator[np.ndarray]:
    """A uniform number for each value in every round, seeded by the ranks of its cell's values.

    So units and chunks change nothing, and the cells of a map do not share one lucky draw.
    """
    present, streams = ~np.isnan(values), []
    for row, used in zip(values, present, strict=True):
        ranks = np.unique(row[used], return_inverse=True)[1].astype("<i8")
        streams.append((np.random.default_rng(zlib.crc32(ranks.tobytes())), ranks.size))
    while True:
        shares = np.full(values.shape, np.nan)
        shares[present] = np.concatenate([rng.random(size) for rng, size in streams])
        yield shares


def _move_levels_to_edges(sample: Sample, cells: np.ndarray, step: np.ndarray) -> None:
    """Move each level to where the interval of the least value beyond it begins. Peaks stay so."""
    levels = sample.level[:, None] if sample.levels is None else sample.levels
    for cell, width in zip(cells, step, strict=True):
        values, level = sample.table[cell, 0], levels[cell]
        is_peak = values > level
        recorded = np.unique(values[is_peak])
        nearest = recorded.take(np.searchsorted(recorded, level, "right"), mode="clip")
        steps = np.ceil((nearest - level) / width - _SLACK)
        level[:] = nearest - width * (np.where(nearest > level, steps.clip(1), steps) - 0.5)
        values[:] = np.where(is_peak, values, np.minimum(values, level))


def _intervals(design: Design, values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """`[end, cell, position]`: what the values stand for, turned as they are."""
    half = step[:, None] / 2
    if not design.model.logged:
        return np.stack([values - half, values + half])
    recorded = np.exp(design.sign * values)
    half = np.minimum(half, recorded / 2)
    return np.sort(design.turned(np.stack([recorded - half, recorded + half])), 0)


def _places(fits: Fits, ends: np.ndarray, covariates: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Where each draw lies in its interval, from 0 to 1, with this share of the chance below it.

    Where there is no fit, or it gives the interval no chance, the draw is even.
    """
    model = fits.samples[0].design.model
    low, high = (residuals.standardised(fits, end, covariates) for end in ends)
    first, last = residuals.hazards(fits, low), residuals.hazards(fits, high)
    if model.of_peaks:  # the hazard is the expected number of peaks beyond
        z = -np.log(first + shares * (last - first))
    else:
        first, last = -np.expm1(-first), -np.expm1(-last)
        z = formulas.of(model).variate(first + shares * (last - first))
    if model.has_shape:
        z = z * special.exprel(fits.theta[0, :, SHAPE, None] * z)
    return np.where(first > last, ((z - low) / (high - low)).clip(0, 1), shares)


def _of_cells(sample: Sample, cells: np.ndarray) -> Sample:
    by_cell = ("table", "level", "priors", "levels", "level_slopes", "status")
    arrays = {name: getattr(sample, name) for name in by_cell}
    return sample._replace(**{name: a[cells] for name, a in arrays.items() if a is not None})


def _is_too_coarse(design: Design, values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Whether the values span so few steps that the law's parameters can match every count."""
    recorded = np.exp(design.sign * values) if design.model.logged else values
    span = (np.nanmax(recorded, -1) - np.nanmin(recorded, -1)) / step
    parameters = 2 + design.model.has_shape - design.model.of_peaks  # peaks have no location
    return span.round() <= parameters


def redraw(sample: Sample, cells: np.ndarray, step: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Redraw these cells in place, and return which of them are rounded too coarsely for a test.

    Each needs its `step`, and a fit as it stands. `order` has the positions in order of time.
    """
    if sample.design.model.of_peaks:
        _move_levels_to_edges(sample, cells, step)
        tested, _, positions = residuals.peaks(_of_cells(sample, cells), order)
    else:
        tested = sample.table[cells][..., order]
        positions = np.broadcast_to(order, tested[:, 0].shape)
    values, covariates = tested[:, 0], tested[:, 1:]
    ends, shares = _intervals(sample.design, values, step), _shares(values)
    rows, ranks = np.nonzero(~np.isnan(values))
    slots = cells[rows], 0, positions[rows, ranks]

    def write(places: np.ndarray) -> None:
        sample.table[slots] = (ends[0] + places * (ends[1] - ends[0]))[rows, ranks]

    priors = np.tile([0, np.inf], (len(cells), 1 + sample.covariates, 1))
    priors[:, 0] = _SHAPE_PRIOR
    write(next(shares))
    for _ in range(_ROUNDS):
        drawn = _of_cells(sample, cells)
        fits = Fits([drawn._replace(priors=priors) if sample.design.model.has_shape else drawn])
        write(_places(fits, ends, covariates, next(shares)))
    return _is_too_coarse(sample.design, values, step)


def refit_excesses(design: Design, fitted: residuals.Residuals, cells: np.ndarray) -> None:
    """Judge these cells' peaks, in place, by a fit to their standardised excesses alone.

    In a trend, rounding makes the level a staircase. The number of peaks on each stair then helps
    to set the scale, and the excesses fit less closely than the table of A² expects.
    """
    variates = -np.log(fitted.beyond[cells])
    excesses = variates * special.exprel(fitted.shape[cells, None] * variates)
    order = np.arange(excesses.shape[1])
    table, starts = excesses[:, None], np.append(order, order.size)
    alone = Sample(Design(design.model, design.event), table, np.zeros(len(cells)), starts)
    refitted = residuals.of(alone, order)
    kept = ~np.isnan(refitted.shape) & (refitted.size == fitted.size[cells])
    cells, width = cells[kept], refitted.below.shape[1]
    fitted.below[cells, :width] = refitted.below[kept]
    fitted.beyond[cells, :width] = refitted.beyond[kept]
    fitted.shape[cells] = refitted.shape[kept]
