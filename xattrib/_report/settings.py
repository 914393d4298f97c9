"""The table of a study's settings, and of the versions that made it."""

from importlib import metadata

import numpy as np
import pandas as pd

from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results import lists, reading
from xattrib._results._text import phrases
from xattrib._results._text.study import cells, words
from xattrib._results.tree import CLIMATES, Study
from xattrib._terms.models import MODELS
from xattrib._version import __version__

_LIBRARIES = ("xarray", "numpy", "scipy", "numba", "matplotlib")
# The attributes that have rows of their own. Any other is the user's, and is printed as it is.
_WORDED = {
    *("variable", "year", "tail", "warming", "until", "period_from", "observed_at", "weighted"),
    *("form", "covariates", "first_covariate", "first_covariate_units", "counterfactuals"),
    *("method", "confidence_level", "source", "Conventions", "xattrib_format_version"),
    *CLIMATES,
}


def _per_source(study: Study, coordinate: str) -> str:
    """One setting of the fits, with the sources that have it if they differ."""
    holders: dict[str, list[str]] = {}
    for group in (name for name in ("observed", "simulated") if name in study):
        stated = study[group].get(coordinate, ["none"] * len(study.names(group)))
        for name, value in zip(study.names(group), np.ravel(stated), strict=True):
            text = MODELS[value].title if value in MODELS else str(value)
            holders.setdefault(text, []).append(name)
    if len(holders) == 1:
        return next(iter(holders))
    return "; ".join(f"{text} for {words.listed(names)}" for text, names in holders.items())


def _covariates(study: Study) -> str:
    """Their names, which the records keep apart even where an old attribute does not."""
    if "records" in study:
        names = [str(name) for name in study["records"]["covariate"].values]
    else:
        names = lists.read(study.attrs.get("covariates"))
    first = study.attrs.get("first_covariate")
    return words.listed([f"{n} (global temperature)" if n == first else n for n in names])


def _period(study: Study) -> str:
    """The return period that the models were asked about, and where it came from."""
    periods = study["past"]["period"]
    is_given = study.attrs.get("period_from") == "argument"
    origin = "chosen by the authors" if is_given else "the reference's, kept within 2 to 1,000"
    if periods.isnull().all():
        return "None"
    if periods.min() == periods.max():
        return f"{words.rarity(float(periods.max()), study)}, {origin}"
    return f"Each cell's own, with a median of {words.rounded(cells.median(periods))}: {origin}"


def table(study: Study) -> Markup:
    attrs = dict(study.attrs)
    pasts, futures = (each.values() or [study] for each in (study.counterfactuals, study.futures))
    has_future = "future_warming" in attrs
    options = _per_source(study, "options")
    rows = {
        "Variable": attrs.get("variable"),
        "Year of the event": attrs["year"],
        "Tail": attrs["tail"],
        "Reference record": study.names("observed")[0],
        "Counterfactual": phrases.capital("; ".join(map(words.cooler, pasts))),
        "Future": phrases.capital("; ".join(map(words.warmer, futures))) if has_future else None,
        "Last year of the future's fits": attrs.get("until", "All years") if has_future else None,
        "The study's period": _period(study),
        "The records are asked about": "The study's period" if "observed_at" in attrs else None,
        "Weights of observations and models": None if attrs.get("weighted", 1) else "Equal",
        "Distribution": _per_source(study, "distribution"),
        "Priors (mean, standard deviation)": _per_source(study, "priors"),
        "Options of the fits": None if options == "none" else options,
        "Form of the trend": attrs.get("form"),
        "Covariates": _covariates(study),
        "Intervals": f"{words.level(study)}s, {reading.method_title(str(attrs.get('method')))}",
        "Cells": " × ".join(f"{size:,} {dim}" for dim, size in study.cells.items()) or None,
    }
    pairs = [*rows.items(), *((str(k), value) for k, value in attrs.items() if k not in _WORDED)]
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    pairs += [
        ("Study made with", f"{attrs.get('source')}, format {attrs['xattrib_format_version']}"),
        ("Report made with", f"xattrib {__version__}, {libraries}"),
    ]
    labels, values = zip(*((k, str(value)) for k, value in pairs if value is not None), strict=True)
    return html.table(pd.DataFrame({"Value": values}, pd.Index(labels, name="Setting")))
