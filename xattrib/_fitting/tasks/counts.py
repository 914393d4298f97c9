"""Probabilities and risk ratios from counts."""

from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch, Output
from xattrib._apply.counting import unpacked
from xattrib._fitting.tasks import bounds
from xattrib._terms import flags
from xattrib._terms.methods import Methods
from xattrib._terms.quantities import (
    ENDS,
    PROBABILITY,
    RISK_RATIO,
    ROLES,
)
from xattrib._terms.settings import Confidence

COUNT_NAMES = ("events_factual", "n_factual", "events_counterfactual", "n_counterfactual")


def ratio_outputs(methods: Methods) -> dict[str, Output]:
    counts = [f"{kind}_{role}" for kind in ("n", "events") for role in ROLES]
    return bounds.outputs(RISK_RATIO, methods, {}, counts)


def _checked(events: np.ndarray, size: np.ndarray, role: str) -> tuple[np.ndarray, np.ndarray]:
    """The user's own counts, with none where either is missing."""
    for name, counts in ((f"events_{role}", events), (f"n_{role}", size)):
        wrong = (counts < 0) | (counts >= 2**53) | (np.floor(counts) < counts)
        if wrong.any():
            raise ValueError(
                f"{name} includes {counts[wrong][0]:g}. Counts must be whole numbers of 0 or more, "
                "or NaN where there is no data."
            )
    if (wrong := events > size).any():
        raise ValueError(
            f"events_{role} is {events[wrong][0]:g} where n_{role} is only {size[wrong][0]:g}. "
            f"The order is {', '.join(COUNT_NAMES)}."
        )
    missing = np.isnan(events) | np.isnan(size)
    return np.where(missing, 0, events), np.where(missing, 0, size)


@dataclass(frozen=True)
class CountRatio:
    """Takes a tally for each role, and whether the threshold is "known"."""

    methods: Methods
    confidence: Confidence
    unchecked: bool = False  # it takes the user's own four counts instead, as floats

    @property
    def batch(self) -> int:
        return min(method.row.batch for method in self.methods.chosen)

    def _write_counts(self, inputs: Batch, out: Batch) -> np.ndarray:
        """Return whether each cell's threshold is known."""
        for role in ROLES:
            if self.unchecked:
                events, size = _checked(inputs[f"events_{role}"], inputs[f"n_{role}"], role)
            else:
                events, size = unpacked(inputs[role])
            out[f"events_{role}"][:], out[f"n_{role}"][:] = events, size
        if not self.unchecked:
            return inputs["known"]
        self.methods.check_size(max(out[f"n_{role}"].max() for role in ROLES))
        known = np.ones(len(events), bool)
        known.flags.writeable = False  # one compiled signature serves both
        return known

    def __call__(self, inputs: Batch, out: Batch) -> None:
        outcomes, intervals, confidence = kernels.outcomes, kernels.intervals, self.confidence
        known = self._write_counts(inputs, out)
        x, n, y, m = (out[name] for name in COUNT_NAMES)
        probabilities = [out[f"{PROBABILITY.name}_{role}"] for role in ROLES]
        ratio, lower, upper = (out[RISK_RATIO.name + end] for end in ENDS)
        outcomes.estimates(x, n, y, m, known, *probabilities, ratio)
        distinct, where = outcomes.distinct(x, n, y, m, known)
        for column, method in enumerate(self.methods.chosen):
            rows = intervals.blank(len(distinct))
            bounds.file_of(method).of_counts(
                distinct, confidence.rate, confidence.z, rows, *method.options
            )
            status = intervals.settle(rows, confidence.side, 0.0, np.inf)
            written = lower, upper, out["p_value"], out["status"]
            outcomes.spread(where, rows, status, *probabilities, column, *written)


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
