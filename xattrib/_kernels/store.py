"""The user's cache folder. It only ever saves time, so every failure here is a cache miss."""

import contextlib
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

_DIGEST_SIZE = hashlib.sha256().digest_size


def _folder() -> Path:
    if chosen := os.environ.get("XATTRIB_CACHE_DIR"):
        return Path(chosen)
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base, "xattrib")
    home = os.path.expanduser("~")
    if home == "~":
        raise FileNotFoundError("no home directory")
    return Path(home, "Library/Caches" if sys.platform == "darwin" else ".cache", "xattrib")


def _digest(name: str, payload: bytes) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(payload)
    return digest.digest()


def read(name: str) -> bytes | None:
    """Return what was stored under this name, or None if it is absent or damaged."""
    try:
        stored = (_folder() / name).read_bytes()
    except OSError:
        return None
    payload = stored[_DIGEST_SIZE:]
    return payload if stored[:_DIGEST_SIZE] == _digest(name, payload) else None


def write(name: str, payload: bytes) -> None:
    """Store the payload atomically, if the folder can be written."""
    with contextlib.suppress(OSError):
        path = _folder() / name
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(_digest(name, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def claim(name: str) -> Iterator[None]:
    """Wait while another process is making this entry. The system frees the claim of a dead one."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            path = _folder() / f"{name}.lock"
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
            stack.callback(_remove, path)
        yield


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
