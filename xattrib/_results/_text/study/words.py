"""The phrases of a study's summary and report."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import diagnostics, numerals, phrases, typesetting
from xattrib._results._text.study.caveats import Caveat
from xattrib._results.tree import SOURCE, Study
from xattrib._terms.methods import FEWEST_PEAKS
from xattrib._terms.quantities import INTENSITY_CHANGE, RELATIVE_CHANGE, Quantity

_MOST_NAMED = 5  # sources in a sentence
_LARGE = {"billion": 1e9, "million": 1e6}

# The parts of caveats that are the same for one place and for a map.
IN_THE_FIT = "which can make it seem less rare, and the trend stronger"
DROPPED_AS = "had no usable interval and was dropped, which can understate the change"
RULE_OF_THUMB = "unbounded, and was filled with finite values by a rule of thumb"
NOT_JOINED = "has no standard error, so it was left out of the joint synthesis"
FEW_PEAKS = (
    f"rests on under {FEWEST_PEAKS} peaks, with which this method's intervals miss the truth too "
    "often"
)
SHARED_CAVEATS = {
    diagnostics.FIT: "the fitted distribution is rejected at the 5% level for {who}, which puts "
    "the return period and the risk ratio in doubt",
    diagnostics.MEMORY: "successive values are correlated in {who}, which makes intervals too "
    "narrow",
    "excluded": "the authors' own judgement excluded {who}{detail}",
    "included": "the authors' own judgement included {who}{detail}",
    "graded": "the authors graded {who}{detail}",
}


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


def span(estimate: Interval, label: str = "") -> str:
    """Such as "(95% interval 2.0 to 31)", for a ratio or a period."""
    if math.isnan(estimate.lower + estimate.upper):
        return "(no interval)"
    if estimate.lower == estimate.upper == math.inf:
        return "(no finite interval)"
    return f"({label} {rounded(estimate.lower)} to {rounded(estimate.upper)})".replace("( ", "(")


def times(estimate: Interval, label: str = "") -> str:
    """Such as "0.25 times (0.10 to 0.60)"."""
    if estimate.value in (0, math.inf):
        return f"{'infinitely many' if estimate.value else '0'} times {span(estimate, label)}"
    return f"{rounded(estimate.value)} times {span(estimate, label)}"


def less_likely(estimate: Interval) -> str:
    """A ratio under 1 the other way round, to follow the clause that gives it."""
    return f", or {rounded(1 / estimate.value)} times less likely" if 0 < estimate.value < 1 else ""


def _direction(value: float, study: Study) -> str:
    """Such as "lower", or "smaller" for a percentage, since the level may be negative."""
    down, up = ("smaller", "larger") if study.is_relative else ("lower", "higher")
    return down if value < 0 else up


def _sizes(estimate: Interval, study: Study) -> list[str]:
    """A change and its bounds without their signs, which go into words."""
    limit = RELATIVE_CHANGE.least if study.is_relative else None
    shown = numerals.together(INTENSITY_CHANGE, *estimate, limit=limit)
    return [text.removeprefix("-").removeprefix("minus ") for text in shown]


def amount(estimate: Interval, study: Study) -> str:
    """Such as "1.4 °C higher" or "12% smaller"."""
    unit = phrases.units(study["past"][INTENSITY_CHANGE.name])
    size = numerals.with_units(_sizes(estimate, study)[0], unit)
    return f"{size} {_direction(estimate.value, study)}"


def change(estimate: Interval, study: Study, label: str = "") -> str:
    """Such as "1.4 °C higher (0.8 to 2.1)", or with "(0.3 lower to 2.1 higher)"."""
    _, lower, upper = _sizes(estimate, study)
    unit = "%" if study.is_relative else ""
    if math.isnan(estimate.lower + estimate.upper):
        label, text = "", "no interval"
    elif len({number < 0 for number in estimate}) > 1:
        down, up = (_direction(bound, study) for bound in estimate[1:])
        text = f"{lower}{unit} {down} to {upper}{unit} {up}"
    else:
        text = f"{upper} to {lower}{unit}" if estimate.value < 0 else f"{lower} to {upper}{unit}"
    return f"{amount(estimate, study)} ({f'{label} {text}'.strip()})"


def level(study: Study) -> str:
    """Such as "95% interval"."""
    return f"{100 * float(study.attrs['confidence_level']):.10g}% interval"


def degrees(study: Study, setting: str) -> str:
    """The study's "warming" or "future_warming", with its units."""
    return _in_degrees(float(study.attrs[setting]), study)


def _in_degrees(warming: float, study: Study) -> str:
    """Such as "1.2 °C". A global temperature without units is taken to be in those."""
    unit = typesetting.units(str(study.attrs.get("first_covariate_units", "K")))
    unit = "°C" if unit == "K" else unit
    return numerals.with_units(numerals.exact(warming), "" if unit == "1" else unit)


def cooler(study: Study) -> str:
    """The counterfactual, such as "a climate 1.2 °C cooler" or "the climate of 2000"."""
    others = study.counterfactual
    if "year" in others:
        climate = f"the climate of {int(others.pop('year'))}"
    elif "warming" in others:
        warming = others.pop("warming")
        climate = f"a climate {_in_degrees(abs(warming), study)} "
        climate += "warmer" if warming < 0 else "cooler"
    else:
        climate = "a climate" if is_about_warming(study) else "an equally warm climate"
    values = [f"{name} at {numerals.setting(value)}" for name, value in others.items()]
    return f"{climate} with {listed(values)}" if values else climate


