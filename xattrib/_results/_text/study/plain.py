"""A study's finding in three or four sentences, for a reader who is no scientist.

They compare two climates and name no cause. A change is told only if its interval excludes no
change. Bounds are rounded outwards, so that the words never claim more than the numbers do.
"""

import math
from typing import Literal

from xattrib._results._text import numerals, phrases
from xattrib._results._text.study import cells, place, words
from xattrib._results._text.study.words import Interval
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RISK_RATIO

Rounding = Literal["down", "nearest", "up"]
LARGEST_FACTOR = 10_000  # beyond which a ratio says more of the fitted tail than of the weather
_LONGEST_PERIOD = 1_000
_ROUND_NUMBERS = [
    lead * 10**power // 10 for power in range(5) for lead in (10, 15, *range(20, 100, 10))
]
_NOUNS = {"observed": "weather record", "simulated": "climate model"}


def _round(size: float, rounding: Rounding = "nearest") -> int:
    """One of 1, 2, ..., 9, 10, 15, 20, 30 and so on. Below 1, it rounds down to 0."""
    size = round(size, 9)  # or else 1.2 would be under 20% more than 1
    if rounding == "down":
        return max((each for each in _ROUND_NUMBERS if each <= size), default=0)
    if rounding == "up":
        return min(each for each in _ROUND_NUMBERS if each >= size)
    return min(_ROUND_NUMBERS, key=lambda each: abs(each - size))


def _factor(ratio: float) -> float:
    """How many times more or less likely."""
    return max(ratio, 1 / ratio) if ratio else math.inf


def _sense(ratio: float) -> str:
    return "more likely" if ratio > 1 else "less likely"


def _is_slight(ratio: float) -> bool:
    return abs(ratio - 1) < 0.01


def times(ratio: float, rounding: Rounding = "nearest") -> str:
    """Such as "60 times as likely" or "30% less likely". Rounding down is towards no change."""
    if _factor(ratio) > LARGEST_FACTOR and rounding != "down":
        return f"far {_sense(ratio)}"
    if _is_slight(ratio) and rounding != "up":
        return f"slightly {_sense(ratio)}"
    if _factor(ratio) >= 2:
        factor = _round(min(_factor(ratio), LARGEST_FACTOR), rounding)
        return f"{factor:,} times {'as likely' if ratio > 1 else 'less likely'}"
    percent = _round(100 * abs(ratio - 1), rounding)
    return "2 times as likely" if percent == 100 else f"{percent}% {_sense(ratio)}"


def _qualified(word: str, size: str) -> str:
    """Such as "about 3 times as likely", but never "about slightly more likely"."""
    return f"{word} {size}" if size[0].isdigit() else size


def _ends(ratio: Interval) -> tuple[float, float] | None:
    """The bounds that are nearer to 1 and further from it, or None if the change is not clear."""
    if math.isnan(sum(ratio)) or ratio.lower <= 1 <= ratio.upper:
        return None
    return (ratio.lower, ratio.upper) if ratio.lower > 1 else (ratio.upper, ratio.lower)


def _is_quotable(ratio: Interval) -> bool:
    return _factor(ratio.value) <= LARGEST_FACTOR and ratio.lower <= ratio.value <= ratio.upper


def likelihood(ratio: Interval, is_rough: bool = False) -> str:
    """Such as "about 60 times as likely" or "at least 10 times as likely", or "" if unclear.

    Of a rough ratio, only the bound is told.
    """
    if (ends := _ends(ratio)) is None:
        return ""
    if _is_quotable(ratio) and not is_rough:
        return _qualified("about", times(ratio.value))
    if math.isinf(_factor(ends[0])):  # an interval that has shrunk onto infinity bounds nothing
        return f"far {_sense(ends[0])}"
    return _sense(ends[0]) if _is_slight(ends[0]) else f"at least {times(ends[0], 'down')}"


def _range(ratio: Interval) -> str:
    """Such as "from 3 to 90 times as likely", with both ends rounded outwards."""
    lower = times(ratio.lower, "down" if ratio.lower > 1 else "up")
    upper = times(ratio.upper, "down" if ratio.upper < 1 else "up")
    first, last = (upper, lower) if ratio.upper < 1 else (lower, upper)
    if first.partition(" ")[2] == last.partition(" ")[2]:
        first = first.partition(" ")[0]
    return f"from {first} to {last}"


