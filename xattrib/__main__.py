"""`python -m xattrib compile`: fill the cache of kernels ahead of time."""

import argparse
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed

from xattrib import _warm_up
from xattrib._runtime import cache, threads


def _check_writable() -> None:
    try:
        cache.folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache.folder()).close()
    except OSError as error:
        sys.exit(
            f"The cache folder cannot be written ({error}). Set XATTRIB_CACHE_DIR to one that can, "
            "here and wherever xattrib is to run."
        )


def _compile() -> None:
    _check_writable()
    start, calls = time.monotonic(), _warm_up.BY_PURPOSE
    workers = min(threads.available(), len(calls))
    print(f"Compiling into {cache.folder()}, with {workers} at a time.", flush=True)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        purposes = {pool.submit(_warm_up.run, purpose): purpose for purpose in calls}
        for done in as_completed(purposes):
            done.result()
            print(f"{time.monotonic() - start:4.0f} s  {purposes[done]}", flush=True)
    print("Done. The kernels serve this version of xattrib, on this kind of processor.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m xattrib")
    commands = parser.add_subparsers(required=True, dest="command")
    commands.add_parser("compile", help="compile every kernel into the cache, on all cores")
    parser.parse_args(arguments)
    _compile()


if __name__ == "__main__":
    main()
