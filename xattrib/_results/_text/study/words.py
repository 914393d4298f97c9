"""The phrases of a study's summary and report."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import numerals, phrases, typesetting
from xattrib._results.tree import Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RELATIVE_CHANGE, Quantity

_MOST_NAMED = 5  # sources in a sentence
_LARGE = {"billion": 1e9, "million": 1e6}


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float


def interval(result: xr.Dataset, quantity: Quantity) -> Interval:
    return Interval(*(float(result[name].item()) for name in quantity.variables))


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(names: Sequence[str], noun: str) -> str:
    """The names, or their number if they are many."""
    if len(names) > _MOST_NAMED:
        return counted(len(names), noun)
    return listed([name if name.strip() else repr(name) for name in names])


def rounded(value: float) -> str:
    """A ratio or a period, in two digits."""
    value = value if 0.9 < value < 1.1 else float(f"{value:.2g}")
    if 1e12 <= value < math.inf:
        return "over a trillion"
    if 0 < value < 1e-4:
        return "under 0.0001"
    for word, size in _LARGE.items():
        if size <= value < math.inf:
            return f"{value / size:g} {word}"
    return numerals.number(value, 2, 1)


def span(found: Interval, label: str = "") -> str:
    """Such as "(95% interval 2.0 to 31)", for a ratio or a period."""
    if math.isnan(found.lower + found.upper):
        return "(no interval)"
    if found.lower == found.upper == math.inf:
        return "(no finite interval)"
    return f"({label} {rounded(found.lower)} to {rounded(found.upper)})".replace("( ", "(")


def times(found: Interval, label: str = "") -> str:
    """Such as "0.25 times (0.10 to 0.60)"."""
    if found.value in (0, math.inf):
        return f"{'0 times' if found.value == 0 else 'infinitely many times'} {span(found, label)}"
    return f"{rounded(found.value)} times {span(found, label)}"


def less_likely(found: Interval) -> str:
    """A ratio under 1 the other way round, to follow the clause that gives it."""
    return f", or {rounded(1 / found.value)} times less likely" if 0 < found.value < 1 else ""


def _direction(value: float, study: Study) -> str:
    """A percentage is of the size of a level, which may be negative."""
    down, up = ("smaller", "larger") if study.is_relative else ("lower", "higher")
    return down if value < 0 else up


def _sizes(found: Interval, study: Study) -> list[str]:
    """Without their signs, which go into words."""
    limit = RELATIVE_CHANGE.least if study.is_relative else None
    shown = numerals.together(INTENSITY_CHANGE, *found, limit=limit)
    return [text.removeprefix("-").removeprefix("minus ") for text in shown]


def amount(found: Interval, study: Study) -> str:
    """Such as "1.4 °C higher" or "12% smaller"."""
    unit = phrases.units(study["past"][INTENSITY_CHANGE.name])
    return f"{numerals.with_units(_sizes(found, study)[0], unit)} {_direction(found.value, study)}"


def change(found: Interval, study: Study, label: str = "") -> str:
    """Such as "1.4 °C higher (0.8 to 2.1)", or with "(0.3 lower to 2.1 higher)"."""
    _, lower, upper = _sizes(found, study)
    unit = "%" * study.is_relative
    if math.isnan(found.lower + found.upper):
        label, text = "", "no interval"
    elif len({number < 0 for number in found}) > 1:
        down, up = (_direction(bound, study) for bound in found[1:])
        text = f"{lower}{unit} {down} to {upper}{unit} {up}"
    else:
        text = f"{upper} to {lower}{unit}" if found.value < 0 else f"{lower} to {upper}{unit}"
    return f"{amount(found, study)} ({f'{label} {text}'.strip()})"


def level(study: Study) -> str:
    """Such as "95% interval"."""
    return f"{100 * float(study.attrs['confidence_level']):.10g}% interval"


def degrees(study: Study, setting: str) -> str:
    """Such as "1.2 °C". A global temperature without units is taken to be in those."""
    unit = typesetting.units(str(study.attrs.get("first_covariate_units", "K")))
    unit = "°C" if unit == "K" else unit
    return numerals.with_units(f"{float(study.attrs[setting]):g}", "" if unit == "1" else unit)


def cooler(study: Study) -> str:
    return f"a climate {degrees(study, 'warming')} cooler"


def warmer(study: Study) -> str:
    return f"a climate {degrees(study, 'future_warming')} warmer than today"


def event(study: Study) -> str:
    """Such as "a value as low as that of 2023 (rainfall)"."""
    side = "low" if study.attrs["tail"] == "lower" else "high"
    variable = f" ({study.attrs['variable']})" if "variable" in study.attrs else ""
    if study["observed"]["event"].notnull().any():
        return f"a value as {side} as that of {study.attrs['year']}{variable}"
    lengths = study["past"]["period"]
    is_one = lengths.min() == lengths.max()
    return f"a {rarity(float(lengths.max()), study) if is_one else 'rare'} {side} value{variable}"


def has_peaks(study: Study, position: int) -> bool:
    """Whether this source of a study of one place is a trend of peaks."""
    return "per_block" in study["records"] and bool(study["records"]["per_block"][position] > 0)


def is_yearly(study: Study) -> bool:
    """Whether the reference is known to have one value a year, so that a block is a year."""
    if "records" not in study:
        return False
    if has_peaks(study, 0):
        return reading.is_yearly(study["observed"])
    present = study["records"]["value"][0].notnull()
    counts = present.sum([dim for dim in present.dims if dim != "year"])
    steps = np.diff(counts["year"].values[counts.values > 0])
    return bool(counts.max() == 1 and (steps == 1).any())


def rarity(period: float, study: Study) -> str:
    """Such as "1-in-20-year"."""
    return numerals.one_in(period) + "-year" * is_yearly(study)


def sentences(parts: Sequence[str]) -> list[str]:
    """None of the parts starts with a source's name, which keeps its case."""
    return [f"{phrases.capital(part)}." for part in parts if part]
