"""`synthesis` and `evaluate` with mappings of names to results."""

import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.api.test_evaluate import by_hand
from tests.api.test_synthesis import sources, table
from tests.support import assert_same_values, assert_survives_storage, ensemble, no_compute
from xattrib._terms.flags import IRREGULAR_FIT

CHANGES = np.array([[2.0, 1.0, 3.5], [1.5, 0.5, 2.0], [3.0, 2.5, 4.0]])


def ratio(row=(3, 2, 5), **options):
    return sources([row], **options).isel(source=0)


def change(row, **attrs):
    return ratio(row, name="intensity_change", **attrs)


def joined(named):
    results = list(named.values())
    along = xr.concat(results, "source", data_vars="all", coords="different", compat="equals")
    return along.assign_coords(source=list(named))


@pytest.fixture
def maps():
    counterfactual = ensemble(9, 200, 299.0)
    return {
        name: ensemble(seed, 200).attrib.risk_ratio(counterfactual, 300 + seed / 4)
        for seed, name in enumerate("ABC")
    }


def test_a_mapping_gives_the_synthesis_of_the_joined_results(maps, tmp_path):
    observed = maps.pop("A")
    expected = xattrib.synthesis(observed.expand_dims("source"), joined(maps))
    maps["C"] = maps["C"].isel(lat=slice(None, None, -1)).transpose("lon", "lat")
    result = xattrib.synthesis({"A": observed}, maps)
    xr.testing.assert_identical(result, expected)
    xr.testing.assert_identical(xattrib.synthesis(observed, maps), expected)
    assert_survives_storage(result, tmp_path)


def test_a_threshold_is_kept_only_if_every_source_has_it():
    same, other = (ratio().assign_coords(threshold=value) for value in (300.0, 301.0))
    assert xattrib.synthesis(None, {"A": same, "B": same}).threshold == 300
    for last in (other, ratio()):
        assert "threshold" not in xattrib.synthesis(None, {"A": same, "B": last}).coords


def test_lazy_sources_stay_lazy_with_thresholds_that_differ_in_each_cell(maps):
    expected = xattrib.synthesis(None, maps)
    for name, result in maps.items():
        own = result.assign_coords(threshold=result.risk_ratio.variable + 300)
        maps[name] = own.drop_vars(["lat", "lon"]).chunk(lat=2)
    maps["A"] = maps["A"].compute()
    with no_compute():
        result = xattrib.synthesis(None, maps)
    assert result.risk_ratio.chunks
    assert_same_values(result.compute(), expected)


def test_each_source_is_converted_to_the_first_units_as_a_difference():
    first, second, third = CHANGES
    result = xattrib.synthesis(
        {"Stations": change(first, units="degC")},
        {"A": change(1.8 * second, units="degF"), "B": change(third, units="K")},
    )
    expected = xattrib.synthesis(change(first), sources(CHANGES[1:], "intensity_change"))
    np.testing.assert_allclose(*(table(each, "intensity_change") for each in (result, expected)))
    assert result.intensity_change.units == "degC"


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (change(CHANGES[0], units="mm"), "cannot be put in the units"),
        (change(CHANGES[0]), "has no units"),
        (change(CHANGES[0], units="%").assign_attrs(relative=1), "relative change"),
        (change(CHANGES[0], units="K", level=0.9), "share one confidence_level"),
        (change(CHANGES[0], units="K", level=None), "no confidence_level"),
        (change(CHANGES[0], units="K").assign_attrs(alternative="less"), "one-sided"),
        (change(CHANGES[0], units="K").expand_dims(lat=[0, 1]), "has the dimensions"),
        (sources(CHANGES, "intensity_change"), "3 sources along"),
        (ratio(), "different quantities"),
        (xr.Dataset(), "needs a result"),
    ],
)
def test_a_source_that_does_not_fit_is_refused_by_name(odd, message):
    named = {"A": change(CHANGES[0], units="K"), "B": change(CHANGES[1], units="degF"), "C": odd}
    with pytest.raises(ValueError, match=message) as raised:
        xattrib.synthesis(None, named)
    assert "simulated['C']" in str(raised.value)


def test_a_source_on_another_grid_is_refused_by_name(maps):
    maps["C"] = maps["C"].assign_coords(lat=maps["C"].lat + 1)
    with pytest.raises(ValueError, match=r"'lat' differs: simulated\['A'\].*simulated\['C'\]"):
        xattrib.synthesis(None, maps)


def in_climates(factual, counterfactual):
    climates = {"factual": factual, "counterfactual": counterfactual}
    coords = {f"gmst_{role}": ((), value, {"climate": role}) for role, value in climates.items()}
    return ratio().assign_coords(coords)


