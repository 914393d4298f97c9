import numpy as np
import pytest
import xarray as xr

from tests.support import assert_same_values, series
from xattrib import risk_ratio

CELSIUS = ["degC", "degrees_C", "deg C", "degrees C", "Celsius", "°C", "degree_Celsius"]
DIFFERENCE = {"units_metadata": "temperature: difference"}


@pytest.mark.parametrize(
    ("threshold", "units", "expected"),
    [
        *[(f"35 {name}", "K", 308.15) for name in CELSIUS],
        *[("308.15 Kelvin", name, 35) for name in CELSIUS],
        ("95 degF", "degC", 35),
        ("-5°C", "K", 268.15),
        *[(f"86.4 {rate}", "kg m-2 s-1", 1e-3) for rate in ["mm/day", "mm day-1", "mm d-1"]],
        ("1e-3 kg m**-2 s**-1", "mm/day", 86.4),
        ("2 cm", "1e-3 m", 20),
        ("12 mm", "kg m-2", 12),
        ("3 widgets", "widgets", 3),
        *[("70 %", name, 0.7) for name in ["(0 - 1)", "0-1", "1", "fraction"]],
        *[
            ("80 mm/day", name, 10)
            for name in ["mm/3hr", "mm/(3 h)", "mm (3hr)-1", "mm per 3 hours"]
        ],
        *[
            ("86400 mm/Day", name, 1)
            for name in ["kg m-2s-1", "kg/m2/s", "kg.m^-2.s^-1", "kg m⁻² s⁻¹"]
        ],
        *[("9 degF days", name, 5) for name in ["K day", "degC days", "°C d", "degrees C day"]],
        ("2 degC/decade", "K year-1", 0.2),
        ("3 ppb", "ppmv", 0.003),
        ("100 cm", "Meters", 1),
        ("1000 mb", "Pa", 1e5),
        ("36 km/h", "m s**-1", 10),
        *[("308.15 K", name, 350) for name in ["0.1 degC", "1/10 degC", "10^-1 Celsius"]],
        ("1 degC", "mK", 274150),
        ("2 m3 s-1", "kg s-1", 2000),
        ("5 mm", "m of water equivalent", 0.005),
        ("5 g/kg", "kg kg-1", 0.005),
        ("48 gC m-2 d-1", "gC m-2 h-1", 2),
    ],
)
def test_thresholds_convert_exactly(threshold, units, expected):
    data = series([expected - 1, expected, expected + 1], units=units)
    result = risk_ratio(data, data, threshold)
    assert (result.threshold, result.events_factual) == (expected, 1)
    assert result.threshold.units == units


def test_each_ensemble_keeps_its_own_units(factual, counterfactual):
    celsius = (counterfactual.astype(float) - 273.15).assign_attrs(units="degC")
    for threshold in (301, ["28 degC", 302], factual.mean("member", keep_attrs=True)):
        result = risk_ratio(factual, celsius, threshold)
        assert_same_values(result, risk_ratio(factual, counterfactual, threshold))


@pytest.mark.parametrize("marked", range(2))
def test_anomalies_convert_without_the_offset(marked):
    arrays = [
        series([0.0, 1, 2, 3], units="K"),
        series([0.0, 1.8, 2.6, 3.6], units="degF"),
        xr.DataArray(1.5, attrs={"units": "degC"}),
    ]
    arrays[marked].attrs |= DIFFERENCE
    result = risk_ratio(*arrays)
    assert (result.events_factual, result.events_counterfactual) == (2, 1)


@pytest.mark.parametrize(("ours", "theirs"), [("mm", "mm/day"), ("K", "m"), ("K", "widgets")])
def test_incompatible_units_are_named(ours, theirs):
    with pytest.raises(ValueError, match=f"'{theirs}' and '{ours}'"):
        risk_ratio(series([1, 2], units=ours), series([1, 2], units=theirs), 1)


