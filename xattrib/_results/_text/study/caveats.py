"""What to beware of in a study, as data. `place.py` and `cells.py` put each topic in words."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from xattrib._results import kinds, reading
from xattrib._results._text import diagnostics, evaluation
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._terms import flags
from xattrib._terms.methods import FEWEST_PEAKS
from xattrib._terms.quantities import RISK_RATIO, Collapse, Quantity
from xattrib._terms.verdicts import BAD, DROPPED, FILLED, NOT_SELECTED, REASONABLE

DOUBTS = (flags.IRREGULAR_FIT, flags.UNRELIABLE_BOOTSTRAP, flags.UNRELIABLE_POSTERIOR)


class Caveat(NamedTuple):
    topic: str
    where: xr.DataArray  # true for the sources and the cells that it concerns
    group: str  # of the study, which for a synthesis stands for its sources
    quantity: Quantity | None = None
    flag: int | None = None
    collapse: Collapse | None = None
    detail: str = ""  # the analyst's grade or reason, as it follows the models' names
    of_protocol: bool = False  # whether it spares the joint ratio, which the study leads with


def not_fitted(group: xr.Dataset) -> xr.DataArray:
    """Where a source has no data, or its fit failed."""
    has_none = group["scale" if "grade" in group else "intensity_change"].isnull()
    return has_none & (reading.status(group) & flags.VOID != 0)


def asks_event(observed: xr.Dataset) -> bool:
    """Whether the records were asked about the event itself, and not about the study's period."""
    return "period_in" not in observed.attrs


def is_held(observed: xr.Dataset) -> xr.DataArray:
    """Where the event's own return period was too short or too long to be used."""
    own, used = observed["return_period"], observed["period"]
    differs = own.notnull() & used.notnull() & ~np.isclose(own, used, 1e-5)
    return differs & asks_event(observed)


def _n_peaks(group: xr.Dataset) -> xr.DataArray:
    """Each source's number of peaks, or NaN. A stored study may have only its quantile to go by."""
    if "n_peaks" in group:
        return group["n_peaks"]
    options = group["options"].values if "options" in group else [""] * group.sizes[SOURCE]
    matches = [re.search(r"\bquantile=([\d.]+)", str(text)) for text in options]
    quantiles = xr.Variable(SOURCE, [float(match[1]) if match else np.nan for match in matches])
    return (group["n"] - 1) * (1 - quantiles)


def _has_few_peaks(group: xr.Dataset) -> xr.DataArray:
    """Where a source is fitted to too few peaks for the study's method."""
    matters = reading.describe(group).needs_peaks
    return (_n_peaks(group) < FEWEST_PEAKS) & ~not_fitted(group) & matters


def _of_the_records(observed: xr.Dataset) -> Iterator[Caveat]:
    fitted = ~not_fitted(observed)
    yield Caveat("event in fit", (observed["event_in_fit"] == 1) & fitted, "observed")
    yield Caveat("no event", observed["event"].isnull() & fitted & asks_event(observed), "observed")
    yield Caveat("period held", is_held(observed), "observed")
    for test in (diagnostics.FIT, diagnostics.MEMORY):
        yield Caveat(test, diagnostics.fails(observed, test), "observed")


def _of_the_selection(study: Study) -> Iterator[Caveat]:
    group = study["evaluation"]
    unselected, excluded = group["selected"] != 1, group["excluded"] == 1
    failed, irregular = not_fitted(group), evaluation.is_irregular(group)
    if study.cells:  # a map counts the fits that went wrong, where there was a reference to meet
        has_reference = ~not_fitted(study["observed"]).isel({SOURCE: 0}, drop=True)
        reasons = {"not evaluated": failed & has_reference, "irregular": irregular & unselected}
    else:  # one place gives the reason for each model that was left out
        left_out = unselected & ~excluded
        is_bad = xr.concat(
            [group[f"grade_{name}"] == BAD for name in kinds.graded_parameters(group)], "parameter"
        ).any("parameter")
        reasons = {
            "not evaluated": left_out & failed,
            "rejected": left_out & ~failed & ~irregular & is_bad,
            "irregular": left_out & ~failed & irregular,
            "only reasonable": left_out & (group["grade"] > BAD),
        }
    return (Caveat(topic, where, "evaluation") for topic, where in reasons.items())


def _of_the_analyst(group: xr.Dataset) -> Iterator[Caveat]:
    """The models that were graded down, excluded or included by hand, by criterion or reason."""
    for criterion, grades in evaluation.analyst_grades(group).items():
        for grade, words in ((BAD, "bad"), (REASONABLE, "only reasonable")):
            yield Caveat(
                "graded", grades == grade, "evaluation", detail=f" {words} for {criterion}"
            )
    reasons = group.coords.get("reason", xr.DataArray(""))
    for topic in ("excluded", "included"):
        for reason in dict.fromkeys(np.ravel(reasons).tolist()):
            where = (group[topic] == 1) & (reasons == reason)
            yield Caveat(topic, where, "evaluation", detail=f" ({reason})" if reason else "")


def _of_a_synthesis(study: Study, synthesis: str) -> Iterator[Caveat]:
    groups = study.sources(synthesis).values()
    names = [str(name) for group in groups for name in group[SOURCE].values]

    def joined(read: Callable[[xr.Dataset], xr.DataArray] | str) -> xr.DataArray:
        """A variable or a function of each group, along all the sources of the synthesis."""
        arrays = (group[read] if isinstance(read, str) else read(group) for group in groups)
        variable = xr.Variable.concat([array.variable for array in arrays], SOURCE)
        return xr.DataArray(variable).assign_coords({SOURCE: names})

    selected = joined("risk_ratio_use") != NOT_SELECTED
    failed = joined(not_fitted) & selected
    yield Caveat("not fitted", failed, synthesis)
    is_joint = study.leads_with_joint(synthesis)
    if is_joint:
        unweighable = joined("standardised_change_stderr").isnull() & selected & ~failed
        yield Caveat("not joined", unweighable, synthesis)
    for row in QUANTITIES:
        spared = is_joint and row is RISK_RATIO
        use = joined(f"{row.name}_use")
        yield Caveat("filled", use == FILLED, synthesis, row, of_protocol=spared)
        dropped = (use == DROPPED) & ~failed
        for collapse in () if study.cells else row.collapses:  # a map counts these as dropped
            collapsed = dropped & (joined(f"{row.name}_{collapse.end}") == collapse.value)
            yield Caveat(
                "collapsed", collapsed, synthesis, row, collapse=collapse, of_protocol=spared
            )
            dropped = dropped & ~collapsed
        yield Caveat("dropped", dropped, synthesis, row, of_protocol=spared)
    yield Caveat("few peaks", joined(_has_few_peaks) & selected, synthesis)
    status = joined(reading.status)
    for bit in DOUBTS:
        yield Caveat("flagged", (status & bit != 0) & selected, synthesis, flag=bit)


def of_study(study: Study) -> list[Caveat]:
    """The caveats that hold anywhere in a study, in the order in which they are told."""
    caveats = list(_of_the_records(study["observed"]))
    if "evaluation" in study:
        caveats += _of_the_selection(study)
        caveats += _of_the_analyst(study["evaluation"])
    for synthesis in study.syntheses:
        caveats += _of_a_synthesis(study, synthesis)
    if "constrained" in study:
        status = reading.status(study["constrained"])
        caveats += (Caveat("constrained", status & b != 0, "constrained", flag=b) for b in DOUBTS)
    return [caveat for caveat in caveats if caveat.where.any()]
