"""The series of a study of one place, from which a stored study can be fitted and drawn again.

A trend of peaks keeps only what its fit depends on: each year's peaks, its level, and its number of
valid values. Its `value` is the year's most extreme one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._apply.cells import arranged
from xattrib._fitting import trend_plans
from xattrib._fitting.trend_fit import TrendFit, fit_trend
from xattrib._inputs import conventions, units
from xattrib._inputs.arguments import covariates
from xattrib._inputs.arguments.models import GEV, POT, OneModel
from xattrib._results import storage
from xattrib._study import groups
from xattrib._study.choices import Choices, Climate
from xattrib._study.groups import DIM
from xattrib._study.sources import Source

_MEMBER = "member"  # along which the values of one year lie, if a source has several
_RANK = "rank"  # along which the peaks of one year lie, from the most extreme
_COVARIATE = covariates.DIM


def _flat(source: Source, variable: xr.Variable) -> np.ndarray:
    sample = source.record.sample
    shape = [source.record.array.sizes[dim] for dim in sample]
    return np.broadcast_to(arranged(variable, sample), shape).ravel().astype(float)


def _of_peaks(source: Source, steps: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each year of each member, and its peaks as `[row, rank]`."""
    peaks, levels = trend_plans.peaks_and_levels(source.fit.plan)
    array, sign = source.record.array, source.design.sign
    members = {
        f"{_MEMBER} {dim}": _flat(source, xr.Variable([dim], np.arange(array.sizes[dim])))
        for dim in conventions.ensemble_dims(array)
        if dim in source.record.sample
    }
    steps = steps.assign(**members, level=_flat(source, levels))
    shared = [name for name in steps if name != "value"]
    steps = steps.assign(value=sign * steps["value"], peak=sign * _flat(source, peaks))
    if steps["value"].notna().any():
        steps = steps.dropna(subset="value")
    steps = steps.sort_values("peak", ascending=False, ignore_index=True)
    by_year = steps.groupby(shared, dropna=False)
    rows = by_year["value"].agg(value="max", n_values="count").reset_index()
    ranked = np.full((len(rows), by_year["peak"].count().max()), np.nan)
    is_peak = steps["peak"].notna()
    ranked[by_year.ngroup()[is_peak], by_year.cumcount()[is_peak]] = steps["peak"][is_peak]
    return rows.assign(value=sign * rows["value"]), sign * ranked


def _series(source: Source, reference: Source, years: np.ndarray) -> xr.Dataset:
    """One source's variables by year and member, in the reference's units."""
    columns = {"year": source.years, "value": source.masked_values()}
    held = [f"{_COVARIATE} {name}" for name in reference.covariates]
    for label, name in zip(held, reference.covariates, strict=True):
        columns[label] = source.covariates[name].variable
    rows = pd.DataFrame({name: _flat(source, column) for name, column in columns.items()})
    peaks = None
    if source.design.model.of_peaks:
        rows, peaks = _of_peaks(source, rows)
    dated = rows["year"].notna().to_numpy()
    rows = rows[dated]
    place = np.searchsorted(years, rows["year"]), rows.groupby("year").cumcount().to_numpy()
    convert = groups.conversion(source, reference, "value").of_array

    def laid_out(values: np.ndarray, *others: str) -> xr.Variable:
        table = np.full((len(years), place[1].max() + 1, *values.shape[1:]), np.nan)
        table[place] = values
        return xr.Variable(("year", _MEMBER, *others), table)

    variables = {
        "value": laid_out(convert(rows["value"].to_numpy())),
        "covariate_value": laid_out(rows[held].to_numpy(), _COVARIATE).transpose(_COVARIATE, ...),
    }
    if peaks is not None:
        variables |= {
            "peak": laid_out(convert(peaks[dated]), _RANK),
            "level": laid_out(convert(rows["level"].to_numpy())),
            "n_values": laid_out(rows["n_values"].to_numpy()),
            "per_block": xr.Variable((), float(source.design.per_block)),
        }
    return xr.Dataset(variables)


def _stacked(series: Sequence[xr.Dataset], name: str, attrs: dict[str, str]) -> xr.Variable:
    """Along the sources, with NaN for what one lacks."""
    held = {number: each.variables[name] for number, each in enumerate(series) if name in each}
    dims = next(iter(held.values())).dims
    shape = [max(each.sizes.get(dim, 1) for each in series) for dim in dims]
    table = np.full((len(series), *shape), np.nan)
    for number, variable in held.items():
        corner: tuple[Any, ...] = (number, *map(slice, variable.shape))
        table[corner] = variable.values
    return xr.Variable((DIM, *dims), table, attrs)


def _prior(source: Source, name: str) -> np.ndarray:
    plan = source.fit.plan
    operand = plan.inputs.get(plan.sides[0].name(name))
    return np.full(2, np.nan) if operand is None else operand.variable.data


def _priors(choices: Choices, sources: Sequence[Source]) -> dict[str, xr.Variable]:
    shapes = np.stack([_prior(source, "shape prior") for source in sources])
    responses = []
    for source in sources:
        given = np.stack([_prior(source, f"prior on {c}") for c in choices.reference.covariates])
        responses.append(groups.conversion(source, choices.reference, "response").of_array(given))
    variables = {}
    for column, (part, word) in enumerate({"mean": "mean", "sd": "standard deviation"}.items()):
        variables[f"shape_prior_{part}"] = xr.Variable(
            DIM, shapes[:, column], {"long_name": f"{word} of the prior on the shape"}
        )
        variables[f"response_prior_{part}"] = xr.Variable(
            (DIM, _COVARIATE),
            np.stack(responses)[..., column],
            {"long_name": f"{word} of the prior on the response"},
        )
    return variables


