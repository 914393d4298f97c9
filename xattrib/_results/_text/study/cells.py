"""The findings and the caveats of a study of a map, as counts of cells."""

import numpy as np
import xarray as xr

from xattrib._results._text import diagnostics
from xattrib._results._text.study import words
from xattrib._results._text.study.caveats import Caveat
from xattrib._results._text.study.place import rests_on_filling
from xattrib._results._text.synthesis import CONFLICT, JOINT, WHY_OUTSIDE, conflicts, lies_outside
from xattrib._results.tree import SOURCE, Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RISK_RATIO, Quantity
from xattrib._terms.verdicts import NOT_SELECTED

_CAVEATS = words.SHARED_CAVEATS | {
    "event in fit": "in {cells} the event's year is itself in the fit, " + words.IN_THE_FIT,
    "no event": "in {cells} a record lacks the event, and the study's period stands in",
    "period held": "in {cells} a return period from the data was held between 2 and 1,000",
    "not evaluated": "in {cells} a model could not be fitted for the evaluation",
    "irregular": "in {cells} a model was rejected for an irregular fit",
    "not fitted": "in {cells} a source had no data or could not be fitted",
    "filled": "in {cells} a source's {quantity} was " + words.RULE_OF_THUMB,
    "dropped": "in {cells} a source's {quantity} " + words.DROPPED_AS,
    "not joined": "in {cells} a source's fit " + words.NOT_JOINED,
    "few peaks": "in {cells} a source's fit " + words.FEW_PEAKS,
    "flagged": "in {cells} {flag}",
    "constrained": "in {cells} of the constrained result, {flag}",
}


def median(array: xr.DataArray) -> float:
    """The lower median, to which infinities do no harm. It is NaN if there is no value."""
    known = array.values[array.notnull().values]
    return float(np.quantile(known, 0.5, method="lower")) if known.size else np.nan


def directions(result: xr.Dataset, row: Quantity) -> tuple[int, int, int]:
    """How many intervals are above no change, are below it, and include it."""
    lower, upper = (result[name] for name in row.variables[1:])
    assert row.unchanged is not None
    masks = lower > row.unchanged, upper < row.unchanged
    unclear = (lower <= row.unchanged) & (upper >= row.unchanged)
    return int(masks[0].sum()), int(masks[1].sum()), int(unclear.sum())


def _cells(mask: xr.DataArray) -> str:
    """Such as "12 cells", for those in which it holds of any source. It is empty for none."""
    count = int((mask.any(SOURCE) if SOURCE in mask.dims else mask).sum())
    return words.counted(count, "cell") if count else ""


def _tally(result: xr.Dataset, row: Quantity, study: Study) -> str:
    middle = median(result[row.name])
    if np.isnan(middle):
        return f"no cell has a {row.title}"
    estimate = words.Interval(middle, np.nan, np.nan)
    if row is RISK_RATIO:
        up, down = "more likely", "less likely"
        typical = f"the median risk ratio is {words.rounded(middle)}"
        typical += words.less_likely(estimate)
    else:
        up, down = ("larger", "smaller") if study.is_relative else ("higher", "lower")
        typical = f"in the median cell, an equally rare event is {words.amount(estimate, study)}"
    rose, fell, unclear = directions(result, row)
    none = study.n_cells - rose - fell - unclear
    return (
        f"{typical}: the event is clearly {up} in {words.counted(rose, 'cell')} and clearly {down} "
        f"in {fell:,}, while {unclear:,} {'is' if unclear == 1 else 'are'} consistent with "
        "no change"
        + (f" and {none:,} {'has' if none == 1 else 'have'} no interval" if none else "")
    )


def _own_bounds(study: Study, synthesis: str) -> str:
    """The bound nearest to no change among each cell's sources, which filling does not touch."""
    falls = median(study.part(synthesis)[RISK_RATIO.name]) < 1
    end, word = ("upper", "largest") if falls else ("lower", "least")
    bounds = [
        group[f"risk_ratio_{end}"].where(group["risk_ratio_use"] != NOT_SELECTED).variable
        for group in study.sources(synthesis).values()
    ]
    joined = xr.DataArray(xr.Variable.concat(bounds, SOURCE))
    weakest = joined.fillna(0).max(SOURCE) if falls else joined.fillna(np.inf).min(SOURCE)
    typical = words.rounded(median(weakest.where(joined.notnull().any(SOURCE))))
    return (
        "in most cells most ratios were unbounded, and so filled with finite values by a rule of "
        f"thumb, and the {word} of the sources' own {end} bounds "
        f"on the risk ratio has a median of {typical}"
    )


def _claims(study: Study, synthesis: str) -> list[str]:
    combined = study.part(synthesis)
    ratio, change = (_tally(combined, row, study) for row in (RISK_RATIO, INTENSITY_CHANGE))
    if study.leads_with_joint(synthesis):
        origin = f"the ratios come from {JOINT}"
        if synthesis == "future" and study.leads_with_joint("past"):
            origin = "these ratios are from the joint synthesis too"
        joint = _tally(study.headline(synthesis), RISK_RATIO, study)
        return [joint, change, origin, f"by the protocol, which fills unbounded ratios, {ratio}"]
    if 2 * rests_on_filling(combined).sum() > (combined["risk_ratio_n_sources"] > 0).sum():
        return [change, _own_bounds(study, synthesis), ratio]
    return [ratio, change]


