"""The report's tables: intervals for one place, and counts of cells for a map."""

from importlib import metadata

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results import lists, reading
from xattrib._results._text import diagnostics, numerals, phrases, table
from xattrib._results._text.evaluation import is_irregular
from xattrib._results._text.study import caveats, cells, words
from xattrib._results.tree import QUANTITIES, SOURCE, Study
from xattrib._terms import flags, verdicts
from xattrib._terms.models import MODELS
from xattrib._terms.quantities import ENDS, RISK_RATIO
from xattrib._version import __version__

_TITLES = {
    "n": "Values",
    "event": "Event",
    "return_period": "Return period",
    "return_level": "Level today",
    "risk_ratio": "Risk ratio",
    "intensity_change": "Change in intensity",
}
_ROWS = {"observed": "Observations", "simulated": "Models", "combined": "Combined"}
_CHECKS = {diagnostics.FIT: "distribution", diagnostics.MEMORY: "independence"}
_LIBRARIES = ("xarray", "numpy", "scipy", "numba", "matplotlib")


def _columns(group: xr.Dataset, *names: str) -> pd.DataFrame:
    """These columns, under titles for a reader."""
    written = table.of_variables(group, with_units=False)
    frame = written[list(names)].rename_axis("Source")
    titles = []
    for name in names:
        unit = phrases.units(group[name])
        titles.append(_TITLES.get(name, phrases.capital(name)) + (f" ({unit})" if unit else ""))
    return frame.set_axis(titles, axis=1)


def _note(source: xr.Dataset) -> str:
    """What the synthesis made of one source, and any doubt about its fit."""
    uses = [float(source[f"{row.name}_use"]) for row in QUANTITIES]
    notes = ["not selected"] if uses[0] == verdicts.NOT_SELECTED else []
    if caveats.not_fitted(source):
        return ", ".join([*notes, "not fitted"])
    for noun, use in zip(("ratio", "change"), uses, strict=True):
        if use in (verdicts.FILLED, verdicts.DROPPED):
            notes.append(f"{noun} {verdicts.USES[int(use)]}")
    if "event" in source and caveats.is_held(source):
        notes.append(f"period held at {float(source['period']):,g} for the change")
    elif "event" in source and source["event"].isnull():
        notes.append("no value for the event")
    doubts = [bit for bit in caveats.DOUBTS if reading.status(source) & bit]
    return ", ".join(notes + [flags.FLAGS[bit].meaning.replace("_", " ") for bit in doubts])


def sources(group: xr.Dataset) -> Markup:
    asked = ("event", "return_period") if "event" in group else ("return_level",)
    frame = _columns(group, "risk_ratio", "intensity_change", *asked, "n")
    notes = [_note(group.isel({SOURCE: position})) for position in range(len(frame))]
    frame = frame.assign(Notes=notes) if any(notes) else frame
    return html.table(frame, faint=np.flatnonzero(group["risk_ratio_use"] == verdicts.NOT_SELECTED))


def _verdict(p_value: float) -> str:
    if np.isnan(p_value):
        return table.MISSING
    verdict = "fails" if p_value < diagnostics.LEVEL else "passes"
    return f"{verdict} ({diagnostics.p_value(p_value)})"


def checks(study: Study) -> Markup:
    group, rows = study["observed"], []
    for position in range(group.sizes[SOURCE]):
        source = group.isel({SOURCE: position})
        row = {f"Test of {noun}": _verdict(float(source[test])) for test, noun in _CHECKS.items()}
        lag = float(source["autocorrelation"])
        rows.append(row | {"Autocorrelation": table.MISSING if np.isnan(lag) else f"{lag:.2f}"})
    return _by_source(rows, study.names("observed"))


def checks_over_cells(study: Study) -> Markup:
    group, rows = study["observed"], []
    for position in range(group.sizes[SOURCE]):
        source = group.isel({SOURCE: position})
        row = {"Cells tested": f"{int(source[diagnostics.FIT].count()):,}"}
        for test, noun in _CHECKS.items():
            failed = int(diagnostics.fails(source, test).sum())
            row[f"Cells that fail the test of {noun}"] = f"{failed:,}"
        rows.append(row)
    return _by_source(rows, study.names("observed"))


