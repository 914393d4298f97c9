"""Warn where the likelihood ratio is known to cover poorly."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._fitting.tasks.preparation import Preparation
from xattrib._inputs.ensembles import Ensembles
from xattrib._runtime.warnings import warn
from xattrib._terms.methods import FEWEST_PEAKS, Methods


def matter(methods: Methods, sides: Sequence[Preparation]) -> bool:
    """Not if the posterior is there to compare with."""
    at_risk = any(method.row.needs_peaks for method in methods.chosen) and not methods.predict
    return at_risk and any(side.design.model.of_peaks for side in sides)


def warn_of(peaks: xr.Variable, sides: Sequence[Preparation], ensembles: Ensembles) -> None:
    """`peaks` holds the fewest on any side, where there is a result. Lazy data goes by its size."""
    if is_lazy(peaks):
        pairs = zip(sides, ensembles.sides, strict=True)
        most = [(1 - side.quantile) * ensemble.size for side, ensemble in pairs if side.quantile]
        typical = np.ceil(min(most, default=np.inf) - 1e-6)
    else:
        known = peaks.values[~np.isnan(peaks.values)]
        typical = np.median(known) if known.size else np.inf
    if typical < FEWEST_PEAKS:
        warn(
            f"The fit rests on {typical:.0f} peaks{' a cell' * (peaks.size > 1)}. With under "
            f"{FEWEST_PEAKS}, the likelihood ratio's bounds cover too little, and a ratio's lower "
            "bound is often too high. Use method='bayes', or lower the level."
        )
