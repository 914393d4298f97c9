"""Convert between the unit strings of climate files, exactly."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs.units import unit_grammar, unit_names
from xattrib._inputs.units.unit_grammar import Product, UnreadableError
from xattrib._inputs.units.unit_names import AMOUNT, LENGTH, MASS, TIME, Meaning, Temperature
from xattrib._runtime.warnings import warn

DIFFERENCE = "temperature: difference"
ON_SCALE = "temperature: on_scale"

_SPREAD = re.compile(r"\b(?:range|standard_deviation|sum)\b")
# The words by which CF's standard names of temperature say that they are differences.
_NAMES_A_DIFFERENCE = re.compile(
    r"(?<![a-z])(?:anomaly|difference|depression|change_over_time|standard_error|bias|range"
    r"|excess|deficit|increment|(?:added|redistributed)_\w+_temperature|temperature_change"
    r"|(?:showalter|total_totals|lifted)_index)(?![a-z])"
)
_WATER_DENSITY = 1000  # kg m-3
# Powers of length and time in a mass of water: a depth, its rate, a flow, and a flow per width.
_WATER_FORMS = {(-2, 0), (-2, -1), (-2, -2), (0, -1), (-1, -1)}

_LARGE_ANOMALY = 15  # kelvin: few anomalies are larger, and few hot days in Celsius are smaller


@dataclass(frozen=True)
class Conversion:
    """An exact change of units: target = source × scale + offset."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def of_number(self, value: float) -> float:
        """Convert the decimal that the user wrote, so that 308.15 K is exactly 35 degC."""
        if not math.isfinite(value) or self == SAME:
            return value
        try:
            return float(Fraction(repr(value)) * self.scale + self.offset)
        except OverflowError:
            return math.copysign(math.inf, value)

    def then(self, other: "Conversion") -> "Conversion":
        if other is SAME:
            return self
        return Conversion(self.scale * other.scale, self.offset * other.scale + other.offset)

    def of_array(self, values: Any) -> Any:
        return values if self == SAME else values * float(self.scale) + float(self.offset)


SAME = Conversion()


def units_of(array: xr.DataArray) -> str | None:
    """The array's units, or None.

    Booleans are pure numbers, though `tas > 300` keeps the attributes of `tas`.
    """
    units = array.attrs.get("units")
    if units is not None and array.dtype.kind == "b":
        return "1"
    if isinstance(units, bytes):
        units = units.decode()
    return None if units is None else str(units).strip() or None


def _declares(array: xr.DataArray, metadata: str) -> bool:
    return metadata.replace(" ", "") in "".join(str(array.attrs.get("units_metadata")).split())


def anomaly_mark(array: xr.DataArray) -> str | None:
    """The attribute that marks the values as anomalies, in words for a message."""
    if _declares(array, DIFFERENCE):
        return f"units_metadata={DIFFERENCE!r}"
    name = str(array.attrs.get("standard_name")).strip()
    if name.endswith("_anomaly") and _may_be_a_difference(array):
        return f"standard_name={name!r}"
    return None


def _may_be_a_difference(array: xr.DataArray) -> bool:
    return is_temperature(units_of(array)) and not _declares(array, ON_SCALE)


def is_difference(array: xr.DataArray) -> bool:
    """Whether the values are anomalies, other differences, a spread or a sum of temperatures."""
    if anomaly_mark(array):
        return True
    methods = re.sub(r"\([^()]*\)", "", str(array.attrs.get("cell_methods")))  # not the comments
    is_named = _NAMES_A_DIFFERENCE.search(str(array.attrs.get("standard_name")))
    return bool(_SPREAD.search(methods) or is_named) and _may_be_a_difference(array)


@functools.lru_cache(maxsize=256)
def _temperature(units: str) -> Temperature | None:
    """The scale, if the units are a multiple of one unit of temperature."""
    try:
        product = unit_grammar.parse(units)
    except UnreadableError:
        return None
    if list(product.powers.values()) != [1]:
        return None
    scale = unit_names.temperature(next(iter(product.powers)), alone=True)
    return Temperature(scale.degree * product.scale, scale.zero) if scale else None


def is_temperature(units: str | None) -> bool:
    return units is not None and _temperature(units) is not None


def is_delta(units: str | None) -> bool:
    """Whether the units themselves are those of a difference, as delta_degC is."""
    scale = _temperature(units) if units else None
    return scale is not None and scale.zero is None


def _shown(units: str) -> str:
    return repr(units if len(units) <= 60 else units[:57] + "...")


def _unreadable(units: str, source: str, target: str, cause: object) -> ValueError:
    return ValueError(
        f"Cannot convert between {_shown(source)} and {_shown(target)}, because {_shown(units)} "
        f"{cause}. Correct it, as with .assign_attrs(units='K'), or give both in the same units."
    )


def _in_base_units(product: Product) -> Meaning:
    """The size and the dimensions of a product of units.

    An unknown name is a dimension of its own, which cancels if both units have it.
    """
    size, dimensions = product.scale, dict[str, Any]()
    for name, power in product.powers.items():
        meaning = unit_names.meaning(name) or Meaning(Fraction(1), {name: 1})
        size *= meaning.size**power
        for dimension, exponent in meaning.dimensions.items():
            dimensions[dimension] = dimensions.get(dimension, 0) + exponent * power
    return Meaning(size, {name: power for name, power in dimensions.items() if power})


