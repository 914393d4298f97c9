"""What a `Trend` tells of itself."""

import copy
import types

import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.promises.pickles import CLIMATES, GMST, record


@pytest.mark.parametrize("model", ["gumbel", xattrib.GEV((0, 0.1))])
def test_its_members_make_the_same_trend_again(model):
    fit = record(1).attrib.trend(GMST, model, form="scale", tail="lower").between(1985, 2015)
    assert (fit.model, fit.form, fit.tail) == (model, "scale", "lower")
    xr.testing.assert_identical(fit.data, record(1).sel(year=slice(1985, 2015)))
    again = fit.data.attrib.trend(fit.covariates, fit.model, form=fit.form, tail=fit.tail)
    xr.testing.assert_equal(again.parameters, fit.parameters)


def test_its_members_are_read_only():
    fit = record(1).attrib.trend(GMST)
    for name in ("data", "covariates", "model", "form", "tail"):
        with pytest.raises(AttributeError):
            setattr(fit, name, None)
    fit.data.attrs["units"] = "K"
    assert fit.data.attrs["units"] == "degC"
    for array in (fit.data, fit.covariates["gmst"]):
        with pytest.raises(ValueError, match="read-only"):
            array -= 10


def test_a_prior_may_be_any_mapping():
    prior = types.MappingProxyType({"gmst": (2, 0.5)})
    fit = record(1).attrib.trend(GMST, response_prior=prior)
    xr.testing.assert_identical(copy.deepcopy(fit).parameters, fit.parameters)


def test_results_record_the_years_that_were_fitted():
    result = record(1).attrib.trend(GMST).between(1900, 2015).risk_ratio(34, **CLIMATES)
    assert (result.attrs["first_year"], result.attrs["last_year"]) == (1981, 2015)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("model", "form"), [("gev", "shift"), ("gev", "scale"), ("lognormal",) * 2]
)
def test_the_response_is_among_the_parameters(model, form, tail):
    fit = record(1).attrib.trend(GMST, model, form=form.replace("lognormal", "scale"), tail=tail)
    estimates = fit.parameters
    slope = estimates.slope / estimates.location if form == "scale" else estimates.slope
    np.testing.assert_allclose(estimates.response, slope.transpose(*estimates.response.dims))
    bounds = fit.parameters_at({"gmst": 1}, "delta")
    width = (bounds.response_upper - bounds.response_lower) / (2 * 1.6448536269514722)
    np.testing.assert_allclose(estimates.response_stderr, width)
    if form != "scale":
        np.testing.assert_allclose(estimates.response_stderr, estimates.slope_stderr)


def test_a_study_needs_no_models():
    fit, asked = record(1).isel(lat=0).attrib.trend(GMST), {"year": 2020, "warming": 1.2}
    assert xattrib.study({"a": fit}, **asked).identical(xattrib.study({"a": fit}, {}, **asked))
