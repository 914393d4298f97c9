"""Count, for each cell, the valid values and the events, in one pass through memory.

There is one comparison, `value <= limit`, which NaN fails. With `complement`, the events are the
valid values that fail it. `out[0]` receives the valid values and `out[1 + k]` the events at limit
k, for the cells from `start` to `stop`. `limits` has one column, or one for each cell.
"""

import numpy as np

from xattrib._kernels.compile import inner, kernel

_ROWS = 8  # members compared between two writes to a tally
_TALLIES = 32768  # tallies held at once: with their limits they stay in the second-level cache


@kernel
def members_last(
    values: np.ndarray, limits: np.ndarray, complement: bool, start: int, stop: int, out: np.ndarray
) -> None:
    """Count `values[cell, member]`."""
    for cell in range(start, stop):
        row = values[cell]
        column = min(cell, limits.shape[1] - 1)
        valid = np.int32(0)
        for value in row:
            valid = np.int32(valid + (value == value))
        out[0, cell] = valid
        for k in range(limits.shape[0]):
            limit = limits[k, column]
            within = np.int32(0)
            for i in range(row.size):
                within = np.int32(within + (row[i] <= limit))
            out[1 + k, cell] = valid - within if complement else within


@inner
def _tally(rows: np.ndarray, first: int, limit: np.ndarray, tally: np.ndarray) -> None:
    """Add to the tally of each column from `first` on the rows that are within its limit."""
    # Unsigned indices spare the check for negative ones, which would stop vectorisation.
    offset = np.uint64(first)
    if rows.shape[0] == _ROWS:
        for j in range(tally.size):
            within = 0
            for i in range(_ROWS):
                within += rows[i, offset + np.uint64(j)] <= limit[j]
            tally[j] += within
    else:
        for i in range(rows.shape[0]):
            for j in range(tally.size):
                tally[j] += rows[i, offset + np.uint64(j)] <= limit[j]


@kernel
def members_first(
    values: np.ndarray, limits: np.ndarray, complement: bool, start: int, stop: int, out: np.ndarray
) -> None:
    """Count `values[outer, member, inner]`, whose cells are numbered along outer and inner."""
    _, members, inner = values.shape
    layers = 1 + limits.shape[0]
    most = min(max(_TALLIES // layers, 256), inner)
    tally = np.empty((layers, most), np.int32)
    limit = np.empty((layers, most), values.dtype)
    while start < stop:
        outer, first = divmod(start, inner)
        width = min(most, inner - first, stop - start)
        for k in range(layers):
            for j in range(width):
                tally[k, j] = 0
                # Every valid value is within an infinite limit.
                limit[k, j] = limits[k - 1, min(start + j, limits.shape[1] - 1)] if k else np.inf
        for member in range(0, members, _ROWS):
            rows = values[outer, member : member + _ROWS]
            for k in range(layers):
                _tally(rows, first, limit[k], tally[k, :width])
        for k in range(layers):
            counts = out[k, start : start + width]
            for j in range(width):
                counts[j] = tally[0, j] - tally[k, j] if complement and k else tally[k, j]
        start += width
