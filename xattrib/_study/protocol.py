"""The steps of a study, in the order of the World Weather Attribution protocol."""

import dataclasses
import json
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._fitting.asking import Variables
from xattrib._inputs import units
from xattrib._inputs.arguments import periods
from xattrib._results import building, storage
from xattrib._results.tree import JOINT_OF, assembled
from xattrib._runtime import threads
from xattrib._runtime.progress import Progress
from xattrib._study import (
    evaluation,
    joint,
    judgement,
    observations,
    records,
    simulations,
    sources,
    synthesis,
)
from xattrib._study.choices import Choices
from xattrib._study.choices import read as read_choices
from xattrib._study.groups import DIM, Groups
from xattrib._study.judgement import CRITERION, Judgement
from xattrib._study.sources import Source
from xattrib._study.synthesis_task import SOURCE_DIM
from xattrib._study.warming import warn_unless_warming
from xattrib._terms import settings
from xattrib._terms.methods import FITTED, choose_methods
from xattrib._terms.quantities import INTENSITY_CHANGE, RESPONSE, RISK_RATIO, SHAPE
from xattrib._version import __version__

_FEWEST_FOR_A_PRIOR = 5  # models
_OUTSIDE = "Outside the protocol: the reference's posterior, under priors from the models."
_QUANTITIES = (RISK_RATIO.name, INTENSITY_CHANGE.name)


def _asked(choices: Choices) -> dict[str, Any]:
    """What a group of observed sources records of the event that they were asked about."""
    return {"threshold": "event"} if choices.observed_at == "event" else {"period_in": "factual"}


