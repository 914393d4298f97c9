"""Two trends and their copula, as a user meets them."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xattrib
from tests.support import assert_same_values, bounds, no_compute

YEARS = np.arange(1951, 2021)
GMST = xr.DataArray(np.linspace(0, 1.2, 70), {"year": YEARS}, name="gmst")
NINO = GMST.copy(data=np.sin(YEARS)).rename("nino")
NOW, PAST = {"gmst": 1.2}, {"gmst": 0.0}
ASKED = {"factual": NOW, "counterfactual": PAST}
EVENT, FEW = (33, 170), xattrib.Bootstrap("percentile", 40)
KINDS = ["normal", "percentile", "basic", "studentized", "bca"]


def records(seed=0, **sizes):
    coords = {dim: np.arange(size) * 10 for dim, size in sizes.items()} | {"year": YEARS}
    noise = np.random.default_rng(seed).normal(size=(2, *sizes.values(), 70))
    weather, chance = (xr.DataArray(each, coords) for each in noise)
    heat, rain = weather + 30 + 2 * GMST, -15 * (weather + chance) + 200 - 10 * GMST
    return heat.rename("tas").assign_attrs(units="degC"), rain.rename("pr").assign_attrs(units="mm")


def joined(heat, rain, copula="t", model="normal"):
    dry = rain.attrib.trend(GMST, "normal", tail="lower")
    return xattrib.compound(heat.attrib.trend(GMST, model), dry, copula)


def by_definition(heat, rain, warming):
    """Least squares, and the root of the normal copula's likelihood equation."""
    scores, levels = [], []
    for data, level, sign in zip((heat, rain), EVENT, (1, -1), strict=True):
        known = data.dropna("year")
        line = np.polyfit(GMST.sel(year=known.year), known, 1)
        residuals = data.values - np.polyval(line, GMST.sel(year=data.year).values)
        scores.append(sign * residuals / np.nanstd(residuals))
        levels.append(sign * (level - np.polyval(line, warming)) / np.nanstd(residuals))
    x, y = np.array(scores)[:, ~np.isnan(scores).any(0)]
    roots = np.roots([1, -np.mean(x * y), np.mean(x * x + y * y) - 1, -np.mean(x * y)])
    rho = roots[abs(roots.imag).argmin()].real
    return stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(-np.array(levels))


@pytest.mark.slow
def test_each_record_keeps_its_further_years_and_a_resample_refits_everything():
    heat, rain = records()
    heat[:15], rain[-5:] = np.nan, np.nan
    both = joined(heat.dropna("year"), rain.dropna("year")[::-1], "normal")
    result = both.probability(EVENT, xattrib.Bootstrap("percentile", 3000), at=NOW)
    assert result.n == 50
    assert result.probability == pytest.approx(by_definition(heat, rain, 1.2), rel=1e-4)
    draws = np.random.default_rng(1).integers(0, 70, (400, 70))
    replicates = np.array([by_definition(heat[each], rain[each], 1.2) for each in draws])
    shares = [np.mean(replicates < end) for end in bounds(result, "probability")]
    np.testing.assert_allclose(shares, [0.05, 0.95], atol=0.035)


def test_the_ratio_is_that_of_the_probabilities_in_either_order():
    both = joined(*records(), model="gev")
    ratio = both.risk_ratio((31.5, 180), FEW, **ASKED)
    chances = both.probability((31.5, 180), FEW, at={"gmst": [1.2, 0]}).probability.values
    assert ratio.risk_ratio == pytest.approx(chances[0] / chances[1])
    swapped = xattrib.compound(*both._trends[::-1]).risk_ratio((180, 31.5), FEW, **ASKED)
    assert_same_values(swapped, ratio, rtol=1e-7)


