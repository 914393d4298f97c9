"""Two trends, and the dependence between their events."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xattrib import plot
from xattrib._api.trend import Trend, fit_of
from xattrib._fitting.asking import ask
from xattrib._fitting.compound_fit import fit_compound
from xattrib._fitting.questions import Question
from xattrib._inputs.arguments.covariates import ClimateArgument
from xattrib._inputs.arguments.thresholds import ThresholdArgument
from xattrib._runtime.warnings import silenced
from xattrib._terms import settings
from xattrib._terms.compounds import CopulaName
from xattrib._terms.methods import MethodArgument
from xattrib._terms.quantities import PROBABILITY, RISK_RATIO
from xattrib._terms.settings import Alternative


class Compound:
    """Two trends joined by a copula, as :func:`compound` returns them.

    An event is a pair of thresholds, each in its own trend's units and tail, and it occurs when
    both are passed in the same year. A list adds the dimension ``threshold_first`` or
    ``threshold_second``. A climate gives the covariates of both trends. ``method`` is a bootstrap,
    which draws years and refits both trends and the copula. Use ``"boot_bca"``: the intervals of
    the default, ``"boot_percentile"``, make the event look too rare and its risk ratio too large.
    """

    __module__ = "xattrib"

    def __init__(self, first: Trend, second: Trend, copula: str) -> None:
        self._fit = fit_compound(fit_of(first, "first"), fit_of(second, "second"), copula)
        self._trends = first, second

    def __repr__(self) -> str:
        first, second = self._trends
        return f"<xattrib.Compound: copula={self._fit.attrs['copula']!r}\n  {first}\n  {second}>"

    def __getstate__(self) -> dict[str, Any]:
        """Under the names that the pickles of every release have."""
        return {"_trends": self._trends, "_attrs": {"copula": self._fit.attrs["copula"]}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        first, second = state["_trends"]
        with silenced():
            vars(self).update(vars(Compound(first, second, state["_attrs"]["copula"])))

    @property
    def parameters(self) -> xr.Dataset:
        """The copula's ``correlation``, and for a t copula its ``degrees_of_freedom``.

        The correlation is positive where the two events tend to come together, whatever their
        tails. ``n`` counts the pairs of values, and ``aic`` compares copulas of the same trends.
        """
        return self._fit.parameters

    def probability(
        self,
        thresholds: Sequence[ThresholdArgument],
        method: MethodArgument = None,
        *,
        at: ClimateArgument,
        confidence_level: float = 0.90,
    ) -> xr.Dataset:
        """The probability and the return period of both events at once, in one climate."""
        confidence = settings.confidence(confidence_level)
        return ask(self._fit, Question(PROBABILITY, thresholds, method, confidence, {"at": at}))

    def risk_ratio(
        self,
        thresholds: Sequence[ThresholdArgument],
        method: MethodArgument = None,
        *,
        factual: ClimateArgument,
        counterfactual: ClimateArgument,
        confidence_level: float = 0.90,
        alternative: Alternative = "two-sided",
    ) -> xr.Dataset:
        """How many times as likely both events at once are in one climate as in the other."""
        climates = {"factual": factual, "counterfactual": counterfactual}
        confidence = settings.confidence(confidence_level, alternative)
        return ask(self._fit, Question(RISK_RATIO, thresholds, method, confidence, climates))

    def plot(
        self,
        thresholds: Sequence[float | str | xr.DataArray] | None = None,
        *,
        factual: ClimateArgument | None = None,
        counterfactual: ClimateArgument | None = None,
        periods: Sequence[float] = (10, 100, 1000),
        year: int | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw one place's years, and both climates' contours of the joint return period.

        The factual climate is by default that of the last shared year, and the counterfactual one
        has the first covariate at its value in the first. A star marks the event, which is
        ``thresholds``, or else the values of ``year``. The axes are returned.
        """
        climates = {"factual": factual, "counterfactual": counterfactual}
        return plot._module("_curves.compound_figure").draw(
            self._fit, thresholds, climates, periods, year, ax
        )


def compound(first: Trend, second: Trend, copula: CopulaName = "t") -> Compound:
    """Join two trends, for events such as a summer that is both hot and dry.

    Each year's values become probabilities in that year's climate, and a copula is fitted to those
    of the years that both records have. The trends stay as they were fitted. Nothing is computed
    until the result is asked a question.

    Parameters
    ----------
    first, second
        Trends of yearly values that share at least 20 years. Each has its own tail, model, form,
        units and covariates. If they pool members, both need the same ones.
    copula
        ``"t"``, with 2 to 50 degrees of freedom, or ``"normal"``, under which very rare events
        seldom come together.

    Examples
    --------
    >>> gmst = xr.DataArray(np.linspace(0, 1.2, 60), {"year": range(1961, 2021)}, name="gmst")
    >>> weather, chance = np.random.default_rng(0).normal(size=(2, 60))
    >>> hot = (30 + 2 * gmst + weather).attrib.trend(gmst, "normal")
    >>> dry = (200 - 10 * gmst - 20 * (weather + chance)).attrib.trend(gmst, "normal", tail="lower")
    >>> both = xattrib.compound(hot, dry).probability((33, 170), "boot_bca", at={"gmst": 1.2})
    >>> bool(both.probability < hot.probability(33, at={"gmst": 1.2}).probability)
    True
    """
    return Compound(first, second, copula)
