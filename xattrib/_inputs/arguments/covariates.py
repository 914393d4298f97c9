"""Match covariates to a record, and read the climates that their values describe."""

import math
import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._inputs import conventions, labels, values
from xattrib._inputs.ensembles import Ensemble, check_free
from xattrib._inputs.missing import missing_markers
from xattrib._inputs.space.grids import Grid, Order
from xattrib._inputs.time import times, years
from xattrib._kernels.missing import cleaned
from xattrib._runtime.warnings import warn
from xattrib._terms import limits, settings
from xattrib._terms.quantities import METHOD_DIM

DIM = "covariate"
_RESERVED = (METHOD_DIM, "confidence_level", "threshold_first", "threshold_second")
_FAR = 5  # times a covariate's range, which is further than any warming level lies beyond it

CovariateArgument: TypeAlias = (
    xr.DataArray | xr.Dataset | pd.Series | pd.DataFrame | Mapping[str, xr.DataArray | pd.Series]
)
ClimateArgument = Mapping[str, Any] | xr.Dataset


@dataclass(frozen=True)
class Covariate:
    name: str
    variable: xr.Variable  # along the data's own sample, and along its grid if it has one
    order: Order
    attrs: dict[str, Any]
    series: xr.DataArray  # as it was given, with all its years, under the data's names


def _from_series(series: pd.Series, data: xr.DataArray, role: str) -> xr.DataArray:
    """A Series as a DataArray.

    Its index is time, unless it bears the name of one of the data's dimensions.
    """
    if not pd.api.types.is_numeric_dtype(series.dtype):
        raise TypeError(f"{role} holds values of type {series.dtype}. Pass only numeric columns.")
    numbers = pd.Series(series.to_numpy(float, na_value=np.nan), series.index)
    if series.index.nlevels > 1:
        return numbers.to_xarray().assign_attrs(series.attrs)
    dim = series.index.name if series.index.name in data.dims else "time"
    return xr.DataArray(
        numbers.to_numpy(), {dim: series.index.rename(dim)}, [dim], None, series.attrs
    )


def _named(argument: Any, data: xr.DataArray) -> dict[str, xr.DataArray]:
    if isinstance(argument, xr.DataArray | pd.Series) and argument.name is not None:
        argument = {argument.name: argument}
    if isinstance(argument, pd.DataFrame):
        if not argument.columns.is_unique:
            raise ValueError(
                f"covariates repeats a name among {list(argument.columns)}. Rename one."
            )
        argument = dict(argument.items())
    if isinstance(argument, xr.Dataset):
        bounds = {
            c.attrs.get("bounds") or c.encoding.get("bounds") for c in argument.coords.values()
        }
        argument = {name: array for name, array in argument.data_vars.items() if name not in bounds}
    if not isinstance(argument, Mapping):
        raise TypeError(
            "covariates must be a named DataArray or Series, a Dataset, a DataFrame or a mapping, "
            f"such as {{'gmst': gmst}}. This {type(argument).__name__} gives no name."
        )
    if not argument:
        raise ValueError("covariates is empty. Give one, or use .attrib.fit() for a fixed climate.")
    limits.COVARIATES.check(len(argument))
    arrays = {}
    for name, array in argument.items():
        role = f"covariate {name!r}"
        array = _from_series(array, data, role) if isinstance(array, pd.Series) else array
        arrays[str(name)] = values.check_array(array, role)
    return arrays


def time_dim(array: xr.DataArray) -> Hashable | None:
    return times.dimension(array)


def _same_steps(data: xr.DataArray, time: Hashable, array: xr.DataArray) -> np.ndarray | None:
    """Where the covariate keeps the data's steps, if it has just those."""
    if data.sizes[time] != array.sizes[time]:
        return None
    names = [times.coordinate(each, time) for each in (data, array)]
    if None in names:
        return np.arange(data.sizes[time])
    if times.levels(data, time) and times.levels(array, time):
        names = [time, time]
    return labels.positions(data.coords.variables[names[0]], array.coords.variables[names[1]])


