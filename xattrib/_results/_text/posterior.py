"""Words for what a prior adds to a fit, and for what the posterior adds to a result."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._results import kinds, lists
from xattrib._results._text import numerals
from xattrib._results.reading import Description, describe
from xattrib._terms.quantities import ROLES

_PRIOR = r"\((\S+), (\S+)\)"  # a mean and a standard deviation, as an attribute records them
_PARAMETERS = ("shape", "response")  # that may have a prior
_AVERAGED = "averaged over all the fits that the data allow"
# The draws of the posterior do not resolve less than these.
_LEAST_CHANCE = 1e-6
_LEAST_P_VALUE = 1e-5


def normal_prior(parameter: str, mean: str, deviation: str) -> str:
    """Such as "a normal prior on the shape, with mean 0 and standard deviation 0.2"."""
    parts = (
        f"a {name} for each cell" if value == "DataArray" else f"{name} {value}"
        for name, value in (("mean", mean), ("standard deviation", deviation))
    )
    return f"a normal prior on {parameter}, with {' and '.join(parts)}"


def of_sources(groups: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    """The settings that tell, of a result made from these groups, which had priors on what."""
    settings = {}
    for parameter in _PARAMETERS:
        roles = [
            role
            for role, group in groups.items()
            if any(str(key).endswith(f"{parameter}_prior") for key in group.attrs)
        ]
        settings[f"sources_with_prior_on_{parameter}"] = roles or None
    return settings


def priors(result: xr.Dataset) -> list[str]:
    """A sentence for each prior that the result records."""
    sentences = []
    for parameter in _PARAMETERS:
        if roles := lists.read(result.attrs.get(f"sources_with_prior_on_{parameter}")):
            sentences.append(
                f"Some or all of the {' and the '.join(roles)} sources were fitted with a prior on "
                f"the {parameter}."
            )
    return sentences or _of_fits(describe(result))


def _of_fits(described: Description) -> list[str]:
    fits = {f"The {role} trend": margin for role, margin in described.margins.items()}
    if not fits and described.against:
        fits = {"The factual fit": described, "The counterfactual fit": described.against}
    return [
        sentence
        for holder, fit in (fits or {"The fit": described}).items()
        for sentence in _priors_of(fit.result, holder)
    ]


def _priors_of(result: xr.Dataset, fit: str) -> list[str]:
    shapes = re.findall(f"{_PRIOR}|none", str(result.attrs.get("shape_prior", "")))
    holders = [f"The {role} fit" for role in ROLES] if len(shapes) == 2 else [fit]
    sentences = [
        f"{holder} has {normal_prior('the shape', *prior)}."
        for holder, prior in zip(holders, shapes, strict=False)
        if all(prior)
    ]
    responses = re.findall(f" ?(.+?): {_PRIOR}", str(result.attrs.get("response_prior", "")))
    for covariate, *prior in responses:
        sentences.append(f"{fit} has {normal_prior(f'the response to {covariate}', *prior)}.")
    return sentences


def _chance(probability: float) -> str:
    if probability < _LEAST_CHANCE:
        return f"under 1 in {1 / _LEAST_CHANCE:,.0f}"
    if probability > 0.5:
        return numerals.number(probability, apart_from=1)
    return f"1 in {numerals.number(1 / probability)}"


def predictive(result: xr.Dataset) -> list[str]:
    """A sentence on one cell's predictive ratio or probability, if it has one."""
    single, factual, counterfactual, ratio = (
        float(result[name].item()) if name in result else math.nan for name in kinds.PREDICTIVE
    )
    if not math.isnan(factual + counterfactual):
        chances = (
            f"{_AVERAGED}, the chance of the event is {_chance(factual)} in the factual climate "
            f"and {_chance(counterfactual)} in the counterfactual"
        )
        if math.isnan(ratio):
            return [f"{chances}."]
        shown = numerals.number(ratio, apart_from=1)
        if min(factual, counterfactual) < _LEAST_CHANCE:
            return [f"{chances}, which is too rare to trust the predictive ratio of {shown}."]
        return [f"{chances}, which gives a predictive ratio of {shown}."]
    if not math.isnan(single):
        return [f"{_AVERAGED}, its chance is {_chance(single)}: the predictive probability."]
    return []


def median_predictive(result: xr.Dataset) -> list[str]:
    """A sentence on the median of a map's predictive ratios or probabilities, if it has any."""
    for name, title in (("risk_ratio", "ratio"), ("probability", "probability")):
        values = np.ravel(result.get(f"predictive_{name}", math.nan))
        if (known := values[~np.isnan(values)]).size:
            median = numerals.number(np.quantile(known, 0.5, method="lower"), apart_from=1)
            return [f"With each chance {_AVERAGED}, the median predictive {title} is {median}."]
    return []


def p_value(result: xr.Dataset) -> list[str]:
    """A sentence on the p-value that the posterior gives one cell."""
    if not describe(result).is_posterior or "p_value" not in result:
        return []
    if math.isnan(value := float(result["p_value"].item())):
        return []
    shown = f"below {_LEAST_P_VALUE:.5f}" if value < _LEAST_P_VALUE else numerals.number(value)
    return [f"the posterior's p-value for no change is {shown}."]
