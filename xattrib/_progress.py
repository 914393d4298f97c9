"""A progress line for long work, shown in a terminal or a notebook and never in a log."""

import os
import sys
import threading
import time
from typing import Self

_DELAY = 1.0  # seconds of work before anything is shown
_REFRESH = 0.2
_SETTLED = 0.05  # before this share, compiling would swamp an estimate of the time left
_WIDTH = 24


def _watched() -> bool:
    if (chosen := os.environ.get("XATTRIB_PROGRESS")) in ("0", "1"):
        return chosen == "1"
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


class Progress:
    """Counts steps from any thread. Its line is wiped when the work ends."""

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, total, 0
        self._start = time.monotonic()
        self._due = self._start + _DELAY
        self._shown = 0
        self._lock = threading.Lock()

    def advance(self, steps: int = 1) -> None:
        with self._lock:
            self._done += steps
            now = time.monotonic()
            if now < self._due or not 0 < self._done < self._total or not _watched():
                return
            self._due = now + _REFRESH
            share = self._done / self._total
            left = (now - self._start) * (1 - share) / share
            bar = "#" * round(share * _WIDTH)
            line = f"{self._label} [{bar:<{_WIDTH}}] {share:4.0%}"
            if share >= _SETTLED:
                line += f", {left:.0f} s left"
            print("\r" + line.ljust(self._shown), end="", file=sys.stderr, flush=True)
            self._shown = max(self._shown, len(line))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._shown:
            print("\r" + " " * self._shown + "\r", end="", file=sys.stderr, flush=True)
