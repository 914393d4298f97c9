"""A code for missing data is never used in silence, and no true value is taken for one."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib
from tests.support import flagged, no_compute, series

CODES = [-99, -99.9, -99.99, -999, -999.9, -9999, -32768, 99.9, 999.9, 9999, 1e20, -9e33]
GMST = xr.DataArray(np.linspace(0, 1.3, 70), {"year": range(1951, 2021)}, name="gmst")
CLIMATES = {"factual": {"gmst": 1.3}, "counterfactual": {"gmst": 0}}
WARNING = "looks like a code for missing data"


def record(code=None, dtype=float):
    """Three cells, of which the second has the code in one year."""
    noise = np.random.default_rng(0).normal(30, 1, (70, 3))
    data = (xr.DataArray(noise, {"year": GMST.year, "cell": range(3)}) + 2 * GMST).astype(dtype)
    if code is not None:
        data[9, 1] = code
    return data


def daily(code, dtype):
    coords = {"time": xr.date_range("2001", "2003-12-31"), "lat": [0, 1.0], "lon": range(30)}
    values = np.random.default_rng(0).normal(30, 2, (1095, 2, 30))
    values[500, 1, 17] = code
    return xr.DataArray(values.astype(dtype), coords)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("code", CODES)
def test_the_warning_names_the_code_and_its_advice_masks_just_that(code, dtype):
    data = record(code, dtype)
    with pytest.warns(UserWarning, match=re.escape(f"data holds {code:.7g},")) as said:
        result = data.attrib.trend(GMST, "normal").risk_ratio(33, **CLIMATES)
    assert flagged(result, "missing_code").values.tolist() == [False, True, False]
    assert result.risk_ratio.isnull().values.tolist() == [False, True, False]
    assert "code for missing data" in " ".join(result.isel(cell=1).attrib.summary().split())
    advice = re.search(r"as with (data\.where\(.*\))\. ", str(said[0].message))[1]
    xr.testing.assert_equal(eval(advice, {"data": data}), record(np.nan, dtype))


FITS = {
    "fit": lambda d: d.attrib.fit("gev", dim="year"),
    "peaks": lambda d: d.attrib.fit(xattrib.POT(0.5), dim="year"),
    "lower tail": lambda d: d.attrib.probability(28, model="lognormal", dim="year", tail="lower"),
    "counterfactual": lambda d: record().attrib.risk_ratio(d, 33, model="gumbel", dim="year"),
    "counted level": lambda d: d.attrib.return_level(5, dim="year"),
    "checks": lambda d: d.attrib.diagnostics("normal", dim="year"),
    "covariate": lambda d: record().attrib.trend({"x": d + 0 * GMST}, "normal").parameters,
    "average": lambda d: d.expand_dims(member=2).attrib.risk_ratio(
        record().expand_dims(member=2), 31, "delta", average_over="year"
    ),
}


@pytest.mark.parametrize("call", FITS)
def test_whatever_takes_whole_samples_flags_the_cell_in_memory_and_lazily(call):
    with pytest.warns(UserWarning, match=WARNING):
        result = FITS[call](record(-999.9))
    assert flagged(result, "missing_code").values.tolist() == [False, True, False]
    with no_compute():
        lazy = FITS[call](record(-999.9).chunk(year=20))
    xr.testing.assert_equal(lazy.status, result.status)


def test_a_code_in_a_shared_covariate_is_named_and_spoils_no_year_without_data():
    gmst = GMST.where(GMST.year != 1960, -99.99)
    with pytest.warns(UserWarning, match="covariate 'gmst' holds -99.99"):
        fit = record(np.nan).attrib.trend(gmst, "normal")
    assert flagged(fit.parameters, "missing_code").values.tolist() == [True, False, True]


STREAMED = {
    "counts": lambda d: d.rename(time="member").drop_vars("member").attrib.probability(31),
    "yearly": lambda d: d.attrib.yearly("mean"),
    "windows": lambda d: d.attrib.yearly("max", window=5),
    "area_mean": lambda d: d.attrib.area_mean(),
    "anomaly": lambda d: d.attrib.anomaly(d[:100]),
    "smooth": lambda d: (
        d[480:520].rename(time="year").assign_coords(year=range(40)).attrib.smooth()
    ),
}


@pytest.mark.parametrize("layout", ["time first", "time last", "strided", "integers", "lazy"])
@pytest.mark.parametrize("code", [-99, -9999, 9999])
@pytest.mark.parametrize("call", STREAMED)
def test_one_code_among_many_values_gets_a_warning(call, code, layout):
    data = daily(code, np.int32 if layout == "integers" else np.float32)
    if layout == "time last":
        data = data.copy(data=np.asfortranarray(data.values))
    elif layout == "strided":
        data = data[..., 1::2]
    if layout != "lazy":
        with pytest.warns(UserWarning, match=f"holds {code},"):
            STREAMED[call](data)
        return
    with no_compute():
        result = STREAMED[call](data.chunk(time=200))
    with pytest.warns(UserWarning, match=f"holds {code},"):
        result.compute()


@pytest.mark.parametrize("call", STREAMED)
def test_a_declared_code_is_left_out_without_a_word(call):
    declared = daily(-999, np.float32).assign_attrs(missing_value=-999)
    xr.testing.assert_allclose(STREAMED[call](declared), STREAMED[call](daily(np.nan, np.float32)))


def test_a_far_value_that_is_no_code_is_summed_and_counted_as_ever():
    data = daily(12345.0, float)
    weights = np.cos(np.radians(data.lat))
    np.testing.assert_allclose(data.attrib.area_mean(), data.weighted(weights).mean(["lat", "lon"]))
    np.testing.assert_array_equal(STREAMED["counts"](data).events, (data > 31).sum("time"))


def test_a_map_whose_sea_is_a_code_gets_a_warning():
    data = record()
    data[:, 0] = -9999
    with pytest.warns(UserWarning, match=WARNING):
        assert flagged(data.attrib.fit("normal", dim="year"), "missing_code")[0]


def test_a_code_in_a_map_of_thresholds_gets_a_warning():
    with pytest.warns(UserWarning, match="threshold holds -999"):
        record().attrib.probability(xr.DataArray([31, -999, 32], dims="cell"), dim="year")


def ordinary(rng):
    """Samples that hold a number like a code, or a value far from the rest, as true data."""
    yield np.r_[rng.normal(36, 2, 80).round(1), 46.7]
    yield np.r_[np.zeros(57), 3.2, 12.5, 99.9]
    yield np.r_[np.zeros(59), 99.9]
    yield np.r_[rng.gamma(0.2, 12, 3000).round(1).clip(None, 45), 20, 99.9]
    yield np.r_[rng.normal(1015, 5, 50), 999.9]
    yield np.r_[rng.gamma(20, 30, 50), 999]
    yield np.r_[rng.normal(0, 40, 50).round().clip(-90), -99]
    yield np.r_[rng.normal(-85, 5, 50).clip(-95), -99.9]
    yield np.r_[0, rng.lognormal(np.log(1e16), 1, 50)]
    yield np.r_[rng.uniform(20, 95, 50), 99.9]


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_values_are_never_taken_for_codes(seed):
    for values in ordinary(np.random.default_rng(seed)):
        assert not flagged(series(values).attrib.fit("normal"), "missing_code")
        assert series(values).attrib.probability(float(values.mean())).n == values.size


YEARS, VALUES = np.arange(1951, 2021), record()[:, 0].values
TABLES = {
    "series by year": pd.Series(VALUES, YEARS),
    "named index": pd.Series(VALUES, pd.Index(YEARS, name="Year")),
    "series by date": pd.Series(VALUES, pd.date_range("1951", periods=70, freq="YS")),
    "column of years": pd.DataFrame({"place": "x", "YEAR": YEARS, "tasmax": VALUES}),
    "dates as text": pd.DataFrame({"date": [f"{y}-07-01" for y in YEARS], "tasmax": VALUES}),
    "years as index": pd.DataFrame({"tasmax": VALUES}, YEARS),
}


@pytest.mark.parametrize("kind", TABLES)
def test_the_advice_for_a_pandas_table_works_as_it_is_typed(kind):
    with pytest.raises(TypeError, match="not a pandas") as error:
        xattrib.trend(TABLES[kind], GMST)
    data = eval(
        str(error.value).split("convert it with ")[1][:-1], {"table": TABLES[kind], "pd": pd}
    )
    expected = record()[:, 0].attrib.trend(GMST).parameters.slope
    np.testing.assert_allclose(xattrib.trend(data, GMST).parameters.slope, expected)
