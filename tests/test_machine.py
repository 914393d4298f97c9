"""Importing, compiling and caching, each in a fresh process."""

import pytest

from tests.support import finish, start_python

FIRST_CALL = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr, xattrib
data = xr.DataArray(np.arange(50.0), dims="member")
def call(_):
    return round(float(data.attrib.risk_ratio(data + 30, 29.5).risk_ratio_lower), 4)
print(set(ThreadPoolExecutor(4).map(call, range(4))))
"""
EXPECTED = "{0.294}"


def test_import_loads_nothing_heavy():
    code = """
import sys, xarray
before = set(sys.modules)
import xattrib
heavy = {"numba", "pint", "matplotlib", "dask.array", "scipy", "cf_xarray"}
print(heavy & set(sys.modules) - before)
"""
    assert finish(start_python(code)) == "set()"


def test_pint_is_loaded_only_to_convert_and_its_registry_is_left_alone():
    code = """
import sys, xarray as xr, xattrib
data = xr.DataArray([300.0, 310.0], attrs={"units": "K"})
data.attrib.risk_ratio(data, "305 K")
assert "pint" not in sys.modules
import pint
before = pint.get_application_registry().get()
data.attrib.risk_ratio(data, "30 degC")
print(pint.get_application_registry().get() is before)
"""
    assert finish(start_python(code)) == "True"


def test_first_calls_together_then_a_warm_and_a_damaged_cache(tmp_path):
    processes = [start_python(FIRST_CALL, XATTRIB_CACHE_DIR=tmp_path) for _ in range(3)]
    assert [finish(process) for process in processes] == [EXPECTED] * 3

    compiled = "from xattrib._kernels.counts.koopman import fill; print(len(fill._cache_misses))"
    warm = finish(start_python(FIRST_CALL + compiled, XATTRIB_CACHE_DIR=tmp_path))
    assert warm.split() == [EXPECTED, "0"]

    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    for number, path in enumerate(files):
        stored = path.read_bytes()
        path.write_bytes(stored[:100] if number % 2 else stored[:-900] + bytes(900))
    assert finish(start_python(FIRST_CALL, XATTRIB_CACHE_DIR=tmp_path)) == EXPECTED


def test_nowhere_to_write(tmp_path):
    blocked = tmp_path / "file"  # no one, not even root, can make a folder inside a file
    blocked.touch()
    process = start_python(FIRST_CALL, XATTRIB_CACHE_DIR="", XDG_CACHE_HOME="", HOME=blocked)
    assert finish(process) == EXPECTED


def test_a_bad_thread_count_is_named(factual, monkeypatch):
    monkeypatch.setenv("XATTRIB_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="XATTRIB_NUM_THREADS"):
        factual.attrib.risk_ratio(factual, 301)
