"""Check that the covariate which a study takes the warming off does rise with the years."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xattrib._apply.cells import is_lazy
from xattrib._inputs import values
from xattrib._inputs.time import times
from xattrib._results._text.study import words
from xattrib._runtime.warnings import warn
from xattrib._study.sources import Source

# With the years. Global temperature has 0.8 or more, and an index of variability under 0.3.
_LEAST_CORRELATION = 0.5
_FEWEST_YEARS = 3  # for a correlation to say anything
_CLIMATE_YEARS = 30  # over which variability seldom passes for a rise


def _by_year(variable: xr.Variable, time: Hashable, years: np.ndarray) -> pd.Series:
    """Each year's mean over its steps, members and cells."""
    if others := [dim for dim in variable.dims if dim != time]:
        variable = variable.mean(others)
    steps = pd.Series(np.broadcast_to(variable.values, years.shape), years).dropna()
    return steps if steps.index.is_unique else steps.groupby(level=0).mean()


def _correlation(by_year: pd.Series) -> float:
    if np.unique(by_year.to_numpy()).size < 2:
        return 0.0
    return float(np.corrcoef(by_year.index, by_year)[0, 1])


def _may_be_warming(source: Source, year: int) -> bool:
    """Whether the first covariate rises, over all its years or over the record's up to `year`.

    One that is lazy and differs by cell is not read to find out.
    """
    covariate, (time,) = next(iter(source.covariates.values())), source.years.dims
    if is_lazy(covariate.variable):
        return True
    series = covariate.series
    own_years = times.years(series, time) if time in series.dims else None
    if own_years is not None and not is_lazy(series):
        whole = _by_year(values.masked(series, f"covariate {covariate.name!r}"), time, own_years)
    else:
        whole = _by_year(covariate.variable, time, source.years.values)
    if whole.size < _FEWEST_YEARS or _correlation(whole) >= _LEAST_CORRELATION:
        return True
    in_record = _by_year(covariate.variable, time, source.years.values)
    past = in_record[in_record.index <= year]
    return past.size >= _CLIMATE_YEARS and _correlation(past) >= _LEAST_CORRELATION


def warn_unless_warming(sources: list[Source], year: int) -> None:
    """Give one warning for all the sources whose first covariate does not rise."""
    doubtful = []
    for source in sources:
        with source.named_in_messages():
            if not _may_be_warming(source, year):
                doubtful.append(str(source))
    if doubtful:
        first = next(iter(sources[0].covariates))
        warn(
            f"The first covariate, {first!r}, does not rise with the years in "
            f"{words.listed(doubtful)}. A study takes the warming off the first covariate, so that "
            "must be global temperature. Fit with it first, as in {'gmst': gmst, 'nino': nino}."
        )
