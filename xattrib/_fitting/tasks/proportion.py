"""One probability from counts."""

from dataclasses import dataclass

import numpy as np

from xattrib._apply.cells import Batch
from xattrib._apply.counting import unpacked
from xattrib._fitting.tasks import bounds
from xattrib._terms import flags
from xattrib._terms.methods import Methods
from xattrib._terms.quantities import (
    PROBABILITY,
)
from xattrib._terms.settings import Confidence


@dataclass(frozen=True)
class CountProbability:
    """Takes a "tally", and whether the threshold is "known"."""

    methods: Methods
    confidence: Confidence
    batch: int = 2**16

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        out["events"][:], out["n"][:] = unpacked(inputs["tally"])
        out[PROBABILITY.name][:] = p = np.where(inputs["known"], out["events"] / out["n"], np.nan)
        distinct, where = np.unique(inputs["tally"], return_inverse=True)
        x, n = (counts.astype(float) for counts in unpacked(distinct))
        rate, z = self.confidence.rate, self.confidence.z
        rows = [
            bounds.file_of(method).of_proportion(x, n, rate, z, *method.options)[where]
            for method in self.methods.chosen
        ]
        status = flags.of_probabilities(p, np.nan) | flags.NO_DATA * np.isnan(p)
        bounds.write(out, PROBABILITY, rows, status, self.confidence, lambda p: p.clip(0, 1))
