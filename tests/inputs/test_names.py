"""Any name serves for a covariate, or is refused with a fix. Nothing in a result is replaced."""

import numpy as np
import pytest
import xarray as xr

import xattrib

GMST = xr.DataArray(np.linspace(0, 1.3, 70), {"year": range(1951, 2021)}, name="gmst")
NOISE = np.random.default_rng(0).normal(size=(3, 70))
HEAT = 30 + 2 * GMST + NOISE[0]


def ratio(name, data=HEAT, **options):
    fit = data.attrib.trend({name: GMST}, "normal", **options)
    return fit.risk_ratio(33, factual={name: 1.2}, counterfactual={name: 0})


def words(result):
    return " ".join(result.attrib.summary().split())


@pytest.mark.parametrize("name", ["global temp", "Nino3/4", "Niño 3.4 ", "+AO", "a\\b"])
def test_an_awkward_name_is_one_covariate_and_can_be_stored(name, tmp_path):
    plain = ratio("gmst", scale_covariates=["gmst"], response_prior={"gmst": (2, 1)})
    result = ratio(name, scale_covariates=[name], response_prior={name: (2, 1)})
    expected = " ".join(words(plain).replace("gmst", name).split())
    assert words(result) == expected
    result.to_netcdf(tmp_path / "result.nc")
    assert words(xr.load_dataset(tmp_path / "result.nc")) == expected


def test_plain_names_keep_their_attributes():
    result = ratio("gmst", response_prior={"gmst": (2, 1)})
    assert result.attrs["covariates"] == "gmst"
    assert result.attrs["response_prior"] == "gmst: (2, 1)"


@pytest.mark.parametrize(
    "name", ["threshold", "confidence_level", "interval_method", "status", "n", "probability"]
)
@pytest.mark.parametrize("value", [1.0, [0.0, 1.0]])
def test_a_name_that_the_result_uses_is_refused(name, value):
    with pytest.raises(ValueError, match=rf"covariate '{name}'.*\.rename\('{name}_index'\)"):
        HEAT.attrib.trend(GMST.rename(name), "normal").probability(33, at={name: value})


def test_other_clashes_are_refused_too():
    with pytest.raises(ValueError, match=r"'probability_factual'.*rename"):
        ratio("probability")
    with pytest.raises(ValueError, match="rename"):
        HEAT.attrib.trend({"period": GMST}).return_level(20, at={"period": 1})
    with pytest.raises(ValueError, match="rename"):
        HEAT.attrib.trend({"covariate": GMST}).parameters_at({"covariate": 1})
    with pytest.raises(ValueError, match="rename"):
        HEAT.assign_coords(height=2).attrib.trend({"height": GMST}).parameters_at({"height": 1})
    twins = HEAT.attrib.trend({"a b": GMST, "a/b": GMST.copy(data=NOISE[1])})
    with pytest.raises(ValueError, match="rename"):
        twins.probability(33, at={"a b": 1, "a/b": 0})


@pytest.mark.parametrize("name", ["year", "threshold", "period", "status", "covariate"])
def test_a_name_that_clashes_with_nothing_in_this_result_works(name):
    assert ratio(name).risk_ratio == ratio("gmst").risk_ratio


def test_a_prior_from_a_result_is_that_covariates_own():
    both = {"nino": GMST.copy(data=NOISE[1]), "gmst": GMST}
    earlier = (HEAT + NOISE[2]).attrib.trend(both).parameters_at({"gmst": [0.0], "nino": 0})

    def fitted(shape, response):
        model = xattrib.GEV(shape_prior=(shape, 0.1))
        fit = HEAT.attrib.trend(GMST, model, response_prior={"gmst": (response, 0.3)})
        return fit.parameters_at({"gmst": 1})

    numbers = earlier["shape"].item(), earlier["response"].sel(covariate="gmst").item()
    xr.testing.assert_identical(fitted(earlier["shape"], earlier["response"]), fitted(*numbers))
    with pytest.raises(ValueError, match=r"isel\(covariate=0\)"):
        ratio("other", response_prior={"other": (earlier["response"], 0.3)})


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("mean", "deviation"), [(0, 0), (0, -1), (0, 1e-200), (np.inf, 0.2)])
@pytest.mark.parametrize("of_shape", [False, True])
def test_a_bad_prior_flags_its_cell_alone(lazy, mean, deviation, of_shape):
    def fitted(prior):
        options = {"response_prior": {"gmst": prior}}
        options = {"model": xattrib.GEV(prior)} if of_shape else options
        fit = HEAT.expand_dims(cell=2).attrib.trend(GMST, **options)
        return fit.return_level(10, at={"gmst": 1}).compute()

    maps = [xr.DataArray(pair, dims="cell") for pair in ([mean, 0.0], [deviation, 0.2])]
    result = fitted([each.chunk() for each in maps] if lazy else maps)
    assert result.status.values.tolist() == [1, 0]
    assert result.return_level[1] == fitted((0, 0.2)).return_level[1]
    assert "prior is missing or out of range" in words(result)
