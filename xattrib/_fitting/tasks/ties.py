"""Find the cells in which many values equal the level of a peaks-over-threshold fit."""

from dataclasses import dataclass

from xattrib._apply.cells import Batch
from xattrib._fitting.tasks.preparation import Preparation

_NEGLIGIBLE = 0.01  # ties for each peak, which move no result by much


@dataclass(frozen=True)
class Ties:
    """Takes the inputs of its one side."""

    side: Preparation
    batch: int = 4096

    def __call__(self, inputs: Batch, out: Batch) -> None:
        values, level = self.side.values(inputs), inputs[self.side.name("level")][:, None]
        ties = (values == level).sum(-1)
        peaks = (values > level if self.side.design.event.upper else values < level).sum(-1)
        out["tied"][:] = (ties > 1) & (ties > _NEGLIGIBLE * peaks) & (peaks > 0)