def is_about_warming(study: Study) -> bool:
    """Whether the counterfactual differs in its warming, and not just in another covariate."""
    return bool({"year", "warming", study.attrs.get("first_covariate")} & set(study.counterfactual))


def on_warming(study: Study) -> str:
    """A clause for a counterfactual that is as warm as today."""
    return "" if is_about_warming(study) else "this comparison says nothing about warming"


def who_was_asked(study: Study) -> str:
    """The sources that were asked about the study's period, or nothing if none was."""
    records = ["the observed records"] if study.attrs.get("observed_at") == "period" else []
    return listed([*records, "the models"] if study.n_selected.any() else records)


def weighting(study: Study) -> str:
    """A clause for a study whose two groups count equally."""
    if study.attrs.get("weighted", 1):
        return ""
    return "the synthesis is unweighted, so the observations and the models count equally"


def warmer(study: Study) -> str:
    return f"a climate {degrees(study, 'future_warming')} warmer than today"


def _side(study: Study) -> str:
    return "low" if study.attrs["tail"] == "lower" else "high"


def _variable(study: Study) -> str:
    return f" ({study.attrs['variable']})" if "variable" in study.attrs else ""


def extreme_value(study: Study) -> str:
    """Such as "low value (rainfall)"."""
    return f"{_side(study)} value{_variable(study)}"


def years_value(study: Study) -> str:
    """Such as "a value as low as that of 2023 (rainfall)"."""
    return f"a value as {_side(study)} as that of {study.attrs['year']}{_variable(study)}"


def event(study: Study) -> str:
    """What the study's finding is about, which is usually the year's own value.

    Where every source speaks of a period that is not the event's own, it is named by that period.
    """
    is_at_period = study.attrs.get("observed_at") == "period" or study.leads_with_joint("past")
    own = study["observed"]["return_period"].isel({SOURCE: 0}, drop=True)
    was_clipped = bool((abs(own / study["past"]["period"] - 1) > 1e-6).any())
    is_its_period = study.attrs.get("period_from") == "reference" and not was_clipped
    is_the_event = is_its_period or not is_at_period
    if is_the_event and study["observed"]["event"].notnull().any():
        return years_value(study)
    lengths = study["past"]["period"]
    is_one = lengths.min() == lengths.max()
    return f"a {rarity(float(lengths.max()), study) if is_one else 'rare'} {extreme_value(study)}"


def has_peaks(study: Study, position: int) -> bool:
    """Whether this source of a study of one place is a trend of peaks."""
    return "per_block" in study["records"] and bool(study["records"]["per_block"][position] > 0)


def is_yearly(study: Study) -> bool:
    """Whether the reference is known to have one value a year, so that a block is a year."""
    if "records" not in study:
        return False
    if has_peaks(study, 0):
        return reading.describe(study["observed"]).is_yearly
    present = study["records"]["value"][0].notnull()
    counts = present.sum([dim for dim in present.dims if dim != "year"])
    steps = np.diff(counts["year"].values[counts.values > 0])
    return bool(counts.max() == 1 and (steps == 1).any())


def rarity(period: float, study: Study) -> str:
    """Such as "1-in-20-year"."""
    return numerals.one_in(period, is_yearly(study))


def concerned(where: xr.DataArray, group: str) -> str:
    """The names of the sources for which a mask is true in any cell, or their number."""
    if SOURCE not in where.dims:
        return ""
    anywhere = where.any([dim for dim in where.dims if dim != SOURCE])
    noun = {"observed": "observed record", "evaluation": "model"}.get(group, "source")
    return named([str(name) for name in where[SOURCE].values[anywhere.values]], noun)


def worded(template: str, caveat: Caveat, **details: str) -> str:
    """A caveat's clause, from a template that may name its {who}, {quantity} and {flag}."""
    known = {
        "who": concerned(caveat.where, caveat.group),
        "quantity": caveat.quantity.title if caveat.quantity else "",
        "flag": phrases.explanation(caveat.flag) if caveat.flag else "",
        "detail": caveat.detail,
    }
    clause = template.format(**known | details)
    if caveat.of_protocol:
        ratio = "future ratio" if caveat.group == "future" else "ratio"
        return f"for the protocol's {ratio} alone, {clause}"
    return f"for the future, {clause}" if caveat.group == "future" else clause


def without_models(study: Study, where: str = "") -> list[str]:
    """The sentence that says why a study rests on its observations alone."""
    has_models = bool(study.names("evaluation"))
    cause = f"no model was selected{where}" if has_models else "the study has no models"
    future = ", and there is no projection" if "future_warming" in study.attrs else ""
    return sentences([f"{cause}, so this rests on the observations alone{future}"])


def reference(study: Study) -> str:
    """The name of the first observed record."""
    return named(study.names("observed")[:1], "")


def sentences(parts: Sequence[str]) -> list[str]:
    """A sentence for each clause. None may start with a source's name, which keeps its case."""
    return [f"{phrases.capital(part)}." for part in parts if part]
