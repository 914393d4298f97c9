"""Convert between the unit strings of climate files, exactly."""

import functools
import math
import re
import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import xarray as xr

DIFFERENCE = "temperature: difference"

_TEMPERATURES = {
    re.compile(rf"(?:(?:°|º|deg(?:rees?)?)[ _.]*)?(?:{letter}|{word})", re.IGNORECASE): name
    for letter, word, name in [
        ("K", "kelvins?", "kelvin"),
        ("C", "celsius|centigrade", "degC"),
        ("F", "fahrenheit", "degF"),
    ]
}
_ALIASES = {"mb": "mbar", "gpm": "m", "m of water equivalent": "m", "unitless": "1", "-": "1"}
_registry_lock = threading.Lock()


@dataclass(frozen=True)
class Conversion:
    """target = source × scale + offset."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def of_number(self, value: float) -> float:
        """Convert the decimal that the user wrote, so that 308.15 K is exactly 35 degC."""
        if not math.isfinite(value) or self == SAME:
            return value
        return float(Fraction(repr(value)) * self.scale + self.offset)

    def of_array(self, values: Any) -> Any:
        return values if self == SAME else values * float(self.scale) + float(self.offset)


SAME = Conversion()


def units_of(array: xr.DataArray) -> str | None:
    units = array.attrs.get("units")
    if isinstance(units, bytes):
        units = units.decode()
    return None if units is None else str(units).strip() or None


def is_difference(array: xr.DataArray) -> bool:
    return "".join(str(array.attrs.get("units_metadata")).split()) == "temperature:difference"


def _temperature(units: str) -> str | None:
    plain = units.removeprefix("delta_").replace("℃", "°C")
    return next((name for form, name in _TEMPERATURES.items() if form.fullmatch(plain)), None)


def is_temperature(units: str | None) -> bool:
    return units is not None and _temperature(units) is not None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def _parsed(units: str, other: str) -> Any:
    text = _temperature(units) or _ALIASES.get(units, units)
    text = re.sub(r"(?<=[A-Za-z\d])\.(?=[A-Za-z])", " ", text)  # kg.m-2
    text = re.sub(r"(?<=[A-Za-z])(?<!\d[eE])\^?([-+]?\d+)(?![A-Za-z])", r"**(\1)", text)  # m-2
    try:
        quantity = _registry().parse_expression(text)
        return _registry().Quantity(quantity)
    except Exception:  # pint's parser raises many types
        raise ValueError(
            f"Cannot convert between {units!r} and {other!r}, because {units!r} is not a known "
            "unit. Correct it, as with .assign_attrs(units='K'), or give both in the same units."
        ) from None


@functools.cache
def conversion(source: str | None, target: str | None, difference: bool = False) -> Conversion:
    """How to convert. Missing units are taken to be the same as the others."""
    if source is None or target is None or source == target:
        return SAME
    with _registry_lock:
        have, want = _parsed(source, target), _parsed(target, source)
        quantity = _registry().Quantity
        if is_temperature(source) and is_temperature(target):
            zero, one = (quantity(Fraction(t), have.units).m_as(want.units) for t in (0, 1))
            on_scale = not (difference or "delta_" in source + target)
            return Conversion(Fraction(one - zero), Fraction(zero if on_scale else 0))
        water = quantity(Fraction(1000), "kg / m**3")
        if not (is_temperature(source) or is_temperature(target)):
            for candidate in (have, have / water, have * water):
                if candidate.dimensionality == want.dimensionality:
                    return Conversion(Fraction(candidate.m_as(want.units) / want.magnitude))
    raise ValueError(
        f"The units {source!r} and {target!r} measure different things. Give both as the same kind "
        "of quantity (a depth or a rate, say), or correct the units attribute if it is wrong."
    )


def attributes(units: str | None, difference: bool) -> dict[str, str]:
    """The CF attributes of a value in these units."""
    attrs = {} if units is None else {"units": units}
    if difference and (units is None or is_temperature(units)):
        attrs["units_metadata"] = DIFFERENCE
    return attrs
