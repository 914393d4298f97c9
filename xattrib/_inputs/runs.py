"""Find which way time runs through a sample, for blocks of several values and for declustering."""

import numpy as np

from xattrib._inputs import conventions
from xattrib._inputs.dims import Dims
from xattrib._inputs.ensembles import Ensemble


def time_last(ensemble: Ensemble, needed: bool) -> Dims:
    """The sample's dimensions, with members first and the finest steps of time last."""
    array = ensemble.array
    members = conventions.ensemble_dims(array)

    def fineness(dim: object) -> int:
        if conventions.is_time(array, dim):
            return 1 if str(dim).lower() == "year" else 3
        return 0 if dim in members else 2

    sample = tuple(sorted(ensemble.sample, key=fineness))
    if needed and fineness(sample[-1]) == 0:
        raise ValueError(
            f"decluster follows runs in time, but the sample of {ensemble.role} has only "
            f"{list(sample)}. Pool time too, as with dim={[*sample, 'time']}."
        )
    return sample


def gaps(ensemble: Ensemble, dim: object) -> tuple[int, ...]:
    """The positions along the dimension that follow a gap in time."""
    array = ensemble.array
    times = conventions.days(array, dim)
    if times is None and dim in array.coords and array[dim].dtype.kind in "fium":
        times = array[dim].values.astype(float)
    if times is None or len(times) < 2:
        return ()
    steps = np.diff(times)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise ValueError(
            f"The labels along {dim!r} in {ensemble.role} repeat or are out of order, so runs "
            f"cannot be followed. Use .sortby({dim!r}), and keep members on their own dimension."
        )
    usual = np.quantile(abs(steps), 0.5, method="lower")
    return tuple((1 + np.flatnonzero(abs(steps) > 1.5 * usual)).tolist())
