"""The findings and the caveats of a study of a map, as counts of cells."""

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import diagnostics, evaluation, phrases
from xattrib._results._text.study import caveats as of_a_place
from xattrib._results._text.study import words
from xattrib._results._text.study.place import CONFLICT, conflicts, rests_on_filling
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._terms.quantities import INTENSITY_CHANGE, RISK_RATIO, Quantity
from xattrib._terms.verdicts import DROPPED, FILLED, NOT_SELECTED


def median(array: xr.DataArray) -> float:
    """One of the values, so that infinities do no harm. It is NaN if there is none."""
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
    found = words.Interval(middle, np.nan, np.nan)
    if row is RISK_RATIO:
        up, down = "more likely", "less likely"
        typical = f"the median risk ratio is {words.rounded(middle)}"
        typical += words.less_likely(found)
    else:
        up, down = ("larger", "smaller") if study.is_relative else ("higher", "lower")
        typical = f"in the median cell, an equally rare event is {words.amount(found, study)}"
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
    if 2 * rests_on_filling(combined).sum() > (combined["risk_ratio_n_sources"] > 0).sum():
        return [change, _own_bounds(study, synthesis), ratio]
    return [ratio, change]


def past(study: Study) -> list[str]:
    opening = (
        f"for {words.event(study)}, today is compared with {words.cooler(study)} in "
        f"{words.counted(study.n_cells, 'cell')}, each with its own {words.level(study)}"
    )
    return words.sentences([opening, *_claims(study, "past")])


def basis(study: Study) -> list[str]:
    records = words.counted(len(study.names("observed")), "observed record")
    n_models, selected = len(study.names("evaluation")), study.n_selected
    if not selected.any():
        cause = "no model was selected in any cell" if n_models else "the study has no models"
        future = ", and there is no projection" if "future_warming" in study.attrs else ""
        return words.sentences([f"{cause}, so this rests on the observations alone{future}"])
    has_data = study["observed"]["n"].sum(SOURCE) > 0
    counts = selected.values[has_data.values] if has_data.any() else selected.values
    least, most = counts.min(), counts.max()
    extent = f"{least}" if least == most else f"{least} to {most}"
    parts = [
        f"the study draws on {records} and {words.counted(n_models, 'model')}, with {extent} "
        "selected in each cell"
    ]
    if cells := _cells((selected == 0) & has_data):
        parts.append(f"in {cells} no model was selected, and the observations stand alone")
    if cells := _cells(conflicts(study["past"])):
        parts.append(f"in {cells} {CONFLICT}")
    return words.sentences(parts)


def rarity(study: Study) -> list[str]:
    typical = median(study["observed"]["return_period"].isel({SOURCE: 0}))
    name, parts = words.named(study.names("observed")[:1], ""), []
    if not np.isnan(typical):
        parts.append(f"in {name}, the event's median return period is {words.rounded(typical)}")
    if study.n_selected.any():
        period = study["past"]["period"]
        asked = "an event with each cell's own period"
        if period.min() == period.max():
            asked = f"a {words.rarity(float(period.max()), study)} event"
        parts.append(f"the models were asked about {asked}")
    return words.sentences(parts)


def future(study: Study) -> list[str]:
    if "future" not in study or not study.n_selected.any():
        return []
    opening = f"for {words.warmer(study)}, the models alone give the following against today"
    return words.sentences([opening, *_claims(study, "future")])


def constrained(study: Study) -> list[str]:
    if "constrained" not in study:
        return []
    result, name = study["constrained"], words.named(study.names("observed")[:1], "")
    if result["response_prior_mean"].isnull().all():
        return ["There is no constrained result, which needs five fitted models."]
    tally = _tally(result, RISK_RATIO, study)
    return [f"Outside the protocol, with {name} under priors from the models, {tally}."]


