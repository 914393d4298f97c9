"""One cell in words: the claim, its interval, and what to beware of."""

import math
from typing import NamedTuple

import xarray as xr

from xattrib._results import reading
from xattrib._results._text import collapsed, compounds, numerals, peaks, phrases, posterior
from xattrib._terms import flags
from xattrib._terms.quantities import Collapse, Quantity

_NO_EVENTS_AT_ALL = flags.NO_FACTUAL_EVENTS | flags.NO_COUNTERFACTUAL_EVENTS


class _Cell(NamedTuple):
    value: float
    lower: float
    upper: float
    status: int


def _number(value: float, cell: _Cell, quantity: Quantity) -> str:
    digits = numerals.interval_digits(quantity, cell.lower, cell.upper)
    return numerals.number(value, digits, quantity.unchanged)


def _times_as_likely(result: xr.Dataset, cell: _Cell, quantity: Quantity) -> str:
    """The claim for a ratio. An interval that is open on one side leads with its other bound."""
    event = phrases.event(result)
    as_likely = "times as likely in the factual climate as in the counterfactual"
    estimate = _number(cell.value, cell, quantity)
    best = f", with a best estimate of {estimate}"
    if cell.upper == math.inf and 0 < cell.lower < math.inf:
        claim = f"{event} is at least {_number(cell.lower, cell, quantity)} {as_likely}"
        return claim + best if cell.value < math.inf else claim
    if cell.lower == 0 and 0 < cell.upper < math.inf:
        claim = f"{event} is at most {_number(cell.upper, cell, quantity)} {as_likely}"
        return claim + best if cell.value > 0 else claim
    if cell.value in (0, math.inf):
        role = "counterfactual" if cell.value == 0 else "factual"
        return f"{event} is estimated to occur only in the {role} climate"
    return f"{event} is {estimate} {as_likely}"


def _less_likely(cell: _Cell, quantity: Quantity) -> list[str]:
    """A ratio under 1, the other way round."""
    if not (quantity.times_as_likely and cell.value < 1):
        return []
    estimate, least, most = (
        numerals.number(1 / ratio if ratio else math.inf, quantity.digits, 1)
        for ratio in (cell.value, cell.upper, cell.lower)
    )
    if 0 < cell.upper < 1 and cell.lower == 0:
        return [f"that is at least {least} times less likely."]
    if 0 < cell.upper < 1 and cell.value > 0:
        return [f"that is {estimate} times less likely ({least} to {most})."]
    return [f"at the best estimate, that is {estimate} times less likely."] * (cell.value > 0)


def _claim(result: xr.Dataset, cell: _Cell, quantity: Quantity) -> str:
    subject = phrases.subject(result, quantity)
    if math.isnan(cell.value):
        return f"{subject} is undefined"
    if quantity.times_as_likely:
        return _times_as_likely(result, cell, quantity)
    units = phrases.units_of(result, quantity)
    claim = f"{subject} is {numerals.with_units(_number(cell.value, cell, quantity), units)}"
    if quantity.reciprocal and 0 < cell.value < 1 and not compounds.is_beyond(result).item():
        claim += f", or 1 in {numerals.number(1 / cell.value, apart_from=1)}"
        claim += " years" * reading.is_yearly(result)
    return claim


def _collapses(cell: _Cell, quantity: Quantity) -> list[Collapse]:
    return [way for way in quantity.collapses if collapsed.holds(way, cell.lower, cell.upper)]


def _interval(result: xr.Dataset, cell: _Cell, quantity: Quantity) -> str:
    """Such as "90% interval 16 to infinity"."""
    name = phrases.interval(result)
    bounds = [bound for bound in (cell.lower, cell.upper) if not math.isnan(bound)]
    if not bounds:
        return f"no {name}"
    if _collapses(cell, quantity):  # a sentence follows in place of the numbers
        return name
    if cell.lower == cell.upper and math.isinf(cell.lower):
        return f"no finite {name}"
    span = " to ".join(_number(bound, cell, quantity) for bound in bounds)
    return f"{name} {numerals.with_units(span, phrases.units_of(result, quantity))}"


def _caveats(result: xr.Dataset, cell: _Cell, quantity: Quantity) -> list[str]:
    sentences = []
    for collapse in _collapses(cell, quantity):
        sentences.append(f"{collapsed.finding(collapse, result)}.")
        sentences.append(collapsed.caution(result, quantity))
    unchanged = quantity.unchanged
    if unchanged is not None and cell.lower <= unchanged <= cell.upper:
        if math.isnan(cell.value) and cell.status & _NO_EVENTS_AT_ALL == _NO_EVENTS_AT_ALL:
            meaning = "but with no event on either side the data say little"
        else:
            meaning = "so the data are consistent with no change"
        sentences.append(f"the interval includes {unchanged:g}, {meaning}.")
    if reading.is_posterior(result) and (cell.value < cell.lower or cell.value > cell.upper):
        sentences.append(
            "the estimate comes from the single best fit, and lies outside the interval, which "
            "weighs all fits. Rely on the interval."
        )
    if reading.extrapolated(result).item():
        sentences.append("no value reaches the event, so this rests on the fitted tail alone.")
    return sentences + compounds.sentences(result) + peaks.sentences(result, result[quantity.name])


def _sources(result: xr.Dataset, quantity: Quantity) -> list[str]:
    """How many sources a synthesis rests on."""
    used, filled = (
        result[name].item() if name in result else 0
        for name in (f"{quantity.name}_n_sources", f"{quantity.name}_n_filled")
    )
    if not used or math.isnan(result[quantity.name].item()):
        return []
    if used == 1:
        return [f"it rests on one source{', which was filled' if filled else ''}."]
    share = f", of which {filled:.0f} {'was' if filled == 1 else 'were'} filled" if filled else ""
    return [f"it rests on {used:.0f} sources{share}."]


def _flag_notes(result: xr.Dataset, cell: _Cell, quantity: Quantity) -> list[str]:
    if math.isnan(cell.value) and cell.status & flags.SOURCES_DROPPED:
        return [f"{flags.FLAGS[flags.SOURCES_DROPPED].meaning}: {phrases.NO_SOURCE_LEFT}"]
    return [phrases.flag(bit, result, quantity) for bit in flags.FLAGS if cell.status & bit]


def statement(result: xr.Dataset, quantity: Quantity) -> list[str]:
    """The finding for a result of one cell, and then a line for each flag."""
    if reading.masked(result).item():
        return [f"This cell is masked, so it says nothing of {phrases.subject(result, quantity)}."]
    value, lower, upper = (float(result[name].item()) for name in quantity.variables)
    cell = _Cell(value, lower, upper, reading.status_of(result, quantity).item())
    aside = phrases.aside(_interval(result, cell, quantity), result)
    sentences = [f"{_claim(result, cell, quantity)} {aside}.", *_less_likely(cell, quantity)]
    sentences += _caveats(result, cell, quantity) + _sources(result, quantity)
    sentences += [*posterior.predictive(result), *posterior.p_value(result)]
    finding = " ".join(map(phrases.capital, sentences))
    return [finding, *(f"  Flag {note}." for note in _flag_notes(result, cell, quantity))]
