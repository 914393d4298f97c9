"""The weighted sums of an array in memory, in one pass in the order of its memory."""

import math
from typing import Any

import numpy as np

from xattrib import _kernels as kernels
from xattrib._kernels import missing_codes
from xattrib._kernels.missing import FLOAT_FILL, Missing, cleaned, working_type
from xattrib._runtime import threads

_JOB_VALUES = 2**21  # that a thread takes, or copies, at a time
_INNER_STEPS = 2**13  # whose sums stay in the cache


def _runs(matrix: Any) -> np.ndarray:
    """The stretches of neighbouring cells in each row of a CSR matrix, as the kernels take them."""
    regions = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    cells = matrix.indices
    first = np.flatnonzero((np.diff(cells, prepend=-2) != 1) | (np.diff(regions, prepend=-1) != 0))
    return np.stack([regions[first], cells[first], first, np.diff(first, append=len(cells))], 1)


def _markers(missing: Missing) -> list[float]:
    return [marker for marker in missing.markers if marker != FLOAT_FILL]


def _rule(missing: Missing, dtype: np.dtype) -> tuple[Any, ...] | None:
    """A rule of at most one marker as the kernels take it, or None if they know it already."""
    markers = _markers(missing)
    if not Missing(tuple(markers), missing.low, missing.high):
        return None
    with np.errstate(over="ignore"):
        return tuple(map(dtype.type, (missing.low, missing.high, *(markers or [FLOAT_FILL]))))


def _summed(
    values: np.ndarray, runs: np.ndarray, matrix: Any, usual: Any, rule: Any, n_threads: int
) -> np.ndarray:
    """For contiguous values of the shape (outer, cell, inner)."""
    outer, _, inner = values.shape
    sums = np.zeros((2, matrix.shape[0], outer, inner))
    values = values.view()
    values.flags.writeable = False  # so that one compiled version serves all arrays
    shared = (runs, matrix.data, tuple(map(values.dtype.type, (*usual, FLOAT_FILL))), rule)

    def add(piece: threads.Piece) -> None:
        rows, steps = range(*piece[0].indices(outer)), range(*piece[1].indices(inner))
        if inner == 1:
            flat = values.reshape(outer, -1)
            kernels.area_sums.cells_last(flat, *shared, rows.start, rows.stop, sums)
            return
        for row in rows:
            kernels.area_sums.cells_first(values, *shared, row, steps.start, steps.stop, sums)

    tile = threads.tile_shape((outer, inner), max(_JOB_VALUES // matrix.nnz, 1))
    tile[1] = threads.tile_shape([inner], _INNER_STEPS)[0]
    threads.run(add, threads.pieces((outer, inner), tile), n_threads)
    return sums


def _sums_within(
    values: np.ndarray, rank: int, matrix: Any, missing: Missing, usual: Any, n_threads: int
) -> np.ndarray:
    """As `weighted_sums`, but a value outside the usual span makes its sum of weights NaN."""
    kept = values.ndim - rank
    shape = (2, matrix.shape[0], *values.shape[:kept])
    dtype = working_type(values.dtype)
    by_stride = sorted(range(values.ndim), key=lambda axis: -abs(values.strides[axis]))
    space = [axis for axis in by_stride if axis >= kept]
    if space != sorted(space):
        places = np.arange(matrix.shape[1]).reshape(values.shape[kept:])
        matrix = matrix[:, places.transpose([axis - kept for axis in space]).ravel()]
        matrix.sort_indices()
    runs, others = _runs(matrix), [axis for axis in by_stride if axis < kept]
    finest = min((abs(values.strides[a]) for a in space if values.shape[a] > 1), default=0)
    n_outer = sum(abs(values.strides[axis]) >= finest for axis in others)
    layout = [*others[:n_outer], *space, *others[n_outer:]]

    def sums_of(part: np.ndarray, rule: Any, n_threads: int) -> np.ndarray:
        outer, inner = part.shape[:n_outer], part.shape[n_outer + rank :]
        flat = part.reshape(math.prod(outer), -1, math.prod(inner))
        sums = _summed(flat, runs, matrix, usual, rule, n_threads)
        sums = sums.reshape(shape[:2] + outer + inner)
        return sums.transpose(0, 1, *(2 + np.argsort(others)))

    whole = values.transpose(layout)
    is_plain = type(values) is np.ndarray and values.dtype == dtype and values.flags.aligned
    if is_plain and whole.flags.c_contiguous and len(_markers(missing)) < 2:
        return sums_of(whole, _rule(missing, dtype), n_threads)
    result = np.empty(shape)

    def add_copy(piece: threads.Piece) -> None:
        copy = cleaned(values[piece].transpose(layout), missing, dtype)
        result[:, :, *piece] = sums_of(copy, None, 1)

    tile = threads.tile_shape(shape[2:], max(_JOB_VALUES // matrix.shape[1], 1))
    threads.run(add_copy, threads.pieces(shape[2:], tile), n_threads)
    return result


def weighted_sums(
    values: np.ndarray, rank: int, matrix: Any, missing: Missing, n_threads: int = 1
) -> np.ndarray:
    """The sums of weight × value and of the weights, as (2, region, ...).

    The last `rank` axes of the values are the cells, which are the columns of the sparse matrix.
    """
    if not (matrix.nnz and values.size):
        return np.zeros((2, matrix.shape[0], *values.shape[: values.ndim - rank]))
    no_codes = missing_codes.span_without(values, missing)
    sums = _sums_within(values, rank, matrix, missing, no_codes, n_threads)
    if not np.isnan(sums[1]).any():
        return sums
    missing_codes.warn_if_any(values, missing)
    return _sums_within(values, rank, matrix, missing, (-np.inf, np.inf), n_threads)
