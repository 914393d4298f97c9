"""The parameters of a fit or of a trend in words: a line for each, at one place or over many."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xattrib._inputs.arguments import covariates
from xattrib._results import reading
from xattrib._results._text import cell_counts, numerals, peaks, phrases
from xattrib._terms import flags
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import (
    LOCATION,
    PARAMETERS,
    RESPONSE,
    SCALE_SLOPE,
    SHAPE,
    SLOPE,
    Quantity,
)

_ENDS = ("", "_lower", "_upper", "_stderr")
_OF_COVARIATES = {
    SLOPE.name: "slope for",
    RESPONSE.name: "response to",
    SCALE_SLOPE.name: "scale slope for",
}
VARIABLES = (*(name + end for name in PARAMETERS for end in _ENDS), "aic", "level", "level_slope")


def _is_estimated(result: xr.Dataset, row: Quantity) -> bool:
    """A model without a shape reports a fixed one or none, with no error."""
    if row.name not in result or result[row.name].isnull().all():
        return False
    if row is SCALE_SLOPE:  # which is exactly 0 for a covariate that does not move the scale
        return bool((result[row.name].fillna(0) != 0).any())
    errors = [result[row.name + end] for end in _ENDS[1:] if row.name + end in result]
    is_fixed = (result[row.name].fillna(0) == 0).all() and all(e.isnull().all() for e in errors)
    return not (row is SHAPE and is_fixed)


def _each(result: xr.Dataset) -> Iterator[tuple[str, Quantity, xr.Dataset]]:
    """Each parameter's label and row, and the part of the result that holds it."""
    for row in PARAMETERS.values():
        if row.name not in _OF_COVARIATES:
            if _is_estimated(result, row):
                yield row.title, row, result
            continue
        for index in range(result.sizes.get(covariates.DIM, 1)):
            part = result.isel({covariates.DIM: index}, missing_dims="ignore")
            name = part[covariates.DIM].item() if covariates.DIM in part.coords else "the covariate"
            if _is_estimated(part, row):
                yield f"{_OF_COVARIATES[row.name]} {name}", row, part


def _at_one_place(result: xr.Dataset, row: Quantity) -> str:
    """Such as "30.1 K (29.9 to 30.3)"."""
    value, lower, upper, error = (
        float(result[row.name + end].item()) if row.name + end in result else math.nan
        for end in _ENDS
    )
    if not (math.isnan(lower) or math.isnan(upper)):
        digits = numerals.interval_digits(row, lower, upper)
        spread = " to ".join(numerals.number(bound, digits) for bound in (lower, upper))
    elif not math.isnan(error):
        digits = numerals.interval_digits(row, value - error, value + error)
        spread = f"standard error {numerals.number(error)}"
    else:
        digits, spread = 4, "no interval"
    shown = numerals.with_units(numerals.number(value, digits), phrases.units(result[row.name]))
    return f"{shown} ({spread})"


def _over_cells(result: xr.Dataset, row: Quantity) -> str:
    """Such as "median 30.1 K, from 28.0 to 33.5"."""
    values = result[row.name].values
    least, median, most = np.quantile(values[~np.isnan(values)], [0, 0.5, 1], method="lower")
    digits = max(numerals.interval_digits(row, least, most), 3)
    least, median, most = (numerals.number(value, digits) for value in (least, median, most))
    text = f"median {numerals.with_units(median, phrases.units(result[row.name]))}"
    return f"{text}, from {least} to {most}"


def _signs(result: xr.Dataset) -> cell_counts.Tally:
    """The cells in which a shape or a response is clearly positive, or clearly negative."""
    tally = {}
    for label, row, part in _each(result):
        if row.unchanged is not None and set(row.variables) <= set(part.data_vars):
            phrase = f"have a {label} whose interval is"
            lower, upper = (part[name] for name in row.variables[1:])
            tally[f"{phrase} above {row.unchanged:g}"] = int((lower > row.unchanged).sum())
            tally[f"{phrase} below {row.unchanged:g}"] = int((upper < row.unchanged).sum())
    return tally


def _opening(result: xr.Dataset, scope: str) -> str:
    has_bounds = f"{LOCATION.name}_lower" in result
    aside = phrases.aside(phrases.interval(result, "intervals") if has_bounds else "", result)
    return " ".join(part for part in ("The parameters", scope, aside) if part) + ":"


