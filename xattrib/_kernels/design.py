"""What the kernels need to know of a model and its settings, beside the values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xattrib._terms.events import Event
from xattrib._terms.models import Model


@dataclass(frozen=True)
class Design:
    model: Model
    event: Event
    per_block: float = 1
    scaled: bool = False  # whether covariates take the scale form
    scale_covariates: tuple[int, ...] = ()  # the positions of those that move the log of the scale
    exact: bool = False  # whether the number of peaks is binomial, and not Poisson

    @property
    def sign(self) -> float:
        return 1.0 if self.event.upper else -1.0

    def turned(self, values: np.ndarray) -> np.ndarray:
        """Values in the result's units, on the scale and with the sign that the kernels fit."""
        if self.model.logged:
            values = np.log(values.clip(0))
        return values if self.event.upper else -values


class Sample(NamedTuple):
    """One ensemble in a batch of cells, ready to be fitted."""

    design: Design
    table: np.ndarray  # [cell, values and then covariates, position], turned to an upper tail
    level: np.ndarray  # [cell], for peaks over a level, which a trend has at covariates of 0
    starts: np.ndarray  # where each block that is resampled whole begins, and where the last ends
    # [cell, shape and then responses, mean and standard deviation], which is infinite for no prior
    priors: np.ndarray | None = None
    levels: np.ndarray | None = None  # [cell, position], in a trend of peaks
    level_slopes: np.ndarray | None = None  # [cell, covariate], of the line closest to those
    status: np.ndarray | None = None  # [cell], the flags that its values have already earned

    @property
    def covariates(self) -> int:
        return self.table.shape[1] - 1

    def level_in(self, climates: np.ndarray) -> np.ndarray:
        """The level of the peaks in each climate, as `[cell, question, term]`.

        The climates have a further axis of covariates.
        """
        level = self.level[:, None, None]
        if self.level_slopes is None:
            return level
        return level + (climates * self.level_slopes[:, None, None]).sum(-1)
