"""Count the events of every cell: at once in memory, or chunk by chunk for dask."""

import functools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import Input, arranged, is_lazy
from xattrib._apply.counting_in_memory import count_array
from xattrib._kernels.missing import Missing, cleaned, working_type
from xattrib._runtime import threads
from xattrib._terms import limits
from xattrib._terms.events import Event

_RESULT_CELLS = 2**16  # in one chunk of a lazy result
_FEW_CHUNKS = 16  # that merging leaves at the least


def count(sample: Input, missing: Missing, threshold: xr.Variable, event: Event) -> xr.Variable:
    """Tally each cell, in the order of the result's grid.

    A tally holds the events and the valid values in one number, which halves dask's tasks.
    """
    values = sample.variable
    cells = tuple(dim for dim in values.dims if dim not in sample.core)
    extra = tuple(dim for dim in threshold.dims if dim not in cells)
    # The threshold is put in the data's order, which is cheaper than the reverse.
    data_order = {dim: np.argsort(at) for dim, at in sample.order.items() if dim in threshold.dims}
    if data_order:
        threshold = threshold.isel(data_order)
    if math.prod(values.sizes[dim] for dim in sample.core) >= 2**31:
        raise ValueError(
            f"Pooling {list(sample.core)} gives over two billion values a cell. Count them in "
            "parts, and pass the sums to xattrib.risk_ratio_from_counts."
        )
    if is_lazy(threshold) and not is_lazy(values):
        values = values.chunk({dim: threshold.chunksizes.get(dim, -1) for dim in cells})
    if not is_lazy(values):  # a result has at least five numbers for each tally
        sizes = {**threshold.sizes, **values.sizes}
        limits.check_memory(5 * math.prod(sizes[dim] for dim in extra + cells))
    thresholds = arranged(threshold, extra + cells)
    extra_shape = thresholds.shape[: len(extra)]
    if is_lazy(threshold):
        thresholds = thresholds.rechunk(dict.fromkeys(range(len(extra)), -1))
    thresholds = thresholds.reshape(math.prod(extra_shape), *thresholds.shape[len(extra) :])
    data = arranged(values, cells + sample.core)
    if is_lazy(values):
        tally = _count_lazily(data, thresholds, event, missing, extra_shape)
    else:
        layers = count_array(data, thresholds, event, missing, np.int32, threads.available())
        tally = _packed(layers, extra_shape)
    order: dict[Hashable, Any] = dict(sample.order)
    return xr.Variable(extra + cells, tally).isel(order)


def _packed(layers: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    tally = (layers[:1].astype(np.int64) << 32) + layers[1:]
    return tally.reshape(shape + layers.shape[1:])


def unpacked(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The events and the valid values."""
    return tally & (2**32 - 1), tally >> 32


def _count_chunk(
    values: np.ndarray, thresholds: np.ndarray, event: Event, missing: Missing, dtype: Any
) -> np.ndarray:
    if np.ma.is_masked(values):
        values = cleaned(values, missing, working_type(values.dtype))
    counts = count_array(np.asarray(values), thresholds, event, missing, dtype)
    return counts.reshape(counts.shape + (1,) * (1 + values.ndim - thresholds.ndim))


def _add(parts: Any, axis: tuple[int, ...], keepdims: bool) -> np.ndarray:
    """Sum nested lists of partial counts without first joining them."""
    from dask.core import flatten

    first, *others = flatten([parts])
    total = first.copy(order="K")
    for other in others:
        total += other
    return total


def _finish(parts: Any, shape: tuple[int, ...], rank: int) -> np.ndarray:
    total = _add(parts, (), True)
    return _packed(total.reshape(total.shape[: 1 + rank]), shape)


def _count_lazily(
    values: Any, thresholds: Any, event: Event, missing: Missing, shape: tuple[int, ...]
) -> Any:
    import dask.array

    rank = thresholds.ndim - 1
    axes = tuple(range(1, 1 + values.ndim))
    chunks = (-1, *(values.chunks[i] if thresholds.shape[1 + i] > 1 else -1 for i in range(rank)))
    if isinstance(thresholds, np.ndarray):
        thresholds = dask.array.from_array(thresholds, chunks)
    # Partial counts can outnumber the values of a thin chunk, so they are as narrow as can be.
    narrow = np.promote_types(np.min_scalar_type(math.prod(values.shape[rank:])), np.uint16)
    parts = dask.array.blockwise(
        functools.partial(_count_chunk, event=event, missing=missing, dtype=narrow),
        (0, *axes),
        *(values, axes, thresholds.rechunk(chunks), (0, *axes[:rank])),
        adjust_chunks={0: 1 + len(thresholds)} | dict.fromkeys(axes[rank:], 1),
        token="xattrib-count",
        meta=np.empty((0,) * (1 + values.ndim), narrow),
    )
    if math.prod(parts.numblocks[1 + rank :]) > 1:
        options = {
            "keepdims": True,
            "concatenate": False,
            "name": "xattrib-add",
            "meta": parts._meta,
        }
        parts = dask.array.reduction(parts, _unchanged, _add, axes[rank:], dtype=narrow, **options)
    new = dict(enumerate(shape, start=1 + values.ndim))
    tally = dask.array.blockwise(
        functools.partial(_finish, shape=shape, rank=rank),
        (*new, *axes[:rank]),
        *(parts, (0, *axes)),
        new_axes=new,
        token="xattrib-tally",
        meta=np.empty((0,) * (len(new) + rank), np.int64),
    )
    return tally.rechunk((*shape, *_result_chunks(tally.chunks[len(new) :])))


def _result_chunks(chunks: tuple[tuple[int, ...], ...]) -> list[Any]:
    """Split huge chunks of cells, and merge a multitude of small ones.

    Each becomes a task for every variable of a result, and holds all thresholds and methods.
    """
    largest = [max(sizes) for sizes in chunks]
    if math.prod(largest) > 2 * _RESULT_CELLS:
        return threads.tile_shape(largest, _RESULT_CELLS)
    numbers = [len(sizes) for sizes in chunks]
    most = min(_RESULT_CELLS // max(math.prod(largest), 1), math.prod(numbers) // _FEW_CHUNKS)
    merged = []
    for sizes, step in zip(chunks, threads.tile_shape(numbers, most), strict=True):
        starts = range(0, len(sizes), step)
        merged.append(tuple(sum(sizes[start : start + step]) for start in starts))
    return merged


def _unchanged(part: np.ndarray, axis: tuple[int, ...], keepdims: bool) -> np.ndarray:
    return part
