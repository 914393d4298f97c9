"""A map in words: how many of its cells rose, fell, lack an answer or are flagged."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import collapsed, compounds, numerals, peaks, phrases, posterior
from xattrib._terms import flags
from xattrib._terms.quantities import Quantity

Tally = dict[str, int]  # how many cells a phrase is true of


class _Cells(NamedTuple):
    """The cells that are not masked, in a row."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    status: np.ndarray
    extrapolated: np.ndarray


def _unmasked(result: xr.Dataset, quantity: Quantity) -> tuple[_Cells, int]:
    """The cells that are not masked, and the number of all cells."""
    arrays = [result[name] for name in quantity.variables]
    arrays += [reading.status_of(result, quantity), reading.extrapolated(result)]
    arrays.append(reading.masked(result))
    *columns, masked = (array.values.ravel() for array in xr.broadcast(*arrays))
    return _Cells(*(column[~masked] for column in columns)), masked.size


def _count(cells: np.ndarray) -> int:
    return int(cells.sum())


def without_zeros(tally: Tally) -> Tally:
    return {phrase: count for phrase, count in tally.items() if count}


def _directions(cells: _Cells, unchanged: float | None) -> Tally:
    if unchanged is None:
        return {}
    includes = (cells.lower <= unchanged) & (unchanged <= cells.upper)
    return {
        f"rose: the interval is above {unchanged:g}": _count(cells.lower > unchanged),
        f"fell: the interval is below {unchanged:g}": _count(cells.upper < unchanged),
        f"unclear: the interval includes {unchanged:g}": _count(includes),
    }


def _estimates(result: xr.Dataset, cells: _Cells, total: int) -> Tally:
    missing = _count(np.isnan(cells.value))
    tally = {"are masked": total - cells.value.size, "have no estimate": missing}
    if reading.is_synthesis(result):
        tally[f"  where {phrases.NO_SOURCE_LEFT}"] = missing
    extrapolated = _count(cells.extrapolated)
    tally["rest on the fitted tail alone, since no value reaches the event"] = extrapolated
    return without_zeros(tally)


def _intervals(cells: _Cells, quantity: Quantity) -> Tally:
    unbounded = np.isinf(cells.lower) | np.isinf(cells.upper)
    if quantity.unchanged is not None:  # either end of its range is a change without limit
        unbounded |= (cells.lower == quantity.least) | (cells.upper == quantity.most)
    return {
        "have no interval": _count(np.isnan(cells.lower)),
        "are unbounded on one side or both": _count(unbounded),
    }


def flagged(result: xr.Dataset, status: np.ndarray, quantity: Quantity) -> Tally:
    by_flag = {
        f"  {phrases.flag(bit, result, quantity)}": _count(status & bit != 0) for bit in flags.FLAGS
    }
    return {"are flagged": _count(status != 0), **without_zeros(by_flag)}


def _finding(result: xr.Dataset, cells: _Cells, total: int, quantity: Quantity) -> str:
    """In how many cells the interval excludes no change, on each side."""
    rose, fell, _ = _directions(cells, quantity.unchanged).values()
    if quantity.times_as_likely:
        subject, where = phrases.event(result), " in the factual climate"
        sides = [(rose, "more likely"), (fell, "less likely")]
    else:
        subject, where = phrases.subject(result, quantity), ""
        sides = [(rose, "positive"), (fell, "negative")]
    (most, usual), (fewest, other) = sides if rose >= fell else sides[::-1]
    first, second = (f"{count:,}" if count else "none" for count in (most, fewest))
    return (
        f"{subject} is clearly {usual}{where} in {first} of {total:,} cells, and clearly {other} "
        f"in {second}"
    )


def _opening(result: xr.Dataset, cells: _Cells, total: int, quantity: Quantity) -> str:
    aside = phrases.aside(phrases.interval(result, "intervals"), result)
    subject = phrases.subject(result, quantity)
    estimates = cells.value[~np.isnan(cells.value)]
    if not estimates.size:
        return phrases.capital(f"{subject} has no estimate in any of {total:,} cells {aside}.")
    median = float(np.quantile(estimates, 0.5, method="lower"))
    shown = numerals.number(median, quantity.digits, quantity.unchanged)
    shown = numerals.with_units(shown, phrases.units_of(result, quantity))
    if quantity.times_as_likely and 0 < median < 1:
        shown += f", or {numerals.number(1 / median, apart_from=1)} times less likely"
    among = f" of the {estimates.size:,} with an estimate" if estimates.size < total else ""
    if quantity.unchanged is None:
        scope = f"{estimates.size:,} of {total:,}" if among else f"{total:,}"
        sentences = [f"{subject} has a median of {shown} over {scope} cells {aside}."]
    else:
        title = f" {quantity.title}" * (quantity.times_as_likely and not among)
        sentences = [f"{_finding(result, cells, total, quantity)} {aside}."]
        sentences.append(f"the median{title}{among} is {shown}.")
    return " ".join(map(phrases.capital, [*sentences, *posterior.median_predictive(result)]))


def aligned(tally: Tally, total: int) -> list[str]:
    width = len(f"{total:,}") + 2
    return [f"{count:>{width},} {phrase}" for phrase, count in tally.items()]


def census(result: xr.Dataset, quantity: Quantity) -> list[str]:
    """An opening sentence, a line for each count of cells, and any cautions."""
    cells, total = _unmasked(result, quantity)
    tally = _directions(cells, quantity.unchanged)
    tally |= _estimates(result, cells, total)
    tally |= _intervals(cells, quantity)
    cautions = []
    for collapse in quantity.collapses:
        if count := _count(collapsed.holds(collapse, cells.lower, cells.upper)):
            bound = collapsed.bound(collapse)
            tally[f"have {bound}: {collapsed.finding(collapse, result)}"] = count
            cautions.append(f"Where cells have {bound}, {collapsed.caution(result, quantity)}")
    tally |= flagged(result, cells.status, quantity)
    cautions += compounds.sentences(result) + peaks.sentences(result, result[quantity.name])
    return [_opening(result, cells, total, quantity), *aligned(tally, total), *cautions]
