"""Combine observed and simulated sources."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xattrib._kernels import flags

ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Synthesis:
    """Takes, for each quantity, the observed estimates and bounds and then the simulated ones."""

    names: tuple[str, ...]
    scales: tuple[float, ...]  # from each quantity's simulated units to its observed ones
    z: float
    batch: int = 2**13

    @np.errstate(all="ignore")
    def __call__(self, arrays: Sequence[np.ndarray], out: dict[str, np.ndarray]) -> None:
        from xattrib._kernels import synthesis

        out["status"][:], counts = 0, []
        for number, (name, scale) in enumerate(zip(self.names, self.scales, strict=True)):
            observed, simulated = (
                np.stack(np.broadcast_arrays(*arrays[first : first + 3]), 1).astype(float)
                for first in (6 * number, 6 * number + 3)
            )
            forth, back = (np.log, np.exp) if name == "risk_ratio" else (np.positive, np.positive)
            rows, used = (
                np.full((len(observed), 3, 3), np.nan),
                np.empty((len(observed), 3), np.int64),
            )
            synthesis.fill(forth(observed), forth(scale * simulated), self.z, rows, used)
            for k, (end, sign) in enumerate(zip(ENDS, (0, -1, 1), strict=True)):
                out[name + end][:] = back(rows[..., 0] + sign * rows[..., k])
            sizes = observed.shape[2], simulated.shape[2]
            dropped = used < [*sizes, sum(sizes)]
            out["status"] |= flags.SOURCES_DROPPED * dropped | flags.NO_DATA * np.isnan(
                rows[..., 0]
            )
            counts.append(used)
        out["n_sources"][:] = np.min(counts, axis=0)
