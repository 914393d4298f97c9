"""Check the plain arguments that many functions share."""

import numbers
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np

from xattrib._terms.events import Event

Tail = Literal["upper", "lower"]
Form = Literal["shift", "scale"]
Alternative = Literal["two-sided", "greater", "less"]
Role = Literal["factual", "counterfactual"]

FORMS = get_args(Form)
_SIDES = {"two-sided": 0, "greater": 1, "less": -1}


def choice(argument: Any, name: str, options: Collection[str]) -> str:
    if not isinstance(argument, str) or argument not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {argument!r}.")
    return argument


def switch(argument: Any, name: str) -> bool:
    if not isinstance(argument, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {argument!r}.")
    return bool(argument)


def fraction(argument: Any, name: str, example: float) -> float:
    """A number strictly between 0 and 1."""
    if getattr(argument, "ndim", None) == 0:
        argument = argument.item()
    if not isinstance(argument, numbers.Real):
        raise TypeError(f"{name} must be one number, such as {example}, not {argument!r}.")
    if not 0 < float(argument) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as {example}, not {argument!r}.")
    return float(argument)


def whole(argument: Any, name: str, least: int) -> int:
    if isinstance(argument, bool) or not isinstance(argument, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {argument!r}.")
    number: Any = argument
    if not least <= number < 2**63 or number % 1:
        raise ValueError(f"{name} must be a whole number of {least} or more, not {argument!r}.")
    return int(number)


def one_name(argument: Any, name: str) -> Hashable:
    if not isinstance(argument, Hashable) or isinstance(argument, tuple | bool):
        raise TypeError(f"{name} must be the name of one dimension, not {argument!r}.")
    return argument


def numbers_of(argument: Any, name: str) -> list[Any]:
    """A number or a list of them, as a list."""
    values = np.asarray(argument)
    if values.dtype.kind not in "fiu" or values.ndim > 1:
        raise TypeError(f"{name} must be a number or a list of numbers, not {argument!r}.")
    if values.size == 0:
        raise ValueError(f"{name} is an empty list. Give at least one value.")
    return values.ravel().tolist()


def event(tail: Any, inclusive: Any = False) -> Event:
    upper = choice(tail, "tail", get_args(Tail)) == "upper"
    return Event(upper, switch(inclusive, "inclusive"))


@dataclass(frozen=True)
class Confidence:
    level: float
    alternative: str

    @property
    def side(self) -> int:
        return _SIDES[self.alternative]

    @property
    def rate(self) -> float:
        """The error rate of each bound. Rounding makes 90% two-sided equal 95% one-sided."""
        return float(f"{(1 - self.level) / (1 if self.side else 2):.12g}")

    @property
    def z(self) -> float:
        return -NormalDist().inv_cdf(self.rate)


def confidence(level: Any, alternative: Any = "two-sided") -> Confidence:
    checked = Confidence(
        fraction(level, "confidence_level", 0.9), choice(alternative, "alternative", _SIDES)
    )
    if checked.rate >= 0.5:
        raise ValueError(
            f"A one-sided confidence_level must be above 0.5, such as 0.95, not {level!r}."
        )
    return checked
