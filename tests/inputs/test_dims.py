import numpy as np
import pytest
import xarray as xr

from tests.support import assert_same_values, no_compute
from xattrib import risk_ratio

NAMES = "realization member_id Ensemble ensemble_member ENS number run variant_label"


@pytest.mark.parametrize("name", NAMES.split())
def test_usual_names_are_found(factual, counterfactual, name):
    result = risk_ratio(factual.rename(member=name), counterfactual, 301)
    assert_same_values(result, risk_ratio(factual, counterfactual, 301))


@pytest.mark.parametrize("mark", [{"standard_name": "realization"}, {"axis": "E"}])
@pytest.mark.parametrize("coord", ["M", "label"])
def test_a_cf_mark_wins_over_a_name(factual, counterfactual, mark, coord):
    marked = factual.rename(member="M").assign_coords({coord: ("M", np.zeros(40), mark)})
    result = risk_ratio(marked.expand_dims("run"), counterfactual, 301)
    assert_same_values(result.squeeze("run"), risk_ratio(factual, counterfactual, 301))


def test_a_scalar_realization_is_not_the_sample(factual, counterfactual):
    marked = factual.assign_coords(realization=((), 1, {"standard_name": "realization"}))
    assert (risk_ratio(marked, counterfactual, 301).n_factual == 40).all()


def test_the_only_dimension_is_the_sample(factual, counterfactual):
    result = risk_ratio(factual[:, 0, 0].rename(member="x"), counterfactual[:, 0, 0], 301)
    assert result.n_factual == 40


@pytest.mark.parametrize(
    ("change", "dim", "message"),
    [
        (lambda a: a.rename(member="x"), None, r"no ensemble dimension.*'x', 'lat'.*dim="),
        (lambda a: a.expand_dims("run"), None, r"more than one.*dim=\['run', 'member'\]"),
        (lambda a: a, "members", r"no dimension 'members'.*'lat'.*dim="),
        (lambda a: a.rename(member="x"), "x", "counterfactual with no sample dimension"),
        (lambda a: a.expand_dims("run"), "member", "'run' unpooled in factual"),
        (lambda a: a.isel(member=[]), None, "'member' of factual is empty"),
        (lambda a: a[0, 0], None, "'lon' would be the sample of factual"),
        (lambda a: a[0, 0, 0], None, "single value"),
    ],
)
def test_unclear_samples_are_errors(factual, counterfactual, change, dim, message):
    with no_compute(), pytest.raises(ValueError, match=message):
        risk_ratio(change(factual.chunk()), counterfactual, 301, dim=dim)


def test_samples_are_never_aligned(factual, counterfactual):
    result = risk_ratio(
        factual.assign_coords(member=np.zeros(40)),
        counterfactual.assign_coords(member=np.arange(50) + 7),
        301,
    )
    assert_same_values(result, risk_ratio(factual, counterfactual, 301))


def test_each_ensemble_uses_the_names_that_it_has(factual, counterfactual):
    pooled = ["a", "member", "lat"]
    with pytest.warns(UserWarning, match="not independent"):
        result = risk_ratio(factual.rename(member="a"), counterfactual, 301, dim=pooled)
    np.testing.assert_array_equal(result.n_counterfactual, [200] * 6)


def test_dimensions_match_by_name_and_broadcast(factual, counterfactual):
    years = xr.concat([factual, factual + 1], "year")
    result = risk_ratio(years, counterfactual.transpose("lon", "member", "lat"), 301)
    assert_same_values(result.isel(year=1), risk_ratio(factual + 1, counterfactual, 301))


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_pooling_steps_under_a_year_warns(factual, calendar):
    def dated(freq):
        stamps = xr.date_range("2000", periods=40, freq=freq, calendar=calendar)
        return factual.rename(member="t").assign_coords(t=stamps)

    risk_ratio(dated("YS"), dated("YS"), 301, dim="t")
    with pytest.warns(UserWarning, match=r"not independent.*annual maxima.*POT\(per_block") as seen:
        risk_ratio(dated("MS"), dated("MS"), 301, dim="t")
    assert seen[0].filename == __file__


def test_a_threshold_must_not_vary_along_the_sample(factual, counterfactual):
    with pytest.raises(ValueError, match=r"Subtract it.*units_metadata"):
        risk_ratio(factual, counterfactual, factual)
