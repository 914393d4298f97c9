import numpy as np
import pytest
import xarray as xr

from tests.results.test_summary import words
from xattrib import POT, risk_ratio_from_counts
from xattrib._results._text import numerals, phrases, typesetting


@pytest.mark.parametrize(
    ("stated", "shown"),
    [
        ("degC", "°C"),
        ("degrees_Celsius", "°C"),
        ("mm/day", "mm day⁻¹"),
        ("kg m-2 s-1", "kg m⁻² s⁻¹"),
        ("m**3/s", "m³ s⁻¹"),
        ("degC K-1", "°C K⁻¹"),
        *((same, same) for same in ("", "K", "%", "kg/kg", "mm/3hr", "ppm CO2", "0.1 mm", "<b>")),
    ],
)
def test_units_are_typeset_or_left_alone(stated, shown):
    assert typesetting.units(stated) == shown
    assert typesetting.units(shown) == shown


def test_numbers_are_rounded_unless_they_were_typed():
    periods = [numerals.one_in(period) for period in (2.94067, 125, 2.5, 1000, 1.0234, 2.34e7)]
    assert periods == [f"1-in-{n}" for n in ("2.9", "125", "2.5", "1,000", "1.02", "23-million")]
    settings = (0.916597, 287.91659, 295.15, float(np.float32(307.65)), 2020.0, 101325.0)
    shown = ["0.917", "287.92", "295.15", "307.65", "2020", "101325"]
    assert list(map(numerals.setting, settings)) == shown


def test_a_climate_is_rounded():
    climate = xr.DataArray(0.92125, name="gmst_factual", attrs={"climate": "factual"})
    assert phrases.coordinate(climate) == "gmst_factual = 0.921"


def test_a_ratio_under_one_is_also_less_likely():
    assert "is 7.7 times less likely (5.1 to 12)" in words(
        risk_ratio_from_counts(17, 525, 131, 525)
    )
    assert "at least 16 times less likely" in words(risk_ratio_from_counts(0, 400, 43, 400))
    assert "best estimate, that is 1.2 times less" in words(risk_ratio_from_counts(10, 99, 12, 99))
    assert "less likely" not in words(risk_ratio_from_counts(12, 99, 10, 99))


@pytest.mark.parametrize(
    ("dims", "is_yearly"), [(("member", "year"), True), (("month", "year"), False)]
)
def test_periods_are_in_years_only_where_a_value_is_one(dims, is_yearly):
    data = xr.DataArray(np.arange(100.0).reshape(2, 50), dims=dims)
    assert ("1-in-20-year" in words(data.attrib.return_level(20, dim=dims))) == is_yearly
    assert ("1 in 10 years" in words(data.attrib.probability(89.5, dim=dims))) == is_yearly


def test_blocks_of_several_years_are_not_called_years():
    data = xr.DataArray(np.random.default_rng(0).exponential(size=400), dims="year")
    model = POT(quantile=0.8, per_block=5)
    assert "The 1-in-20 level" in words(data.attrib.return_level(20, model=model, dim="year"))


def test_a_census_leads_with_its_finding_and_its_threshold():
    data = xr.DataArray(np.tile(np.arange(100.0), (3, 1)), dims=("x", "member"))
    other = data + xr.DataArray([40, 40, -40], dims="x")
    assert words(data.attrib.risk_ratio(other, data.median("member"))).startswith(
        "A value above each cell's own threshold is clearly less likely in the factual climate in "
        "2 of 3 cells, and clearly more likely in 1 ("
    )
