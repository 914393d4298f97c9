"""Turn a batch of one ensemble into the sample that its model sees."""

from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch
from xattrib._inputs.units import SAME, Conversion
from xattrib._kernels import missing_codes
from xattrib._kernels.design import Design, Sample
from xattrib._kernels.missing import UNMARKED, Missing, cleaned
from xattrib._terms import flags

_NEGLIGIBLE = 0.01  # ties for each peak, which move no result by much


@dataclass(frozen=True)
class Preparation:
    """One ensemble's model, and what must be done to its values first.

    Its inputs are named after its role: "factual values", "factual level" and so on.
    """

    role: str
    design: Design
    missing: Missing = UNMARKED
    conversion: Conversion = SAME
    covariates: tuple[str, ...] = ()
    quantile: float | None = None  # that sets the level, unless that is given
    decluster: int | None = None
    gaps: tuple[int, ...] = ()  # positions along the sample's last axis that start a new run
    together: float = 1  # values along the last axis that are resampled together
    years: np.ndarray | None = None  # of each position, if whole years are resampled instead
    year_starts: tuple[int, ...] = ()  # in the flattened sample, if runs of years are drawn

    def name(self, part: str) -> str:
        """The name of one of its inputs."""
        return f"{self.role} {part}"

    def values(self, inputs: Batch) -> np.ndarray:
        """`[cell, position]` in the ensemble's own units, with NaN for the missing ones."""
        raw = inputs[self.name("values")]
        return cleaned(raw, self.missing, np.float64).reshape(len(raw), -1)

    def sample(self, inputs: Batch, values: np.ndarray | None = None) -> Sample:
        """`values` spares cleaning them again, and is left as it is."""
        shape = inputs[self.name("values")].shape
        values = self.values(inputs) if values is None else values
        columns = [
            np.broadcast_to(inputs[self.name(f"covariate {name}")], shape).reshape(values.shape)
            for name in self.covariates
        ]
        status = self._flags_of_codes(values, columns)
        values = self.design.turned(self.conversion.of_array(values))
        table = np.stack([values, *columns], axis=1, dtype=float) if columns else values[:, None]
        levels = self._levels(inputs, table)
        if self.decluster:
            table = np.hstack([self._declustered(values, levels, shape)[:, None], table[:, 1:]])
        starts, priors = self._starts(values.shape[1], shape[-1]), self._priors(inputs, len(values))
        if not (self.design.model.of_peaks and columns):
            return Sample(self.design, table, levels[:, 0].copy(), starts, priors, status=status)
        levels = np.where(np.isnan(values), np.nan, levels)
        if self.years is not None:
            starts = np.append(0, np.cumsum(np.unique(self.years, return_counts=True)[1]))
            if (np.diff(self.years) < 0).any():
                order = np.argsort(self.years, kind="stable")
                table, levels = table.take(order, -1), levels.take(order, -1)
        level, slopes = kernels.levels.line(levels, table)
        return Sample(self.design, table, level, starts, priors, levels, slopes, status)

    def _flags_of_codes(self, values: np.ndarray, covariates: list[np.ndarray]) -> np.ndarray:
        """The flags of the cells in which the values or a covariate hold a code such as -999."""
        has_code = ~np.isnan(missing_codes.in_rows(values))
        for column in covariates:
            if (suspect := ~np.isnan(missing_codes.in_rows(column))).any():
                used = np.where(np.isnan(values[suspect]), np.nan, column[suspect])
                has_code[suspect] |= ~np.isnan(missing_codes.in_rows(used))
        failed = 0 if self.design.model.counted else flags.FIT_FAILED
        return has_code * (flags.MISSING_CODE | failed)

    def _levels(self, inputs: Batch, table: np.ndarray) -> np.ndarray:
        """`[cell, position]`, or `[cell, 1]` for a level that is constant."""
        if self.quantile is None:
            given = self.design.turned(self.conversion.of_array(inputs[self.name("level")]))
            if given.ndim > 1:
                given = np.broadcast_to(given, inputs[self.name("values")].shape)
            return np.array(given, float).reshape(len(table), -1)
        if self.covariates and not self.design.scaled:
            return kernels.levels.following(table, self.quantile)
        return kernels.levels.quantile(table[:, 0], self.quantile)[:, None]

    def _declustered(
        self, values: np.ndarray, levels: np.ndarray, shape: tuple[int, ...]
    ) -> np.ndarray:
        """With each exceedance lowered to its level, unless it is the peak of its run."""
        fresh = np.zeros(shape[1:], bool)
        fresh[..., [0, *self.gaps]] = True
        excesses = values - levels
        kernels.samples.decluster(excesses, fresh.ravel(), self.decluster)
        return np.where(excesses == 0, levels, values)

    def _priors(self, inputs: Batch, cells: int) -> np.ndarray | None:
        names = [self.name("shape prior"), *(self.name(f"prior on {c}") for c in self.covariates)]
        if not any(name in inputs for name in names):
            return None
        flat = np.broadcast_to([0, np.inf], (cells, 2))
        return np.stack([inputs.get(name, flat) for name in names], axis=1)

    def _starts(self, size: int, run: int) -> np.ndarray:
        """Where each block begins. Blocks stay within a run of the last axis, if they fit in it."""
        if self.year_starts:
            return np.array([*self.year_starts, size], np.int64)
        run = run if run > 0.9 * self.together else size
        within = np.linspace(0, run, max(round(run / self.together), 1), endpoint=False)
        starts = np.arange(0, size, run)[:, None] + within.round().astype(np.int64)
        return np.append(starts, size)


@dataclass(frozen=True)
class Ties:
    """Finds the cells in which many values equal the level of its one side's peaks."""

    side: Preparation
    batch: int = 4096

    def __call__(self, inputs: Batch, out: Batch) -> None:
        values, level = self.side.values(inputs), inputs[self.side.name("level")][:, None]
        ties = (values == level).sum(-1)
        peaks = (values > level if self.side.design.event.upper else values < level).sum(-1)
        out["tied"][:] = (ties > 1) & (ties > _NEGLIGIBLE * peaks) & (peaks > 0)
