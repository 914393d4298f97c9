"""The findings and the caveats of a study of one place, with the sources that they concern."""

import math

import numpy as np
import xarray as xr

from xattrib._results._text import numerals, phrases
from xattrib._results._text.study import words
from xattrib._results._text.study.caveats import Caveat
from xattrib._results._text.synthesis import CONFLICT, JOINT, WHY_OUTSIDE, conflicts, lies_outside
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RETURN_PERIOD, RISK_RATIO, Quantity
from xattrib._terms.verdicts import NOT_SELECTED

_ALONE = {"observed": "the observations alone", "simulated": "the models alone"}
_NOUNS = {"observed": "observed record", "simulated": "model"}
_CAVEATS = words.SHARED_CAVEATS | {
    "event in fit": "the event's year is itself in the fit to {who}, " + words.IN_THE_FIT,
    "no event": "the event has no value in {who}, so a {rarity} event stands in for it",
    "period held": "the return period in {who} is outside the range of 2 to 1,000, so it was held "
    "at {period} for the change in intensity",
    "not evaluated": "no fit could be made for the evaluation of {who}",
    "rejected": "the evaluation rejected {who}",
    "irregular": "the evaluation rejected {who} for an irregular fit, with an extreme shape",
    "only reasonable": "at least five models were good, so those graded only reasonable were left "
    "out: {who}",
    "not fitted": "no fit could be made to {who}",
    "filled": "in {who}, the {quantity} was " + words.RULE_OF_THUMB,
    "collapsed": "in {who}, the {quantity}'s whole interval is at {bound} and cannot be weighted, "
    "so it was dropped, which can understate the change",
    "dropped": "in {who}, the {quantity} " + words.DROPPED_AS,
    "not joined": "in {who}, the fit " + words.NOT_JOINED,
    "few peaks": "in {who}, the fit " + words.FEW_PEAKS,
    "flagged": "in {who}, {flag}",
    "constrained": "in the constrained result, {flag}",
}


def rests_on_filling(combined: xr.Dataset) -> xr.DataArray:
    """Where most of the ratios were filled."""
    return 2 * combined["risk_ratio_n_filled"] > combined["risk_ratio_n_sources"]


def _selected(study: Study, synthesis: str) -> dict[str, xr.Dataset]:
    return {
        role: group.isel({SOURCE: (group["risk_ratio_use"] != NOT_SELECTED).values})
        for role, group in study.sources(synthesis).items()
    }


def _nearer_end(groups: dict[str, xr.Dataset]) -> str:
    """The bound that filling does not touch: the lower one, unless the ratios mostly fall."""
    estimates = np.concatenate([group[RISK_RATIO.name].values for group in groups.values()])
    return "upper" if (estimates < 1).sum() > (estimates > 1).sum() else "lower"


def _usable_bounds(group: xr.Dataset, end: str) -> xr.DataArray:
    """The sources' bounds at this end, less those of intervals that shrank onto infinity or 0."""
    bounds = group[f"risk_ratio_{end}"]
    return bounds.where(bounds != (math.inf if end == "lower" else 0)).dropna(SOURCE)


def _n_clear(group: xr.Dataset, end: str) -> int:
    """How many sources have this bound on the far side of 1."""
    bounds = _usable_bounds(group, end)
    return int((bounds > 1 if end == "lower" else bounds < 1).sum())


def _one_by_one(study: Study, synthesis: str) -> str:
    """How many of the sources' own intervals exclude no change."""
    groups, parts = _selected(study, synthesis), []
    if sum(group.sizes[SOURCE] for group in groups.values()) < 2:
        return ""
    for end, side in (("lower", "above"), ("upper", "below")):
        if any(_n_clear(group, end) for group in groups.values()):
            shares = [
                f"{_n_clear(group, end)} of {words.counted(group.sizes[SOURCE], _NOUNS[role])}"
                for role, group in groups.items()
                if group.sizes[SOURCE]
            ]
            parts.append(f"wholly {side} 1 in {words.listed(shares)}")
    return f"taken singly, the risk ratio's interval is {', and '.join(parts)}" if parts else ""


def _owner(study: Study, synthesis: str) -> str:
    """What to call the protocol's result, which needs its name only beside the joint one."""
    return "the protocol's" if study.leads_with_joint(synthesis) else "the combined"


