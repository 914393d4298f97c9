import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import assert_same_values
from xattrib import risk_ratio, risk_ratio_from_counts

FORMS = {
    "float32": lambda a: a.assign_coords(lat=a.lat.astype("f4"), lon=a.lon.astype("f4")),
    "descending": lambda a: a.sortby("lat", ascending=False),
    "from -180": lambda a: a.assign_coords(lon=(a.lon + 180) % 360 - 180).sortby("lon"),
    "shuffled": lambda a: a.isel(lon=[3, 0, 5, 1, 2, 4], lat=[1, 2, 3, 0]),
    "unlabelled": lambda a: a.drop_vars(["lat", "lon"]),
}
FORMS["all at once"] = lambda a: FORMS["float32"](FORMS["from -180"](FORMS["descending"](a)))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_same_grid_in_another_form(factual, counterfactual, form):
    threshold = factual.mean("member")
    expected = risk_ratio(factual, counterfactual, threshold)
    xr.testing.assert_identical(risk_ratio(factual, form(counterfactual), threshold), expected)
    xr.testing.assert_identical(risk_ratio(factual, counterfactual, form(threshold)), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.isel(lat=slice(3)), "'lat' differs.*4 values.*3 values"),
        (lambda a: a.assign_coords(lon=a.lon + 0.01), "'lon' differs.*0.1 to 300.1.*0.11 to"),
        (lambda a: a.drop_vars("lat")[:, :1], "'lat' differs.*4 values.*1 values"),
        (lambda a: a.rename(lat="latitude"), r"rename\(latitude='lat'\)"),
    ],
)
def test_different_grids_are_errors(factual, counterfactual, change, message):
    with pytest.raises(ValueError, match=message):
        risk_ratio(factual, change(counterfactual), 301)


def curvilinear(array, shift=0.0):
    lat, lon = xr.broadcast(array.lat + shift, array.lon)
    array = array.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    return array.assign_coords(lat=(("y", "x"), lat.values), lon=(("y", "x"), lon.values))


def test_curvilinear_grids_keep_their_coordinates_and_are_compared(factual, counterfactual):
    result = risk_ratio(curvilinear(factual), curvilinear(counterfactual, 1e-7), 301)
    xr.testing.assert_identical(result.lat.variable, curvilinear(factual).lat.variable)
    with pytest.raises(ValueError, match="'lat' differs"):
        risk_ratio(curvilinear(factual), curvilinear(counterfactual, 1), 301)


def test_stations_match_by_name_wherever_each_source_puts_them(factual, counterfactual):
    def stations(array, shift):
        array = array.isel(lon=0, drop=True).rename(lat="station")
        return array.assign_coords(station=list("abcd"), lat=("station", np.arange(4.0) + shift))

    result = risk_ratio(stations(factual, 0), stations(counterfactual, 0.3)[:, ::-1], 301)
    assert_same_values(
        result.rename(station="s"),
        risk_ratio(factual, counterfactual, 301).isel(lon=0).rename(lat="s"),
    )
    np.testing.assert_array_equal(result.lat, np.arange(4))


def test_stacked_cells_can_be_unstacked(factual, counterfactual):
    stacked = [each.stack(cell=["lat", "lon"]) for each in (factual, counterfactual)]
    result = risk_ratio(*stacked, 301).unstack("cell")
    assert_same_values(result, risk_ratio(factual, counterfactual, 301))


@pytest.mark.parametrize(
    ("start", "calendar"), [("2000", "360_day"), ("2000-07", "standard"), ("1850", "standard")]
)
def test_time_that_differs_shows_the_ways_out(factual, start, calendar):
    ours = factual.expand_dims(time=xr.date_range("2000", periods=3, freq="12MS"))
    stamps = xr.date_range(start, periods=3, freq="12MS", calendar=calendar)
    with pytest.raises(ValueError, match=r"dim=.*average_over=.*by year"):
        risk_ratio(ours, factual.expand_dims(time=stamps), 301)


