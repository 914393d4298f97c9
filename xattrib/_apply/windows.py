"""Add up running windows by year, chunk by chunk, with no cell's whole series in one place.

Each chunk of time becomes a `_Stretch`: the totals of the windows within it, and its first and last
few steps. Two neighbouring stretches join into one, and their edges give the windows between them.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xattrib._apply.windows_in_memory import Windows, add_up
from xattrib._kernels.missing import cleaned, working_type
from xattrib._kernels.yearly_totals import COUNT, LAYERS, VALUE
from xattrib._runtime import threads

Finish = Callable[[np.ndarray, range], np.ndarray]  # from the totals of some years to their values

_CHUNK_BYTES = 2**25  # about the most that we put into one chunk
_FEW_STEPS = 32  # in a chunk, whose totals would otherwise outweigh its values
_RESULT_CELLS = 2**12  # in a chunk of the result, so that the fits that follow share the workers
_MOST_SPLITS = 16  # of one chunk of cells, to that end


@dataclass(frozen=True)
class _Edge:
    """Some consecutive steps, with their values."""

    values: np.ndarray
    steps: np.ndarray

    def __add__(self, later: "_Edge") -> "_Edge":
        values = np.concatenate([self.values, later.values])
        return _Edge(values, np.concatenate([self.steps, later.steps], dtype=self.steps.dtype))

    def first(self, count: int) -> "_Edge":
        return _Edge(self.values[:count].copy(), self.steps[:count])

    def last(self, count: int) -> "_Edge":
        start = max(len(self.steps) - count, 0)
        return _Edge(self.values[start:].copy(), self.steps[start:])


@dataclass(frozen=True)
class _Stretch:
    years: range
    totals: np.ndarray
    head: _Edge
    tail: _Edge

    def __sizeof__(self) -> int:
        """What dask reckons with, when it moves or spills this."""
        return self.totals.nbytes + self.head.values.nbytes + self.tail.values.nbytes


def _stretch(values: np.ndarray, steps: np.ndarray, windows: Windows) -> _Stretch:
    if np.ma.is_masked(values):
        values = cleaned(values, windows.missing, working_type(values.dtype))
    whole = _Edge(np.asarray(values), steps)
    labelled = steps["year"][steps["year"] >= 0]
    years = range(labelled[0], labelled[-1] + 1) if labelled.size else range(0)
    totals = add_up(whole.values, steps, windows, years)
    return _Stretch(years, totals, whole.first(windows.size - 1), whole.last(windows.size - 1))


def _shared(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def _merge(totals: np.ndarray, years: range, more: _Stretch, greatest: bool) -> None:
    for year in _shared(years, more.years):
        ours, theirs = totals[year - years.start], more.totals[year - more.years.start]
        with np.errstate(invalid="ignore"):  # infinities of both signs
            ours[VALUE] = (np.maximum if greatest else np.add)(ours[VALUE], theirs[VALUE])
        ours[COUNT:] += theirs[COUNT:]


def _join(
    parts: Any, axis: Any = None, keepdims: bool = True, *, windows: Windows, wanted: range
) -> _Stretch:
    """Join neighbouring stretches, and keep the wanted years of their totals."""
    from dask.core import flatten

    first, *others = stretches = list(flatten([parts]))
    spans = [stretch.years for stretch in stretches if stretch.years] or [range(0)]
    years = _shared(range(spans[0].start, spans[-1].stop), wanted)
    totals = windows.empty_totals(len(years), first.totals.shape[2:])
    _merge(totals, years, first, windows.greatest)
    head, tail, edge = first.head, first.tail, windows.size - 1
    for other in others:
        seam = tail + other.head
        _merge(totals, years, _stretch(seam.values, seam.steps, windows), windows.greatest)
        _merge(totals, years, other, windows.greatest)
        if len(head.steps) < edge:
            head = (head + other.head).first(edge)
        tail = other.tail if len(other.tail.steps) == edge else seam.last(edge)
    return _Stretch(years, totals, head, tail)


def _unchanged(part: _Stretch, axis: Any = None, keepdims: bool = True) -> _Stretch:
    return part


def _values(stretch: _Stretch, windows: Windows, years: range, finish: Finish) -> np.ndarray:
    totals = windows.empty_totals(len(years), stretch.totals.shape[2:])
    _merge(totals, years, stretch, windows.greatest)
    return finish(totals, years)


def _workable(values: Any, windows: Windows) -> Any:
    """Merge very short chunks of time, and split chunks of cells whose edges would be huge."""
    largest = [max(sizes) for sizes in values.chunks[1:]]
    most_cells = 2 * _CHUNK_BYTES // (windows.size * values.dtype.itemsize)
    if math.prod(largest) > most_cells:
        largest = threads.tile_shape(largest, most_cells)
        values = values.rechunk((values.chunks[0], *largest))
    step_bytes = max(math.prod(largest), 1) * values.dtype.itemsize
    enough = min(2 * _FEW_STEPS, _CHUNK_BYTES // step_bytes)
    return values.rechunk({0: enough}) if 2 * max(values.chunks[0]) < enough else values


def _chunks_for(years: range, steps: np.ndarray, window: int, chunks: tuple[int, ...]) -> slice:
    """The chunks of time that hold every window of these years, and at least one chunk."""
    ends = np.flatnonzero((steps["year"] >= years.start) & (steps["year"] < years.stop))
    reach = [ends[0] - window + 1, ends[-1]] if ends.size else [0, 0]
    first, last = np.searchsorted(np.cumsum(chunks), reach, "right").tolist()
    return slice(first, last + 1)


def by_year(
    values: Any, steps: np.ndarray, windows: Windows, n_years: int, finish: Finish, dtype: np.dtype
) -> Any:
    """`[year, *cell]` from the dask array `values[time, *cell]`."""
    import dask.array
    from dask.base import tokenize

    values = _workable(values, windows)
    # dask would also hash the padding between the fields, which holds whatever was in memory.
    token = tokenize([steps[field].copy() for field in steps.dtype.fields or ()], values.chunks[0])
    table = dask.array.from_array(steps, (values.chunks[0],), name=f"xattrib-steps-{token}")
    axes, example = tuple(range(values.ndim)), np.empty((0,) * values.ndim, object)
    stretches = dask.array.blockwise(
        functools.partial(_stretch, windows=windows),
        axes,
        *(values, axes, table, (0,)),
        adjust_chunks={0: 1},
        token="xattrib-windows",
        meta=example,
    )
    largest = [max(sizes) for sizes in values.chunks[1:]]
    together = max(_CHUNK_BYTES // (8 * len(LAYERS) * max(math.prod(largest), 1)), 1)
    parts = []
    for first in range(0, n_years, together):
        years = range(first, min(first + together, n_years))
        joined = dask.array.reduction(
            stretches[_chunks_for(years, steps, windows.size, values.chunks[0])],
            _unchanged,
            functools.partial(_join, windows=windows, wanted=years),
            axis=0,
            keepdims=True,
            dtype=object,
            split_every=8,
            concatenate=False,
            name="xattrib-join",
            meta=example,
        )
        part = dask.array.blockwise(
            functools.partial(_values, windows=windows, years=years, finish=finish),
            axes,
            *(joined, axes),
            adjust_chunks={0: len(years)},
            token="xattrib-yearly",
            meta=np.empty(example.shape, dtype),
        )
        parts.append(part)
    result = dask.array.concatenate(parts)
    if math.prod(largest) <= 2 * _RESULT_CELLS:
        return result
    tile = threads.tile_shape(largest, max(_RESULT_CELLS, math.prod(largest) // _MOST_SPLITS))
    return result.rechunk((result.chunks[0], *tile))
