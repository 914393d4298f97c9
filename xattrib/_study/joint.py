"""The groups of the joint synthesis. `_kernels/joint_synthesis.py` has its mathematics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xattrib import _kernels as kernels
from xattrib._apply.cells import Batch, Input, Output, map_cells
from xattrib._fitting.tasks import standardised
from xattrib._inputs.space.grids import Grid
from xattrib._kernels.design import Design
from xattrib._results import building
from xattrib._study.groups import DIM as SOURCE
from xattrib._study.sources import Source
from xattrib._study.synthesis_task import DIM, GROUPS, ROLES
from xattrib._terms import flags, settings
from xattrib._terms.quantities import RISK_RATIO

if TYPE_CHECKING:
    from xattrib._kernels.joint_synthesis import Normal

_SHARED_SETTINGS = ("method", "dim", "weighted", "only_group", "tail", "period_in")


@dataclass(frozen=True)
class JointSynthesis:
    """Takes the "period", and each group's standardised changes, as "observed shape" and the like.

    It takes their "status" so too, and may also take which of the simulated sources are "selected".
    """

    design: Design  # whose law all the sources share
    rate: float
    weighted: bool
    is_future: bool
    batch: int = 256

    @property
    def outputs(self) -> dict[str, Output]:
        by_group = {DIM: len(GROUPS)}
        names = [*RISK_RATIO.variables, *standardised.names(self.design.model)]
        return dict.fromkeys(names, Output(np.float64, by_group)) | {
            "n_sources": Output(np.int64, by_group),
            "status": Output(np.int32, by_group),
        }

    def _sources(self, inputs: Batch, role: str) -> tuple["Normal", np.ndarray]:
        """A group's sources, with NaN for those that do not count, and which of them should."""
        names, absent = standardised.names(self.design.model), np.empty((len(inputs["period"]), 0))
        mean, covariance = standardised.read([inputs.get(f"{role} {n}", absent) for n in names])
        wanted = np.ones(mean.shape[:2], bool)
        if role == ROLES[1] and "selected" in inputs:
            wanted = inputs["selected"]
        mean[~wanted] = np.nan
        if f"{role} status" in inputs:  # a fit of peaks says nothing of what is short of its level
            mean[inputs[f"{role} status"] & flags.EVENT_NOT_EXTREME != 0] = np.nan
        return kernels.joint_synthesis.Normal(mean, covariance), wanted

    @np.errstate(all="ignore")
    def __call__(self, inputs: Batch, out: Batch) -> None:
        joint = kernels.joint_synthesis
        (records, given), (models, selected) = (self._sources(inputs, role) for role in ROLES)
        groups = joint.of_records(records), joint.of_models(models)
        both = joint.Normal(*(np.stack(pair, 1) for pair in zip(*groups, strict=True)))
        combined = joint.weighted(both) if self.weighted else joint.plain(both)
        laws = joint.Normal(
            *(np.hstack([two, one[:, None]]) for two, one in zip(both, combined, strict=True))
        )
        used = np.column_stack([group.is_known.sum(1) for group in (records, models)])
        wanted = np.column_stack([given.sum(1), selected.sum(1)])
        # One group stands alone only if the other had no source to begin with.
        laws.mean[((used == 0) & (wanted > 0)).any(1), -1] = np.nan

        flat = joint.Normal(*(array.reshape(-1, *array.shape[2:]) for array in laws))
        periods = inputs["period"].repeat(len(GROUPS))
        ratios = joint.ratio(flat, self.design, periods, self.rate, self.is_future)
        for name, column in zip(RISK_RATIO.variables, ratios.T, strict=True):
            out[name][:] = column.reshape(-1, len(GROUPS))
        standardised.write(out, self.design.model, *laws)
        used, wanted = (np.column_stack([count, count.sum(1)]) for count in (used, wanted))
        out["n_sources"][:] = used
        out["status"][:] = flags.SOURCES_DROPPED * (used < wanted)
        out["status"][:] |= flags.NO_DATA * np.isnan(out[RISK_RATIO.name])


def share_a_law(sources: Sequence[Source]) -> bool:
    return len({source.design.model.law for source in sources}) == 1


def combine(
    by_role: Mapping[str, xr.Dataset], protocol: xr.Dataset, design: Design, is_future: bool
) -> xr.Dataset:
    """The joint synthesis of a study's groups, with the protocol's period and settings."""
    grid, inputs = Grid(), {"period": Input(protocol["period"].variable)}
    grid.add(protocol["status"].drop_vars("confidence_level"), "the synthesis", (DIM,))
    for role, group in by_role.items():
        for name in (*standardised.names(design.model), "status"):
            inputs[f"{role} {name}"] = Input(group.variables[name], (SOURCE,))
        if "selected" in group:
            inputs["selected"] = Input(group.variables["selected"], (SOURCE,))
    confidence = settings.confidence(protocol["confidence_level"].item())
    task = JointSynthesis(design, confidence.rate, bool(protocol.attrs["weighted"]), is_future)
    variables = map_cells(task, inputs, task.outputs, grid.dims)
    shared = {
        str(name): value
        for name, value in protocol.attrs.items()
        if name in _SHARED_SETTINGS or "prior" in str(name)
    }
    return building.build(
        variables | {"period": inputs["period"].variable},
        grid,
        shared | {"rule": "joint"},
        confidence=confidence,
        coords={DIM: protocol.variables[DIM].to_base_variable()},
    )