class _Study:
    """The groups so far, and what the later steps need of the earlier ones."""

    def __init__(self, choices: Choices, everyone: list[Source], progress: Progress) -> None:
        self.choices, self.groups, self.progress = choices, Groups(choices, everyone), progress
        self.has_joint = joint.share_a_law(everyone)
        self.tree: dict[str, xr.Dataset] = {}

    def ask(
        self, asked: list[Source], question: Callable[[Source], xr.Dataset]
    ) -> list[xr.Dataset]:
        """On a map, several sources go at once, so that no core waits while one is set up."""
        answers: dict[int, xr.Dataset] = {}

        def answer(position: int) -> None:
            with asked[position].named_in_messages():
                answers[position] = question(asked[position])
            self.progress.advance()

        is_busy = self.groups.grid.dims and not any(is_lazy(s.record.array) for s in asked)
        threads.run(answer, range(len(asked)), threads.available() if is_busy else 1)
        return [answers[position] for position in range(len(asked))]

    def observe(
        self, observed: list[Source], events: Mapping[str, Any], period: xr.DataArray | None
    ) -> tuple[Variables, xr.DataArray]:
        """The observed sources' answers, and the study's period."""

        def question(source: Source) -> xr.Dataset:
            return observations.answers(self.choices, source, events.get(source.name), period)

        answers = self.ask(observed[:1], question)
        period = answers[0]["period"] if period is None else period
        answers += self.ask(observed[1:], question)
        return self.groups.stack(observed, answers), period

    def evaluate(self, simulated: list[Source], judged: Judgement) -> xr.Variable:
        """Add the group of the evaluation, and return the selection."""
        choices = self.choices
        with choices.reference.named_in_messages():
            span = choices.reference.span()
        (of_reference,) = self.ask(
            [choices.reference], lambda source: simulations.parameters(choices, source)
        )
        of_models = self.ask(
            simulated, lambda source: simulations.parameters(choices, source, span)
        )
        held = self.groups.stack(simulated, of_models)
        for name, variable in self.groups.place(choices.reference, of_reference).items():
            if name not in ("n", "status"):
                held[evaluation.REFERENCE + name] = variable
        most = None if judged.grades is None else judged.grades.min(CRITERION)
        names = evaluation.graded(of_reference, of_models[0])
        verdicts = evaluation.verdicts(held, names, DIM, most)
        verdicts["selected"] = (verdicts["selected"] | judged.included) & ~judged.excluded
        variables = verdicts | {"included": judged.included, "excluded": judged.excluded} | held
        if judged.grades is not None:
            variables["analyst_grade"] = judged.grades
        self.tree["evaluation"] = self.groups.build(variables, simulated, judged.coords)
        return verdicts["selected"]

    def synthesise(
        self, name: str, period: xr.Variable, selected: xr.Variable | None, **by_role: str
    ) -> None:
        """Add both syntheses of the named groups, and tell each how the protocol's used it."""
        given = {role: self.tree[group] for role, group in by_role.items()}
        relative = self.choices.reference.is_relative
        read = synthesis.Sources(given, _QUANTITIES, DIM, self.choices.confidence, relative)
        result, by_source = synthesis.combine(read, "fill", self.choices.weighted, selected)
        self.tree[name] = building.extended(result, {"period": period})
        if self.has_joint:
            design, is_future = self.choices.reference.design, name == "future"
            combined = joint.combine(given, self.tree[name], design, is_future)
            self.tree[JOINT_OF[name]] = combined
        for role, group in by_role.items():
            uses = {
                key: xr.Variable([DIM if d == SOURCE_DIM else d for d in use.dims], use.data)
                for key, use in by_source[role].items()
            }
            self.tree[group] = building.extended(self.tree[group], uses)

    def priors_from(self, models: list[Source]) -> Variables:
        """Their mean, and a deviation that allows for the error of that mean."""
        stacked: Variables = {}
        if models:
            answers = self.ask(models, lambda s: simulations.shape_and_response(self.choices, s))
            stacked = self.groups.stack(models, answers)
        none = xr.Variable(DIM, [np.nan])
        count = stacked.get(RESPONSE.name, none).notnull().sum(DIM)
        enough, priors = count.where(count >= _FEWEST_FOR_A_PRIOR), {"n_models": count}
        has_shape = self.choices.reference.design.model.has_shape
        for name in [SHAPE.name, RESPONSE.name] if has_shape else [RESPONSE.name]:
            estimates = stacked.get(name, none)
            mean = estimates.sum(DIM, skipna=True) / enough
            variance = ((estimates - mean) ** 2).sum(DIM, skipna=True) / (enough - 1)
            priors[f"{name}_prior_mean"] = mean
            priors[f"{name}_prior_sd"] = (variance * (1 + 1 / enough)) ** 0.5
        return priors

    def constrain(self, models: list[Source], event: Any, period: xr.DataArray) -> None:
        priors, reference = self.priors_from(models), self.choices.reference
        inputs = {
            SHAPE.name: "shape prior",
            RESPONSE.name: f"prior on {next(iter(reference.covariates))}",
        }
        by_input = {
            key: (
                self.groups.grid.labelled(priors[f"{name}_prior_mean"]),
                self.groups.grid.labelled(priors[f"{name}_prior_sd"]),
            )
            for name, key in inputs.items()
            if f"{name}_prior_mean" in priors
        }
        groups = Groups(dataclasses.replace(self.choices, method="bayes"), [reference])
        with reference.named_in_messages():
            source = dataclasses.replace(reference, fit=reference.fit.with_priors(by_input))
        (answer,) = self.ask(
            [source], lambda s: observations.answers(groups.choices, s, event, period)
        )
        variables = groups.place(source, answer) | priors
        self.tree["constrained"] = groups.build(variables, **_asked(self.choices), comment=_OUTSIDE)


def _events(event: Any, observed: list[Source]) -> Mapping[str, Any]:
    names = [source.name for source in observed]
    if event is not None and not isinstance(event, Mapping):
        raise TypeError(
            f"event must map observed sources to the event's value, as in {{{names[0]!r}: 38.2}}."
        )
    if unknown := [name for name in event or {} if name not in names]:
        raise ValueError(
            f"event names {unknown[0]!r}, which is no observed source. Choose from {names}."
        )
    return event or {}


