"""Find what a rate, such as mm/day, amounts to in each step of a record."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xattrib._inputs import units
from xattrib._inputs.missing import some_values
from xattrib._inputs.time.calendars import DAY, Calendar
from xattrib._inputs.units import unit_grammar, unit_names
from xattrib._inputs.units.unit_grammar import Product
from xattrib._inputs.units.unit_names import TIME
from xattrib._runtime.warnings import warn

_MONTH = unit_names.meaning("month")
_USUAL_DAYS = {"pentad": 5, "dekad": 10}
_WATT = re.compile(r"([mkMGTP]?)(?:W|[Ww]atts?)")
_DIVIDES = re.compile(r"/|(?<![a-z])per(?![a-z])|[a-z][ ^*({]*[-−]1|⁻¹", re.IGNORECASE)
_METRES = re.compile(r"(?:m|met(?:re|er)s?)(?: of water(?: equivalent)?)?")


@dataclass(frozen=True)
class Amount:
    """The units of a rate's sum over time, and how to get there."""

    units: str | None  # or None, for a rate that cannot be read
    factors: np.ndarray  # from the rate, for each step


def _written(powers: dict[str, int]) -> str:
    terms = [name + (str(power) if power != 1 else "") for name, power in powers.items() if power]
    return " ".join(terms) or "1"


def _steps_in(name: str, calendar: Calendar) -> np.ndarray | None:
    """The length of each step in this unit, if it is one of time."""
    minutes, meaning = calendar.lengths, unit_names.meaning(name)
    if days := _USUAL_DAYS.get(kind := name.lower().removesuffix("s")):
        return np.ones(minutes.shape) if calendar.unit == kind else minutes / (days * DAY)
    if meaning is None or meaning.dimensions != {TIME: 1}:
        return None
    if meaning == _MONTH:  # a month of the calendar, however long that is
        return minutes / calendar.month_lengths
    return 60 * minutes / float(meaning.size)


def _hides_a_rate(product: Product) -> bool:
    """Whether it is a rate by the name of a unit, such as W or knot. J and Pa are not."""
    meanings = ((unit_names.meaning(name), power) for name, power in product.powers.items())
    exponent = sum(each.dimensions.get(TIME, 0) * power for each, power in meanings if each)
    return bool(exponent < 0 and exponent % 2)


def _times_seconds(powers: dict[str, int]) -> dict[str, int]:
    for name, power in powers.items():
        if power == 1 and (watt := _WATT.fullmatch(name)):
            return {f"{watt[1]}J" if key == name else key: each for key, each in powers.items()}
    return powers | {"s": powers.get("s", 0) + 1}


def _of_product(product: Product, calendar: Calendar) -> Amount | None:
    scale = float(product.scale)
    for name, power in product.powers.items():
        if power < 0 and (steps := _steps_in(name, calendar)) is not None:
            return Amount(_written(product.powers | {name: power + 1}), steps * scale)
    if _hides_a_rate(product):
        return Amount(_written(_times_seconds(product.powers)), 60 * calendar.lengths * scale)
    return None


def _may_be_a_rate(product: Product) -> bool:
    """Whether an unknown name divides, as in mm/step and in mm_per_day."""
    return any(
        unit_names.meaning(name) is None and (power < 0 or _DIVIDES.search(name))
        for name, power in product.powers.items()
    )


def _warn_if_daily_means(data: xr.DataArray, text: str) -> None:
    """Warn of monthly values that may be amounts per day.

    ERA5's monthly means of rain and of energy are for one day, and their units omit that.
    """
    if re.search(r"time: *sum", str(data.attrs.get("cell_methods"))):
        return
    is_marked = data.attrs.get("GRIB_stepType") == "avgad" and not units.is_temperature(text)
    if is_marked or _METRES.fullmatch(text) or text == "J m**-2":
        warn(
            f"Monthly values in {text!r} are summed as each month's total. ERA5's monthly means "
            "are amounts per day, and their sum is then 30 times too small. Say which they are, "
            f"with .assign_attrs(units='{text}/day') or .assign_attrs(units='{text}/month')."
        )


def _warn_if_flags(data: xr.DataArray, amount: Amount) -> None:
    """Warn of a rate that holds only 0 and 1, since `(pr > 0).astype(int)` keeps the units."""
    if data.chunks is not None or (amount.factors == 1).all() or not data.size:
        return
    probe = some_values(data)
    is_zero, is_one = probe == 0, probe == 1
    if is_zero.any() and is_one.any() and (is_zero | is_one | np.isnan(probe)).all():
        warn(
            f"The data holds only 0 and 1, but is summed as a rate in {units.units_of(data)!r}. To "
            "count steps, use .assign_attrs(units='1') first."
        )


def amount(data: xr.DataArray, calendar: Calendar) -> Amount | None:
    """What a sum of the data amounts to, or None if the values add up as they are."""
    if (text := units.units_of(data)) is None:
        return None
    try:
        product = unit_grammar.parse(text)
    except unit_grammar.UnreadableError:
        is_doubtful = bool(_DIVIDES.search(text))
    else:
        if (known := _of_product(product, calendar)) is not None:
            _warn_if_flags(data, known)
            return known
        is_doubtful = _may_be_a_rate(product)
    if is_doubtful:
        warn(
            f"The units {text!r} may be those of a rate, but cannot be read. The values are added "
            "as they are, and the sum has no units. Correct them first, as with "
            ".assign_attrs(units='mm/day'), or with units='mm' if each step holds an amount."
        )
        return Amount(None, np.ones(len(calendar.slots)))
    if calendar.unit == "month":
        _warn_if_daily_means(data, text)
    return None