def _set_apart(column: list[str], group: xr.Dataset, name: str) -> list[str]:
    """A column with more decimals where a model's estimate would read as an observed bound.

    The column has the reference first, and then the models.
    """
    reference = [float(np.ravel(group[f"reference_{name}{end}"])[0]) for end in ENDS]
    rows = [reference, *zip(*(group[name + end].values for end in ENDS), strict=True)]
    shown = [len(text.split()[0].partition(".")[2]) for text in column]
    needed = {}
    for position, row in enumerate(rows[1:], 1):
        usual = decimals = min(shown[0], shown[position])
        while decimals < usual + 3 and round(row[0], decimals) in np.round(reference[1:], decimals):
            decimals += 1
        if decimals > usual and np.isfinite([*row, *reference]).all():
            needed[position] = decimals
    column = list(column)
    for position, decimals in ({0: max(needed.values()), **needed} if needed else {}).items():
        digits = max(decimals, shown[position])
        column[position] = "{} ({}, {})".format(*(f"{n:,.{digits}f}" for n in rows[position]))
    return column


def _grade(model: xr.Dataset, graded: list[str]) -> str:
    """Such as "reasonable (shape)", with the parameters that decided it."""
    if caveats.not_fitted(model):
        return "not fitted"
    if model["grade"].isnull():
        return table.MISSING
    if is_irregular(model):
        return "bad (irregular fit)"
    grade = int(model["grade"])
    worst = [name for name in graded if model[f"grade_{name}"] == grade]
    return verdicts.GRADES[grade] + ("" if grade == verdicts.GOOD else f" ({', '.join(worst)})")


def evaluation(study: Study) -> Markup:
    group = study["evaluation"]
    graded = [name[6:] for name in map(str, group.data_vars) if name.startswith("grade_")]
    frame = _columns(group, *graded, "grade", "selected")
    frame["Grade"] = [_grade(group.isel({SOURCE: row}), graded) for row in range(len(frame))]
    frame.loc[(group["included"] == 1).values, "Selected"] = "yes, by judgement"
    frame.loc[(group["excluded"] == 1).values, "Selected"] = "no, by judgement"
    written = table.of_variables(group, with_units=False).iloc[0]
    reference = pd.DataFrame(
        [[*(written[f"reference_{name}"] for name in graded), "", ""]],
        pd.Index([f"{study.names('observed')[0]} (observed)"], name="Source"),
        frame.columns,
    )
    left_out = np.flatnonzero(group["selected"] != 1) + 1
    frame = pd.concat([reference, frame])
    for name, title in zip(graded, frame.columns, strict=False):
        frame[title] = _set_apart(frame[title].tolist(), group, name)
    return html.table(frame, strong=[0], faint=left_out)


def _rows(study: Study, name: str) -> list[str]:
    """The rows of a synthesis that say something of their own."""
    if name == "future":
        return ["simulated"]
    return list(_ROWS) if study.n_selected.any() else ["observed"]


def synthesis(study: Study, name: str) -> Markup:
    rows = _rows(study, name)
    group = study[name].sel(synthesis=rows)
    frame = _columns(group, "risk_ratio", "intensity_change")
    for row, noun in zip(QUANTITIES, ("Ratios", "Changes"), strict=True):
        counts = (group[f"{row.name}_n_{kind}"].values for kind in ("sources", "filled"))
        frame[f"{noun} used"] = [
            f"{used:.0f}" + (f" ({filled:.0f} filled)" if filled else "")
            for used, filled in zip(*counts, strict=True)
        ]
    frame.index = pd.Index([_ROWS[row] for row in rows], name="Synthesis")
    return html.table(frame, strong=[len(rows) - 1])


def constrained(study: Study) -> Markup:
    frame = _columns(study["constrained"], "return_period", "risk_ratio", "intensity_change")
    return html.table(frame.set_axis(pd.Index(study.names("observed")[:1], name="Source")))


