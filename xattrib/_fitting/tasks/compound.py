"""The copula of two trends, and the probability of both their events."""

import math
from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch, Output
from xattrib._fitting.tasks import bounds
from xattrib._fitting.tasks.preparation import Preparation
from xattrib._kernels.design import Sample
from xattrib._terms import flags
from xattrib._terms.methods import Methods
from xattrib._terms.quantities import CORRELATION, DEGREES_OF_FREEDOM, ROLES, Quantity
from xattrib._terms.settings import Confidence


@dataclass(frozen=True)
class Copula:
    """Takes the inputs of both sides, and gives the copula's parameters."""

    sides: tuple[Preparation, ...]
    # For each side, its position of [any year of either record, member], or -1 if it has none.
    positions: tuple[np.ndarray, ...]
    is_normal: bool
    batch: int = 512

    def samples(self, inputs: Batch) -> list[Sample]:
        """Both samples, with the same year and member in the same position."""
        aligned = []
        for side, positions in zip(self.sides, self.positions, strict=True):
            sample, flat = side.sample(inputs), positions.ravel()
            table = np.ascontiguousarray(np.where(flat < 0, np.nan, sample.table.take(flat, -1)))
            starts = np.arange(len(positions) + 1) * positions.shape[1]
            aligned.append(sample._replace(table=table, starts=starts))
        return aligned

    @property
    def outputs(self) -> dict[str, Output]:
        free = [CORRELATION.name] if self.is_normal else [CORRELATION.name, DEGREES_OF_FREEDOM.name]
        numbers = dict.fromkeys([*free, "log_likelihood", "aic"], Output(np.float64))
        return numbers | {"n": Output(np.int64), "status": Output(np.int32)}

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        pair = kernels.pairs.Pair(self.samples(inputs), self.is_normal)
        out[CORRELATION.name][:] = np.tanh(pair.copula.r)
        if not self.is_normal:
            out[DEGREES_OF_FREEDOM.name][:] = (1 / pair.copula.eta).round(12)
        out["log_likelihood"][:] = pair.copula.height
        out["aic"][:] = 2 * ((1 if self.is_normal else 2) - pair.copula.height)
        out["n"][:], out["status"][:] = pair.size, pair.status


@dataclass(frozen=True)
class JointInference:
    """Also takes each side's "threshold", and each climate with the covariates of both.

    Beside the result, it gives each side's own probability in each climate.
    """

    copula: Copula
    quantity: Quantity
    climates: tuple[str, ...]
    covariates: tuple[str, ...]  # in the order in which a climate has them
    methods: Methods
    confidence: Confidence
    shape: tuple[int, ...]  # of the questions that share a fit

    @property
    def batch(self) -> int:
        return bounds.batch_size(self.methods, 8 * max(math.prod(self.shape), 1), self.copula.batch)

    def _questions(self, side: Preparation, inputs: Batch) -> np.ndarray:
        """`[cell, question, term, column]`, as `Fits` takes them."""
        threshold = side.design.turned(inputs[side.name("threshold")])
        rows = [self.covariates.index(name) for name in side.covariates]
        shape = (len(threshold), *self.shape)
        questions = np.empty((*shape, len(self.climates), 1 + len(rows)))
        questions[..., 0] = threshold[..., None]
        for term, role in enumerate(self.climates):
            questions[..., term, 1:] = np.moveaxis(inputs[role][:, rows], 1, -1)
        return questions.reshape(shape[0], math.prod(self.shape), *questions.shape[-2:])

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        quantity, sides, rank = self.quantity, self.copula.sides, 1 + len(self.shape)
        count = math.prod(self.shape)
        out = {name: a.reshape(len(a), count, *a.shape[rank:]) for name, a in out.items()}
        estimate = kernels.pairs.JointEstimate(
            self.copula.samples(inputs),
            [self._questions(side, inputs) for side in sides],
            self.copula.is_normal,
            any(m.bootstrap and m.bootstrap.kind == "studentized" for m in self.methods.chosen),
        )
        reading = estimate.reading
        for side, logs in zip(sides, reading.margins, strict=True):
            out[side.role][:] = np.exp(logs)
        out["n"][:] = estimate.pair.size[:, None]
        out[quantity.name][:] = quantity.from_statistic(estimate.statistic)
        chances = np.moveaxis(np.exp(reading.terms), -1, 0)
        if quantity.compares:
            for role, chance in zip(ROLES, chances, strict=True):
                out[f"{quantity.compares.name}_{role}"][:] = chance
        extreme = flags.of_probabilities(chances[0], chances[1] if quantity.compares else np.nan)
        rows = bounds.rows_of(estimate, self.methods, self.confidence)
        bounds.write(out, quantity, rows, reading.status | extreme, self.confidence)
