"""Untidy time axes, and units that a sum or a mean changes."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib


def series(time, **attrs):
    values = np.random.default_rng(0).gamma(2, 1, len(time))
    return xr.DataArray(values, {"time": time}, attrs=attrs)


def days(calendar="standard", start="2001", end="2009", freq="D"):
    options = {"calendar": calendar, "use_cftime": calendar != "standard", "inclusive": "left"}
    return xr.date_range(start, end, freq=freq, **options)


def follow(message, start, data):
    """Run the call in the message that starts so."""
    call = re.search(rf"\.{start}\(.*?\)(?=[.,]( [A-Za-z]{{2}}|$)| or)", str(message))[0]
    return eval(f"data{call}", {"data": data})


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("early", ["1s", "1ms", "1us"])
@pytest.mark.parametrize("freq", ["D", "6h", "MS"])
def test_a_stamp_at_the_last_instant_stays_in_its_step(calendar, early, freq):
    edges = days(calendar, end="2003-02", freq=freq)
    edges = edges[: np.count_nonzero(edges.year < 2003) + 1]
    data = series(edges[:-1])
    late = data.assign_coords(time=edges[1:] - pd.Timedelta(early).to_pytimedelta())
    xr.testing.assert_identical(late.attrib.yearly("sum"), data.attrib.yearly("sum"))


def test_stamps_that_are_off_by_rounding_are_not_last_instants():
    data = series(days())
    jitter = np.random.default_rng(1).integers(-1, 2, data.size).astype("m8[s]")
    for error in (jitter, -np.arange(1, data.size + 1).astype("m8[us]")):
        off = data.assign_coords(time=data.time + error)
        xr.testing.assert_identical(off.attrib.yearly("sum"), data.attrib.yearly("sum"))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_months_stamped_at_their_ends_are_placed_by_bounds_or_warned_of(calendar):
    edges = days(calendar, end="2004-02", freq="MS")
    data = series(edges[:-1]).rename("tas")
    expected = data.attrib.yearly("mean", season="JJA")
    late = data.assign_coords(time=("time", edges[1:], {"bounds": "limits"}))
    dataset = late.to_dataset().assign(
        limits=(("time", "nb"), np.stack([edges[:-1], edges[1:]], 1))
    )
    for given in (dataset, dataset.chunk(), dataset.set_coords("limits")):
        xr.testing.assert_identical(xattrib.yearly(given, "mean", season="JJA").compute(), expected)
    with pytest.raises(TypeError, match="one of them, with its bounds"):
        xattrib.yearly(dataset.assign(other=late), "mean")
    with pytest.warns(UserWarning, match="February to a January") as seen:
        late.attrib.yearly("mean", season="JJA")
    mended = follow(seen[0].message, "assign_coords", late)
    xr.testing.assert_identical(mended.attrib.yearly("mean", season="JJA"), expected)


@pytest.mark.parametrize("freq", ["D", "MS"])
@pytest.mark.parametrize(
    "calendars", [("360_day", "noleap"), ("standard", "noleap"), ("all_leap", "standard")]
)
def test_joined_calendars_are_refused_with_advice_that_works(calendars, freq):
    spans = [("2001", "2005"), ("2005", "2009")]
    parts = [series(days(name, *span, freq)) for name, span in zip(calendars, spans, strict=True)]
    joined = series(np.array([*parts[0].get_index("time"), *parts[1].get_index("time")], object))
    with pytest.raises(ValueError, match="convert_calendar"):
        joined.attrib.probability(1, dim="time")
    with pytest.raises(ValueError, match="convert_calendar") as refusal:
        joined.attrib.yearly("sum")
    mended = xr.concat([follow(refusal.value, "convert_calendar", each) for each in parts], "time")
    assert mended.attrib.yearly("sum").count() == 8


@pytest.mark.parametrize(
    ("source", "align_on", "lost"),
    [("360_day", "year", 8), ("360_day", "date", 8), ("noleap", None, 2)],
)
@pytest.mark.parametrize("form", ["absent", "lazy", "nan"])
def test_days_that_a_conversion_left_empty_are_named(source, align_on, lost, form):
    options = {"missing": np.nan} if form == "nan" else {}
    own = series(days(source))
    data = own.convert_calendar("standard", align_on=align_on, **options).expand_dims(cell=2)
    data = data.chunk() if form == "lazy" else data
    with pytest.warns(UserWarning, match=f"{lost} of 8 years .*convert_calendar") as seen:
        data.attrib.yearly("sum")
    complete = float(re.search(r"complete=(0\.\d+)", str(seen[0].message))[1])
    expected = data.groupby("time.year").sum()
    np.testing.assert_allclose(data.attrib.yearly("sum", complete=complete), expected)
    assert data.attrib.yearly("max").notnull().all()


def test_ordinary_gaps_are_not_blamed_on_a_calendar():
    data = series(days())
    data[[40, 500, 501, 1154, 2000]] = np.nan  # one of them is a 29 February
    assert data.attrib.yearly("sum").count() == 4


STARTS = {
    "dekads": lambda day: day.day.isin([1, 11, 21]),
    "pentads of months": lambda day: day.day.isin([1, 6, 11, 16, 21, 26]),
    "73 pentads": lambda day: (day.day_of_year - (day.is_leap_year & (day.month > 2))) % 5 == 1,
    "half-months": lambda day: day.day.isin([1, 16]),
    "8 days": lambda day: day.day_of_year % 8 == 1,
}


@pytest.mark.parametrize("kind", STARTS)
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_dekads_and_pentads_agree_with_the_days_that_they_average(kind, place):
    daily = series(days(), units="mm/day")
    index = daily.get_index("time")
    groups = pd.DataFrame({"time": index, "value": daily}).groupby(STARTS[kind](index).cumsum())
    stamps = groups.time.quantile(place).to_numpy()
    data = xr.DataArray(groups.value.mean().to_numpy(), {"time": stamps}, attrs=daily.attrs)
    for statistic in ("mean", "sum"):
        expected = getattr(daily.groupby("time.year"), statistic)()
        np.testing.assert_allclose(data.attrib.yearly(statistic), expected)
        np.testing.assert_allclose(data.chunk(time=70).attrib.yearly(statistic), expected)
    gappy = data.drop_isel(time=3).attrib.yearly("sum")
    assert gappy.isnull().values.tolist() == [True] + [False] * 7


def test_an_amount_per_dekad_adds_up_as_it_is():
    data = series(days()[STARTS["dekads"](days())], units="mm/dekad")
    total = data.attrib.yearly("sum", season="JJA")
    assert total.units == "mm"
    summers = data.sel(time=data.time.dt.season == "JJA")
    np.testing.assert_allclose(total, summers.groupby("time.year").sum())


@pytest.mark.parametrize(
    ("calendar", "per_month", "february", "year"),
    [
        ("360_day", 1, 30, 360),
        ("360", 1, 30, 360),
        ("360_day", 30, 30, 360),
        ("noleap", 1, 28, 365),
    ],
)
def test_months_since_are_read_in_their_own_calendar(calendar, per_month, february, year):
    attrs = {"units": "months since 2003-01-01", "calendar": calendar}
    time = ("time", (np.arange(24 * per_month) + 0.5) / per_month, attrs)
    rain = xr.DataArray(np.ones(24 * per_month), {"time": time}, attrs={"units": "mm/day"})
    assert rain.attrib.yearly("sum").to_series().to_dict() == {2003: year, 2004: year}
    np.testing.assert_allclose(rain.attrib.yearly("sum", season=[2]), february)


@pytest.mark.parametrize(
    ("units", "amount", "factor"),
    [
        ("mm/dy", "mm", 1),
        ("W m-2", "J m-2", 86400),
        ("kW/m^2", "kJ m-2", 86400),
        ("knot", "knot s", 86400),
        ("J m-2", "J m-2", 1),
        ("W m**-2 s", "W m**-2 s", 1),
        ("m", "m", 1),
    ],
)
def test_a_sum_has_true_units(units, amount, factor):
    data = series(days(), units=units)
    total = data.attrib.yearly("sum")
    assert total.units == amount
    np.testing.assert_allclose(total, factor * data.groupby("time.year").sum())


@pytest.mark.parametrize("units", ["mm/jour", "mm_per_day", "mm/day (mean", "mmday-1"])
def test_a_sum_of_a_rate_that_cannot_be_read_has_no_units(units):
    with pytest.warns(UserWarning, match="cannot be read"):
        assert "units" not in series(days(), units=units).attrib.yearly("sum").attrs


@pytest.mark.parametrize("units", ["m", "m of water equivalent", "J m**-2"])
def test_monthly_means_of_era5_are_not_summed_in_silence(units):
    data = xr.ones_like(series(days(end="2003", freq="MS"), units=units))
    with pytest.warns(UserWarning, match="ERA5") as seen:
        data.attrib.yearly("sum")
    mended = follow(seen[0].message, "assign_attrs", data)
    np.testing.assert_allclose(mended.attrib.yearly("sum"), 365)
    np.testing.assert_allclose(data.assign_attrs(units=f"{units}/month").attrib.yearly("sum"), 12)


def test_booleans_are_pure_numbers():
    hot = (series(days()) > 2).assign_attrs(units="K", standard_name="air_temperature")
    share = hot.attrib.yearly("mean")
    assert share.units == hot.attrib.anomaly(hot).units == "1"
    assert "standard_name" not in share.attrs
    assert hot.expand_dims(lat=[0.0, 5], lon=[0.0, 5]).attrib.area_mean().units == "1"
    assert (share > 0.4).assign_attrs(units="K").attrib.smooth().units == "1"


@pytest.mark.parametrize(
    ("name", "threshold"),
    [
        ("dew_point_depression", 2),
        ("difference_between_sea_surface_temperature_and_air_temperature", 2),
        ("sea_water_temperature_difference", 2),
        ("change_over_time_in_sea_water_temperature", 2),
        ("dew_point_temperature", 275.15),
    ],
)
def test_a_standard_name_of_a_difference_converts_without_the_offset(name, threshold):
    values = threshold + np.arange(-2.5, 7)
    data = xr.DataArray(values, dims="member", attrs={"units": "K", "standard_name": name})
    assert data.attrib.probability("2 degC").probability == 0.7