def _steps(data: xr.DataArray, time: Hashable, array: xr.DataArray, role: str) -> np.ndarray:
    """Where the covariate keeps each of the data's steps, or -1 if it has none."""
    data_years, covariate_years = years.comparable([data, array], time)
    stacked = times.levels(array, time)  # its other levels must match too
    if data_years is not None and years.are_distinct(covariate_years) and not stacked:
        position_of = {year: i for i, year in enumerate(np.asarray(covariate_years).tolist())}
        return np.array([position_of.get(year, -1) for year in data_years.tolist()])
    if (same := _same_steps(data, time, array)) is not None:
        return same
    if covariate_years is not None and data_years is not None:
        raise ValueError(
            f"{role} has several values in one year, at other times than the data. Take its yearly "
            "means first, as with .attrib.yearly('mean')."
        )
    raise ValueError(
        f"The {array.sizes[time]} steps of {role} cannot be matched to the {data.sizes[time]} of "
        f"the data. Label both by year, as with .assign_coords({time}=years)."
    )


def _under_name(array: xr.DataArray, dim: Hashable, name: Hashable) -> xr.DataArray:
    """The array with a dimension renamed, and labelled by its years if it has any."""
    held = times.coordinate(array, dim)
    if times.names_years(name) and name in array.coords and array[name].dims == (dim,):
        held = name
    if held not in (None, dim) and not times.levels(array, dim):
        array = array.drop_vars([dim], errors="ignore").swap_dims({dim: held})
        dim = held
    return array if dim == name else array.drop_vars([name], errors="ignore").rename({dim: name})


def _renamed(record: Ensemble, array: xr.DataArray) -> xr.DataArray:
    """The covariate with the data's names for time and for the members."""
    array = array.drop_vars([name for name, coord in array.coords.items() if not coord.ndim])
    members = [conventions.ensemble_dims(each) for each in (array, record.array)]
    pairs = [(time_dim(array), time_dim(record.array))]
    if len(members[0]) == len(members[1]) == 1:
        pairs.append((members[0][0], members[1][0]))
    for covariate_dim, data_dim in pairs:
        if covariate_dim is None or data_dim is None:
            continue
        if covariate_dim not in record.array.dims and data_dim not in array.dims:
            array = _under_name(array, covariate_dim, data_dim)
    return array


def _has_data(record: Ensemble) -> xr.Variable | None:
    """Where in the sample any cell has a value, if that is known without computing."""
    if record.array.chunks is not None:
        return None
    data, first = record.array.variable, record.sample[0]
    cells = [dim for dim in data.dims if dim not in record.sample]
    by_step = []
    for step in range(data.sizes[first]):  # one at a time, to hold no mask of the whole record
        part = data.isel({first: slice(step, step + 1)})
        valid = ~np.isnan(cleaned(part.values, record.missing, np.float64))
        by_step.append(part.copy(data=valid).any(cells))
    return xr.Variable.concat(by_step, first)


def _refuse_gaps(record: Ensemble, gaps: xr.Variable, role: str) -> None:
    time = time_dim(record.array)
    if not gaps.values.any():
        return
    if (present := _has_data(record)) is not None:
        gaps = gaps & present
    elif time in gaps.dims:  # a single member's gap flags the cells in which it matters
        gaps = gaps.all([dim for dim in gaps.dims if dim != time])
    if not gaps.values.any():
        return
    along = time if time in gaps.dims else gaps.dims[0]
    steps = times.years(record.array, along)
    steps = record.array[along].values if steps is None else steps
    absent = np.unique(steps[gaps.any([dim for dim in gaps.dims if dim != along]).values])
    shown = ", ".join(map(str, absent[:6])) + (
        f" and {len(absent) - 6} more" if len(absent) > 6 else ""
    )
    unit = str(record.array[along].attrs.get("units"))
    epoch = (
        f" The data's {along!r} is read as {unit!r}: delete those units if they are out of date."
    )
    raise ValueError(
        f"{role} has no value for {shown} along {along!r}, which the data has. Extend the "
        f"covariate, or leave those out of the data, as with .sel({along}=slice(...))."
        + (epoch if " since " in unit else "")
    )


