"""Data and checks that many tests share."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xattrib import _kernels  # noqa: F401  # it adds its constants to the cache's key
from xattrib._runtime import cache

REFERENCE = Path(__file__).parent / "reference"
STORED = Path(__file__).parent / "stored"
COUNTS = ["events_factual", "n_factual", "events_counterfactual", "n_counterfactual"]


def table(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def ensemble(seed, members, mean=300.0, dtype="float32"):
    values = np.random.default_rng(seed).normal(mean, 2.0, (members, 4, 6)).astype(dtype)
    coords = {
        "lat": ("lat", np.linspace(-45.3, 45.3, 4), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(6) * 60 + 0.1, {"units": "degrees_east"}),
    }
    return xr.DataArray(values, coords, ("member", "lat", "lon"), "tas", {"units": "K"})


def series(values, **attrs):
    return xr.DataArray(np.asarray(values), dims="member", attrs=attrs)


def bounds(result, name="risk_ratio"):
    return np.stack([result[f"{name}_lower"].values, result[f"{name}_upper"].values], axis=-1)


def assert_same_values(result, expected, rtol=0.0):
    """The variables agree, whatever the labels and the order of dimensions."""
    assert list(result.data_vars) == list(expected.data_vars)
    for name, variable in expected.data_vars.items():
        actual = result[name].transpose(*variable.dims).values
        np.testing.assert_allclose(actual, variable.values, rtol=rtol, err_msg=name)


@contextlib.contextmanager
def no_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        yield


def start_python(code, **environment):
    # pyparsing's deprecations, which old matplotlib sets off, are UserWarnings too.
    strict = ["-W", "error::UserWarning", "-W", "ignore::DeprecationWarning"]
    return subprocess.Popen(
        [sys.executable, *strict, "-c", code],
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    out, err = process.communicate(timeout=900)
    assert process.returncode == 0, err
    return out.strip()


def copy_kernels(folder):
    """Give a new cache the kernels compiled so far, for a test that is not about compiling."""
    compiled = cache.folder() / cache._kernel_folder()
    if compiled.exists():
        unfinished = shutil.ignore_patterns("*.lock", "*.tmp")
        shutil.copytree(compiled, folder / compiled.name, ignore=unfinished)


def cases(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def cells(values, **attrs):
    return xr.DataArray(np.asarray(values), dims=["cell", "member"], attrs=attrs)


def flagged(result, meaning):
    status = result.status
    return status & status.flag_masks[status.flag_meanings.split().index(meaning)] != 0


def assert_survives_storage(result, folder):
    result.to_netcdf(folder / "result.nc")
    result.to_zarr(folder / "result.zarr", mode="w", zarr_format=2)
    with xr.open_dataset(folder / "result.nc") as stored:
        xr.testing.assert_identical(stored, result)
    xr.testing.assert_identical(xr.open_zarr(folder / "result.zarr").compute(), result.compute())
