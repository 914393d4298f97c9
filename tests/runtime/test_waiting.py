import gc
import os
import shutil
import subprocess
import sys

import pytest

from tests.runtime.support import EXPECTED, FIRST_CALL
from tests.support import finish, start_python
from xattrib._runtime.compile import kernel

EVERY_KIND = """
from tests.promises import record, test_studies
for kind in record.RESULTS:
    record.make(kind)
test_studies.make()
days = record.xr.date_range("2001", "2001-12-31")
for dtype in ("f4", "f8"):
    first = record.ensemble(0, 365, dtype=dtype).rename(member="time").assign_coords(time=days)
    last = first.transpose(..., "time")
    for data in (first, last.copy(data=last.values.copy())):
        for each in (data, data.chunk(time=100).assign_attrs(_FillValue=-1)):
            each.attrib.yearly("max", window=3).compute()
            each.attrib.area_mean().compute()
            each.drop_vars("time").attrib.probability(300, dim="time").compute()
"""


@pytest.mark.slow
def test_a_watcher_is_told_of_compiling_and_only_the_first_time(tmp_path):
    def notices(**more):
        process = start_python(FIRST_CALL, XATTRIB_CACHE_DIR=tmp_path, **more)
        out, err = process.communicate()
        assert out.strip() == EXPECTED
        return err

    first = notices(XATTRIB_PROGRESS=1)
    assert "compiling the counting of events. This happens only once." in first
    assert "compiling the intervals of counts" in first
    assert notices(XATTRIB_PROGRESS=1) == ""


def test_a_failed_compile_leaves_no_claim(tmp_path, monkeypatch):
    monkeypatch.setenv("XATTRIB_CACHE_DIR", str(tmp_path))
    usual = gc.get_threshold()
    with pytest.raises(Exception, match="nopython"):
        kernel(lambda x: x.nothing)(1.0)
    assert not list(tmp_path.rglob("*.lock"))
    assert gc.get_threshold() == usual


@pytest.mark.slow
def test_after_the_command_no_call_compiles(tmp_path):
    if ahead := os.environ.get("COMPILED_AHEAD"):  # `make test` has just run it on an empty cache
        shutil.copytree(ahead, tmp_path, dirs_exist_ok=True)
    command = "from xattrib.__main__ import main; main(['compile'])"
    assert "Done" in finish(start_python(command, XATTRIB_CACHE_DIR=tmp_path))
    before = set(tmp_path.glob("kernels-*/*"))
    finish(start_python(EVERY_KIND, XATTRIB_CACHE_DIR=tmp_path))
    assert set(tmp_path.glob("kernels-*/*")) == before


@pytest.mark.slow
def test_the_command_refuses_a_cache_that_it_cannot_write(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XATTRIB_CACHE_DIR", str(tmp_path / "file" / "cache"))
    done = subprocess.run([sys.executable, "-m", "xattrib", "compile"], capture_output=True)
    assert done.returncode == 1
    assert b"Set XATTRIB_CACHE_DIR" in done.stderr
