"""The posterior, against long Markov chains, closed forms and a plain grid."""

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import xattrib
from tests import references
from tests.support import assert_same_values, bounds, cases, cells, flagged, no_compute, series

CASES = cases("posterior")
TEN_PEAKS = next(case for case in CASES if case["name"] == "ten peaks")
# Its chain has too few draws of a large scale, which lie along the edge. Quadrature stands in.
del TEN_PEAKS["bayes"]["scale"]


def maxima(seed, shape, size=(6, 40), location=0.0):
    rng = np.random.default_rng(seed)
    return cells(stats.genextreme.rvs(-shape, location, size=size, random_state=rng))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_bound_has_from_3_5_to_6_5_percent_beyond_it(case):
    for key, points in case["bayes"].items():
        if key == "predictive":
            continue
        result, name = references.answer(case, "bayes", key)
        _, lower, upper = references.interval(result, name)
        assert points[0] <= lower <= points[2], key
        assert points[3] <= upper <= points[5], key
        assert not flagged(result, "unreliable_posterior").any()
    ratio, _ = references.answer(case, "bayes", "risk_ratio")
    means = [ratio.predictive_probability_factual, ratio.predictive_probability_counterfactual]
    np.testing.assert_allclose(means, case["bayes"]["predictive"], rtol=0.08)
    assert ratio.predictive_risk_ratio == pytest.approx(means[0] / means[1])


def mass_below(values, per_block, limits):
    """The posterior probability of a block's scale under each limit, by quadrature."""
    excesses = np.sort(values)[-10:] - np.quantile(values, 0.9)
    scales = excesses.mean() * np.geomspace(0.005, 50, 700)
    shape, scale = np.meshgrid(np.linspace(-0.995, 0.995, 200), scales)
    weights = np.prod([stats.genpareto.pdf(y, shape, scale=scale) for y in excesses], axis=0)
    masses = []
    for limit in limits:  # the block's scale is that of the excesses times rate ** shape
        with np.errstate(over="ignore"):
            rate = (limit / scale) ** (1 / shape)
            slower = special.gammainc(10.5, rate * values.size / per_block)
        masses.append(np.average(np.where(shape > 0, slower, 1 - slower), weights=weights))
    return masses


def test_the_scale_of_ten_peaks_agrees_with_quadrature():
    values = np.array(TEN_PEAKS["samples"][0]["values"])
    limits = bounds(series(values).attrib.fit("pot", "bayes"), "scale")
    np.testing.assert_allclose(mass_below(values, 1, limits), [0.05, 0.95], atol=0.007)


@pytest.mark.parametrize("per_block", [1, 50])
@pytest.mark.parametrize("shape", [-0.5, 0.0, 0.6])
def test_the_scale_of_other_ten_peaks_agrees_with_quadrature(shape, per_block):
    samples = stats.genpareto.rvs(shape, size=(3, 100), random_state=np.random.default_rng(0))
    fit = cells(samples).attrib.fit(xattrib.POT(per_block=per_block), "bayes")
    for values, limits in zip(samples, bounds(fit, "scale"), strict=True):
        np.testing.assert_allclose(mass_below(values, per_block, limits), [0.05, 0.95], atol=0.015)


@pytest.mark.parametrize("size", [5, 12, 200])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_normal_model_has_the_bounds_of_t_and_noncentral_t(size, tail):
    values = np.random.default_rng(size).normal(10, 2, size)
    data, sign = series(values), 1 if tail == "upper" else -1
    mean, error, freedom = values.mean(), stats.sem(values), size - 1
    fit = data.attrib.fit("normal", "bayes", tail=tail)
    level = data.attrib.return_level(100, "bayes", model="normal", tail=tail)
    centrality = sign * stats.norm.isf(0.01) * np.sqrt(size)
    mass_below = [
        stats.t.cdf((bounds(fit, "location") - mean) / error, freedom),
        stats.chi2.sf(freedom * values.var(ddof=1) / bounds(fit, "scale") ** 2, freedom),
        stats.nct.cdf((bounds(level, "return_level") - mean) / error, freedom, centrality),
    ]
    np.testing.assert_allclose(mass_below, [[0.05, 0.95]] * 3, atol=0.005)
    threshold = mean + sign * 3 * values.std(ddof=1)
    found = data.attrib.probability(threshold, "bayes", model="normal", tail=tail)
    exact = stats.t.sf(3 / np.sqrt(1 + 1 / size), freedom)
    assert found.predictive_probability == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("events", [0, 3, 40])