def in_short(study: Study, synthesis: str) -> str:
    """The median ratio to quote, and in how many cells the event is clearly more or less likely."""
    combined = study.headline(synthesis)
    middle = median(combined[RISK_RATIO.name])
    if np.isnan(middle):
        return "no risk ratio in any cell"
    rose, fell, _ = directions(combined, RISK_RATIO)
    ratio = "joint risk ratio" if study.leads_with_joint(synthesis) else "risk ratio"
    return (
        f"a median {ratio} of {words.rounded(middle)}, with the event clearly more likely in "
        f"{words.counted(rose, 'cell')} and clearly less likely in {fell:,}"
    )


def past(study: Study) -> list[str]:
    opening = (
        f"for {words.event(study)}, today is compared with {words.cooler(study)} in "
        f"{words.counted(study.n_cells, 'cell')}, each with its own {words.level(study)}"
    )
    return words.sentences([opening, *_claims(study, "past"), words.on_warming(study)])


def basis(study: Study) -> list[str]:
    records = words.counted(len(study.names("observed")), "observed record")
    n_models, selected = len(study.names("evaluation")), study.n_selected
    if not selected.any():
        return words.without_models(study, " in any cell")
    has_data = study["observed"]["n"].sum(SOURCE) > 0
    counts = selected.values[has_data.values] if has_data.any() else selected.values
    least, most = counts.min(), counts.max()
    extent = f"{least}" if least == most else f"{least} to {most}"
    parts = [
        f"the study draws on {records} and {words.counted(n_models, 'model')}, with {extent} "
        "selected in each cell",
        words.weighting(study),
    ]
    if cells := _cells((selected == 0) & has_data):
        parts.append(f"in {cells} no model was selected, and the observations stand alone")
    if study.leads_with_joint("past") and (cells := _cells(lies_outside(study["joint"]))):
        parts.append(
            f"in {cells} the combined ratio lies outside the two groups' own, {WHY_OUTSIDE}"
        )
    if cells := _cells(conflicts(study["past"])):
        parts.append(f"in {cells} {CONFLICT}")
    return words.sentences(parts)


def rarity(study: Study) -> list[str]:
    typical = median(study["observed"]["return_period"].isel({SOURCE: 0}))
    name, parts = words.reference(study), []
    if not np.isnan(typical):
        parts.append(f"in {name}, the event's median return period is {words.rounded(typical)}")
    if who := words.who_was_asked(study):
        period = study["past"]["period"]
        asked = "an event with each cell's own period"
        if period.min() == period.max():
            asked = f"a {words.rarity(float(period.max()), study)} event"
        parts.append(f"{who} were asked about {asked}")
    return words.sentences(parts)


def future(study: Study) -> list[str]:
    if "future" not in study or not study.n_selected.any():
        return []
    opening = f"for {words.warmer(study)}, the models alone give the following against today"
    return words.sentences([opening, *_claims(study, "future")])


def constrained(study: Study) -> list[str]:
    if "constrained" not in study:
        return []
    result, name = study["constrained"], words.reference(study)
    if result["response_prior_mean"].isnull().all():
        return ["There is no constrained result, which needs five fitted models."]
    tally = _tally(result, RISK_RATIO, study)
    return [f"Outside the protocol, with {name} under priors from the models, {tally}."]


def _beyond_chance(study: Study, failures: Caveat) -> list[str]:
    """The records that fail a test in more cells than chance explains, were those independent."""
    records = []
    for position, name in enumerate(study.names("observed")):
        failed = int(failures.where.isel({SOURCE: position}).sum())
        tested = int(study["observed"][failures.topic].isel({SOURCE: position}).count())
        expected = diagnostics.LEVEL * tested
        if failed > expected + 2 * np.sqrt(expected):
            records.append(f"{failed:,} of {words.counted(tested, 'cell')} of {name}")
    return records


def _clause(study: Study, caveat: Caveat) -> str:
    template = _CAVEATS[caveat.topic]
    if caveat.topic in diagnostics.TESTS:
        records = _beyond_chance(study, caveat)
        who = f"{words.listed(records)} (5% would be by chance)"
        return words.worded(template, caveat, who=who) if records else ""
    clause = words.worded(template, caveat, cells=_cells(caveat.where))
    is_of_filled_ratios = caveat.topic == "filled" and caveat.quantity is RISK_RATIO
    if is_of_filled_ratios and (most := _cells(rests_on_filling(study.part(caveat.group)))):
        clause += f", and in {most} most were"
    return clause


def caveats(study: Study, held: list[Caveat]) -> list[str]:
    """A sentence for each caveat, with the number of cells that it concerns."""
    clauses = [_clause(study, caveat) for caveat in held]
    return words.sentences(
        [*clauses, "the counts make no allowance for testing many cells at once"]
    )
