"""The task that combines observed and simulated sources, in a batch of cells."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch, Output
from xattrib._kernels import filling
from xattrib._terms import flags
from xattrib._terms.quantities import ENDS, Quantity
from xattrib._terms.verdicts import DROPPED, FILLED, NOT_SELECTED, USED

DIM = "synthesis"
GROUPS = ("observed", "simulated", "combined")
ROLES = GROUPS[:2]
SOURCE_DIM = "xattrib_source"


def _with_sum(counts: list[np.ndarray]) -> np.ndarray:
    """The counts of the two groups and their total, along the last axis."""
    return np.stack([*counts, sum(counts)], -1)


@dataclass(frozen=True)
class Synthesis:
    """The synthesis of each cell's sources.

    Its inputs are the interval variables of each group, named like "observed risk_ratio_lower". A
    further input, "selected", may say which of the simulated sources count.
    """

    quantities: tuple[Quantity, ...]
    scales: tuple[float, ...]  # from each quantity's simulated units to its observed ones
    z: float
    fills: bool = False
    weighted: bool = True
    batch: int = 2**13

    def outputs(self, sizes: Mapping[str, int], as_used: bool) -> dict[str, Output]:
        """The variables of the synthesis, and each source's use, which is named like the inputs.

        `as_used` adds each source's intervals, as they were after any filling.
        """
        number, count = (Output(dtype, {DIM: len(GROUPS)}) for dtype in (np.float64, np.int64))
        names = [quantity.name for quantity in self.quantities]
        outputs = {name + end: number for name in names for end in ENDS}
        for name in names:
            outputs |= {f"{name}_n_sources": count, f"{name}_n_filled": count}
            outputs[f"{name}_spread"] = number
            for role, size in sizes.items():
                outputs[f"{role} {name}_use"] = Output(np.int8, {SOURCE_DIM: size})
                for end in ENDS if as_used else ():
                    outputs[f"{role} {name}{end}"] = Output(np.float64, {SOURCE_DIM: size})
        return outputs | {"n_sources": count, "status": Output(np.int32, count.core)}

    def _given(self, inputs: Batch, role: str, quantity: Quantity) -> np.ndarray:
        """A group's intervals as `[cell, estimate and bounds, source]`, empty if it is None."""
        if f"{role} {quantity.name}" not in inputs:
            return np.empty((len(next(iter(inputs.values()))), 3, 0))
        ends = [inputs[f"{role} {quantity.name}{end}"] for end in ENDS]
        return np.stack(np.broadcast_arrays(*ends), 1).astype(float)

    def _usable(self, group: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The group with NaN for the sources that cannot be weighted, and the use of each."""
        ready = filling.filled(group, other) if self.fills else group
        usable = np.isfinite(ready).all(1) & (ready[:, 2] > ready[:, 1])
        use = np.where(usable, np.where(np.isfinite(group).all(1), USED, FILLED), DROPPED)
        return np.ascontiguousarray(np.where(usable[:, None], ready, np.nan)), use

    def _one_quantity(self, quantity: Quantity, scale: float, inputs: Batch, out: Batch) -> None:
        assert quantity.pooling
        (forth, back), name = quantity.pooling, quantity.name
        observed = forth(self._given(inputs, ROLES[0], quantity))
        simulated = forth(scale * self._given(inputs, ROLES[1], quantity))
        selected = inputs.get("selected", np.ones(simulated[:, 0].shape, bool))
        simulated = np.where(selected[:, None], simulated, np.nan)
        groups, uses = zip(
            self._usable(observed, simulated), self._usable(simulated, observed), strict=True
        )
        uses[1][~selected] = NOT_SELECTED
        rows, spreads = np.full((len(observed), 3, 3), np.nan), out[f"{name}_spread"]
        spreads[:] = np.nan
        kernels.synthesis.combine(*groups, self.z, self.weighted, rows, spreads)

        empty = [np.isnan(group).all((1, 2)) for group in (observed, simulated)]
        no_data = np.stack([*empty, empty[0] | empty[1]], -1)
        # Where a group has no source to begin with, the other stands alone.
        for column, other_use in enumerate(reversed(uses)):
            alone = (other_use == NOT_SELECTED).all(-1)
            for array in (rows, spreads, no_data):
                array[alone, 2] = array[alone, column]
        for column, (end, sign) in enumerate(zip(ENDS, (0, -1, 1), strict=True)):
            out[name + end][:] = back(rows[..., 0] + sign * rows[..., column])
        used, filled, dropped = (
            _with_sum([(use == kind).sum(-1) for use in uses]) for kind in (USED, FILLED, DROPPED)
        )
        out[f"{name}_n_sources"][:], out[f"{name}_n_filled"][:] = used + filled, filled
        out["status"][:] |= flags.SOURCES_DROPPED * (dropped > 0) | flags.NO_DATA * no_data
        out["status"][:] |= flags.SOURCES_FILLED * (filled > 0)
        for role, group, use in zip(ROLES, groups, uses, strict=True):
            by_source = {name + end: back(group[:, column]) for column, end in enumerate(ENDS)}
            for key, values in (by_source | {f"{name}_use": use}).items():
                if f"{role} {key}" in out:
                    out[f"{role} {key}"][:] = values

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        out["status"][:] = 0
        for quantity, scale in zip(self.quantities, self.scales, strict=True):
            self._one_quantity(quantity, scale, inputs, out)
        counts = [out[f"{quantity.name}_n_sources"] for quantity in self.quantities]
        out["n_sources"][:] = np.min(counts, axis=0)