def test_missing_units_are_taken_as_the_same(factual, counterfactual):
    result = risk_ratio(factual, counterfactual.drop_attrs(), "28 degC")
    assert_same_values(result, risk_ratio(factual, counterfactual, 301.15))
    with pytest.raises(ValueError, match="factual has no units"):
        risk_ratio(factual.drop_attrs(), counterfactual, "28 degC")


def test_a_threshold_in_the_wrong_units_warns(factual, counterfactual):
    with pytest.warns(UserWarning, match="Check the units"):
        result = risk_ratio(factual, counterfactual, 35)
    np.testing.assert_array_equal(result.status, 256 + 512)
    with pytest.warns(UserWarning, match="of counterfactual .units: degC"):
        risk_ratio(factual, counterfactual.assign_attrs(units="degC"), 301)
    assert np.isinf(risk_ratio(factual, counterfactual - 50, 301).risk_ratio).all()


@pytest.mark.parametrize(
    ("units", "threshold"),
    [
        ("ug m-3", "0.07 ppm"),
        ("kg", "1 m3"),
        ("kg kg-1", "70 ppbv"),
        ("mol mol-1", "1 g/kg"),
        ("1", "3 dB"),
        *[(units, "1 m") for units in ["2*3 m", "(2 - 1) m", "m + m", "0 m", "m/0", "(m", "m)"]],
    ],
)
def test_what_is_no_conversion_is_refused(units, threshold):
    with pytest.raises(ValueError, match=r"Cannot convert|different things"):
        series([1.0, 2.0], units=units).attrib.probability(threshold)


@pytest.mark.parametrize(
    "units",
    ["9**9**9 K", "1e999999999 K", "km999999999", "((km9)9)9", "10^99999999 m", "m " * 10**5],
    ids=range(6),
)
def test_absurd_units_name_the_limit(units):
    with pytest.raises(ValueError, match="limit"):
        series([1.0, 2.0], units=units).attrib.probability("1 degC")


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"cell_methods": "time: range within days time: mean over days"}, 10),
        ({"cell_methods": "time: standard_deviation"}, 10),
        ({"standard_name": "air_temperature_anomaly"}, 10),
        ({"cell_methods": "time: mid_range (comment: of the daily range)"}, 283.15),
        ({"cell_methods": "time: range", "units_metadata": "temperature: on_scale"}, 283.15),
    ],
)
def test_cf_marks_of_a_difference(attrs, expected):
    data = series([5.0, 300.0], units="K", **attrs)
    assert data.attrib.probability("10 degC").threshold == expected


def test_a_mark_that_outlived_the_anomaly_is_named():
    data = series([307.0, 309.0, 30.0], units="K", **DIFFERENCE)
    with pytest.warns(UserWarning, match="marked as one by units_metadata.*on_scale"):
        data.attrib.probability("35 degC")
    cleared = data.assign_attrs(units_metadata="temperature: on_scale")
    assert cleared.attrib.probability("35 degC").threshold == 308.15


def test_a_thresholds_mark_does_not_change_how_the_ensembles_convert():
    kelvin = series([299.0, 300, 302, 303], units="K")
    celsius = (kelvin - 273.15).assign_attrs(units="degC")
    threshold = xr.DataArray(301.0, attrs={"units": "K", **DIFFERENCE})
    with pytest.warns(UserWarning, match="but the ensembles are not"):
        assert risk_ratio(kelvin, celsius, threshold).risk_ratio == 1
    anomalies = series([0.0, 1, 2, 3], units="K")
    threshold = xr.DataArray(2.7, attrs={"units": "degF", **DIFFERENCE})
    assert anomalies.attrib.probability(threshold).events == 2


def test_dataarrays_in_a_list_keep_their_units():
    threshold = xr.DataArray(28.0, attrs={"units": "degC"})
    result = series([300.0, 302.0], units="K").attrib.probability([threshold])
    assert result.threshold.values.tolist() == [301.15]
