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


@pytest.mark.parametrize("marked", range(3))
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