def test_where_one_event_is_certain_the_other_has_its_own_probability_and_interval():
    heat, rain = records()
    prior = xattrib.GEV(shape_prior=(0, 0.1))
    hot = heat.attrib.trend({"gmst": GMST, "nino": NINO}, prior, scale_covariates=["gmst"])
    dry = rain.attrib.trend(GMST, "lognormal", tail="lower")
    both, at = xattrib.compound(dry, hot), {"nino": 0.5, "gmst": 1.0}
    methods = [xattrib.Bootstrap(kind, 50, block_years=2) for kind in KINDS]
    result = both.probability((["0.17 m", 1e4], ["306.15 K", -1e3]), methods, at=at)
    cases = [(1, 0, hot.probability(33, methods, at=at))]
    cases.append((0, 1, dry.probability(170, methods, at={"gmst": 1.0})))
    for first, second, alone in cases:
        part = result.isel(threshold_first=first, threshold_second=second)
        assert_same_values(part, alone[list(part)], rtol=1e-5)


def test_a_lazy_map_matches_cells_by_label_and_flags_the_bad_ones():
    heat, rain = records(cell=6)
    heat[0], heat[1], heat[2, :51] = np.nan, 30, np.nan
    rain[3] = 300 - 3 * heat[3]
    with no_compute():
        both = joined(heat.chunk(cell=2, year=30), rain[::-1].chunk(cell=4))
        lazy = both.risk_ratio(EVENT, FEW, **ASKED)
        assert both.parameters.correlation.chunks
    result = lazy.compute()
    assert result.status.values.tolist() == [1, 16, 16, 16, 0, 0]
    assert result.risk_ratio[:4].isnull().all()
    assert both.parameters.correlation.isnull().values.tolist() == [True] * 4 + [False] * 2
    alone = joined(heat[4], rain[4]).risk_ratio(EVENT, FEW, **ASKED)
    assert_same_values(result.isel(cell=4), alone, rtol=1e-8)


def test_maps_of_thresholds_and_one_record_against_a_map():
    heat, rain = records(cell=3)
    result = joined(heat[0].drop_vars("cell"), rain[::-1]).probability(
        (33, rain.sel(year=2020)), FEW, at=NOW
    )
    alone = joined(heat[0], rain[2]).probability((33, rain[2, -1].item()), FEW, at=NOW)
    assert_same_values(result.sel(cell=20), alone, rtol=1e-8)


def test_two_places_leave_neither_ones_label_on_the_result():
    heat, rain = records(lat=2)
    assert "lat" not in joined(heat[0], rain[1]).parameters.coords
    assert joined(heat[1], rain[1]).parameters.lat == 10


def test_members_pair_by_label_and_dates_by_year():
    heat, rain = records(member=3)
    expected = joined(heat, rain).parameters
    dates = xr.date_range("1951", periods=70, freq="YS", calendar="360_day", use_cftime=True)
    rain = rain.rename(year="time").assign_coords(time=dates).isel(member=[2, 0, 1]).T
    assert_same_values(joined(heat, rain).parameters, expected, rtol=1e-7)
    assert expected.n == 210
    assert expected.correlation == pytest.approx(0.707, abs=0.08)


def test_an_event_beyond_an_end_point_has_a_probability_of_zero():
    result = joined(*records(), model="gev").risk_ratio((34.5, 170), FEW, **ASKED)
    assert (result.risk_ratio, result.status & 4) == (np.inf, 4)


def test_the_summary_words_the_event_and_what_the_record_cannot_tell():
    both = joined(*records())

    def words(result):
        return " ".join(result.attrib.summary().split())

    near = words(both.probability(("33 degC", 170), FEW, at=NOW))
    assert "the compound of tas above 33 °C and pr below 170 mm" in near
    assert "t copula" in near
    assert "or 1 in" in near
    assert "can tell" not in near
    far = words(both.probability((37, 170), FEW, at=PAST))
    assert "beyond what the record can tell" in far
    assert "1 in" not in far
    assert "of the counterfactual climate is over" in words(
        both.risk_ratio((35, 170), FEW, **ASKED)
    )
    mapped = joined(*records(cell=2)).probability((37, 170), FEW, at=PAST)
    assert "In 2 of 2 cells" in words(mapped)
    assert "degrees of freedom" in words(both.parameters)


