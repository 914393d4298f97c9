"""The words for an event given by its rarity, for the posterior, and for a fit to few peaks."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xattrib
from tests.results.test_handling import CLIMATES, GMST, JOIN, trend
from tests.results.test_summary import words
from tests.support import series

WARM = series(np.random.default_rng(0).normal(31, 1, 100), units="degC")
COOL = series(np.random.default_rng(1).normal(30, 1, 100), units="degC")


def made_up(**values):
    numbers = {"risk_ratio": 4.0, "risk_ratio_lower": 2.0, "risk_ratio_upper": 9.0} | values
    return xr.Dataset(numbers, {"confidence_level": 0.9}, {"model": "gev", "method": "bayes"})


@pytest.mark.parametrize(("climate", "data"), [("factual", WARM), ("counterfactual", COOL)])
@pytest.mark.parametrize("model", ["binomial", "normal"])
def test_an_event_is_named_by_its_period_its_climate_and_its_level(model, climate, data):
    result = WARM.attrib.risk_ratio(COOL, period=[5, 20], period_in=climate, model=model)
    for period in (5, 20):
        level = result.return_level.sel(period=period).item()
        if model == "normal":
            assert level == pytest.approx(stats.norm.isf(1 / period, data.mean(), data.std(ddof=1)))
        else:
            assert (data > level).sum() == 100 / period
        said = f"The 1-in-{period} event of the {climate} climate, {level:.2f} °C, is"
        assert said in words(result)
    assert "period =" not in words(result)
    assert f"of the 1-in-20 event of the {climate} climate is" in words(result.attrib.far())


def test_a_map_at_a_period_names_no_one_level(factual, counterfactual):
    result = factual.attrib.risk_ratio(counterfactual, period=10, tail="lower")
    assert "The 1-in-10 low event of the factual climate is clearly" in words(result)
    result = factual.attrib.risk_ratio(counterfactual, period=10 + factual.lon / 60)
    assert "event with the given return period in the factual climate is clearly" in words(result)


@pytest.mark.filterwarnings("ignore:The synthesis leaves out")
def test_sources_at_periods_of_different_climates_are_different_questions():
    results = [WARM.attrib.risk_ratio(COOL, period=5, period_in=role) for role in CLIMATES]
    first, second = (result.expand_dims("source") for result in results)
    both = xr.concat(results, "source", combine_attrs="drop_conflicts")
    for groups in ((first, second), (both, both)):
        with pytest.warns(UserWarning, match="differ in their period_in"):
            combined = xattrib.synthesis(*groups)
        assert "event of the" not in words(combined) + words(both)
    assert "1-in-5 event of the counterfactual climate" in words(xattrib.synthesis(second, second))


@pytest.mark.filterwarnings("ignore:The synthesis leaves out")
def test_a_synthesis_of_different_events_names_none_of_them():
    def source(**event):
        return WARM.attrib.risk_ratio(COOL, **event).expand_dims("source")

    several = xr.concat([source(period=5), source(period=4)], "source", **JOIN)
    for simulated in (source(period=4), several, source(threshold=31)):
        text = words(xattrib.synthesis(source(period=5), simulated))
        assert "1-in-" not in text
        assert "above 31" not in text


def test_the_posterior_is_named_and_its_predictions_are_given_once():
    result = WARM.attrib.risk_ratio(COOL, 32, ["lrt", "bayes"], model="normal")
    plain, posterior = (" ".join(part.split()) for part in result.attrib.summary().split("\n\n"))
    assert "posterior" not in plain
    assert "predictive" not in plain
    assert "90% posterior interval" in posterior
    assert f"1 in {1 / result.predictive_probability_factual.item():.1f} in the fac" in posterior
    assert "predictive ratio of" in posterior
    assert "predictive probability" in words(WARM.attrib.probability(32, "bayes", model="normal"))


@pytest.mark.parametrize(
    ("chances", "said"),
    [
        ((0.05, 0.01), "1 in 100 in the counterfactual, which gives a predictive ratio of 5.0."),
        ((0.8, 0.1), "is 0.80 in the factual climate and 1 in 10 in"),
        ((0.05, 1e-9), "under 1 in 1,000,000 in the counterfactual, which is too rare to trust"),
    ],
)
def test_predictive_chances(chances, said):
    result = made_up(
        predictive_probability_factual=chances[0],
        predictive_probability_counterfactual=chances[1],
        predictive_risk_ratio=chances[0] / chances[1],
    )
    assert said in words(result)
    assert "median predictive ratio is" in words(result.expand_dims(cell=3))


def test_a_p_value_at_its_floor_is_a_bound():
    assert "no change is below 0.00001." in words(made_up(p_value=2e-6))
    assert "no change is 0.031." in words(made_up(p_value=0.031))
    assert "p-value" not in words(made_up(p_value=2e-6).assign_attrs(method="lrt"))


def test_an_estimate_outside_its_posterior_interval_is_explained():
    assert "single best fit" in words(made_up(risk_ratio=1.5))
    assert "single best fit" not in words(made_up())


def test_an_unreliable_posterior_is_explained():
    assert "a handful outweigh the rest. Compare with method='modified_lrt'" in words(
        made_up(status=4096)
    )


def test_a_collapsed_bound_points_to_the_posterior_unless_it_comes_from_it():
    result = made_up(risk_ratio=np.inf, risk_ratio_lower=np.inf, risk_ratio_upper=np.inf)
    for part in (result, result.expand_dims(cell=2)):
        assert "method='bayes'" in words(part.assign_attrs(method="lrt"))
        assert "method='bayes'" not in words(part)


def test_priors_are_named(factual):
    held = xattrib.GEV(shape_prior=(-0.1, 0.2))
    said = "fit has a normal prior on the shape, with mean -0.1 and standard deviation 0.2."
    assert f"The {said}" in words(WARM.attrib.return_level(10, model=held))
    text = words(WARM.attrib.risk_ratio(COOL, 31, model=("gev", held)))
    assert text.count("prior") == 1
    assert f"The counterfactual {said}" in text
    record = trend_data(factual)
    fit = record.attrib.trend(GMST, "normal", response_prior={"gmst": (0 * factual.lat, 0.5)})
    said = "prior on the response to gmst, with a mean for each cell and standard deviation 0.5."
    assert said in words(fit.risk_ratio(period=10, **CLIMATES))
    assert "prior" not in words(trend(factual[:40]).risk_ratio(period=10, **CLIMATES))


def trend_data(data):
    return data[:40].rename(member="year").assign_coords(year=GMST.year)


@pytest.mark.filterwarnings("ignore:The fit rests on")
@pytest.mark.parametrize("size", [200, 391, 392])
def test_few_peaks_are_noted(size):
    data = series(np.random.default_rng(2).exponential(size=size))
    n_peaks = data.attrib.fit("pot").n_peaks.item()
    longer = series(np.random.default_rng(3).exponential(size=900))
    results = [
        data.attrib.return_level(50, model="pot"),
        longer.attrib.risk_ratio(data, 3.5, model=(xattrib.POT(0.8), "pot")),
        data.attrib.fit("pot", "lrt"),
    ]
    for result in results:
        assert (f"no more than {n_peaks} peaks" in words(result)) == (n_peaks < 40)
        assert ("Use method='bayes'" in words(result.expand_dims(cell=2))) == (n_peaks < 40)
    assert "peaks," not in words(data.attrib.return_level(50, "bayes", model="pot"))
    assert "peaks," not in words(data.attrib.risk_ratio(longer, 3.5, model=("gumbel", "pot")))
