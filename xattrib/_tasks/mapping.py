"""Carry a value from one sample to the level that is as rare in another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xattrib._tasks.sources import Source


@dataclass(frozen=True)
class QuantileMapping:
    """Takes the values to map, and then each source's values and level."""

    observed: Source
    simulated: Source
    batch: int = 1024

    @np.errstate(all="ignore")
    def __call__(self, arrays: Sequence[np.ndarray], out: dict[str, np.ndarray]) -> None:
        from xattrib._kernels.quantiles import Sorted

        value = self.observed.turned(arrays[0].reshape(len(arrays[0]), -1))
        record, ensemble = (
            self.observed.sample(arrays[1], arrays[2]),
            self.simulated.sample(arrays[3], arrays[4]),
        )
        if self.observed.counted:
            ours, theirs = Sorted(record.given[:, 0]), Sorted(ensemble.given[:, 0])
            share = (ours.position(value) + 1) / (ours.size + 1)
            level = self.simulated.sign * theirs.interpolated(share * (theirs.size + 1) - 1)
        else:
            from xattrib._tasks.fits import Fits

            log_p = (
                Fits([self.observed], [record]).estimate(0, value[..., None, None], False).values
            )
            level = (
                Fits([self.simulated], [ensemble])
                .estimate(0, np.exp(-log_p)[..., None], True)
                .values[..., 0]
            )
        empty = np.isnan(record.given[:, 0]).all(-1) | np.isnan(ensemble.given[:, 0]).all(-1)
        lost = np.isnan(level) & ~np.isnan(value) & ~empty[:, None]
        out["level"][:], out["lost"][:] = (a.reshape(out["level"].shape) for a in (level, lost))
