"""Whether a model suits the values that it is fitted to."""

from typing import Any

import xarray as xr

from xattrib._apply.cells import map_cells
from xattrib._fitting import planning
from xattrib._fitting.tasks.diagnostics import Diagnostics
from xattrib._inputs.arguments.models import OneModel, choose_model, model_settings
from xattrib._inputs.dims import DimArgument
from xattrib._inputs.time import autocorrelation, blocks
from xattrib._results import building
from xattrib._terms import settings


def task_of(plan: planning.Plan) -> Diagnostics:
    (record,), (side,) = plan.ensembles.sides, plan.sides
    return Diagnostics(side, autocorrelation.find(record, plan.inputs[side.name("values")].core))


def of_plan(plan: planning.Plan, used: dict[str, Any]) -> xr.Dataset:
    """`used` has the settings of the fit, whose priors play no part here."""
    task = task_of(plan)
    variables = map_cells(task, plan.inputs, task.outputs(), plan.cells)
    used = {name: value for name, value in used.items() if not name.endswith("_prior")}
    return building.build(variables, plan.ensembles.grid, used)


def plain_plan(
    data: xr.DataArray, model: OneModel, dim: DimArgument, tail: str
) -> tuple[planning.Plan, dict[str, Any]]:
    """The fit without covariates, and its settings."""
    chosen = choose_model(model)
    if not chosen.fitted:
        raise ValueError(
            "model='binomial' only counts, so it has no distribution to check. Name a fitted "
            "model, such as 'gev' or 'normal'."
        )
    prepared = planning.prepare({"data": data}, dim, [chosen])
    used = {**model_settings([chosen]), **blocks.settings(prepared, chosen.per_block), "tail": tail}
    return planning.plan(prepared, [chosen], settings.event(tail)), used


def diagnostics(
    data: xr.DataArray, model: OneModel, *, dim: DimArgument = None, tail: str = "upper"
) -> xr.Dataset:
    """Test in each cell whether a model suits the values, and whether they are independent.

    A small p-value speaks against the model. Where it is right, each is under 0.05 in about 5% of
    the cells. The fit is tested without its priors, and tied values are first spread over the
    interval that they were rounded from. For a trend, use :meth:`Trend.diagnostics`.

    Parameters
    ----------
    model, dim, tail
        As for :func:`fit`.

    Returns
    -------
    xarray.Dataset
        ``fit_p_value``, of the Anderson-Darling test of the distribution, with ``n`` and
        ``status``. If the sample lies along time, also ``autocorrelation`` from one step to the
        next within members, and ``autocorrelation_p_value``, which tests for a positive one.
        ``"pot"`` is tested on its ``n_peaks`` peaks, and on each with the next.

    Examples
    --------
    >>> skewed = xr.DataArray(np.geomspace(1, 1000, 60), dims="member")
    >>> bool(skewed.attrib.diagnostics("normal").fit_p_value < 0.01)
    True
    """
    return of_plan(*plain_plan(data, model, dim, tail))
