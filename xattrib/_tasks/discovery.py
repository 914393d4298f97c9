"""The Benjamini-Hochberg procedure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Discoveries:
    """Takes a whole family of p-values as one cell."""

    rate: float
    batch: int = 2**12

    def __call__(self, arrays: Sequence[np.ndarray], out: dict[str, np.ndarray]) -> None:
        p = arrays[0].reshape(len(arrays[0]), -1)
        ranked, tests = np.sort(p), (~np.isnan(p)).sum(-1, keepdims=True)
        passes = ranked * tests <= self.rate * np.arange(1, p.shape[1] + 1)
        largest = ranked.max(-1, where=passes, initial=-1.0, keepdims=True)
        out["found"][:] = (p <= largest).reshape(out["found"].shape)
