"""Numbers as a reader sees them."""

import math

from xattrib._terms.quantities import Quantity

_MOST_DIGITS = 6


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def exact(value: float) -> str:
    """A number that needs no rounding, such as 0, 1 or infinity."""
    if math.isinf(value):
        return "infinity" if value > 0 else "minus infinity"
    return f"{value:g}"


def number(value: float, digits: int = 2, apart_from: float | None = None) -> str:
    """A number in significant digits, never rounded onto `apart_from`, which means no change."""
    if math.isinf(value):
        return exact(value)
    while digits < 12 and value != apart_from and _rounded(value, digits) == apart_from:
        digits += 1
    rounded = _rounded(value, digits)
    if rounded in (0, apart_from) or not 1e-4 <= abs(rounded) < 1e7:
        return f"{rounded:g}"
    magnitude = math.floor(math.log10(abs(rounded)))
    decimals = max(digits - 1 - magnitude, 0)
    return f"{rounded:,.{decimals}f}"


def setting(value: float) -> str:
    """A threshold or a covariate: as it was typed if it is short, and otherwise rounded."""
    if not math.isfinite(value):
        return exact(value)
    if math.isclose(value, _rounded(value, 5), rel_tol=1e-7):  # which allows for single precision
        return f"{_rounded(value, 5):.10g}"
    if abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:.{2 if abs(value) < 1000 else 0}f}"


def one_in(period: float, in_years: bool = False) -> str:
    """Such as "1-in-20-year" or "1-in-2.9". A period that was typed keeps its digits."""
    unit = "-year" if in_years else ""
    for word, size in (("trillion", 1e12), ("billion", 1e9), ("million", 1e6)):
        if size <= period < 1000 * size:
            return f"1-in-{_rounded(period / size, 2):g}-{word}{unit}"
    is_round = math.isclose(period, round(period, 1), rel_tol=1e-7)
    shown = f"{round(period, 1):,.10g}" if is_round else number(period, 2, 1)
    return f"1-in-{shown}{unit}"


def interval_digits(quantity: Quantity, lower: float, upper: float) -> int:
    """Enough significant digits to show the width of this interval."""
    width = upper - lower
    if quantity.logarithmic or not 0 < width < math.inf:
        return quantity.digits
    size = max(abs(lower), abs(upper))
    shared_digits = math.floor(math.log10(size / width) + 0.5)
    return 2 + max(shared_digits, 0)


def together(
    quantity: Quantity, value: float, lower: float, upper: float, limit: float | None = None
) -> list[str]:
    """An estimate and its bounds, with the same decimals where their scale is a linear one.

    None is rounded onto no change, or onto the `limit` of its range.
    """
    width, digits = upper - lower, min(interval_digits(quantity, lower, upper), _MOST_DIGITS)
    is_aligned = not quantity.logarithmic and 1e-3 <= width < 100
    decimals = 1 - math.floor(math.log10(width)) if is_aligned else 0

    def written(each: float) -> str:
        if not math.isfinite(each):
            return exact(each)
        rounded = round(each, decimals) if is_aligned else _rounded(each, digits)
        if rounded == limit != each:
            return number(each, digits, limit)
        if is_aligned:
            return f"{rounded + 0:,.{decimals}f}" if rounded or not each else number(each, 1)
        return number(each, digits, quantity.unchanged)

    return [written(each) for each in (value, lower, upper)]


def with_units(text: str, units: str) -> str:
    return text + units if units in ("", "%") else f"{text} {units}"