def test_counts_beside_a_fit_have_jeffreys_prior(events):
    rng = np.random.default_rng(events)
    counted, values = series(np.where(np.arange(40) < events, 3.0, 0.0)), rng.normal(0, 1, 30)
    found = counted.attrib.risk_ratio(series(values), 1.5, "bayes", model=("binomial", "normal"))
    scale = values.std(ddof=1) * np.sqrt(29 / rng.chisquare(29, 200_000))
    location = rng.normal(values.mean(), scale / np.sqrt(30))
    ratios = rng.beta(events + 0.5, 40.5 - events, scale.size) / stats.norm.sf(1.5, location, scale)
    np.testing.assert_allclose(
        [(ratios < b).mean() for b in bounds(found)], [0.05, 0.95], atol=0.01
    )
    assert found.predictive_probability_factual == pytest.approx((events + 0.5) / 41, rel=0.03)
    assert found.p_value == pytest.approx(
        2 * min((ratios < 1).mean(), (ratios > 1).mean()), abs=0.02
    )


def test_chunks_and_other_cells_change_nothing():
    f, c = maxima(0, -0.2, location=0.5), maxima(1, -0.2)
    whole = f.attrib.risk_ratio(c, 2.5, "bayes", model="gev")
    with no_compute():
        lazy = f.chunk(cell=1, member=7).attrib.risk_ratio(c, 2.5, "bayes", model="gev")
    assert_same_values(lazy.compute(), whole, rtol=1e-9)


def test_a_question_has_the_same_answer_beside_others():
    data = maxima(2, 0.1)
    alone = data.attrib.return_level([20], "bayes", model="gev")
    together = data.attrib.return_level([5, 20, 1000], ["lrt", "bayes"], model="gev")
    assert_same_values(together.sel(period=[20], interval_method="bayes"), alone, rtol=1e-9)


def test_bounds_move_smoothly_from_cell_to_cell():
    share = xr.DataArray(np.linspace(0, 1, 200), dims="cell")
    data = (1 - share) * maxima(3, -0.3)[0] + share * maxima(4, 0.2)[0]
    found = bounds(data.attrib.return_level(50, "bayes", model="gev"), "return_level")
    kinks = abs(np.diff(found, 2, axis=0)) / np.diff(found)[1:-1]
    assert kinks.max() < 0.04


def test_the_estimate_stays_the_maximum_and_no_event_is_impossible():
    data = maxima(5, -0.4, (40, 30))
    found = data.attrib.probability(3.0, ["lrt", "bayes"], model="gev")
    plain = data.attrib.probability(3.0, model="gev")
    np.testing.assert_array_equal(found.probability, plain.probability)
    assert (plain.probability == 0).any()
    assert (found.predictive_probability > 0).all()


def test_a_bound_too_far_out_for_the_draws_is_flagged():
    found = maxima(6, 0)[0].attrib.return_level(10, "bayes", model="gev", confidence_level=0.99999)
    assert flagged(found, "unreliable_posterior")


def test_a_bad_cell_has_a_flag_and_leaves_the_others():
    data = maxima(7, 0)
    data[0], data[1] = np.nan, 1.0
    found = data.attrib.probability(2.0, "bayes", model="gev")
    assert flagged(found, "no_data")[0]
    assert flagged(found, "fit_failed")[1]
    assert found.predictive_probability.notnull().values.tolist() == [False] * 2 + [True] * 4


def test_plain_counts_are_told_what_would_work():
    with pytest.raises(ValueError, match=r"needs a fitted model.*'koopman'"):
        maxima(0, 0).attrib.risk_ratio(maxima(1, 0), 1.0, "bayes")
