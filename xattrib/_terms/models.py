"""The table of models, which drives dispatch, errors, the manual and the tests."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    """How a probability is estimated."""

    name: str
    title: str
    formulas: str  # its file in xattrib._kernels.models
    fewest: int = 5  # values that a fit needs
    has_shape: bool = False
    fixed_shape: float = math.nan  # what a fit reports if it has none to estimate
    counted: bool = False  # whether it counts, and fits nothing
    of_peaks: bool = False  # whether it fits only the values beyond a level
    logged: bool = False  # whether it fits their logarithms
    unbiased: bool = False  # whether, without covariates, its estimate has the n - 1 variance
    closed_edge: bool = False  # whether its fit at a shape of -1 is the GEV's, in closed form
    trends: bool = True  # whether it takes covariates

    @property
    def law(self) -> str:
        """The law whose parameters it reports. Peaks report those of their blocks' GEV."""
        return "gev" if self.of_peaks else self.name

    @property
    def code(self) -> int:
        """The number by which kernels find its formulas."""
        return list(MODELS).index(self.name)


MODELS = {
    row.name: row
    for row in (
        Model("binomial", "counts", "binomial", counted=True, trends=False),
        Model("normal", "normal fit", "normal", unbiased=True),
        Model("lognormal", "lognormal fit", "normal", unbiased=True, logged=True),
        Model("gumbel", "Gumbel fit", "gumbel", fixed_shape=0.0),
        Model("gev", "GEV fit", "gev", fewest=10, has_shape=True, closed_edge=True),
        Model(
            "pot",
            "peaks-over-threshold fit",
            "pot",
            fewest=10,
            has_shape=True,
            closed_edge=True,
            of_peaks=True,
        ),
    )
}