def _doubt(ratio: Interval) -> str:
    """What follows a best estimate, to say how sure it is."""
    near, far = _ends(ratio) or (1, 1)
    if _is_slight(near):
        return "" if _is_slight(far) else ", though the change could be very small"
    if _factor(far) > LARGEST_FACTOR:
        return f" (at least {times(near, 'down')}, and perhaps far {_sense(near).split()[0]})"
    return f" (the range is {_range(ratio)})"


def is_rough(study: Study, row: str = "combined") -> bool:
    """Whether the ratio at one place rests on filling, with no joint one to take its place."""
    return bool(place.rests_on_filling(study.headline("past", row)))


def world(study: Study) -> str:
    return f"a world {words.degrees(study, 'warming')} cooler"


def _has_positive_levels(study: Study) -> bool:
    """Whether a change in percent is known to be of a positive amount, such as rainfall."""
    levels = study["observed"]["event"]
    if levels.isnull().all() and "simulated" in study:
        levels = study["simulated"]["return_level"]
    return bool(levels.min() > 0)


def directions(study: Study) -> tuple[str, str]:
    """The words for a fall in the level, and for a rise."""
    if study.is_relative and not _has_positive_levels(study):
        return "smaller", "larger"
    return "lower", "higher"


def intensity(change: Interval, study: Study) -> str:
    """Such as "about 1.4 °C higher", or "" if the change is not clear."""
    if math.isnan(sum(change)) or change.lower <= 0 <= change.upper:
        return ""
    direction = directions(study)[change.lower > 0]
    if math.isinf(change.value):
        return f"far {direction}"
    size = abs(change.value)
    text = numerals.measure(size, 1 if size < 0.95 else 2, 100 if study.is_relative else None)
    unit = phrases.units(study["past"][INTENSITY_CHANGE.name])
    return f"about {numerals.with_units(text, unit)} {direction}"


def _severity(change: Interval, study: Study) -> str:
    """What a clear change means for cold or drought, where a higher value is a milder one."""
    if study.attrs["tail"] != "lower" or "lower" not in directions(study):
        return ""
    return f", and so {'less' if change.lower > 0 else 'more'} extreme"


def _how_often(period: float, study: Study) -> str:
    """Such as "comes about once in 20 years"."""
    if period < 1.6:
        return "comes in most years" if words.is_yearly(study) else "is more likely than not"
    count = f"{_round(period):,}" if period <= LARGEST_FACTOR else words.rounded(period)
    if words.is_yearly(study):
        return f"comes about once in {count} years"
    return f"has a chance of about 1 in {count}"


def _is_at_period(study: Study) -> bool:
    """Whether the finding is for the study's period, and not for each record's own event."""
    if study["observed"]["event"].isnull().all() or "observed_at" in study.attrs:
        return True
    return bool(study.n_selected.any()) or study.leads_with_joint("past")


def _subject(study: Study) -> str:
    """The event, or else the values of a given rarity that the study asks about in its place."""
    periods = study["past"]["period"]
    has_event = study["observed"]["event"].notnull().any()
    is_chosen = study.attrs.get("period_from") == "argument" and _is_at_period(study)
    if has_event and not is_chosen:
        return words.years_value(study)
    value = words.extreme_value(study)
    if periods.min() != periods.max():  # which holds too where there is none
        return f"an unusually {value}"
    return f"a {value} that now {_how_often(float(periods.max()), study)}"


def _rarity(study: Study) -> str:
    """How rare the event is in the reference, and what the finding is about if that differs."""
    reference = study["observed"].isel({SOURCE: 0})
    own, asked = float(reference["return_period"]), float(study["past"]["period"])
    if math.isnan(own) or reference["event"].isnull():
        return f"the study is about {_subject(study)}"
    often = "is too rare to say how often it comes"
    often = _how_often(own, study) if own <= _LONGEST_PERIOD else often
    clause = f"in today's climate, {words.years_value(study)} {often}"
    if _is_at_period(study) and not math.isnan(asked) and _how_often(asked, study) != often:
        clause += f", but the study is about one that {_how_often(asked, study)}"
    return clause