def _check_dims(record: Ensemble, array: xr.DataArray, role: str) -> None:
    """Name the cause if the covariate does not lie along the sample."""
    data, time, dated = record.array, time_dim(record.array), time_dim(array)
    if time is None and dated is not None and dated not in data.dims:
        raise ValueError(
            f"{role} varies along {dated!r}, but none of the data's dimensions {list(data.dims)} "
            "is known to be time. Rename the one that holds years, as with "
            f".rename({record.sample[-1]}='year')."
        )
    if array.ndim == 1 and array.dims[0] not in data.dims and array.size > 1:
        raise ValueError(
            f"{role} varies along {array.dims[0]!r}, which the data does not have. If that holds "
            f"the sample, use .rename({array.dims[0]}={time or record.sample[-1]!r})."
        )
    if not set(array.dims) & set(record.sample):
        raise ValueError(
            f"{role} is constant over the sample: it has the dimensions {list(array.dims)}, and "
            f"the sample lies along {list(record.sample)}. Give it a value for each of those."
        )
    for dim in set(array.dims) & set(record.sample) - {time, *conventions.ensemble_dims(data)}:
        if _same_steps(data, dim, array) is None:
            data_span, covariate_span = (labels.span(each[dim].variable) for each in (data, array))
            raise ValueError(
                f"{dim!r} differs: the data has {data_span}, and {role} has {covariate_span}. If "
                f"these are years, use .rename({dim}='year') on both. Otherwise select the same "
                "labels."
            )


def match(
    record: Ensemble, grid: Grid, name: str, array: xr.DataArray, role: str = ""
) -> Covariate:
    """One covariate, with a value for each of the record's."""
    role, time = role or f"covariate {name!r}", time_dim(record.array)
    if times.levels(record.array, time) and time not in array.dims:
        raise ValueError(
            f"The data's years are stacked into {time!r}, and those of {role} are not. Use "
            f".unstack({time!r}) on the data, so that the values of one year stay together."
        )
    array = _renamed(record, array)
    _check_dims(record, array, role)
    members = Grid()
    members.add(record.array, "the data", (time,))
    matched = members.add(array, role, (time,))
    member_order = {dim: at for dim, at in matched.items() if dim in record.sample}
    order = grid.add(array, role, (*record.sample, time))
    gridded = bool(set(array.dims) - set(record.sample))
    variable = array.variable.to_base_variable()
    if not gridded or (missing := missing_markers(array, role)):
        variable = values.masked(array if gridded else array.compute(), role)
    else:
        values.warn_of_codes(array, missing, [dim for dim in array.dims if dim in record.sample])
    if member_order:
        variable = variable.isel(member_order)
    if time is not None and time in array.dims:
        steps = _steps(record.array, time, array, role)
        _refuse_gaps(record, xr.Variable([time], steps < 0), role)
        if steps[0] >= 0 and (np.diff(steps) == 1).all():
            variable = variable.isel({time: slice(steps[0], steps[-1] + 1)})
        else:
            variable = variable.isel({time: steps}).where(xr.Variable([time], steps >= 0))
    if not gridded:
        _refuse_gaps(record, variable.copy(data=~np.isfinite(variable.values)), role)
    return Covariate(name, variable, order, dict(array.attrs), array)


