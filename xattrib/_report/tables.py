"""The report's tables: intervals for one place, and counts of cells for a map."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results import reading
from xattrib._results._text import diagnostics, numerals, phrases, table
from xattrib._results._text.evaluation import is_irregular
from xattrib._results._text.study import caveats, cells
from xattrib._results.tree import JOINT_OF, QUANTITIES, SOURCE, Study
from xattrib._terms import flags, verdicts
from xattrib._terms.quantities import ENDS, INTENSITY_CHANGE, RISK_RATIO, Quantity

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
_JOINT, _PROTOCOL = "Risk ratio, joint (ours)", "Risk ratio, protocol"


def _written(group: xr.Dataset) -> pd.DataFrame:
    """A row of text for each source, or for each part of a synthesis."""
    return table.of_variables(group.drop_dims("criterion", errors="ignore"), with_units=False)


def _columns(group: xr.Dataset, *names: str) -> pd.DataFrame:
    """These columns, under titles for a reader."""
    frame = _written(group)[list(names)].rename_axis("Source")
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
    return html.table(frame)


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


def _analyst_grades(group: xr.Dataset) -> dict[str, np.ndarray]:
    """The analyst's own grades, by criterion."""
    if "analyst_grade" not in group:
        return {}
    grades = group["analyst_grade"].transpose("criterion", ...)
    return dict(zip(map(str, grades["criterion"].values), grades.values, strict=True))


def _with_analyst_grades(frame: pd.DataFrame, group: xr.Dataset, position: int) -> pd.DataFrame:
    """The table with a column for each of the analyst's criteria, from this position on."""
    frame, meanings = frame.copy(), [*verdicts.GRADES, "not graded"]
    for name, grades in reversed(_analyst_grades(group).items()):
        frame.insert(position, f"Authors' grade: {name}", [meanings[int(g)] for g in grades])
    return frame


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
    worst += [name for name, given in _analyst_grades(model).items() if given == grade]
    return verdicts.GRADES[grade] + ("" if grade == verdicts.GOOD else f" ({', '.join(worst)})")


def evaluation(study: Study, group: xr.Dataset) -> Markup:
    """The reference, and under it the models of this part of the study's evaluation."""
    graded = [name[6:] for name in map(str, group.data_vars) if name.startswith("grade_")]
    frame = _columns(group, *graded, "grade", "selected")
    frame["Grade"] = [_grade(group.isel({SOURCE: row}), graded) for row in range(len(frame))]
    frame.loc[(group["included"] == 1).values, "Selected"] = "yes, by judgement"
    frame.loc[(group["excluded"] == 1).values, "Selected"] = "no, by judgement"
    frame = _with_analyst_grades(frame, group, len(graded))
    written = _written(group).iloc[0]
    blanks = [""] * (frame.shape[1] - len(graded))
    reference = pd.DataFrame(
        [[*(written[f"reference_{name}"] for name in graded), *blanks]],
        pd.Index([f"{study.names('observed')[0]} (observed)"], name="Source"),
        frame.columns,
    )
    frame = pd.concat([reference, frame])
    for name, title in zip(graded, frame.columns, strict=False):
        frame[title] = _set_apart(frame[title].tolist(), group, name)
    return html.table(frame, strong=[0])


def judgements(group: xr.Dataset) -> Markup:
    """The models that the authors included or excluded themselves, and why. It may be empty."""
    rows, labels = [], []
    for position, name in enumerate(group[SOURCE].values):
        model = group.isel({SOURCE: position})
        if decisions := [word for word in ("excluded", "included") if (model[word] == 1).any()]:
            reason = str(model["reason"].item()) if "reason" in model.coords else ""
            rows.append({"The authors": f"{decisions[0]} it", "Reason": reason or "None given"})
            labels.append(str(name))
    return _by_source(rows, labels, "Model") if rows else Markup("")


def _rows(study: Study, name: str) -> list[str]:
    """The rows of a synthesis that say something of their own."""
    if name == "future":
        return ["simulated"]
    return list(_ROWS) if study.n_selected.any() else ["observed"]