def _counts_of_cells(result: xr.Dataset) -> dict[str, str]:
    columns = {}
    for row, noun in zip(QUANTITIES, ("ratio", "change"), strict=True):
        middle, unit = cells.median(result[row.name]), phrases.units(result[row.name])
        shown = table.MISSING if np.isnan(middle) else numerals.number(middle, 2, row.unchanged)
        columns[f"Median {noun}" + (f" ({unit})" if unit else "")] = shown
        rose, fell, _ = cells.directions(result, row)
        columns[f"Cells where the {noun} is clearly up / down"] = _slashed(rose, fell)
    return columns


def _by_source(rows: list[dict[str, str]], labels: list[str], title: str = "Source") -> Markup:
    return html.table(pd.DataFrame(rows, pd.Index(labels, name=title)))


def sources_over_cells(study: Study, name: str) -> Markup:
    rows = []
    for position in range(study[name].sizes[SOURCE]):
        source = study[name].isel({SOURCE: position})
        use = source[f"{RISK_RATIO.name}_use"]
        counts = (int((use == kind).sum()) for kind in range(verdicts.NOT_SELECTED))
        uses = {"Cells where the ratio is used / filled / dropped": _slashed(*counts)}
        rows.append(_counts_of_cells(source) | uses)
    return _by_source(rows, study.names(name))


def _slashed(*counts: int) -> str:
    return " / ".join(f"{count:,}" for count in counts)


def evaluation_over_cells(study: Study) -> Markup:
    group, rows = study["evaluation"], []
    for position in range(group.sizes[SOURCE]):
        model = group.isel({SOURCE: position})
        failed = caveats.not_fitted(model)
        masks = {
            name: (model["grade"] == grade) & ~failed
            for grade, name in reversed(list(enumerate(verdicts.GRADES)))
        }
        masks |= {"not fitted": failed, "selected": model["selected"] == 1}
        rows.append({f"Cells {name}": f"{int(mask.sum()):,}" for name, mask in masks.items()})
    return _by_source(rows, study.names("evaluation"), "Model")


def synthesis_over_cells(study: Study, name: str) -> Markup:
    rows = _rows(study, name)
    counts = [_counts_of_cells(study.part(name, row)) for row in rows]
    return _by_source(counts, [_ROWS[row] for row in rows], "Synthesis")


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
        return words.listed([str(name) for name in study["records"]["covariate"].values])
    return words.listed(lists.read(study.attrs.get("covariates")))


def settings(study: Study) -> Markup:
    attrs = dict(study.attrs)
    is_given = attrs.get("period_from") == "argument"
    has_future = "future_warming" in attrs
    options = _per_source(study, "options")
    rows = {
        "Variable": attrs.get("variable"),
        "Year of the event": attrs["year"],
        "Tail": attrs["tail"],
        "Reference record": study.names("observed")[0],
        "Counterfactual": phrases.capital(words.cooler(study)),
        "Future": phrases.capital(words.warmer(study)) if has_future else None,
        "Last year of the future's fits": attrs.get("until", "All years") if has_future else None,
        "The study's period": "As given" if is_given else "The reference's, within 2 to 1,000",
        "Distribution": _per_source(study, "distribution"),
        "Priors (mean, standard deviation)": _per_source(study, "priors"),
        "Options of the fits": None if options == "none" else options,
        "Form of the trend": attrs.get("form"),
        "Covariates": _covariates(study),
        "Intervals": f"{words.level(study)}s, {reading.method_title(str(attrs.get('method')))}",
        "Cells": " × ".join(f"{size:,} {dim}" for dim, size in study.cells.items()) or None,
    }
    shown = {"variable", "year", "tail", "warming", "future_warming", "until", "period_from"}
    shown |= {"form", "covariates", "method", "confidence_level", "source", "Conventions"}
    shown |= {"first_covariate", "first_covariate_units", "xattrib_format_version"}
    pairs = [*rows.items(), *((str(k), value) for k, value in attrs.items() if k not in shown)]
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    pairs += [
        ("Study made with", f"{attrs.get('source')}, format {attrs['xattrib_format_version']}"),
        ("Report made with", f"xattrib {__version__}, {libraries}"),
    ]
    labels, values = zip(*((k, str(value)) for k, value in pairs if value is not None), strict=True)
    return html.table(pd.DataFrame({"Value": values}, pd.Index(labels, name="Setting")))
