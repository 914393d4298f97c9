import warnings

import dask
import dask.array
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.support import assert_same_values, no_compute, series
from xattrib import risk_ratio
from xattrib._apply import counting

FILL = netCDF4.default_fillvals["f4"]
PACKED = {"scale_factor": np.float32(0.01), "add_offset": np.float32(280.3)}


def write(path, dtype, stored, unwritten=0, **attrs):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("member", len(stored) + unwritten)
        variable = file.createVariable("tas", dtype, ("member",))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[: len(stored)] = np.array(stored, dtype)
    return xr.load_dataarray(path)


def sizes(data, threshold):
    """The number of members, as counts see it in memory and lazily, and as return levels do."""
    with no_compute():
        lazy = data.chunk(3).attrib.probability(threshold)
    results = [data.attrib.probability(threshold), lazy, data.attrib.return_level(2)]
    return {int(result.n) for result in results}


@pytest.mark.parametrize("attrs", [{}, PACKED, {"scale_factor": 0.3}, {"missing_value": 99}])
@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_unwritten_members_are_missing(tmp_path, dtype, attrs):
    data = write(tmp_path / "a.nc", dtype, [10, 20, 30, 40], 3, **attrs)
    assert sizes(data, float(data[1])) == {4}


@pytest.mark.parametrize("dtype", ["i1", "u1"])
def test_the_default_fill_of_bytes_may_be_data(tmp_path, dtype):
    data = write(tmp_path / "a.nc", dtype, [10, 20, 30, 40], 3)
    with pytest.warns(UserWarning, match="drop_encoding"):
        assert sizes(data, 25) == {4}
    assert sizes(data.drop_encoding(), 25) == {7}


@pytest.mark.parametrize(
    ("dtype", "attrs", "valid"),
    [
        ("f4", {"valid_range": np.float32([100, 300])}, 3),
        ("f4", {"valid_min": np.float32(100)}, 4),
        ("f8", {"valid_max": 300.0}, 4),
        ("i2", {"valid_range": np.int16([100, 300])}, 3),
        ("i2", {"valid_range": np.int16([100, 300]), **PACKED}, 3),
        ("i2", {"valid_min": np.int16(200), "scale_factor": -0.1}, 3),
        ("i2", {"valid_range": np.float32([280, 282.5]), **PACKED}, 3),
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, dtype, attrs, valid):
    data = write(tmp_path / "a.nc", dtype, [99, 100, 200, 300, 301], **attrs)
    assert sizes(data, float(data[2]) - 1e-3 * (1 if "scale_factor" in attrs else 0)) == {valid}


def test_an_unsigned_range(tmp_path):
    attrs = {"_Unsigned": "true", "valid_range": np.int8([0, -56])}
    assert sizes(write(tmp_path / "a.nc", "i1", [1, 100, -56, -55], **attrs), 50) == {3}


def test_files_that_are_packed_differently_keep_their_extremes(tmp_path):
    whole = {"valid_range": np.int16([-32766, 32767])}
    parts = [
        write(tmp_path / f"{scale}.nc", "i2", [-32766, 0, 32767], scale_factor=scale, **whole)
        for scale in (0.1, 0.2)
    ]
    assert sizes(xr.concat(parts, "member"), 1) == {6}


def test_a_range_is_not_applied_after_arithmetic(tmp_path):
    data = write(tmp_path / "a.nc", "f4", np.arange(280, 320), valid_range=np.float32([150, 350]))
    with xr.set_options(keep_attrs=True):
        assert sizes(data - 273.15, 25) == {40}
        with pytest.warns(UserWarning, match="4 of the 40 values of data lie outside"):
            assert sizes(data + 35, 330) == {40}
    data += 50
    with pytest.warns(UserWarning, match="changed or summed"):
        data.attrib.probability(340)


def test_a_range_that_is_none_is_ignored():
    with pytest.warns(UserWarning, match="no range"):
        assert sizes(series([1.0, 2, 3], valid_range="wide"), 1.5) == {3}


@pytest.mark.parametrize("dims", [("member", "cell"), ("cell", "member")])
@pytest.mark.parametrize("thresholds", [[0.5], [0.2, 0.5, 0.7]])
@pytest.mark.parametrize("member", [0, 13, 18])
@pytest.mark.parametrize("marker", [FILL, -999, 0.625])
def test_one_missing_value_is_found_wherever_it_is(dims, thresholds, member, marker):
    clean = xr.DataArray(np.random.default_rng(0).random((19, 700), "f4"), dims=["member", "cell"])
    clean[member, 650] = clean[3, 5] = np.nan
    data = clean.assign_attrs({} if marker == FILL else {"missing_value": marker}).copy()
    data[member, 650] = marker
    data = data.transpose(*dims)
    data = data.copy(data=np.ascontiguousarray(data))
    assert_same_values(data.attrib.probability(thresholds), clean.attrib.probability(thresholds))


def test_data_from_a_file_is_counted_in_place(tmp_path, monkeypatch):
    data = write(tmp_path / "a.nc", "f4", [1, 2, np.nan, 4], valid_range=np.float32([0, 10]))
    monkeypatch.delattr(counting, "_count_copies")
    assert data.attrib.probability(1.5).events == 2


@pytest.mark.filterwarnings("ignore:.*years")
@pytest.mark.parametrize("form", ["fill", "range", "masked chunks"])
def test_missing_values_are_like_nan_in_every_call(form):
    numbers = np.random.default_rng(1).normal(size=(12, 30))
    numbers[::5, ::4] = np.nan
    clean = xr.DataArray(numbers, {"year": range(1990, 2020)}, ["member", "year"])
    data = clean.fillna(FILL if form == "fill" else -999)
    if form == "range":
        data.attrs["valid_min"], data.encoding["dtype"] = -10.0, data.dtype
    if form == "masked chunks":
        chunk = dask.delayed(np.ma.masked_equal)(data.values, -999)
        data = data.copy(data=dask.array.from_delayed(chunk, data.shape, float))
    calls = [
        lambda d: d.attrib.probability(0.0),
        lambda d: d.attrib.anomaly(d).to_dataset(name="anomaly"),
        lambda d: clean.attrib.probability(d.isel(member=0, drop=True)),
        lambda d: d.attrib.return_level(3),
        lambda d: risk_ratio(d, clean, 0.0, "delta", average_over="year"),
    ]
    for call in calls:
        assert_same_values(call(data).compute(), call(clean), rtol=1e-12)


@pytest.mark.parametrize("lazy", [False, True])
def test_dry_days_that_are_packed_as_the_default_fill_are_data(lazy, tmp_path):
    rain = xr.DataArray(np.r_[np.zeros(60), np.linspace(1, 40, 40)], dims="member", name="pr")
    rain.encoding = {"dtype": "i2", "scale_factor": 40 / 65534, "add_offset": 20.0}
    with warnings.catch_warnings(action="ignore"):  # xarray's, about having no _FillValue
        rain.to_netcdf(tmp_path / "rain.nc")
    with xr.open_dataarray(tmp_path / "rain.nc", chunks={} if lazy else None) as stored:
        assert stored.attrib.probability(20.5).probability == 0.2


def test_a_range_that_was_saved_with_summed_values_gets_a_warning(tmp_path):
    sums = xr.DataArray(np.linspace(0, 1200, 100), dims="member", attrs={"valid_max": 1000.0})
    sums.to_netcdf(tmp_path / "sums.nc")
    with pytest.warns(UserWarning, match="changed or summed"):
        xr.load_dataarray(tmp_path / "sums.nc").attrib.probability(900)
