"""Add up the running windows of one NumPy array by year, in the order that it lies in memory."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xattrib import _kernels as kernels
from xattrib._kernels import missing_codes
from xattrib._kernels.missing import FLOAT_FILL, Missing, cleaned, working_type
from xattrib._kernels.yearly_totals import LAYERS, VALUE
from xattrib._runtime import threads

_BLOCK = 2**17  # numbers in the kernel's block of a window × cells
_MOST_CELLS = 4096  # taken at once: their sums stay in the processor's cache
_SERIES = 160  # followed at once, where each cell's series lies in one piece
_COPY_SIZE = 2**20  # values converted at a time, where the kernel cannot read them in place
_THREAD_SIZE = 2**19  # values that make another thread worth waking


@dataclass(frozen=True)
class Windows:
    """How many steps a window has, and whether a year takes the greatest of them or their sum."""

    size: int
    greatest: bool
    missing: Missing
    no_codes: tuple[Any, Any] = (-np.inf, np.inf)  # a span that holds no code such as -999

    def empty_totals(self, years: int, cells: tuple[int, ...]) -> np.ndarray:
        totals = np.zeros((years, len(LAYERS), *cells))
        if self.greatest:
            totals[:, VALUE] = -np.inf
        return totals


def _as_tables(values: np.ndarray, time: int) -> np.ndarray | None:
    """The values as (outer cells, time, inner cells), if the kernel can read that in place."""
    flags = values.flags
    if not (flags.c_contiguous and flags.aligned and values.dtype == working_type(values.dtype)):
        return None
    tables = values.reshape(math.prod(values.shape[:time]), values.shape[time], -1)
    return tables.T if tables.shape[2] == 1 else tables


def _add_table(
    table: np.ndarray, first: int, steps: np.ndarray, windows: Windows, out: np.ndarray
) -> bool:
    """Fill `out[year, layer, *cell]` from the cells of `table[time, first:]`.

    Return whether they may hold a code for missing data.
    """
    missing = windows.missing
    with np.errstate(over="ignore"):
        span = np.array([missing.low, missing.high], table.dtype)
        markers = np.array([m for m in missing.markers if m != FLOAT_FILL], table.dtype)
        usual = np.array([*windows.no_codes, FLOAT_FILL], table.dtype)
    totals = windows.empty_totals(len(out), (math.prod(out.shape[2:]),))
    time_last = not table.flags.c_contiguous
    table = table.T if time_last else table.view()
    table.flags.writeable = False  # one compiled signature serves every input
    rule = windows.size, windows.greatest, span, markers, usual
    unusual: bool = kernels.yearly.accumulate(table, time_last, first, steps, *rule, totals)
    out[...] = totals.reshape(out.shape)
    return unusual


def _add_in_place(
    tables: np.ndarray, steps: np.ndarray, windows: Windows, totals: np.ndarray, n_threads: int
) -> bool:
    outer, _, inner = tables.shape
    totals = totals.reshape(*totals.shape[:2], outer, inner)
    most = min(_MOST_CELLS if tables.flags.c_contiguous else _SERIES, _BLOCK // windows.size)
    parts = n_threads * math.ceil(inner / max(most, 8) / n_threads)
    pieces = threads.pieces((outer, inner), (1, math.ceil(inner / parts)))

    unusual = []

    def work(piece: threads.Piece) -> None:
        number, cells = piece[0].start, piece[1]
        out = totals[:, :, number, cells]
        unusual.append(_add_table(tables[number], cells.start, steps, windows, out))

    threads.run(work, pieces, n_threads)
    return any(unusual)


def _add_copies(
    values: np.ndarray, steps: np.ndarray, windows: Windows, totals: np.ndarray, n_threads: int
) -> bool:
    """Work through small copies of `values[time, *cell]`."""
    shape = values.shape[1:]
    tile = threads.tile_shape(shape, min(max(_COPY_SIZE // len(values), 16), _MOST_CELLS))
    unusual = []

    def work(cells: threads.Piece) -> None:
        copy = cleaned(values[:, *cells], windows.missing, working_type(values.dtype))
        table = copy.reshape(len(copy), -1)
        unusual.append(_add_table(table, 0, steps, windows, totals[:, :, *cells]))

    threads.run(work, threads.pieces(shape, tile), n_threads)
    return any(unusual)


def add_up(
    values: np.ndarray, steps: np.ndarray, windows: Windows, years: range, n_threads: int = 1
) -> np.ndarray:
    """The totals `[year, layer, *cell]` of the windows that lie within `values[time, *cell]`."""
    axes = sorted(range(values.ndim), key=lambda axis: -abs(values.strides[axis]))
    cell_axes = [axis for axis in axes if axis]
    totals = windows.empty_totals(len(years), tuple(values.shape[axis] for axis in cell_axes))
    steps = np.array(steps)
    wanted = (steps["year"] >= years.start) & (steps["year"] < years.stop)
    steps["year"] = np.where(wanted, steps["year"] - years.start, -1)
    n_threads = min(n_threads, 1 + values.size // _THREAD_SIZE)
    if values.size and wanted[windows.size - 1 :].any():
        tables = _as_tables(values.transpose(axes), axes.index(0))
        windows = replace(windows, no_codes=missing_codes.span_without(values, windows.missing))
        if tables is None:
            unusual = _add_copies(
                values.transpose(0, *cell_axes), steps, windows, totals, n_threads
            )
        else:
            unusual = _add_in_place(tables, steps, windows, totals, n_threads)
        if unusual:
            missing_codes.warn_if_any(values, windows.missing)
    return totals.transpose(0, 1, *(2 + np.argsort(cell_axes)))
