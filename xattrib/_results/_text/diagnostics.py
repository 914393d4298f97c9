"""The checks of a fit in words: a verdict at one place, or counts of cells."""

import math
from typing import Any

import xarray as xr

from xattrib._results import reading
from xattrib._results._text import cell_counts, numerals, phrases
from xattrib._terms import flags
from xattrib._terms.quantities import LOCATION

LEVEL = 0.05  # under which a p-value counts as a failure
FIT, MEMORY = "fit_p_value", "autocorrelation_p_value"
TESTS = (FIT, "autocorrelation", MEMORY)
VARIABLES = (*TESTS, "n", "n_peaks", "status")
_NAMES = {FIT: "the test of the distribution", MEMORY: "the test of independence"}
_ADVICE = {
    FIT: "See xattrib.plot.residuals, and try another model, form or covariate.",
    MEMORY: "Intervals are then too narrow. Add a covariate, or use Bootstrap(block_years=...).",
}
_ADVICE_ON_PEAKS = {
    FIT: "See xattrib.plot.residuals, and try a higher level.",
    MEMORY: "Intervals are then too narrow. Use POT(decluster=...), or make it longer.",
}


def is_diagnostics(result: Any) -> bool:
    """Whether it holds checks, and not a study's answers beside them."""
    return isinstance(result, xr.Dataset) and FIT in result and "risk_ratio" not in result


def fails(result: xr.Dataset, test: str) -> xr.DataArray:
    """Nowhere, if it does not hold that test."""
    return result[test] < LEVEL if test in result else xr.zeros_like(result["status"], bool)


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {numerals.number(value, 2, LEVEL)}"


def _advice(result: xr.Dataset, test: str) -> str:
    return (_ADVICE_ON_PEAKS if "n_peaks" in result else _ADVICE)[test]


def _statement(result: xr.Dataset) -> list[str]:
    if reading.masked(result).all():
        return ["This cell is masked, so it says nothing of the fit."]
    found = {name: float(result[name].item()) for name in VARIABLES if name in result}
    size, noun = (found["n_peaks"], "peaks") if "n_peaks" in found else (found.get("n"), "values")
    scope = "" if size is None else f" to {size:,.0f} {noun}"
    lines = [f"The checks of the fit{scope} {phrases.aside('', result)}".strip() + ":"]
    if math.isnan(found[FIT]):
        lines.append("  There is no fit to check.")
    else:
        verdict = "rejected" if found[FIT] < LEVEL else "not rejected"
        lines.append(f"  The distribution is {verdict} ({p_value(found[FIT])}).")
    if not math.isnan(found.get(MEMORY, math.nan)):
        verdict = "clearly" if found[MEMORY] < LEVEL else "not clearly"
        shown = f" of {found['autocorrelation']:.2f}" if "autocorrelation" in found else ""
        evidence = p_value(found[MEMORY])
        lines.append(f"  The autocorrelation{shown} is {verdict} positive ({evidence}).")
    elif MEMORY in found and not math.isnan(found[FIT]):
        lines.append("  Too few values follow each other to test their independence.")
    lines += [_advice(result, test) for test in _NAMES if found.get(test, 1) < LEVEL]
    status = reading.status(result).item()
    flagged = (phrases.flag(bit, result, LOCATION) for bit in flags.FLAGS if status & bit)
    return [*lines, *(f"  Flag {note}." for note in flagged)]


def _census(result: xr.Dataset) -> list[str]:
    arrays = xr.broadcast(result[FIT], reading.status(result), reading.masked(result))
    fit, status, masked = arrays
    tally = {}
    for test in (test for test in _NAMES if test in result):
        failed, tested = int((result[test] < LEVEL).sum()), int(result[test].count())
        share = f", which is {failed / tested:.1%} of the {tested:,} tested" if tested else ""
        tally[f"fail {_NAMES[test]}{share}"] = failed
    gaps = {"are masked": int(masked.sum()), "have no fit": int((fit.isnull() & ~masked).sum())}
    tally |= cell_counts.without_zeros(gaps) | cell_counts.flagged(
        result, status.values.ravel(), LOCATION
    )
    return [
        f"The checks of the fit in {fit.size:,} cells {phrases.aside('', result)}".strip() + ":",
        *cell_counts.aligned(tally, fit.size),
        f"A cell fails where its p-value is under {LEVEL:g}, so about {LEVEL:.0%} fail by chance "
        "even if the model is right.",
    ]


def describe(result: xr.Dataset) -> list[str]:
    """The lines for one place, or for all the cells of a map."""
    return _statement(result) if result[FIT].size == 1 else _census(result)