@pytest.mark.parametrize("sizes", [{}, {"cell": 2}])
def test_the_summary_advises_against_the_default_method(sizes):
    both = joined(*records(**sizes))
    for method, is_advised in ((FEW, True), (xattrib.Bootstrap("bca", 40), False)):
        for result in (
            both.probability(EVENT, method, at=NOW),
            both.risk_ratio(EVENT, method, **ASKED),
        ):
            assert ("method='boot_bca'" in result.attrib.summary()) == is_advised
    alone = records(**sizes)[0].attrib.trend(GMST, "normal").probability(33, FEW, at=NOW)
    assert "boot_bca" not in alone.attrib.summary()


def test_bca_covers_on_both_sides_where_the_default_does_not():
    law = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])
    noise = xr.DataArray(law.rvs((400, 25), random_state=0), dims=["trial", "year", "side"])
    gmst = xr.DataArray(np.linspace(0, 1.2, 25), dims="year", name="gmst")
    trends = [(noise[..., side] + gmst).attrib.trend(gmst, "normal") for side in (0, 1)]
    methods = [xattrib.Bootstrap(kind, 199) for kind in ("percentile", "bca")]
    result = xattrib.compound(*trends, "normal").probability((2.5, 2.5), methods, at=NOW)
    truth = law.cdf([-1.3, -1.3])
    lower = (result.probability_lower <= truth).mean("trial")
    upper = (result.probability_upper >= truth).mean("trial")
    assert upper.sel(interval_method="boot_percentile") < 0.9
    assert lower.sel(interval_method="boot_bca") >= 0.92
    assert upper.sel(interval_method="boot_bca") >= 0.92


def test_a_threshold_in_the_wrong_units_gets_a_warning():
    with pytest.warns(UserWarning, match="first .units: degC. lies on one side"):
        joined(*records()).probability((306, 170), FEW, at=NOW)


def test_records_that_cannot_be_paired_get_an_error():
    heat, rain = records()
    hot = heat.attrib.trend(GMST, "normal")
    twice = xr.concat([rain, rain], "year")
    wrong = {
        "share 19 years": rain[:19].attrib.trend(GMST),
        "same year and member": records(member=2)[1].attrib.trend(GMST),
        "trend of peaks": rain.attrib.trend(GMST, xattrib.POT(0.5)),
        "one value a year": twice.attrib.trend(GMST),
        "lacks labels": rain.drop_vars("year").attrib.trend(GMST),
        "different values": rain.attrib.trend(GMST + 14),
        "same trend": hot,
    }
    for cause, second in wrong.items():
        with pytest.raises(ValueError, match=cause):
            xattrib.compound(hot, second)
    with pytest.raises(ValueError, match="'lat' differs"):
        joined(records(lat=2)[0], records(lat=3)[1])
    with pytest.raises(TypeError, match="second must be a Trend"):
        xattrib.compound(hot, rain)


def test_bad_questions_get_an_error():
    both = joined(*records())
    with pytest.raises(ValueError, match="copula must be"):
        joined(*records(), "clayton")
    with pytest.raises(TypeError, match="pair of thresholds"):
        both.probability(33, at=NOW)
    with pytest.raises(ValueError, match="does not apply to a compound event"):
        both.probability(EVENT, "lrt", at=NOW)
    with pytest.raises(ValueError, match="leaves out 'gmst'"):
        both.probability(EVENT, at={})
    with pytest.raises(ValueError, match="compare its bounds"):
        both.risk_ratio(EVENT, FEW, **ASKED).attrib.significant()
    with pytest.raises(ValueError, match="over half"):
        both.probability(EVENT, xattrib.Bootstrap("basic", block_years=40), at=NOW)