def _widening(study: Study, synthesis: str) -> str:
    """Why the combined interval includes 1, where most of the sources' own do not."""
    combined, groups = study.part(synthesis), _selected(study, synthesis)
    ratio, end = words.interval(combined, RISK_RATIO), _nearer_end(groups)
    clear = sum(_n_clear(group, end) for group in groups.values())
    total = sum(group.sizes[SOURCE] for group in groups.values())
    causes = []
    if combined["risk_ratio_n_filled"] > 0:
        causes.append("filling")
    if (study[synthesis]["risk_ratio_spread"] > 0).any():
        causes.append("the spread between sources")
    if not (causes and ratio.lower <= 1 <= ratio.upper and 2 * clear > total):
        return ""
    return (
        f"{_owner(study, synthesis)} interval is widened by {' and by '.join(causes)}, and "
        "includes 1 although most sources' own intervals do not"
    )


def _own_bounds(study: Study, synthesis: str) -> str:
    groups = _selected(study, synthesis)
    end = _nearer_end(groups)
    parts = []
    for role, group in groups.items():
        bounds = _usable_bounds(group, end)
        if bounds.size > 3:
            least, most = (words.rounded(float(each)) for each in (bounds.min(), bounds.max()))
            extent = least if least == most else f"from {least} to {most}"
            parts.append(f"{extent} in {words.counted(bounds.size, _NOUNS[role])}")
        else:
            for name, bound in zip(bounds[SOURCE].values, bounds.values, strict=True):
                parts.append(f"{words.rounded(bound)} in {words.named([str(name)], '')}")
    if not parts:
        return ""
    if sum(_usable_bounds(group, end).size for group in groups.values()) == 1:
        return f"the source's own {end} bound on the risk ratio is {parts[0]}"
    return f"the sources' own {end} bounds on the risk ratio are {words.listed(parts)}"


def _no_change(result: xr.Dataset, rows: tuple[Quantity, ...] = QUANTITIES) -> str:
    unclear = []
    for row, noun in zip(QUANTITIES, ("likelihood", "intensity"), strict=True):
        estimate = words.interval(result, row)
        assert row.unchanged is not None
        if row in rows and estimate.lower <= row.unchanged <= estimate.upper:
            unclear.append(noun)
    return f"this is consistent with no change in {' or in '.join(unclear)}" if unclear else ""


def _sense(change: words.Interval, study: Study) -> str:
    """Such as ", and so less extreme", since in the lower tail "higher" may be taken for worse."""
    if study.attrs["tail"] != "lower" or study.is_relative or not change.value:
        return ""
    return f", and so {'more' if change.value < 0 else 'less'} extreme"


def _whose(study: Study) -> str:
    """The opening words, which keep the finding from being read as one record's."""
    if study.n_selected:
        return "with observations and models combined, "
    return "with the observed records combined, " if len(study.names("observed")) > 1 else ""


def _of_a_filled_ratio(study: Study, synthesis: str) -> list[str]:
    combined = study.part(synthesis)
    ratio, widening = words.interval(combined, RISK_RATIO), _widening(study, synthesis)
    filled, used = (int(combined[f"risk_ratio_n_{kind}"]) for kind in ("filled", "sources"))
    share = f"{filled} of its {used} ratios {'was' if filled == 1 else 'were'}"
    share = "its one ratio was" if used == 1 else share
    doubt = "is a rough guide at best" if rests_on_filling(combined) else "rests on filling"
    claim = (
        f"{_owner(study, synthesis)} risk ratio is {words.rounded(ratio.value)} {words.span(ratio)}"
        f"{words.less_likely(ratio)}, but it {doubt}: {share} unbounded, and so "
        "filled with finite values by a rule of thumb"
    )
    if not widening and ratio.lower <= 1 <= ratio.upper:
        return [claim, "its interval includes no change"]
    return [claim, widening]


