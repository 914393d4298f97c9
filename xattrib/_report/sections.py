"""What the report says, section by section."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from xattrib._report import figures, opening, settings, tables
from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results._text import diagnostics, phrases
from xattrib._results._text.study import caveats, words
from xattrib._results._text.study.findings import Findings, findings
from xattrib._results.tree import JOINT_OF, SOURCE, Study
from xattrib._runtime.warnings import about
from xattrib._terms.verdicts import FILLED, NOT_SELECTED
from xattrib.plot._sources import study_figure

Section = Iterator[Markup]
_BOTH = ("risk_ratio", "intensity_change")
_MOST_ROWS = 12  # of models in a table that is not folded away
_CLEARLY = "A result is clearly up or down where its interval excludes no change."


def _maps(study: Study, result: xr.Dataset, variables: tuple[str, ...], caption: str) -> Markup:
    if len(study.cells) > 2:
        text = "There is no map, since the cells have more than two dimensions."
        return html.paragraph(text, kind="note")
    if any(figures.dotted(result, variable) is not None for variable in variables):
        caption += f" Dots mark cells whose own {words.level(study)} excludes no change."
    return html.figure(figures.maps(result, *variables), caption)


def _maps_of(study: Study, name: str, row: str, caption: str) -> Markup:
    """The maps of one row of a synthesis, with the ratio that the study leads with."""
    if JOINT_OF[name] in study:
        whose = "our joint one" if study.leads_with_joint(name) else "the protocol's"
        caption += f" The ratio is {whose}."
    return _maps(study, study.headline(name, row), _BOTH, caption)


def _ranked(group: xr.Dataset, key: xr.DataArray, is_selected: xr.DataArray) -> list[xr.Dataset]:
    """The models that any cell selects, and the others, each with the greatest key first."""
    places = [dim for dim in is_selected.dims if dim != SOURCE]
    order = np.argsort(-key.astype(float).mean(places).values, kind="stable")
    chosen = is_selected.any(places).values[order]
    return [group.isel({SOURCE: order[mask]}) for mask in (chosen, ~chosen)]


def _models(
    selected: xr.Dataset, others: xr.Dataset, table: Callable[[xr.Dataset], Markup], note: Markup
) -> Section:
    """A table of the selected models, folded away if it is long, and a folded one of the rest."""
    if (count := selected.sizes[SOURCE]) > _MOST_ROWS:
        yield html.folded(f"The table of the {count} selected models", [table(selected), note])
    elif count:
        yield from (table(selected), note)
    if count := others.sizes[SOURCE]:
        label = f"The table of the {words.counted(count, 'model')} not selected"
        yield html.folded(label, [table(others), note])


def _note_on_sources(study: Study, name: str) -> Markup:
    if study.cells:
        return html.paragraph(_CLEARLY, kind="note")
    notes = [f"Each estimate has its {words.level(study)}, as fitted and before any filling."]
    if (study[name]["risk_ratio"] == float("inf")).any():
        notes.append("A ratio of ∞ means that the fit rules the event out in the cooler climate.")
    if (study[name]["risk_ratio_use"] == FILLED).any():
        notes.append("A filled ratio was given finite values by a rule of thumb, to be combined.")
    return html.paragraph(*notes, kind="note")


def _each_model(study: Study, name: str) -> Section:
    group = study[name]
    parts = _ranked(group, group["intensity_change"], group["risk_ratio_use"] != NOT_SELECTED)
    table = tables.sources_over_cells if study.cells else tables.sources
    yield html.heading("Each model", 3)
    yield from _models(parts[0], parts[1], table, _note_on_sources(study, name))


def _finding(sentences: Findings) -> Section:
    yield html.heading("The finding in full")
    yield html.paragraph(*sentences.past)
    yield html.paragraph(*sentences.basis)
    yield html.paragraph(*sentences.rarity)
    yield html.paragraph(*sentences.future)
    yield html.paragraph(*sentences.assumptions)
    if sentences.caveats:
        yield html.heading("Caveats", 3)
        yield html.bullets(sentences.caveats)


def _record_caption(study: Study, position: int, name: str) -> str:
    records = study["records"].isel({SOURCE: position})
    years = records["value"].dropna("year", how="all")["year"].values
    points = "the peaks" if words.has_peaks(study, position) else "the record"
    others = [str(name) for name in records["covariate"].values[1:]]
    moved = f", moved to the {words.listed(others)} of {study.attrs['year']}" if others else ""
    caption = (
        f"{name}, {years[0]} to {years[-1]}. First, {points} by year, with fitted return levels. "
        f"Second, {points} against global temperature{moved}. Third, the return levels today "
        f"(factual) and in a climate {words.degrees(study, 'warming')} cooler (counterfactual), "
        f"with {points} moved to each climate."
    )
    if np.isfinite(study["observed"]["event"].isel({SOURCE: position})):
        caption += " A star marks the event, which is a level line in the third panel."
    return caption


def _record(study: Study, position: int, name: str) -> Markup:
    if caveats.not_fitted(study["observed"].isel({SOURCE: position})):
        return html.paragraph(f"No fit could be made to {name}, so it has no figure.", kind="note")
    with about(f"observed[{name!r}]"):
        return html.figure(figures.record(study, position), _record_caption(study, position, name))


def _observed(study: Study) -> Section:
    names = study.names("observed")
    yield html.heading("The observed records")
    yield html.paragraph(
        "Each record is fitted with a distribution that moves with global temperature. The risk "
        f"ratio is the event's probability in {study.attrs['year']} over that in "
        f"{words.cooler(study)}. The change in intensity is the change between those climates in "
        "the level of an equally rare event."
    )
    yield (tables.sources_over_cells if study.cells else tables.sources)(study["observed"])
    yield _note_on_sources(study, "observed")
    if "observed_at" in study.attrs:
        note = "The ratios and changes are for the study's period, and not for each record's event."
        yield html.paragraph(note, kind="note")
    if study.cells:
        reference = study["observed"].isel({SOURCE: 0}, drop=True)
        if reference["event"].notnull().any():
            caption = f"The event in {names[0]}, and its return period in today's climate."
            yield _maps(study, reference, ("event", "return_period"), caption)
        if study.n_selected.any():  # or else these are the maps of the past
            alone = _maps_of(study, "past", "observed", "The observations alone.")
            yield html.folded("The maps of the observations alone", [alone])
    elif "records" in study:
        first, *others = (_record(study, position, name) for position, name in enumerate(names))
        yield first
        if others:
            yield html.folded(f"The figures of {words.named(names[1:], 'other record')}", others)


def _checks(study: Study) -> Section:
    observed, names = study["observed"], study.names("observed")
    if diagnostics.FIT not in observed:  # a stored study need not have them
        return
    yield html.heading("Checks of the fits", 3)
    yield html.paragraph(
        "One test asks whether a record follows its fitted distribution, and the other whether "
        "successive values are independent. A test fails where its p-value is under 0.05, as 1 in "
        "20 do by chance. The fits are tested without their priors."
    )
    if study.cells:
        yield tables.checks_over_cells(study)
        reference = observed.isel({SOURCE: 0}, drop=True)
        tests = (diagnostics.FIT, diagnostics.MEMORY)
        if tested := tuple(test for test in tests if reference[test].notnull().any()):
            drawn = _maps(study, reference, tested, f"The checks of {names[0]}.")
            yield html.folded("The maps of the checks", [drawn])
        return
    yield tables.checks(study)
    checked = [names[position] for position in np.flatnonzero(observed[diagnostics.FIT].notnull())]
    if "records" in study and checked:
        drawn = html.figure(
            figures.residuals(study),
            f"The residuals of {words.named(checked, 'record')}. Under the right distribution "
            "they follow the diagonal, and few leave the band.",
        )
        yield html.folded("The figure of the residuals", [drawn])


def _evaluation(study: Study) -> Section:
    yield html.heading("The evaluation of the models")
    if "evaluation" not in study:
        yield html.paragraph("The study has no models.")
        return
    yield html.paragraph(
        f"Each model is fitted to the years of {study.names('observed')[0]}. A parameter is good "
        "if the model's estimate lies inside the observed interval, reasonable if the two "
        "intervals overlap by 5% of the narrower one, and otherwise bad. A model has its worst "
        "grade, and the table names the parameters that decided it. An irregular fit is bad. "
        "The good models are selected, and the reasonable ones too if fewer than five are "
        "good."
    )
    group = study["evaluation"]
    if "analyst_grade" in group:
        yield html.paragraph("The authors graded further criteria, which count in the worst grade.")
    selected, others = _ranked(group, group["grade"], group["selected"] == 1)
    table = tables.evaluation_over_cells if study.cells else partial(tables.evaluation, study)
    yield from _models(selected, others, table, Markup(""))
    if not study.cells:
        caption = f"The graded parameters in today's climate, with {words.level(study)}s."
        yield html.figure(figures.evaluation(study), caption)
    elif len(study.cells) <= 2:
        yield html.figure(figures.selection(study), "The number of models that each cell selects.")
    if judgements := tables.judgements(group):
        yield html.heading("The authors' own choices", 3)
        yield judgements


def _on_the_joint(study: Study, name: str) -> Markup:
    """What the second ratio is, and which of the two the finding quotes."""
    if JOINT_OF[name] not in study:
        return Markup("")
    method = (
        "The joint ratio is our own method, and is no part of the World Weather Attribution "
        "protocol. The protocol averages the sources' ratios, and fills infinite ones by a rule of "
        "thumb. The joint synthesis combines the fitted changes and shapes, and takes the ratio "
        "last, so it fills nothing."
    )
    if name == "future":
        method = "The joint ratio is again our own method, and not the protocol's."
    if study.leads_with_joint(name):
        return html.paragraph(
            method, "Ratios were filled here, so the finding quotes the joint one."
        )
    return html.paragraph(method, "The finding quotes the protocol's ratio.")


def _synthesis(study: Study, name: str) -> Section:
    caption = f"{study_figure.title(study, name)}."
    yield _on_the_joint(study, name)
    if not study.cells:
        yield tables.synthesis(study, name)
        yield html.figure(figures.bars(study, name), caption)
        return
    yield tables.synthesis_over_cells(study, name)
    yield html.paragraph(_CLEARLY, kind="note")
    yield _maps_of(study, name, "combined", caption)


def _counterfactuals(study: Study) -> Section:
    if len(study.counterfactuals) < 2:
        return
    climates = {f"{k}: {words.cooler(each)}": each for k, each in study.counterfactuals.items()}
    yield html.heading("Each counterfactual", 3)
    yield tables.climates(climates, "past")
    notes = ["Each row is the combined result. The other tables and figures are for the first."]
    if not all(map(words.is_about_warming, climates.values())):
        notes.append("A comparison with an equally warm climate says nothing about warming.")
    yield html.paragraph(*notes, kind="note")


def _futures(study: Study) -> Section:
    if len(study.futures) < 2:
        return
    climates = {phrases.capital(words.warmer(each)): each for each in study.futures.values()}
    yield html.heading("Each future", 3)
    yield tables.climates(climates, "future")
    yield html.paragraph("The other tables and figures are for the first.", kind="note")


def _past(study: Study, sentences: Findings) -> Section:
    yield html.heading(f"The past: today against {words.cooler(study)}")
    if study.n_selected.any():
        weights = "weighted by their precision" if study.attrs.get("weighted", 1) else "averaged"
        yield html.paragraph(
            f"Each model is fitted up to {study.attrs['year']}, and asked about its own event with "
            "the study's return period today. The observations and the selected models are each "
            f"pooled, allowing for the spread between sources, and the two are then {weights}."
        )
    else:
        yield html.paragraph(*sentences.basis)
    yield from _synthesis(study, "past")
    yield from _counterfactuals(study)
    if "simulated" in study:
        yield from _each_model(study, "simulated")


def _future(study: Study) -> Section:
    if "future_warming" not in study.attrs:
        return
    yield html.heading(f"The future: {words.warmer(study)}")
    if "future" in study and study.n_selected.any():
        years = f"up to {study.attrs['until']}" if "until" in study.attrs else "to all its years"
        yield html.paragraph(
            f"This rests on the selected models alone. Each is fitted {years}, and the risk ratio "
            "is the future's probability over today's."
        )
        yield from _synthesis(study, "future")
        yield from _futures(study)
    else:
        yield html.paragraph("With no model selected, there is no projection.")
    if "projected" in study:
        yield from _each_model(study, "projected")


def _constrained(study: Study, sentences: Findings) -> Section:
    if "constrained" not in study:
        return
    yield html.heading("Outside the protocol: the constrained result")
    yield html.paragraph(
        "This is no part of the World Weather Attribution protocol, or of the finding above. The "
        "reference record is fitted again, with priors from all the models that were not excluded, "
        "whatever their grades. The intervals are posterior ones. Runs of one model make too "
        "narrow a prior."
    )
    yield html.paragraph(*sentences.constrained)
    if study["constrained"]["intensity_change"].notnull().any():
        if study.cells:
            yield _maps(study, study["constrained"], _BOTH, "Outside the protocol.")
        else:
            yield tables.constrained(study)


def page(study: Study, title: str | None) -> str:
    if title is None:
        variable = f"{study.attrs['variable']}, " if "variable" in study.attrs else ""
        title = f"Attribution study: {variable}{study.attrs['year']}"
    sentences = findings(study)
    with figures.plain_style():
        body = [
            *opening.section(study),
            *_finding(sentences),
            *_observed(study),
            *_checks(study),
            *_evaluation(study),
            *_past(study, sentences),
            *_future(study),
            *_constrained(study, sentences),
            html.heading("Settings and versions"),
            settings.table(study),
        ]
    return html.document(title, body)
