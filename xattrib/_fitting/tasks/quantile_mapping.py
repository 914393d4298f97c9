"""Carry a value from one sample to the level that is as rare in another."""

from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch
from xattrib._fitting.tasks.preparation import Preparation
from xattrib._kernels.design import Sample
from xattrib._kernels.fits import layout


def _by_rank(value: np.ndarray, record: Sample, ensemble: Sample) -> np.ndarray:
    observed = kernels.quantiles.Sorted(record.table[:, 0])
    simulated = kernels.quantiles.Sorted(ensemble.table[:, 0])
    share = (observed.position(value) + 1) / (observed.size + 1)
    return ensemble.design.sign * simulated.interpolated(share * (simulated.size + 1) - 1)


def _by_fit(value: np.ndarray, record: Sample, ensemble: Sample) -> np.ndarray:
    log_p = kernels.batches.Fits([record]).terms(0, value[..., None, None], layout.LOG_P).values
    period = np.exp(-log_p)[..., None]
    return kernels.batches.Fits([ensemble]).terms(0, period, layout.LEVEL).values[..., 0]


@dataclass(frozen=True)
class QuantileMapping:
    """Takes the "value" to map, and the inputs of both sides."""

    observed: Preparation
    simulated: Preparation
    batch: int = 1024

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        record, ensemble = self.observed.sample(inputs), self.simulated.sample(inputs)
        value = record.design.turned(inputs["value"].reshape(len(record.table), -1))
        level = (_by_rank if record.design.model.counted else _by_fit)(value, record, ensemble)
        empty = np.isnan(record.table[:, 0]).all(-1) | np.isnan(ensemble.table[:, 0]).all(-1)
        lost = np.isnan(level) & ~np.isnan(value) & ~empty[:, None]
        out["level"][:], out["lost"][:] = (a.reshape(out["level"].shape) for a in (level, lost))
