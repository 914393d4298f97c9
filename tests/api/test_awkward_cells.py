"""A cell that cannot be trusted has a flag, and the flag gives the real cause."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xattrib
from tests.support import flagged

YEARS = {"year": range(1965, 2025)}
GMST = xr.DataArray(1.2 * np.linspace(0, 1, 60) ** 2, YEARS, name="gmst")
CLIMATES = {"factual": {"gmst": 1.2}, "counterfactual": {"gmst": 0}}


@pytest.mark.parametrize("has_trend", [True, False])
def test_unflagged_bounds_of_whole_degrees_are_nested_and_fall_with_the_threshold(has_trend):
    rng = np.random.default_rng(0)
    noise = stats.genextreme.rvs(0.1, 0, 0.5, (400, 60), random_state=rng)
    heat = np.round(30 + rng.random((400, 1)) + 0.5 * GMST.values + noise)
    heat, thresholds = xr.DataArray(heat, {"cell": range(400), **YEARS}), np.arange(30.5, 34, 0.5)

    def ask(level):
        if has_trend:
            fit = heat.attrib.trend(GMST)
            return fit.probability(thresholds, at={"gmst": 1.2}, confidence_level=level)
        return heat.attrib.probability(thresholds, model="gev", dim="year", confidence_level=level)

    result = xr.concat([ask(0.8), ask(0.95)], "confidence_level")
    kept = result.where(result.status == 0)
    assert kept.probability.notnull().mean() > 0.6
    lower, upper = kept.probability_lower, kept.probability_upper
    assert not (lower.diff("threshold") > 1e-6).any() | (upper.diff("threshold") > 1e-6).any()
    assert not (lower.diff("confidence_level") > 1e-6).any()
    assert not (upper.diff("confidence_level") < -1e-6).any()


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("model", ["normal", "gumbel", "gev"])
def test_a_desert_cell_is_flagged_and_does_not_pass_its_check(model, tail):
    rng, rain = np.random.default_rng(0), np.zeros((40, 60))
    for _ in range(2):
        rain[range(40), rng.integers(60, size=40)] = rng.gamma(2, 20, 40)
    fit = xr.DataArray(rain, {"cell": range(40), **YEARS}).attrib.trend(GMST, model, tail=tail)
    assert flagged(fit.parameters, "tied_values").all()
    checks = fit.diagnostics()
    assert flagged(checks, "tied_values").all()
    assert not (checks.fit_p_value > 0.05).any()


def test_a_free_shape_from_a_very_short_record_is_flagged():
    heat = 30 + GMST + np.random.default_rng(0).gumbel(size=60)
    for model, years, is_short in [
        ("gev", 20, True),
        ("gev", 21, False),
        ("gumbel", 12, False),
        (xattrib.GEV(shape_prior=(0, 0.2)), 12, False),
    ]:
        result = heat[:years].attrib.trend(GMST, model).parameters
        assert flagged(result, "too_few_values") == is_short
        assert np.isfinite(result.location)


def awkward():
    """Records and their covariates, each awkward in its own way."""
    rng, gmst, step = np.random.default_rng(0), GMST.values, np.arange(60)
    heat = 30 + gmst + rng.gumbel(size=60)
    cases = {
        "sound": (heat, gmst),
        "constant covariate": (heat, np.ones(60)),
        "nearly constant covariate": (heat, 1 + 1e-10 * gmst),
        "covariate that varies only in a gap": (
            np.where(step == 5, np.nan, heat),
            1.0 * (step == 5),
        ),
        "covariate with a gap": (heat, np.where(step == 4, np.nan, gmst)),
        "every other year": (np.where(step % 2, np.nan, heat), gmst),
        "six years": (np.where(step < 6, heat, np.nan), gmst),
        "two values": (30.0 + (rng.random(60) > 0.5), gmst),
        "no noise": (30 + gmst, gmst),
        "huge": (1e200 * heat, gmst),
    }
    coords = {"cell": list(cases), **YEARS}
    return [xr.DataArray(np.array(each), coords) for each in zip(*cases.values(), strict=True)]


@pytest.mark.parametrize("options", [{}, {"form": "scale"}, {"scale_covariates": ["gmst"]}])
@pytest.mark.parametrize("model", ["normal", "gev", xattrib.POT(0.3)])
def test_every_nan_of_a_trend_has_a_flag_and_a_bad_covariate_is_named(model, options):
    data, covariate = awkward()
    fit = data.attrib.trend({"gmst": covariate}, model, **options)
    answer = fit.risk_ratio(34, "delta", **CLIMATES)
    for result in (fit.parameters, fit.diagnostics(), fit.parameters_at({"gmst": 1}), answer):
        for name, variable in result.data_vars.items():
            if variable.sel(cell="sound").notnull().all():  # a normal fit never has a shape
                assert not (variable.isnull() & (result.status == 0)).any(), name
        named = result.cell.values[flagged(result, "unusable_covariate").values]
        assert list(named) == [name for name in result.cell.values if "covariate" in name]


def test_covariates_that_move_together_in_one_cell_are_named():
    data = awkward()[0].isel(cell=[0, 1], drop=True).drop_vars("cell")
    other = xr.concat([2 * GMST, np.sin(GMST.year)], "cell")
    result = data.attrib.trend({"gmst": GMST, "other": other}).parameters
    assert flagged(result, "unusable_covariate").values.tolist() == [True, False]


def test_a_sample_that_is_too_short_for_the_question_says_so():
    data = awkward()[0].sel(cell=["sound", "every other year"])
    level, checks = data.attrib.return_level(50, dim="year"), data.attrib.trend(GMST).diagnostics()
    for result in (level, checks):
        assert flagged(result, "too_few_values").values.tolist() == [False, True]
