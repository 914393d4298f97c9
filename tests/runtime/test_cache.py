import os
import time
import zipfile
from pathlib import Path

import pytest

import xattrib
from tests.runtime.support import EXPECTED, FIRST_CALL
from tests.support import copy_kernels, finish, start_python

COUNT_COMPILED = """
from xattrib._kernels.counts import outcomes, tally
from xattrib._kernels.methods import koopman
kernels = [koopman.of_counts, tally.members_last, outcomes.estimates]
print(sum(len(each.stats.cache_misses) for each in kernels))
"""


@pytest.mark.slow
def test_first_calls_together_compile_once_then_a_warm_and_a_damaged_cache(tmp_path):
    code = FIRST_CALL + COUNT_COMPILED
    processes = [start_python(code, XATTRIB_CACHE_DIR=tmp_path) for _ in range(3)]
    printed, compiled = zip(*(finish(process).split() for process in processes), strict=True)
    assert set(printed) == {EXPECTED}
    assert sum(map(int, compiled)) == 3  # each kernel, by one of the processes

    assert finish(start_python(code, XATTRIB_CACHE_DIR=tmp_path)).split() == [EXPECTED, "0"]

    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    for number, path in enumerate(files):
        stored = path.read_bytes()
        path.write_bytes(stored[:100] if number % 2 else stored[:-900] + bytes(900))
    assert finish(start_python(FIRST_CALL, XATTRIB_CACHE_DIR=tmp_path)) == EXPECTED


@pytest.mark.slow
def test_nowhere_to_write(tmp_path):
    blocked = tmp_path / "file"  # no one, not even root, can make a folder inside a file
    blocked.touch()
    process = start_python(FIRST_CALL, XATTRIB_CACHE_DIR="", XDG_CACHE_HOME="", HOME=blocked)
    assert finish(process) == EXPECTED


@pytest.mark.slow
def test_an_import_from_a_zip_never_runs_stale_code(tmp_path):
    package = Path(xattrib.__file__).parent
    code = "import xattrib; print(xattrib.risk_ratio_from_counts(6, 9, 2, 9).risk_ratio.item())"
    found = []
    for name, operator in (("first.zip", "/"), ("second.zip", "-")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for path in package.rglob("*.py"):
                text = path.read_text().replace("factual[i] / c", f"factual[i] {operator} c")
                archive.writestr(str(path.relative_to(package.parent)), text)
        zipped = f"import sys; sys.path.insert(0, {str(tmp_path / name)!r}); {code}"
        found.append(float(finish(start_python(zipped, XATTRIB_CACHE_DIR=tmp_path / "cache"))))
    assert found == pytest.approx([3, 4 / 9])


@pytest.mark.slow
def test_kernels_that_have_long_gone_unused_are_removed(tmp_path):
    ages = {"kernels-" + "a" * 16: 90, "kernels-" + "b" * 16: 10, "kernels-of-mine": 90}
    for name, days in ages.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    copy_kernels(tmp_path)
    finish(start_python(FIRST_CALL, XATTRIB_CACHE_DIR=tmp_path))
    assert [(tmp_path / name).exists() for name in ages] == [False, True, True]