def _check_distinct(record: Ensemble, covariates: list[Covariate]) -> None:
    """Refuse a constant or a collinear covariate. Those with a grid are left to the flags."""
    shared = [
        covariate for covariate in covariates if set(covariate.variable.dims) <= set(record.sample)
    ]
    if not shared:
        return
    sizes = {dim: record.array.sizes[dim] for dim in record.sample}
    table = np.array([covariate.variable.set_dims(sizes).values.ravel() for covariate in shared])
    table = table[:, np.isfinite(table).all(0)]
    if not table.size:
        return
    for number, (covariate, row) in enumerate(zip(shared, table, strict=True)):
        if np.ptp(row) <= 1e-13 * abs(row).max():
            raise ValueError(
                f"covariate {covariate.name!r} is constant over the data's sample, so its slope "
                "cannot be found. Leave it out."
            )
        if number and np.linalg.eigvalsh(np.corrcoef(table[: number + 1]))[0] < 1e-10:
            earlier = [other.name for other in shared[:number]]
            raise ValueError(
                f"covariate {covariate.name!r} is collinear with {earlier}, "
                "so their slopes cannot be told apart. Leave one out."
            )


def resolve(argument: Any, record: Ensemble, grid: Grid) -> tuple[Covariate, ...]:
    """Give each covariate a value for each of the record's. Their grids join the record's."""
    covariates = [
        match(record, grid, name, array) for name, array in _named(argument, record.array).items()
    ]
    _check_distinct(record, covariates)
    return tuple(covariates)


def in_year(covariate: Covariate, record: Ensemble, year: int) -> xr.DataArray:
    """A covariate's mean over a year and the members, whether or not the record has that year."""
    series, role, time = covariate.series, f"covariate {covariate.name!r}", time_dim(record.array)
    if time in series.dims:
        labels_held = times.years(series, time)
        labels_held = times.years(record.array, time) if labels_held is None else labels_held
        series = series.isel({time: np.flatnonzero(labels_held == year)})
    averaged = [dim for dim in series.dims if dim in record.sample]
    mean = None
    if series.size:
        values_held = values.masked(series, role)
        count = values_held.notnull().sum(averaged)
        mean = values_held.sum(averaged, skipna=True) / count.where(count > 0)
    if mean is None or not (mean.ndim or np.isfinite((mean := mean.compute()).values)):
        raise ValueError(f"{role} has no value for {year}. Extend it to that year.")
    return xr.DataArray(mean, series.isel(dict.fromkeys(averaged, 0), drop=True).coords)


def _title(name: str, role: str) -> str:
    return name if role == "at" else f"{name}_{role}"


def label(name: str, role: str, listed: bool = False) -> str:
    """The name of a covariate's coordinate in one climate, as netCDF and Zarr can store it.

    A list makes it a dimension, and only a dimension's name can hold a space.
    """
    storable = re.sub(r"[/\\\x00-\x1f\x7f]|^ | $", "_", _title(name, role))
    storable = storable if listed else re.sub(r"\s", "_", storable)
    return storable if re.match(r"\w|[^\x00-\x7f]", storable) else f"{DIM}_{storable}"


def title(coord: xr.DataArray) -> str:
    """A coordinate's name for a reader, with a covariate spelled as the user spelled it."""
    if DIM in coord.attrs and "climate" in coord.attrs:
        return _title(coord.attrs[DIM], coord.attrs["climate"])
    return str(coord.name)


def name_taken(name: str, coordinate: Hashable) -> ValueError:
    """The error for a covariate whose coordinate would replace something else in a result."""
    return ValueError(
        f"The covariate {name!r} would be recorded as {coordinate!r}, a name that the result "
        f"already uses. Rename the covariate, as with .rename({name + '_index'!r}), or under that "
        "key if the covariates are a mapping."
    )


def _is_in_use(coordinate: str, grid: Grid) -> bool:
    """Whether a name is taken. A climate from an earlier result may be replaced."""
    held = grid.coords.get(coordinate)
    return coordinate in _RESERVED or (held is not None and "climate" not in held.attrs)


