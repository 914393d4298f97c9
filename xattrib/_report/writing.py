"""Write a study's report. This file imports no matplotlib, so that `import xattrib` need not."""

import contextlib
import errno
import os
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from xattrib import plot
from xattrib._results import tree


@contextlib.contextmanager
def _naming(target: Path) -> Iterator[None]:
    """Make the system's errors name the report, and not its draft."""
    try:
        yield
    except OSError as error:
        message = f"The report {target} cannot be written: {error.strerror or error}."
        message += " Nothing was replaced. Mend the cause, or name another file."
        named = type(error)(message)
        named.errno = error.errno
        raise named from error


def _check_writable(target: Path) -> None:
    """Raise unless the file may be written. Renaming a draft would replace even a protected one."""
    if target.exists():
        if not target.stat().st_mode & 0o222:
            raise PermissionError(errno.EACCES, "it is read-only")
        os.close(os.open(target, os.O_WRONLY))
    tempfile.TemporaryFile(dir=target.parent).close()


def _destination(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, such as 'report.html', and not be {path!r}.")
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Name a file, such as 'report.html'.")
    if target.exists() and not target.is_file():
        raise ValueError(f"{target} is no ordinary file. Name one, such as 'report.html'.")
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"There is no folder {target.parent} for the report {target.name}. Make it first."
        )
    with _naming(target):
        _check_writable(target)
    return target


def _write(target: Path, page: str) -> None:
    """Replace the file in one step, so that a reader finds the old page or the whole new one."""
    draft = target.with_name(f".xattrib-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="replace") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.write(page)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_report(study: xr.DataTree, path: str | os.PathLike[str], title: str | None) -> Path:
    """Write a study's page, and give its path. A bad path is refused before any computing."""
    tree.check(study, "report")
    target, sections = _destination(path), plot._module("sections", "xattrib._report")
    page = sections.page(tree.read(study, "report"), title)
    with _naming(target):
        _write(target, page)
    return target