def _ratio_kind(product: Product) -> str | None:
    """Whether a pure number says that it is a share by mass, as g/kg does, or by volume."""
    for name in product.powers:
        meaning = unit_names.meaning(name)
        dimensions = set(meaning.dimensions) if meaning else set()
        if dimensions == {MASS}:
            return "mass"
        if dimensions in ({AMOUNT}, {LENGTH}) or name.lower() in ("ppmv", "ppbv", "pptv"):
            return "volume"
    return None


def _is_water(mass: Meaning, volume: Meaning) -> bool:
    length, time = mass.dimensions.get(LENGTH, 0), mass.dimensions.get(TIME, 0)
    return (length, time) in _WATER_FORMS and all(
        meaning.dimensions == {name: power for name, power in powers.items() if power}
        for meaning, powers in [
            (mass, {MASS: 1, LENGTH: length, TIME: time}),
            (volume, {LENGTH: length + 3, TIME: time}),
        ]
    )


def _scale(source: Product, target: Product) -> Fraction | None:
    have, want = _in_base_units(source), _in_base_units(target)
    if have.dimensions == want.dimensions:
        if not have.dimensions and {_ratio_kind(source), _ratio_kind(target)} == {"mass", "volume"}:
            return None
        return have.size / want.size
    if _is_water(have, want):
        return have.size / want.size / _WATER_DENSITY
    if _is_water(want, have):
        return have.size / want.size * _WATER_DENSITY
    return None


@functools.cache
def conversion(source: str | None, target: str | None, difference: bool = False) -> Conversion:
    """The conversion between two units. Missing units are taken to be the same as the others."""
    if source is None or target is None or source == target:
        return SAME
    have, want = _temperature(source), _temperature(target)
    if have and want:
        if difference or have.zero is None or want.zero is None:
            return Conversion(have.degree / want.degree)
        return Conversion(have.degree / want.degree, (have.zero - want.zero) / want.degree)
    products = {}
    for units in (source, target):
        try:
            products[units] = unit_grammar.parse(units)
        except UnreadableError as cause:
            raise _unreadable(units, source, target, cause) from None
    if not (have or want) and (scale := _scale(products[source], products[target])):
        if not Fraction(1, 10**300) < abs(scale) < 10**300:
            raise _unreadable(source, source, target, "differs by more than the limit of 1e300")
        return Conversion(scale)
    for units, product in products.items():
        if not is_temperature(units) and not all(map(unit_names.meaning, product.powers)):
            raise _unreadable(units, source, target, "is not a known unit")
    raise ValueError(
        f"The units {source!r} and {target!r} measure different things. Give both as the same kind "
        "of quantity (a depth or a rate, say), or correct the units attribute if it is wrong."
    )


def attributes(units: str | None, difference: bool) -> dict[str, str]:
    """The CF attributes of a value in these units."""
    attrs = {} if units is None else {"units": units}
    if difference and is_temperature(units):
        attrs["units_metadata"] = DIFFERENCE
    return attrs


def kept_attributes(array: xr.DataArray) -> dict[Any, Any]:
    """The attributes that hold for a mean of the array."""
    dropped, changed = ["_FillValue", "missing_value"], {}
    if array.dtype.kind == "b":
        dropped, changed = [*dropped, "standard_name", "units_metadata"], {"units": "1"}
    return {key: value for key, value in array.attrs.items() if key not in dropped} | changed


def per(numerator: str, denominator: str | None) -> str:
    """The units of a quotient, as UDUNITS writes them."""
    if denominator in (None, "1", "(0 - 1)"):
        return numerator
    inverse = f"{denominator}-1" if str(denominator).isalpha() else f"({denominator})-1"
    return inverse if numerator in ("1", "(0 - 1)") else f"{numerator} {inverse}"


def drops_an_offset(source: str | None, target: str | None) -> bool:
    """Whether a difference converts between these units otherwise than a temperature does."""
    return conversion(source, target).offset != 0


def warn_if_no_difference(
    values: Any, source: str | None, marked: Sequence[tuple[str, xr.DataArray]]
) -> bool:
    """Warn if values that are marked as differences look like temperatures, and say if so.

    They are in memory, and convert without their offset because of these arrays' marks. xarray
    keeps attributes through `anomaly + climatology`, so a mark can outlive the anomaly.
    """
    marks = [(role, mark) for role, array in marked if (mark := anomaly_mark(array))]
    if not marks:
        return False
    sizes = np.abs(np.ravel(values).astype(float))
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.size:
        return False
    typical = float(np.median(sizes))
    if conversion(source, "K", True).of_number(typical) < _LARGE_ANOMALY:
        return False
    role, mark = marks[0]
    warn(
        f"{typical:g} {source} is converted as a difference, without the offset, because {role} is "
        f"marked as one by {mark}. xarray keeps that mark through anomaly + climatology. If these "
        f"are temperatures, clear it with .assign_attrs(units_metadata={ON_SCALE!r})."
    )
    return True