def test_scalars_that_disagree_are_dropped(factual, counterfactual):
    result = risk_ratio(
        factual.assign_coords(height=2.0, experiment_id="hist", time=np.datetime64("2000"), k=1),
        counterfactual.assign_coords(height=1.5, experiment_id="nat", time=3, k=1),
        301,
    )
    assert set(result.coords) == {"lat", "lon", "k", "confidence_level", "threshold"}


@pytest.mark.parametrize("names", [("y", "x"), ("Latitude", "Longitude"), ("j", "i")])
def test_axes_under_other_names_are_not_crossed(factual, counterfactual, names):
    renamed = counterfactual.rename(lat=names[0], lon=names[1])
    with pytest.raises(ValueError, match=rf"rename\({names[0]}='lat'\)"):
        risk_ratio(factual, renamed, 301)
    with pytest.raises(ValueError, match="one name"):
        risk_ratio(curvilinear(factual), curvilinear(factual), factual.mean("member"))


def test_stacked_levels_match_by_name(factual, counterfactual):
    square = [
        a[..., :4].assign_coords(lat=range(4), lon=range(4)) for a in (factual, counterfactual)
    ]
    stacked = square[0].stack(cell=["lat", "lon"]), square[1].stack(cell=["lon", "lat"])
    assert_same_values(risk_ratio(*stacked, 301).unstack("cell"), risk_ratio(*square, 301))


@pytest.mark.parametrize("indexed", [False, True])
def test_names_in_another_order_are_not_paired_by_position(factual, indexed):
    stations = factual.isel(lon=0, drop=True).drop_vars("lat").rename(lat="station")
    pair = [stations.assign_coords(name=("station", list(names))) for names in ("abcd", "badc")]
    pair = [a.set_xindex("name") if indexed else a.assign_coords(station=range(4)) for a in pair]
    with pytest.raises(ValueError, match="'name' differs"):
        risk_ratio(*pair, 301)


def test_coordinates_without_an_index_match_by_label(factual, counterfactual):
    bare = [each.drop_indexes("lat") for each in (factual, counterfactual[:, ::-1])]
    assert_same_values(risk_ratio(*bare, 301), risk_ratio(factual, counterfactual, 301))


def test_indexes_that_are_not_pandas(factual, counterfactual):
    if not hasattr(getattr(xr, "indexes", None), "RangeIndex"):
        pytest.skip("this xarray has only pandas indexes")

    def ranged(array, start):
        index = xr.indexes.RangeIndex.arange(start, start + 6.0, 1.0, dim="lon")
        return array.drop_vars("lon").assign_coords(xr.Coordinates.from_xindex(index))

    result = risk_ratio(ranged(factual, 0), ranged(counterfactual, 0), 301)
    assert_same_values(result, risk_ratio(factual, counterfactual, 301))
    with pytest.raises(ValueError, match="'lon' differs"):
        risk_ratio(ranged(factual, 0), ranged(counterfactual, 1), 301)


def test_counts_in_pandas_match_by_label():
    factual, counterfactual = pd.Series({"a": 30, "b": 12}), pd.Series({"b": 4, "a": 3})
    for first in (factual, factual.astype("Int64"), factual.rename_axis("place").to_xarray()):
        result = risk_ratio_from_counts(first, 100, counterfactual, 100)
        np.testing.assert_allclose(result.risk_ratio, [10, 3])
    frames = [pd.DataFrame({"x": each, "y": 2 * each}) for each in (factual, counterfactual)]
    result = risk_ratio_from_counts(frames[0], 100, frames[1][["y", "x"]], 100)
    np.testing.assert_allclose(result.risk_ratio, [[10, 10], [3, 3]])
    with pytest.raises(ValueError, match="labels of events_counterfactual differ"):
        risk_ratio_from_counts(factual, 100, counterfactual.rename({"a": "c"}), 100)


def test_numbered_names_of_latitude_and_longitude_make_no_outer_product(factual):
    threshold = factual.mean("member").rename(lat="lat_0", lon="lon_0").drop_attrs()
    with pytest.raises(ValueError, match="rename"):
        risk_ratio(factual, factual, threshold)
