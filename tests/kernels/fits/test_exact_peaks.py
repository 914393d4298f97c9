"""Exact blocks of peaks, against their definition."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests.support import bounds, cells, flagged, series
from xattrib import POT

CUTOFF = stats.chi2.ppf(0.9, 1)
VALUES = np.random.default_rng(0).gumbel(size=400)
LEVEL, THRESHOLD = 1.0, 1.8
EXCESSES = VALUES[VALUES > LEVEL] - LEVEL


def log_likelihood(rate, log_scale, shape):
    """A binomial number of peaks, and their generalised Pareto excesses."""
    count = stats.binom.logpmf(EXCESSES.size, VALUES.size, rate)
    return count + stats.genpareto.logpdf(EXCESSES, shape, scale=np.exp(log_scale)).sum()


def beyond(log_scale, shape):
    return stats.genpareto.sf(THRESHOLD - LEVEL, shape, scale=np.exp(log_scale))


def highest(function, start):
    options = {"xatol": 1e-6, "fatol": 1e-9}
    best = optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options)
    return -best.fun, best.x


@pytest.mark.parametrize("per_block", [1, 7.5])
def test_a_probability_and_its_bounds(per_block):
    model = POT(level=LEVEL, per_block=per_block, exact=True)
    result = series(VALUES).attrib.probability(THRESHOLD, model=model)
    rate = EXCESSES.size / VALUES.size
    top, best = highest(lambda *x: log_likelihood(rate, *x), [0.0, 0.05])
    assert result.probability == pytest.approx(1 - (1 - rate * beyond(*best)) ** per_block, 1e-5)
    for bound in bounds(result, "probability"):
        single = 1 - (1 - bound) ** (1 / per_block)
        height, _ = highest(lambda *x, p=single: log_likelihood(p / beyond(*x), *x), best)
        assert 2 * (top - height) == pytest.approx(CUTOFF, abs=1e-3)
    level = series(VALUES).attrib.return_level(1 / result.probability.item(), model=model)
    assert level.return_level == pytest.approx(THRESHOLD)


def test_with_one_value_a_block_it_agrees_with_the_count():
    data = series(np.random.default_rng(1).exponential(size=100_000))
    threshold, counted = -np.log(0.15), data.attrib.probability(-np.log(0.15))
    methods = ["lrt", "modified_lrt", "delta", "bayes"]
    exact = data.attrib.probability(threshold, methods, model=POT(0.8, exact=True))
    assert exact.probability == pytest.approx(counted.probability.item(), rel=0.01)
    ends = bounds(exact, "probability")
    np.testing.assert_allclose(ends, np.broadcast_to(ends[0], ends.shape), rtol=0.001)
    assert "exact=True" not in exact.attrib.summary()


@pytest.mark.parametrize(
    ("model", "threshold", "is_said"),
    [(POT(0.8), 1.8, True), (POT(0.8), 4.5, False), (POT(0.8, per_block=40), 4.5, False)],
)
def test_a_summary_says_where_the_default_is_over_two_percent_low(model, threshold, is_said):
    result = series(VALUES).attrib.probability(threshold, model=model)
    assert ("exact=True" in result.attrib.summary()) == is_said
    level = series(VALUES).attrib.return_level(1 / result.probability.item(), model=model)
    assert ("exact=True" in level.attrib.summary()) == is_said


@pytest.mark.parametrize("moving", [(), ("gmst",)])
def test_a_trend_maximises_the_binomial_likelihood(moving):
    gmst = xr.DataArray(np.linspace(0, 1, 40), {"year": np.arange(1981, 2021)}, name="gmst")
    values = gmst + xr.DataArray(VALUES.reshape(40, 10), dims=["year", "day"])
    model, dims = POT(level=1.5, per_block=10, exact=True), ["year", "day"]
    fit = values.attrib.trend(gmst, model, dim=dims, scale_covariates=moving)
    y, c = values.values, np.broadcast_to(gmst.values[:, None], values.shape)

    def slow(location, log_scale, shape, slope, scale_slope=0.0):
        law = stats.genextreme(-shape, location + slope * c, np.exp(log_scale + scale_slope * c))
        peaks, others = law.logpdf(y) - law.logcdf(y), np.log1p(law.logcdf(1.5) / 10)
        return np.nan_to_num(np.where(y > 1.5, peaks, others).sum(), nan=-1e9)

    _, best = highest(slow, [2.3, 0.1, 0.05, 1.0, 0.1][: 4 + len(moving)])
    estimates = [fit.parameters[name].item() for name in ("location", "scale", "shape", "slope")]
    np.testing.assert_allclose(estimates, [best[0], np.exp(best[1]), *best[2:4]], atol=1e-3)


@pytest.mark.filterwarnings("ignore:The fit rests on")
@pytest.mark.parametrize("quantile", [0.3, 0.8])
def test_short_samples_have_intervals_as_often_as_the_default_s(quantile):
    f, c = (cells(np.random.default_rng(n).normal(n, size=(300, 80))) for n in (1, 0))
    for event in ({"threshold": 2.4}, {"period": 30}):
        result = xattrib.risk_ratio(f, c, model=POT(quantile, exact=True), **event)
        assert not flagged(result, "fit_failed").any()
        assert flagged(result, "interval_undefined").mean() < 0.01


def test_it_does_not_go_with_declustering():
    with pytest.raises(ValueError, match="Leave out one"):
        POT(decluster=3, exact=True)
