"""What the report says, section by section."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xattrib._report import figures, tables
from xattrib._report import markup as html
from xattrib._report.markup import Markup
from xattrib._results._text import diagnostics
from xattrib._results._text.study import caveats, words
from xattrib._results._text.study.findings import Findings, findings
from xattrib._results.tree import SOURCE, Study
from xattrib._runtime.warnings import about
from xattrib._terms.verdicts import FILLED
from xattrib.plot._sources import study_figure

Section = Iterator[Markup]
_BOTH = ("risk_ratio", "intensity_change")
_CLEARLY = "A result is clearly up or down where its interval excludes no change."


def _maps(study: Study, result: xr.Dataset, variables: tuple[str, ...], caption: str) -> Markup:
    if len(study.cells) > 2:
        text = "There is no map, since the cells have more than two dimensions."
        return html.paragraph(text, kind="note")
    if any(figures.dotted(result, variable) is not None for variable in variables):
        caption += f" Dots mark cells whose own {words.level(study)} excludes no change."
    return html.figure(figures.maps(result, *variables), caption)


def _sources(study: Study, name: str) -> Section:
    if study.cells:
        yield tables.sources_over_cells(study, name)
        yield html.paragraph(_CLEARLY, kind="note")
        return
    yield tables.sources(study[name])
    notes = [f"Each estimate has its {words.level(study)}, as fitted and before any filling."]
    if (study[name]["risk_ratio"] == float("inf")).any():
        notes.append("A ratio of ∞ means that the fit rules the event out in the cooler climate.")
    if (study[name]["risk_ratio_use"] == FILLED).any():
        notes.append("A filled ratio was given finite values by a rule of thumb, to be combined.")
    yield html.paragraph(*notes, kind="note")


def _finding(study: Study, sentences: Findings) -> Section:
    yield html.paragraph(*sentences.past, kind="lead")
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
    first, *others = map(str, records["covariate"].values)
    moved = f", moved to the {words.listed(others)} of {study.attrs['year']}" if others else ""
    caption = (
        f"{name}, {years[0]} to {years[-1]}. First, {points} against {first}{moved}, with "
        "fitted return levels. Second, the return levels today (factual) and in "
        f"{words.cooler(study)} (counterfactual), with {points} moved to each climate. Third, "
        f"{points} by year."
    )
    if np.isfinite(study["observed"]["event"].isel({SOURCE: position})):
        caption += " A star marks the event, which is a level line in the second panel."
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
    yield from _sources(study, "observed")
    if study.cells:
        reference = study["observed"].isel({SOURCE: 0}, drop=True)
        if reference["event"].notnull().any():
            caption = f"The event in {names[0]}, and its return period in today's climate."
            yield _maps(study, reference, ("event", "return_period"), caption)
        yield _maps(study, study.part("past", "observed"), _BOTH, "The observations alone.")
    elif "records" in study:
        yield from (_record(study, position, name) for position, name in enumerate(names))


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
            yield _maps(study, reference, tested, f"The checks of {names[0]}.")
        return
    yield tables.checks(study)
    checked = [names[position] for position in np.flatnonzero(observed[diagnostics.FIT].notnull())]
    if "records" in study and checked:
        yield html.figure(
            figures.residuals(study),
            f"The residuals of {words.named(checked, 'record')}. Under the right distribution "
            "they follow the diagonal, and few leave the band.",
        )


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
    if study.cells:
        yield tables.evaluation_over_cells(study)
        if len(study.cells) <= 2:
            yield html.figure(
                figures.selection(study), "The number of models that each cell selects."
            )
    else:
        yield tables.evaluation(study)
        caption = f"The graded parameters in today's climate, with {words.level(study)}s."
        yield html.figure(figures.evaluation(study), caption)


def _synthesis(study: Study, name: str) -> Section:
    caption = f"{study_figure.title(study, name)}."
    if not study.cells:
        yield tables.synthesis(study, name)
        yield html.figure(figures.bars(study, name), caption)
        return
    yield tables.synthesis_over_cells(study, name)
    yield html.paragraph(_CLEARLY, kind="note")
    if study.n_selected.any():  # or else the observations' maps have shown it
        yield _maps(study, study.part(name), _BOTH, caption)


def _past(study: Study, sentences: Findings) -> Section:
    yield html.heading(f"The past: today against {words.cooler(study)}")
    if study.n_selected.any():
        yield html.paragraph(
            f"Each model is fitted up to {study.attrs['year']}, and asked about its own event with "
            "the study's return period today. The observations and the selected models are each "
            "pooled, allowing for the spread between sources, and then weighted by their precision."
        )
    else:
        yield html.paragraph(*sentences.basis)
    yield from _synthesis(study, "past")
    if "simulated" in study:
        yield html.heading("Each model", 3)
        yield from _sources(study, "simulated")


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
    else:
        yield html.paragraph("With no model selected, there is no projection.")
    if "projected" in study:
        yield html.heading("Each model", 3)
        yield from _sources(study, "projected")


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
            *_finding(study, sentences),
            *_observed(study),
            *_checks(study),
            *_evaluation(study),
            *_past(study, sentences),
            *_future(study),
            *_constrained(study, sentences),
            html.heading("Settings and versions"),
            tables.settings(study),
        ]
    return html.document(title, body)