def given_as_arrays(
    climates: Mapping[str, ClimateArgument], coords: Collection[Hashable]
) -> dict[str, list[str] | None]:
    """The setting that names the values of these climates which no coordinate records."""
    titles = [
        _title(str(name), role)
        for role, by_name in climates.items()
        for name in by_name
        if not any(label(str(name), role, listed) in coords for listed in (False, True))
    ]
    return {"climate_arrays": titles or None}


def climate(
    by_name: Any,
    covariates: tuple[Covariate, ...],
    grid: Grid,
    role: str,
    taken: Collection[Hashable] = (),
) -> tuple[xr.Variable, dict[str, xr.Variable]]:
    """The covariates' values along DIM, and their coordinates, whose names must not be `taken`."""
    names = [covariate.name for covariate in covariates]
    example = "{" + ", ".join(f"{name!r}: ..." for name in names) + "}"
    if not isinstance(by_name, Mapping):
        raise TypeError(f"{role} must map each covariate to its value: {role}={example}.")
    unknown = [name for name in by_name if name not in names]
    absent = [name for name in names if name not in by_name]
    if unknown or absent:
        faults = [f"names {name!r}, which is no covariate" for name in unknown]
        faults += [f"leaves out {name!r}" for name in absent]
        raise ValueError(f"{role} {' and '.join(faults)}. Give each its value: {role}={example}.")
    variables, coords = [], {}
    for covariate in covariates:
        value, argument = by_name[covariate.name], f"{role}[{covariate.name!r}]"
        if isinstance(value, xr.DataArray):
            value = grid.single_steps_dropped(value)
        if isinstance(value, xr.DataArray) and (value.ndim or value.chunks is not None):
            value = values.check_array(value, argument)
            variables.append(
                values.masked(value, argument).isel(grid.add_question(value, argument))
            )
            continue
        numbers = np.array(settings.numbers_of(value, argument), float)
        if not np.isfinite(numbers).all():
            raise ValueError(
                f"{argument} includes {numbers[~np.isfinite(numbers)][0]}. Give finite values."
            )
        key = label(covariate.name, role, listed=np.ndim(value) > 0)
        if np.ndim(value):
            check_free(grid, key, argument)
        if (
            key in taken
            or key in coords
            or _is_in_use(key, grid)
            or (key == DIM and np.ndim(value))
        ):
            raise name_taken(covariate.name, key)
        long_name = covariate.name if role == "at" else f"{role} {covariate.name}"
        attrs = {"long_name": long_name, "climate": role}
        if key != _title(covariate.name, role):
            attrs[DIM] = covariate.name
        if "units" in covariate.attrs:
            attrs["units"] = covariate.attrs["units"]
        coords[key] = xr.Variable((key,) * np.ndim(value), numbers.reshape(np.shape(value)), attrs)
        variables.append(coords[key])
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    if all(variable.chunks is None for variable in variables):
        # A result holds at least an estimate, two bounds and a status for each climate.
        limits.check_memory(max(len(variables), 4) * math.prod(sizes.values()))
    return xr.Variable.concat([variable.set_dims(sizes) for variable in variables], DIM), coords


def warn_if_far(
    climate: xr.Variable, covariates: tuple[Covariate, ...], record: Ensemble, role: str
) -> None:
    """Warn of a climate that seems to be on another baseline than its covariate."""
    if climate.chunks is not None:
        return
    for number, covariate in enumerate(covariates):
        if set(covariate.variable.dims) <= set(record.sample):
            observed, wanted = covariate.variable.values, climate.isel({DIM: number}).values
            low, high = np.fmin.reduce(observed, None), np.fmax.reduce(observed, None)
            far = np.maximum(low - wanted, wanted - high) > _FAR * (high - low)
            if far.any():
                warn(
                    f"{role}[{covariate.name!r}] is {wanted[far][0]:g}, far outside that "
                    f"covariate's range of {low:.4g} to {high:.4g}. Give both in the same units "
                    "and on the same baseline, for example as anomalies."
                )