def _meanings(result: xr.Dataset) -> list[str]:
    """What the numbers are of, where their names do not say."""
    sentences = []
    if any(name in MODELS and MODELS[name].logged for name in reading.model_names(result)):
        sentences.append("These describe the logarithms of the values.")
    if SLOPE.name in result:
        sentences.append("The location and the scale are those where every covariate is 0.")
    if SCALE_SLOPE.name in result:
        sentences.append("A scale slope of 0.1 widens the scale by about 10% for each unit.")
    if _is_estimated(result, SHAPE):
        sentences.append("A shape below 0 gives the tail an end point, and one above 0 does not.")
    return sentences


def _known(result: xr.Dataset, name: str) -> float | None:
    value = float(result[name].item()) if name in result else math.nan
    return value if math.isfinite(value) else None


def _level(result: xr.Dataset, level: float) -> str:
    """Such as "30.00 °C", or how it moves with the covariates."""
    shown = numerals.with_units(numerals.number(level, 4), phrases.units(result["level"]))
    if "level_slope" not in result or covariates.DIM not in result.coords:
        return shown
    pairs = zip(np.ravel(result[covariates.DIM]), np.ravel(result["level_slope"]), strict=True)
    terms = [
        f" {'plus' if slope > 0 else 'less'} {numerals.number(abs(slope), 3)} × {name}"
        for name, slope in pairs
        if abs(slope) > 1e-9 * abs(level)  # a constant level leaves rounding errors
    ]
    is_given = "pot_level" in result.attrs  # then the line only comes closest to it
    return f"a level of {'about ' * is_given}{shown}{''.join(terms)}" if terms else shown


def _statement(result: xr.Dataset, once: xr.Dataset) -> list[str]:
    if reading.masked(result).all():
        return ["This cell is masked, so it says nothing of the parameters."]
    lines = [f"  {label}: {_at_one_place(part, row)}" for label, row, part in _each(result)]
    n, level, n_peaks, aic = (_known(once, name) for name in ("n", "level", "n_peaks", "aic"))
    notes = (
        [*_meanings(result), *peaks.sentences(once, once[reading.leading_parameter(once)])]
        if lines
        else []
    )
    if level is not None and n_peaks is not None:
        notes.insert(0, f"The fit is to the {n_peaks:,.0f} peaks beyond {_level(result, level)}.")
    if aic is not None:
        notes.append(f"The AIC is {aic:,.1f}. Of two fits to the same values, the lower is better.")
    status = reading.status(once).item()
    flagged = [phrases.flag(bit, result, LOCATION) for bit in flags.FLAGS if status & bit]
    return [
        _opening(result, "" if n is None else f"from {n:,.0f} values"),
        *(lines or ["  There is no estimate."]),
        *([" ".join(notes)] if notes else []),
        *(f"  Flag {note}." for note in flagged),
    ]


def _census(result: xr.Dataset, once: xr.Dataset) -> list[str]:
    arrays = xr.broadcast(
        once[reading.leading_parameter(once)], reading.status(once), reading.masked(once)
    )
    location, status, masked = (array.values.ravel() for array in arrays)
    tally = {
        "are masked": int(masked.sum()),
        "have no estimate": int(np.isnan(location[~masked]).sum()),
    }
    tally = (
        _signs(result)
        | cell_counts.without_zeros(tally)
        | cell_counts.flagged(result, status, LOCATION)
    )
    notes = [*_meanings(result), *peaks.sentences(once, once[reading.leading_parameter(once)])]
    return [
        _opening(result, f"in {location.size:,} cells"),
        *(f"  {label}: {_over_cells(part, row)}" for label, row, part in _each(result)),
        *([" ".join(notes)] if notes else []),
        *cell_counts.aligned(tally, location.size),
    ]


def describe(result: xr.Dataset) -> list[str]:
    """The lines for one place, or for all the cells of a map."""
    once = result.isel({covariates.DIM: 0}, missing_dims="ignore")  # each cell just once
    is_one_cell = math.prod(once.sizes.values()) == 1
    return _statement(result, once) if is_one_cell else _census(result, once)
