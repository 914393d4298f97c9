"""Wang and Shan's exact interval, read from tables that are built once and kept."""

import functools
import os
import threading

import numpy as np

from xattrib._kernels.counts import wang_shan_sweep
from xattrib._kernels.intervals import LOWER, UPPER
from xattrib._runtime import cache

_VERSION = 1  # raise it with any change to the sweep that can move a bound
_building = threading.Lock()


def _forget_lock() -> None:
    global _building
    _building = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_lock)


@functools.lru_cache(maxsize=16)
def _table(n: int, m: int, rate: float) -> np.ndarray:
    name = f"wang-shan-{_VERSION}/{n}-{m}-{rate!r}"
    if (stored := cache.read(name)) is None:
        with cache.claim(name):
            if (stored := cache.read(name)) is None:
                stored = wang_shan_sweep.lower_limits(n, m, rate).astype("<f8").tobytes()
                cache.write(name, stored)
    return np.frombuffer(stored, "<f8").reshape(n + 1, m + 1)


def of_counts(outcomes: np.ndarray, rate: float, z: float, out: np.ndarray) -> None:
    x, n, y, m = outcomes.T.astype(np.int64)
    sizes = n << 32 | m
    while (left := np.flatnonzero(sizes)).size:
        rows = np.flatnonzero(sizes == sizes[left[0]])
        sizes[rows] = 0
        n_factual, n_counterfactual = int(n[rows[0]]), int(m[rows[0]])
        with _building:
            forward = _table(n_factual, n_counterfactual, rate)
            back = _table(n_counterfactual, n_factual, rate)
        out[rows, LOWER] = forward[x[rows], y[rows]]
        with np.errstate(divide="ignore"):
            out[rows, UPPER] = 1 / back[y[rows], x[rows]]
