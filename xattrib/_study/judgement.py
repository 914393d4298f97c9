"""The analyst's own judgement of the models: grades, and those to include or to exclude."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._study.groups import DIM
from xattrib._terms.verdicts import ANALYST_GRADES, GRADES, NOT_GRADED

CRITERION = "criterion"


@dataclass(frozen=True)
class Judgement:
    included: xr.Variable
    excluded: xr.Variable
    grades: xr.Variable | None  # along criteria and models
    coords: dict[str, xr.Variable]  # the criteria and the reasons, where there are any


def _check_known(names: Any, argument: str, models: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in models]:
        raise ValueError(
            f"{argument} names {unknown[0]!r}, which is no simulated source. Choose from {models}."
        )


def _reasons(given: Any, argument: str, models: Sequence[str]) -> dict[str, str]:
    """The models that `include` or `exclude` names, each with its reason or with none."""
    names = [given] if isinstance(given, str) else list(given)
    _check_known(names, argument, models)
    reasons = given if isinstance(given, Mapping) else {}
    return {name: reasons[name] if isinstance(reasons.get(name), str) else "" for name in names}


def _by_criterion(grades: Any) -> Mapping[Any, Any]:
    if isinstance(grades, pd.DataFrame):
        if not (grades.index.is_unique and grades.columns.is_unique):
            raise ValueError("grades repeats a model or a criterion. Give each one row or column.")
        return grades.to_dict()
    is_nested = isinstance(grades, Mapping) and all(
        isinstance(column, Mapping | pd.Series) for column in grades.values()
    )
    if not is_nested:
        raise TypeError(
            "grades must map each criterion to the models' grades, as in {'seasonal cycle': "
            "{'A': 'good', 'B': 'bad'}}, or be a DataFrame with a row for each model."
        )
    return grades


def _number(grade: Any, where: str) -> int:
    """A grade's number. An empty cell of a table is no grade."""
    word = grade.strip().lower() if isinstance(grade, str) else None
    if word == "" or (pd.api.types.is_scalar(grade) and pd.isna(grade)):
        return NOT_GRADED
    if word not in GRADES:
        raise ValueError(f"{where} is {grade!r}. A grade is 'good', 'reasonable' or 'bad'.")
    return ANALYST_GRADES.index(word)


def _grades(by_criterion: Mapping[Any, Any], models: Sequence[str]) -> xr.Variable:
    table = np.full((len(by_criterion), len(models)), NOT_GRADED)
    for row, (criterion, column) in zip(table, by_criterion.items(), strict=True):
        _check_known(column.keys(), f"grades[{criterion!r}]", models)
        for name, grade in column.items():
            row[models.index(name)] = _number(grade, f"grades[{criterion!r}][{name!r}]")
    return xr.Variable((CRITERION, DIM), table)


def read(grades: Any, include: Any, exclude: Any, models: Sequence[str]) -> Judgement:
    """Check the arguments of `xattrib.study` that have these names."""
    included, excluded = _reasons(include, "include", models), _reasons(exclude, "exclude", models)
    if both := [name for name in included if name in excluded]:
        raise ValueError(f"simulated[{both[0]!r}] is in both include and exclude. Keep it in one.")
    coords, table = {}, None
    if any((reasons := included | excluded).values()):
        words = np.array([reasons.get(name, "") for name in models], object)
        coords["reason"] = xr.Variable(DIM, words, {"long_name": "reason to include or exclude"})
    if grades is not None and (by_criterion := _by_criterion(grades)):
        table, criteria = _grades(by_criterion, models), np.array([*map(str, by_criterion)], object)
        coords[CRITERION] = xr.Variable(CRITERION, criteria, {"long_name": "analyst's criterion"})
    marks = (np.array([name in chosen for name in models], bool) for chosen in (included, excluded))
    first, second = (xr.Variable(DIM, each) for each in marks)
    return Judgement(first, second, table, coords)
