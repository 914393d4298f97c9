import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xattrib
from tests.support import ensemble

JOIN = {"coords": "minimal", "compat": "override"}


def by_hand(dims=(), **intervals):
    variables = {}
    for name, rows in intervals.items():
        for end, column in zip(("", "_lower", "_upper"), np.moveaxis(rows, -1, 0), strict=True):
            variables[name + end] = (dims, column)
    return xr.Dataset(variables)


def slow_grade(observed, model):
    (_, least, most), (estimate, lower, upper) = observed, model
    if least <= estimate <= most:
        return 2
    overlap = min(most, upper) - max(least, lower)
    return int(not np.isnan(estimate) and overlap >= 0.05 * min(most - least, upper - lower))


@pytest.mark.slow
@given(st.integers(0, 2**32), st.integers(1, 14), st.booleans())
def test_grades_and_the_selection_follow_the_rule(seed, models, lazy):
    rng = np.random.default_rng(seed)

    def intervals(*shape):
        middle = rng.normal(0, 0.6, (*shape, 1))
        return middle + rng.uniform(0.2, 1.5, (*shape, 3)) * [0, -1, 1]

    reference = {name: intervals(2) for name in ("shape", "scale")}
    modelled = {name: intervals(models, 2) for name in reference}
    modelled["scale"][rng.random((models, 2)) < 0.1] = np.nan
    simulated = by_hand(("source", "cell"), **modelled)
    result = xattrib.evaluate(
        by_hand("cell", **reference), simulated.chunk() if lazy else simulated
    )
    assert bool(result.grade.chunks) == lazy
    result = result.compute()
    for cell in range(2):
        grades = [
            min(
                slow_grade(reference[name][cell], modelled[name][model, cell]) for name in reference
            )
            for model in range(models)
        ]
        least = 2 if grades.count(2) >= 5 else 1
        assert result.grade.isel(cell=cell).values.tolist() == grades
        assert result.selected.isel(cell=cell).values.tolist() == [g >= least for g in grades]
    assert result.grade.flag_meanings == "bad reasonable good"


def test_fits_are_graded_in_the_observed_units_and_on_its_grid():
    observed = ensemble(0, 200).attrib.fit("normal", "lrt")
    same = (ensemble(0, 200) * 1.8).assign_attrs(units="degF").isel(lat=slice(None, None, -1))
    fits = [
        each.attrib.fit("normal", "lrt") for each in (same, (3 * same).assign_attrs(same.attrs))
    ]
    result = xattrib.evaluate(observed, xr.concat(fits, "source", **JOIN))
    assert "grade_shape" not in result
    np.testing.assert_allclose(result.scale[0], observed.scale, 1e-4)
    assert (result.grade == xr.DataArray([2, 0], dims="source")).all()


def test_the_scale_form_is_graded_on_its_dispersion():
    gmst = xr.DataArray(np.linspace(0, 1, 80), {"year": range(1940, 2020)}, name="gmst")
    rain = gmst.copy(data=np.random.default_rng(0).gumbel(40, 8, 80))
    reference, modelled = (
        (size * rain).attrib.trend(gmst, form="scale").parameters_at({"gmst": 1}) for size in (1, 3)
    )
    result = xattrib.evaluate(reference, modelled.expand_dims("source"))
    assert {"grade_shape", "grade_dispersion"} == {n for n in result if n.startswith("grade_")}
    assert result.grade.item() == 2
    shifted = rain.attrib.trend(gmst).parameters_at({"gmst": 1}).expand_dims("source")
    with pytest.raises(ValueError, match="the form is scale in observed, and shift"):
        xattrib.evaluate(reference, shifted)


def test_bad_input_is_refused_with_its_cause():
    one, two = by_hand(scale=[1, 0, 2]), by_hand("source", scale=[[1, 0, 2]] * 2)
    for observed, simulated, message in [
        (two, two, "graded against one"),
        (one, one, "no models along 'source'"),
        (one, two[["scale"]], "with its _lower and _upper"),
        (
            one.assign_coords(confidence_level=0.9),
            two.assign_coords(confidence_level=0.95),
            "level",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            xattrib.evaluate(observed, simulated)
    with pytest.raises(TypeError, match="Dataset of parameters"):
        xattrib.evaluate(one, [one])


def test_units_may_be_stated_on_any_variable_of_an_interval():
    observed, model = by_hand(scale=[10, 8, 12]), by_hand("source", scale=[[0.01, 0.009, 0.011]])
    observed.scale.attrs["units"], model.scale_upper.attrs["units"] = "mm", "m"
    assert xattrib.evaluate(observed, model).grade.item() == 2
