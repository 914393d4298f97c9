"""Warnings that point at the user's own line, and that name what was being worked on."""

import contextlib
import contextvars
import inspect
import warnings
from collections.abc import Iterator

_OPENING = contextvars.ContextVar("opening", default="")  # each thread has its own
_SILENT = contextvars.ContextVar("silent", default=False)


def warn(message: str) -> None:
    if _SILENT.get():
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("xattrib."):
        level, frame = level + 1, frame.f_back
    warnings.warn(_OPENING.get() + message, UserWarning, stacklevel=level)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Give none of our warnings in this thread, where the user has had them already."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


@contextlib.contextmanager
def about(subject: str) -> Iterator[None]:
    """Start this thread's warnings, and its errors about input, with "In <subject>: "."""
    opening = f"In {subject}: "
    token = _OPENING.set(opening)
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"{opening}{error}") from error
    finally:
        _OPENING.reset(token)
