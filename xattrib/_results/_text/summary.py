"""A result in words: a paragraph for each question that it answers."""

import itertools
import math
import textwrap
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xattrib._inputs.arguments import covariates
from xattrib._results import averages, reading, tree
from xattrib._results._text import (
    diagnostics,
    evaluation,
    parameters,
    phrases,
    posterior,
    typesetting,
)
from xattrib._results._text.cell_counts import census
from xattrib._results._text.statement import statement
from xattrib._results._text.study.findings import findings
from xattrib._terms.quantities import METHOD_DIM, RETURN_LEVEL, Quantity

_WIDTH = 88
_MOST_PARAGRAPHS = 40  # beyond this many questions, they are counted like cells
_ON_AGAINST = (
    "The counterfactual climate is that of another, independent fit. So the two climates can "
    "differ even where their covariates have the same values."
)


class _Text(str):
    """A string that a prompt or a notebook shows with its line breaks."""

    def __repr__(self) -> str:
        return str.__str__(self)


def _paragraph_dims(result: xr.Dataset, joined: list[Hashable]) -> list[Hashable]:
    """The dimensions whose entries get a paragraph apiece."""
    candidates = (*joined, *reading.question_dims(result))
    dims = [dim for dim, size in result.sizes.items() if dim in candidates and size > 1]
    if reading.is_parameters(result):  # there, each covariate gets a line
        dims = [dim for dim in dims if dim != covariates.DIM]
    if math.prod(result.sizes[dim] for dim in dims) > _MOST_PARAGRAPHS:
        return [dim for dim in dims if dim == METHOD_DIM]
    return dims


def _heading(
    result: xr.Dataset,
    part: xr.Dataset,
    position: Mapping[Hashable, int],
    quantity: Quantity | None,
) -> str:
    """The labels of this part of the result that its sentences do not mention."""
    mentioned = {
        METHOD_DIM: True,
        "threshold": phrases.threshold(part) is not None,
        "period": quantity is not None and "1-in-" in phrases.subject(part, quantity),
    }
    labels = []
    for dim, index in position.items():
        if mentioned.get(str(dim)) or "climate" in result[dim].attrs:
            continue
        if dim in part.coords:
            labels.append(phrases.coordinate(part[dim]))
        else:
            labels.append(f"{dim} {index + 1} of {result.sizes[dim]}")
    return ", ".join(labels)


def _filled(text: str, **options: Any) -> str:
    """Wrapped, but never between a number and its degrees."""
    joined = text.replace(" °", "\N{NO-BREAK SPACE}°")
    lines = textwrap.fill(joined, _WIDTH, break_on_hyphens=False, **options)
    return lines.replace("\N{NO-BREAK SPACE}°", " °")


def _wrapped(line: str) -> str:
    indent = " " * 12 if line.startswith(" ") else ""
    return _filled(line, subsequent_indent=indent)


def _paragraph(
    result: xr.Dataset, position: Mapping[Hashable, int], quantity: Quantity | None
) -> str:
    part = result.isel(position)
    if METHOD_DIM in position and not reading.is_posterior(part):
        part = part.drop_vars(reading.PREDICTIVE, errors="ignore")  # the posterior's part has them
    if diagnostics.is_diagnostics(part):
        lines = diagnostics.describe(part)
    elif quantity is None:
        lines = parameters.describe(part)
    elif math.prod(part.sizes.values()) == 1:
        lines = statement(part, quantity)
    else:
        lines = census(part, quantity)
    if heading := _heading(result, part, position, quantity):
        lines.insert(0, f"{heading}:")
    return "\n".join(map(_wrapped, lines))


def _without_absent_group(result: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """A synthesis of one group is told once, with a sentence that says so."""
    is_combined = np.ravel(result.coords.get("synthesis", "")).tolist() == ["combined"]
    group = result.attrs.get("only_group") if is_combined else reading.lone_group(result)
    if group is None:
        return result, []
    sentence = f"There are only {group} sources, so the combination is the same as their result."
    if is_combined:
        return result, [sentence]
    return result.isel(synthesis=list(result["synthesis"].values).index(group)), [sentence]


def _of_a_study(study: xr.DataTree) -> str:
    text = " ".join(itertools.chain(*findings(tree.read(study, "summary"))))
    return _filled(text, break_long_words=False)


def summary(result: xr.Dataset | xr.DataTree) -> str:
    """A statement for one cell, or for a map how many cells rose, fell or are flagged.

    Each threshold, period and method gets its own paragraph. The parameters of a fit get a line
    each, and so do its diagnostics and the models of an evaluation. A lazy result is computed.
    A result that was averaged or interpolated over cells has no interval, and its summary says so.

    A :func:`study` gets one paragraph to quote: its findings, and then its caveats, such as what
    was filled, dropped or excluded.

    Examples
    --------
    >>> xattrib.risk_ratio_from_counts(43, 400, 0, 400).attrib.summary()
    The event is at least 16 times as likely in the factual climate as in the counterfactual
    (90% interval 16 to infinity; Koopman, counts).
      Flag no_counterfactual_events: the counterfactual probability is estimated as 0.
    """
    result = tree.unwrapped(result)
    text = _of_a_study(result) if isinstance(result, xr.DataTree) else _of_a_result(result)
    return _Text(typesetting.printable(text))


def _of_a_result(result: xr.Dataset) -> str:
    if evaluation.is_evaluation(result):
        if averages.is_averaged(result := result.compute()):
            return _wrapped(averages.describe(result, None))
        return "\n".join(map(_wrapped, [*evaluation.describe(result), *posterior.priors(result)]))
    if diagnostics.is_diagnostics(result):
        quantity, names = None, list(diagnostics.VARIABLES)
    else:
        quantity = None if reading.is_parameters(result) else reading.quantity(result, "summary")
        names = [*(quantity.variables if quantity else parameters.VARIABLES), *reading.SUPPORTING]
    if quantity and reading.is_synthesis(result):
        names += ["n_sources", f"{quantity.name}_n_sources", f"{quantity.name}_n_filled"]
    if reading.period_climates(result):
        names += [RETURN_LEVEL.name, "period"]
    names.append("return_period")  # which tells whether cells were averaged
    result = result[[name for name in dict.fromkeys(names) if name in result.data_vars]].compute()
    if averages.is_averaged(result):
        return _wrapped(averages.describe(result, quantity))
    result, on_groups = _without_absent_group(result)
    joined = reading.joined_along(result)
    dims = _paragraph_dims(result, joined)
    paragraphs = []
    for indices in itertools.product(*(range(result.sizes[dim]) for dim in dims)):
        position = dict(zip(dims, indices, strict=True))
        paragraphs.append(_paragraph(result, position, quantity))
    paragraphs += map(_wrapped, on_groups)
    if reading.is_against(result):
        paragraphs.append(_wrapped(_ON_AGAINST))
    if priors := posterior.priors(result):
        if joined:  # no way of joining drops a setting that only some results have
            priors.append("That may hold for only some of the results.")
        paragraphs.append(_wrapped(" ".join(priors)))
    if joined and {"model", "copula"} & set(result.attrs):
        caution = (
            f"If results were joined along {joined[0]!r}, the settings named here are the "
            "first one's. Where they differ, join with combine_attrs='drop_conflicts'."
        )
        paragraphs.append(textwrap.fill(caution, _WIDTH))
    return "\n\n".join(paragraphs)
