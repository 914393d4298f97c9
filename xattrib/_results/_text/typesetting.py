"""Units as a journal prints them. Those that are not understood stay as they were written."""

import re
import sys

from xattrib._inputs.units import unit_grammar, unit_names

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_PLAIN = str.maketrans({"−": "-", "μ": "µ", "⋅": "·", "℃": "°C", "℉": "°F", "∞": "infinity"})
_SYMBOLS = {
    re.compile(r"(delta_)?(deg_?c|(deg)?(celsius|centigrade))", re.IGNORECASE): "°C",
    re.compile(r"(delta_)?(deg_?f|(deg)?fahrenheit)", re.IGNORECASE): "°F",
    re.compile(r"degk|(deg)?kelvins?", re.IGNORECASE): "K",
    re.compile("percent"): "%",
}
_QUANTITY = re.compile(r"\s*([-+−]?[\d.]+(?:[eE][-+]?\d+)?)\s*(.*)")


def _symbol(name: str) -> str | None:
    return next((symbol for pattern, symbol in _SYMBOLS.items() if pattern.fullmatch(name)), None)


def units(stated: str) -> str:
    """Such as "°C" for "degC", and "mm day⁻¹" for "mm/day"."""
    try:
        product = unit_grammar.parse(stated)
    except unit_grammar.UnreadableError:
        return stated
    powers = product.powers
    is_known = all(_symbol(name) or unit_names.meaning(name) for name in powers)
    is_whole = product.scale == 1 and all(powers.values()) and " of " not in stated
    if not (powers and is_known and is_whole):  # a part of "kg/kg" or "mm/3hr" would be lost
        return stated
    return " ".join(
        (_symbol(name) or name) + ("" if power == 1 else str(power).translate(_RAISED))
        for name, power in powers.items()
    )


def quantity(written: str) -> str:
    """Such as "35 °C" for "35degC"."""
    parts = _QUANTITY.fullmatch(written)
    if not (parts and parts[2]):
        return written
    unit = units(parts[2].strip())
    return parts[1] + unit if unit == "%" else f"{parts[1]} {unit}"


def printable(text: str) -> str:
    """The text with only those symbols that Windows' code page 1252 has, such as "m s-1".

    The letters of a user's own names stay, unless the output cannot take them.
    """
    text = re.sub("(?<=× 10)[⁻⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_LOWERED)}", text)
    if re.search("[⁻⁺⁰⁴-⁹]", text):
        text = text.translate(_LOWERED)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.translate(_PLAIN).encode(encoding, "backslashreplace").decode(encoding)
