import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests import studies
from tests.support import assert_survives_storage
from xattrib import intensity_change, risk_ratio, risk_ratio_from_counts


@pytest.mark.parametrize("lazy", [False, True])
def test_results_survive_netcdf_and_zarr(factual, counterfactual, tmp_path, lazy):
    factual = factual.chunk(lon=4) if lazy else factual
    result = risk_ratio(factual, counterfactual, ["28 degC", 306], ["koopman", "delta"])
    assert_survives_storage(result, tmp_path)


@pytest.mark.parametrize("engine", ["netcdf4", "zarr"])
def test_stored_results_of_format_1_still_open_whole(engine, tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    shutil.unpack_archive(stored / "format-1.zarr.zip", tmp_path)
    result = xr.load_dataset(
        tmp_path if engine == "zarr" else stored / "format-1.nc", engine=engine
    )
    x, y = (xr.DataArray(each, {"station": ["coast", "plain"]}) for each in ([131, 43], [17, 0]))
    expected = risk_ratio_from_counts(x, 525, y, 525, ["koopman", "lrt"])
    xr.testing.assert_allclose(result, expected[list(result)])
    assert (len(result), result.attrs["xattrib_format_version"]) == (11, 1)
    assert result.attrib.summary() == expected.attrib.summary()
    assert result.attrib.significant().all()


@pytest.mark.parametrize("units", ["days", "hours", "seconds"])
def test_a_change_in_days_opens_as_numbers_where_xarray_decodes_durations(units, tmp_path):
    spells = xr.DataArray(np.arange(60.0), dims="member", attrs={"units": units})
    longer = spells.copy(data=spells.values + 2.5)
    change = intensity_change(longer, spells, 10)
    assert change.intensity_change.item() == pytest.approx(2.5)
    for result in (change, risk_ratio(longer, spells, f"30 {units}")):
        result.to_netcdf(tmp_path / "result.nc")
        stored = xr.load_dataset(tmp_path / "result.nc", decode_timedelta=True)
        xr.testing.assert_identical(stored, result)
    assert spells.attrs == {"units": units}


def test_a_table_keeps_its_columns_through_zarr(tmp_path):
    result = risk_ratio_from_counts(43, 400, 7, 400)
    result.to_zarr(tmp_path, zarr_format=2)
    assert xr.open_zarr(tmp_path).attrib.table().equals(result.attrib.table())
    chosen = ["p_value", "probability_factual", "status"]
    assert list(result[chosen].attrib.table()) == chosen


def test_a_study_in_zarr_keeps_its_tables_and_names_its_conventions_once(tmp_path):
    study = studies.run(*studies.data(), "normal")
    study.to_zarr(tmp_path, zarr_format=2)
    stored = xr.open_datatree(tmp_path, engine="zarr")
    assert [node.path for node in stored.subtree if "Conventions" in node.attrs] == ["/"]
    for group in set(study.children) - {"records"}:
        assert stored.attrib.table(group).equals(study.attrib.table(group))
        assert stored[group].attrib.table().equals(study.attrib.table(group))
