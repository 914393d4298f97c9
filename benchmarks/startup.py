"""Importing, and the first call of a process."""

import statistics
import tempfile

from benchmarks.measure import fresh_process, heading, row

IMPORT = """
import time
start = time.perf_counter()
import {}
print(time.perf_counter() - start)
"""
FIRST_CALL = """
import time
from benchmarks.maps import maxima
import xattrib
data = maxima(shape=(4, 4))
start = time.perf_counter()
xattrib.risk_ratio(*data, model={!r})
print(time.perf_counter() - start)
"""


def main():
    heading("Starting up")
    with tempfile.TemporaryDirectory() as folder:
        # As in an install, both packages have their bytecode, which the first round writes.
        compiled = {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        rounds = [
            [fresh_process(IMPORT.format(name), **compiled)[0] for name in ("xattrib", "xarray")]
            for _ in range(16)
        ]
    ours, theirs = map(statistics.median, zip(*rounds[1:], strict=True))
    row("`import xattrib`", ours, "`import xarray`", theirs, most=1.2)
    for model in ("binomial", "gev"):
        with tempfile.TemporaryDirectory() as folder:
            for cache in ("cold", "warm"):
                (time,) = fresh_process(FIRST_CALL.format(model), XATTRIB_CACHE_DIR=folder)
                row(f"First `{model}` call, {cache} cache", time)
