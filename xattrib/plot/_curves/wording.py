"""How the figures of data name the event, the climates, and the unit of a return period."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xattrib._inputs.arguments import thresholds
from xattrib._inputs.arguments.thresholds import Threshold
from xattrib._inputs.ensembles import Ensembles
from xattrib._inputs.time import blocks
from xattrib._results._text import numerals, phrases
from xattrib.plot import _style

PLAIN_PERIODS = "Return period (1 in so many values)"


class Mark(NamedTuple):
    """The event, as a figure marks it."""

    value: float  # in the units of the figure's axis
    size: str  # in words


def _amount(value: float, units: str, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:.10g}" if 1e-4 <= abs(rounded) < 1e10 else numerals.exact(rounded)
    return numerals.with_units(text.replace("-", "−"), _style.typeset(units))


def event(threshold: Threshold | None, ensembles: Ensembles) -> Mark | None:
    """The threshold as it was written, and also in the data's units if those differ."""
    if threshold is None or not np.isfinite(value := threshold.exact.values.item()):
        return None
    of_data = phrases.units(ensembles.sides[0].array)
    size = _amount(value, of_data, 4)
    if isinstance(threshold.label, str) and not threshold.label.startswith("DataArray"):
        written, stated = thresholds.quantity(threshold.label, ensembles, "threshold")
        size = _amount(written, "" if stated in (None, "1") else str(stated), 8)
        if written != value:
            size += f" = {_amount(value, of_data, 5)}"
    return Mark(value, _style.literal(size))


def climates(names: Sequence[str], values: Mapping[str, np.ndarray]) -> dict[str, str]:
    """Such as "Factual (gmst = 1.2)", with just the covariates in which the two differ."""
    parts: dict[str, list[str]] = {role: [] for role in values}
    for name, *pair in zip(names, *values.values(), strict=True):
        if np.isclose(pair[0], pair[1], rtol=1e-9, atol=1e-12):
            continue
        decimals = max(2 - int(np.floor(np.log10(abs(pair[0] - pair[1])))), 0)
        for role, value in zip(values, pair, strict=True):
            parts[role].append(f"{name} = {_amount(round(value, decimals) + 0, '', 10)}")
    return {
        role: _style.literal(f"{role.capitalize()} ({', '.join(said) or 'the same climate'})")
        for role, said in parts.items()
    }


def periods(ensembles: Ensembles, per_block: float) -> str:
    """The title of an axis of return periods."""
    block = blocks.shared(ensembles, per_block)
    if block == "member":
        return "Return period (1 in so many members)"
    if block is not None:
        return f"Return period ({block}s)"
    return PLAIN_PERIODS if per_block == 1 else f"Return period (spans of {per_block:g} values)"
