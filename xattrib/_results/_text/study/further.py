"""A short line for each counterfactual and each future beyond the first, at a place or on a map."""

from xattrib._results._text import synthesis
from xattrib._results._text.study import cells, place, words
from xattrib._results.tree import COUNTERFACTUAL, FUTURE_WARMING, Study


def _others(study: Study, name: str) -> list[Study]:
    """The study for each further climate of "past" or "future"."""
    if name == "past":
        dim, climates = COUNTERFACTUAL, list(study.counterfactuals.values())
    else:
        dim, climates = FUTURE_WARMING, list(study.futures.values())
    return [other for other in climates if other.attrs[dim] != study.attrs[dim]]


def _in_short(study: Study, name: str) -> str:
    return (cells if study.cells else place).in_short(study, name)


def _whose_method(study: Study, name: str, told: list[tuple[Study, str]]) -> str:
    """What a joint ratio is, if these lines are the first to quote one."""
    is_quoted = any(other.leads_with_joint(name) for other in _others(study, name))
    if not is_quoted or any(each.leads_with_joint(group) for each, group in told):
        return ""
    return f"a joint risk ratio comes from {synthesis.JOINT}"


def counterfactuals(study: Study) -> list[str]:
    clauses = []
    for other in _others(study, "past"):
        climate = f'{words.cooler(other)} ("{other.attrs[COUNTERFACTUAL]}")'
        if not words.is_about_warming(other):
            climate += ", which says nothing about warming"
        clauses.append(f"against {climate}, the study gives {_in_short(other, 'past')}")
    return words.sentences([*clauses, _whose_method(study, "past", [(study, "past")])])


def futures(study: Study) -> list[str]:
    if "future" not in study or not study.n_selected.any():
        return []
    clauses = [
        f"for {words.warmer(other)}, the models give {_in_short(other, 'future')}"
        for other in _others(study, "future")
    ]
    told = [(each, "past") for each in (study, *_others(study, "past"))] + [(study, "future")]
    return words.sentences([*clauses, _whose_method(study, "future", told)])
