"""Words for an interval that has shrunk onto 0 or infinity, where a climate never has the event."""

from typing import Any

import xarray as xr

from xattrib._results import reading
from xattrib._results._text import numerals
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import Collapse, Quantity

_WHERE = {
    None: "",
    "factual": " in the factual climate",
    "counterfactual": " in the counterfactual",
}


def _is_counted(result: xr.Dataset) -> bool:
    names = reading.model_names(result)
    return bool(names) and all(name in MODELS and MODELS[name].counted for name in names)


def _is_endless(result: xr.Dataset) -> bool:
    """Whether all its models are fits whose tails have no end point."""
    rows = [MODELS.get(name) for name in reading.model_names(result)]
    return bool(rows) and all(row and not row.counted and not row.has_shape for row in rows)


def holds(collapse: Collapse, lower: Any, upper: Any) -> Any:
    """Whether the interval has collapsed in this way, for numbers or for arrays."""
    return (lower if collapse.end == "lower" else upper) == collapse.value


def bound(collapse: Collapse) -> str:
    """Such as "a lower bound of infinity"."""
    article = "a" if collapse.end == "lower" else "an"
    return f"{article} {collapse.end} bound of {numerals.exact(collapse.value)}"


def finding(collapse: Collapse, result: xr.Dataset) -> str:
    candidate = "resample" if _is_counted(result) else "fit"
    return f"no {candidate} within the interval reaches the event{_WHERE[collapse.role]}"


def caution(result: xr.Dataset, quantity: Quantity) -> str:
    advice = ""
    if _is_counted(result):
        basis = "a count of 0, which resampling cannot vary"
    elif _is_endless(result) or reading.is_compound(result):
        basis = "a fitted tail far beyond the data"
    else:
        side = "high" if result.attrs.get("tail") == "lower" else "low"
        basis = f"a fitted end point, which short records put too {side}"
        is_fit = bool(reading.model_names(result) and reading.method_labels(result))
        if is_fit and not reading.is_posterior(result):
            advice = " Compare with method='bayes', which allows better for an uncertain end point."
    return f"this rests on {basis}. The {quantity.safer_finding} is the safer finding.{advice}"
