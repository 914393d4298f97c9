"""From cells to their distinct outcomes and back: a map repeats the same counts many times."""

import math

import numpy as np

from xattrib._kernels.intervals import LOWER, TEST, UPPER
from xattrib._runtime.compile import inner, kernel
from xattrib._terms import flags

_MOST_SLOTS = 2**20
_probability_flags = inner(flags.of_probabilities)


def distinct(
    x: np.ndarray, n: np.ndarray, y: np.ndarray, m: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows (x, n, y, m), and each cell's row, or -1 if it has no data."""
    outcomes, rows = np.empty((x.size, 4)), np.empty(x.size, np.int32)
    shape, n_outcomes = (int(n.max()) + 1, int(m.max()) + 1), -1
    if math.prod(shape) <= _MOST_SLOTS:
        n_outcomes = _by_table(x, n, y, m, known, np.zeros(shape, np.int32), outcomes, rows)
    if n_outcomes < 0:
        slots = 2 ** (2 * x.size).bit_length()
        n_outcomes = _by_hash(x, n, y, m, known, np.zeros(slots, np.int32), outcomes, rows)
    return outcomes[:n_outcomes], rows


@kernel
def _by_table(
    x: np.ndarray,
    n: np.ndarray,
    y: np.ndarray,
    m: np.ndarray,
    known: np.ndarray,
    table: np.ndarray,
    outcomes: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Return the number of outcomes, or -1 unless every cell with data has the table's sizes."""
    size, other, n_outcomes = table.shape[0] - 1, table.shape[1] - 1, 0
    for i in range(x.size):
        if n[i] == 0 or m[i] == 0 or not known[i]:
            rows[i] = -1
            continue
        if n[i] != size or m[i] != other:
            return -1
        # Whether an outcome is new cannot be predicted, so nothing branches on it.
        outcomes[n_outcomes, 0], outcomes[n_outcomes, 1] = x[i], size
        outcomes[n_outcomes, 2], outcomes[n_outcomes, 3] = y[i], other
        seen = table[x[i], y[i]]
        n_outcomes += seen == 0
        table[x[i], y[i]] = seen = seen + (seen == 0) * n_outcomes
        rows[i] = seen - 1
    return n_outcomes


@kernel
def _by_hash(
    x: np.ndarray,
    n: np.ndarray,
    y: np.ndarray,
    m: np.ndarray,
    known: np.ndarray,
    table: np.ndarray,
    outcomes: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Return the number of outcomes, for any sizes. The table's length is a power of 2."""
    slots, n_outcomes = table.size, 0
    for i in range(x.size):
        if n[i] == 0 or m[i] == 0 or not known[i]:
            rows[i] = -1
            continue
        key = ((x[i] * 1_000_003 + y[i]) * 1_000_033 + n[i]) * 1_000_037 + m[i]
        slot = (key * 0x5851F42D4C957F2D >> 32) & (slots - 1)
        while table[slot]:
            row = table[slot] - 1
            same = (outcomes[row, 0] == x[i]) & (outcomes[row, 1] == n[i])
            if same & (outcomes[row, 2] == y[i]) & (outcomes[row, 3] == m[i]):
                break
            slot = (slot + 1) & (slots - 1)
        if not table[slot]:
            outcomes[n_outcomes, 0], outcomes[n_outcomes, 1] = x[i], n[i]
            outcomes[n_outcomes, 2], outcomes[n_outcomes, 3] = y[i], m[i]
            n_outcomes += 1
            table[slot] = n_outcomes
        rows[i] = table[slot] - 1
    return n_outcomes


@kernel
def estimates(
    x: np.ndarray,
    n: np.ndarray,
    y: np.ndarray,
    m: np.ndarray,
    known: np.ndarray,
    factual: np.ndarray,
    counterfactual: np.ndarray,
    ratio: np.ndarray,
) -> None:
    for i in range(x.size):
        factual[i] = x[i] / n[i] if known[i] else np.nan
        counterfactual[i] = y[i] / m[i] if known[i] else np.nan
        ratio[i] = factual[i] / counterfactual[i]


@kernel
def spread(
    rows: np.ndarray,
    intervals: np.ndarray,
    interval_status: np.ndarray,
    factual: np.ndarray,
    counterfactual: np.ndarray,
    method: int,
    lower: np.ndarray,
    upper: np.ndarray,
    p_value: np.ndarray,
    status: np.ndarray,
) -> None:
    """Give each cell its outcome's interval, in the column of this method."""
    for i in range(rows.size):
        row = rows[i]
        status[i, method] = _probability_flags(factual[i], counterfactual[i])
        if row < 0:
            lower[i, method] = upper[i, method] = p_value[i, method] = np.nan
            status[i, method] |= flags.NO_DATA
        else:
            lower[i, method] = intervals[row, LOWER]
            upper[i, method] = intervals[row, UPPER]
            p_value[i, method] = intervals[row, TEST]
            status[i, method] |= interval_status[row]
