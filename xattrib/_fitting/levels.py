"""What return levels and their changes share."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._fitting import planning
from xattrib._inputs import units
from xattrib._inputs.arguments import periods
from xattrib._inputs.arguments.models import ChosenModel, model_settings
from xattrib._inputs.ensembles import Ensembles
from xattrib._inputs.time import blocks
from xattrib._results import building
from xattrib._runtime.warnings import warn
from xattrib._terms import settings
from xattrib._terms.methods import (
    Methods,
)
from xattrib._terms.quantities import (
    Quantity,
)


def level_units(data: Ensembles, relative: bool = False) -> dict[str, dict[str, str]]:
    """The attributes of each result variable that is not a pure number."""
    level, change = (
        units.attributes(data.units, data.difference),
        units.attributes(data.units, True),
    )
    if not (data.difference or units.is_temperature(data.units)):
        change = level
    return {
        **dict.fromkeys(("return_level", "level", "location"), level),
        **dict.fromkeys(("return_level_factual", "return_level_counterfactual"), level),
        **dict.fromkeys(
            ("scale", "scale_stderr", "location_stderr", "slope", "slope_stderr"), change
        ),
        "intensity_change": {"units": "%"} if relative else change,
    }


def warn_if_beyond_sample(
    period: xr.Variable, data: Ensembles, models: Sequence[ChosenModel]
) -> None:
    counted = [
        ensemble for ensemble, model in zip(data.sides, models, strict=True) if not model.fitted
    ]
    if not counted or is_lazy(period):
        return
    smallest = min(counted, key=lambda ensemble: ensemble.size)
    longest = period.values.max(initial=0, where=np.isfinite(period.values))
    if longest > smallest.size:
        warn(
            f"A period of {longest:g} is longer than the sample of {smallest.role}, which has "
            f"{smallest.size} values, so counting gives no level for it. Fit a model, as with "
            "model='gev'."
        )


def at_periods(
    quantity: Quantity,
    prepared: Ensembles,
    models: Sequence[ChosenModel],
    period: periods.Period,
    methods: Methods,
    tail: str,
    confidence_level: float,
    quiet: bool = False,
) -> xr.Dataset:
    confidence = settings.confidence(confidence_level)
    plan = planning.plan(prepared, models, settings.event(tail))
    used = {"period": period.label, **model_settings(models)}
    used |= blocks.settings(prepared, models[0].per_block) | {"tail": tail}
    return building.build(
        plan.answer(planning.Question(quantity, period.variable, quiet=quiet), methods, confidence),
        prepared.grid,
        used | {"relative": quantity.quotient if quantity.compares else None},
        methods=methods,
        confidence=confidence,
        coords=period.coords,
        units=level_units(prepared, quantity.quotient),
    )
