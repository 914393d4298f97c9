"""The Benjamini-Hochberg procedure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Discoveries:
    """Marks the p-values that are significant at this rate. A whole family is one cell."""

    rate: float
    batch: int = 2**12

    def __call__(self, inputs: Mapping[str, np.ndarray], out: Mapping[str, np.ndarray]) -> None:
        (significant,) = out.values()
        p = inputs["p_value"].reshape(len(significant), -1)
        ranked, tests = np.sort(p), (~np.isnan(p)).sum(-1, keepdims=True)
        passes = ranked * tests <= self.rate * np.arange(1, p.shape[1] + 1)
        largest = ranked.max(-1, where=passes, initial=-1.0, keepdims=True)
        significant[:] = (p <= largest).reshape(significant.shape)