def _given_period(period: Any, reference: Source) -> xr.DataArray | None:
    if period is None:
        return None
    if np.ndim(period) and not isinstance(period, xr.DataArray):
        raise TypeError(
            f"period must be one number or a map, not {period!r}. Make a study of each."
        )
    prepared = reference.fit.opened().ensembles
    return prepared.grid.labelled(periods.resolve(period, prepared).variable)


def _root(choices: Choices, period_given: bool) -> xr.Dataset:
    record, attrs = choices.reference.record, choices.reference.fit.attrs
    first = next(iter(choices.reference.covariates.values()))
    used = {
        **{name: getattr(choices, name) for name in ("year", "warming", "future_warming", "until")},
        "counterfactuals": json.dumps(choices.counterfactuals) if choices.counterfactuals else None,
        "observed_at": None if choices.observed_at == "event" else choices.observed_at,
        "weighted": None if choices.weighted else False,
        **choose_methods(choices.method, FITTED).attrs,
        "confidence_level": choices.confidence.level,
        **{name: attrs[name] for name in ("tail", "form", "covariates")},
        "first_covariate": first.name,
        "first_covariate_units": units.units_of(first.series),
        "period_from": "argument" if period_given else "reference",
        "variable": record.array.attrs.get("long_name") or record.array.name,
        "Conventions": "CF-1.11",
        "source": f"xattrib {__version__}",
        "xattrib_format_version": building.STUDY_FORMAT_VERSION,
    }
    return xr.Dataset(attrs={k: storage.setting(v) for k, v in used.items() if v is not None})


def run(
    records_given: list[Source],
    models: list[Source],
    *,
    event: Any,
    period: Any,
    grades: Any,
    include: Collection[str],
    exclude: Collection[str],
    constrain: bool,
    **chosen: Any,
) -> xr.DataTree:
    """Check the arguments of `xattrib.study`, and take its steps. `chosen` makes its `Choices`."""
    if not records_given:
        raise ValueError("observed is empty. A study needs at least one observed record.")
    everyone = records_given + models
    sources.check_alike(everyone)
    choices = read_choices(everyone[0], **chosen)
    for source in everyone:  # so that a year that is lacking shows before any fit
        with source.named_in_messages():
            choices.today(source)
    with choices.reference.named_in_messages():
        choices.past(choices.reference)
    choices.warn_of_baselines(everyone)
    warn_unless_warming(everyone, choices.year)
    events, given_period = _events(event, records_given), _given_period(period, choices.reference)
    judged = judgement.read(grades, include, exclude, [model.name for model in models])
    constrain = settings.switch(constrain, "constrain")
    has_future = choices.future_warming is not None

    fits = (
        len(records_given) + len(models) * (2 + has_future + constrain) + bool(models) + constrain
    )
    with Progress("xattrib study", fits) as progress:
        work = _Study(choices, everyone, progress)
        groups, tree = work.groups, work.tree
        variables, study_period = work.observe(records_given, events, given_period)
        tree["observed"] = groups.build(variables, records_given, **_asked(choices))
        length = study_period.variable.isel(groups.grid.add(study_period, "period"))
        if models:
            selected = work.evaluate(models, judged)
            shared = {"period": length, "selected": selected}
            answers = work.ask(models, lambda model: simulations.past(choices, model, study_period))
            variables = groups.stack(models, answers) | shared
            tree["simulated"] = groups.build(variables, models, period_in="factual")
            work.synthesise("past", length, selected, observed="observed", simulated="simulated")
        else:
            work.synthesise("past", length, None, observed="observed")
        if models and has_future:
            answers = work.ask(
                models, lambda model: simulations.future(choices, model, study_period)
            )
            variables = groups.stack(models, answers) | shared
            tree["projected"] = groups.build(variables, models, period_in="counterfactual")
            work.synthesise("future", length, selected, simulated="projected")
        if constrain:
            pairs = zip(models, judged.excluded.values, strict=True)
            kept = [model for model, is_excluded in pairs if not is_excluded]
            work.constrain(kept, events.get(choices.reference.name), study_period)
    if not groups.grid.dims:
        tree["records"] = records.build(choices, everyone)
    return assembled(_root(choices, period is not None), tree)
