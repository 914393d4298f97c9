"""The Benjamini-Hochberg procedure."""

from dataclasses import dataclass

import numpy as np

from xattrib._apply.cells import Batch


@dataclass(frozen=True)
class Discoveries:
    """Takes a whole family of p-values as one cell."""

    rate: float
    batch: int = 2**12

    def __call__(self, inputs: Batch, out: Batch) -> None:
        p = inputs["p_value"].reshape(len(out["found"]), -1)
        ranked, tests = np.sort(p), (~np.isnan(p)).sum(-1, keepdims=True)
        passes = ranked * tests <= self.rate * np.arange(1, p.shape[1] + 1)
        largest = ranked.max(-1, where=passes, initial=-1.0, keepdims=True)
        out["found"][:] = (p <= largest).reshape(out["found"].shape)
