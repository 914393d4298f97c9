"""What to beware of in a study of one place, with the sources that it concerns."""

import re

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import diagnostics, evaluation, numerals, phrases
from xattrib._results._text.study import words
from xattrib._results.tree import QUANTITIES, SOURCE, SOURCES_OF, Study
from xattrib._terms import flags
from xattrib._terms.methods import FEWEST_PEAKS, METHODS
from xattrib._terms.verdicts import BAD, DROPPED, FILLED, NOT_SELECTED

DOUBTS = (flags.IRREGULAR_FIT, flags.UNRELIABLE_BOOTSTRAP, flags.UNRELIABLE_POSTERIOR)
IN_THE_FIT = "which can make it seem less rare, and the trend stronger"
DROPPED_AS = "had no usable interval and was dropped, which can understate the change"
RULE_OF_THUMB = "unbounded, and was filled with finite values by a rule of thumb"
FEW_PEAKS = (
    f"rests on under {FEWEST_PEAKS} peaks, with which this method's intervals miss the truth too "
    "often"
)
FAILED_CHECKS = {  # each test's clause, about some records
    diagnostics.FIT: "the fitted distribution is rejected at the 5% level for {}, which puts the "
    "return period and the risk ratio in doubt",
    diagnostics.MEMORY: "successive values are correlated in {}, which makes intervals too narrow",
}


def not_fitted(group: xr.Dataset) -> xr.DataArray:
    has_none = group["scale" if "grade" in group else "intensity_change"].isnull()
    return has_none & (reading.status(group) & flags.VOID != 0)


def is_held(observed: xr.Dataset) -> xr.DataArray:
    """Where the event's own return period was too short or too long to be used."""
    own, used = observed["return_period"], observed["period"]
    return own.notnull() & used.notnull() & ~np.isclose(own, used, 1e-5)


def _n_peaks(group: xr.Dataset) -> xr.DataArray:
    """Each source's number of peaks, or NaN. A stored study may have only its quantile to go by."""
    if "n_peaks" in group:
        return group["n_peaks"]
    options = group["options"].values if "options" in group else [""] * group.sizes[SOURCE]
    matches = [re.search(r"\bquantile=([\d.]+)", str(text)) for text in options]
    quantiles = xr.Variable(SOURCE, [float(match[1]) if match else np.nan for match in matches])
    return (group["n"] - 1) * (1 - quantiles)


def has_few_peaks(group: xr.Dataset) -> xr.DataArray:
    """Where a source is fitted to too few peaks for the study's method."""
    rows = [METHODS.get(label) for label in reading.method_labels(group)]
    matters = any(row and row.needs_peaks for row in rows)
    return (_n_peaks(group) < FEWEST_PEAKS) & ~not_fitted(group) & matters


def _who(*masks: xr.DataArray, noun: str = "source") -> str:
    names = [str(name) for mask in masks for name in mask[SOURCE].values[mask.values]]
    return words.named(names, noun) if names else ""


def _of_the_event(study: Study) -> list[str]:
    observed, parts = study["observed"], []
    fitted, noun = ~not_fitted(observed), "observed record"
    if who := _who((observed["event_in_fit"] == 1) & fitted, noun=noun):
        parts.append(f"the event's year is itself in the fit to {who}, {IN_THE_FIT}")
    if who := _who(observed["event"].isnull() & fitted, noun=noun):
        stand_in = words.rarity(float(study["past"]["period"]), study)
        parts.append(f"the event has no value in {who}, so a {stand_in} event stands in for it")
    held = is_held(observed)
    for period in np.unique(observed["period"].values[held.values]):
        here = held & (observed["period"] == period)
        sets_study = here[0] and study.attrs.get("period_from") == "reference" and study.n_selected
        parts.append(
            f"the return period in {_who(here, noun=noun)} is outside the range of 2 to 1,000, so "
            f"it was held at {period:,g} for the change in intensity"
            + (" and for the models" if sets_study else "")
        )
    return parts


def _of_the_checks(study: Study) -> list[str]:
    return [
        clause.format(who)
        for test, clause in FAILED_CHECKS.items()
        if (who := _who(diagnostics.fails(study["observed"], test), noun="observed record"))
    ]


def _of_the_selection(study: Study) -> list[str]:
    if "evaluation" not in study:
        return []
    group = study["evaluation"]
    excluded, included = group["excluded"] == 1, group["included"] == 1
    left_out, failed = (group["selected"] != 1) & ~excluded, not_fitted(group)
    irregular = evaluation.is_irregular(group) & ~failed
    reasons = {
        "no fit could be made for the evaluation of {}": left_out & failed,
        "the evaluation rejected {}": left_out & ~failed & ~irregular & (group["grade"] == BAD),
        "the evaluation rejected {} for an irregular fit, with an extreme shape": (
            left_out & irregular
        ),
        "at least five models were good, so those graded only reasonable were left out: {}": (
            left_out & (group["grade"] > BAD)
        ),
        "the authors' own judgement excluded {}": excluded,
        "the authors' own judgement included {}": included,
    }
    return [text.format(who) for text, mask in reasons.items() if (who := _who(mask, noun="model"))]


def _of_a_synthesis(study: Study, synthesis: str) -> list[str]:
    groups, parts = list(study.sources(synthesis).values()), []
    counts = [group["risk_ratio_use"] != NOT_SELECTED for group in groups]
    failed = [not_fitted(group) & mask for group, mask in zip(groups, counts, strict=True)]
    if who := _who(*failed):
        parts.append(f"no fit could be made to {who}")
    for row in QUANTITIES:
        uses = [group[f"{row.name}_use"] for group in groups]
        if who := _who(*(use == FILLED for use in uses)):
            parts.append(f"in {who}, the {row.title} was {RULE_OF_THUMB}")
        dropped = [(use == DROPPED) & ~lost for use, lost in zip(uses, failed, strict=True)]
        for collapse in row.collapses:
            shrunk = [
                mask & (group[f"{row.name}_{collapse.end}"] == collapse.value)
                for mask, group in zip(dropped, groups, strict=True)
            ]
            if who := _who(*shrunk):
                parts.append(
                    f"in {who}, the {row.title}'s whole interval is at "
                    f"{numerals.exact(collapse.value)} and cannot be weighted, so it was dropped, "
                    "which can understate the change"
                )
            dropped = [mask & ~told for mask, told in zip(dropped, shrunk, strict=True)]
        if who := _who(*dropped):
            parts.append(f"in {who}, the {row.title} {DROPPED_AS}")
    few_peaks = (has_few_peaks(group) & mask for group, mask in zip(groups, counts, strict=True))
    if who := _who(*few_peaks):
        parts.append(f"in {who}, the fit {FEW_PEAKS}")
    for bit in DOUBTS:
        flagged = (reading.status(group) & bit != 0 for group in groups)
        if who := _who(*(mask & counted for mask, counted in zip(flagged, counts, strict=True))):
            parts.append(f"in {who}, {phrases.explanation(bit)}")
    return [f"for the future, {part}" if synthesis == "future" else part for part in parts]


def caveats(study: Study) -> list[str]:
    parts = _of_the_event(study) + _of_the_checks(study) + _of_the_selection(study)
    for synthesis in SOURCES_OF:
        parts += _of_a_synthesis(study, synthesis) if synthesis in study else []
    if "constrained" in study:
        doubts = [bit for bit in DOUBTS if reading.status(study["constrained"]) & bit]
        parts += [f"in the constrained result, {phrases.explanation(bit)}" for bit in doubts]
    return words.sentences(parts)
