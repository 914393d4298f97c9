"""A study that format 2 stored still opens whole, and the same call still gives it."""

import zipfile

import numpy as np
import pytest
import xarray as xr

from tests.studies import data, run
from tests.support import STORED


def make():
    return run(*data(scales=(1, 1, 1, 1.1, 3, 1)), constrain=True, exclude=["m5"])


@pytest.fixture(params=["nc", "zarr.zip"])
def stored(request, tmp_path):
    path = STORED / f"format-2.{request.param}"
    if request.param == "nc":
        with xr.open_datatree(path) as tree:
            return tree.load()
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path)
    return xr.open_datatree(tmp_path, engine="zarr")


def test_its_groups_and_their_values_hold(stored):
    today = make()
    assert stored.attrs["xattrib_format_version"] == 2
    assert len(stored.children) == 8
    for group, before in stored.children.items():
        for name, variable in before.variables.items():
            now = today[group][name]
            assert (now.dims, now.attrs.get("units")) == (
                variable.dims,
                variable.attrs.get("units"),
            )
            if variable.dtype.kind == "f":
                np.testing.assert_allclose(now, variable, 1e-5, err_msg=f"{group} {name}")
            else:
                assert now.values.tolist() == variable.values.tolist(), f"{group} {name}"


@pytest.mark.slow
def test_it_gives_its_findings_and_its_report(stored, tmp_path):
    without_joint = make().drop_nodes(["joint", "joint_future"])
    assert stored.attrib.summary() == without_joint.attrib.summary()
    assert len(stored.attrib.table("simulated")) == 6
    stored.attrib.report(tmp_path / "study.html")
    assert "m5" in (tmp_path / "study.html").read_text()
