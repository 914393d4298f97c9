"""Count the events of one NumPy array, in the order that it lies in memory."""

import math
import threading
from typing import Any

import numpy as np

from xattrib import _kernels as kernels
from xattrib._kernels import missing_codes
from xattrib._kernels.missing import UNMARKED, Missing, cleaned, working_type
from xattrib._runtime import threads
from xattrib._terms.events import Event

_COPY_SIZE = 2**18  # values converted at a time, where the kernels cannot read them in place
_THREAD_SIZE = 2**19  # values that make another thread worth waking


def count_array(
    values: np.ndarray,
    thresholds: np.ndarray,
    event: Event,
    missing: Missing = UNMARKED,
    dtype: Any = np.int64,
    n_threads: int = 1,
) -> np.ndarray:
    """Count `values[*cell, *sample]` against `thresholds[k, *cell]`.

    The first layer of the result holds the valid values, and each later one a threshold's events.
    """
    rank = thresholds.ndim - 1
    if values.size == 0:
        return np.zeros((1 + len(thresholds), *values.shape[:rank]), dtype)
    axes = sorted(range(values.ndim), key=lambda axis: -abs(values.strides[axis]))
    layers = [0] + [1 + axis for axis in axes if axis < rank]
    is_cell = [axis < rank for axis in axes]
    limits = event.limits(thresholds, working_type(values.dtype)).transpose(layers)
    counts = np.empty((1 + len(limits), *(values.shape[axis - 1] for axis in layers[1:])), dtype)
    values = values.transpose(axes)
    n_threads = min(n_threads, 1 + values.size * len(limits) // _THREAD_SIZE)
    blocks = _as_blocks(values, is_cell)
    # The data lies on the same side of a marker as the thresholds do, as a rule.
    span = missing.clear_span(np.fmax.reduce(limits, None, initial=-np.inf), limits.dtype)
    no_codes = missing_codes.span_without(values, missing)
    narrow = max(span[0], no_codes[0]), min(span[1], no_codes[1])
    if blocks is None or not _count_blocks(blocks, limits, narrow, event.upper, counts, n_threads):
        rule = missing, no_codes
        if not _count_copies(values, is_cell, *rule, limits, event.upper, counts, n_threads):
            missing_codes.warn_if_any(values, missing)
    counts = counts.transpose(np.argsort(layers))
    if (unknown := np.isnan(thresholds)).any():
        counts[1:] *= ~unknown
    return counts


def _as_blocks(values: np.ndarray, is_cell: list[bool]) -> np.ndarray | None:
    """The values as (outer cells, sample, inner cells), if a kernel can read that in place."""
    flags = values.flags
    if not (flags.c_contiguous and flags.aligned and values.dtype == working_type(values.dtype)):
        return None
    sizes = [1, 1, 1]
    part = 0  # which of the three the axes have reached
    for size, cell in zip(values.shape, is_cell, strict=True):
        if size <= 1:
            continue
        in_sample = part == 1
        if cell == in_sample:  # this axis is of the other kind, so the next part begins
            part += 1
        if part > 2:
            return None
        sizes[part] *= size
    return values.reshape(sizes)


def _count_blocks(
    blocks: np.ndarray,
    limits: np.ndarray,
    span: tuple[np.floating, np.floating],
    complement: bool,
    counts: np.ndarray,
    n_threads: int,
) -> bool:
    """Count in place. Return False, with the counts unfinished, if a value is outside the span."""
    if limits.size > len(limits):
        limits = np.broadcast_to(limits, counts[1:].shape)
    limits = np.array(limits, order="C").reshape(len(limits), -1)
    out = counts.reshape(len(counts), -1)
    if blocks.shape[2] == 1:
        kernel, values = kernels.tally.members_last, blocks.reshape(blocks.shape[:2])
    else:
        kernel, values = kernels.tally.members_first, blocks.view()
    values.flags.writeable = False  # one compiled signature serves every input
    size = out.shape[1]
    step = math.ceil(size / n_threads)

    finished = []

    def work(start: int) -> None:
        stop = min(start + step, size)
        finished.append(kernel(values, limits, span, complement, start, stop, out))

    threads.run(work, range(0, size, step), n_threads)
    return all(finished)


def _count_copies(
    values: np.ndarray,
    is_cell: list[bool],
    missing: Missing,
    span: tuple[np.floating, np.floating],
    limits: np.ndarray,
    complement: bool,
    counts: np.ndarray,
    n_threads: int,
) -> bool:
    """Count through small copies that the kernels can read. Return whether all lie in the span."""
    cell_axes = [axis for axis, cell in enumerate(is_cell) if cell]
    sample_axes = [axis for axis, cell in enumerate(is_cell) if not cell]
    cell_shape = counts.shape[1:]
    sample_shape = [values.shape[axis] for axis in sample_axes]
    members_first = is_cell[-1]
    most_cells = max(_COPY_SIZE // math.prod(sample_shape), 2048 if members_first else 1)
    cell_tile = threads.tile_shape(cell_shape, most_cells)
    sample_tile = threads.tile_shape(sample_shape, _COPY_SIZE // math.prod(cell_tile))
    values = values.transpose(sample_axes + cell_axes if members_first else cell_axes + sample_axes)
    limits = np.broadcast_to(limits, counts[1:].shape)
    counts[...] = 0
    adding, left_span = threading.Lock(), threading.Event()
    everything = (limits.dtype.type(-np.inf), limits.dtype.type(np.inf))

    def work(job: tuple[threads.Piece, threads.Piece]) -> None:
        cells, members = job
        index = (slice(None), *cells)
        copy = cleaned(
            values[members + cells if members_first else cells + members], missing, limits.dtype
        )
        part = np.empty(counts[index].shape, counts.dtype)
        size = part[0].size
        blocks = copy.reshape((1, -1, size) if members_first else (size, -1, 1))
        if left_span.is_set() or not _count_blocks(
            blocks, limits[index], span, complement, part, 1
        ):
            left_span.set()
            _count_blocks(blocks, limits[index], everything, complement, part, 1)
        with adding:
            counts[index] += part

    jobs = [
        (cells, members)
        for cells in threads.pieces(cell_shape, cell_tile)
        for members in threads.pieces(sample_shape, sample_tile)
    ]
    threads.run(work, jobs, n_threads)
    return not left_span.is_set()