def _of_a_synthesis(study: Study, synthesis: str) -> list[str]:
    def anywhere(masks: list[xr.DataArray]) -> str:
        return _cells(xr.DataArray(xr.Variable.concat([m.variable for m in masks], SOURCE)))

    groups, parts = list(study.sources(synthesis).values()), []
    counts = [group["risk_ratio_use"] != NOT_SELECTED for group in groups]
    failed = [of_a_place.not_fitted(g) & mask for g, mask in zip(groups, counts, strict=True)]
    if cells := anywhere(failed):
        parts.append(f"in {cells} a source had no data or could not be fitted")
    for row in QUANTITIES:
        uses = [group[f"{row.name}_use"] for group in groups]
        if cells := anywhere([use == FILLED for use in uses]):
            parts.append(f"in {cells} a source's {row.title} was {of_a_place.RULE_OF_THUMB}")
            if row is RISK_RATIO and (most := _cells(rests_on_filling(study.part(synthesis)))):
                parts[-1] += f", and in {most} most were"
        dropped = [(use == DROPPED) & ~lost for use, lost in zip(uses, failed, strict=True)]
        if cells := anywhere(dropped):
            parts.append(f"in {cells} a source's {row.title} {of_a_place.DROPPED_AS}")
    few_peaks = [of_a_place.has_few_peaks(g) & mask for g, mask in zip(groups, counts, strict=True)]
    if cells := anywhere(few_peaks):
        parts.append(f"in {cells} a source's fit {of_a_place.FEW_PEAKS}")
    for bit in of_a_place.DOUBTS:
        flagged = [(reading.status(g) & bit != 0) & m for g, m in zip(groups, counts, strict=True)]
        if cells := anywhere(flagged):
            parts.append(f"in {cells} {phrases.explanation(bit)}")
    return [f"for the future, {part}" if synthesis == "future" else part for part in parts]


def _of_the_checks(observed: xr.Dataset) -> list[str]:
    """Records that fail in more cells than chance explains, were the cells independent."""
    parts = []
    for test, clause in of_a_place.FAILED_CHECKS.items():
        where = []
        for position, name in enumerate(observed[SOURCE].values if test in observed else ()):
            p_values = observed[test].isel({SOURCE: position})
            failed, tested = int((p_values < diagnostics.LEVEL).sum()), int(p_values.count())
            expected = diagnostics.LEVEL * tested
            if failed > expected + 2 * np.sqrt(expected):
                where.append(f"{failed:,} of {words.counted(tested, 'cell')} of {name}")
        if where:
            parts.append(clause.format(f"{words.listed(where)} (5% would be by chance)"))
    return parts


def caveats(study: Study) -> list[str]:
    observed, parts = study["observed"], []
    fitted = ~of_a_place.not_fitted(observed)
    if cells := _cells((observed["event_in_fit"] == 1) & fitted):
        parts.append(f"in {cells} the event's year is itself in the fit, {of_a_place.IN_THE_FIT}")
    if cells := _cells(observed["event"].isnull() & fitted):
        parts.append(f"in {cells} a record lacks the event, and the study's period stands in")
    if cells := _cells(of_a_place.is_held(observed)):
        parts.append(f"in {cells} a return period from the data was held between 2 and 1,000")
    parts += _of_the_checks(observed)
    if "evaluation" in study:
        group = study["evaluation"]
        if cells := _cells(of_a_place.not_fitted(group) & fitted.isel({SOURCE: 0}, drop=True)):
            parts.append(f"in {cells} a model could not be fitted for the evaluation")
        if cells := _cells(evaluation.is_irregular(group) & (group["selected"] != 1)):
            parts.append(f"in {cells} a model was rejected for an irregular fit")
        for verb in ("excluded", "included"):
            mask = (group[verb] == 1).any([dim for dim in group[verb].dims if dim != SOURCE])
            if names := [str(name) for name in group[SOURCE].values[mask.values]]:
                parts.append(f"the authors' own judgement {verb} {words.named(names, 'model')}")
    for synthesis in study.syntheses:
        parts += _of_a_synthesis(study, synthesis)
    for bit in of_a_place.DOUBTS if "constrained" in study else ():
        if cells := _cells(reading.status(study["constrained"]) & bit != 0):
            parts.append(f"in {cells} of the constrained result, {phrases.explanation(bit)}")
    parts.append("the counts make no allowance for testing many cells at once")
    return words.sentences(parts)