def _chance(study: Study) -> str:
    ratio = words.interval(study.headline("past"), RISK_RATIO)
    if size := likelihood(ratio, is_rough(study)):
        doubt = _doubt(ratio) if _is_quotable(ratio) and not is_rough(study) else ""
        link = "as" if size.endswith("as likely") else "than"
        return f"such an event is {size} today {link} in {world(study)}{doubt}"
    if is_rough(study) or math.isnan(sum(ratio)):
        return f"the study cannot put a number on the change in its chance from {world(study)}"
    return (
        f"the study cannot tell whether such an event is more or less likely today than in "
        f"{world(study)} (the range is {_range(ratio)})"
    )


def _strength(study: Study) -> str:
    change = words.interval(study.headline("past"), INTENSITY_CHANGE)
    if size := intensity(change, study):
        return f"it is {size} than an equally rare event in that world{_severity(change, study)}"
    if math.isnan(sum(change)):
        return "the study cannot put a number on the change in its strength"
    return "there is no clear change in its strength"


def _alone(study: Study, row: str) -> str:
    """What the observations or the models say by themselves."""
    ratio, change = (words.interval(study.headline("past", row), each) for each in QUANTITIES)
    chance = likelihood(ratio, is_rough(study, row)) or "not clearly more or less likely"
    size = intensity(change, study)
    strength = f"and {size}{_severity(change, study)}" if size else "with no clear change in size"
    return f"in the {_NOUNS[row]}s, such an event is {chance} today, {strength}"


def n_sources(study: Study, row: str) -> int:
    """How many records or models the finding rests on. In a map, the most in any cell."""
    part = study.part("past", row)
    return int(part["intensity_change_n_sources"].fillna(0).max())


def _basis(study: Study) -> str:
    counts = {row: n_sources(study, row) for row in _NOUNS}
    records, models = (words.counted(counts[row], noun) for row, noun in _NOUNS.items())
    if not counts["simulated"]:
        unconfirmed = "climate model to confirm that warming is the cause"
        suitable = "suitable " if "evaluation" in study else ""
        return f"this rests on {records} alone, with no {suitable}{unconfirmed}"
    models = f"up to {models}" if study.cells and counts["simulated"] > 1 else models
    if not counts["observed"]:
        return f"this rests on {models} alone, since no weather record gave a result"
    text = f"this rests on {records} and {models}"
    if conflicts := int(place.conflicts(study["past"]).sum()):
        text += f", which disagree in {words.counted(conflicts, 'place')}"
    return text


def _tally(up: int, down: int, rise: str, fall: str) -> str:
    """Such as "clearly higher in 12 places, and clearly lower in none"."""
    if not up + down:
        return f"not clearly {rise} or {fall} in any place"
    (most, first), (fewest, second) = sorted([(up, rise), (down, fall)], key=lambda n: -n[0])
    rest = f"{fewest:,}" if fewest else "none"
    return f"clearly {first} in {words.counted(most, 'place')}, and clearly {second} in {rest}"


def _of_a_map(study: Study) -> list[str]:
    result, (lower, higher) = study.headline("past"), directions(study)
    more, less, unclear = cells.directions(result, RISK_RATIO)
    rose, fell, _ = cells.directions(result, INTENSITY_CHANGE)
    chance = f"today such an event is {_tally(more, less, 'more likely', 'less likely')}"
    if missing := study.n_cells - more - less - unclear:
        chance += f", with no result in {missing:,}"
    if study.attrs["tail"] == "lower" and lower == "lower":
        lower, higher = "lower (more extreme)", "higher (less extreme)"
    return [
        f"in {study.n_cells:,} places, {_comparison(study)}",
        chance,
        f"an equally rare event is {_tally(rose, fell, higher, lower)}",
        _basis(study),
    ]


def _comparison(study: Study) -> str:
    return f"the study compares today with {world(study)}, for {_subject(study)}"


def finding(study: Study) -> list[str]:
    """The sentences that open the report."""
    if all(study.headline("past")[row.name].isnull().all() for row in QUANTITIES):
        clauses = [
            _comparison(study),
            "its data gave no result",
            "that does not mean that nothing has changed",
        ]
    elif study.cells:
        clauses = _of_a_map(study)
    elif place.conflicts(study["past"]):
        disagreement = (
            f"weather records and climate models disagree on the change from {world(study)}, so "
            "no single number sums it up"
        )
        clauses = [_rarity(study), disagreement, *(_alone(study, row) for row in _NOUNS)]
    else:
        clauses = [_rarity(study), _chance(study), _strength(study), _basis(study)]
    return words.sentences(clauses)
