"""Read a unit string as a scale and the powers of named units, by the grammar of UDUNITS.

Nothing is evaluated. A number can only scale a unit: it stands first, as in "0.1 mm", or after a
slash, as in "mm/3hr". What the names mean is for `units` to say.
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction

MOST_CHARACTERS = 200
HIGHEST_POWER = 12  # of a named unit
HIGHEST_EXPONENT = 100  # of ten, in a scale

_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−·⋅×º{}[]", "0123456789-+-***°()()")
_PURE_NUMBER = re.compile(
    r"\(? ?0 ?(?:-|\.\.|to) ?1 ?\)?|\(?[-~]\)?|unitless|dimensionless|fraction", re.IGNORECASE
)
_DEGREES = re.compile(
    r"(?:°|deg(?:rees?)?)[ _.]*(?=(?:[KCF]|kelvins?|celsius|centigrade|fahrenheit)(?![a-z_]))",
    re.IGNORECASE,
)
_NAME = re.compile(r"[A-Za-z_]*H2O|%|‰|°|[^\W\d]+")
_POWER_OF_TEN = re.compile(r"10(?: ?(?:\^|\*\*) ?|(?=-))(?:([-+]?\d+)|\(([-+]?\d+)\))(?![\d.])")
_NUMBER = re.compile(r"(\d+(?:\.\d*)?|\.\d+)(?:[eE]([-+]?\d+))?")
_POWER = re.compile(r"(?: ?(?:\^|\*\*) ?)?([-+]?\d+)(?!\.?\d)| ?(?:\^|\*\*) ?\(([-+]?\d+)\)")
_RAISED = re.compile(r" ?(?:\^|\*\*)")
_DIVIDE = re.compile(r" ?/ ?| ?\bper ", re.IGNORECASE)
_MULTIPLY = re.compile(r" ?\* ?|[.-](?=[^\W\d])| ?")
_OPEN, _CLOSE, _SPACE = re.compile(r"\( ?"), re.compile(r" ?\)"), re.compile(" ?")


class UnreadableError(ValueError):
    """A unit string cannot be read.

    Its message finishes the sentence "... because 'the unit' ".
    """


@dataclass(frozen=True)
class Product:
    """A scale and the powers of named units. A name that cancels, as in kg/kg, stays with 0."""

    scale: Fraction = Fraction(1)
    powers: dict[str, int] = field(default_factory=dict)

    def times(self, other: "Product", power: int = 1) -> "Product":
        _check_power(power)
        powers = dict(self.powers)
        for name, exponent in other.powers.items():
            powers[name] = powers.get(name, 0) + exponent * power
            _check_power(powers[name])
        scale = self.scale * other.scale**power
        if max(scale.numerator, scale.denominator) > 10**HIGHEST_EXPONENT:
            raise _scale_too_large()
        return Product(scale, powers)


def _check_power(power: int) -> None:
    if abs(power) > HIGHEST_POWER:
        raise UnreadableError(f"has a power beyond the limit of {HIGHEST_POWER}")


def _scale_too_large() -> UnreadableError:
    return UnreadableError(
        f"has a scale beyond the limits of 1e-{HIGHEST_EXPONENT} and 1e{HIGHEST_EXPONENT}"
    )


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def sees(self, pattern: re.Pattern[str]) -> bool:
        return pattern.match(self.text, self.position) is not None

    @property
    def finished(self) -> bool:
        return self.position == len(self.text)

    def number(self) -> Product | None:
        if match := self.take(_POWER_OF_TEN):
            digits, exponent = "1", int(match[1] or match[2])
        elif match := self.take(_NUMBER):
            digits, exponent = match[1], int(match[2] or 0)
        else:
            return None
        if self.sees(_RAISED):
            raise UnreadableError(
                "is arithmetic: the only number that takes a power is 10, up to the limit of "
                f"10^{HIGHEST_EXPONENT}"
            )
        if abs(exponent) > HIGHEST_EXPONENT:
            raise _scale_too_large()
        if not Fraction(digits):
            raise UnreadableError("has a scale of 0")
        return Product(Fraction(digits) * Fraction(10) ** exponent)

    def factor(self) -> Product:
        """A name or a bracket, with its power."""
        if self.take(_OPEN):
            base = self.product()
            if not self.take(_CLOSE):
                raise UnreadableError("has a bracket that is not closed")
        elif name := self.take(_NAME):
            base = Product(powers={name[0]: 1})
        else:
            raise UnreadableError("is not a known unit")
        power = self.take(_POWER)
        return Product().times(base, int(power[1] or power[2])) if power else base

    def divisor(self, of_a_unit: bool) -> Product:
        """What follows a slash. In mm/3hr the hours divide too. In 1/10 mm the mm do not."""
        number = self.number()
        if number is None:
            return self.factor()
        if of_a_unit and not self.sees(_DIVIDE) and self.take(_SPACE) and self.sees(_NAME):
            return number.times(self.factor())
        return number

    def product(self) -> Product:
        if self.take(_DIVIDE):
            total = Product().times(self.factor(), -1)
        else:
            total = Product().times(self.number() or self.factor())
        while not (self.finished or self.sees(_CLOSE)):
            if self.take(_DIVIDE):
                total = total.times(self.divisor(bool(total.powers)), -1)
            else:
                self.take(_MULTIPLY)
                total = total.times(self.factor())
        return total


def parse(units: str) -> Product:
    """The product that a unit string stands for.

    Every spelling of degrees, such as "° C" or "degrees_C", becomes one name, such as "degC".
    """
    if len(units) > MOST_CHARACTERS:
        raise UnreadableError(f"is longer than the limit of {MOST_CHARACTERS} characters")
    text = " ".join(units.translate(_PLAIN).replace("℃", "°C").replace("℉", "°F").split())
    if _PURE_NUMBER.fullmatch(text):
        return Product()
    reader = _Reader(_DEGREES.sub("deg", text.replace(" of water equivalent", "")))
    product = reader.product()
    if not reader.finished:
        raise UnreadableError("has a bracket that is not opened")
    return product
