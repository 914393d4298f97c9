import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import assert_survives_storage, no_compute
from xattrib import smooth

YEARS = np.arange(1981, 2021)


def record(years=YEARS, dim="year"):
    values = np.random.default_rng(0).normal(size=len(years))
    return xr.DataArray(values, {dim: years}, [dim], "gmst", {"units": "K"})


def slow_smooth(values, years, length):
    """Give each half of a year its value, and average the halves that the window covers."""
    halves = {
        year + side: value
        for year, value in zip(years, values, strict=True)
        for side in (-0.25, 0.25)
        if not np.isnan(value)
    }
    return [
        np.mean([value for at, value in halves.items() if abs(at - year) < length / 2])
        if year + 0.25 in halves
        else np.nan
        for year in years
    ]


@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_a_loop_over_years_under_any_gaps_and_chunks(seed):
    rng = np.random.default_rng(seed)
    years, length = np.sort(rng.choice(YEARS, 25, replace=False)), int(rng.integers(1, 25))
    values = np.where(rng.random((2, 25, 3)) < 0.2, np.nan, rng.normal(size=(2, 25, 3)))
    data = xr.DataArray(values, {"year": years}, ["member", "year", "cell"])
    result = smooth(data, length)
    expected = np.apply_along_axis(slow_smooth, 1, values, years, length)
    np.testing.assert_allclose(result, expected, atol=1e-14)
    with no_compute():
        lazy = smooth(data.chunk({dim: int(rng.integers(1, 9)) for dim in data.dims}), length)
    assert lazy.chunks is not None
    xr.testing.assert_identical(lazy.compute(), result)


def test_an_odd_length_is_a_rolling_mean_and_an_even_one_keeps_a_line():
    data = record()
    xr.testing.assert_allclose(
        data.attrib.smooth(11), data.rolling(year=11, center=True, min_periods=1).mean()
    )
    line = data.copy(data=YEARS).attrib.smooth()
    np.testing.assert_allclose(line[2:-2], YEARS[2:-2], rtol=1e-15)
    assert line[-1] == pytest.approx(2020 - 0.8)


@pytest.mark.parametrize(
    "stamps",
    [
        xr.date_range("1981", periods=40, freq="YE"),
        xr.date_range("1981", periods=40, freq="YS-JUL", calendar="360_day"),
        xr.date_range("0001", periods=40, freq="YS", calendar="noleap"),
        pd.period_range("1981", periods=40, freq="Y"),
        YEARS + 0.5,
        xr.Variable("time", np.arange(40), {"units": "years since 1981-07-01"}),
    ],
)
def test_dates_count_as_their_years(stamps):
    kept = np.delete(np.arange(40), [5, 20, 21, 22])
    dated = record(stamps, "time")[kept]
    result = smooth(dated)
    np.testing.assert_array_equal(result, smooth(record()[kept]))
    xr.testing.assert_identical(result.time, dated.time)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("marker", "attrs"),
    [(-999, {"_FillValue": -999}), (1e20, {"missing_value": 1e20}), (99, {"valid_max": 50})],
)
def test_a_missing_year_is_like_an_absent_one_and_stays_missing(marker, attrs, lazy):
    data = record().assign_attrs(attrs)
    data.loc[[1990, 2020]] = marker
    data.encoding["dtype"] = data.dtype
    result = smooth(data.chunk(year=7) if lazy else data)
    expected = smooth(record().drop_sel(year=[1990, 2020])).reindex(year=YEARS)
    xr.testing.assert_allclose(result.compute(), expected, rtol=0, atol=1e-14)
    assert result.attrs == expected.attrs


def test_an_infinite_value_reaches_only_its_own_windows():
    data = record([2000, 2001, 2002, 2010, 2011, 2012, 2013])
    data.loc[2002] = np.inf
    assert np.isinf(smooth(data)).values.tolist() == [True] * 3 + [False] * 4


@pytest.mark.parametrize(
    ("dtype", "kept"), [("f4", "f4"), (">f4", "f4"), ("i2", "f8"), ("?", "f8")]
)
def test_it_keeps_the_name_units_and_grid_and_leaves_its_input(dtype, kept, tmp_path):
    data = record().expand_dims(x=[1.0, 2.0], axis=1).astype(dtype).assign_coords(crs=0)
    data.attrs |= {"cell_methods": "area: mean", "units_metadata": "temperature: difference"}
    data.encoding["grid_mapping"] = "crs"
    before = data.copy(deep=True)
    result = smooth(data)
    xr.testing.assert_identical(data, before)
    assert (result.name, result.dims, result.dtype) == ("gmst", data.dims, kept)
    methods = "area: mean year: mean (running over 4 years)"
    attrs = {"units": "1"} if dtype == "?" else data.attrs  # a mean of booleans is a share
    assert result.attrs == attrs | {"cell_methods": methods}
    assert result.encoding == {"grid_mapping": "crs"}
    assert_survives_storage(smooth(data.drop_vars("crs").chunk(year=7)).to_dataset(), tmp_path)


def test_it_feeds_a_trend():
    gmst = smooth(record() + 0.1 * (YEARS - 1981))
    heat = 2 * gmst + np.random.default_rng(1).normal(size=40)
    slope = heat.attrib.trend(gmst, "normal").parameters.slope.sel(covariate="gmst")
    assert slope == pytest.approx(np.polyfit(gmst, heat, 1)[0], rel=1e-6)


MONTHLY = record(xr.date_range("2000", periods=120, freq="MS"), "time")
STACKED = record().expand_dims(member=2).stack(time=["member", "year"])


@pytest.mark.parametrize(
    ("data", "message", "mend"),
    [
        (MONTHLY, "under a year.*yearly", None),
        (MONTHLY[::-1], "under a year.*yearly", None),
        (record(2000 + np.arange(60) / 12, "time"), "2000 is repeated.*yearly", None),
        (record([1, 2, 3, 3, 4]), "3 is repeated.*yearly", lambda d: d.drop_duplicates("year")),
        (record()[::-1], r"not sorted.*yearly.*sortby\('year'\)", lambda d: d.sortby("year")),
        (record(dim="x"), "known to be time.*rename", lambda d: d.rename(x="year")),
        (record().expand_dims(time=1), r"more than one.*isel\(time=0\)", lambda d: d.isel(time=0)),
        (STACKED, r"unstack\('time'\)", lambda d: d.unstack("time")),
        (record().drop_vars("year"), "assign_coords", lambda d: d.assign_coords(year=YEARS)),
        (record([1, 2, np.nan, 4, 5]), "Not every step", None),
        (record(YEARS * 10000 + 701), "too far apart", lambda d: d.assign_coords(year=YEARS)),
        (record()[:3], "longer than the data.*1981 to 1983", None),
        (record()[:0], "empty", None),
    ],
)
def test_bad_times_get_an_error_whose_advice_works(data, message, mend):
    with no_compute(), pytest.raises(ValueError, match=message):
        smooth(data.chunk())
    if mend:
        assert smooth(mend(data)).notnull().all()


@pytest.mark.parametrize("years", [0, -4, 2.5, np.nan, "4", True])
def test_the_length_is_a_whole_number(years):
    with pytest.raises((TypeError, ValueError), match="years must be a whole number"):
        smooth(record(), years)
