"""Read an evaluation of models back, and put it in words."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xattrib._results import reading
from xattrib._results._text import numerals, phrases, posterior
from xattrib._results.kinds import graded_parameters
from xattrib._terms import flags
from xattrib._terms.quantities import ENDS, PARAMETERS
from xattrib._terms.verdicts import BAD, GOOD, GRADES, REASONABLE

_REFERENCE = "reference_"
_RULE = (
    "A parameter is good if its estimate is inside the observed interval, and reasonable if the "
    "two intervals overlap by 5% of the narrower. A model has its worst grade."
)


def source_dim(result: xr.Dataset) -> Hashable:
    return result.attrs.get("dim", "source")


def along_sources(result: xr.Dataset) -> xr.Dataset:
    """The verdicts and the graded parameters, with the models' dimension even if there is one."""
    names = ["grade", "selected", "included", "excluded", "status"]
    for name in graded_parameters(result):
        names += [f"grade_{name}", *(of + name + end for of in ("", _REFERENCE) for end in ENDS)]
    result, dim = result[[name for name in names if name in result]], source_dim(result)
    return result if dim in result.dims else result.expand_dims(dim)


def has_verdict(result: xr.Dataset) -> xr.DataArray:
    """The cells that are not masked, and have an observed interval to grade against."""
    known = result["grade"].notnull()
    for name in graded_parameters(result):
        known = known & result.get(f"{_REFERENCE}{name}_lower", xr.DataArray(0)).notnull()
    return known.any([source_dim(result)])


def is_irregular(result: xr.Dataset) -> xr.DataArray:
    """Where a model is graded bad and its fit is irregular, which is cause enough."""
    return (reading.status(result) & flags.IRREGULAR_FIT != 0) & (result["grade"] == BAD)


def _observed(result: xr.Dataset) -> list[str]:
    """Such as "The observed interval is 1.2 to 1.6 K for the scale."."""
    spans = []
    for name in graded_parameters(result):
        lower, upper = (np.ravel(result.get(_REFERENCE + name + e, np.nan))[0] for e in ENDS[1:])
        if not (math.isnan(lower) or math.isnan(upper)):
            digits = numerals.interval_digits(PARAMETERS[name], lower, upper)
            span = " to ".join(numerals.measure(bound, digits) for bound in (lower, upper))
            spans.append(f"{numerals.with_units(span, phrases.units(result[name]))} for the {name}")
    return [f"The observed {phrases.interval(result)} is {', and '.join(spans)}."] if spans else []


def analyst_grades(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """The analyst's own grades of the models, by criterion."""
    if "analyst_grade" not in result:
        return {}
    grades = result["analyst_grade"]
    grades = grades if "criterion" in grades.dims else grades.expand_dims("criterion")
    return {
        str(row["criterion"].item()): row.drop_vars("criterion")
        for row in grades.transpose("criterion", ...)
    }


def _verdict(model: xr.Dataset, by_analyst: dict[str, float]) -> str:
    """Such as "reasonable in its scale, selected"."""
    if model["grade"].isnull():
        return "masked"
    grade, names = int(model["grade"]), graded_parameters(model)
    worst = [name for name in names if model[f"grade_{name}"] == grade]
    causes = [f"in its {' and '.join(worst)}"] if worst else []
    if criteria := [criterion for criterion, given in by_analyst.items() if given == grade]:
        causes.append(f"by the user's grade for {' and '.join(criteria)}")
    words = GRADES[grade] if grade == GOOD else f"{GRADES[grade]} {' and '.join(causes)}".strip()
    reason = f" ({text})" if "reason" in model.coords and (text := model["reason"].item()) else ""
    if is_irregular(model):
        words = "bad, since its fit is irregular"
    if any(model[name].isnull() for name in names):
        words = "not fitted"
    if model.get("excluded", False):
        return f"{words}, excluded by the user{reason}"
    if model.get("included", False):
        return f"{words}, included by the user{reason}"
    return f"{words}, selected" if model["selected"] else words


def _of_one_cell(
    result: xr.Dataset, dim: Hashable, basis: str, by_analyst: dict[str, xr.DataArray]
) -> list[str]:
    if result["grade"].isnull().all():
        return ["This cell is masked, so it says nothing of the models."]
    total, chosen = result.sizes[dim], int(result["selected"].sum())
    opening = f"{chosen} of {total} {'model' if total == 1 else 'models'} "
    opening += f"{'is' if chosen == 1 else 'are'} selected, {basis}."
    if not has_verdict(result):
        return [f"{opening} There is no observed interval to grade against."]
    tally = ", ".join(
        f"{int((result['grade'] == grade).sum())} {GRADES[grade]}"
        for grade in (GOOD, REASONABLE, BAD)
    )
    names = result[dim].values if dim in result.coords else range(1, total + 1)
    lines = []
    for i, name in enumerate(names):
        given = {criterion: np.ravel(grades)[i] for criterion, grades in by_analyst.items()}
        lines.append(f"  {name}: {_verdict(result.isel({dim: i}), given)}")
    return [" ".join([opening, f"The grades are {tally}.", *_observed(result)]), *lines, _RULE]


def _of_a_map(result: xr.Dataset, dim: Hashable, basis: str) -> list[str]:
    known = has_verdict(result)
    counts = result["selected"].sum([dim]).where(known).values
    counts = counts[~np.isnan(counts)]
    opening = f"The selection among {result.sizes[dim]} models in {known.size:,} cells, {basis}."
    if counts.size:
        least, median, most = np.quantile(counts, [0, 0.5, 1], method="lower")
        opening += f" A cell has {least:.0f} to {most:.0f}, and the median is {median:.0f}."
    failed = (reading.status(result) & flags.FIT_FAILED != 0) & result["grade"].notnull()
    gaps = {
        "are masked or have no observed interval": known.size - counts.size,
        "have a model that could not be fitted": int((failed.any([dim]) & known).sum()),
        "have a model whose fit is irregular": int((is_irregular(result).any([dim]) & known).sum()),
    }
    tally = {"have no model selected": int((counts == 0).sum())} | phrases.without_zeros(gaps)
    return [opening, *phrases.tally_lines(tally, known.size), _RULE]


def summary(result: xr.Dataset) -> list[str]:
    """The lines for one place, or for all the cells of a map."""
    dim, verdicts = source_dim(result), along_sources(result)
    basis = f"by the {' and the '.join(graded_parameters(verdicts))}"
    if by_analyst := analyst_grades(result):
        basis += ", and by the user's own grades"
    cells = [other for other in verdicts.dims if other != dim]
    if all(verdicts.sizes[other] == 1 for other in cells):
        return _of_one_cell(verdicts.squeeze(cells), dim, basis, by_analyst) + posterior.priors(
            result
        )
    return _of_a_map(verdicts, dim, basis) + posterior.priors(result)
