"""Tell from a sample's labels what one of its blocks is: a year, a day or a member."""

import numpy as np
import xarray as xr

from xattrib._inputs import conventions
from xattrib._inputs.ensembles import Ensemble, Ensembles
from xattrib._inputs.time import times


def years(data: xr.DataArray, dim: object) -> np.ndarray | None:
    """The year of each step, unless the labels may just count the steps."""
    labels = times.years(data, dim) if times.is_time(data, dim) else None
    if labels is None or times.step(data, dim) is not None:
        return labels
    return labels if times.look_like_years(labels) else None


def _of_ensemble(ensemble: Ensemble, per_block: float) -> str | None:
    """What one block of the sample is, if its labels tell."""
    data, members = ensemble.array, conventions.ensemble_dims(ensemble.array)
    others = [dim for dim in ensemble.sample if dim not in members and data.sizes[dim] > 1]
    if not others and per_block == 1:
        return "member"
    if len(others) == 1 and times.names_years(others[0]) and others[0] not in data.coords:
        return "year" if per_block == 1 else None
    if len(others) != 1 or (labels := years(data, others[0])) is None:
        return None
    distinct, counts = np.unique(labels, return_counts=True)
    is_one_a_year = abs(np.median(counts) - per_block) <= 0.02 * per_block
    if is_one_a_year and distinct.size > 1 and np.median(np.diff(distinct)) == 1:
        return "year"
    return "day" if per_block == 1 and times.step(data, others[0]) == 1 else None


def shared(ensembles: Ensembles, per_block: float) -> str | None:
    """What a block is in every one of them."""
    blocks = {_of_ensemble(ensemble, per_block) for ensemble in ensembles.sides}
    return blocks.pop() if len(blocks) == 1 else None


def settings(ensembles: Ensembles, per_block: float) -> dict[str, object]:
    """What a result records of its sample."""
    return {"dim": ensembles.sample, "block": shared(ensembles, per_block)}
