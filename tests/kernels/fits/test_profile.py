"""Likelihood-ratio intervals, against slow searches and by their properties."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests.kernels.fits import slow_fits
from tests.support import bounds, cells, flagged, series

CUTOFF = stats.chi2.ppf(0.9, 1)


def random_cells(count, size, most=0.999, seed=0):
    rng = np.random.default_rng(seed)
    c = rng.uniform(-0.6, 0.6, (count, 1))
    f, cf = (stats.genextreme.rvs(c, loc, size=(count, size), random_state=rng) for loc in (0.5, 0))
    chance = np.exp(rng.uniform(np.log(0.001), np.log(most), count))
    return (
        cells(f),
        cells(cf),
        xr.DataArray(stats.genextreme.isf(chance, c[:, 0], 0.5), dims="cell"),
    )


@pytest.mark.slow
@pytest.mark.parametrize(("model", "size", "most"), [("gev", 14, 0.9), ("pot", 110, 0.05)])
@pytest.mark.filterwarnings("ignore:The fit rests on")
def test_irregular_cells_agree_with_an_exhaustive_search(model, size, most):
    f, c, threshold = random_cells(10, size, most)
    result = xattrib.risk_ratio(f, c, threshold, model=model)
    assert flagged(result, "irregular_fit").any()
    highest = xattrib.fit(f, model).log_likelihood + xattrib.fit(c, model).log_likelihood
    for i in np.flatnonzero(~flagged(result, "event_not_extreme")):
        quantile = 0.9 if model == "pot" else None
        slow = [slow_fits.profile(a.values[i], threshold.values[i], quantile) for a in (f, c)]
        ends, deviance = slow_fits.ratio_interval(*slow, highest.values[i])
        with np.errstate(divide="ignore"):
            ours = np.log(bounds(result)[i])
        # The grid can only fall short. Between its points, the two must agree.
        assert ours[0] <= ends[0] + 1e-4
        assert ours[1] >= ends[1] - 1e-4
        close = slow_fits.interpolated_interval(*slow, highest.values[i])
        np.testing.assert_allclose(ours, close, atol=0.002)
        if result.risk_ratio[i].notnull():
            assert stats.chi2.isf(result.p_value[i], 1) == pytest.approx(
                deviance, rel=0.05, abs=0.1
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "size", "most"),
    [
        ("gev", 20, 0.999),
        ("gev", 100, 0.999),
        ("pot", 100, 0.07),
        ("gumbel", 10, 0.999),
        (("binomial", "pot"), 150, 0.07),
        (("normal", "gev"), 30, 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore:The fit rests on")
def test_swapping_inverts_and_the_p_value_agrees_with_the_interval(model, size, most):
    f, c, threshold = random_cells(1000, size, most)
    result = xattrib.risk_ratio(f, c, threshold, model=model)
    assert not flagged(result, "interval_undefined").any()
    assert not flagged(result, "fit_failed").any()
    swapped = xattrib.risk_ratio(
        c, f, threshold, model=model if isinstance(model, str) else model[::-1]
    )
    with np.errstate(divide="ignore", over="ignore"):
        np.testing.assert_allclose(1 / bounds(swapped)[:, ::-1], bounds(result), 1e-4, 1e-200)
    excludes = (result.risk_ratio_lower > 1) | (result.risk_ratio_upper < 1)
    clear = abs(result.p_value - 0.1) > 1e-3
    np.testing.assert_array_equal(excludes[clear], result.p_value[clear] < 0.1)


def gev_deviance(x, level, chance):
    """Of the best GEV that passes the level with this probability."""

    def loss(p):
        scale = np.exp(p[1])
        location = level - stats.genextreme.isf(chance, p[0], 0, scale)
        return min(-stats.genextreme.logpdf(x, p[0], location, scale).sum(), 1e9)

    best = optimize.minimize(loss, [0.01, np.log(x.std())], method="Nelder-Mead", tol=1e-6)
    return 2 * (best.fun + float(xattrib.fit(series(x), "gev").log_likelihood))


@pytest.fixture(scope="module")
def rain():
    return [stats.genextreme.rvs(-0.1, loc, 8, size=80, random_state=loc) for loc in (46, 40)]


@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_of_a_probability_and_a_level_are_at_the_cutoff(rain, sign):
    data, options = (
        series(sign * rain[0]),
        {"model": "gev", "tail": "upper" if sign > 0 else "lower"},
    )
    for chance in bounds(data.attrib.probability(sign * 80, **options), "probability"):
        assert gev_deviance(rain[0], 80, chance) == pytest.approx(CUTOFF, abs=1e-4)
    for level in bounds(data.attrib.return_level(50, **options), "return_level"):
        assert gev_deviance(rain[0], sign * level, 0.02) == pytest.approx(CUTOFF, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("relative", [False, True])
def test_bounds_of_an_intensity_change_are_at_the_cutoff(rain, relative):
    result = xattrib.intensity_change(*map(series, rain), 10, model="gev", relative=relative)
    for change in bounds(result, "intensity_change"):

        def deviance(level, change=change):
            factual = level * (1 + change / 100) if relative else level + change
            return gev_deviance(rain[0], factual, 0.1) + gev_deviance(rain[1], level, 0.1)

        best = optimize.minimize_scalar(deviance, bounds=(52, 70), options={"xatol": 1e-2})
        assert best.fun == pytest.approx(CUTOFF, abs=1e-3)


@pytest.mark.parametrize("threshold", [20, 75, 200])
def test_a_mixed_pair_adds_the_two_deviances(rain, threshold):
    result = xattrib.risk_ratio(*map(series, rain), threshold, model=("binomial", "gev"))
    x = (rain[0] > threshold).sum()
    assert result.probability_factual == pytest.approx(x / 80)
    ratio = float(result.risk_ratio_lower if x else result.risk_ratio_upper)
    if x == 80:  # the fitted probability is all but 1, so the counts alone set the bound
        assert ratio == pytest.approx(np.exp(-CUTOFF / 160), rel=1e-4)
        return
    if ratio == np.inf:
        assert series(rain[1]).attrib.probability(threshold, model="gev").probability_lower == 0
        return

    def deviance(log_chance):
        chance = np.exp(log_chance)
        counts = stats.binom.logpmf(x, 80, x / 80) - stats.binom.logpmf(x, 80, chance * ratio)
        return 2 * counts + gev_deviance(rain[1], threshold, chance)

    centre = np.log(float(result.probability_counterfactual))
    reach = (centre - 4, min(centre + 2, -np.log(ratio), 0) - 1e-12)
    best = optimize.minimize_scalar(deviance, bounds=reach, options={"xatol": 1e-4})
    assert best.fun == pytest.approx(CUTOFF, abs=0.01)


def test_a_change_in_percent_of_a_level_that_may_be_zero_is_unbounded():
    data = series(stats.norm.ppf(np.linspace(0.02, 0.98, 30)))
    result = xattrib.intensity_change(data + 3, data + 0.05, 2, model="normal", relative=True)
    np.testing.assert_array_equal(bounds(result, "intensity_change"), [-np.inf, np.inf])


@pytest.mark.parametrize("model", ["normal", "lognormal", "gumbel", "gev"])
def test_thresholds_far_from_the_data(rain, model):
    thresholds = [-np.inf, -1e6, 0, 70, 1e6, np.inf, np.nan]
    result = xattrib.risk_ratio(*map(series, rain), thresholds, model=model)
    np.testing.assert_allclose(bounds(result)[:3], 1, atol=1e-3)
    np.testing.assert_array_equal(bounds(result)[5], [0, np.inf])
    np.testing.assert_array_equal(result.status[[0, 3, 5, 6]], [768, 0, 6, 1])
    assert result.risk_ratio_lower[:6].notnull().all()


def test_one_sided_bounds_and_tests(rain):
    both = xattrib.risk_ratio(*map(series, rain), 70, model="gev")
    options = {"model": "gev", "alternative": "greater", "confidence_level": 0.95}
    greater = xattrib.risk_ratio(*map(series, rain), 70, **options)
    np.testing.assert_array_equal(bounds(greater), [both.risk_ratio_lower, np.inf])
    assert greater.p_value == pytest.approx(both.p_value / 2)


def test_a_probability_that_is_estimated_as_1_has_a_lower_bound_at_the_cutoff():
    data = cells(stats.genextreme.rvs(-0.3, size=(500, 30), random_state=1))
    threshold = data.min("member") - 0.5
    found = data.attrib.fit("gev")
    below_end = threshold < found.location - found.scale / found["shape"].clip(1e-9)
    lower = data.attrib.probability(threshold, model="gev").probability_lower
    compared = np.flatnonzero(below_end & (lower < 1 - 1e-6))
    assert len(compared) >= 9
    for i in compared[:3]:
        deviance = gev_deviance(data.values[i], threshold.values[i], lower.values[i])
        assert deviance == pytest.approx(CUTOFF, abs=1e-2)


def test_a_trend_s_ratio_at_a_long_period_excludes_1_only_if_its_test_does():
    gmst = xr.DataArray(np.linspace(0, 1.2, 50), dims="year", name="gmst")
    weather = stats.genextreme.rvs(0.25, size=(300, 50), random_state=np.random.default_rng(0))
    fit = (xr.DataArray(weather, dims=["cell", "year"]) + gmst).attrib.trend(gmst)
    climates = {"factual": {"gmst": 1.2}, "counterfactual": {"gmst": 0}}
    for level in (0.9, 0.99):
        result = fit.risk_ratio(period=[100, 1000], confidence_level=level, **climates)
        assert not ((result.risk_ratio_lower > 1) & (result.p_value > 1.001 * (1 - level))).any()
