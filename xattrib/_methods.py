"""The table of interval methods, which drives dispatch, errors, the manual and the tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

COUNTS = "the ratio of counts"

DEFAULTS = {COUNTS: "koopman"}


@dataclass(frozen=True)
class Row:
    title: str
    uses: tuple[str, ...]
    kernel: str = ""  # its module in xattrib._kernels.counts
    batch: int = 2**17  # the cells of counts to take at once: fewer where each is slow


METHODS = {
    "koopman": Row("Koopman", (COUNTS,), "koopman"),
    "lrt": Row("likelihood ratio", (COUNTS,), "lrt"),
    "wilson": Row("Wilson", (COUNTS,), "wilson"),
    "delta": Row("delta method", (COUNTS,), "delta"),
}

MethodArgument = str | Sequence[str] | None


@dataclass(frozen=True)
class Method:
    name: str

    @property
    def row(self) -> Row:
        return METHODS[self.name]

    @property
    def label(self) -> str:
        return self.name


@dataclass(frozen=True)
class Methods:
    """The methods of a call. A list, even of one, adds a dimension."""

    each: tuple[Method, ...]
    listed: bool

    @property
    def labels(self) -> list[str]:
        return [method.label for method in self.each]


def _one(given: Any, use: str) -> Method:
    working = ", ".join(repr(name) for name, row in METHODS.items() if use in row.uses)
    if not isinstance(given, str):
        raise TypeError(f"method must be a name or a list of names, not {given!r}: use {working}.")
    method = Method(given.lower().replace("-", "_"))
    if method.name not in METHODS:
        raise ValueError(f"There is no method {given!r}. For {use}, use one of {working}.")
    return method


def resolve(given: Any, use: str) -> Methods:
    listed = isinstance(given, list | tuple | np.ndarray)
    items = given if listed else [DEFAULTS[use] if given is None else given]
    methods = Methods(tuple(_one(item, use) for item in items), listed)
    if not methods.each:
        raise ValueError(f"method is an empty list. Name at least one, such as {DEFAULTS[use]!r}.")
    if repeated := [label for label in methods.labels if methods.labels.count(label) > 1]:
        raise ValueError(f"method lists {repeated[0]!r} more than once. Give each one time.")
    return methods
