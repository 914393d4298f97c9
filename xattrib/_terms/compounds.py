"""The vocabulary of a compound event."""

from typing import Literal, get_args

CopulaName = Literal["t", "normal"]

MARGINS = ("first", "second")
COPULAS = get_args(CopulaName)
FEWEST_YEARS = 20  # that both records have
FAR_BEYOND = 100  # times the record: a longer joint return period is more than it can tell
