"""Risk ratios of probabilities that are averaged over years."""

from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch
from xattrib._fitting.tasks import bounds
from xattrib._kernels import missing_codes
from xattrib._kernels.missing import Missing, cleaned, working_type
from xattrib._terms import flags
from xattrib._terms.events import Event
from xattrib._terms.methods import Methods
from xattrib._terms.quantities import (
    PROBABILITY,
    RISK_RATIO,
    ROLES,
)
from xattrib._terms.settings import Confidence


@dataclass(frozen=True)
class AverageRatio:
    """Takes each role's values as [cell, year, *members], and its threshold."""

    methods: Methods
    confidence: Confidence
    event: Event
    years: tuple[tuple[int, ...], ...]  # where each ensemble keeps the years that they share
    missing: tuple[Missing, ...]

    @property
    def batch(self) -> int:
        return bounds.batch_size(self.methods, 1, 4096)

    def _values(self, side: int, inputs: Batch) -> np.ndarray:
        """`[cell, year, member]`, with NaN for the missing ones."""
        values = inputs[f"{ROLES[side]} values"][:, list(self.years[side])]
        values = cleaned(values, self.missing[side], working_type(values.dtype))
        return values.reshape(*values.shape[:2], -1)

    def _state(self, values: np.ndarray, threshold: np.ndarray) -> np.ndarray:
        """1 for an event, 0 for none and -1 for a missing value."""
        within = values <= self.event.limits(threshold, values.dtype)[:, None, None]
        events = (within != self.event.upper) & ~np.isnan(threshold)[:, None, None]
        return np.where(np.isnan(values), np.int8(-1), events.view(np.int8))

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        values = [self._values(side, inputs) for side in range(2)]
        thresholds = [inputs[f"{role} threshold"] for role in ROLES]
        states = list(map(self._state, values, thresholds))
        codes = [missing_codes.in_rows(each.reshape(len(each), -1)) for each in values]
        has_code = ~np.isnan(codes).all(0)
        estimate = kernels.average.AverageEstimate(states, ~np.isnan(inputs["factual threshold"]))
        factual, counterfactual = estimate.probabilities
        out["years"][:] = estimate.used.sum(-1)
        out[RISK_RATIO.name][:] = np.where(has_code, np.nan, estimate.ratio)
        for side, role in enumerate(ROLES):
            out[f"{PROBABILITY.name}_{role}"][:] = estimate.probabilities[side]
            out[f"n_{role}"][:] = estimate.valid[side].sum(-1)
            out[f"events_{role}"][:] = estimate.events[side].sum(-1)
        status = flags.of_probabilities(factual, counterfactual) | flags.NO_DATA * np.isnan(factual)
        status |= flags.MISSING_CODE * has_code
        rows = bounds.rows_of(estimate, self.methods, self.confidence)
        bounds.write(out, RISK_RATIO, rows, status, self.confidence)