@pytest.mark.parametrize(
    ("usual", "odd", "setting"),
    [
        (ratio().assign_attrs(tail="upper"), ratio().assign_attrs(tail="lower"), "tail"),
        (
            ratio().assign_attrs(period_in="factual"),
            ratio().assign_attrs(period_in="counterfactual"),
            "period_in",
        ),
        (in_climates(1.2, 0), in_climates(0, 1.2), "direction"),
    ],
)
def test_a_source_that_answers_another_question_is_named_in_a_warning(usual, odd, setting):
    with pytest.warns(UserWarning, match=rf"{setting}.* in simulated\['B'\][;)]"):
        result = xattrib.synthesis(None, {"A": usual, "B": odd})
    assert setting not in result.attrs
    assert xattrib.synthesis(None, {"A": usual, "B": usual}).attrs.items() >= usual.attrs.items()


def test_climates_may_differ_and_any_source_s_prior_is_recorded():
    with_prior = in_climates(0.9, -0.3).assign_attrs(shape_prior="(0, 0.1)")
    result = xattrib.synthesis(None, {"A": in_climates(1.2, 0), "B": with_prior})
    assert "gmst_factual" not in result.coords
    assert "prior on the shape" in result.sel(synthesis="combined").attrib.summary()


def test_dropped_and_rejected_sources_are_named():
    with pytest.warns(UserWarning, match="leaves out simulated 'B'"):
        xattrib.synthesis(None, {"A": ratio(), "B": ratio([4, 2, np.inf])})
    with pytest.warns(UserWarning, match="not selected, 'B',.* from the mapping"):
        xattrib.synthesis(None, {"A": ratio().assign(selected=1), "B": ratio().assign(selected=0)})


def test_an_empty_mapping_counts_as_no_group():
    named = {"A": ratio()}
    xr.testing.assert_identical(xattrib.synthesis({}, named), xattrib.synthesis(None, named))
    with pytest.raises(ValueError, match="both None or empty"):
        xattrib.synthesis({}, None)


@pytest.mark.parametrize("function", [xattrib.synthesis, xattrib.evaluate])
def test_names_are_strings_and_values_are_results(function):
    for value in (None, ratio().risk_ratio):
        with pytest.raises(TypeError, match=r"simulated\['A'\] must be the whole Dataset"):
            function(ratio(), {"A": value})
    with pytest.raises(TypeError, match="no string"):
        function(ratio(), {1: ratio()})


def test_a_mapping_gives_the_evaluation_of_the_joined_fits(tmp_path):
    observed, *fits = (ensemble(seed, 60).attrib.fit("normal", "lrt") for seed in range(4))
    models = dict(zip("ABC", fits, strict=True))
    expected = xattrib.evaluate(observed, joined(models))
    assert len(np.unique(expected.grade)) > 1
    result = xattrib.evaluate({"Stations": observed}, models)
    xr.testing.assert_identical(result, expected)
    assert_survives_storage(result, tmp_path)
    with no_compute():
        lazy = xattrib.evaluate(observed, {name: fit.chunk() for name, fit in models.items()})
    assert lazy.grade.chunks
    xr.testing.assert_identical(lazy.compute(), expected)


def test_each_model_is_graded_in_the_observed_units_and_with_its_own_flags():
    def scale(row, units):
        parameters = by_hand(scale=row)
        parameters.scale.attrs["units"] = units
        return parameters

    irregular = scale([10, 9, 11], "mm").assign(status=IRREGULAR_FIT)
    models = {"A": scale([0.011, 0.01, 0.012], "m"), "B": scale([2, 1.9, 2.1], "cm")}
    result = xattrib.evaluate(scale([10, 8, 12], "mm"), models | {"C": irregular}, dim="model")
    np.testing.assert_allclose(result.scale, [11, 20, 10])
    assert result.grade.to_series().to_dict() == {"A": 2, "B": 0, "C": 0}


def test_models_that_cannot_be_graded_alike_are_refused_by_name():
    fit = by_hand(scale=[1, 0.5, 2], shape=[0, -0.1, 0.1])
    upper, lower = (fit.assign_attrs(tail=tail) for tail in ("upper", "lower"))
    at_90, at_95 = (fit.assign_coords(confidence_level=level) for level in (0.9, 0.95))
    for observed, simulated, message in [
        (fit, {"A": upper, "B": lower}, r"lower in simulated\['B'\]"),
        (at_90, {"A": fit, "B": at_95}, r"0.95\] in simulated\['B'\]"),
        (fit, {"A": fit, "B": by_hand(scale=[1, 0.5, 2])}, r"simulated\['B'\] has \['scale'\]"),
        (fit, {"A": fit, "B": ratio()}, r"simulated\['B'\] has \['risk_ratio'"),
        (fit, {}, "empty mapping"),
        ({"A": fit, "B": fit}, {"C": fit}, "graded against one"),
    ]:
        with pytest.raises(ValueError, match=message):
            xattrib.evaluate(observed, simulated)
