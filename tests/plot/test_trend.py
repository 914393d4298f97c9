import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot

import xattrib
from tests.plot.support import legend
from xattrib._inputs import ensembles
from xattrib.plot._curves import wording

YEARS = {"year": np.arange(1961, 2021)}
GMST = xr.DataArray(np.linspace(0, 1.2, 60), YEARS, name="gmst")
NINO = xr.DataArray(np.sin(np.arange(60.0)), YEARS)
HEAT = (30 + 2 * GMST + np.random.default_rng(0).normal(size=60)).assign_attrs(units="degC")


@pytest.fixture(scope="module")
def fit():
    return HEAT.attrib.trend(GMST, "normal")


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xydata()


def test_the_event_is_marked_in_its_own_year_or_else_in_the_factual_climate(fit):
    event = HEAT.sel(year=2003)
    for arguments in ({"threshold": event}, {"year": 2003}):
        left, _ = fit.plot(**arguments)
        np.testing.assert_allclose(drawn(left, "The event, 2003"), [[GMST.sel(year=2003), event]])
    left, right = fit.plot("308.15 K", factual={"gmst": 1.5})
    np.testing.assert_allclose(drawn(left, "The event"), [[1.5, 35]])
    assert legend(right)[-1] == "The event: 308.15 K = 35 °C"
    left, _ = fit.plot(35, year=2022, x="time")
    np.testing.assert_allclose(drawn(left, "The event, 2022"), [[2022, 35]])


def test_the_record_against_time_has_its_levels_and_a_running_mean():
    fit = HEAT[::-1].attrib.trend({"gmst": GMST, "nino": NINO}, "normal")
    panels = fit.plot(x=["time", "covariate"], smooth=5)
    assert [ax.get_title("left") for ax in panels] == ["(a)", "(b)", "(c)"]
    np.testing.assert_array_equal(drawn(panels[0], "Record").T, [HEAT.year, HEAT])
    design = np.column_stack([np.ones(60), GMST, NINO])
    median = design @ np.linalg.lstsq(design, HEAT.values, rcond=None)[0]
    np.testing.assert_allclose(drawn(panels[0], "1-in-2 level").T, [HEAT.year, median], rtol=1e-6)
    mean = np.convolve(HEAT, np.ones(5) / 5, "valid")
    np.testing.assert_allclose(drawn(panels[0], "5-year mean")[2:-2].T, [HEAT.year[2:-2], mean])
    assert legend(panels[2])[:2] == ["Factual (gmst = 1.2)", "Counterfactual (gmst = 0)"]


def test_members_are_drawn_at_their_years():
    data = xr.concat([HEAT, HEAT + 1], "member")
    left, right = data.attrib.trend(GMST, "normal").plot(year=2000, x="time", smooth=None)
    np.testing.assert_allclose(drawn(left, "The event, 2000"), [[2000, HEAT.sel(year=2000) + 1]])
    assert not any("mean" in text for text in legend(left))
    assert right.get_xlabel() == "Return period (years)"


def test_legends_name_the_covariates_that_differ():
    climates = {"factual": np.array([1.2, 3, 0.5]), "counterfactual": np.array([1.1999, 3, 0])}
    assert wording.climates("abc", climates) == {
        "factual": "Factual (a = 1.2, c = 0.5)",
        "counterfactual": "Counterfactual (a = 1.1999, c = 0)",
    }


def test_labels_stay_apart_in_one_column_where_the_climates_coincide(fit):
    figure, axes = pyplot.subplots(2, figsize=(3.5, 7.5), layout="constrained")
    fit.plot(35, factual={"gmst": 1}, counterfactual={"gmst": 1}, ax=axes)
    figure.canvas.draw()
    assert legend(axes[1])[0] == "Factual (the same climate)"
    parts = [*axes[1].get_xticklabels(), *axes, *(ax.xaxis.label for ax in axes)]
    boxes = [part.get_window_extent() for part in (*parts, *(ax.get_legend() for ax in axes))]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


def dated(frequency):
    return {"time": pd.date_range("1950", periods=1461 if frequency == "D" else 24, freq=frequency)}


@pytest.mark.filterwarnings("ignore:The steps along")
@pytest.mark.parametrize(
    ("coords", "per_block", "unit"),
    [
        (YEARS, 1, "years"),
        (dated("YS"), 1, "years"),
        (dated("D"), 365, "years"),
        (dated("D"), 1, "days"),
        (dated("D"), 30, "spans of 30 values"),
        (dated("MS"), 1, "1 in so many values"),
        (dated("5YS"), 1, "1 in so many values"),
        ({"time": range(50)}, 1, "1 in so many values"),
        (YEARS | {"month": [6, 7]}, 1, "1 in so many values"),
        ({"member": range(50)}, 1, "1 in so many members"),
    ],
)
def test_return_periods_are_in_years_only_if_a_block_is_one(coords, per_block, unit):
    prepared = ensembles.prepare({"data": xr.DataArray(0.0, coords, list(coords))}, list(coords))
    assert wording.periods(prepared, per_block) == f"Return period ({unit})"


def test_bad_arguments_name_their_fix(fit):
    with pytest.raises(ValueError, match="x must be"):
        fit.plot(x="gmst")
    with pytest.raises(ValueError, match="no value in 1900"):
        fit.plot(year=1900)
    with pytest.raises(TypeError, match="takes 3 axes"):
        fit.plot(x=["time", "covariate"], ax=pyplot.subplots(2)[1])
    unlabelled = xattrib.trend(HEAT.drop_vars("year"), GMST.drop_vars("year"), "normal")
    with pytest.raises(ValueError, match="assign_coords"):
        unlabelled.plot(x="time")


def test_a_covariate_with_a_slash_in_its_name_titles_the_axis():
    index = xr.DataArray(np.linspace(0, 1.3, 70), {"year": range(1951, 2021)})
    heat = 30 + index + np.random.default_rng(0).normal(size=70)
    assert heat.attrib.trend({"Nino3/4": index}, "normal").plot()[0].get_xlabel() == "Nino3/4"
