"""Average over the cells of regions: at once in memory, or chunk by chunk for dask.

Each chunk gives its own sums, so nothing is rechunked. Only the windows of the grid that hold the
regions are read.
"""

import functools
import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.area_sums_in_memory import weighted_sums
from xattrib._apply.cells import Dims, is_lazy
from xattrib._inputs.space.cell_weights import CellWeights
from xattrib._kernels.missing import Missing, working_type
from xattrib._runtime import threads

Window = tuple[slice, ...]


def means(variable: xr.Variable, space: Dims, weights: CellWeights, missing: Missing) -> Any:
    """The mean of each region, along the regions and then the dimensions outside `space`."""
    shape = tuple(variable.sizes[dim] for dim in space)
    dtype = working_type(variable.dtype)
    if weights.pending and not is_lazy(variable):
        variable = variable.chunk(dict.fromkeys(variable.dims, "auto"))
    axes = [variable.get_axis_num(dim) for dim in space]
    order = [*(axis for axis in range(variable.ndim) if axis not in axes), *axes]
    windows = _windows(weights.matrix, shape)
    covered = sum(math.prod(cut.stop - cut.start for cut in window) for window in windows)
    if isinstance(variable._data, np.ndarray) and 4 * covered > math.prod(shape):
        windows = [tuple(slice(0, size) for size in shape)]  # a window would have to be copied
    parts = []
    for window in windows:
        values = variable.isel(dict(zip(space, window, strict=True))).data.transpose(order)
        if is_lazy(variable):
            parts.append(_lazy_sums(values, weights, shape, window, missing))
        else:
            matrix = _split(
                weights.matrix, shape, window, [(n,) for n in values.shape[-len(axes) :]]
            )
            parts.append(
                weighted_sums(values, len(axes), matrix.item(), missing, threads.available())
            )
    sums = functools.reduce(operator.add, parts)
    if not is_lazy(variable):
        return _quotient(sums, dtype)
    import dask.array

    index = tuple(range(sums.ndim))
    return dask.array.blockwise(
        functools.partial(_quotient_of_chunk, dtype=dtype),
        *(index[1:], sums, index),
        token="xattrib-area-mean",
        meta=np.empty((0,) * (sums.ndim - 1), dtype),
    )


def _quotient(sums: np.ndarray, dtype: np.dtype) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # a region without a valid cell is 0 / 0
        return np.divide(sums[0], sums[1], out=np.empty(sums.shape[1:], dtype))


def _quotient_of_chunk(chunks: list[np.ndarray], dtype: np.dtype) -> np.ndarray:
    return _quotient(chunks[0], dtype)


def _windows(matrix: Any, shape: tuple[int, ...]) -> list[Window]:
    """Slices around the cells in use. A region across the grid's seam has one on either side."""
    cuts = []
    for places in np.unravel_index(matrix.indices, shape):
        used = np.flatnonzero(np.bincount(places)).tolist()
        steps = np.diff(used)
        ends = [(used[0], used[-1])]
        if steps.max(initial=0) > max((used[-1] - used[0]) / 2, 1):
            gap = int(steps.argmax())
            ends = [(used[0], used[gap]), (used[gap + 1], used[-1])]
        cuts.append([slice(first, last + 1) for first, last in ends])
    return list(itertools.product(*cuts))


def _split(
    matrix: Any, shape: tuple[int, ...], window: Window, chunks: Sequence[tuple[int, ...]]
) -> np.ndarray:
    """The columns of the matrix for each chunk of a window, in an array of objects."""
    places, columns = np.arange(math.prod(shape)).reshape(shape)[window], matrix.tocsc()
    edges = [np.cumsum([0, *sizes]) for sizes in chunks]
    blocks = np.empty([len(sizes) for sizes in chunks], object)
    for block in np.ndindex(blocks.shape):
        cut = tuple(slice(ends[i], ends[i + 1]) for ends, i in zip(edges, block, strict=True))
        blocks[block] = columns[:, places[cut].ravel()].tocsr()
    return blocks


def _split_pending(*factors: list[np.ndarray], weights: CellWeights, where: Any) -> np.ndarray:
    """The same, once lazy masks and weights are computed. Each comes as a list of one chunk."""
    return _split(weights.completed([chunks[0] for chunks in factors]), *where)


def _sums_of_chunk(values: np.ndarray, block: np.ndarray, missing: Missing) -> np.ndarray:
    sums = weighted_sums(values, block.ndim, block.item(), missing)
    return sums.reshape(sums.shape + (1,) * block.ndim)


def _lazy_sums(
    values: Any, weights: CellWeights, shape: tuple[int, ...], window: Window, missing: Missing
) -> Any:
    import dask.array

    rank = len(shape)
    where = (shape, window, values.chunks[-rank:])
    if weights.pending:
        factors = [factor.values.rechunk(-1).reshape(-1) for factor in weights.pending]
        blocks = dask.array.blockwise(
            functools.partial(_split_pending, weights=weights.without_values(), where=where),
            tuple(range(2, 2 + rank)),
            *itertools.chain.from_iterable((f, (-i,)) for i, f in enumerate(factors)),
            new_axes=dict(enumerate(values.numblocks[-rank:], start=2)),
            token="xattrib-area-weights",
            meta=np.empty((0,) * rank, object),
        ).rechunk(1)
    else:
        blocks = dask.array.from_array(_split(weights.matrix, *where), chunks=1)
    axes = tuple(range(2, 2 + values.ndim))
    parts = dask.array.blockwise(
        functools.partial(_sums_of_chunk, missing=missing),
        (0, 1, *axes),
        *(values, axes, blocks, axes[-rank:]),
        new_axes={0: 2, 1: weights.n_regions},
        adjust_chunks=dict.fromkeys(axes[-rank:], 1),
        align_arrays=False,
        token="xattrib-area-sums",
        meta=np.empty((0,) * (2 + values.ndim)),
    )
    return parts.sum(axes[-rank:])
