"""Where a message says how to get one value a year, that very call must work."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib

YEARS = np.arange(2001, 2013)
MONTHS = pd.date_range("2001", periods=144, freq="MS")
VALUES = np.random.default_rng(0).normal(size=(3, 144))
MAXIMA = VALUES.reshape(3, 12, 12).max(-1)


def follow(message, data):
    """Run the call that the message shows."""
    call = re.search(r"as with (\.[\w.]+\(.*?\))", str(message))[1]
    return eval(f"data{call}", {"data": data, "years": YEARS})


def pooling_advice(data):
    with pytest.warns(UserWarning, match="under a year") as seen:
        data.attrib.probability(0, dim=data.dims)
    return str(seen[0].message)


@pytest.mark.parametrize(
    "coords",
    [
        {"t": MONTHS},
        {"t": xr.date_range("2001", periods=144, freq="MS", calendar="360_day")},
        {"t": MONTHS.to_period("M")},
        {"t": ("t", range(144), {"units": "months since 2001-1-1"})},
        {"time": ("t", MONTHS)},
    ],
    ids=["dates", "360_day", "periods", "undecoded", "auxiliary"],
)
def test_pooled_months_become_yearly_maxima(coords):
    data = xr.DataArray(VALUES, coords, ["member", "t"])
    maxima = follow(pooling_advice(data), data)
    np.testing.assert_array_equal(maxima.transpose("member", "year"), MAXIMA)
    assert maxima.attrib.probability(1.5, dim=maxima.dims).probability == (MAXIMA > 1.5).mean()


def test_stacked_months_are_reduced_before_stacking():
    data = xr.DataArray(VALUES, {"time": MONTHS}, ["member", "time"])
    advice = pooling_advice(data.stack(sample=[...]))
    assert "before stacking" in advice
    np.testing.assert_array_equal(follow(advice, data), MAXIMA)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_forecast_is_reduced_along_its_lead(stacked):
    data = xr.DataArray(VALUES, {"step": MONTHS - MONTHS[0]}, ["member", "step"])
    advice = pooling_advice(data.stack(sample=[...]) if stacked else data)
    np.testing.assert_array_equal(follow(advice, data), VALUES.max(1))


def test_steps_with_no_dates_need_them_first():
    data = xr.DataArray(VALUES, {"time": ("time", range(144), {"units": "months"})}, ["m", "time"])
    advice = pooling_advice(data)
    assert "once 'time' holds dates" in advice
    np.testing.assert_array_equal(follow(advice, data.assign_coords(time=MONTHS)), MAXIMA)


@pytest.mark.parametrize(("freq", "steps"), [("MS", 144), ("YS", 12)])
def test_ensembles_in_different_calendars_are_labelled_by_year(freq, steps):
    pair = [
        xr.DataArray(VALUES[:, :steps], dims=["member", "time"]).assign_coords(
            time=xr.date_range("2001", periods=steps, freq=freq, calendar=calendar)
        )
        for calendar in ("standard", "360_day")
    ]
    with pytest.raises(ValueError, match="label both by year") as error:
        xattrib.risk_ratio(*pair, 0)
    result = xattrib.risk_ratio(*(follow(error.value, data) for data in pair), 1)
    assert result.risk_ratio.shape == (12,)


def test_a_monthly_covariate_becomes_yearly_means():
    monthly = xr.DataArray(VALUES[0], {"time": MONTHS}, name="nino")
    record = xr.DataArray(MAXIMA[1], {"year": YEARS})
    with pytest.raises(ValueError, match="several values in one year") as error:
        record.attrib.trend(monthly, "normal")
    days = MONTHS.days_in_month.to_numpy().reshape(12, 12)
    means = np.average(VALUES[0].reshape(12, 12), axis=1, weights=days)
    fit = record.attrib.trend(follow(error.value, monthly), "normal")
    assert fit.parameters.slope.item() == pytest.approx(np.polyfit(means, MAXIMA[1], 1)[0])


def test_a_monthly_series_is_made_yearly_before_it_is_smoothed():
    monthly = xr.DataArray(np.repeat(YEARS, 12), {"time": MONTHS})
    with pytest.raises(ValueError, match=r"\.attrib\.yearly\('mean'\)"):
        monthly.attrib.smooth()
    np.testing.assert_allclose(monthly.attrib.yearly("mean").attrib.smooth()[2:-2], YEARS[2:-2])
