"""The findings and the caveats of a study of one place, with the sources that they concern."""

import math

import numpy as np
import xarray as xr

from xattrib._results._text import numerals, phrases
from xattrib._results._text.study import words
from xattrib._results._text.study.caveats import Caveat
from xattrib._results.tree import QUANTITIES, SOURCE, SYNTHESIS, Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RETURN_PERIOD, RISK_RATIO, Quantity
from xattrib._terms.verdicts import NOT_SELECTED

_ALONE = {"observed": "the observations alone", "simulated": "the models alone"}
CONFLICT = (
    "the observations and the models conflict: their intervals of the change in intensity do not "
    "overlap, so the combined result may describe neither, and both should be quoted"
)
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
    "few peaks": "in {who}, the fit " + words.FEW_PEAKS,
    "flagged": "in {who}, {flag}",
    "constrained": "in the constrained result, {flag}",
}


def rests_on_filling(combined: xr.Dataset) -> xr.DataArray:
    """Where most of the ratios were filled."""
    return 2 * combined["risk_ratio_n_filled"] > combined["risk_ratio_n_sources"]


def conflicts(synthesis: xr.Dataset) -> xr.DataArray:
    """Where the observed and the simulated intervals of the change in intensity do not overlap."""
    observed, simulated = (synthesis.sel({SYNTHESIS: role}, drop=True) for role in _ALONE)
    _, lower, upper = INTENSITY_CHANGE.variables
    return (observed[lower] > simulated[upper]) | (simulated[lower] > observed[upper])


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
        f"the combined interval is widened by {' and by '.join(causes)}, and includes 1 "
        "although most sources' own intervals do not"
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
    share = "its one ratio was" if used == 1 else f"{filled} of its {used} ratios were"
    claim = (
        f"the combined risk ratio is {words.rounded(ratio.value)} {words.span(ratio)}"
        f"{words.less_likely(ratio)}, but it is a rough guide at best: {share} unbounded, and so "
        "filled with finite values by a rule of thumb"
    )
    if not widening and ratio.lower <= 1 <= ratio.upper:
        return [claim, "its interval includes no change"]
    return [claim, widening]


def _claims(study: Study, synthesis: str) -> list[str]:
    """What the combined ratio and change say, with the sounder of the two first."""
    combined, is_past = study.part(synthesis), synthesis == "past"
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
            f"{opening}{event} {verb} {words.times(ratio, label)} as likely{now} as {other}"
            + words.less_likely(ratio)
        ]
        if math.isnan(change.value):
            claims.append("there is no combined change in intensity")
        else:
            shift = words.change(change, study) + _sense(change, study)
            claims.append(f"an equally rare event {verb} {shift}")
        return [*claims, _no_change(combined), _widening(study, synthesis)]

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


def _both(result: xr.Dataset, study: Study) -> str:
    """Such as "a risk ratio of 3.0 (1.5 to 6.0) and an event 1.0 °C higher (0.50 to 1.5)"."""
    ratio, change = (words.interval(result, row) for row in QUANTITIES)
    first, second = "no risk ratio", "no change in intensity that can be estimated"
    if not math.isnan(ratio.value):
        first = f"a risk ratio of {words.rounded(ratio.value)} {words.span(ratio)}"
        if inverse := words.less_likely(ratio):
            first += f"{inverse},"
    if not math.isnan(change.value):
        second = f"an event {words.change(change, study)}"
    return f"{first} and {second}"


def basis(study: Study) -> list[str]:
    """Which sources the finding rests on."""
    records = words.counted(len(study.names("observed")), "observed record")
    n_models, n_selected = len(study.names("evaluation")), int(study.n_selected)
    if not n_selected:
        return words.without_models(study)
    models = words.counted(n_models, "model")
    models = models if n_selected == n_models else f"{n_selected} of {models}"
    alone = [f"{who} give {_both(study.part('past', role), study)}" for role, who in _ALONE.items()]
    conflict = CONFLICT if conflicts(study["past"]) else ""
    return words.sentences([f"the study draws on {records} and {models}", *alone, conflict])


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
    if study.n_selected and not math.isnan(period):
        parts.append(f"the models were asked about a {words.rarity(period, study)} event")
    return words.sentences(parts)


def past(study: Study) -> list[str]:
    return words.sentences(_claims(study, "past"))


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
