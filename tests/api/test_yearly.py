import datetime
import warnings

import cftime
import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xattrib
from xattrib._apply import yearly as chunked

CALENDARS = ["standard", "proleptic_gregorian", "noleap", "all_leap", "360_day", "julian"]
SEASONS = {
    None: ((1, 1), (12, 31)),
    "JJA": ((6, 1), (8, 31)),
    "NDJF": ((11, 1), (2, 31)),
    (10, 11, 12, 1, 2, 3, 4, 5, 6, 7, 8, 9): ((10, 1), (9, 31)),
    (2,): ((2, 1), (2, 31)),
    ("11-15", "02-28"): ((11, 15), (2, 28)),
    ("02-29", "03-31"): ((2, 29), (3, 31)),
}


def slow_yearly(data, freq, statistic, window, running, align, season, label, complete):
    """A loop over every date of the calendar, for a rate in mm/day."""
    known = dict(zip(data.time.values, data.transpose("time", ...).values, strict=True))
    start, nothing = data.time.values[0], np.full(data.isel(time=0).shape, np.nan)
    ends = [start.replace(year=year, month=1, day=1, hour=0) for year in (start.year - 2, 2008)]
    every = xr.date_range(*ends, freq=freq, calendar=start.calendar, use_cftime=True).values
    days = [d.daysinmonth if freq == "MS" else {"D": 1, "12h": 0.5}[freq] for d in every]
    first, last = SEASONS[season]
    by_year, touched = {}, set()
    for i, date in enumerate(every[:-window]):
        after, before = (date.month, date.day) >= first, (date.month, date.day) <= last
        if i < window or not (after and before if first <= last else after or before):
            continue
        year = date.year
        if first > last:
            year += after if label == "end" else after - 1
        begin = i - (window - 1 if align == "end" else window // 2)
        held = np.array([known.get(d, nothing) for d in every[begin : begin + window]], float)
        value = np.tensordot(days[begin : begin + window], held, 1)
        if running == "mean":
            value = value / sum(days[begin : begin + window])
        by_year.setdefault(year, []).append((value, days[i]))
        touched |= {year} if date in known else set()
    years, found = list(range(min(touched), max(touched) + 1)), []
    for year in years:
        values = np.ma.masked_invalid([value for value, _ in by_year[year]])
        lengths = np.array([length for _, length in by_year[year]])[:, None, None]
        answer = {
            "max": values.max(0),
            "min": values.min(0),
            "mean": (values * lengths).sum(0) / (~values.mask * lengths).sum(0),
            "sum": (values * lengths if running == "mean" else values).sum(0),
        }[statistic]
        found.append(
            np.where(values.count(0) / len(values) >= complete, answer.filled(np.nan), np.nan)
        )
    return years, np.array(found)


def daily(first="2000", last="2003-12-31", freq="D", units="K", **options):
    time = xr.date_range(first, last, freq=freq, **options)
    values = np.random.default_rng(0).normal(290, 5, len(time))
    return xr.DataArray(values, {"time": time}, name="tas", attrs={"units": units})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The last year")
@settings(max_examples=50)
@given(st.integers(0, 2**32))
def test_agrees_with_a_loop_over_dates(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    freq = pick("D", "D", "12h", "MS")
    time = xr.date_range("2000", "2005", freq=freq, calendar=pick(*CALENDARS), use_cftime=True)
    time = time[rng.integers(len(time) // 4) : -rng.integers(1, len(time) // 4)]
    present = rng.random(len(time)) >= pick(0, 0.002, 0.05)
    present[len(time) // 2 :][: pick(0, 0, len(time) // 5)] = False
    values = rng.normal(3, 5, (present.sum(), 2, 3)).astype(pick("f4", "f8"))
    values[rng.random(values.shape) < pick(0, 0.001, 0.05)] = np.nan
    data = xr.DataArray(
        values, {"time": time[present]}, ["time", "y", "x"], attrs={"units": "mm/d"}
    )
    options = {
        "statistic": pick("max", "min", "mean", "sum"),
        "window": pick(1, 2, 3, 4, 7 if freq == "MS" else 40),
        "running": pick("mean", "sum"),
        "align": pick("end", "center"),
        "season": pick(*list(SEASONS)[: 5 if freq == "MS" else None]),
        "label": pick("end", "start"),
        "complete": pick(0, 0.5, 0.9, 1),
    }
    years, expected = slow_yearly(data, freq, **options)
    stored = data.transpose(*rng.permutation(data.dims))
    stored = stored.copy(data=np.ascontiguousarray(stored.values))
    strided = xr.concat([stored, stored], "x").isel(x=slice(3))
    cuts = np.unique([0, *rng.integers(0, len(values), pick(1, 5, 30)), len(values)])
    lazy = stored.chunk(time=tuple(np.diff(cuts).tolist()), x=pick(2, 3))
    for each in (stored, strided, lazy):
        with pytest.MonkeyPatch.context() as patch:  # small limits split the years into groups
            patch.setattr(chunked, "_CHUNK_BYTES", pick(2**25, 200))
            found = each.attrib.yearly(**options).compute(scheduler="synchronous")
        assert found.year.values.tolist() == years
        assert found.dtype == values.dtype
        np.testing.assert_allclose(found.transpose("year", "y", "x"), expected, 1e-6, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("window", [1, 4, 5])
@pytest.mark.parametrize("align", ["end", "centre"])
def test_windows_are_placed_as_xarray_places_them(window, align):
    data = daily()
    expected = data.rolling(time=window, center=align != "end").mean().groupby("time.year").mean()
    np.testing.assert_allclose(data.attrib.yearly("mean", window=window, align=align), expected)


def test_many_cells_on_threads_in_either_layout():
    rng = np.random.default_rng(0)
    values = rng.random((731, 2500), np.float32)
    data = xr.DataArray(values, {"time": xr.date_range("2000", periods=731)}, ["time", "cell"])
    expected = [values[:366].min(0), values[366:].min(0)]
    for each in (data, data.copy(data=np.asfortranarray(values))):
        np.testing.assert_array_equal(each.attrib.yearly("min"), expected)


@pytest.mark.parametrize(
    ("units", "freq", "amount", "january"),
    [
        ("mm/day", "D", "mm", 31),
        ("mm/day", "MS", "mm", 31),
        ("mm d-1", "6h", "mm", 31),
        ("mm/3hr", "h", "mm", 31 * 8),
        ("kg m-2 s-1", "D", "kg m-2", 31 * 86400),
        ("m3/s", "D", "m3", 31 * 86400),
        ("mm/month", "MS", "mm", 1),
        ("mm/month", "D", "mm", 1),
        ("mm", "D", "mm", 31),
        ("no unit of ours!", "D", "no unit of ours!", 31),
    ],
)
def test_a_sum_of_a_rate_is_an_amount(units, freq, amount, january):
    ones = xr.ones_like(daily(freq=freq, units=units)).assign_attrs(standard_name="rain")
    total = ones.attrib.yearly("sum", season=[1])
    assert total.units == amount
    assert ("standard_name" in total.attrs) == (units == amount)
    np.testing.assert_allclose(total, january)
    assert ones.attrib.yearly("max").units == units


def test_a_sum_of_booleans_is_a_count():
    data = daily()
    days = (data > 295).assign_attrs(data.attrs).attrib.yearly("sum")
    assert days.units == "1"
    np.testing.assert_array_equal(days, (data > 295).groupby("time.year").sum())


def test_days_are_counted_as_the_docstring_advises():
    tas = daily()
    tas[400] = np.nan
    days = (tas > 300).where(tas.notnull()).assign_attrs(units="1").attrib.yearly("sum")
    np.testing.assert_array_equal(days, (tas > 300).groupby("time.year").sum() * [1, np.nan, 1, 1])


def test_irregular_times_can_be_mended_as_the_error_advises():
    data = daily(freq="6h")
    off = data.assign_coords(time=data.time + (np.arange(data.size) % 7).astype("m8[m]"))
    with pytest.raises(ValueError, match=r"resample.*dt\.round"):
        off.attrib.yearly("max")
    rounded = off.assign_coords(time=off["time"].dt.round("h"))
    xr.testing.assert_identical(rounded.attrib.yearly("max"), data.attrib.yearly("max"))
    assert off.resample(time="D").mean().attrib.yearly("max").notnull().all()


def test_the_mean_of_whole_numbers_is_exact():
    assert (xr.full_like(daily(), 29.0).attrib.yearly("max", window=49, complete=0.5) == 29).all()


@pytest.mark.parametrize("window", ["2D", "48h", "2 days", datetime.timedelta(2)])
def test_a_duration_is_its_number_of_steps(window):
    data = daily(freq="6h")
    xr.testing.assert_identical(*(data.attrib.yearly("max", window=w) for w in (window, 8)))


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("dtype", "attrs", "hidden"),
    [
        ("f4", {"missing_value": 1e20}, 1e20),
        ("f4", {}, 9.969209968386869e36),
        ("f8", {"valid_max": 400.0}, 401),
        ("i2", {"_FillValue": 999}, 999),
        (">f4", {"_FillValue": 999.9}, 999.9),
    ],
)
def test_missing_values_follow_the_one_rule(dtype, attrs, hidden, chunked):
    clean = daily().astype(dtype)
    marked = clean.copy().assign_attrs(attrs)
    marked.values[100], marked.encoding["dtype"] = hidden, np.dtype(dtype)
    found = (marked.chunk(time=101) if chunked else marked).attrib.yearly("max", window=3)
    expected = clean.where(clean.time != clean.time[100]).attrib.yearly("max", window=3)
    np.testing.assert_allclose(found, expected, 1e-6)
    assert not set(attrs) & set(found.attrs)


def test_masked_chunks_are_missing():
    data = daily()
    masked = data.copy(data=dask.array.ma.masked_greater(data.chunk(time=400).data, 300))
    np.testing.assert_allclose(
        masked.attrib.yearly("max"), data.where(data <= 300).attrib.yearly("max")
    )


def test_the_hour_of_a_daily_stamp_may_change():
    data = daily()
    hours = np.where(data.time.dt.year > 2001, 12, 0).astype("m8[h]")
    shifted = data.assign_coords(time=data.time + hours)
    xr.testing.assert_identical(shifted.attrib.yearly("sum"), data.attrib.yearly("sum"))


def test_seasons_are_in_local_time():
    hours = pd.date_range("2020", "2021", freq="h", tz="Europe/Berlin", inclusive="left")
    ones = xr.DataArray(np.ones(len(hours)), {"time": hours})
    assert ones.attrib.yearly("sum", season=[3]).item() == 31 * 24 - 1
    assert ones.attrib.yearly("sum").item() == 366 * 24


@pytest.mark.parametrize("calendar", ["julian", "noleap"])
def test_a_run_may_start_in_the_year_1(calendar):
    time = [cftime.datetime(y, m, 15, calendar=calendar) for y in (1, 2) for m in range(1, 13)]
    found = xr.DataArray(np.arange(24.0), {"time": time}).attrib.yearly("max")
    assert found.to_series().to_dict() == {1: 11, 2: 23}


@pytest.mark.parametrize("chunked", [False, True])
def test_an_unfinished_last_year_is_missing_and_warned_of(chunked):
    data = daily(last="2003-08-31")
    data = data.chunk(time=365) if chunked else data
    with pytest.warns(UserWarning, match=r"2003, is NaN: at most 243 of .* 365 .*complete=0.9"):
        assert data.attrib.yearly("max").isnull().values.tolist() == [False] * 3 + [True]
    for advised in ({"complete": 0.6}, {"season": ("01-01", "08-31")}):
        assert data.attrib.yearly("max", **advised).notnull().all()


def test_missing_values_in_the_last_year_are_warned_of_but_masked_cells_are_not():
    data = xr.concat([daily(), daily() * np.nan], "station")
    data.attrib.yearly("max")
    data[0, -100:] = np.nan
    with pytest.warns(UserWarning, match="NaN in 1 of 2 cells"):
        data.attrib.yearly("max")


def test_a_lazy_result_computes_nothing_and_is_stored_as_it_is(tmp_path):
    data = xr.concat([daily()] * 3, "station").assign_coords(height=2.0, lat=("station", [1, 2, 3]))
    data = data.assign_coords(day=data.time.dt.day).assign_attrs(cell_methods="area: mean")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = data.chunk(time=1).attrib.yearly("max", window="7D", season="JJA")
    assert (lazy.dims, lazy.name) == (("station", "year"), "tas")
    assert set(lazy.coords) == {"year", "height", "lat"}
    assert lazy.cell_methods == (
        "area: mean time: mean (running, over 7 days) time: maximum (in JJA of each year)"
    )
    with warnings.catch_warnings(action="ignore"):  # Zarr's, of consolidated metadata
        lazy.to_zarr(tmp_path / "a.zarr")
        stored = xr.open_zarr(tmp_path / "a.zarr").tas
    xr.testing.assert_allclose(stored, data.attrib.yearly("max", window=7, season="JJA"))


def test_the_result_feeds_a_trend():
    rain = daily("1970", "2019-12-31", units="mm/day").attrib.yearly("max", window=5, running="sum")
    gmst = xr.DataArray(np.linspace(0, 1, 50), {"year": range(1970, 2020)}, name="gmst")
    found = xattrib.trend(rain, gmst, "normal").probability("1.48 m", at={"gmst": 0.5})
    assert found.n == 50
    assert abs(found.probability - (rain > 1480).mean()) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[::-1], {}, "not in order.*sortby"),
        (lambda d: xr.concat([d, d[-9:]], "time"), {}, "repeat, first at 2003-12-23"),
        (lambda d: d[:1], {}, "cannot be told from 1 date"),
        (lambda d: d[[0, 2, 4, 6, 9, 11]], {}, "mostly 2 days, but 2000-01-10"),
        (lambda d: d.drop_vars("time"), {}, "no dates"),
        (lambda d: d.assign_coords(time=d.time.where(d < 300)), {}, "dates .* are missing"),
        (lambda d: d.resample(time="YS").max(), {}, "12 months apart"),
        (lambda d: d.attrib.yearly("max"), {}, "by year already"),
        (lambda d: d.expand_dims(year=2, axis=1), {}, "Rename it"),
        (lambda d: d[:5], {"window": 6}, "longer than the data"),
        (lambda d: d[:50], {"season": "JJA"}, "No date .* JJA"),
        (lambda d: d.resample(time="MS").max(), {"window": "30D"}, "steps of 1 month"),
        (lambda d: d.resample(time="MS").max(), {"season": ("01-01", "03-15")}, "splits a month"),
        (None, {"window": "36h"}, "no whole number"),
        (None, {"window": "3M"}, "no whole number"),
        (None, {"window": "a week"}, "no duration"),
        (None, {"window": 0}, "1 or more"),
        (None, {"season": "J"}, r"ambiguous.*\[1, 6, 7\]"),
        (None, {"season": "JAJ"}, "not the initials"),
        (None, {"season": [1, 2, 12]}, "not consecutive"),
        (None, {"season": [0, 1]}, "no season"),
        (None, {"season": ("04-31", "05-02")}, "no month and day"),
        (None, {"complete": 90}, "from 0 to 1"),
        (None, {"align": "start"}, "align must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, options, message):
    with pytest.raises(ValueError, match=message):
        (change or (lambda d: d))(daily()).attrib.yearly("max", **options)


def test_degree_days_convert_without_an_offset():
    excess = (
        (daily("1970", "2019-12-31") - 295).clip(0).assign_attrs(units="K").attrib.yearly("sum")
    )
    as_written, plain = (excess.attrib.probability(each) for each in ("150 degC", 150))
    assert 0 < plain.probability == as_written.probability < 1


def test_flags_that_kept_the_units_of_a_rate_are_warned_of():
    wet = (daily() > 290).astype(int).assign_attrs(units="kg m-2 s-1")
    with pytest.warns(UserWarning, match="only 0 and 1"):
        wet.attrib.yearly("sum")
    assert wet.assign_attrs(units="1").attrib.yearly("sum").max() < 366
