"""A study's sentences, by subject, for one place or for a map."""

from typing import NamedTuple

from xattrib._results._text.study import caveats, cells, further, place
from xattrib._results._text.study.assumptions import assumptions
from xattrib._results.tree import Study


class Findings(NamedTuple):
    """A study's sentences, in the order of its summary."""

    past: list[str]
    basis: list[str]
    rarity: list[str]
    further_counterfactuals: list[str]
    future: list[str]
    further_futures: list[str]
    constrained: list[str]
    assumptions: list[str]
    caveats: list[str]


def findings(study: Study) -> Findings:
    words = cells if study.cells else place
    return Findings(
        words.past(study),
        words.basis(study),
        words.rarity(study),
        further.counterfactuals(study),
        words.future(study),
        further.futures(study),
        words.constrained(study),
        assumptions(study),
        words.caveats(study, caveats.of_study(study)),
    )
