"""A whole attribution study."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from xattrib._api.trend import Trend, fit_of
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._study import protocol
from xattrib._study.choices import ObservedAt
from xattrib._study.sources import Source
from xattrib._terms.methods import Bootstrap


def _sources(argument: Any, role: str) -> list[Source]:
    if not isinstance(argument, Mapping):
        raise TypeError(
            f"{role} must map names to trends, as in {{'name': data.attrib.trend(gmst)}}, and not "
            f"be a {type(argument).__name__}."
        )
    for name, trend in argument.items():
        if not isinstance(name, str):
            raise TypeError(f"The name {name!r} in {role} is no string. Use str(name).")
        if not isinstance(trend, Trend):
            raise TypeError(
                f"{role}[{name!r}] is a {type(trend).__name__}, not a Trend. Fit it first, as with "
                "data.attrib.trend(gmst)."
            )
    return [Source(role, str(name), fit_of(trend, role)) for name, trend in argument.items()]


def study(
    observed: Mapping[str, Trend],
    simulated: Mapping[str, Trend] | None = None,
    *,
    year: int,
    warming: float,
    future_warming: float | Sequence[float] | None = None,
    until: int | None = None,
    event: Mapping[str, ThresholdArgument] | None = None,
    period: float | xr.DataArray | None = None,
    method: str | Bootstrap | None = None,
    confidence_level: float = 0.95,
    include: Collection[str] | Mapping[str, str] = (),
    exclude: Collection[str] | Mapping[str, str] = (),
    constrain: bool = False,
    counterfactuals: Mapping[str, Mapping[str, float]] | None = None,
    grades: Mapping[str, Mapping[str, str]] | pd.DataFrame | None = None,
    observed_at: ObservedAt = "event",
    weighted: bool = True,
) -> xr.DataTree:
    """A whole attribution study, for one place or for every cell of a map.

    It follows the World Weather Attribution protocol: it fits the observed records, evaluates the
    models against the first of them, asks each model about an event of the same rarity, and makes
    a :func:`synthesis` with unbounded sources filled. Beside that it makes a joint synthesis, which
    needs no filling, and is not part of the protocol. The result's ``.attrib`` has ``summary``,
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
        A list of futures adds the dimension ``future_warming``.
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
        Models that your own judgement adds to the selection, or takes from it. A mapping gives the
        reason for each, which the report prints.
    constrain
        Also give the reference's posterior under priors from the models. This is outside the
        protocol, and needs five models.
    counterfactuals
        Further climates to compare today with, by name. They add the dimension ``counterfactual``,
        whose first label, ``"pre-industrial"``, is that of ``warming``. In each, ``"year"`` cools
        every source by the reference's warming since then, ``"warming"`` cools by that much, and a
        covariate's name sets its value. What is not named stays as today.
    grades
        Your own grades of the models, as in ``{"seasonal cycle": {"A": "good", "B": "bad"}}``, or
        as a DataFrame of models by criteria. They count in the worst grade. A model that is not
        listed is not marked down.
    observed_at
        With ``"period"``, the records are asked about the study's period, as the models are, and
        not about their own value of the event.
    weighted
        With ``False``, observations and models weigh the same.

    Returns
    -------
    xarray.DataTree
        The groups ``observed`` and ``past``. With models it has ``evaluation`` and ``simulated``,
        and with ``future_warming`` too, ``projected`` and ``future``. A study of one place has
        ``records``, and ``constrained`` comes on request. If all sources share a law, ``joint``
        stands beside ``past``, and ``joint_future`` beside ``future``.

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
        counterfactuals=counterfactuals,
        grades=grades,
        observed_at=observed_at,
        weighted=weighted,
    )
