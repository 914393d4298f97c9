"""Pair the values of two records, year by year and member by member."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xattrib._inputs.arguments.covariates import Covariate
from xattrib._inputs.ensembles import Ensemble
from xattrib._inputs.space.grids import Grid
from xattrib._inputs.time import times, years
from xattrib._terms.compounds import FEWEST_YEARS


def _years(records: Sequence[Ensemble]) -> list[np.ndarray]:
    """Each record's years. Records without labels pair in order, if they are equally long."""
    by_record = []
    for record in records:
        if not times.is_time(record.array, record.sample[0]):
            raise ValueError(
                f"A compound pairs its records by year, but the sample of {record.role} lies along "
                f"{list(record.sample)}. Name its years, with .rename({record.sample[0]}='year')."
            )
        by_record.append(times.years(record.array, record.sample[0]))
    sizes = {record.array.sizes[record.sample[0]] for record in records}
    if all(each is None for each in by_record) and len(sizes) == 1:
        return [np.arange(sizes.pop())] * 2
    for record, labels in zip(records, by_record, strict=True):
        if labels is None or not np.isfinite(labels).all():
            raise ValueError(
                f"A compound pairs its records by year, and {record.role} lacks labels of years. "
                f"Give them, as with .assign_coords({record.sample[0]}=years)."
            )
        if not years.are_distinct(labels):
            raise ValueError(
                f"A compound needs one value a year, and {record.role} has several. Reduce it "
                "first, as with .attrib.yearly('max'), and fit that."
            )
    return [np.asarray(labels) for labels in by_record]


def _flat_positions(records: Sequence[Ensemble]) -> list[np.ndarray]:
    """`[step, member]` of each record's sample, with the members in the first one's order."""
    pooled = [record.sample[1:] for record in records]
    if set(pooled[0]) != set(pooled[1]):
        raise ValueError(
            f"A compound pairs the values of the same year and member, but beside time, first "
            f"pools {list(pooled[0])} and second {list(pooled[1])}. Give both the same members, "
            "under one name."
        )
    members, by_record = Grid(), []
    for record in records:
        others = tuple(dim for dim in record.array.dims if dim not in pooled[0])
        order = members.add(record.array, record.role, others)
        shape = [record.array.sizes[dim] for dim in record.sample]
        flat = xr.Variable(record.sample, np.arange(record.size).reshape(shape)).isel(order)
        by_record.append(flat.transpose(record.sample[0], *pooled[0]).values.reshape(shape[0], -1))
    return by_record


def positions(records: Sequence[Ensemble]) -> tuple[np.ndarray, ...]:
    """Where each flat sample keeps `[year, member]`, or -1. The years are those of either."""
    labels = _years(records)
    if (shared := np.intersect1d(labels[0], labels[1]).size) < FEWEST_YEARS:
        spans = " and ".join(f"{each.min():.0f} to {each.max():.0f}" for each in labels)
        raise ValueError(
            f"The records share {shared} years ({spans}), and a copula needs at least "
            f"{FEWEST_YEARS}. Use records that overlap for longer."
        )
    every, by_record = np.union1d(*labels), []
    for own, flat in zip(labels, _flat_positions(records), strict=True):
        by_record.append(np.full((every.size, flat.shape[1]), -1))
        by_record[-1][np.searchsorted(every, own)] = flat
    return tuple(by_record)


def paired(record: Ensemble, variable: xr.Variable, where: np.ndarray) -> np.ndarray:
    """A variable that lies along the record's sample alone, at these positions."""
    flat = variable.set_dims({dim: record.array.sizes[dim] for dim in record.sample}).values.ravel()
    return np.where(where < 0, np.nan, flat[where])


def covariates(
    records: Sequence[Ensemble], own: Sequence[Sequence[Covariate]], where: Sequence[np.ndarray]
) -> tuple[Covariate, ...]:
    """The covariates of both records.

    One name takes one value in a climate, so it must stand for one series.
    """
    by_name = {covariate.name: covariate for covariate in own[0]}
    for second in own[1]:
        first = by_name.setdefault(second.name, second)
        sides = list(zip(records, (first.variable, second.variable), where, strict=True))
        if first is second or any(set(v.dims) - set(record.sample) for record, v, _ in sides):
            continue
        in_first, in_second = (paired(*side) for side in sides)
        if (abs(in_first - in_second) > 1e-4 * (np.nanmax(in_first) - np.nanmin(in_first))).any():
            raise ValueError(
                f"Both trends have a covariate {first.name!r}, but with different values, so one "
                "number cannot set the climate of both. Fit both to the same series, or give each "
                "its own name."
            )
    return tuple(by_name.values())