def _as_likely(ratio: words.Interval, label: str, comparison: str) -> str:
    """Such as "30 times (3.3 to 90) as likely as today". A bound stands in for 0 or infinity."""
    if ratio.value == math.inf and 0 < ratio.lower < math.inf:
        bound, estimate = f"at least {words.rounded(ratio.lower)}", "infinite"
    elif ratio.value == 0 and 0 < ratio.upper < math.inf:
        bound, estimate = f"at most {words.rounded(ratio.upper)}", "0"
    else:
        return f"{words.times(ratio, label)} {comparison}{words.less_likely(ratio)}"
    claim = f"{bound} times {words.span(ratio, label)} {comparison}"
    return f"{claim}, and the best estimate is {estimate}"


def _after_the_joint_ratio(study: Study, synthesis: str) -> list[str]:
    """Whose method the ratio is, and what the protocol gives."""
    if synthesis == "future" and study.leads_with_joint("past"):
        origin = "that ratio is from the joint synthesis too"
    else:
        origin = f"that ratio comes from {JOINT}"
    if math.isnan(study.part(synthesis)[RISK_RATIO.name]):
        return [origin, "the protocol has no risk ratio, for want of ratios with usable intervals"]
    return [origin, *_of_a_filled_ratio(study, synthesis)]


def _claims(study: Study, synthesis: str) -> list[str]:
    """What the combined ratio and change say, with the sounder of the two first."""
    combined, is_past = study.headline(synthesis), synthesis == "past"
    ratio, change = (words.interval(combined, row) for row in QUANTITIES)
    label = words.level(study) if is_past else ""
    if is_past:
        opening, verb, event = _whose(study), "is", words.event(study)
        now, other = " today", f"in {words.cooler(study)}"
    else:
        opening, verb, event = f"in {words.warmer(study)}, ", "would be", "such a value"
        now, other = "", "today"
    if not (math.isnan(ratio.value) or rests_on_filling(combined)):
        claims = [
            f"{opening}{event} {verb} {_as_likely(ratio, label, f'as likely{now} as {other}')}"
        ]
        if math.isnan(change.value):
            claims.append("there is no combined change in intensity")
        else:
            shift = words.change(change, study) + _sense(change, study)
            claims.append(f"an equally rare event {verb} {shift}")
        claims.append(_no_change(combined))
        if study.leads_with_joint(synthesis):
            return claims + _after_the_joint_ratio(study, synthesis)
        return [*claims, _widening(study, synthesis)]

    if math.isnan(change.value):
        claims = [f"{opening}no change in intensity can be estimated for {event}"]
    else:
        rare = event.replace("as high as", "as rare as", 1).replace("as low as", "as rare as", 1)
        rare = rare if is_past else "an equally rare event"
        shift = f"{words.change(change, study, label)}{now} than {other}{_sense(change, study)}"
        claims = [f"{opening}{rare} {verb} {shift}", _no_change(combined, (INTENSITY_CHANGE,))]
    claims += [_one_by_one(study, synthesis), _own_bounds(study, synthesis)]
    if math.isnan(ratio.value):
        return [
            *claims,
            "there is no combined risk ratio, for want of ratios with usable intervals",
        ]
    return claims + _of_a_filled_ratio(study, synthesis)


def _both(result: xr.Dataset, study: Study, is_joint: bool = False) -> str:
    """Such as "a risk ratio of 3.0 (1.5 to 6.0) and an event 1.0 °C higher (0.50 to 1.5)"."""
    ratio, change = (words.interval(result, row) for row in QUANTITIES)
    first, second = "no risk ratio", "no change in intensity that can be estimated"
    if not math.isnan(ratio.value):
        first = "a joint risk ratio" if is_joint else "a risk ratio"
        first += f" of {words.rounded(ratio.value)} {words.span(ratio)}"
        if inverse := words.less_likely(ratio):
            first += f"{inverse},"
    if not math.isnan(change.value):
        second = f"an event {words.change(change, study)}"
    return f"{first} and {second}"


def in_short(study: Study, synthesis: str) -> str:
    """The ratio to quote and the change, with the few doubts that must go with them."""
    combined = study.headline(synthesis)
    parts = [_both(combined, study, study.leads_with_joint(synthesis)), _no_change(combined)]
    if combined["risk_ratio_n_filled"] > 0:
        parts.append("the ratio rests in part on filling")
    if conflicts(study[synthesis]):
        parts.append("here the observations and the models conflict")
    return "; ".join(part for part in parts if part)


