"""What the name of one unit means. pint knows most, and is loaded only when it is asked."""

import functools
import re
import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

MASS, LENGTH, TIME, AMOUNT = "[mass]", "[length]", "[time]", "[substance]"


@dataclass(frozen=True)
class Meaning:
    size: Fraction  # in SI base units
    dimensions: dict[str, Any]  # and their powers


@dataclass(frozen=True)
class Temperature:
    degree: Fraction  # in kelvin
    zero: Fraction | None  # in kelvin, or None for a unit of differences, such as delta_degC


_SCALES = {
    "k|kelvins?": Temperature(Fraction(1), Fraction(0)),
    "c|celsius|centigrade": Temperature(Fraction(1), Fraction("273.15")),
    "f|fahrenheit": Temperature(Fraction(5, 9), Fraction("459.67") * Fraction(5, 9)),
}
_PREFIXES = {"": 0, "delta_": 0, "deci": -1, "centi": -2, "milli": -3, "micro": -6, "kilo": 3}
_PREFIXES |= {"d": -1, "c": -2, "m": -3, "u": -6, "µ": -6, "μ": -6, "k": 3}

# Where UDUNITS and climate files differ from pint.
_YEAR = Fraction("31556925.9747")
_NAMED = {
    name: meaning
    for names, meaning in [
        ("year years yr yrs a", Meaning(_YEAR, {TIME: 1})),
        ("month months mon mo mth", Meaning(_YEAR / 12, {TIME: 1})),
        ("dy", Meaning(Fraction(86400), {TIME: 1})),
        ("decade decades", Meaning(_YEAR * 10, {TIME: 1})),
        ("century centuries", Meaning(_YEAR * 100, {TIME: 1})),
        ("mb hpa", Meaning(Fraction(100), {MASS: 1, LENGTH: -1, TIME: -2})),
        ("gpm", Meaning(Fraction(1), {LENGTH: 1})),
        ("% percent", Meaning(Fraction(1, 100), {})),
        ("‰ permil", Meaning(Fraction(1, 1000), {})),
        ("ppm ppmv", Meaning(Fraction(1, 10**6), {})),
        ("ppb ppbv", Meaning(Fraction(1, 10**9), {})),
        ("ppt pptv", Meaning(Fraction(1, 10**12), {})),
    ]
    for name in names.split()
}
_registry_lock = threading.Lock()


def temperature(name: str, alone: bool) -> Temperature | None:
    """The scale of temperature that has this name, if any.

    A bare C or F is a temperature only `alone`: in "kg C m-2" it is carbon.
    """
    for prefix, exponent in _PREFIXES.items():
        if not name.startswith(prefix):
            continue
        rest = name.removeprefix(prefix)
        if len(rest) == 1 and rest != "K" and (exponent or not alone):
            continue
        for spellings, scale in _SCALES.items():
            if re.fullmatch(f"(?:deg)?(?:{spellings})", rest, re.IGNORECASE):
                zero = None if prefix == "delta_" else scale.zero
                return Temperature(scale.degree * Fraction(10) ** exponent, zero)
    return None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def _from_pint(name: str) -> Meaning | None:
    with _registry_lock:
        registry = _registry()
        try:
            unit = registry.get_name(name)
            zero, one = (registry.Quantity(Fraction(n), unit).to_base_units() for n in (0, 1))
        except Exception:  # pint raises many types
            return None
        if zero.magnitude != 0:  # no multiple of a base unit, as decibels are not
            return None
        return Meaning(Fraction(one.magnitude), dict(one.dimensionality))


@functools.cache
def meaning(name: str) -> Meaning | None:
    """The size and the dimensions of a named unit, or None if it is unknown.

    Words may have capitals, as in "Meters". In symbols, such as mm and Mm, the case matters.
    """
    if scale := temperature(name, alone=False):
        return Meaning(scale.degree, {"[temperature]": 1})
    known = _NAMED.get(name) or _from_pint(name)
    if known is None and (len(name) > 2 or name in ("Hr", "Yr", "Kg", "Km")) and not name.islower():
        return meaning(name.lower())
    return known
