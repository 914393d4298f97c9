"""The parameters of a fit, with their standard errors."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch, Output
from xattrib._fitting.tasks.preparation import Preparation
from xattrib._kernels.fits import layout
from xattrib._terms import flags

if TYPE_CHECKING:
    from xattrib._kernels.fits.batches import Fits

_NAMES = ("location", "scale", "shape")


def _responses(fits: "Fits") -> tuple[np.ndarray, np.ndarray]:
    """`[cell, covariate]`: the response to each, which no climate changes, and its error."""
    (sample,) = fits.samples
    questions = np.zeros((len(sample.table), sample.covariates, 1, 1 + sample.covariates))
    questions[..., 0, layout.ARGUMENT] = layout.RESPONSE + np.arange(sample.covariates)
    values, gradients, _ = fits.terms(0, questions, layout.PARAMETER)
    errors = np.sqrt(fits.variance(0, gradients[:, :, 0]))
    return values[..., 0], np.where(np.isnan(values[..., 0]), np.nan, errors)


@dataclass(frozen=True)
class Parameters:
    """Takes the inputs of its one side."""

    side: Preparation
    batch: int = 1024

    def outputs(self, covariate_dim: Hashable) -> dict[str, Output]:
        outputs = {name + end: Output(np.float64) for name in _NAMES for end in ("", "_stderr")}
        if self.side.covariates:
            core = {covariate_dim: len(self.side.covariates)}
            outputs["slope"] = outputs["slope_stderr"] = Output(np.float64, core)
            outputs["response"] = outputs["response_stderr"] = Output(np.float64, core)
            if self.side.design.scale_covariates:
                outputs["scale_slope"] = outputs["scale_slope_stderr"] = Output(np.float64, core)
            if self.side.design.model.of_peaks:
                outputs["level_slope"] = Output(np.float64, core)
        outputs |= {
            "log_likelihood": Output(np.float64),
            "aic": Output(np.float64),
            "n": Output(np.int64),
        }
        if self.side.design.model.of_peaks:
            outputs |= {"level": Output(np.float64), "n_peaks": Output(np.int64)}
        return outputs | {"status": Output(np.int32)}

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        sample, model = self.side.sample(inputs), self.side.design.model
        fits = kernels.batches.Fits([sample])
        values, errors, out["log_likelihood"][:] = fits.parameters()
        free = values.shape[1] - (not model.has_shape)
        out["aic"][:] = 2 * (free - out["log_likelihood"])
        if not model.has_shape:
            values[:, layout.SHAPE] += model.fixed_shape
            errors[:, layout.SHAPE] = np.nan
        errors[np.isnan(values)] = np.nan
        for column, name in enumerate(_NAMES):
            out[name][:], out[f"{name}_stderr"][:] = values[:, column], errors[:, column]
        last = layout.SLOPES + sample.covariates
        for end, numbers in (("", values), ("_stderr", errors)) if sample.covariates else ():
            out[f"slope{end}"][:] = numbers[:, layout.SLOPES : last]
            if moving := list(sample.design.scale_covariates):
                out[f"scale_slope{end}"][:] = 0 * values[:, :1]  # for the other covariates
                out[f"scale_slope{end}"][:, moving] = numbers[:, last:]
        if sample.covariates:
            out["response"][:], out["response_stderr"][:] = _responses(fits)
        if sample.level_slopes is not None:
            out["level_slope"][:] = sample.design.sign * sample.level_slopes
        out["n"][:] = (~np.isnan(sample.table[:, 0])).sum(-1)
        status, free_columns = fits.info["status"][:, 0], np.arange(values.shape[1]) != layout.SHAPE
        unexplained = np.isnan(errors[:, free_columns | model.has_shape]).any(-1) & (status == 0)
        out["status"][:] = status | flags.INTERVAL_UNDEFINED * unexplained
        if model.of_peaks:
            out["level"][:] = sample.design.sign * sample.level
            out["n_peaks"][:] = fits.info["count"][:, 0]