def _outside(study: Study) -> str:
    """Why the combined joint ratio is not between those of the observations and the models."""
    if not (study.leads_with_joint("past") and lies_outside(study["joint"])):
        return ""
    return f"the combined ratio lies outside those two, {WHY_OUTSIDE}"


def basis(study: Study) -> list[str]:
    """Which sources the finding rests on."""
    records = words.counted(len(study.names("observed")), "observed record")
    n_models, n_selected = len(study.names("evaluation")), int(study.n_selected)
    if not n_selected:
        return words.without_models(study)
    models = words.counted(n_models, "model")
    models = models if n_selected == n_models else f"{n_selected} of {models}"
    is_joint = study.leads_with_joint("past")
    alone = [
        f"{who} give {_both(study.headline('past', role), study, is_joint)}"
        for role, who in _ALONE.items()
    ]
    conflict = CONFLICT if conflicts(study["past"]) else ""
    opening = f"the study draws on {records} and {models}"
    return words.sentences([opening, words.weighting(study), *alone, _outside(study), conflict])


def rarity(study: Study) -> list[str]:
    """How rare the event is in the reference, and what the models were asked about."""
    reference, name = study["observed"].isel({SOURCE: 0}), words.reference(study)
    estimate, size = words.interval(reference, RETURN_PERIOD), float(reference["event"])
    parts = []
    if not math.isnan(estimate.value):
        value = numerals.with_units(
            numerals.measure(size, 3 + (abs(size) >= 100)), phrases.units(reference["event"])
        )
        if math.isinf(estimate.value):
            claim = "lies beyond the fitted range even of today's climate"
        else:
            unit = " years" if words.is_yearly(study) else ""
            claim = f"has a return period of {words.rounded(estimate.value)}{unit} "
            claim += f"{words.span(estimate)} in today's climate"
        parts.append(f"in {name}, the event's value of {value} {claim}")
    period = float(study["past"]["period"])
    if (who := words.who_was_asked(study)) and not math.isnan(period):
        parts.append(f"{who} were asked about a {words.rarity(period, study)} event")
    return words.sentences(parts)


def past(study: Study) -> list[str]:
    return words.sentences([*_claims(study, "past"), words.on_warming(study)])


def future(study: Study) -> list[str]:
    if "future" not in study or not study.n_selected:
        return []
    first, *rest = _claims(study, "future")
    return words.sentences([f"{first}, by the models alone", *rest])


def constrained(study: Study) -> list[str]:
    if "constrained" not in study:
        return []
    result, name = study["constrained"], words.reference(study)
    models = words.counted(int(result["n_models"].fillna(0)), "model")
    if result["response_prior_mean"].isnull():
        text = f"there is no constrained result, which needs five fitted models and has {models}"
    elif result[INTENSITY_CHANGE.name].isnull() and result[RISK_RATIO.name].isnull():
        text = f"there is no constrained result, since the fit to {name} failed"
    else:
        text = f"outside the protocol, {name} under priors from {models} gives "
        text += _both(result, study)
    return words.sentences([text])


def _on_held_periods(study: Study, caveat: Caveat) -> list[str]:
    """A clause for each period at which a record's own was held."""
    periods, clauses = study["observed"]["period"], []
    for period in np.unique(periods.values[caveat.where.values]):
        here = caveat._replace(where=caveat.where & (periods == period))
        clauses.append(words.worded(_CAVEATS[caveat.topic], here, period=f"{period:,g}"))
        if here.where[0] and study.attrs.get("period_from") == "reference" and study.n_selected:
            clauses[-1] += " and for the models"
    return clauses


def caveats(study: Study, held: list[Caveat]) -> list[str]:
    """A sentence for each caveat, with the sources that it concerns."""
    clauses = []
    for caveat in held:
        template = _CAVEATS[caveat.topic]
        if caveat.topic == "period held":
            clauses += _on_held_periods(study, caveat)
        elif caveat.topic == "no event":
            stand_in = words.rarity(float(study["past"]["period"]), study)
            clauses.append(words.worded(template, caveat, rarity=stand_in))
        else:
            bound = numerals.exact(caveat.collapse.value) if caveat.collapse else ""
            clauses.append(words.worded(template, caveat, bound=bound))
    return words.sentences(clauses)
