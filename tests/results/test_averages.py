"""Bounds that were averaged over cells are never shown as an interval."""

import numpy as np
import pytest
import xarray as xr

import xattrib

AVERAGED = {
    "mean": lambda r: r.mean(["lat", "lon"], keep_attrs=True),
    "bare mean": lambda r: r.mean(keep_attrs=False),
    "zonal mean": lambda r: r.mean("lon", keep_attrs=True),
    "masked mean": lambda r: r.where(r.lat > 45).mean(skipna=True, keep_attrs=True),
    "weighted": lambda r: r.weighted(np.cos(np.deg2rad(r.lat))).mean(keep_attrs=True),
    "median": lambda r: r.median(keep_attrs=True),
    "coarsen": lambda r: r.coarsen(lat=2, lon=2).mean(keep_attrs=True),
    "interp": lambda r: r.interp(lat=45.3, lon=1.6),
    "lazy": lambda r: r.chunk().mean(keep_attrs=True),
}
ORDINARY = {
    "where": lambda r: r.where(r.lat > 45),
    "where, dropped": lambda r: r.where(r.lat > 45, drop=True),
    "where, then sel": lambda r: r.where(r.lat > 45).sel(lat=46, lon=1),
    "sel, dropped": lambda r: r.sel(lat=46, lon=1, drop=True),
    "renamed": lambda r: r.where(r.lat > 45).rename(lat="latitude"),
    "shifted": lambda r: r.where(r.lat > 45).assign_coords(lon=r.lon - 360),
    "stacked": lambda r: r.where(r.lat > 45).stack(cell=["lat", "lon"]),
    "rounded": lambda r: r.where(r.lat > 45).round(2),
    "single precision": lambda r: r.astype("float32"),
    "reindex": lambda r: r.reindex(lat=[44.0, 45, 46]),
    "reindex, then sel": lambda r: r.reindex(lat=[44.0, 45, 46]).sel(lat=46, lon=1),
    "concat": lambda r: xr.concat([r.isel(lat=[0]), r.isel(lat=[1])], "lat"),
    "outer join": lambda r: xr.concat([r, r.isel(lat=[1])], "model", join="outer"),
}


@pytest.fixture(scope="module", params=["ratio", "far", "probability", "change", "fit"])
def result(request):
    rng = np.random.default_rng(0)
    coords = {"member": range(100), "lat": [45.0, 46, 47, 48], "lon": [0.0, 1, 2, 3]}
    warm, cool = (xr.DataArray(rng.normal(m, 1, (100, 4, 4)), coords) for m in (30.7, 30))
    return {
        "ratio": lambda: warm.attrib.risk_ratio(cool, 31),
        "far": lambda: warm.attrib.risk_ratio(cool, 31).attrib.far(),
        "probability": lambda: warm.attrib.probability(31),
        "change": lambda: warm.attrib.intensity_change(cool, 10, model="normal"),
        "fit": lambda: warm.attrib.fit("normal"),
    }[request.param]()


@pytest.mark.parametrize("how", AVERAGED)
def test_an_average_has_no_interval(result, how):
    averaged = AVERAGED[how](result)
    text = " ".join(averaged.attrib.summary().split())
    assert "averaged" in text
    assert "area_mean" in text
    assert "90%" not in text
    with pytest.warns(UserWarning, match="averaged"):
        table = averaged.attrib.table()
    assert not any("(" in cell or "±" in cell for cell in table.to_numpy().ravel())


@pytest.mark.parametrize("how", ORDINARY)
def test_masks_selections_and_joins_are_ordinary(result, how):
    handled = ORDINARY[how](result)
    assert "averaged" not in handled.attrib.summary()
    assert "status" in handled.attrib.table()


def test_a_stored_masked_result_is_ordinary(result, tmp_path):
    result.where(result.lat > 45, drop=True).to_netcdf(tmp_path / "result.nc")
    assert "averaged" not in xr.load_dataset(tmp_path / "result.nc").attrib.summary()


def test_averaged_p_values_and_sources_get_a_warning():
    events = xr.DataArray([[30, 41], [52, 67]], dims=["source", "cell"])
    averaged = xattrib.risk_ratio_from_counts(events, 100, events.T // 4, 100).mean(
        "cell", keep_attrs=True
    )
    with pytest.warns(UserWarning, match="averaged"):
        averaged.attrib.significant()
    with pytest.warns(UserWarning, match="averaged"):
        xattrib.synthesis(averaged, None)


def test_an_averaged_evaluation_gives_no_grades():
    values = np.random.default_rng(0).gumbel(size=(2, 60, 3))
    observed, simulated = (
        xr.DataArray(each, dims=["member", "cell"]).attrib.fit("gev", method="delta")
        for each in values
    )
    graded = xattrib.evaluate(observed, simulated.expand_dims(source=["model"]))
    assert "averaged" not in graded.attrib.summary()
    assert "averaged" in graded.mean("cell", keep_attrs=True).attrib.summary()
