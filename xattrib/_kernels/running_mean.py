"""A centred running mean over years, some of which may be absent or missing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xattrib._kernels import missing_codes
from xattrib._kernels.missing import Missing, cleaned


@dataclass(frozen=True)
class RunningMean:
    """Takes the "values" of these rising years, and gives their "mean"."""

    years: tuple[int, ...]
    length: int
    missing: Missing
    warns: bool  # of codes such as -999, which in lazy data can be seen only here
    batch: int = 256

    @np.errstate(all="ignore")
    def __call__(self, inputs: Mapping[str, np.ndarray], out: Mapping[str, np.ndarray]) -> None:
        years, values = np.array(self.years), cleaned(inputs["values"], self.missing, np.float64)
        if self.warns:
            missing_codes.warn_if_any(values, self.missing, [1])
        present = ~np.isnan(values)
        values[~present] = 0
        total, weights = values.copy(), present.astype(float)
        for shift in range(1, min(self.length // 2 + 1, years.size)):
            earlier, later = slice(None, -shift), slice(shift, None)
            # The share of the other year that lies in the window: all, a half or none.
            share = np.clip((self.length + 1) / 2 - (years[later] - years[earlier]), 0, 1)
            for centre, other in ((earlier, later), (later, earlier)):
                total[:, centre] += np.where(share > 0, share * values[:, other], 0)  # 0 * inf
                weights[:, centre] += share * present[:, other]
        out["mean"][:] = np.where(present, total / weights, np.nan)
