"""Values that a sample would count more than once: years, places and the days of a year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib

YEARS = np.arange(1951, 2021)
OVERLAPPING = np.r_[1951:2015, 2005:2021]
GMST = xr.DataArray(np.linspace(0, 1.3, 70), {"year": YEARS}, name="gmst")


def noise(coords, dims=None):
    template = xr.Dataset(coords=coords)
    dims = dims or list(template.sizes)
    values = np.random.default_rng(0).normal(size=[template.sizes[dim] for dim in dims])
    return xr.DataArray(values, template.coords, dims)


def dated(years, day="07-01"):
    return pd.to_datetime([f"{year}-{day}" for year in years])


@pytest.mark.parametrize(
    "coords",
    [
        {"year": OVERLAPPING},
        {"year": np.sort(OVERLAPPING)},
        {"year": np.tile(OVERLAPPING, 3)},
        {"year": OVERLAPPING, "member": range(3)},
        {"year": np.r_[YEARS, OVERLAPPING], "member": ("year", [1] * 70 + [2] * 80)},
        {"time": dated(OVERLAPPING)},
        {"time": dated(range(1951, 2015)).append(dated(range(2005, 2021), "01-01"))},
    ],
)
def test_years_that_occur_twice_are_named(coords):
    data = noise(coords)
    for call in (
        lambda: data.attrib.trend(GMST, "normal"),
        lambda: data.copy(data=data.chunk().data).attrib.probability(0, dim=data.dims),
    ):
        with pytest.warns(UserWarning, match="2005 to 2014 more than once"):
            call()


def test_overlapping_days_and_references_are_named():
    daily = noise({"time": xr.date_range("2001", "2010").append(xr.date_range("2009", "2015"))})
    with pytest.warns(UserWarning, match="2009 to 2010 more than once"):
        daily.attrib.trend(GMST, xattrib.POT(per_block=365))
    with pytest.warns(UserWarning, match="reference holds 2005 to 2014.*drop_duplicates"):
        GMST.attrib.anomaly(GMST.sel(year=OVERLAPPING))


def test_years_that_cannot_be_matched_are_named_in_the_error():
    with pytest.raises(ValueError, match="'gmst' holds 2005 to 2014"):
        noise({"year": YEARS}).attrib.trend(GMST.sel(year=OVERLAPPING), "normal")
    data = noise({"member": range(5), "year": OVERLAPPING})
    with pytest.raises(ValueError, match="2005 to 2014"):
        data.attrib.risk_ratio(data, 0, average_over="year")


WINTERS = [f"{year}-12-20" if year % 3 else f"{year + 1}-01-10" for year in YEARS]


@pytest.mark.parametrize(
    "data",
    [
        noise({"year": np.tile(YEARS, 3)}),
        noise({"year": np.r_[YEARS, 1951:2015, 1970:2015]}),
        noise({"year": OVERLAPPING, "member": ("year", [1] * 64 + [2] * 16)}),
        noise({"member": range(3), "year": YEARS}).stack(sample=[...]),
        noise({"time": pd.to_datetime(WINTERS)}),
        noise({"year": YEARS, "lat": ("year", np.linspace(0, 9, 70))}),
        noise({"member": range(9), "lat": [50.0], "lon": [0.0]}),
        noise({"member": range(9), "lat": [50.0]}).stack(sample=[...]),
    ],
)
def test_members_end_to_end_and_single_places_are_ordinary(data):
    assert data.attrib.probability(0, dim=data.dims).probability == (data > 0).mean()


GRID = {"member": range(9), "lat": [40.0, 45], "lon": [0.0, 5]}


@pytest.mark.parametrize(
    "data",
    [
        noise(GRID),
        noise(GRID).rename(lat="rlat", lon="rlon"),
        noise(GRID).stack(point=["lat", "lon"]),
        noise(GRID).stack(sample=[...]),
        noise({"year": YEARS, "station": ["a", "b"], "lat": ("station", [40.0, 41])}),
        noise({"member": range(9), "nav_lat": (("j", "i"), [[40.0, 41], [42, 43]])}),
    ],
)
def test_pooled_places_are_not_independent(data):
    with pytest.warns(UserWarning, match="pools places.*not independent"):
        data.attrib.probability(0, dim=data.dims)


def test_block_years_draws_years_of_daily_values():
    time = xr.date_range("1981", "2020-12-31")
    yearly = noise({"year": YEARS[-40:]}) + 30
    julys = xr.DataArray(np.repeat(yearly.values, 31), {"time": time[time.month == 7]})
    with pytest.warns(UserWarning, match="under a year"):
        of_days = julys.attrib.trend(GMST, "normal")
    method = xattrib.Bootstrap("percentile", n_resamples=200, block_years=2)
    climates = {"factual": {"gmst": 1.3}, "counterfactual": {"gmst": 0}}
    by_day, by_year = (
        fit.intensity_change(10, method, **climates)
        for fit in (of_days, yearly.attrib.trend(GMST, "normal"))
    )
    for name in ("intensity_change_lower", "intensity_change_upper"):
        np.testing.assert_allclose(by_day[name], by_year[name], atol=1e-5)


def test_block_years_draws_years_of_a_fit_without_a_trend():
    time = xr.date_range("1981", "2020-12-31")
    yearly = noise({"year": YEARS[-40:]})
    julys = xr.DataArray(np.repeat(yearly.values, 31), {"time": time[time.month == 7]})
    method = xattrib.Bootstrap("percentile", n_resamples=200, block_years=2)
    with pytest.warns(UserWarning, match="under a year"):
        by_day = julys.attrib.return_level(10, model="gumbel", method=method)
    by_year = yearly.attrib.return_level(10, model="gumbel", method=method)
    for name in ("return_level_lower", "return_level_upper"):
        np.testing.assert_allclose(by_day[name], by_year[name], atol=1e-5)
