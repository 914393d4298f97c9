"""Read the `model` argument: a name, a model with settings, or a pair of those."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xattrib._inputs.arguments import priors
from xattrib._inputs.arguments.priors import Prior
from xattrib._terms import settings
from xattrib._terms.models import MODELS, Model


def _check_shape_prior(model: "GEV | POT") -> None:
    if model.shape_prior is not None:
        prior = priors.checked(model.shape_prior, "shape_prior", of_shape=True)
        object.__setattr__(model, "shape_prior", prior)


@dataclass(frozen=True)
class GEV:
    """A GEV fit with a prior on its shape, to pass as ``model``.

    Parameters
    ----------
    shape_prior
        The mean and the standard deviation of a normal prior, each a number or a map. It acts on
        the estimate and on every method. ``(0, 0.2)`` is the KNMI Climate Explorer's "constrain
        the shape to ±0.4".

    Examples
    --------
    >>> held = xattrib.GEV(shape_prior=(0, 0.2))
    """

    __module__ = "xattrib"

    shape_prior: Prior | None = None

    def __post_init__(self) -> None:
        _check_shape_prior(self)


@dataclass(frozen=True)
class POT:
    """A peaks-over-threshold fit with settings of your own, to pass as ``model``.

    Parameters
    ----------
    quantile
        The level is this quantile of each sample, counted towards the tail: 0.8 with
        ``tail="lower"`` is the 20th percentile.
    level
        The level itself, in place of ``quantile``: a number, a string with units, or a map.
    per_block
        The values in one block, such as 365 for daily data and yearly probabilities.
    decluster
        Keep only the peak of each run of exceedances. This many values in a row that are not beyond
        the level end a run, and so do a missing value, a gap in time and the end of a member.
    shape_prior
        As for :class:`~xattrib.GEV`.
    exact
        Give a block the probability of ``per_block`` independent values, which with one value a
        block agrees with the count. The default is the paper's, which is lower for common events.
        It does not go with ``decluster``.

    Examples
    --------
    >>> summer_days = xattrib.POT(quantile=0.95, per_block=92, decluster=3)
    """

    __module__ = "xattrib"

    quantile: float = 0.9
    level: float | str | xr.DataArray | None = None
    per_block: float = 1
    decluster: int | None = None
    shape_prior: Prior | None = None
    exact: bool = False

    def __post_init__(self) -> None:
        _check_shape_prior(self)
        object.__setattr__(self, "quantile", settings.fraction(self.quantile, "quantile", 0.9))
        if not isinstance(self.level, numbers.Real | str | xr.DataArray | None):
            raise TypeError(
                "level must be a number, a string such as '30 degC' or a DataArray, "
                f"not {self.level!r}."
            )
        if isinstance(self.per_block, bool) or not isinstance(self.per_block, numbers.Real):
            raise TypeError(f"per_block must be a number, such as 365, not {self.per_block!r}.")
        if not 1 <= self.per_block < float("inf"):
            raise ValueError(f"per_block must be 1 or more, such as 365, not {self.per_block!r}.")
        if self.decluster is not None:
            object.__setattr__(self, "decluster", settings.whole(self.decluster, "decluster", 1))
        object.__setattr__(self, "exact", settings.switch(self.exact, "exact"))
        if self.exact and self.decluster is not None:
            raise ValueError(
                "exact=True takes a block's values to be independent, and decluster is for values "
                "that are not. Leave out one of them."
            )


OneModel = str | GEV | POT
ModelArgument = OneModel | Sequence[OneModel]


@dataclass(frozen=True)
class ChosenModel:
    """A model with the settings that the user gave it."""

    row: Model
    pot: POT | None = None
    shape_prior: Prior | None = None

    @property
    def fitted(self) -> bool:
        return not self.row.counted

    @property
    def per_block(self) -> float:
        return self.pot.per_block if self.pot else 1

    @property
    def exact(self) -> bool:
        return self.pot is not None and self.pot.exact

    @property
    def allows_dependence(self) -> bool:
        return self.pot is not None and (self.pot.per_block != 1 or self.pot.decluster is not None)


def choose_model(model: Any) -> ChosenModel:
    if isinstance(model, POT):
        return ChosenModel(MODELS["pot"], model, model.shape_prior)
    if isinstance(model, GEV):
        return ChosenModel(MODELS["gev"], None, model.shape_prior)
    forms = f"{', '.join(map(repr, MODELS))}, an xattrib.GEV(...) or an xattrib.POT(...)"
    if not isinstance(model, str):
        raise TypeError(f"model must be one of {forms}, not {model!r}.")
    if (row := MODELS.get(model.lower())) is None:
        raise ValueError(f"There is no model {model!r}. Use one of {forms}.")
    return ChosenModel(row, POT() if row.of_peaks else None)


def choose_trend_model(model: Any) -> ChosenModel:
    if isinstance(model, GEV | POT):
        return choose_model(model)
    name = model.lower() if isinstance(model, str) else model
    rows = sorted((row for row in MODELS.values() if row.trends), key=_usual_first)
    return choose_model(settings.choice(name, "The model of a trend", [row.name for row in rows]))


def _usual_first(row: Model) -> tuple[bool, bool]:
    return not row.has_shape, row.unbiased


def choose_pair(model: Any) -> tuple[ChosenModel, ChosenModel]:
    """The factual and the counterfactual model."""
    if not isinstance(model, list | tuple):
        return choose_model(model), choose_model(model)
    if len(model) != 2:
        raise ValueError(
            f"model has {len(model)} entries. Give one model, or a (factual, counterfactual) pair."
        )
    first, second = map(choose_model, model)
    if first.per_block != second.per_block:
        raise ValueError(
            f"The factual model has blocks of {first.per_block} values and the counterfactual one "
            f"of {second.per_block}, so their probabilities are not for the same span of time. "
            "Give both the same per_block, or take block maxima of both ensembles first."
        )
    return first, second


def model_settings(models: Sequence[ChosenModel]) -> dict[str, Any]:
    """The settings to record in a result: one value where the models agree, or else one each."""
    by_name: dict[str, list[Any]] = {"model": [model.row.name for model in models]}
    if any(model.shape_prior for model in models):
        labels = dict.fromkeys(priors.label(model.shape_prior) for model in models)
        by_name["shape_prior"] = [" ".join(labels)]  # their brackets keep two priors apart
    for pot in (model.pot for model in models if model.pot):
        level = "DataArray" if isinstance(pot.level, xr.DataArray) else pot.level
        recorded: dict[str, Any] = {"quantile": pot.quantile} if level is None else {"level": level}
        recorded |= {"per_block": pot.per_block, "decluster": pot.decluster}
        if any(model.exact for model in models):
            recorded["exact"] = pot.exact
        for name, value in recorded.items():
            by_name.setdefault(f"pot_{name}", []).append(value)
    return {
        name: values[0] if len(set(values)) == 1 else values for name, values in by_name.items()
    }
