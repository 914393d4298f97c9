"""The ratio of time-averaged probabilities, and its two-way bootstrap (the paper's appendix B).

An ensemble is `state[cell, year, member]`: 1 for an event, 0 for none and -1 for a missing value.
"""

import functools
import math

import numpy as np

from xattrib._kernels import draws, replicates
from xattrib._runtime.compile import inner, kernel


@kernel
def _weights(seed: int, stream: int, run: int, size: int, resamples: int) -> np.ndarray:
    """How many times each replicate draws each item, as `weights[item, replicate]`."""
    weights = np.empty((size, resamples), np.float32)
    for replicate in range(resamples):
        draws.resample(seed, stream, replicate, run, weights[:, replicate])
    return weights


@kernel
def _present(state: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The members that have a value in any of these years."""
    members, count = np.empty(state.shape[1], np.int64), 0
    for member in range(state.shape[1]):
        for year in years:
            if state[year, member] >= 0:
                members[count] = member
                count += 1
                break
    return members[:count]


@inner
def _resampled_counts(
    state: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    events: np.ndarray,
    valid: np.ndarray,
) -> None:
    """One year's counts in every replicate."""
    events.fill(0)
    valid.fill(members.size)
    for i in range(members.size):
        if state[members[i]] > 0:
            for b in range(events.size):
                events[b] += weights[i, b]
        elif state[members[i]] < 0:
            for b in range(events.size):
                valid[b] -= weights[i, b]


@kernel
def _replicate(
    factual: np.ndarray,
    counterfactual: np.ndarray,
    used: np.ndarray,
    seed: int,
    run: int,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Write each cell's replicates of log R and their delta errors, over its `used[cell, year]`."""
    size = values.shape[1]
    of_years = of_factual = of_counterfactual = np.empty((0, size), np.float32)
    x, n = np.empty(size, np.float32), np.empty(size, np.float32)
    y, m = np.empty(size, np.float32), np.empty(size, np.float32)
    sums = np.empty((4, size))
    for cell in range(len(values)):
        years = np.flatnonzero(used[cell])
        factual_members = _present(factual[cell], years)
        counterfactual_members = _present(counterfactual[cell], years)
        if len(of_years) != years.size:
            of_years = _weights(seed, draws.YEARS, run, years.size, size)
        if len(of_factual) != factual_members.size:
            of_factual = _weights(seed, draws.FACTUAL, 1, factual_members.size, size)
        if len(of_counterfactual) != counterfactual_members.size:
            of_counterfactual = _weights(
                seed, draws.COUNTERFACTUAL, 1, counterfactual_members.size, size
            )
        sums.fill(0.0)
        for t in range(years.size):
            _resampled_counts(factual[cell, years[t]], factual_members, of_factual, x, n)
            _resampled_counts(
                counterfactual[cell, years[t]], counterfactual_members, of_counterfactual, y, m
            )
            for b in range(size):
                # A year in which a replicate drew no valid member is left out of both ensembles.
                weight = float(of_years[t, b]) * (n[b] * m[b] > 0)
                per_n, per_m = 1 / max(float(n[b]), 1.0), 1 / max(float(m[b]), 1.0)
                p, q = x[b] * per_n, y[b] * per_m
                sums[0, b] += weight * p
                sums[1, b] += weight * q
                sums[2, b] += weight * p * (n[b] - x[b]) * per_n * per_n
                sums[3, b] += weight * q * (m[b] - y[b]) * per_m * per_m
        for b in range(size):
            values[cell, b] = np.log(sums[0, b] / sums[1, b])
            errors[cell, b] = math.sqrt(sums[2, b] / sums[0, b] ** 2 + sums[3, b] / sums[1, b] ** 2)


@kernel
def _member_influence(state: np.ndarray, used: np.ndarray, yearly: np.ndarray) -> np.ndarray:
    """How much each member moves the sum of the yearly proportions, as `[cell, member]`."""
    influence = np.zeros((state.shape[0], state.shape[2]))
    for cell in range(state.shape[0]):
        for year in range(state.shape[1]):
            if used[cell, year]:
                row, valid = state[cell, year], 0
                for value in row:
                    valid += value >= 0
                for member in range(row.size):
                    if row[member] >= 0:
                        influence[cell, member] += (row[member] - yearly[cell, year]) / valid
    return influence


class AverageEstimate(replicates.Estimate):
    """The log ratio in each cell. Its counts are `[ensemble, cell, year]`."""

    def __init__(self, states: list[np.ndarray], known: np.ndarray) -> None:
        self._states = states
        valid = np.stack([(state >= 0).sum(-1) for state in states])
        self.used = (valid > 0).all(0)  # [cell, year]
        self.valid = valid * self.used
        self.events = np.stack([(state > 0).sum(-1) for state in states]) * self.used
        self._yearly = yearly = self.events / self.valid.clip(1)
        self._total = yearly.sum(-1)
        self.probabilities = np.where(known, self._total / self.used.sum(-1), np.nan)
        self.ratio = self.probabilities[0] / self.probabilities[1]
        variance = (yearly * (1 - yearly) / self.valid.clip(1)).sum(-1) / self._total**2
        error = np.sqrt(variance.sum(0))
        super().__init__(np.log(self.ratio), np.where(error > 0, error, np.nan))

    def draw(self, count: int, seed: int, run: int) -> tuple[np.ndarray, np.ndarray]:
        values, errors = np.empty((2, len(self.ratio), count))
        _replicate(*self._states, self.used, seed, run, values, errors)
        return values, errors

    @functools.cached_property
    def acceleration(self) -> np.ndarray:
        """The BCa acceleration, from the influence of each year and of each member."""
        shares = self._yearly / self._total[..., None]
        parts = [shares[0] - shares[1]]
        for side, sign in enumerate((1, -1)):
            members = _member_influence(self._states[side], self.used, self._yearly[side])
            parts.append(sign * members / self._total[side, :, None])
        influence = np.hstack(parts)
        return (influence**3).sum(-1) / (6 * (influence**2).sum(-1) ** 1.5)