def _estimates(study: Study, name: str, rows: list[str]) -> pd.DataFrame:
    """The protocol's ratio and change in these rows of a synthesis, with the joint ratio."""
    frame = _columns(study[name].sel(synthesis=rows), "risk_ratio", "intensity_change")
    if JOINT_OF[name] in study:
        joint = _written(study[JOINT_OF[name]].sel(synthesis=rows))["risk_ratio"]
        frame = frame.rename(columns={_TITLES["risk_ratio"]: _PROTOCOL})
        frame.insert(0 if study.leads_with_joint(name) else 1, _JOINT, joint.tolist())
    return frame


def climates(studies: Mapping[str, Study], name: str) -> Markup:
    """A row for each counterfactual or each future, with its combined result."""
    rows = [
        _counts_of_a_synthesis(each, name, "combined")
        if each.cells
        else _estimates(each, name, ["combined"]).iloc[0].to_dict()
        for each in studies.values()
    ]
    return _by_source(rows, list(studies), "Today against" if name == "past" else "Future")


def synthesis(study: Study, name: str) -> Markup:
    rows = _rows(study, name)
    group = study[name].sel(synthesis=rows)
    frame = _estimates(study, name, rows)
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


def _counts(result: xr.Dataset, row: Quantity, noun: str) -> dict[str, str]:
    middle, unit = cells.median(result[row.name]), phrases.units(result[row.name])
    write = numerals.number if row.logarithmic else numerals.measure
    shown = table.MISSING if np.isnan(middle) else write(middle, 2, row.unchanged)
    rose, fell, _ = cells.directions(result, row)
    return {
        f"Median {noun}" + (f" ({unit})" if unit else ""): shown,
        f"Cells where the {noun} is clearly up / down": _slashed(rose, fell),
    }


def _counts_of_cells(result: xr.Dataset, ratio: str = "ratio") -> dict[str, str]:
    return _counts(result, RISK_RATIO, ratio) | _counts(result, INTENSITY_CHANGE, "change")


def _counts_of_a_synthesis(study: Study, name: str, row: str) -> dict[str, str]:
    part, joint = study.part(name, row), study.joint(name, row)
    if joint is None:
        return _counts_of_cells(part)
    return _counts(joint, RISK_RATIO, "joint ratio") | _counts_of_cells(part, "protocol ratio")


def _by_source(rows: list[dict[str, str]], labels: list[str], title: str = "Source") -> Markup:
    return html.table(pd.DataFrame(rows, pd.Index(labels, name=title)))


def _names(group: xr.Dataset) -> list[str]:
    return [str(name) for name in group[SOURCE].values]


def sources_over_cells(group: xr.Dataset) -> Markup:
    rows = []
    for position in range(group.sizes[SOURCE]):
        source = group.isel({SOURCE: position})
        use = source[f"{RISK_RATIO.name}_use"]
        counts = (int((use == kind).sum()) for kind in range(verdicts.NOT_SELECTED))
        uses = {"Cells where the ratio is used / filled / dropped": _slashed(*counts)}
        rows.append(_counts_of_cells(source) | uses)
    return _by_source(rows, _names(group))


def _slashed(*counts: int) -> str:
    return " / ".join(f"{count:,}" for count in counts)


def evaluation_over_cells(group: xr.Dataset) -> Markup:
    rows = []
    for position in range(group.sizes[SOURCE]):
        model = group.isel({SOURCE: position})
        failed = caveats.not_fitted(model)
        masks = {
            name: (model["grade"] == grade) & ~failed
            for grade, name in reversed(list(enumerate(verdicts.GRADES)))
        }
        masks |= {"not fitted": failed, "selected": model["selected"] == 1}
        rows.append({f"Cells {name}": f"{int(mask.sum()):,}" for name, mask in masks.items()})
    frame = pd.DataFrame(rows, pd.Index(_names(group), name="Model"))
    return html.table(_with_analyst_grades(frame, group, frame.shape[1]))


def synthesis_over_cells(study: Study, name: str) -> Markup:
    rows = _rows(study, name)
    counts = [_counts_of_a_synthesis(study, name, row) for row in rows]
    return _by_source(counts, [_ROWS[row] for row in rows], "Synthesis")
