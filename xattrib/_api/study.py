"""A whole attribution study."""

from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

from xattrib._api.trend import Trend, fit_of
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._study import protocol
from xattrib._study.sources import Source
from xattrib._terms.methods import Bootstrap


def _sources(argument: Any, role: str) -> list[Source]:
    if not isinstance(argument, Mapping):
        raise TypeError(
            f"{role} must map names to trends, as in {{'name': data.attrib.trend(gmst)}}, and not "
            f"be a {type(argument).__name__}."
        )
    for name in argument:
        if not isinstance(name, str):
            raise TypeError(f"The name {name!r} in {role} is no string. Use str(name).")
    return [
        Source(role, str(name), fit_of(trend, f"{role}[{name!r}]"))
        for name, trend in argument.items()
    ]


def study(
    observed: Mapping[str, Trend],
    simulated: Mapping[str, Trend] | None = None,
    *,
    year: int,
    warming: float,
    future_warming: float | None = None,
    until: int | None = None,
    event: Mapping[str, ThresholdArgument] | None = None,
    period: float | xr.DataArray | None = None,
    method: str | Bootstrap | None = None,
    confidence_level: float = 0.95,
    include: Collection[str] = (),
    exclude: Collection[str] = (),
    constrain: bool = False,
) -> xr.DataTree:
    """A whole attribution study, for one place or for every cell of a map.

    It follows the World Weather Attribution protocol: it fits the observed records, evaluates the
    models against the first of them, asks each model about an event of the same rarity, and makes
    a :func:`synthesis` with unbounded sources filled. The result's ``.attrib`` has ``summary``,
    ``table``, ``plot`` and ``report``.

    Parameters
    ----------
    observed, simulated
        Names and their :func:`trend`. The first covariate of each is its own global temperature,
        and one that does not rise with the years gets a warning. Others are held as in ``year``.
        The first observed source is the *reference*. ``simulated`` may be left out.
    year
        The year of the event, whose climate is today's.
    warming, future_warming
        How much cooler than today the counterfactual climate is, and how much warmer the future.
    until
        The last year that the models are fitted to for the future. By default they use all.
    event
        The event's value in observed sources whose record leaves it out. The others take their own
        value in ``year``, and a source with neither uses the study's period.
    period
        The return period of the event that the models are asked about. By default it is the
        reference's own, held between 2 and 1,000.
    method
        One of those of a :class:`Trend`, by default ``"lrt"``. We advise ``"modified_lrt"``.
    include, exclude
        Models that your own judgement adds to the selection, or takes from it.
    constrain
        Also give the reference's posterior under priors from the models. This is outside the
        protocol, and needs five models.

    Returns
    -------
    xarray.DataTree
        The groups ``observed`` and ``past``. With models it has ``evaluation`` and ``simulated``,
        and with ``future_warming`` too, ``projected`` and ``future``. A study of one place has
        ``records``, and ``constrained`` comes on request.

    Examples
    --------
    >>> gmst = xr.DataArray(np.linspace(0, 1.2, 60), {"year": range(1961, 2021)}, name="gmst")
    >>> station = (30 + 2 * gmst + np.resize([-1, 1, 1, -1], 60)).attrib.trend(gmst, "normal")
    >>> result = xattrib.study({"station": station}, year=2020, warming=1.2, period=20)
    >>> print(f"{result['past'].intensity_change.sel(synthesis='combined'):.1f}")
    2.4
    """
    return protocol.run(
        _sources(observed, "observed"),
        [] if simulated is None else _sources(simulated, "simulated"),
        year=year,
        warming=warming,
        future_warming=future_warming,
        until=until,
        event=event,
        period=period,
        method=method,
        confidence_level=confidence_level,
        include=include,
        exclude=exclude,
        constrain=constrain,
    )