def build(choices: Choices, sources: Sequence[Source]) -> xr.Dataset:
    reference, names = choices.reference, list(choices.reference.covariates)
    every_year = np.concatenate([source.years.values for source in sources])
    years = np.arange(int(np.nanmin(every_year)), int(np.nanmax(every_year)) + 1)
    series = []
    for source in sources:
        with source.named_in_messages():
            series.append(_series(source, reference, years))

    record, difference = reference.record, reference.fit.ensembles.difference
    long_name = str(record.array.attrs.get("long_name") or record.array.name or "value")
    described = {"long_name": long_name, **units.attributes(record.units, difference)}
    today = np.array([list(choices.today(source).values()) for source in sources], float)
    variables = {
        "value": _stacked(series, "value", described),
        "covariate_value": _stacked(series, "covariate_value", {"long_name": "covariate"}),
        "today": xr.Variable(
            (DIM, _COVARIATE), today, {"long_name": "covariate in the event's year"}
        ),
        **_priors(choices, sources),
    }
    if any(source.design.model.of_peaks for source in sources):
        of_peaks = {
            "peak": described | {"long_name": "peak"},
            "level": described | {"long_name": "level of the peaks"},
            "n_values": {"long_name": "valid values"},
            "per_block": {"long_name": "values in a block"},
        }
        variables |= {name: _stacked(series, name, attrs) for name, attrs in of_peaks.items()}
    moving = [[name in s.fit.attrs.get("scale_covariates", ()) for name in names] for s in sources]
    if np.any(moving):
        variables["moves_scale"] = xr.Variable(
            (DIM, _COVARIATE), np.array(moving, np.int8), {"long_name": "1 for a scale covariate"}
        )
    if any(source.design.exact for source in sources):
        is_exact = np.array([source.design.exact for source in sources], np.int8)
        variables["exact"] = xr.Variable(
            DIM, is_exact, {"long_name": "1 for exact blocks of peaks"}
        )
    stated = [
        units.units_of(covariate.series) or "unknown" for covariate in reference.covariates.values()
    ]
    coords = {
        **groups.source_labels(sources),
        "group": (DIM, np.array([source.role for source in sources], object)),
        "year": ("year", years, {"long_name": "year"}),
        _COVARIATE: np.array(names, object),
        "covariate_units": (_COVARIATE, np.array(stated, object)),
    }
    result = storage.dataset(
        variables, coords, {k: reference.fit.attrs[k] for k in ("form", "tail")}
    )
    return result if result.sizes[_MEMBER] > 1 else result.isel({_MEMBER: 0})


def _with_peaks(source: xr.Dataset) -> xr.DataArray:
    """Values that give the same fit: each year's peaks, and its other valid values at its level."""
    size = max(int(source["n_values"].fillna(0).max()), source.sizes[_RANK])
    peaks = source["peak"].pad({_RANK: (0, size - source.sizes[_RANK])})
    is_valid = xr.DataArray(np.arange(size), dims=_RANK) < source["n_values"]
    values = peaks.fillna(source["level"]).where(is_valid).reset_coords(drop=True)
    return values.rename("value").assign_attrs(source["value"].attrs)


def refit(records: xr.Dataset, position: int) -> tuple[TrendFit, Climate]:
    """The trend of the source at this position, with all its years, and its climate today."""
    source = records.isel({DIM: position}).compute()
    present = source["value"].notnull()
    for dim in present.dims:
        kept = np.flatnonzero(present.any([other for other in present.dims if other != dim]))
        source = source.isel({dim: kept}) if kept.size else source
    source = source.squeeze(_MEMBER) if source.sizes.get(_MEMBER) == 1 else source
    columns, today, response_priors = {}, {}, {}
    for number, name in enumerate(map(str, source[_COVARIATE].values)):
        column = source.isel({_COVARIATE: number})
        stated = str(column["covariate_units"].item())
        columns[name] = column["covariate_value"].reset_coords(drop=True)
        columns[name].attrs = {} if stated == "unknown" else {"units": stated}
        today[name] = column["today"].item()
        if column["response_prior_sd"].notnull():
            response_priors[name] = tuple(
                column[f"response_prior_{p}"].item() for p in ("mean", "sd")
            )
    model: OneModel = str(source["distribution"].item())
    data, shape_prior = source["value"].reset_coords(drop=True), None
    used = {name: records.attrs[name] for name in ("form", "tail")}
    if source["shape_prior_sd"].notnull():
        shape_prior = source["shape_prior_mean"].item(), source["shape_prior_sd"].item()
        model = GEV(shape_prior)
    if "per_block" in source and source["per_block"].notnull():
        level, per_block = source["level"].reset_coords(drop=True), source["per_block"].item()
        data = _with_peaks(source)
        exact, used["dim"] = bool(source.get("exact", False)), data.dims
        model = POT(level=level, per_block=per_block, shape_prior=shape_prior, exact=exact)
    if "moves_scale" in source:
        used["scale_covariates"] = np.array(list(columns))[source["moves_scale"] == 1].tolist()
    return fit_trend(data, columns, model, response_prior=response_priors, **used), today
