"""One statement from several observed and simulated sources."""

from collections.abc import Hashable, Mapping

import xarray as xr

from xattrib._study.synthesis import Unbounded, synthesise


def synthesis(
    observed: xr.Dataset | Mapping[str, xr.Dataset] | None,
    simulated: xr.Dataset | Mapping[str, xr.Dataset] | None,
    *,
    dim: Hashable = "source",
    confidence_level: float | None = None,
    unbounded: Unbounded = "drop",
    weighted: bool = True,
    relative: bool | None = None,
) -> xr.Dataset:
    """Combine risk ratios or intensity changes from several observed and simulated sources.

    This is the method of Otto and others (2024), doi:10.5194/ascmo-10-159-2024. Ratios are combined
    as logarithms, and so are changes in percent. Sources that differ in their tail, in their
    ``period_in``, or in the direction of their change in climate, get a warning.

    Parameters
    ----------
    observed, simulated
        Each is a mapping of names to results, or one Dataset with its sources along ``dim``. All
        have one confidence level. A quantity is combined if every result has it, and in the units
        of the first. Either group may be ``None`` or an empty mapping, and ``combined`` is then
        the other, which the attribute ``only_group`` names.
    confidence_level
        That level, for Datasets that lack the coordinate.
    unbounded
        A source with an unbounded interval cannot be weighted. ``"drop"`` leaves it out of that
        cell, with a warning and the flag ``sources_dropped``. ``"fill"`` gives it finite values by
        World Weather Attribution's rule, with the flag ``sources_filled``. A source with no
        interval, or one that is unbounded on both sides, is always dropped.
    weighted
        Whether the two groups are weighted by their precision, or else equally.
    relative
        Whether a change in intensity is in percent of the counterfactual. By default the sources'
        attribute of this name says so.

    Returns
    -------
    xarray.Dataset
        Along a ``synthesis`` dimension of ``observed``, ``simulated`` and ``combined``: the
        intervals, ``n_sources`` and ``status``. Each quantity also has ``<name>_n_sources``,
        ``<name>_n_filled`` and ``<name>_spread``. The spread is the standard deviation between
        sources that widens the interval, of the logarithms where those are combined. None is added
        between the two groups. A group with no source left is NaN.

    Examples
    --------
    >>> def ratio(events):
    ...     return xattrib.risk_ratio_from_counts(events, 100, 10, 100)
    >>> result = xattrib.synthesis({"Stations": ratio(40)}, {"A": ratio(50), "B": ratio(60)})
    >>> result.risk_ratio.values.round(1)
    array([4. , 5.5, 4.7])
    """
    return synthesise(observed, simulated, dim, confidence_level, unbounded, weighted, relative)
